//! The disconnects of one rehearsal, and S1 to S3. Running sums keep it exact however many there are.

use std::time::Instant;

use super::neso::Breach;
use crate::host::clock::{Now, millis};
use crate::record::stability::{DISCONNECTS_ALLOWED, Disconnect, LONGEST_ALLOWED_MS, TOTAL_ALLOWED_MS, utc};

const MAX_LISTED: usize = 100;

#[derive(Clone, Copy, Default)]
pub struct Used {
    pub disconnects: usize,
    pub longest_ms: i64,
    pub total_ms: i64,
}

struct Open {
    since: Now,
    cause: String,
    is_ours: bool,
}

#[derive(Default)]
pub struct Gaps {
    open: Option<Open>,
    closed: Used,
    listed: Vec<Disconnect>,
    /// Of S1, S2 and S3.
    pub breaches: [Option<Breach>; 3],
}

impl Gaps {
    /// A disconnect starts at the last sign of life (D16).
    pub fn open(&mut self, since: Now, cause: &str) {
        self.open.get_or_insert_with(|| Open { since, cause: cause.into(), is_ours: false });
    }

    /// Our own drop counts only if the gateway stays away, after `back`, for longer than S1 allows.
    pub fn open_on_purpose(&mut self, back: Now) {
        let cause = "the gateway did not come back after the planned drop".into();
        self.open = Some(Open { since: back, cause, is_ours: true });
    }

    pub fn close(&mut self, now: Now) {
        self.advance(now);
        self.closed = self.used(now);
        let gap = self.current(now).filter(|_| self.listed.len() < MAX_LISTED);
        self.listed.extend(gap.map(|gap| Disconnect { end: Some(now.wall), ..gap }));
        self.open = None;
    }

    pub fn advance(&mut self, now: Now) {
        let Some(Disconnect { start, cause, .. }) = self.current(now) else { return };
        let used = self.used(now);
        let rules = [
            (used.longest_ms > LONGEST_ALLOWED_MS, "lasted over 60 s"),
            (used.total_ms > TOTAL_ALLOWED_MS, "brought the total to 300 s"),
            (used.disconnects > DISCONNECTS_ALLOWED, "was the 24th"),
        ];
        for (breach, (is_broken, what)) in self.breaches.iter_mut().zip(rules) {
            if is_broken && breach.is_none() {
                let problem = format!("the disconnect from {} UTC {what}: {cause}", utc::time(start));
                *breach = Some(Breach { at: now.wall, problem, message: None });
            }
        }
    }

    fn current(&self, now: Now) -> Option<Disconnect> {
        let Open { since, cause, is_ours } = self.open.as_ref()?;
        let length_ms = millis(now.instant.saturating_duration_since(since.instant));
        (!is_ours || length_ms > LONGEST_ALLOWED_MS).then(|| Disconnect {
            start: since.wall,
            end: None,
            length_ms,
            cause: cause.clone(),
        })
    }

    /// Whether a disconnect that began by `end` is open, and may yet end within S1.
    pub fn is_undecided(&self, now: Now, end: Instant) -> bool {
        self.open.as_ref().is_some_and(|open| open.since.instant <= end)
            && self.current(now).is_none_or(|gap| gap.length_ms <= LONGEST_ALLOWED_MS)
    }

    pub fn used(&self, now: Now) -> Used {
        self.current(now).map_or(self.closed, |gap| Used {
            disconnects: self.closed.disconnects + 1,
            longest_ms: self.closed.longest_ms.max(gap.length_ms),
            total_ms: self.closed.total_ms + gap.length_ms,
        })
    }

    /// The first `MAX_LISTED`.
    pub fn list(&self, now: Now) -> Vec<Disconnect> {
        self.listed.iter().cloned().chain(self.current(now)).take(MAX_LISTED).collect()
    }
}
