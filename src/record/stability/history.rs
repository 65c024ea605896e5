//! One uplink's connections. They are timed from the host's boot, so no step of the wall clock changes a length.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Peer;
use crate::host::boot::Moment;
use crate::host::clock::Timestamp;

/// Kept for each uplink. The oldest go first.
pub const MAX_CONNECTIONS: usize = 10_000;
/// With no heartbeat for this long, the process has been frozen.
const FROZEN_AFTER_MS: i64 = 8_000;
/// With no tick for this long, it has at least stalled.
const STALLED_AFTER_MS: i64 = 1_500;
/// What is read this soon after either may have waited through it, so it is no sign of life.
const THAW_MS: i64 = 1_000;
const FROZEN: &str = "the bridge was not running: its process or its host was suspended";

/// From a CONNACK or STARTDT to the last sign of life. `boot` and `start_ms` tell it from any other of its uplink.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Connection {
    pub boot: Arc<str>,
    /// When that boot was, by the wall clock as it stood when this was last written.
    pub booted: Timestamp,
    /// Both since the boot.
    pub start_ms: i64,
    pub end_ms: i64,
    /// Why it ended. None while it lasts, and for ever if the bridge died first.
    pub cause: Option<String>,
    pub far_end: Arc<Peer>,
}

impl Connection {
    pub fn is_same(&self, other: &Self) -> bool {
        (&self.boot, self.start_ms) == (&other.boot, other.start_ms)
    }

    /// One of no length yet, in the same boot. Even within one millisecond, a disconnect lies between the two.
    pub fn next(&self, start_ms: i64, cause: Option<String>) -> Self {
        let start_ms = start_ms.max(self.end_ms.saturating_add(1));
        Self { start_ms, end_ms: start_ms, cause, ..self.clone() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct History {
    /// Of each connection that begins from now on.
    pub far_end: Arc<Peer>,
    connections: VecDeque<Connection>,
    /// The last connection is still up.
    connected: bool,
    /// How many of the last connections have changed since they were handed over.
    unsaved: usize,
    last_running_ms: Option<i64>,
    last_tick_ms: Option<i64>,
    thawed_ms: i64,
    /// When a freeze ended, until it is known whether the connection has outlived it.
    unfrozen_ms: Option<i64>,
}

impl History {
    /// Puts what earlier runs left, oldest first, before what this one has seen.
    pub fn restore(&mut self, earlier: Vec<Connection>) {
        let is_new = |old: &Connection| self.connections.front().is_none_or(|first| !first.is_same(old));
        let earlier: Vec<_> = earlier.into_iter().take_while(is_new).collect();
        let room = MAX_CONNECTIONS.saturating_sub(self.connections.len());
        earlier.into_iter().rev().take(room).for_each(|old| self.connections.push_front(old));
    }

    pub fn handle_up(&mut self, now: &Moment) {
        self.heartbeat(now);
        self.begin(now, now.uptime_ms);
    }

    fn begin(&mut self, now: &Moment, start_ms: i64) {
        self.unfrozen_ms = None;
        if self.is_full() {
            self.connections.pop_front();
        }
        let same_boot = self.connections.back().filter(|last| last.boot == now.boot);
        // Even a takeover within one millisecond is a disconnect.
        let start_ms = same_boot.map_or(start_ms, |last| start_ms.max(last.end_ms.saturating_add(1)));
        let (boot, booted, far_end) = (now.boot.clone(), now.booted(), self.far_end.clone());
        self.connections.push_back(Connection {
            boot,
            booted,
            start_ms,
            end_ms: start_ms,
            cause: None,
            far_end,
        });
        (self.connected, self.unsaved) = (true, self.unsaved + 1);
    }

    /// The peer showed `ago_ms` before `now` that it was there.
    pub fn handle_sign_of_life(&mut self, now: &Moment, ago_ms: i64) {
        self.heartbeat(now);
        let heard_ms = now.uptime_ms - ago_ms;
        if !self.connected || heard_ms < self.thawed_ms {
            return;
        }
        // The connection has outlived a freeze, but time when the bridge was not running counts all the same.
        if let Some(unfrozen_ms) = self.unfrozen_ms {
            self.handle_down(now, FROZEN.into());
            self.begin(now, unfrozen_ms);
        }
        if let Some(last) = self.connections.back_mut() {
            last.end_ms = last.end_ms.max(heard_ms);
        }
    }

    /// Call every second, to reveal stalls that are too short for the heartbeat to show.
    pub fn tick(&mut self, now: &Moment) {
        self.heartbeat(now);
        self.last_tick_ms = Some(now.uptime_ms);
    }

    pub fn handle_down(&mut self, now: &Moment, cause: String) {
        self.heartbeat(now);
        if let (true, Some(last)) = (std::mem::take(&mut self.connected), self.connections.back_mut()) {
            last.cause = Some(cause);
        }
    }

    /// Call at least every 5 s.
    pub fn heartbeat(&mut self, now: &Moment) {
        if self
            .last_running_ms
            .replace(now.uptime_ms)
            .is_some_and(|last| now.uptime_ms - last > FROZEN_AFTER_MS)
        {
            (self.thawed_ms, self.unfrozen_ms) = (now.uptime_ms + THAW_MS, Some(now.uptime_ms));
        }
        if self.last_tick_ms.take_if(|last| now.uptime_ms - *last > STALLED_AFTER_MS).is_some() {
            self.thawed_ms = now.uptime_ms + THAW_MS;
        }
        let Some(last) = self.connections.back_mut().filter(|last| last.boot == now.boot) else { return };
        // A clock that is set right after the last disconnect must still date this boot for the next one.
        if self.connected || last.booted.millis_since(now.booted()).abs() > THAW_MS {
            (last.booted, self.unsaved) = (now.booted(), self.unsaved.max(1));
        }
    }

    pub fn is_full(&self) -> bool {
        self.connections.len() >= MAX_CONNECTIONS
    }

    /// The connections that are new or have changed since the last call, oldest first.
    pub fn take_unsaved(&mut self) -> Vec<Connection> {
        let saved = self.connections.len().saturating_sub(std::mem::take(&mut self.unsaved));
        self.connections.iter().skip(saved).cloned().collect()
    }

    pub fn latest_first(&self) -> impl Iterator<Item = &Connection> {
        self.connections.iter().rev()
    }

    pub(super) fn is_connected(&self) -> bool {
        self.connected
    }
}
