//! How the plant is to be played.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::error::Error;
use super::plant::{Order, Plant, Wiring};

pub struct Options {
    /// Outstations whose main channel is played on a real port.
    pub serial: Vec<(String, PathBuf)>,
    pub backup_serial: Vec<(String, PathBuf)>,
    /// Each order, and how long after the start it is given.
    pub schedule: Vec<(Duration, Order)>,
    /// IEC 101 bytes take as long as they would at the line's baud.
    pub pace: bool,
    /// None plays until a signal.
    pub duration: Option<Duration>,
}

impl Options {
    /// Each port that the user has named, with its outstation and whether it is the backup.
    fn real_ports(&self) -> impl Iterator<Item = ((String, bool), &Path)> {
        let all = self
            .serial
            .iter()
            .map(|each| (each, false))
            .chain(self.backup_serial.iter().map(|each| (each, true)));
        all.map(|((name, path), is_backup)| ((name.clone(), is_backup), path.as_path()))
    }

    pub(super) fn real_port(&self, wiring: &Wiring) -> Option<&Path> {
        self.real_ports().find(|(channel, _)| wiring.outstations.contains(channel)).map(|(_, path)| path)
    }

    pub fn check(&self, plant: &Plant) -> Result<(), Error> {
        self.schedule.iter().try_for_each(|(_, order)| plant.check_order(order))?;
        for (channel, path) in self.real_ports() {
            plant.check(std::slice::from_ref(&channel.0))?;
            let (name, line) =
                (&channel.0, plant.lines.iter().find(|line| line.wiring.outstations.contains(&channel)));
            let line = line.ok_or_else(|| Error::NoBackup(name.clone()))?;
            if self.real_port(&line.wiring) != Some(path) {
                return Err(Error::TwoPorts(name.clone()));
            }
        }
        Ok(())
    }
}
