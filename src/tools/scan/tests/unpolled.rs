//! Stations that speak unasked.

use std::time::Duration;

use super::bench::{IOAS, application, assert_whole};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::balanced::Dialect;
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::protocol::iec60870::timers::Timers;
use crate::tools::scan::{Found, Options, Scan, all_widths};
use crate::tools::simulate::outstation::{BalancedPort, Device, Iec104Port, Port, Settings, SharedDevice};

fn device(widths: Widths) -> SharedDevice {
    SharedDevice::new(Device::new(application(Settings::new(widths, 7), &IOAS)))
}

fn scan_over_tcp(start: Now, port: &mut dyn Port, echo: bool) -> Found {
    let (mut now, mut scan) =
        (start, Scan::new(start.instant, Options { iec104: true, ..Options::default() }));
    port.handle_opened(now);
    while scan.speed().is_some() {
        let (mut sent, mut answer) = (Vec::new(), Vec::new());
        scan.poll_transmit(now.instant, &mut sent);
        if !sent.is_empty() {
            port.handle_bytes(now, &sent);
        }
        answer.extend(sent.iter().filter(|_| echo));
        port.poll_transmit(now, &mut answer);
        if answer.is_empty() {
            now +=
                earliest([scan.deadline(), port.deadline()]).unwrap().saturating_duration_since(now.instant);
            port.handle_timeout(now);
            scan.handle_timeout(now.instant);
        } else {
            scan.handle_bytes(now.instant, &answer);
        }
        now += Duration::from_millis(1);
        assert!(now.instant - start.instant < Duration::from_mins(2), "{:?}", scan.progress());
    }
    let [found] = scan.outcome().links.try_into().unwrap();
    assert_whole(&found, &[7]);
    found
}

#[test]
fn a_balanced_station_is_found_at_any_address_even_one_that_we_ask_for() {
    for (size, address) in [(AddressSize::Zero, 0), (AddressSize::One, 1), (AddressSize::Two, 40_000)] {
        for (widths, echo) in all_widths().into_iter().flat_map(|widths| [(widths, false), (widths, true)]) {
            let (now, reply_timeout) = (Now::virtual_start(), Duration::from_secs(1));
            let config = LinkConfig {
                address,
                reply_timeout,
                repeats: 3,
                poll_interval: Duration::ZERO,
                single_character: true,
            };
            let found =
                scan_over_tcp(now, &mut BalancedPort::new(now, size, 9600, config, device(widths)), echo);
            let target = found.target.unwrap();
            assert_eq!((target.balanced, target.size, target.address), (true, size, address));
            assert_eq!(found.widths, [widths]);
        }
    }
}

#[test]
fn a_balanced_station_is_found_with_an_address_for_each_direction_or_the_other_dir_bit() {
    for (address, master_address, is_reversed) in
        [(1, Some(2), false), (40, Some(1), false), (3, None, true), (40, Some(7), true)]
    {
        let (now, reply_timeout) = (Now::virtual_start(), Duration::from_secs(1));
        let config = LinkConfig {
            address,
            reply_timeout,
            repeats: 3,
            poll_interval: Duration::ZERO,
            single_character: true,
        };
        let dialect = Dialect { master_address, is_reversed };
        let mut port =
            BalancedPort::new(now, AddressSize::One, 9600, config, device(Widths::IEC104)).speaking(dialect);
        let target = scan_over_tcp(now, &mut port, false).target.unwrap();
        assert_eq!((target.balanced, target.address, target.dialect), (true, address, dialect));
    }
}

#[test]
fn an_iec104_station_is_not_taken_for_a_terminal_server() {
    let mut port = Iec104Port::new(Timers::default(), device(Widths::IEC104));
    assert_eq!(scan_over_tcp(Now::virtual_start(), &mut port, false).target, None);
}
