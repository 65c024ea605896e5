//! The equipment behind one link, which may carry several common addresses.

mod deafness;
mod repeats;
mod standby;

use std::time::Instant;

use tracing::{debug, warn};

use self::deafness::Deafness;
use self::repeats::Repeats;
use super::channels::Channels;
use super::problem::Problem;
use super::station::Station;
use crate::host::clock::{Now, earliest};
use crate::points::{Database, StationId};
use crate::protocol::iec60870::asdu::{Asdu, AsduBytes, DecodeError, Header, TypeId};
use crate::protocol::iec60870::controlling::Event;
use crate::site::{LineMode, Outstation};
use crate::source::status::{OutstationStatus, StandbyStatus};

#[derive(Debug)]
pub(super) struct Device {
    /// Of the first station; they agree on all that concerns the link.
    pub settings: Outstation,
    pub stations: Vec<Station>,
    pub channels: Channels,
    /// The index of the station to ask first for a command.
    turn: usize,
    pub repeats: Repeats,
    deafness: Deafness,
    problem: Problem,
    polls: u64,
    timeouts: u64,
    bad_frames: u64,
}

impl Device {
    /// `stations` share a link. None if there are none.
    pub fn new(now: Instant, mut stations: Vec<Station>) -> Option<Self> {
        let settings = stations.first()?.settings.clone();
        let is_serial = !matches!(settings.line.mode, LineMode::Iec104(_));
        let channels = Channels::new(now, settings.backup.is_some(), is_serial);
        if stations.len() > 1 {
            stations.iter_mut().for_each(Station::set_shares_link);
        }
        Some(Self {
            settings,
            stations,
            channels,
            turn: 0,
            repeats: Repeats::default(),
            deafness: Deafness::default(),
            problem: Problem::default(),
            polls: 0,
            timeouts: 0,
            bad_frames: 0,
        })
    }

    /// Of the problems, the one nearest to the wire is the likeliest cause of the others.
    pub fn statuses(&self, now: Now, database: &Database) -> Vec<(StationId, OutstationStatus)> {
        let Self { polls, timeouts, bad_frames, ref channels, .. } = *self;
        let problem = channels.fault().map(String::from).or_else(|| self.problem.recent(now.instant));
        let port = |channel| self.settings.channels().nth(channel).map(|channel| channel.port.to_string());
        let standby = port(1 - channels.live).map(|port| {
            let is_closed = channels.faults.get(1 - channels.live).is_some_and(Option::is_some);
            StandbyStatus { port, answers: if is_closed { Some(false) } else { channels.standby_answers } }
        });
        let status = |station: &Station| {
            let status = station.status(now, database);
            let (problem, standby) = (problem.clone().or(status.problem), standby.clone());
            let (port, on_backup) = (port(channels.live).unwrap_or_default(), channels.live > 0);
            (
                station.id,
                OutstationStatus { port, on_backup, standby, problem, polls, timeouts, bad_frames, ..status },
            )
        };
        self.stations.iter().map(status).collect()
    }

    pub fn handle_event(&mut self, now: Now, channel: usize, event: Event, database: &mut Database) {
        if channel != self.channels.live {
            return self.handle_standby_event(now, &event, database);
        }
        if matches!(event, Event::Timeout | Event::BadFrame(_)) {
            self.stations.iter_mut().for_each(|station| station.handle_link_trouble(now.instant));
        }
        if matches!(event, Event::Timeout | Event::BadFrame(_) | Event::Up | Event::ResetByStation) {
            self.repeats.expect();
        }
        let outstation = &self.settings.name;
        match event {
            Event::Up => {
                self.problem.clear();
                self.channels.handle_link_up(now.instant);
                self.stations.iter_mut().for_each(|station| station.handle_link_up(now, database));
            }
            Event::ResetByStation => {
                self.channels.handle_answer(now.instant);
                self.stations.iter_mut().for_each(|station| station.handle_reset_by_station(now, database));
            }
            Event::Asdu { asdu, has_overtaken } => {
                self.count_answer(now.instant);
                self.channels.handle_data(now.instant);
                if !self.repeats.is_copy_of_answer(&asdu, self.settings.widths) {
                    self.handle_asdu(now, &asdu, has_overtaken, database);
                }
            }
            Event::NothingWaiting { asked } => {
                self.count_answer(now.instant);
                self.hear(now.instant);
                self.stations
                    .iter_mut()
                    .for_each(|station| station.handle_nothing_waiting(now, asked, database));
            }
            Event::Answered { asked } => {
                self.channels.handle_round_trip(now.instant - asked);
                self.count_answer(now.instant);
                self.hear(now.instant);
                self.stations.iter_mut().for_each(|station| station.handle_link_answer(now, asked, database));
            }
            Event::StandbyAnswered => {}
            Event::LostData => self.handle_gap(now, database),
            // The port is about to be closed, which the log tells.
            Event::Down if matches!(self.settings.line.mode, LineMode::Iec104(_)) => {}
            Event::Down => warn!(outstation, "no reply to the last repeat; the link starts again"),
            Event::Timeout => {
                self.timeouts += 1;
                self.deafness.handle_timeout();
                self.channels.handle_silence();
                debug!(outstation, "no reply");
            }
            Event::BadFrame(error) => {
                self.bad_frames += 1;
                let message =
                    "bad frame; check baud, parity and link_address_size, which `opmeter scan` finds";
                self.problem.raise(now.instant, outstation, message, Some(&error));
            }
            Event::OtherAddress(address) => {
                let message = "frames with another link address are ignored; correct link_address, or set master_link_address if the outstation has one address for each direction";
                self.problem.raise(now.instant, outstation, message, Some(&address));
            }
            Event::OtherDirection => {
                let message = "no answer, but frames come with our own DIR bit; unless they are the adapter's echo, change reverse_direction_bit";
                self.problem.raise(now.instant, outstation, message, None);
            }
            Event::IgnoredSingleCharacter => {
                let message = "a single character, E5 or A2, was ignored; if the outstation sends it, set single_character = true";
                self.problem.raise(now.instant, outstation, message, None);
            }
        }
    }

    fn count_answer(&mut self, now: Instant) {
        self.polls += 1;
        if self.deafness.handle_answer() && self.settings.line.mode == LineMode::Unbalanced {
            let message = "many requests are answered only when repeated; check the line for noise, and if it is two-wire, raise turnaround to 25ms";
            self.problem.raise(now, &self.settings.name, message, None);
        }
        self.channels.handle_answer(now);
    }

    fn hear(&mut self, now: Instant) {
        self.stations.iter_mut().for_each(|station| station.handle_heard(now));
    }

    fn handle_gap(&mut self, now: Now, database: &mut Database) {
        self.stations.iter_mut().for_each(|station| station.handle_gap(now, database));
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest(self.stations.iter().map(Station::deadline).chain([self.channels.deadline()]))
    }

    /// When `poll_command` may next have something to give.
    pub fn command_deadline(&self) -> Option<Instant> {
        earliest(self.stations.iter().map(Station::command_deadline))
    }

    pub fn handle_timeout(&mut self, now: Now, database: &mut Database) {
        let failed = self
            .stations
            .iter_mut()
            .fold(false, |failed, station| station.handle_timeout(now, database) | failed);
        if self.channels.handle_timeout(now.instant, failed, self.stations.iter().any(Station::is_down)) {
            let to = self.settings.channels().nth(self.channels.live).map(|channel| channel.port.to_string());
            warn!(
                outstation = self.settings.name,
                to, "the channel in use is silent, so the other one is tried"
            );
        }
    }

    /// The stations take turns, so that one which is always being asked cannot keep the others waiting.
    pub fn poll_command(&mut self, now: Now, database: &Database) -> Option<AsduBytes> {
        let count = self.stations.len();
        (self.turn..self.turn + count).map(|index| index % count).find_map(|index| {
            let command = self.stations.get_mut(index)?.poll_command(now, database)?;
            self.turn = index + 1;
            Some(command)
        })
    }

    fn is_our_reply(&self, header: Header) -> bool {
        (TypeId::INTERROGATION.0..=TypeId::TEST_CP56.0).contains(&header.type_id.0)
            && self.stations.iter().any(|station| station.settings.common_address == header.common_address)
    }

    fn handle_asdu(&mut self, now: Now, bytes: &[u8], has_overtaken: bool, database: &mut Database) {
        let widths = self.settings.widths;
        let is_test_reply =
            bytes.first().is_some_and(|&first| matches!(TypeId(first), TypeId::TEST | TypeId::TEST_CP56));
        self.stations.iter_mut().for_each(|station| station.handle_traffic(now.instant, is_test_reply));
        let (header, asdu) = match (Asdu::parse(bytes, widths), Header::parse(bytes, widths)) {
            (Ok(asdu), _) => (asdu.header, Some(asdu)),
            // Some stations leave the address out of a confirmation.
            (Err(_), Ok(header)) if self.is_our_reply(header) => (header, None),
            (Err(DecodeError::UnknownType(_) | DecodeError::NoObjects(_)), _) => return,
            (Err(error), header) => {
                self.bad_frames += 1;
                let message =
                    "ASDU rejected; check the profile and the field widths, which `opmeter scan` finds";
                self.problem.raise(now.instant, &self.settings.name, message, Some(&error));
                // It may have held a change, unless it was part of an answer.
                if !header.is_ok_and(|header| matches!(header.cause.0, 20..=36)) {
                    self.handle_gap(now, database);
                }
                return;
            }
        };
        self.hear(now.instant);
        let common_address = header.common_address;
        match self.stations.iter_mut().find(|station| station.settings.common_address == common_address) {
            Some(station) => station.handle_asdu(now, header, asdu.as_ref(), has_overtaken, database),
            None => {
                let message = "the link also sends a common address that no outstation has, which is ignored; check each common_address";
                self.problem.raise(now.instant, &self.settings.name, message, Some(&common_address));
                self.stations.iter_mut().for_each(Station::set_shares_link);
            }
        }
        self.stations.iter_mut().for_each(|station| station.handle_link_answer(now, now.instant, database));
    }
}
