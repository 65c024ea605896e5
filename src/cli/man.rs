//! `opmeter man`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{fs, io};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::{fail, output};

const SOURCE: &str = concat!("opmeter ", env!("CARGO_PKG_VERSION"));
/// An empty argument. A date would make two builds differ.
const NO_DATE: &str = "\"\"";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  opmeter man | man -l -\n  opmeter man /usr/local/share/man/man1")]
pub struct Args {
    /// Write opmeter.1 and each command's page to this folder, which is created if need be
    dir: Option<PathBuf>,
}

pub fn run(args: &Args) -> ExitCode {
    let mut root = super::definition().disable_help_subcommand(true);
    root.build();
    let Some(dir) = &args.dir else {
        return output::finish(render(&root, None, &mut io::stdout()), ExitCode::SUCCESS);
    };
    match fs::create_dir_all(dir).and_then(|()| write_pages(&root, None, dir)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => fail(format_args!("cannot write the pages to {dir:?}: {error}")),
    }
}

fn write_pages(command: &Command, parent: Option<&Command>, dir: &Path) -> io::Result<()> {
    render(command, parent, &mut fs::File::create(dir.join(format!("{}.1", name(command))))?)?;
    command.get_subcommands().try_for_each(|child| write_pages(child, Some(command), dir))
}

/// Such as `opmeter-override-set`.
fn name(command: &Command) -> &str {
    command.get_display_name().unwrap_or(command.get_name())
}

/// `Man::render` would run the notes and the examples together, in one paragraph headed EXTRA.
fn render(command: &Command, parent: Option<&Command>, out: &mut impl io::Write) -> io::Result<()> {
    let usage = command.clone().render_usage().to_string().replace("Usage: ", "");
    let page = Man::new(command.clone().override_usage(usage).subcommand_help_heading("COMMANDS"));
    let after_help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let mut lines = after_help.lines();

    Roff::new().control("TH", [&name(command).to_uppercase(), "1", NO_DATE, SOURCE]).to_writer(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    let mut notes = Roff::new();
    for note in lines.by_ref().take_while(|line| !line.starts_with("Example")).filter(|line| !line.is_empty())
    {
        notes.control("PP", []).text([roman(note)]);
    }
    notes.to_writer(out)?;
    if command.has_subcommands() {
        page.render_subcommands_section(out)?;
    }
    page.render_options_section(out)?;

    let mut end = Roff::new();
    end.control("SH", ["EXAMPLES"]).control("EX", []);
    for example in lines {
        end.text([roman(example.strip_prefix("  ").unwrap_or(example))]);
    }
    end.control("EE", []);
    if let Some(parent) = parent {
        end.control("SH", ["SEE ALSO"]).text([bold(name(parent)), roman("(1)")]);
    }
    end.to_writer(out)
}
