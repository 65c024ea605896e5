//! What the uplink, the outstation and `status` have seen.

use super::{Bench, Frame, Quality, TypeId};
use crate::points::Report;
use crate::source::status::OutstationStatus;

impl Bench {
    pub fn reports(&self, address: u32) -> impl DoubleEndedIterator<Item = Report> {
        self.sent.iter().map(|(_, report)| *report).filter(move |report| report.address == address)
    }

    pub fn latest(&self, address: u32) -> (f64, Quality) {
        self.reports(address)
            .next_back()
            .map(|report| (report.value, report.quality))
            .expect("nothing was sent")
    }

    /// Each different value and quality that was sent, in order.
    pub fn history(&self, address: u32) -> Vec<(f64, Quality)> {
        let mut history: Vec<_> =
            self.reports(address).map(|report| (report.value, report.quality)).collect();
        history.dedup();
        history
    }

    /// How many commands of this type the outstation has had.
    pub fn commands(&self, type_id: TypeId) -> usize {
        self.plant().commands.iter().filter(|(_, asdu)| asdu[0] == type_id.0).count()
    }

    /// The IEC 101 frames that we have sent on the first port.
    pub fn requests(&self) -> impl Iterator<Item = &Frame> {
        self.wires[0].requests.iter().map(|(_, frame)| frame)
    }

    pub fn status(&self) -> OutstationStatus {
        self.acquisition.statuses(self.now).remove(&self.meter.station_id("plant").unwrap()).unwrap()
    }

    pub fn shows(&self, problem: &str) -> bool {
        self.status().problem.is_some_and(|shown| shown.contains(problem))
    }
}
