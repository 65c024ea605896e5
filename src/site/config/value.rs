//! The types that keys take.

use std::fmt::Display;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnet::IpNet;
use jiff::SignedDuration;
use jiff::tz::TimeZone;
use rustls::pki_types::ServerName;

use super::tree::{self, Value};
use crate::site::finding::Place;

/// The error is what the value must be.
pub type Parsed<T> = Result<T, String>;

fn as_text(value: &Value) -> Option<&str> {
    match value {
        Value::Text(text) | Value::Untyped(text) => Some(text.trim()).filter(|text| !text.is_empty()),
        _ => None,
    }
}

fn from_text<T>(value: &Value, need: impl Display, parse: impl FnOnce(&str) -> Option<T>) -> Parsed<T> {
    as_text(value).and_then(parse).ok_or_else(|| need.to_string())
}

pub fn text(value: &Value) -> Parsed<String> {
    from_text(value, "text, and not empty", |text| Some(text.to_owned()))
}

pub fn path(folder: &Path) -> impl Fn(&Value) -> Parsed<PathBuf> {
    move |value| from_text(value, "a path, in quotes", |text| Some(folder.join(text)))
}

pub fn boolean(value: &Value) -> Parsed<bool> {
    match value {
        Value::Boolean(flag) => Ok(*flag),
        _ => from_text(value, "true or false", |text| text.to_ascii_lowercase().parse().ok()),
    }
}

pub fn integer<T: TryFrom<i64> + PartialOrd + Display>(
    range: RangeInclusive<T>,
) -> impl Fn(&Value) -> Parsed<T> {
    move |value| {
        let number = match value {
            Value::Integer(number) => Some(*number),
            _ => as_text(value).and_then(|text| text.parse().ok()),
        };
        let number =
            number.and_then(|number| T::try_from(number).ok()).filter(|number| range.contains(number));
        number.ok_or_else(|| format!("a whole number from {} to {}", range.start(), range.end()))
    }
}

pub fn choice<T: Copy>(options: &[(&str, T)]) -> impl Fn(&Value) -> Parsed<T> {
    move |value| {
        let names: Vec<_> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        from_text(value, format_args!("one of {}", names.join(", ")), |text| {
            options.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, option)| *option)
        })
    }
}

/// The bounds are written as a user would write them.
pub fn duration(least: &str, most: &str) -> impl Fn(&Value) -> Parsed<Duration> {
    // A form such as `1:30:00` is left out, since it could be read in more than one way.
    let parse = |text: &str| Some(text).filter(|text| !text.contains(':'))?.parse::<SignedDuration>().ok();
    move |value| {
        from_text(value, format_args!("a duration with its unit, from \"{least}\" to \"{most}\""), |text| {
            let range = parse(least)?..=parse(most)?;
            parse(text).filter(|duration| range.contains(duration))?.try_into().ok()
        })
    }
}

pub fn timezone(value: &Value) -> Parsed<TimeZone> {
    from_text(value, "the name of a time zone, such as \"UTC\" or \"Europe/London\"", |name| {
        TimeZone::get(name).ok().filter(|zone| !zone.is_unknown())
    })
}

pub fn socket_address(value: &Value) -> Parsed<SocketAddr> {
    from_text(value, "an IP address and a port, such as \"127.0.0.1:2404\"", |text| text.parse().ok())
}

pub fn host(value: &Value) -> Parsed<String> {
    from_text(value, "a host name or IP address alone, with no scheme and no port", |text| {
        ServerName::try_from(text).is_ok().then(|| text.to_ascii_lowercase())
    })
}

/// In one spelling, so that outstations behind the same port are seen to share it.
pub fn host_and_port(value: &Value) -> Parsed<String> {
    from_text(value, "a host and a port, such as \"192.0.2.10:4001\"", |text| {
        let (host, port) = text.rsplit_once(':')?;
        let port = port.parse::<u16>().ok().filter(|port| *port != 0)?;
        match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(address) => Some(format!("[{}]:{port}", address.parse::<Ipv6Addr>().ok()?)),
            None => (!host.contains(':') && ServerName::try_from(host).is_ok())
                .then(|| format!("{}:{port}", host.to_ascii_lowercase())),
        }
    })
}

pub fn networks(value: &Value) -> Parsed<Vec<IpNet>> {
    // `10.1.2.3/8` could mean the one host or sixteen million.
    let network = |text: &str| match text.trim().parse::<IpAddr>() {
        Ok(address) => Some(IpNet::from(address)),
        Err(_) => text.trim().parse::<IpNet>().ok().filter(|network| *network == network.trunc()),
    };
    let listed = match value {
        Value::Untyped(text) => tree::parse_value(text, &Place::Variable(String::new())),
        _ => None,
    };
    let networks: Option<Vec<_>> = match listed.as_ref().unwrap_or(value) {
        Value::List(items) => items.iter().map(|item| network(as_text(item)?)).collect(),
        other => as_text(other).and_then(|text| text.split(',').map(network).collect()),
    };
    networks.filter(|networks| !networks.is_empty()).ok_or_else(|| {
        "a list of addresses, or of networks with no host bits set, such as [\"192.0.2.7\", \"198.51.100.0/24\"]".into()
    })
}
