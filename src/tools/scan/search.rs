//! The whole scan: IEC 104 if it may be, then the sweep, with a visit to each link that answers.

use std::collections::{HashSet, VecDeque};
use std::time::{Duration, Instant};

use super::plan::{self, Manner, Probe};
use super::sweep::{Sign, Sweep};
use super::visit::Visit;
use super::{Found, Options, Speed, Target};

/// Visits in one scan, however many addresses seem to answer.
const MAX_VISITS: usize = 1024;

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub links: Vec<Found>,
    /// Where the first link answered too. Every other parity is tried, and one other baud.
    pub other_speeds: Vec<Speed>,
    /// Where octets came that made no frame.
    pub noisy: Vec<Speed>,
    pub echoes: bool,
    /// A station made requests of its own, though only an unbalanced line was wanted.
    pub seems_balanced: bool,
    /// The scan stopped, so as not to disturb it.
    pub other_master: Option<Speed>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Probing(Target),
    /// No target means IEC 104.
    Interrogating(Option<Target>),
    Guessing {
        common_address: u16,
    },
    Comparing(Speed),
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub activity: Activity,
    /// For this activity, if nothing answers. None when only the station knows.
    pub left: Option<Duration>,
}

/// Before each `poll_transmit`, put the port at `speed`.
#[derive(Debug)]
pub struct Scan {
    options: Options,
    sweep: Sweep,
    /// Tries the first link at other speeds.
    comparison: Option<Sweep>,
    visit: Option<Visit>,
    /// Each with whether a frame confirms it.
    waiting: VecDeque<(Target, bool)>,
    is_confirmed: bool,
    visited: Vec<Target>,
    /// The link addresses under which balanced stations have made requests.
    speakers: HashSet<u16>,
    has_looked_behind: bool,
    outcome: Outcome,
}

impl Scan {
    pub fn new(now: Instant, options: Options) -> Self {
        let probes = if options.iec101 { plan::probes(&options) } else { Vec::new() };
        Self {
            sweep: Sweep::new(probes, options.reply_timeout),
            comparison: None,
            visit: options.iec104.then(|| Visit::new(now, None, &options)),
            waiting: VecDeque::new(),
            is_confirmed: true,
            visited: Vec::new(),
            speakers: HashSet::new(),
            has_looked_behind: false,
            outcome: Outcome::default(),
            options,
        }
    }

    fn sweep(&self) -> &Sweep {
        self.comparison.as_ref().unwrap_or(&self.sweep)
    }

    fn sweep_mut(&mut self) -> &mut Sweep {
        self.comparison.as_mut().unwrap_or(&mut self.sweep)
    }

    /// None once the scan is over.
    pub fn speed(&self) -> Option<Speed> {
        match &self.visit {
            Some(visit) => Some(visit.target.map_or(Speed::USUAL, |target| target.speed)),
            None => self.sweep().target().map(|target| target.speed),
        }
    }

    /// The port cannot be put at `speed`.
    pub fn skip_speed(&mut self, speed: Speed) {
        self.sweep_mut().retain(|probe| probe.target.speed != speed);
        self.visit = None;
        self.comparison.take_if(|sweep| sweep.target().is_none());
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.visit.as_ref().map_or_else(|| self.sweep().deadline(), Visit::deadline)
    }

    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>) {
        match &mut self.visit {
            Some(visit) => visit.poll_transmit(now, out),
            None => self.sweep_mut().poll_transmit(now, out),
        }
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        match &mut self.visit {
            Some(visit) => visit.handle_bytes(now, bytes),
            None => self.sweep_mut().handle_bytes(now, bytes),
        }
        self.handle_timeout(now);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if let Some(visit) = &mut self.visit {
            visit.handle_timeout(now);
            self.outcome.seems_balanced |= visit.spoke_unasked && self.options.balanced == Some(false);
            let may_be_balanced = self.options.balanced.is_none();
            if let (Some(mut target), Some(other)) = (visit.target, visit.other_address)
                && target.dialect.master_address.replace(other).is_none()
            {
                *visit = Visit::new(now, Some(target), &self.options);
            } else if let Some(visit) =
                self.visit.take_if(|visit| visit.is_over || visit.spoke_unasked && may_be_balanced)
            {
                self.conclude(&visit);
            }
        } else if let Some(comparison) = &mut self.comparison {
            for sign in comparison.handle_timeout(now) {
                if let Sign::Station(Target { speed, .. })
                | Sign::Speaker(Target { speed, .. })
                | Sign::Perhaps(Target { speed, .. }) = sign
                    && !self.outcome.other_speeds.contains(&speed)
                {
                    self.outcome.other_speeds.push(speed);
                }
            }
            self.comparison.take_if(|sweep| sweep.target().is_none());
        } else {
            self.sweep.handle_timeout(now).into_iter().for_each(|sign| self.follow(sign));
        }
        let is_free = self.visit.is_none() && self.comparison.is_none() && self.visited.len() < MAX_VISITS;
        if let Some((target, is_confirmed)) = self.waiting.pop_front_if(|_| is_free) {
            self.visited.push(target);
            (self.visit, self.is_confirmed) =
                (Some(Visit::new(now, Some(target), &self.options)), is_confirmed);
        }
    }

    fn follow(&mut self, sign: Sign) {
        match sign {
            Sign::Station(target) => self.enqueue(target, true),
            Sign::Speaker(target) => {
                self.speakers.insert(target.address);
                self.enqueue(target, true);
            }
            Sign::Perhaps(target) => self.enqueue(target, false),
            Sign::OtherMaster(speed) => {
                self.outcome.other_master = Some(speed);
                self.stop();
            }
        }
    }

    fn enqueue(&mut self, heard: Target, is_confirmed: bool) {
        self.outcome.seems_balanced |= heard.balanced && self.options.balanced == Some(false);
        // A late answer does not show which kind of request it is to, so the other kind is tried if this fails.
        for target in [heard, Target { balanced: !heard.balanced, ..heard }] {
            // One that has failed gets a second chance.
            let is_new = self.visited.iter().filter(|&&visited| visited == target).count() < 2
                && !self.waiting.iter().any(|&(waiting, _)| waiting == target)
                && !self
                    .outcome
                    .links
                    .iter()
                    .any(|link| is_same_link(link, target) && !link.stations.is_empty());
            if is_new && self.options.allows(target) && self.outcome.other_master.is_none() {
                self.waiting.push_back((target, is_confirmed));
            }
        }
    }

    fn stop(&mut self) {
        self.sweep.retain(|_| false);
        self.waiting.clear();
    }

    fn conclude(&mut self, visit: &Visit) {
        let found = visit.found();
        let has_stations = !found.stations.is_empty();
        let speaker =
            visit.target.filter(|target| target.balanced && self.speakers.contains(&target.address));
        if let Some(speaker) = speaker.filter(|_| !visit.came_up && !self.has_looked_behind) {
            self.has_looked_behind = true;
            self.sweep.put_first(plan::behind(&self.options, speaker));
        }
        if !visit.is_over || !visit.came_up || !(has_stations || self.is_confirmed) {
            return;
        }
        let Some(target) = visit.target else {
            self.outcome.links.push(found);
            return self.stop();
        };
        if has_stations {
            self.waiting
                .retain(|(waiting, _)| (waiting.size, waiting.address) != (target.size, target.address));
            self.outcome.links.retain(|link| !is_same_link(link, target));
        }
        if !self.outcome.links.iter().any(|link| is_same_link(link, target)) {
            self.outcome.links.push(found);
        }
        if self.options.all && !(target.balanced && has_stations) {
            // Stations that share a line share its settings.
            self.sweep.retain(|&Probe { target: other, manner }| {
                let is_neighbour = (other.size, other.balanced) == (target.size, false) && other != target;
                other.speed == target.speed && (is_neighbour || manner == Manner::Listen)
            });
        } else if has_stations {
            self.stop();
        } else {
            self.sweep.retain(|_| false);
        }
        if has_stations && self.outcome.links.len() == 1 {
            self.compare_speeds(target);
        }
    }

    fn compare_speeds(&mut self, target: Target) {
        let Options { bauds, parities, reply_timeout, .. } = &self.options;
        let other_baud = bauds.iter().find(|&&baud| baud != target.speed.baud);
        let probes: Vec<_> = (parities.iter().map(|&parity| Speed { parity, ..target.speed }))
            .chain(other_baud.map(|&baud| Speed { baud, ..target.speed }))
            .filter(|&speed| speed != target.speed)
            .map(|speed| Probe { target: Target { speed, ..target }, manner: Manner::Careful })
            .collect();
        self.comparison = (!probes.is_empty()).then(|| Sweep::new(probes, *reply_timeout));
    }

    pub fn progress(&self) -> Option<Progress> {
        let (activity, left) = match &self.visit {
            Some(visit) => match visit.guessing() {
                Some((common_address, left)) => (Activity::Guessing { common_address }, Some(left)),
                None => (Activity::Interrogating(visit.target), None),
            },
            None if self.comparison.is_some() => (Activity::Comparing(self.speed()?), None),
            None => (Activity::Probing(self.sweep.target()?), Some(self.sweep.time_left())),
        };
        Some(Progress { activity, left })
    }

    /// All that is known so far.
    pub fn outcome(&self) -> Outcome {
        let mut outcome = self.outcome.clone();
        if let Some(visit) = self.visit.as_ref().filter(|visit| visit.came_up && self.is_confirmed) {
            outcome.links.retain(|link| !visit.target.is_some_and(|target| is_same_link(link, target)));
            outcome.links.push(visit.found());
        }
        Outcome { noisy: self.sweep.noisy.clone(), echoes: self.sweep.echoed, ..outcome }
    }
}

fn is_same_link(link: &Found, target: Target) -> bool {
    link.target.is_some_and(|found| (found.size, found.address) == (target.size, target.address))
}
