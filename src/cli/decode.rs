//! `opmeter decode`.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::value_parser;

use super::error::Error;
use super::{fail, output};
use crate::host::text::printable;
use crate::site::PROFILES;
use crate::tools::decode::hex::{self, Piece};
use crate::tools::decode::{Decoder, Frame, Given, Options, Protocol};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  opmeter decode 68 04 07 00 00 00\n  \
    opmeter decode --profile eskom line.log\n  opmeter decode --asdu --json < asdus.hex")]
pub struct Args {
    /// A file of hex, or the hex itself. Standard input if absent or -
    #[arg(value_name = "FILE|HEX")]
    input: Vec<PathBuf>,
    /// Whose IEC 101 field widths to use [default: ofto]
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(PROFILES.iter().map(|(name, _)| *name)))]
    profile: Option<String>,
    /// Octets in the link address, in place of the profile's
    #[arg(long, value_name = "0-2", value_parser = value_parser!(u8).range(0..=2))]
    link_address_size: Option<u8>,
    /// Octets in the cause of transmission
    #[arg(long, value_name = "1-2", value_parser = value_parser!(u8).range(1..=2))]
    cause_size: Option<u8>,
    /// Octets in the common address
    #[arg(long, value_name = "1-2", value_parser = value_parser!(u8).range(1..=2))]
    common_address_size: Option<u8>,
    /// Octets in an information object address
    #[arg(long, value_name = "1-3", value_parser = value_parser!(u8).range(1..=3))]
    ioa_size: Option<u8>,
    /// Read every frame as this protocol, rather than tell from each
    #[arg(long, value_parser = ["iec101", "iec104"])]
    protocol: Option<String>,
    /// Read each line as one ASDU with no frame, in IEC 104's widths unless others are given
    #[arg(long)]
    asdu: bool,
    /// Print JSON, one line a frame
    #[arg(long)]
    json: bool,
}

impl Args {
    fn options(&self) -> Options {
        let protocol = self
            .protocol
            .as_ref()
            .map(|name| if name == "iec104" { Protocol::Iec104 } else { Protocol::Iec101 });
        let octets = [self.link_address_size, self.cause_size, self.common_address_size, self.ioa_size];
        Given { protocol, is_bare: self.asdu, profile: self.profile.as_deref(), octets }.options()
    }

    fn open(&self) -> Result<Box<dyn Read>, Error> {
        let words: Vec<_> = self.input.iter().map(|word| word.to_string_lossy()).collect();
        let text = words.join(" ");
        if matches!(text.as_str(), "" | "-") {
            if io::stdin().is_terminal() {
                writeln!(io::stderr(), "Paste hex, then press Ctrl-D.").ok();
            }
            return Ok(Box::new(io::stdin()));
        }
        // Several words are hex, and the decoder says what is wrong with them.
        let is_hex = |(_, piece): &(u64, Piece)| matches!(piece, Piece::Octets { .. });
        match self.input.as_slice() {
            [path] if path.exists() || !hex::read(text.as_bytes()).iter().any(is_hex) => {
                match File::open(path) {
                    Ok(file) => Ok(Box::new(file)),
                    Err(cause) => Err(Error::NoInput { text, cause }),
                }
            }
            [path, _, ..] if path.is_file() => Err(Error::SeveralFiles),
            _ => Ok(Box::new(Cursor::new(text))),
        }
    }
}

pub fn run(args: &Args) -> ExitCode {
    let mut input = match args.open() {
        Ok(input) => input,
        Err(error) => return fail(printable(&error.to_string())),
    };
    let (mut frames, mut bad) = (0_u64, 0_u64);
    let mut show = |batch: Vec<Frame>| {
        frames += batch.len() as u64;
        bad += batch.iter().filter(|frame| frame.error.is_some()).count() as u64;
        print(&batch, args.json)
    };
    let (mut decoder, mut buffer) = (Decoder::new(args.options()), [0; 8192]);
    let written = loop {
        match input.read(&mut buffer) {
            Ok(length) if length == 0 || decoder.has_given_up() => break show(decoder.finish()),
            Ok(length) => match show(decoder.push(buffer.get(..length).unwrap_or_default())) {
                Ok(()) => {}
                failed => break failed,
            },
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return fail(format_args!("cannot read the input: {error}")),
        }
    };
    let status = match (frames, bad) {
        (0, _) => fail("the input holds no hex"),
        (_, 0) => ExitCode::SUCCESS,
        _ => fail(format_args!("bad frames: {bad} of {frames}")),
    };
    output::finish(written, status)
}

/// Writes at once, so that a live line can be followed through a pipe.
pub fn print(frames: &[Frame], json: bool) -> io::Result<()> {
    let mut text = Vec::new();
    for frame in frames {
        if json {
            serde_json::to_writer(&mut text, frame)?;
            writeln!(text)?;
        } else {
            write!(text, "{frame}")?;
        }
    }
    io::stdout().write_all(&text)
}
