//! How often one analogue comes (N1). The sums outlast connections, so reconnecting hides nothing.

use std::time::Duration;

const SLOWEST: Duration = Duration::from_millis(1100);
const FASTEST: Duration = Duration::from_millis(900);
/// N1 lets a value be this late, so a network may hold back, and then bunch, this much.
const MAX_DRIFT: Duration = Duration::from_secs(5);
const FEWEST_INTERVALS: u32 = 3;
/// What a busy host may add to, or take from, the sum of a short run's intervals.
pub const JITTER: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Default)]
struct Intervals {
    count: u32,
    total: Duration,
}

impl Intervals {
    fn and(self, interval: Duration) -> Self {
        Self { count: self.count.saturating_add(1), total: self.total + interval }
    }

    fn without(self, interval: Duration) -> Self {
        Self { count: self.count.saturating_sub(1), total: self.total.saturating_sub(interval) }
    }

    fn lag(self) -> Duration {
        self.total.saturating_sub(SLOWEST * self.count)
    }

    fn lead(self) -> Duration {
        (FASTEST * self.count).saturating_sub(self.total)
    }

    fn mean(self) -> Duration {
        self.total / self.count.max(1)
    }
}

#[derive(Default)]
pub struct Pace {
    all: Intervals,
    longest: Duration,
    shortest: Option<Duration>,
    /// The spells since the analogue was last on time, so that good hours cannot hide a bad minute.
    slow: Intervals,
    fast: Intervals,
}

impl Pace {
    /// An error is the mean interval of a spell that has drifted too far.
    pub fn count(&mut self, interval: Duration) -> Result<(), Duration> {
        self.all = self.all.and(interval);
        self.longest = self.longest.max(interval);
        self.shortest = Some(self.shortest.map_or(interval, |shortest| shortest.min(interval)));
        self.slow = Some(self.slow.and(interval)).filter(|slow| !slow.lag().is_zero()).unwrap_or_default();
        self.fast = Some(self.fast.and(interval)).filter(|fast| !fast.lead().is_zero()).unwrap_or_default();
        if self.slow.lag() > MAX_DRIFT {
            Err(self.slow.mean())
        } else if self.fast.lead() > MAX_DRIFT {
            Err(self.fast.mean())
        } else {
            Ok(())
        }
    }

    /// Judges the mean of every interval but the worst, if there are enough. An error is the mean.
    pub fn overall(&self, slack: Duration) -> Option<Result<(), Duration>> {
        let drift = self.all.without(self.longest).lag().max(self.all.without(self.shortest?).lead());
        let verdict = if drift > slack { Err(self.all.mean()) } else { Ok(()) };
        (self.all.count >= FEWEST_INTERVALS).then_some(verdict)
    }
}
