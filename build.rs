//! Compiles the protobuf schema in Rust, so that building needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let schema = protox::compile(["measurements.proto"], ["proto"])?;
    prost_build::Config::new().default_package_filename("measurements").compile_fds(schema)?;
    Ok(())
}
