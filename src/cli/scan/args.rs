//! The flags, each of which narrows the search.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use clap::value_parser;

use crate::cli::duration;
use crate::cli::error::ValueError;
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::site::{Parity, Port};
use crate::tools::scan::words::parity_name;
use crate::tools::scan::{Asked, BAUDS, Options, PARITIES, Speed, all_widths};

#[derive(clap::Args)]
#[command(after_help = "It sends only link services and interrogations: never a command or a clock setting.
Polling takes a station's buffered events, which its usual master will then not get.
If a bridge uses the port, stop the bridge first: a scan would knock it off the line. Only the bridge at --config is asked.
Ctrl-C prints what is known so far.

Examples:
  opmeter scan /dev/ttyUSB0
  opmeter scan /dev/ttyUSB0 --baud 9600,19200 --link-address 1-40 --all
  opmeter scan 192.0.2.10:4001")]
pub struct Args {
    /// A serial port, or HOST:PORT of a terminal server or an IEC 104 station
    #[arg(value_parser = port)]
    pub port: Port,
    /// Go on after the first station, to others on the line and on its link
    #[arg(long)]
    pub all: bool,
    /// The outstation's name in the TOML and CSV
    #[arg(long, default_value = "plant", value_parser = name)]
    pub name: String,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// How long a station may take to answer
    #[arg(long, default_value = "1s", value_parser = reply_timeout, value_name = "TIME")]
    reply_timeout: Duration,
    /// Only this protocol. Each flag below but --common-address implies iec101
    #[arg(long, value_enum, ignore_case = true, help_heading = NARROW)]
    protocol: Option<Protocol>,
    /// Such as 9600,19200 [default: 1200 to 115200]
    #[arg(long, value_delimiter = ',', value_parser = value_parser!(u32).range(100..=115_200), help_heading = NARROW)]
    baud: Vec<u32>,
    /// Any of even, odd and none
    #[arg(long, value_delimiter = ',', value_parser = parity, help_heading = NARROW)]
    parity: Vec<Parity>,
    /// Only a balanced line
    #[arg(long, conflicts_with = "unbalanced", help_heading = NARROW)]
    balanced: bool,
    /// Only an unbalanced line
    #[arg(long, help_heading = NARROW)]
    unbalanced: bool,
    /// Such as 3 or 1-40,100 [default: 0-1023]
    #[arg(long, value_delimiter = ',', value_parser = addresses::<0>, value_name = "LIST", help_heading = NARROW)]
    link_address: Vec<RangeInclusive<u16>>,
    /// Such as 7 or 1000-1099 [default: a broadcast, then 1-254]
    #[arg(long, value_delimiter = ',', value_parser = addresses::<1>, value_name = "LIST", help_heading = NARROW)]
    pub common_address: Vec<RangeInclusive<u16>>,
    /// 1 or 2, or 0 on a balanced line
    #[arg(long, value_parser = value_parser!(u8).range(0..=2), value_name = "OCTETS", help_heading = NARROW)]
    link_address_size: Option<u8>,
    /// 1 or 2
    #[arg(long, value_parser = value_parser!(u8).range(1..=2), value_name = "OCTETS", help_heading = NARROW)]
    cause_size: Option<u8>,
    /// 1 or 2
    #[arg(long, value_parser = value_parser!(u8).range(1..=2), value_name = "OCTETS", help_heading = NARROW)]
    common_address_size: Option<u8>,
    /// 1 to 3
    #[arg(long, value_parser = value_parser!(u8).range(1..=3), value_name = "OCTETS", help_heading = NARROW)]
    ioa_size: Option<u8>,
}

const NARROW: &str = "Narrowing the search";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Protocol {
    Iec101,
    Iec104,
}

impl Args {
    pub fn asked(&self) -> Asked {
        Asked {
            port: self.port.clone(),
            name: self.name.clone(),
            all: self.all,
            is_iec104_only: self.is_iec104_only(),
            common_addresses: self.common_address.clone(),
        }
    }

    fn is_iec104_only(&self) -> bool {
        self.protocol == Some(Protocol::Iec104)
    }

    fn has_iec101_flag(&self) -> bool {
        let sizes = [self.link_address_size, self.cause_size, self.common_address_size, self.ioa_size];
        self.balanced
            || self.unbalanced
            || !(self.baud.is_empty() && self.parity.is_empty() && self.link_address.is_empty())
            || sizes.iter().any(Option::is_some)
    }

    pub fn options(&self) -> Result<Options, &'static str> {
        let is_tcp = matches!(self.port, Port::Tcp(_));
        let fits = |given: Option<u8>, octets| given.is_none_or(|given| usize::from(given) == octets);
        let mut widths = all_widths();
        widths.retain(|widths: &Widths| {
            fits(self.cause_size, widths.cause())
                && fits(self.common_address_size, widths.common_address())
                && fits(self.ioa_size, widths.ioa())
        });
        let sizes = [AddressSize::Zero, AddressSize::One, AddressSize::Two];
        let mut options = Options {
            iec104: is_tcp && self.protocol != Some(Protocol::Iec101) && !self.has_iec101_flag(),
            iec101: !self.is_iec104_only(),
            bauds: if self.baud.is_empty() { BAUDS.into() } else { self.baud.clone() },
            parities: if self.parity.is_empty() { PARITIES.into() } else { self.parity.clone() },
            balanced: (self.balanced || self.unbalanced).then_some(self.balanced),
            link_address_size: self
                .link_address_size
                .and_then(|octets| sizes.get(usize::from(octets)).copied()),
            link_addresses: each_once(&self.link_address),
            widths,
            common_addresses: each_once(&self.common_address),
            reply_timeout: self.reply_timeout,
            all: self.all,
        };
        if is_tcp {
            // The terminal server sets them. The baud only tells how long a frame takes.
            options.bauds = vec![self.baud.first().copied().unwrap_or(Speed::USUAL.baud)];
            options.parities.truncate(1);
        }
        let exceeds = |addresses: &[u16], octets| match octets {
            Some(0) => addresses.iter().any(|&address| address > 0),
            Some(1) => addresses.iter().any(|&address| address > 254),
            _ => false,
        };
        if !options.iec101 && !is_tcp {
            Err("IEC 104 runs over TCP; give HOST:PORT in place of a serial port")
        } else if !options.iec101 && self.has_iec101_flag() {
            Err("IEC 104 has no baud, parity, link or choice of widths; leave out those flags, or --protocol")
        } else if self.unbalanced && self.link_address_size == Some(0) {
            Err("an unbalanced line needs a link address; make --link-address-size 1 or 2")
        } else if exceeds(&options.link_addresses, self.link_address_size) {
            Err("--link-address does not fit in --link-address-size; change one of them")
        } else if exceeds(&options.common_addresses, self.common_address_size) {
            Err("--common-address does not fit in --common-address-size; change one of them")
        } else {
            Ok(options)
        }
    }
}

fn each_once(ranges: &[RangeInclusive<u16>]) -> Vec<u16> {
    let mut seen = HashSet::new();
    ranges.iter().cloned().flatten().filter(|&address| seen.insert(address)).collect()
}

fn port(text: &str) -> Result<Port, &'static str> {
    if text.contains('/') && !text.contains("://") {
        // The TOML file will be in another folder.
        return std::path::absolute(text).map(Port::Serial).map_err(|_| "give the port's whole path");
    }
    text.rsplit_once(':')
        .filter(|(host, port)| {
            !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok_and(|port| port != 0)
        })
        .map(|_| Port::Tcp(text.to_owned()))
        .ok_or("write a path like /dev/ttyUSB0, or a host and a port like 192.0.2.10:2404")
}

fn name(text: &str) -> Result<String, &'static str> {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    is_plain.then(|| text.to_owned()).ok_or("start with a letter, and use only letters, digits, - and _")
}

fn reply_timeout(text: &str) -> Result<Duration, &'static str> {
    duration::parse(text, Duration::from_millis(10)..=Duration::from_secs(30))
        .ok_or("write a time from 10ms to 30s")
}

fn parity(text: &str) -> Result<Parity, &'static str> {
    let is_named = |&parity: &Parity| text.eq_ignore_ascii_case(parity_name(parity));
    PARITIES.into_iter().find(is_named).ok_or("write even, odd or none")
}

fn addresses<const LEAST: u16>(text: &str) -> Result<RangeInclusive<u16>, ValueError> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if LEAST <= first && first <= last && last < u16::MAX => Ok(first..=last),
        _ => Err(ValueError::Addresses { least: LEAST }),
    }
}
