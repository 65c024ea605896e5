//! One of the site's ports, seen from the outstations' end.

use std::time::Instant;

use crate::host::clock::Now;
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::site::{self, LineMode, LineSettings, LinkSettings};
use crate::tools::simulate::outstation::{
    BalancedPort, Iec104Port, Port, SharedDevice, SingleCharacter, UnbalancedPort,
};

/// What is on a line.
#[derive(Clone, Debug)]
pub struct Wiring {
    pub port: site::Port,
    pub settings: LineSettings,
    /// Each name, and whether this is its backup channel.
    pub outstations: Vec<(String, bool)>,
}

pub(super) type Link = (u16, LinkSettings, SharedDevice);

#[derive(Debug)]
pub struct Line {
    pub wiring: Wiring,
    pub(super) is_cut: bool,
    port: Box<dyn Port>,
}

impl Line {
    pub(super) fn new(now: Now, wiring: Wiring, links: Vec<Link>) -> Self {
        let LineSettings { mode, baud, link_address_size: size, dialect, .. } = wiring.settings;
        let port: Box<dyn Port> = match (mode, links.first().cloned()) {
            (LineMode::Iec104(timers), Some((.., device))) => Box::new(Iec104Port::new(timers, device)),
            (LineMode::Balanced, Some((address, link, device))) => {
                let LinkSettings { reply_timeout, repeats, poll_interval, .. } = link;
                let config =
                    LinkConfig { address, reply_timeout, repeats, poll_interval, single_character: true };
                Box::new(BalancedPort::new(now, size, baud, config, device).speaking(dialect))
            }
            _ => Box::new(UnbalancedPort::new(
                size,
                links.into_iter().map(|(address, link, device)| {
                    let e5 =
                        if link.single_character { SingleCharacter::NoData } else { SingleCharacter::Never };
                    (address, e5, device)
                }),
            )),
        };
        Self { wiring, is_cut: false, port }
    }
}

/// A cut line loses bytes in both directions.
impl Port for Line {
    fn handle_opened(&mut self, now: Now) {
        self.port.handle_opened(now);
    }

    fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        if !self.is_cut {
            self.port.handle_bytes(now, bytes);
        }
    }

    fn handle_timeout(&mut self, now: Now) {
        self.port.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>) {
        let before = out.len();
        self.port.poll_transmit(now, out);
        if self.is_cut {
            out.truncate(before);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.port.deadline()
    }

    fn is_closed(&self) -> bool {
        self.port.is_closed()
    }
}
