fn main() -> std::process::ExitCode {
    opmeter::cli::main()
}
