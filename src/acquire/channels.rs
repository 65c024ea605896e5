//! Which of a device's channels is in use, and when to change to the other.

use std::time::{Duration, Instant};

/// Soon enough for the other channel's interrogation to end before the points are flagged.
const CHANGE_AFTER: Duration = Duration::from_secs(2);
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
    /// A polled station may be silent only because it has not been asked.
    is_polled: bool,
    left_unanswered: bool,
    heard: Instant,
    changed: Instant,
    looked: Instant,
}

impl Channels {
    pub fn new(now: Instant, has_backup: bool, is_polled: bool) -> Self {
        Self {
            live: 0,
            epoch: 0,
            standby_answers: None,
            faults: [None, None],
            has_backup,
            is_polled,
            left_unanswered: false,
            heard: now,
            changed: now,
            looked: now,
        }
    }

    pub fn handle_answer(&mut self, now: Instant) {
        (self.heard, self.left_unanswered) = (now, false);
    }

    pub fn handle_silence(&mut self) {
        self.left_unanswered = true;
    }

    pub fn fault(&self) -> Option<&str> {
        self.faults.get(self.live)?.as_deref()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.has_backup.then(|| (self.heard + CHANGE_AFTER).max(self.looked + WATCH))
    }

    /// `failed` says that a station has just failed. True if the channel changes.
    pub fn handle_timeout(&mut self, now: Instant, failed: bool) -> bool {
        self.looked = now;
        let is_silent = self.left_unanswered || !self.is_polled || self.fault().is_some();
        let gives_up = (is_silent && now - self.heard >= CHANGE_AFTER) || failed;
        let changes = self.has_backup && gives_up && now - self.changed >= CHANGE_AFTER;
        if changes {
            (self.live, self.changed, self.standby_answers) = (1 - self.live, now, None);
            self.handle_answer(now);
        }
        // A link that has only just taken over is left to finish starting.
        self.epoch += u64::from(changes || (failed && !self.has_backup));
        changes
    }
}
