//! Time as logic sees it: handed in by the caller, so that a test can run days in seconds.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use rustix::time::{ClockId, clock_gettime};

/// A wall-clock time in POSIX milliseconds. It labels values and never times anything (D10).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub i64);

impl Timestamp {
    /// Negative when `earlier` is in fact later.
    pub fn millis_since(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// A duration in whole milliseconds, for comparing with differences of timestamps.
pub fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;
    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(millis(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;
    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(millis(duration)))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match jiff::Timestamp::from_millisecond(self.0) {
            Ok(time) => write!(f, "{time:.3}"),
            Err(_) => write!(f, "{} ms from 1970", self.0),
        }
    }
}

/// In JSON a time is RFC 3339 text, in UTC with milliseconds.
impl serde::Serialize for Timestamp {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Timestamp {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let time = String::deserialize(deserializer)?.parse::<jiff::Timestamp>();
        time.map(|time| Self(time.as_millisecond())).map_err(serde::de::Error::custom)
    }
}

/// One moment on both clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    pub instant: Instant,
    pub wall: Timestamp,
}

impl Now {
    /// Reads the real clocks. Only drivers call this.
    pub fn read() -> Self {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { instant: instant(), wall: Timestamp(millis(since_1970)) }
    }

    /// What the wall clock, as it runs now, read at an earlier `instant`.
    pub fn wall_at(self, instant: Instant) -> Timestamp {
        self.wall - self.instant.saturating_duration_since(instant)
    }

    /// The start of a virtual clock: 2026-01-15 12:00:00 UTC.
    pub fn virtual_start() -> Self {
        Self { instant: Instant::now(), wall: Timestamp(1_768_478_400_000) }
    }
}

impl Add<Duration> for Now {
    type Output = Self;
    fn add(self, duration: Duration) -> Self {
        Self { instant: self.instant + duration, wall: self.wall + duration }
    }
}

impl Sub<Duration> for Now {
    type Output = Self;
    fn sub(self, duration: Duration) -> Self {
        Self {
            instant: self.instant.checked_sub(duration).unwrap_or(self.instant),
            wall: self.wall - duration,
        }
    }
}

impl AddAssign<Duration> for Now {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

/// The time since the host booted, with any that it has spent suspended.
pub fn uptime() -> Duration {
    clock_gettime(ClockId::Boottime).try_into().unwrap_or_default()
}

/// The clock of every deadline (D10). `Instant::now` stops while the host is suspended, so by that clock a value
/// from before would still be fresh.
pub fn instant() -> Instant {
    // Read in this order, so that this clock is never behind the timer's.
    static ORIGIN: LazyLock<(Duration, Instant)> = LazyLock::new(|| (uptime(), Instant::now()));
    let (uptime_then, then) = *ORIGIN;
    then + uptime().saturating_sub(uptime_then)
}

/// A deadline on the clock of tokio's timer, which is behind by all the time that the host has spent suspended.
pub fn on_timer(deadline: Instant) -> tokio::time::Instant {
    let lead = instant().saturating_duration_since(Instant::now());
    deadline.checked_sub(lead).unwrap_or(deadline).into()
}

/// The first of several optional deadlines.
pub fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}

/// Sleeps until a state machine's deadline, or for ever if it has none.
pub async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(on_timer(deadline)).await,
        None => std::future::pending().await,
    }
}
