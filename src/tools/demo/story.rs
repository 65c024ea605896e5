//! What is done to the plant and when, and how long NESO takes to see it. No I/O and no clock.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::plant::Plant;
use super::signals::{BATTERY_BREAKER, SIGNALS, Signal, Unit};
use super::words::{protocol_name, seconds};
use crate::host::clock::Now;
use crate::tools::rehearse::neso::{Protocol, Quality, Received};

/// Flagging alone takes 4 s, and the steps around it need the rest.
pub const SHORTEST_WITH_CUT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Start,
    Breaker,
    Cut,
    Restore,
}

impl Step {
    /// The cut's limit is N4's: 5 s to detect and 5 s to report.
    pub fn limit(self) -> Duration {
        Duration::from_secs(if self == Self::Breaker { 5 } else { 10 })
    }

    fn cue(self) -> &'static str {
        match self {
            Self::Start => "The bridge starts and interrogates both outstations.",
            Self::Breaker => "The battery closes its breaker and begins to export.",
            Self::Cut => "The wind farm's line is cut: its outstation falls silent.",
            Self::Restore => "The line is mended. The outstation holds a backlog of old readings.",
        }
    }

    fn effect(self) -> &'static str {
        match self {
            Self::Start => "every point Good",
            Self::Breaker => "the breaker closed",
            Self::Cut => "the wind farm Invalid",
            Self::Restore => "the wind farm Good again",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Note {
    pub at: Duration,
    pub text: String,
}

/// What NESO has seen on one protocol.
#[derive(Clone, Debug)]
pub struct View {
    pub protocol: Protocol,
    pub latest: BTreeMap<u32, Received>,
    /// For each step that has been decided: how long its effect took, or None if it did not come in time.
    pub delays: BTreeMap<Step, Option<Duration>>,
    /// The first Good value that the plant did not have, or flag that it gave no cause for.
    pub untrue: Option<String>,
}

impl View {
    pub fn delay(&self, step: Step) -> Option<Duration> {
        self.delays.get(&step).copied().flatten()
    }

    fn shows(&self, step: Step) -> bool {
        SIGNALS.iter().all(|signal| {
            self.latest.get(&signal.address).is_some_and(|latest| match (step, signal.unit) {
                (Step::Start, _) | (Step::Restore, Unit::Wind) => latest.quality == Quality::Good,
                (Step::Breaker, _) if signal.address == BATTERY_BREAKER => latest.value == 1.0,
                (Step::Cut, Unit::Wind) => latest.quality == Quality::Invalid,
                _ => true,
            })
        })
    }

    fn find_untruth(&self, step: Step, signal: &Signal, new: &Received, plant: &Plant) -> Option<String> {
        let is_cut = signal.unit == Unit::Wind && step >= Step::Cut && self.delay(Step::Restore).is_none();
        let problem = match new.quality {
            Quality::Good if is_cut && step == Step::Cut && self.delay(Step::Cut).is_some() => {
                "its outstation was cut off"
            }
            Quality::Good if !plant.had(signal, new.value) => "the plant had no such value in the last 5 s",
            Quality::Invalid | Quality::Suspect if !is_cut && self.delay(Step::Start).is_some() => {
                "its outstation was answering"
            }
            _ => return None,
        };
        Some(format!(
            "{} came as {} and {}, but {problem}",
            signal.declared().name,
            signal.show(new.value),
            new.quality
        ))
    }
}

pub struct Story {
    pub duration: Duration,
    pub views: [View; 2],
    pub notes: Vec<Note>,
    started: Instant,
    step: Step,
    step_began: Instant,
    /// When the step was decided on both protocols.
    step_ended: Option<Instant>,
}

impl Story {
    pub fn new(now: Now, duration: Duration) -> Self {
        let view =
            |protocol| View { protocol, latest: BTreeMap::new(), delays: BTreeMap::new(), untrue: None };
        Self {
            duration,
            views: [Protocol::Mqtt, Protocol::Iec104].map(view),
            notes: vec![Note { at: Duration::ZERO, text: Step::Start.cue().into() }],
            started: now.instant,
            step: Step::Start,
            step_began: now.instant,
            step_ended: None,
        }
    }

    pub fn elapsed(&self, now: Now) -> Duration {
        now.instant - self.started
    }

    pub fn has_cut(&self) -> bool {
        self.duration >= SHORTEST_WITH_CUT
    }

    /// A slow machine gets the time that the story needs, even past the duration.
    pub fn is_over(&self, now: Now) -> bool {
        self.step_ended.is_some() && self.next_step().is_none() && self.elapsed(now) >= self.duration
    }

    pub fn note(&mut self, now: Now, text: String) {
        const MAX_NOTES: usize = 100;
        if self.notes.len() < MAX_NOTES {
            self.notes.push(Note { at: self.elapsed(now), text });
        }
    }

    pub fn handle_value(&mut self, now: Now, protocol: Protocol, new: Received, plant: &Plant) {
        let Some(signal) = Signal::at(new.address) else { return };
        let Some(view) = self.views.iter_mut().find(|view| view.protocol == protocol) else { return };
        view.untrue = view.untrue.take().or_else(|| view.find_untruth(self.step, signal, &new, plant));
        view.latest.insert(new.address, new);
        let delay = now.instant - self.step_began;
        if view.shows(self.step) && delay <= self.step.limit() {
            view.delays.entry(self.step).or_insert(Some(delay));
        }
        self.end_step_if_decided(now);
    }

    /// Gives up on an effect that is overdue, and acts on the plant when the next step is due.
    pub fn advance(&mut self, now: Now, plant: &mut Plant) {
        if now.instant - self.step_began > self.step.limit() {
            for view in &mut self.views {
                view.delays.entry(self.step).or_insert(None);
            }
            self.end_step_if_decided(now);
        }
        // Long enough to read what happened.
        let pause = (self.duration / 12).min(Duration::from_secs(4));
        let is_due = self.step_ended.is_some_and(|ended| now.instant >= ended + pause);
        let Some(step) = self.next_step().filter(|_| is_due) else { return };
        match step {
            Step::Start => {}
            Step::Breaker => plant.close_battery_breaker(now),
            Step::Cut | Step::Restore => plant.set_wind_cut_off(step == Step::Cut),
        }
        (self.step, self.step_began, self.step_ended) = (step, now.instant, None);
        self.note(now, step.cue().into());
    }

    /// A step that failed ends the story, since the next would prove nothing.
    fn next_step(&self) -> Option<Step> {
        match self.step {
            _ if self.views.iter().any(|view| view.delay(self.step).is_none()) => None,
            Step::Start => Some(Step::Breaker),
            Step::Breaker => self.has_cut().then_some(Step::Cut),
            Step::Cut => Some(Step::Restore),
            Step::Restore => None,
        }
    }

    fn end_step_if_decided(&mut self, now: Now) {
        let step = self.step;
        if self.step_ended.is_some() || !self.views.iter().all(|view| view.delays.contains_key(&step)) {
            return;
        }
        self.step_ended = Some(now.instant);
        let [mqtt, iec104] = self.views.each_ref().map(|view| {
            let delay = view.delay(step).map_or_else(|| "NOT in time".into(), seconds);
            format!("{} {delay}", protocol_name(view.protocol))
        });
        self.note(now, format!("  NESO sees {}: {mqtt}, {iec104}.", step.effect()));
    }
}

#[cfg(test)]
mod tests;
