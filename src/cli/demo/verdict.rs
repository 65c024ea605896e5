//! The verdict as a table.

use crate::cli::output::{BOLD, DIM, GREEN, RED, YELLOW};
use crate::cli::wrap::wrap;
use crate::tools::demo::story::Step;
use crate::tools::demo::verdict::{Check, Conclusion, Verdict};
use crate::tools::demo::words::{protocol_name, seconds};
use crate::tools::rehearse::neso::Protocol;

/// Columns before a check's summary.
const INDENT: usize = 24;

pub fn render(verdict: &Verdict) -> String {
    let mut text = format!("\n{BOLD}Check   MQTT    IEC 104{BOLD:#}\n");
    let (mut passed, mut failed, mut untried) = (0, 0, 0);
    for row in verdict.checks.chunk_by(|a, b| a.id == b.id) {
        let Some(Check { id, summary, .. }) = row.first() else { continue };
        let [mqtt, iec104] = [Protocol::Mqtt, Protocol::Iec104].map(|protocol| {
            let (style, word) =
                match row.iter().find(|check| check.protocol == protocol).map(|check| &check.result) {
                    None => (DIM, ""),
                    Some(None) => (DIM, "untried"),
                    Some(Some(Ok(()))) => (GREEN, "pass"),
                    Some(Some(Err(_))) => (RED, "FAIL"),
                };
            format!("{style}{word:<8}{style:#}")
        });
        text += &format!("{id:<8}{mqtt}{iec104}{}\n", wrap(summary, INDENT));
        for (check, problem) in row.iter().filter_map(|check| Some((check, check.problem()?))) {
            let problem = wrap(&format!("{}: {problem}", protocol_name(check.protocol)), INDENT);
            text += &format!("{:INDENT$}{RED}{problem}{RED:#}\n", "");
        }
        match row {
            _ if row.iter().any(|check| check.problem().is_some()) => failed += 1,
            _ if row.iter().any(|check| check.result.is_none()) => untried += 1,
            _ => passed += 1,
        }
    }
    let (style, word) = match verdict.conclusion() {
        Conclusion::Passed => (GREEN.bold(), "PASSED"),
        Conclusion::Failed => (RED, "FAILED"),
        Conclusion::Interrupted => (YELLOW.bold(), "INTERRUPTED"),
    };
    text += "\n";
    for view in &verdict.story.views {
        if let (Some(flagging), Some(recovery)) = (view.delay(Step::Cut), view.delay(Step::Restore)) {
            let (name, flagging, recovery) =
                (protocol_name(view.protocol), seconds(flagging), seconds(recovery));
            text += &format!(
                "{name:<8}flagged {flagging} after the cut, and Good {recovery} after the repair.\n"
            );
        }
    }
    text + &format!(
        "{style}{word}{style:#}: {passed} checks passed, {failed} failed, {untried} not tried in this run.\n\
             The judge is opmeter's own stand-in, written from NESO's rules.\n"
    )
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::host::clock::Now;
    use crate::tools::demo::story::Story;
    use crate::tools::rehearse::neso::{Breach, Outcome, Rule};

    #[test]
    fn a_broken_rule_is_shown_with_its_problem() {
        let now = Now::read();
        let breach = Breach { at: now.wall, problem: "101 values in one message".into(), message: None };
        let rules = [vec![(Rule::M6, Outcome::Failed(breach))], vec![]];
        let text = render(&Verdict::new(now, Story::new(now, Duration::from_secs(10)), rules));
        assert!(text.contains("MQTT: 101 values in one message") && text.contains("FAILED"), "{text}");
    }
}
