//! `[outstation.NAME]`.

use std::path::Path;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::profile::{DEFAULT_PROFILE, PROFILES, Profile};
use super::services;
use super::table::Table;
use super::tree::Value;
use super::uplink::timers;
use super::value::{self, Parsed, boolean, choice, duration, integer};
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::{self, AddressSize};
use crate::protocol::iec60870::link101::balanced::Dialect;
use crate::protocol::iec60870::timers::Timers;
use crate::site::{Channel, Freshness, LineMode, LineSettings, LinkSettings, Outstation, Parity, Port};

const PARITIES: &[(&str, Parity)] = &[("even", Parity::Even), ("odd", Parity::Odd), ("none", Parity::None)];
const FRESHNESS: &[(&str, Freshness)] = &[("auto", Freshness::Auto), ("link", Freshness::Link)];

/// How an outstation is reached.
struct Access {
    channel: Option<Channel>,
    backup: Option<Channel>,
    line: LineSettings,
    link: LinkSettings,
    widths: Widths,
}

/// A key that is wrong takes its default, so that the rest can still be checked.
pub fn read(name: &str, table: &mut Table<'_>, folder: &Path) -> Option<Outstation> {
    let protocol = table.require("protocol", "\"iec101\"", choice(&[("iec101", false), ("iec104", true)]));
    // Which keys belong here depends on the protocol. Without it, only a key that IEC 104 lacks can tell.
    let is_iec104 =
        protocol.or_else(|| (table.has("serial") || table.has("link_address")).then_some(false))?;
    let profile = table.get("profile", choice(PROFILES)).unwrap_or(DEFAULT_PROFILE);
    let Access { channel, backup, line, link, widths } =
        if is_iec104 { iec104(table, &profile) } else { iec101(table, &profile, folder)? };
    let common_address = address(table, "common_address", 1, widths.common_address());
    let timezone = table.get("timezone", value::timezone).or_else(|| TimeZone::get(profile.timezone).ok());
    if timezone.is_none() {
        table.error(
            "timezone",
            format_args!("{} is not known on this machine; set another", profile.timezone),
        );
    }
    let fail_after = fail_after(table, &link, &line);
    let freshness = table.get("freshness", choice(FRESHNESS)).unwrap_or_default();
    let interrogate_every =
        table.get("interrogate_every", duration("1s", "24h")).unwrap_or(Duration::from_mins(30));
    let max_age = table.get("max_age", duration("1s", "24h"));
    let test_every = services::period(table, "test_every", profile.test_every.filter(|_| !is_iec104));
    let sync_every = services::period(table, "sync_clock_every", profile.sync_every);
    let (counters, overflow_point) =
        (services::counters(table), services::overflow_point(table, widths.max_ioa()));
    table.reject_unknown_keys();
    Some(Outstation {
        name: name.to_owned(),
        profile: profile.name,
        channel: channel?,
        max_age,
        test_every,
        sync_every,
        counters,
        overflow_point,
        backup,
        line,
        link,
        widths,
        common_address: common_address?,
        timezone: timezone?,
        fail_after,
        freshness,
        interrogate_every,
        zero_tap_is_unknown: profile.zero_tap_is_unknown,
    })
}

fn iec104(table: &mut Table<'_>, profile: &Profile) -> Access {
    let channel = |address| Channel { port: Port::Tcp(address), link_address: 0 };
    let timers = timers(table, Timers { t3: profile.t3, ..Timers::default() });
    // None of the rest has a meaning here. They are fixed, so that outstations on one connection agree.
    let line = LineSettings {
        mode: LineMode::Iec104(timers),
        baud: 115_200,
        parity: Parity::None,
        stop_bits: 1,
        link_address_size: AddressSize::Zero,
        turnaround: Duration::ZERO,
        rs485: false,
        dialect: Dialect::default(),
    };
    Access {
        channel: table.require("tcp", "\"192.0.2.10:2404\"", value::host_and_port).map(channel),
        backup: table.get("backup_tcp", value::host_and_port).map(channel),
        line,
        link: LinkSettings {
            // Only for noticing a stalled network: t1 is what ends a connection.
            reply_timeout: Duration::from_secs(2),
            repeats: 0,
            poll_interval: Duration::ZERO,
            single_character: false,
        },
        widths: Widths::IEC104,
    }
}

fn iec101(table: &mut Table<'_>, profile: &Profile, folder: &Path) -> Option<Access> {
    let (main, backup) =
        (port(table, ["serial", "tcp"], folder), port(table, ["backup_serial", "backup_tcp"], folder));
    if !table.has("serial") && !table.has("tcp") {
        let message =
            format!("or `tcp` is missing from [{}]; add one, like serial = \"/dev/ttyUSB0\"", table.path());
        table.error("serial", message);
    }
    let line = line(table, profile);
    let link = link(table, profile, line.baud);
    let widths = Widths::new(
        table.get("cause_size", integer(1..=2)).unwrap_or(profile.cause_size),
        table.get("common_address_size", integer(1..=2)).unwrap_or(profile.common_address_size),
        table.get("ioa_size", integer(1..=3)).unwrap_or(profile.ioa_size),
    )?;
    let octets = line.link_address_size.octets();
    let link_address = if octets == 0 {
        table.get("link_address", address_within("link_address", 0, 0)).or(Some(0))
    } else {
        address(table, "link_address", 0, octets)
    };
    let backup_address = table.get("backup_link_address", address_within("link_address", 0, octets));
    if backup_address.is_some() && !table.has("backup_serial") && !table.has("backup_tcp") {
        table.error("backup_link_address", "has no port; add `backup_serial` or `backup_tcp`");
    }
    let channel = |(port, link_address)| Channel { port, link_address };
    let (main, backup) = (main.zip(link_address), backup.zip(backup_address.or(link_address)));
    Some(Access { channel: main.map(channel), backup: backup.map(channel), line, link, widths })
}

fn port(table: &mut Table<'_>, [serial, tcp]: [&'static str; 2], folder: &Path) -> Option<Port> {
    if table.has(serial) && table.has(tcp) {
        table.error(
            tcp,
            format_args!("and `{serial}` are both given; keep the one that leads to the outstation"),
        );
    }
    table
        .get(serial, value::path(folder))
        .map(Port::Serial)
        .xor(table.get(tcp, value::host_and_port).map(Port::Tcp))
}

fn line(table: &mut Table<'_>, profile: &Profile) -> LineSettings {
    let balanced = table.get("balanced", boolean).unwrap_or(false);
    // With only two ends, a link needs no address.
    let octets =
        table.get("link_address_size", integer(u8::from(!balanced)..=2)).unwrap_or(profile.link_address_size);
    let baud = table.get("baud", integer(100..=115_200)).unwrap_or(9600);
    let rs485 = table.get("rs485", boolean).unwrap_or(false);
    if rs485 && !table.has("serial") && !table.has("backup_serial") {
        table.error(
            "rs485",
            "needs a `serial` port; set the terminal server itself to RS-485, and remove the key",
        );
    }
    LineSettings {
        turnaround: table.get("turnaround", duration("0s", "200ms")).unwrap_or(ft12::line_idle(baud)),
        rs485,
        dialect: dialect(table, balanced, octets),
        mode: if balanced { LineMode::Balanced } else { LineMode::Unbalanced },
        baud,
        parity: table.get("parity", choice(PARITIES)).unwrap_or(profile.parity),
        stop_bits: table.get("stop_bits", integer(1..=2)).unwrap_or(1),
        link_address_size: match octets {
            0 => AddressSize::Zero,
            1 => AddressSize::One,
            _ => AddressSize::Two,
        },
    }
}

fn dialect(table: &mut Table<'_>, balanced: bool, octets: u8) -> Dialect {
    let [address_key, direction_key] = ["master_link_address", "reverse_direction_bit"];
    for key in [address_key, direction_key].into_iter().filter(|key| !balanced && table.has(key)) {
        table.error(key, "is for a balanced line; remove it, or set balanced = true");
    }
    Dialect {
        master_address: table.get(address_key, address_within("link_address", 0, octets.into())),
        is_reversed: table.get(direction_key, boolean).unwrap_or(false),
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

fn address(table: &mut Table<'_>, key: &'static str, least: u16, octets: usize) -> Option<u16> {
    table.require(key, "1", address_within(key, least, octets))
}

/// The highest address of each width is the broadcast address, which no station has.
fn address_within(field: &'static str, least: u16, octets: usize) -> impl Fn(&Value) -> Parsed<u16> {
    let most = [0, 254].get(octets).copied().unwrap_or(65_534);
    move |value| {
        integer(least..=most)(value).map_err(|need| format!("{need}, since `{field}_size` is {octets}"))
    }
}

fn fail_after(table: &mut Table<'_>, link: &LinkSettings, line: &LineSettings) -> Duration {
    // At 1200 baud, full replies to a class 1 and a class 2 poll take 4.9 s.
    let default = Duration::from_secs(if line.baud < 2400 { 5 } else { 4 });
    let fail_after = table.get("fail_after", duration("500ms", "60s")).unwrap_or(default);
    if line.mode != LineMode::Unbalanced && fail_after <= Duration::from_secs(1) {
        table.error("fail_after", "must be over 1 s, the silence after which the link is tested");
    } else if line.mode == LineMode::Unbalanced && fail_after <= link.poll_interval {
        let message = "must be longer than `poll_interval`, or a healthy outstation fails between polls";
        table.error("fail_after", message);
    } else if fail_after > Duration::from_secs(5) {
        table.warn("fail_after", "is over the 5 s in which NESO wants a failure detected; shorten it");
    }
    fail_after
}
