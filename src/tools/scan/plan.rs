//! The order in which settings are tried.

use std::time::Duration;

use super::{Options, Speed, Target};
use crate::protocol::iec60870::ft12::{AddressSize, time_on_wire};
use crate::protocol::iec60870::link101::balanced::Dialect;

/// Most stations answer within this. A later answer names its station, so it still counts.
const TURNAROUND: Duration = Duration::from_millis(60);
const SIZES: [AddressSize; 3] = [AddressSize::Two, AddressSize::One, AddressSize::Zero];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Quick,
    /// Waits the whole reply timeout, so that even an E5 can be put down to this address.
    Careful,
    /// Sends nothing: for late answers, a balanced station, or another master.
    Listen,
}

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub target: Target,
    pub manner: Manner,
}

impl Probe {
    pub fn duration(self, reply_timeout: Duration) -> Duration {
        let wait = if self.manner == Manner::Quick { TURNAROUND.min(reply_timeout) } else { reply_timeout };
        time_on_wire(12, self.target.speed.baud) + wait
    }
}

/// Groups of link addresses, each with how many times less likely it is than the first.
fn tiers(options: &Options) -> Vec<(usize, Vec<u16>)> {
    if !options.link_addresses.is_empty() {
        return vec![(1, options.link_addresses.clone())];
    }
    vec![
        // Some stations answer the broadcast address with their own.
        (1, vec![1, 2, 3, 0, 255, 65_535]),
        (3, (4..=32).chain([100, 101]).collect()),
        (20, (33..=99).chain(102..=254).collect()),
        (3000, (256..=1023).collect()),
    ]
}

pub fn probes(options: &Options) -> Vec<Probe> {
    let tiers = tiers(options);
    let mut blocks = Vec::new();
    for (baud_rank, &baud) in options.bauds.iter().enumerate() {
        for (parity_rank, &parity) in options.parities.iter().enumerate() {
            let rarity = (1 + 2 * baud_rank) * (1 + parity_rank * parity_rank);
            let speed = Speed { baud, parity };
            blocks.extend(tiers.iter().map(|tier| (rarity * tier.0, speed, tier)));
        }
    }
    blocks.sort_by_key(|block| block.0);
    let mut probes = Vec::new();
    for (_, speed, (rarity, addresses)) in blocks {
        // A balanced station speaks unasked, so it is worth asking only at the likeliest addresses.
        let balanced_too = *rarity == 1 || options.balanced == Some(true);
        let targets = block(options, speed, addresses, balanced_too);
        let listen = targets.last().map(|&target| Probe { target, manner: Manner::Listen });
        probes.extend(listen.filter(|_| probes.is_empty()));
        probes.extend(targets.into_iter().map(|target| Probe { target, manner: Manner::Quick }));
        probes.extend(listen);
    }
    probes
}

/// For a balanced station that speaks under an address to which it does not answer: that one may be ours.
pub fn behind(options: &Options, speaker: Target) -> Vec<Probe> {
    let dialect = Dialect { master_address: Some(speaker.address), ..speaker.dialect };
    let addresses = tiers(options).into_iter().take(3).flat_map(|(_, addresses)| addresses);
    let fits =
        |&address: &u16| address != speaker.address && u32::from(address) < 1 << (8 * speaker.size.octets());
    let probe = |address| Probe { target: Target { address, dialect, ..speaker }, manner: Manner::Quick };
    addresses.filter(fits).map(probe).collect()
}

fn block(options: &Options, speed: Speed, addresses: &[u16], balanced_too: bool) -> Vec<Target> {
    let mut targets = Vec::new();
    for balanced in [false, true].into_iter().filter(|&balanced| balanced_too || !balanced) {
        for size in SIZES {
            let mut run = addresses
                .iter()
                .filter(|&&address| u32::from(address) < 1 << (8 * size.octets()))
                .map(|&address| Target { speed, size, address, balanced, dialect: Dialect::default() })
                .filter(|&target| options.allows_kind(target))
                .peekable();
            // The first goes twice, since the station may still be in a frame of the width before.
            targets.extend(run.peek().copied());
            targets.extend(run);
        }
    }
    targets
}
