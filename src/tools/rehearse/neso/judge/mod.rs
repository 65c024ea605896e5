//! Keeps what was received, and judges the rules that hold on either protocol.

mod backlog;
mod ledger;
mod link;
mod pace;
#[cfg(test)]
mod tests;
mod track;
mod traffic;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub use ledger::Event;

pub(super) use ledger::{Ledger, Seen};
use link::Link;
use track::Track;
use traffic::{Routine, Traffic};

use super::{Breach, Outcome, Point, Protocol, Received, Rule};
use crate::host::clock::Now;

/// How often silence is looked for.
const SWEEP: Duration = Duration::from_secs(1);
/// How far a timestamp may be ahead of our clock, since no two clocks agree.
pub(super) const MAX_AHEAD_MS: i64 = 1000;

pub struct Judge {
    protocol: Protocol,
    pub(super) ledger: Ledger,
    tracks: BTreeMap<u32, Track>,
    analogues: usize,
    traffic: Traffic,
    link: Option<Link>,
    down_since: Option<Instant>,
    excused_until: Option<Instant>,
    disconnects: u64,
    values: u64,
}

impl Judge {
    pub(super) fn new(protocol: Protocol, points: Vec<Point>) -> Self {
        let mut judge = Self {
            protocol,
            ledger: Ledger::default(),
            tracks: BTreeMap::new(),
            analogues: 0,
            traffic: Traffic::default(),
            link: None,
            down_since: None,
            excused_until: None,
            disconnects: 0,
            values: 0,
        };
        judge.set_points(points);
        judge
    }

    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// A failure by silence shows at once, but is withdrawn if the connection turns out to have been dead.
    pub fn outcome(&self, rule: Rule) -> &Outcome {
        self.ledger.outcome(rule)
    }

    /// Every rule of the protocol, in order.
    pub fn outcomes(&self) -> impl Iterator<Item = (Rule, &Outcome)> {
        self.protocol.rules().iter().map(|&rule| (rule, self.outcome(rule)))
    }

    pub fn breaches(&self) -> impl Iterator<Item = (Rule, &Breach)> {
        self.outcomes().filter_map(|(rule, outcome)| match outcome {
            Outcome::Failed(breach) => Some((rule, breach)),
            Outcome::Passed | Outcome::NotExercised => None,
        })
    }

    /// Every declared point in order of address, with its latest value.
    pub fn points(&self) -> impl Iterator<Item = (&Point, Option<&Received>)> {
        self.tracks.values().map(|track| (&track.point, track.latest.as_ref()))
    }

    pub fn point(&self, address: u32) -> Option<&Point> {
        self.tracks.get(&address).map(|track| &track.point)
    }

    pub fn latest(&self, address: u32) -> Option<&Received> {
        self.tracks.get(&address)?.latest.as_ref()
    }

    pub fn is_connected(&self) -> bool {
        self.link.is_some()
    }

    pub fn disconnects(&self) -> u64 {
        self.disconnects
    }

    pub fn values_received(&self) -> u64 {
        self.values
    }

    /// Collecting events is optional: the oldest values make way, and are counted in [`Self::events_lost`].
    pub fn poll_event(&mut self) -> Option<Event> {
        self.ledger.poll_event()
    }

    pub fn events_lost(&self) -> u64 {
        self.ledger.events_lost
    }

    /// Judges no rate, age or deadline before `until`. For what is not the gateway's fault: a stalled network, a
    /// stepped clock, or a stand-in that was itself held up. Allow time for delayed messages to drain.
    pub fn excuse_delays(&mut self, until: Instant) {
        self.excused_until = self.excused_until.max(Some(until));
        self.ledger.withdraw_silences();
        if let Some(link) = &mut self.link {
            link.judged_from = link.judged_from.max(until);
        }
        self.start_runs(Track::excuse);
    }

    /// Judges each analogue's mean interval over the whole run, which shows smaller errors than a spell does.
    pub fn conclude(&mut self, now: Now) {
        self.tracks.values().for_each(|track| track.conclude(&mut self.ledger, now));
    }

    /// Takes a new version of the CSV. Outcomes stand, as do the values of the points that remain.
    pub fn declare(&mut self, now: Now, points: Vec<Point>) {
        self.set_points(points);
        self.excuse_delays(now.instant);
    }

    fn set_points(&mut self, points: Vec<Point>) {
        let track = |point: Point| {
            let latest = self.latest(point.address).copied();
            (point.address, Track::new(point, latest))
        };
        self.tracks = points.into_iter().map(track).collect();
        self.analogues = self.tracks.values().filter(|track| track.is_analogue()).count();
    }

    fn start_runs(&mut self, start: fn(&mut Track)) {
        self.traffic = Traffic::default();
        self.tracks.values_mut().for_each(start);
    }

    pub(super) fn is_excused(&self, now: Now) -> bool {
        self.excused_until.is_some_and(|until| now.instant < until)
    }

    /// Whether more than `limit` has passed since `since`, and since any excused delay.
    pub(super) fn is_overdue(&self, now: Now, since: Instant, limit: Duration) -> bool {
        now.instant - self.excused_until.map_or(since, |until| until.max(since)) > limit
    }

    pub(super) fn connected(&mut self, now: Now) {
        self.link = Some(Link {
            since: now,
            outage: self.down_since.map(|since| now.instant - since),
            judged_from: self.excused_until.map_or(now.instant, |until| until.max(now.instant)),
            last_heard: now,
            next_sweep: now.instant + SWEEP,
            plant_may_be_late: false,
        });
        self.start_runs(Track::connected);
        self.ledger.emit(Event::Connected(now));
    }

    pub(super) fn disconnected(&mut self, now: Now, cause: &str) {
        let Some(link) = self.link.take() else { return self.not_connected(cause) };
        self.ledger.withdraw_silences();
        self.tracks.values_mut().for_each(|track| track.disconnected(&link));
        self.down_since = Some(link.last_heard.instant);
        self.disconnects += 1;
        self.ledger.emit(Event::Disconnected { at: now, last_heard: link.last_heard, cause: cause.into() });
    }

    pub(super) fn not_connected(&mut self, cause: &str) {
        self.ledger.emit(Event::NotConnected { cause: cause.into() });
    }

    /// The connection is alive, so any silence on it was the gateway's.
    pub(super) fn heard(&mut self, now: Now) {
        if let Some(link) = &mut self.link {
            link.last_heard = now;
            self.ledger.confirm_silences();
        }
    }

    /// Takes the values of one message, which had room for `capacity`.
    pub(super) fn receive(&mut self, seen: Seen<'_>, values: &[Received], capacity: usize) {
        let is_judged = !self.is_excused(seen.now);
        let Some(link) = &mut self.link else { return };
        if values.iter().any(|value| link.is_from_outage(seen.now, value)) {
            link.plant_may_be_late = self.tracks.values().any(Track::may_be_late);
        }
        let (mut updates, mut quality_changed) = (0, false);
        for new in values {
            let Some(track) = self.tracks.get_mut(&new.address) else { continue };
            if track.is_analogue() && !new.integrity {
                updates += 1;
                quality_changed |= track.latest.is_some_and(|old| old.quality != new.quality);
            }
            if is_judged {
                track.judge(&mut self.ledger, seen, link, new);
            }
            track.keep(new);
            self.values += 1;
            self.ledger.emit(Event::Value(*new));
        }
        if is_judged && updates > 0 && !quality_changed {
            self.traffic.count(&mut self.ledger, seen, Routine { values: updates, capacity }, self.analogues);
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.link.as_ref().map(|link| link.next_sweep)
    }

    /// Looks for silence if it is time to, and says whether it was.
    pub(super) fn sweep(&mut self, now: Now) -> bool {
        let Some(link) = self.link.as_mut().filter(|link| now.instant >= link.next_sweep) else {
            return false;
        };
        link.next_sweep = now.instant + SWEEP;
        for track in self.tracks.values() {
            track.judge_silence(&mut self.ledger, now, link);
        }
        true
    }
}
