//! What the channel that is not in use shows of a device.

use std::time::Instant;

use tracing::{info, warn};

use super::Device;
use crate::protocol::iec60870::link101::primary::Event;
use crate::site::LineMode;
use crate::source::iec60870::station::Sink;

impl Device {
    pub(super) fn handle_standby_event(&mut self, now: Instant, event: &Event, sink: &mut impl Sink) {
        match event {
            Event::Present => self.note_standby(true),
            Event::Timeout => self.note_standby(false),
            Event::LostData if self.settings.line.mode == LineMode::Balanced => {
                self.handle_data_on_standby(now, sink)
            }
            _ => {}
        }
    }

    /// A channel's port has been closed since nothing answers on it.
    pub fn handle_hung(&mut self, channel: usize) {
        if channel != self.channels.live {
            self.note_standby(false);
        }
    }

    fn handle_data_on_standby(&mut self, now: Instant, sink: &mut impl Sink) {
        if self.channels.handle_data_on_standby(now) {
            let message =
                "outstation sends its data on the channel on standby; check how it chooses its channel";
            self.problem.raise(now, &self.settings.name, message, None);
            self.handle_lost_data(now, sink);
        }
    }

    fn note_standby(&mut self, answers: bool) {
        let outstation = &self.settings.name;
        if answers && self.channels.handle_standby_answer() {
            info!(outstation, "a late STARTDT may have moved its events to the standby, so we connect again");
        }
        match (self.channels.standby_answers.replace(answers), answers) {
            (None | Some(true), false) => warn!(outstation, "the channel on standby does not answer"),
            (Some(false), true) => info!(outstation, "the channel on standby answers again"),
            _ => {}
        }
    }
}
