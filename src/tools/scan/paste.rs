//! TOML and CSV for a site.

use toml::Value;

use super::listing::Outstation;
use super::words::parity_name;
use super::{Found, Speed, Target};
use crate::protocol::iec60870::asdu::Element;
use crate::protocol::iec60870::link101::balanced::Dialect;
use crate::site::{DEFAULT_PROFILE, PROFILES, Port, Profile};

const BINARY_HEADINGS: &str = "Binary Inputs\nAddress,Name,BMU ID,Normally Open,Source,Invert\n";
const ANALOGUE_HEADINGS: &str = "Analogue Inputs\nAddress,Name,BMU ID,Display Min,Display Max,Display Scale,Units,\
    Routine Datalogging Interval (s),Source,Source Scale,Source Offset,Invert\n";
/// Field widths are no evidence that a station wants its clock set.
const LEAVE_CLOCK: &str =
    "sync_clock_every = \"never\" # remove this to let the profile set the station's clock";

pub fn toml(port: &Port, link: &Found, station: &Outstation) -> String {
    let key = if matches!(port, Port::Serial(_)) { "serial" } else { "tcp" };
    let mut lines = vec![
        format!("[outstation.{}]", station.name),
        format!("protocol = \"{}\"", station.protocol),
        format!("{key} = {}", Value::from(port.to_string())),
    ];
    if let Some(target) = link.target {
        lines.extend(
            (target.speed.baud != Speed::USUAL.baud).then(|| format!("baud = {}", target.speed.baud)),
        );
        lines.extend(target.balanced.then(|| "balanced = true".to_owned()));
        let dialect = if target.balanced { target.dialect } else { Dialect::default() };
        lines.extend(dialect.master_address.map(|address| format!("master_link_address = {address}")));
        lines.extend(dialect.is_reversed.then(|| "reverse_direction_bit = true".to_owned()));
        let fits = PROFILES
            .iter()
            .map(|(name, profile)| (name, profile, differences(profile, target, link, station)));
        // Of two that are as near, one that leaves the station's clock alone.
        let nearest = fits.min_by_key(|(_, profile, keys)| (keys.len(), profile.sync_every.is_some()));
        if let Some((name, profile, keys)) = nearest {
            let zone = profile.timezone;
            lines.push(format!("profile = \"{name}\" # the nearest; it reads time tags as {zone}"));
            lines.extend(profile.sync_every.map(|_| LEAVE_CLOCK.to_owned()));
            lines.extend(keys);
        }
        lines.extend((target.size.octets() > 0).then(|| format!("link_address = {}", target.address)));
    } else {
        let zone = DEFAULT_PROFILE.timezone;
        lines.push(format!("# Time tags are read as {zone}; set timezone if the station keeps local time."));
    }
    lines.push(format!("common_address = {}\n", station.common_address));
    lines.join("\n")
}

/// The keys that `profile` would need.
fn differences(profile: &Profile, target: Target, link: &Found, station: &Outstation) -> Vec<String> {
    let sizes = [
        ("link_address_size", target.size.octets(), profile.link_address_size),
        ("cause_size", station.cause_size, profile.cause_size),
        ("common_address_size", station.common_address_size, profile.common_address_size),
        ("ioa_size", station.ioa_size, profile.ioa_size),
    ];
    let parity = station.parity.filter(|&parity| parity != parity_name(profile.parity));
    let mut keys = Vec::from_iter(parity.map(|parity| format!("parity = \"{parity}\"")));
    let differing = sizes.into_iter().filter(|&(_, found, usual)| found != usize::from(usual));
    keys.extend(differing.map(|(key, found, _)| format!("{key} = {found}")));
    if link.sends_single_character && !profile.single_character {
        keys.push("single_character = true".to_owned());
    }
    keys
}

/// The wire gives no name, unit or scale. `check` refuses the blank name and the CHANGE. A range is in counts.
pub fn csv(stations: &[Outstation]) -> String {
    let (mut binaries, mut analogues) = (String::new(), String::new());
    // NESO's ranges. Past its end a row has no address, so it is read but not sent.
    let (mut binary, mut analogue, mut step) = (1700..1800, 1000..1700, 1900..2000);
    let next =
        |range: &mut std::ops::Range<u32>| range.next().map(|next| next.to_string()).unwrap_or_default();
    for station in stations {
        let shared = station.points.chunk_by(|one, next| one.ioa == next.ioa);
        for (point, is_shared) in shared.flat_map(|types| types.iter().map(|point| (point, types.len() > 1)))
        {
            let named = if is_shared { format!("/{}", point.kind) } else { String::new() };
            let source = format!("{}:{}{named}", station.name, point.ioa);
            match point.element {
                Element::Single { .. } | Element::Double { .. } => {
                    binaries += &format!("{},,,No,{source},No\n", next(&mut binary));
                }
                Element::Step { .. } => {
                    analogues += &format!("{},,,-64,63,1,TPI,0,{source},,,No\n", next(&mut step));
                }
                Element::Normalised { .. }
                | Element::BareNormalised { .. }
                | Element::Scaled { .. }
                | Element::Float { .. }
                | Element::Counter { .. } => {
                    analogues +=
                        &format!("{},,,-20000,20000,1,,1,{source},CHANGE,,No\n", next(&mut analogue));
                }
                _ => {}
            }
        }
    }
    let sections = [(BINARY_HEADINGS, binaries), (ANALOGUE_HEADINGS, analogues)];
    let filled = sections.iter().filter(|(_, rows)| !rows.is_empty());
    filled.map(|(headings, rows)| format!("{headings}{rows}")).collect::<Vec<_>>().join("\n")
}
