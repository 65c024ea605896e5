//! What the uplink, the outstation and `status` have seen.

use super::{Bench, Frame, Quality, Report, TypeId};
use crate::service::Metering;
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

    /// As it is now, whether or not it has been sent lately.
    pub fn quality(&self, address: u32) -> Quality {
        let points = self.metering.view.point_statuses(self.now, &self.metering.database, 0);
        points.iter().find(|point| point.address == Some(address)).unwrap().quality
    }

    /// Each different value and quality that was sent, in order.
    pub fn history(&self, address: u32) -> Vec<(f64, Quality)> {
        let mut history: Vec<_> =
            self.reports(address).map(|report| (report.value, report.quality)).collect();
        history.dedup();
        history
    }

    /// The history without its Suspect entries, since a proof runs out a little before its station fails (F2).
    pub fn good_or_invalid(&self, address: u32) -> Vec<(f64, Quality)> {
        self.history(address).into_iter().filter(|&(_, quality)| quality != Quality::Suspect).collect()
    }

    /// Each different value that was sent, in order, whatever its quality.
    pub fn values(&self, address: u32) -> Vec<f64> {
        let mut values: Vec<_> = self.reports(address).map(|report| report.value).collect();
        values.dedup();
        values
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
        self.status_of("plant")
    }

    pub fn status_of(&self, name: &str) -> OutstationStatus {
        let Metering { database, acquisition, .. } = &self.metering;
        acquisition.statuses(self.now, database).remove(&database.station_id(name).unwrap()).unwrap()
    }

    pub fn shows(&self, problem: &str) -> bool {
        self.status().problem.is_some_and(|shown| shown.contains(problem))
    }
}
