//! A scan and simulated outstations at the two ends of a wire, on a virtual clock.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::asdu::{Element, Quality, TypeId, Widths};
use crate::protocol::iec60870::ft12::{AddressSize, Frame, time_on_wire};
use crate::tools::scan::{Found, Options, Outcome, Scan, Speed};
use crate::tools::simulate::outstation::{Application, Line, Outstation, Point, Reporting, Settings};

pub const OFTO: Widths = Widths::new(1, 2, 3).unwrap();
pub const IOAS: [u32; 3] = [1, 101, 102];

pub fn scaled(count: i16) -> Element {
    Element::Scaled { count, quality: Quality::GOOD }
}

/// Each point's count is ten times its address.
pub fn application(settings: Settings, ioas: &[u32]) -> Application {
    let mut application = Application::new(settings);
    for &ioa in ioas {
        let point = Point::new(TypeId::SCALED, scaled(ioa as i16 * 10), Reporting::Never);
        application.add(Now::virtual_start(), ioa, point).unwrap();
    }
    application
}

pub fn station(link_address: u16, common_address: u16) -> Outstation {
    Outstation::simulated(link_address, application(Settings::new(OFTO, common_address), &IOAS))
}

pub fn assert_whole(found: &Found, common_addresses: &[u16]) {
    assert_eq!(found.stations.keys().copied().collect::<Vec<_>>(), common_addresses, "{found:?}");
    for station in found.stations.values() {
        let points: Vec<_> = station.points.iter().map(|(&(ioa, _), point)| (ioa, point.element)).collect();
        assert_eq!(points, [(1, scaled(10)), (101, scaled(1010)), (102, scaled(1020))], "{found:?}");
        assert!(station.complete);
    }
}

pub struct Bench {
    pub line: Line,
    pub size: AddressSize,
    /// At any other, the stations hear garbage.
    pub speeds: Vec<Speed>,
    pub delay: Duration,
    pub echo: bool,
    /// Comes before the answer to every so many requests.
    pub noise: Option<(usize, &'static [u8])>,
    /// May change a request on its way to the stations.
    pub tamper: fn(&mut Frame),
    /// May change an answer.
    pub answer: fn(&mut Vec<u8>),
    pub took: Duration,
    pub first_estimate: Duration,
}

impl Bench {
    pub fn new(size: AddressSize, stations: impl IntoIterator<Item = Outstation>) -> Self {
        Self {
            line: Line::new(size, stations),
            size,
            speeds: vec![Speed::USUAL],
            delay: Duration::from_millis(10),
            echo: false,
            noise: None,
            tamper: |_| {},
            answer: |_| {},
            took: Duration::ZERO,
            first_estimate: Duration::ZERO,
        }
    }

    pub fn scan(&mut self, options: Options) -> Outcome {
        let start = Now::virtual_start();
        let (mut now, mut scan, mut requests) = (start, Scan::new(start.instant, options), 0);
        let mut coming: VecDeque<(Instant, Speed, Vec<u8>)> = VecDeque::new();
        self.first_estimate = scan.progress().unwrap().left.unwrap_or_default();
        while let Some(speed) = scan.speed() {
            let mut sent = Vec::new();
            scan.poll_transmit(now.instant, &mut sent);
            if !sent.is_empty() {
                requests += 1;
                let left = now.instant + time_on_wire(sent.len(), speed.baud);
                coming.extend(self.echo.then(|| (left, speed, sent.clone())));
                let noise = self.noise.filter(|(every, _)| requests % every == 0);
                coming.extend(noise.map(|(_, noise)| (left, speed, noise.to_vec())));
                for (octet, place) in self.exchange(now, speed, sent).into_iter().zip(1..) {
                    coming.push_back((
                        left + self.delay + time_on_wire(place, speed.baud),
                        speed,
                        vec![octet],
                    ));
                }
                coming.make_contiguous().sort_by_key(|bytes| bytes.0);
            }
            let next = earliest([scan.deadline(), coming.front().map(|bytes| bytes.0)]).unwrap();
            now += next.saturating_duration_since(now.instant);
            match coming.pop_front_if(|bytes| bytes.0 <= now.instant) {
                Some((_, at, bytes)) if at == speed => scan.handle_bytes(now.instant, &bytes),
                Some(_) => scan.handle_bytes(now.instant, &[0xfe]),
                None => scan.handle_timeout(now.instant),
            }
            self.took = now.instant - start.instant;
            assert!(self.took < Duration::from_hours(3), "the scan does not end");
        }
        scan.outcome()
    }

    fn exchange(&mut self, now: Now, speed: Speed, mut sent: Vec<u8>) -> Vec<u8> {
        assert_harmless(&sent);
        if let Ok((mut frame, _)) = Frame::parse(&sent, self.size) {
            (self.tamper)(&mut frame);
            sent.clear();
            frame.encode(self.size, &mut sent);
        }
        self.line.handle_bytes(now, if self.speeds.contains(&speed) { &sent } else { &[0x00, 0xf8] });
        let mut answer = Vec::new();
        self.line.poll_transmit(&mut answer);
        (self.answer)(&mut answer);
        answer
    }
}

fn assert_harmless(sent: &[u8]) {
    let is_harmless = match *sent {
        // Reset of the link, its status, and polls.
        [0x10, control, ..] => [0, 9, 10, 11].contains(&(control & 0x0f)),
        [0x68, 4, 7, 0, 0, 0] => true,
        [0x68, _, _, 0x68, _, _, 100, 1, 6, .., 20, _, 0x16] => true,
        [0x68, _, _, 0x68, _, _, _, 100, 1, 6, .., 20, _, 0x16] => true,
        _ => false,
    };
    assert!(is_harmless, "{sent:02x?}");
}
