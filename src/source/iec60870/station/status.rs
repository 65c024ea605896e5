//! A station as `status` shows it, with the proof that it rests on or what would give it one.

use super::Station;
use crate::host::clock::Now;
use crate::points::Database;
use crate::site::LineMode;
use crate::source::status::{ClockState, InterrogationState, OutstationState, OutstationStatus, Proof};

impl Station {
    pub fn status(&self, now: Now, database: &Database) -> OutstationStatus {
        let is_up = self.state == OutstationState::Up;
        let is_unproved = is_up && database.has_unproved_points(now.instant, self.id);
        let is_read = is_up && !is_unproved && database.has_good_proof(now.instant, self.id);
        OutstationStatus {
            name: self.settings.name.clone(),
            state: self.state,
            since: now.wall_at(self.state_since),
            common_address: self.settings.common_address,
            problem: match self.state {
                OutstationState::Failed => self.problem.latest(),
                _ => self.problem.recent(now.instant),
            },
            proof: Some(if is_read {
                self.proofs.in_use(now.instant, self.settings.fail_after)
            } else {
                Proof::None
            }),
            unproved: (is_up && !is_read).then(|| self.why_unproved()),
            interrogation: self.interrogation,
            interrogations: self.interrogations,
            clock: self.clock.verdict,
            clock_offset_ms: self.clock.ahead_ms,
            unmapped: database.unmapped(self.id),
            ..OutstationStatus::default()
        }
    }

    fn why_unproved(&self) -> String {
        let seconds = self.asking.took().as_secs_f64();
        let asking = match self.interrogation {
            InterrogationState::Refused => {
                return "it refuses interrogations; check its common_address, and that it accepts them"
                    .into();
            }
            InterrogationState::Complete if !self.asking.can_help() => {
                format!("an interrogation takes {seconds:.1} s, which is over half of fail_after")
            }
            _ => {
                return "its interrogation has not been answered in time; check that its application runs, and the load on its line".into();
            }
        };
        let polls = match self.settings.line.mode {
            LineMode::Unbalanced => "it is never out of data when polled, ",
            _ => "",
        };
        let (tags, remedy) = match self.clock.verdict {
            ClockState::Wrong => ("its time tags are wrong or late", "Put its clock right"),
            _ => ("no recent time tags speak for all its points", "Give its changes time tags"),
        };
        format!(
            "{polls}{tags}, and {asking}. {remedy}, speed up the line or the interrogation, widen its deadbands, or set freshness = \"link\""
        )
    }
}
