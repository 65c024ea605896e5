//! `--help`, and the manual pages and completions that are made from it.
#![cfg(test)]

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Output};

fn opmeter(arguments: &[&str]) -> Output {
    // Help is wrapped to this width, and a wrapped example could not be pasted.
    Command::new(env!("CARGO_BIN_EXE_opmeter")).args(arguments).env("COLUMNS", "80").output().unwrap()
}

fn printed(output: Output) -> String {
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The words that name each command: none for `opmeter` itself, two for `override set`.
fn paths(command: &clap::Command) -> Vec<Vec<&str>> {
    let below = command
        .get_subcommands()
        .flat_map(|child| paths(child).into_iter().map(|path| [vec![child.get_name()], path].concat()));
    [Vec::new()].into_iter().chain(below).collect()
}

fn examples(path: &[&str]) -> Vec<String> {
    let help = printed(opmeter(&[path, &["--help"]].concat())).replace("\\\n", "");
    let lines = help.lines().skip_while(|line| !matches!(*line, "Example:" | "Examples:"));
    lines.skip(1).map(str::to_owned).collect()
}

#[test]
fn every_command_has_an_example_of_itself_and_each_example_parses() {
    let definition = opmeter::cli::definition();
    assert!(paths(&definition).contains(&vec!["override", "set"]));
    for path in paths(&definition) {
        let examples = examples(&path);
        assert!(!examples.is_empty(), "{path:?} has no example");
        for example in examples {
            let mut words = shlex::split(&example).unwrap();
            words.truncate(
                words.iter().position(|word| ["<", ">", "|"].contains(&&**word)).unwrap_or(usize::MAX),
            );
            let start = ["opmeter"].iter().chain(&path);
            assert!(words.iter().take(path.len() + 1).eq(start), "{example:?} is no example of {path:?}");
            definition
                .clone()
                .try_get_matches_from(words)
                .unwrap_or_else(|error| panic!("{example}\n{error}"));
        }
    }
}

#[test]
fn man_writes_a_page_with_examples_for_each_command() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path().join("man/man1");
    assert_eq!(printed(opmeter(&["man", dir.to_str().unwrap()])), "");

    let definition = opmeter::cli::definition();
    let mut expected = BTreeSet::new();
    for path in paths(&definition) {
        let words = [&["opmeter"], &*path].concat();
        let file = format!("{}.1", words.join("-"));
        let page = fs::read_to_string(dir.join(&file)).unwrap();
        assert!(page.contains(&format!(".SH EXAMPLES\n.EX\n{}", words.join(" "))), "{page}");
        expected.insert(file);
    }
    let written = fs::read_dir(&dir).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(written.collect::<BTreeSet<_>>(), expected);
    assert_eq!(printed(opmeter(&["man"])), fs::read_to_string(dir.join("opmeter.1")).unwrap());
}

#[test]
fn man_says_which_folder_it_cannot_write() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    let output = opmeter(&["man", path]);
    assert_eq!(output.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains(&format!("cannot write the pages to \"{path}\""))
    );
}

#[test]
fn bash_completes_commands_options_and_values() {
    let script = tempfile::NamedTempFile::new().unwrap();
    fs::write(&script, printed(opmeter(&["completions", "bash"]))).unwrap();
    let press_tab = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _opmeter opmeter "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo -n "${COMPREPLY[@]}""#;
    for (typed, offered) in [
        ("opmeter sta", "status stability"),
        ("opmeter override set --re", "--reason"),
        ("opmeter init --protocol i", "iec104"),
    ] {
        let bash =
            Command::new("bash").args(["-c", press_tab]).arg(script.path()).args(typed.split(' ')).output();
        assert_eq!(printed(bash.unwrap()), offered);
    }
}

#[test]
fn each_shell_gets_a_script_and_an_unknown_one_is_wrong_usage() {
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(printed(opmeter(&["completions", shell])).contains("hide-idle"), "{shell}");
    }
    assert_eq!(opmeter(&["completions", "csh"]).status.code(), Some(2));
}
