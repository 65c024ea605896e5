//! What is still unknown, and what to try next.

use std::ops::RangeInclusive;

use super::asked::Asked;
use super::driver::End;
use super::words::{parity_name, speed_name};
use super::{Found, Outcome, Speed};
use crate::site::Port;

pub fn all(asked: &Asked, outcome: &Outcome, end: &End) -> Vec<String> {
    let is_serial = matches!(asked.port, Port::Serial(_));
    let at = |speeds: &[Speed]| if is_serial { format!(" at {}", list(speeds)) } else { String::new() };
    let mut notes = Vec::new();
    match end {
        End::Interrupted => notes.push("The scan was interrupted; this is what was known.".to_owned()),
        End::Lost(reason) => notes.push(format!("The scan was cut short: {reason}.")),
        End::Finished => {}
    }
    let seems_balanced = outcome.seems_balanced && outcome.links.iter().all(|link| link.stations.is_empty());
    if let Some(speed) = outcome.other_master {
        let place = at(&[speed]);
        notes.push(format!(
            "Another master is polling this line{place}, so the scan stopped. Disconnect it first."
        ));
    } else if seems_balanced {
        notes.push(
            "A station sends requests of its own, so it seems balanced. Leave out --unbalanced.".to_owned(),
        );
        return notes;
    } else if outcome.links.is_empty() && *end == End::Finished && asked.is_iec104_only {
        notes.push(
            "The connection opened, but STARTDT went unanswered. Check that the station allows this machine's \
             address and has no other master, or leave out --protocol in case it is a terminal server."
                .to_owned(),
        );
    } else if outcome.links.is_empty() && !outcome.noisy.is_empty() {
        notes.push(format!(
            "Octets came{}, but made no frame. Check baud and parity, the polarity of the pair, and that the \
             device speaks IEC 101.",
            at(&outcome.noisy)
        ));
    } else if outcome.links.is_empty() && *end == End::Finished {
        let check = if is_serial {
            "the cable, with transmit and receive crossed"
        } else {
            "the terminal server's baud and parity, its cable"
        };
        notes.push(format!("Nothing answered. Check {check}, then try other --link-address values or a longer --reply-timeout."));
    }
    if outcome.echoes && outcome.links.is_empty() {
        notes.push("Our own frames came back: the adapter is two-wire, or the line is looped.".to_owned());
    }
    outcome.links.iter().for_each(|link| about_link(asked, link, end, &mut notes));
    let Some(target) = outcome.links.first().and_then(|link| link.target) else { return notes };
    if !is_serial {
        notes.push(
            "This is a terminal server, so any baud and parity fit. If its line is not at 9600, set baud."
                .to_owned(),
        );
    } else if outcome.other_speeds.iter().any(|speed| speed.baud != target.speed.baud) {
        notes.push(format!(
            "The station answers equally at {}. The port seems to ignore these settings, as a pseudo-terminal does.",
            list(&outcome.other_speeds)
        ));
    } else if !outcome.other_speeds.is_empty() {
        notes.push(format!(
            "The station answers equally at {}, so look up its parity. It does not check it, or the port ignores parity, \
             as a pseudo-terminal does.",
            list(&outcome.other_speeds)
        ));
    }
    if !asked.all && !target.balanced {
        let Speed { baud, parity } = target.speed;
        let speed = if is_serial {
            format!(" --baud {baud} --parity {}", parity_name(parity))
        } else {
            String::new()
        };
        notes.push(format!("To look for more stations on this line, add: --all{speed}"));
    }
    notes
}

fn list(speeds: &[Speed]) -> String {
    speeds.iter().map(|&speed| speed_name(speed)).collect::<Vec<_>>().join(", ")
}

fn about_link(asked: &Asked, link: &Found, end: &End, notes: &mut Vec<String>) {
    let who =
        link.target.map_or("The IEC 104 station".to_owned(), |target| format!("Link {}", target.address));
    if link.stations.is_empty() {
        let settings = link.target.map(|target| {
            let speed =
                matches!(asked.port, Port::Serial(_)).then(|| format!(" at {}", speed_name(target.speed)));
            format!("{} with link_address_size {}", speed.unwrap_or_default(), target.size.octets())
        });
        let verdict = if *end == End::Finished {
            ", but took no interrogation. Try --common-address with other values, such as 255-2000"
        } else {
            ""
        };
        return notes.push(format!("{who} answers{}{verdict}.", settings.unwrap_or_default()));
    }
    for widths in link.widths.iter().skip(1) {
        notes.push(format!(
            "{who} fits cause_size {}, common_address_size {} and ioa_size {} equally, with other addresses. \
             Compare these with the station's point list.",
            widths.cause(),
            widths.common_address(),
            widths.ioa()
        ));
    }
    about_common_addresses(asked, link, end, notes);
    if !link.takes_broadcast && !asked.all && asked.common_addresses.is_empty() {
        notes.push(format!(
            "{who} took no broadcast, so it may have other common addresses; --all tries 1 to 254."
        ));
    }
}

fn about_common_addresses(asked: &Asked, link: &Found, end: &End, notes: &mut Vec<String>) {
    let named = &asked.common_addresses;
    let is_asked = |address: &u16| named.is_empty() || named.iter().any(|range| range.contains(address));
    let gave_nothing = *end == End::Finished && !link.stations.keys().any(is_asked);
    for (address, station) in link.stations.iter().filter(|(_, station)| !station.complete) {
        let advice = format!("Try --common-address {address}.");
        notes.push(if is_asked(address) {
            let what =
                if station.answered { "did not finish its answer" } else { "answered no interrogation" };
            format!("Common address {address} {what}, so points may be missing.")
        } else if gave_nothing {
            let wanted: Vec<_> = named.iter().map(range_name).collect();
            format!("Common address {} gave nothing, but {address} was heard. {advice}", wanted.join(","))
        } else {
            format!("Common address {address} was heard, but not interrogated. {advice}")
        });
    }
}

fn range_name(range: &RangeInclusive<u16>) -> String {
    let (first, last) = (range.start(), range.end());
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}
