//! The demo's words and tables, laid out for 80 columns.

use crate::cli::output::{BOLD, DIM, GREEN, RED, YELLOW};
use crate::cli::wrap::{WIDTH, wrap};
use crate::host::clock::Now;
use crate::tools::demo::plant::Plant;
use crate::tools::demo::signals::{SIGNALS, Signal};
use crate::tools::demo::story::{Note, SHORTEST_WITH_CUT, Story, View};
use crate::tools::demo::words::protocol_name;
use crate::tools::rehearse::neso::Quality;

pub fn introduction(story: &Story) -> String {
    let mut text = format!(
        "{BOLD}opmeter demo{BOLD:#}: the real bridge between simulated plant and a stand-in for NESO.\n\
         In: IEC 101 from a wind farm (ofto profile) and a battery (eskom profile).\n\
         Out: MQTT over TLS, and IEC 104. Nothing leaves this machine.\n"
    );
    if !story.has_cut() {
        text += &format!("No outstation is cut off: that needs --duration {SHORTEST_WITH_CUT:?} or more.\n");
    }
    text + "\n"
}

pub fn note(note: &Note) -> String {
    format!("{DIM}{:5.1} s{DIM:#}  {}\n", note.at.as_secs_f64(), wrap(&note.text, 9))
}

pub fn table(now: Now, story: &Story, plant: &Plant) -> String {
    let elapsed = story.elapsed(now).as_secs();
    let clock = format!("{elapsed} s of {} s", story.duration.as_secs().max(elapsed));
    let mut text = format!(
        "{BOLD}{clock:<36}{:>7}   {:<17} {}{BOLD:#}\n{DIM}{}{DIM:#}\n",
        "Plant",
        "NESO by MQTT",
        "NESO by IEC 104",
        "-".repeat(WIDTH - 1)
    );
    for signal in &SIGNALS {
        let real = plant.recent(signal.address).next().map(|value| signal.show(value)).unwrap_or_default();
        let [mqtt, iec104] = story.views.each_ref().map(|view| cell(view, signal));
        let (address, name, units) = (signal.address, signal.declared().name, signal.units);
        text += &format!("{DIM}{address}{DIM:#}  {name:<25} {units:<4}{real:>7}  {mqtt}   {iec104}\n");
    }
    text
}

fn cell(view: &View, signal: &Signal) -> String {
    let Some(latest) = view.latest.get(&signal.address) else {
        return format!("{DIM}{:>7}{:8}{DIM:#}", "-", "");
    };
    let style = match latest.quality {
        Quality::Good => GREEN,
        Quality::Suspect => YELLOW,
        Quality::Invalid => RED,
    };
    format!("{:>7} {style}{:<7}{style:#}", signal.show(latest.value), latest.quality)
}

/// In place of the table: the active power of each unit, on a line for each protocol.
pub fn plain_lines(now: Now, story: &Story) -> String {
    let line = |view: &View| {
        let powers = SIGNALS.iter().filter(|signal| signal.units == "MW").filter_map(|signal| {
            let latest = view.latest.get(&signal.address)?;
            Some(format!(
                "  {} {:>6} MW {:<7}",
                signal.unit.outstation(),
                signal.show(latest.value),
                latest.quality
            ))
        });
        let text = format!("    {:<7}{}", protocol_name(view.protocol), powers.collect::<String>());
        note(&Note { at: story.elapsed(now), text: text.trim_end().into() })
    };
    story.views.iter().filter(|view| !view.latest.is_empty()).map(line).collect()
}
