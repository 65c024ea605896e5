//! Which of a device's channels is in use, and when to change to the other.

use std::time::{Duration, Instant};

/// Soon enough for the other channel's interrogation to end before the points are flagged.
const CHANGE_AFTER: Duration = Duration::from_secs(2);
/// A channel that answers, but gets no link up for a failed station, is left after this long.
const START_WITHIN: Duration = Duration::from_secs(5);
/// Data on standby, after this long with none on the channel in use, shows that the station has changed over alone.
const STRAYED_AFTER: Duration = Duration::from_secs(1);
/// How often the other line looks, while the channel in use is slow to answer.
const WATCH: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub(super) struct Channels {
    /// 0 for the main channel and 1 for the backup.
    pub live: usize,
    /// Rises whenever the links must start again. Each line acts when it sees a new one.
    pub epoch: u64,
    /// Whether the channel not in use answered when it was last asked.
    pub standby_answers: Option<bool>,
    /// Why each channel's port is closed.
    pub faults: [Option<String>; 2],
    has_backup: bool,
    /// On a serial line a station may be silent only because it has not been asked, or its frame is long.
    is_serial: bool,
    left_unanswered: bool,
    /// Whether each channel has a STARTDT that is unanswered, and so may still be on its way.
    starting: [bool; 2],
    /// When the channel in use was last started, and how long it takes to answer. For IEC 104 only.
    started: Instant,
    round_trip: Duration,
    last_data: Instant,
    /// Since when its data has come only on standby.
    strayed: Option<Instant>,
    heard: Instant,
    changed: Instant,
    looked: Instant,
}

impl Channels {
    pub fn new(now: Instant, has_backup: bool, is_serial: bool) -> Self {
        Self {
            live: 0,
            epoch: 0,
            standby_answers: None,
            faults: [None, None],
            has_backup,
            is_serial,
            left_unanswered: false,
            starting: [false; 2],
            started: now,
            round_trip: Duration::ZERO,
            last_data: now,
            strayed: None,
            heard: now,
            changed: now,
            looked: now,
        }
    }

    pub fn handle_answer(&mut self, now: Instant) {
        (self.heard, self.left_unanswered) = (now, false);
    }

    pub fn handle_data(&mut self, now: Instant) {
        (self.last_data, self.strayed) = (now, None);
    }

    /// True if the channel in use may have missed it. If that goes on, a reset of the link calls the station back.
    pub fn handle_data_on_standby(&mut self, now: Instant) -> bool {
        if now - self.last_data.max(self.changed) < STRAYED_AFTER {
            return false;
        }
        if now - *self.strayed.get_or_insert(now) >= STRAYED_AFTER {
            (self.epoch, self.strayed) = (self.epoch + 1, Some(now));
        }
        true
    }

    pub fn handle_silence(&mut self) {
        self.left_unanswered = true;
    }

    /// The port of `channel` is open, and its link is being started if it is in use.
    pub fn handle_start(&mut self, now: Instant, channel: usize) {
        if channel == self.live && !self.is_serial {
            self.set_starting(channel, true);
            self.started = now;
        }
    }

    pub fn handle_link_up(&mut self, now: Instant) {
        self.set_starting(self.live, false);
        self.handle_round_trip(now - self.started);
        self.handle_answer(now);
    }

    pub fn handle_round_trip(&mut self, took: Duration) {
        if !self.is_serial {
            self.round_trip = took.min(CHANGE_AFTER);
        }
    }

    /// A quiet link is tested after a second, and a distant station's answer must have time to come.
    fn patience(&self) -> Duration {
        CHANGE_AFTER.max(CHANGE_AFTER / 2 + self.round_trip * 5 / 4)
    }

    /// A server sends events only where it was started last. True if ours must therefore be started again.
    pub fn handle_standby_answer(&mut self, now: Instant) -> bool {
        let had_stray_start = self.set_starting(1 - self.live, false);
        if had_stray_start {
            // The silence that follows is of our own making, and the new connection takes a round trip more.
            (self.epoch, self.changed, self.heard) = (self.epoch + 1, now, now + self.round_trip);
        }
        had_stray_start
    }

    /// Gives what it was before.
    fn set_starting(&mut self, channel: usize, starting: bool) -> bool {
        self.starting.get_mut(channel).is_some_and(|slot| std::mem::replace(slot, starting))
    }

    pub fn fault(&self) -> Option<&str> {
        self.faults.get(self.live)?.as_deref()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.has_backup.then(|| (self.heard + self.patience()).max(self.looked + WATCH))
    }

    /// `failed` says that a station has just failed, and `is_down` that one has had no link since it did.
    /// True if the channel changes.
    pub fn handle_timeout(&mut self, now: Instant, failed: bool, is_down: bool) -> bool {
        self.looked = now;
        let is_silent = self.left_unanswered || !self.is_serial || self.fault().is_some();
        let is_stuck = is_down && now - self.changed >= START_WITHIN;
        let gives_up = (is_silent && now - self.heard >= self.patience()) || failed || is_stuck;
        let changes = self.has_backup && gives_up && now - self.changed >= CHANGE_AFTER;
        if changes {
            (self.live, self.changed, self.standby_answers) = (1 - self.live, now, Some(false));
            self.handle_answer(now);
        }
        // A link that has only just taken over is left to finish starting.
        self.epoch += u64::from(changes || (failed && !self.has_backup));
        changes
    }
}
