//! The report for a terminal.

use crate::cli::output::{BOLD, Cell, DIM, GREEN, PLAIN, RED, YELLOW, columns};
use crate::cli::wrap::wrap;
use crate::host::text::printable;
use crate::record::stability::utc;
use crate::tools::rehearse::checks::{Check, Mark, seconds};
use crate::tools::rehearse::report::{Report, Verdict};

/// Columns before a check's summary.
const INDENT: usize = 25;
const MAX_QUOTED: usize = 400;

pub fn render(report: &Report) -> String {
    let mut text = format!("{BOLD}Rehearsal of {}{BOLD:#}\n", report.subject());
    text.extend(
        report.flagged().map(|flagged| format!("{YELLOW}{}{YELLOW:#}\n", wrap(&printable(&flagged), 0))),
    );
    text += &format!("\n{BOLD}Last values{BOLD:#}\n");
    let points = report.points.iter().map(|point| {
        let quality = point.quality.as_deref().unwrap_or_default();
        let quality = Cell::new(quality).style(if quality == "good" { PLAIN } else { YELLOW });
        vec![Cell::new(point.address.to_string()), Cell::new(&point.name), Cell::new(&point.shown), quality]
    });
    text += &columns(2, &points.collect::<Vec<_>>());
    if !report.gaps.is_empty() {
        text += &format!("\n{BOLD}Disconnects{BOLD:#} ({} of {})\n", report.gaps.len(), report.disconnects);
        let gaps = report.gaps.iter().map(|gap| {
            vec![
                Cell::new(utc::time(gap.start) + " UTC"),
                Cell::new(seconds(gap.length_ms)).right(),
                Cell::new(&gap.cause),
            ]
        });
        text += &columns(2, &gaps.collect::<Vec<_>>());
    }
    text += &format!("\n{BOLD}Not judged, in whole or in part{BOLD:#}\n");
    for unseen in &report.not_judged {
        text += &format!("  {:<13}{}\n", unseen.ids.join(", "), wrap(&unseen.reason, 15));
    }
    text += "\n";
    text.extend(report.checks.iter().map(check));
    let style = match report.verdict {
        Verdict::Passed => GREEN.bold(),
        Verdict::Failed => RED,
        Verdict::Interrupted => YELLOW.bold(),
    };
    text + &format!(
        "\n{style}{}{style:#}: {}.\n{}\n",
        report.verdict.word(),
        wrap(&report.tally(), report.verdict.word().len() + 2),
        wrap(report.notice, 0)
    )
}

fn check(check: &Check) -> String {
    let style = match check.outcome {
        Mark::Passed => GREEN,
        Mark::Failed => RED,
        Mark::NotExercised => DIM,
    };
    let mut text = format!(
        "{:<10}{style}{:<15}{style:#}{}\n",
        check.id,
        check.outcome.word(),
        wrap(check.summary, INDENT)
    );
    let problem = check.problem.as_ref().zip(check.at).map(|(problem, at)| format!("{problem} (at {at})"));
    let message = check.message.as_ref().map(|message| {
        let start: String = message.chars().take(MAX_QUOTED).collect();
        if start == *message { start } else { start + "... (more with --json or --html)" }
    });
    for (style, line) in [(RED, &problem), (PLAIN, &message), (DIM, &check.note)] {
        text.extend(
            line.iter().map(|line| format!("{:INDENT$}{style}{}{style:#}\n", "", wrap(line, INDENT))),
        );
    }
    text
}
