//! `[outstation.NAME]`.

use std::path::Path;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::profile::{OFTO, PROFILES, Profile};
use super::table::Table;
use super::value::{self, boolean, choice, duration, integer};
use crate::iec60870::asdu::Widths;
use crate::iec60870::ft12::AddressSize;
use crate::site::{Channel, LineSettings, LinkSettings, Outstation, Parity, Port};

const PARITIES: &[(&str, Parity)] = &[("even", Parity::Even), ("odd", Parity::Odd), ("none", Parity::None)];

/// A key that is wrong takes its default, so that the rest can still be checked.
pub fn read(name: &str, table: &mut Table<'_>, folder: &Path) -> Option<Outstation> {
    let is_iec104 = table.require("protocol", "\"iec101\"", choice(&[("iec101", false), ("iec104", true)]));
    if is_iec104 == Some(true) {
        table
            .error("protocol", "\"iec104\" is not supported for outstations in this version; use \"iec101\"");
        return None;
    }
    if table.get("balanced", boolean) == Some(true) {
        table.error("balanced", "links are not supported in this version; set the outstation to unbalanced");
    }
    let profile = table.get("profile", choice(PROFILES)).unwrap_or(OFTO);
    let port = port(table, folder);
    let line = line(table, &profile);
    let link = link(table, &profile, line.baud);
    let common_address_size =
        table.get("common_address_size", integer(1..=2)).unwrap_or(profile.common_address_size);
    let widths = Widths::new(
        table.get("cause_size", integer(1..=2)).unwrap_or(profile.cause_size),
        common_address_size,
        table.get("ioa_size", integer(1..=3)).unwrap_or(profile.ioa_size),
    );
    let link_address = address(table, "link_address", 0, line.link_address_size.octets());
    let common_address = address(table, "common_address", 1, common_address_size.into());
    let timezone = table.get("timezone", value::timezone).or_else(|| TimeZone::get(profile.timezone).ok());
    if timezone.is_none() {
        table.error(
            "timezone",
            format_args!("{} is not known on this machine; set another", profile.timezone),
        );
    }
    let fail_after = fail_after(table, &link, line.baud);
    let interrogate_every =
        table.get("interrogate_every", duration("1s", "24h")).unwrap_or(Duration::from_mins(30));
    table.reject_unknown_keys();
    Some(Outstation {
        name: name.to_owned(),
        channel: Channel { port: port?, link_address: link_address? },
        line,
        link,
        widths: widths?,
        common_address: common_address?,
        timezone: timezone?,
        fail_after,
        interrogate_every,
        zero_tap_is_unknown: profile.zero_tap_is_unknown,
    })
}

fn port(table: &mut Table<'_>, folder: &Path) -> Option<Port> {
    let serial = table.get("serial", value::path(folder)).map(Port::Serial);
    let tcp = table.get("tcp", value::host_and_port).map(Port::Tcp);
    match (table.has("serial"), table.has("tcp")) {
        (true, true) => {
            table.error("tcp", "and `serial` are both given; keep the one that leads to the outstation")
        }
        (false, false) => table.error(
            "serial",
            format_args!(
                "or `tcp` is missing from [{}]; add one, like serial = \"/dev/ttyUSB0\"",
                table.path()
            ),
        ),
        _ => {}
    }
    serial.xor(tcp)
}

fn line(table: &mut Table<'_>, profile: &Profile) -> LineSettings {
    let octets = table.get("link_address_size", integer(1..=2)).unwrap_or(profile.link_address_size);
    LineSettings {
        baud: table.get("baud", integer(100..=115_200)).unwrap_or(9600),
        parity: table.get("parity", choice(PARITIES)).unwrap_or(profile.parity),
        stop_bits: table.get("stop_bits", integer(1..=2)).unwrap_or(1),
        link_address_size: if octets == 1 { AddressSize::One } else { AddressSize::Two },
    }
}

fn link(table: &mut Table<'_>, profile: &Profile, baud: u32) -> LinkSettings {
    LinkSettings {
        reply_timeout: table
            .get("reply_timeout", duration("10ms", "30s"))
            .unwrap_or(profile.reply_timeout(baud)),
        repeats: table.get("repeats", integer(0..=10)).unwrap_or(profile.repeats),
        poll_interval: table.get("poll_interval", duration("0s", "3s")).unwrap_or(profile.poll_interval),
        single_character: table.get("single_character", boolean).unwrap_or(profile.single_character),
    }
}

/// The highest address of each width is the broadcast address, which no station has.
fn address(table: &mut Table<'_>, key: &'static str, least: u16, octets: usize) -> Option<u16> {
    let most = if octets == 1 { 254 } else { 65_534 };
    table.require(key, "1", |value| {
        integer(least..=most)(value).map_err(|need| format!("{need}, since `{key}_size` is {octets}"))
    })
}

fn fail_after(table: &mut Table<'_>, link: &LinkSettings, baud: u32) -> Duration {
    // At 1200 baud, full replies to a class 1 and a class 2 poll take 4.9 s.
    let default = Duration::from_secs(if baud < 2400 { 5 } else { 4 });
    let fail_after = table.get("fail_after", duration("500ms", "60s")).unwrap_or(default);
    if fail_after <= link.poll_interval {
        let message = "must be longer than `poll_interval`, or a healthy outstation fails between polls";
        table.error("fail_after", message);
    } else if fail_after > Duration::from_secs(5) {
        table.warn("fail_after", "is over the 5 s in which NESO wants a failure detected (N4); shorten it");
    }
    fail_after
}
