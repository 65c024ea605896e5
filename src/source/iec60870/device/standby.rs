//! What the channel that is not in use shows of a device.

use tracing::{info, warn};

use super::Device;
use crate::host::clock::Now;
use crate::points::Database;
use crate::protocol::iec60870::controlling::Event;
use crate::site::LineMode;

impl Device {
    pub(super) fn handle_standby_event(&mut self, now: Now, event: &Event, database: &mut Database) {
        match event {
            Event::StandbyAnswered => {
                if self.channels.handle_standby_answer(now.instant) {
                    let outstation = &self.settings.name;
                    info!(
                        outstation,
                        "a late STARTDT may have moved its events to the standby, so we connect again"
                    );
                }
                self.note_standby(true);
            }
            Event::Timeout => self.note_standby(false),
            Event::LostData if self.settings.line.mode == LineMode::Balanced => {
                self.handle_data_on_standby(now, database)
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

    fn handle_data_on_standby(&mut self, now: Now, database: &mut Database) {
        if self.channels.handle_data_on_standby(now.instant) {
            let message =
                "outstation sends its data on the channel on standby; check how it chooses its channel";
            self.problem.raise(now.instant, &self.settings.name, message, None);
            self.handle_gap(now, database);
        }
    }

    fn note_standby(&mut self, answers: bool) {
        let outstation = &self.settings.name;
        match (self.channels.standby_answers.replace(answers), answers) {
            (None | Some(true), false) => warn!(outstation, "the channel on standby does not answer"),
            (Some(false), true) => info!(outstation, "the channel on standby answers again"),
            _ => {}
        }
    }
}
