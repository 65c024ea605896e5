//! From connections to disconnects: the time between those that count.

use super::{Connection, Contact, Disconnect, History, Peer, Timeline};
use crate::host::boot::Moment;
use crate::host::clock::Timestamp;

/// A host that has been up for longer is one that the store was moved to, rather than one that has rebooted.
const FRESH_BOOT_MS: i64 = 600_000;
/// The latest are named. The verdict does not depend on this.
const MAX_CONTACTS: usize = 32;
const CRASH: &str = "the bridge stopped without warning: a crash, a kill or a power cut";
const DETOUR: &str = "; then the uplink was connected elsewhere";

impl History {
    /// Counts every connection, whatever its peer.
    pub fn timeline(&self, now: &Moment) -> Timeline {
        self.timeline_of(now, |_| true)
    }

    /// Time with a peer that does not count is no better than time with none.
    pub fn timeline_of(&self, now: &Moment, counts: impl Fn(&Peer) -> bool) -> Timeline {
        let (mut disconnects, mut contacts) = (Vec::new(), Vec::new());
        let (mut next_start, mut known_until, mut is_detour) = (None::<Timestamp>, now.wall, false);
        for (from_last, (connection, start, end)) in self.dated(now).enumerate() {
            let counts = counts(&connection.far_end);
            note_contact(&mut contacts, &connection.far_end, counts, start, end);
            if !counts {
                is_detour = true;
                continue;
            }
            if from_last == 0 && self.is_connected() {
                known_until = end;
            } else {
                let cause = connection.cause.as_deref().unwrap_or(CRASH).to_owned();
                disconnects.push(Disconnect {
                    start: end,
                    end: next_start,
                    length_ms: next_start.unwrap_or(now.wall).millis_since(end),
                    cause: if is_detour { cause + DETOUR } else { cause },
                });
            }
            (next_start, is_detour) = (Some(start), false);
        }
        disconnects.reverse();
        Timeline { first_connect: next_start, disconnects, contacts, now: now.wall, known_until }
    }

    /// Latest first, each with its start and end by the wall clock as it stands now. Only a gap that spans a reboot
    /// depends on an earlier one.
    fn dated<'a>(&'a self, now: &'a Moment) -> impl Iterator<Item = (&'a Connection, Timestamp, Timestamp)> {
        let (mut boot, mut booted) = (&now.boot, now.booted().0);
        // Where the next later connection starts, and how long its host had been up by then.
        let (mut next_start, mut next_uptime) = (now.wall.0, now.uptime_ms);
        self.latest_first().map(move |connection| {
            if connection.boot != *boot {
                (boot, booted) = (&connection.boot, connection.booted.0);
                // If the clocks of two boots overlap, one was wrong. The host was at least down until it came up.
                let least_gap = if next_uptime < FRESH_BOOT_MS { next_uptime } else { 0 };
                if booted.saturating_add(connection.end_ms) >= next_start.saturating_sub(least_gap) {
                    booted = next_start.saturating_sub(next_uptime).saturating_sub(connection.end_ms);
                }
            }
            let end = booted.saturating_add(connection.end_ms).min(next_start);
            (next_start, next_uptime) =
                (booted.saturating_add(connection.start_ms).min(end), connection.start_ms);
            (connection, Timestamp(next_start), Timestamp(end))
        })
    }
}

/// Of a connection that is earlier than all those noted so far.
fn note_contact(
    contacts: &mut Vec<Contact>,
    far_end: &Peer,
    counts: bool,
    first: Timestamp,
    last: Timestamp,
) {
    if let Some(known) = contacts.iter_mut().find(|known| known.far_end == *far_end) {
        known.first = first;
    } else if contacts.len() < MAX_CONTACTS {
        contacts.push(Contact { far_end: far_end.clone(), counts, first, last });
    }
}
