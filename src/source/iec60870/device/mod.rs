//! The far end of one link, which may carry several common addresses.

mod standby;

use std::time::{Duration, Instant};

use tracing::{debug, warn};

use super::channels::Channels;
use super::problem::Problem;
use super::repeats::Repeats;
use super::station::{Sink, Station};
use crate::host::clock::{Now, earliest};
use crate::points::{Confirmation, Input, Reading, StationId};
use crate::protocol::iec60870::asdu::{Asdu, AsduBytes, Cause, DecodeError, Header};
use crate::protocol::iec60870::link101::primary::Event;
use crate::site::{LineMode, Outstation};
use crate::source::status::{OutstationStatus, StandbyStatus};

/// A station that fills every poll with cyclic data has no backlog after this many without an event.
const CYCLIC_RUN_MEANS_IDLE: u8 = 8;

#[derive(Debug)]
pub(super) struct Device {
    /// Of the first station; they agree on all that concerns the link.
    pub settings: Outstation,
    pub stations: Vec<Station>,
    pub channels: Channels,
    cyclic_run: u8,
    repeats: Repeats,
    problem: Problem,
    polls: u64,
    timeouts: u64,
    bad_frames: u64,
}

impl Device {
    /// `stations` share a link. None if there are none.
    pub fn new(now: Instant, stations: Vec<Station>) -> Option<Self> {
        let settings = stations.first()?.settings.clone();
        let is_serial = !matches!(settings.line.mode, LineMode::Iec104(_));
        let channels = Channels::new(now, settings.backup.is_some(), is_serial);
        let (problem, repeats) = (Problem::default(), Repeats::new(now, &settings));
        Some(Self {
            settings,
            stations,
            channels,
            cyclic_run: 0,
            repeats,
            problem,
            polls: 0,
            timeouts: 0,
            bad_frames: 0,
        })
    }

    /// Of the problems, the one nearest to the wire is the likeliest cause of the others.
    pub fn statuses(&self, now: Now) -> Vec<(StationId, OutstationStatus)> {
        let Self { polls, timeouts, bad_frames, ref channels, .. } = *self;
        let problem = channels.fault().map(String::from).or_else(|| self.problem.recent(now.instant));
        let port = |channel| self.settings.channels().nth(channel).map(|channel| channel.port.to_string());
        let standby = port(1 - channels.live).map(|port| {
            let is_closed = channels.faults.get(1 - channels.live).is_some_and(Option::is_some);
            StandbyStatus { port, answers: if is_closed { Some(false) } else { channels.standby_answers } }
        });
        let status = |station: &Station| {
            let status = station.status(now);
            let (problem, standby) = (problem.clone().or(status.problem), standby.clone());
            let (port, on_backup) = (port(channels.live).unwrap_or_default(), channels.live > 0);
            (
                station.id,
                OutstationStatus { port, on_backup, standby, problem, polls, timeouts, bad_frames, ..status },
            )
        };
        self.stations.iter().map(status).collect()
    }

    pub fn handle_event(&mut self, now: Now, channel: usize, event: Event, sink: &mut impl Sink) {
        if channel != self.channels.live {
            return self.handle_standby_event(now.instant, &event, sink);
        }
        let outstation = &self.settings.name;
        if matches!(event, Event::Timeout | Event::BadFrame(_)) {
            self.stations.iter_mut().for_each(|station| station.set_paused(false));
        }
        match event {
            Event::Up => self.handle_link_up(now.instant, sink),
            Event::Polled { class_2, asdu, more } => {
                self.polls += 1;
                self.channels.handle_answer(now.instant);
                if asdu.is_some() {
                    self.channels.handle_data(now.instant);
                }
                self.handle_polled(now, class_2, asdu.as_deref(), more, sink)
            }
            Event::Present => {}
            Event::SlowAnswer { sent } => self.repeats.handle_slow_answer(sent),
            Event::LostData => self.handle_lost_data(now.instant, sink),
            Event::Down => warn!(outstation, "no reply to the last repeat; the link starts again"),
            Event::Timeout => {
                self.timeouts += 1;
                self.repeats.handle_timeout(now.instant);
                self.channels.handle_silence();
                debug!(outstation, "no reply");
            }
            Event::BadFrame(error) => {
                self.repeats.handle_bad_frame(now.instant);
                self.bad_frames += 1;
                let message =
                    "bad frame; check baud, parity and link_address_size, which `opmeter scan` finds";
                self.problem.raise(now.instant, outstation, message, Some(&error));
            }
            Event::IgnoredSingleCharacter => {
                let message = "the single character E5 was ignored; if the outstation sends it, set single_character = true";
                self.problem.raise(now.instant, outstation, message, None);
            }
        }
    }

    /// This process has stalled, so what it reads next may have waited.
    pub fn handle_stall(&mut self, now: Instant, channel: usize) {
        if channel == self.channels.live {
            self.repeats.handle_stall(now);
        }
    }

    pub fn may_have_backlog(&self) -> bool {
        self.repeats.is_held_up() || self.stations.iter().any(Station::may_have_backlog)
    }

    fn handle_lost_data(&mut self, now: Instant, sink: &mut impl Sink) {
        self.stations.iter_mut().for_each(|station| station.handle_lost_data(now, sink));
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest(self.stations.iter().map(Station::deadline).chain([self.channels.deadline()]))
    }

    pub fn handle_timeout(&mut self, now: Instant, sink: &mut impl Sink) {
        let failed = self
            .stations
            .iter_mut()
            .fold(false, |failed, station| station.handle_timeout(now, sink) | failed);
        if self.channels.handle_timeout(now, failed, self.stations.iter().any(Station::is_down)) {
            let to = self.settings.channels().nth(self.channels.live).map(|channel| channel.port.to_string());
            warn!(
                outstation = self.settings.name,
                to, "the channel in use is silent, so the other one is tried"
            );
        }
    }

    fn handle_link_up(&mut self, now: Instant, sink: &mut impl Sink) {
        (self.cyclic_run, self.repeats) = (0, Repeats::new(now, &self.settings));
        self.problem.clear();
        self.channels.handle_link_up(now);
        self.stations.iter_mut().for_each(|station| station.handle_link_up(now, sink));
    }

    pub fn poll_command(&mut self, now: Now, sink: &mut impl Sink) -> Option<AsduBytes> {
        self.stations.iter_mut().find_map(|station| station.poll_command(now, sink))
    }

    /// The answer to a poll. Only class 2 confirms, since only then would any waiting data have come (D1).
    fn handle_polled(
        &mut self,
        now: Now,
        class_2: bool,
        asdu: Option<&[u8]>,
        more: bool,
        sink: &mut impl Sink,
    ) {
        let may_be_leftover = self.repeats.may_be_leftover();
        let answer = self.repeats.handle_answer(now.instant, asdu.is_some());
        let class_1_wait = self.repeats.class_1_wait(now.instant, class_2, more);
        if may_be_leftover && asdu.is_some_and(|asdu| self.discards_leftover(now.instant, asdu, sink)) {
            return;
        }
        self.stations.iter_mut().for_each(|station| station.set_hold_up(answer.delay));
        let is_polled = self.settings.line.mode == LineMode::Unbalanced;
        let sink = &mut |station, mut input| {
            if let Input::Reading(Reading { raw, time, .. }) = &mut input {
                // Only what is certain is taken off the time of an edge.
                let certain = if is_polled { answer.age } else { Duration::ZERO };
                let age = if raw.is_state() { certain } else { answer.age.max(answer.delay) };
                *time = if age.is_zero() { *time } else { (*time).min(now.wall - age) };
            }
            sink(station, input);
        };
        let is_quiet = match asdu.map(|bytes| self.handle_asdu(now, bytes, sink)) {
            None => true,
            Some(None) => return self.repeats.handle_queued(now.instant),
            Some(Some(Cause::CYCLIC | Cause::BACKGROUND)) => {
                self.cyclic_run = self.cyclic_run.saturating_add(1);
                self.cyclic_run >= CYCLIC_RUN_MEANS_IDLE
            }
            Some(Some(_)) => {
                self.repeats.handle_queued(now.instant);
                self.cyclic_run = 0;
                false
            }
        };
        let pauses = class_2 && is_quiet && !more;
        let any = |is: fn(&Station) -> bool| self.stations.iter().any(is);
        let is_idle = pauses
            && self.repeats.handle_pause(now.instant, any(Station::is_delayed), any(Station::owes_answer));
        // After so long, a balanced station may have given up its own link, and yet answer our tests.
        if is_idle && self.settings.line.mode == LineMode::Balanced && answer.delay > self.settings.fail_after
        {
            self.stations.iter_mut().for_each(|station| station.expect_backlog(now.instant));
            self.handle_lost_data(now.instant, sink);
        }
        let answer = Confirmation { delay: answer.delay.max(class_1_wait), ..answer };
        for station in self.stations.iter_mut().filter(|_| class_2) {
            station.handle_confirmation(now.instant, answer, is_idle, sink);
            if is_idle {
                station.handle_idle(now.instant, sink);
            } else if pauses && !self.repeats.is_held_up() {
                station.set_paused(true);
            }
        }
    }

    /// Takes the first ASDU on a balanced link, which the station may have been repeating since the last one.
    fn discards_leftover(&mut self, now: Instant, asdu: &[u8], sink: &mut impl Sink) -> bool {
        let Ok(header) = Header::parse(asdu, self.settings.widths) else { return false };
        let is_event = match header.cause {
            Cause::SPONTANEOUS | Cause::REMOTE_COMMAND | Cause::LOCAL_COMMAND => true,
            Cause::CYCLIC | Cause::BACKGROUND | Cause::REQUESTED | Cause(20..=41) => false,
            _ => return false,
        };
        // Its pauses so far may only have been waits for our answer, and a backlog may still follow.
        self.repeats.hold_up(now);
        self.stations.iter_mut().for_each(|station| station.expect_backlog(now));
        // An event is judged as part of that backlog. The rest would be taken on trust.
        if !is_event && header.cause != Cause::CYCLIC {
            self.handle_lost_data(now, sink);
        }
        !is_event
    }

    /// Gives the ASDU's cause if it could be decoded.
    fn handle_asdu(&mut self, now: Now, bytes: &[u8], sink: &mut impl Sink) -> Option<Cause> {
        let outstation = &self.settings.name;
        let asdu = match Asdu::parse(bytes, self.settings.widths) {
            Ok(asdu) => asdu,
            Err(DecodeError::UnknownType(_) | DecodeError::NoObjects(_)) => return None,
            Err(error) => {
                self.bad_frames += 1;
                self.problem.raise(
                    now.instant,
                    outstation,
                    "ASDU rejected; check the profile and the field widths, which `opmeter scan` finds",
                    Some(&error),
                );
                // It may have held a change.
                self.handle_lost_data(now.instant, sink);
                return None;
            }
        };
        let common_address = asdu.header.common_address;
        match self.stations.iter_mut().find(|station| station.settings.common_address == common_address) {
            Some(station) => station.handle_asdu(now, &asdu, sink),
            None => {
                let message = "the link also sends a common address that no outstation has, which is ignored; check each common_address";
                self.problem.raise(now.instant, outstation, message, Some(&common_address));
            }
        }
        Some(asdu.header.cause)
    }
}
