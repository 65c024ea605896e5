//! What is still in doubt, and what to try next.

use super::Args;
use super::driver::End;
use super::report::{parity_name, speed_name};
use crate::scan::{Found, Outcome, Speed};
use crate::site::Port;

pub fn all(args: &Args, outcome: &Outcome, end: &End) -> Vec<String> {
    let is_serial = matches!(args.port, Port::Serial(_));
    let at = |speeds: &[Speed]| if is_serial { format!(" at {}", list(speeds)) } else { String::new() };
    let mut notes = Vec::new();
    match end {
        End::Interrupted => notes.push("The scan was interrupted; this is what was known.".to_owned()),
        End::Lost(reason) => notes.push(format!("The scan was cut short: {reason}.")),
        End::Finished => {}
    }
    if let Some(speed) = outcome.other_master {
        let place = at(&[speed]);
        notes.push(format!(
            "Another master is polling this line{place}, so the scan stopped. Disconnect it first."
        ));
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
    outcome.links.iter().for_each(|link| about_link(args, link, &mut notes));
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
            "The station answers equally at {}, so look up its parity.",
            list(&outcome.other_speeds)
        ));
    }
    if !args.all && !target.balanced {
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

fn about_link(args: &Args, link: &Found, notes: &mut Vec<String>) {
    let who =
        link.target.map_or("The IEC 104 station".to_owned(), |target| format!("Link {}", target.address));
    if link.stations.is_empty() {
        let settings = link.target.map(|target| {
            let speed =
                matches!(args.port, Port::Serial(_)).then(|| format!(" at {}", speed_name(target.speed)));
            format!("{} with link_address_size {}", speed.unwrap_or_default(), target.size.octets())
        });
        return notes.push(format!(
            "{who} answers{}, but took no interrogation. Try --common-address with other values, such as 255-2000.",
            settings.unwrap_or_default()
        ));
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
    for (address, station) in link.stations.iter().filter(|(_, station)| !station.complete) {
        let what = if station.answered { "did not finish its answer" } else { "answered no interrogation" };
        notes.push(format!("Common address {address} {what}, so points may be missing."));
    }
    if !link.takes_broadcast && !args.all && args.common_address.is_empty() {
        notes.push(format!(
            "{who} took no broadcast, so it may have other common addresses; --all tries 1 to 254."
        ));
    }
}
