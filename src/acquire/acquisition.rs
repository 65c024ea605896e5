//! Every line of a site, and what a reload does to them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Instant;

use super::device::Device;
use super::line::Line;
use super::station::{Sink, Station};
use crate::clock::Now;
use crate::metering::{Input, StationId};
use crate::site::{Outstation, Port};
use crate::status::OutstationStatus;

pub type SharedLine = Rc<RefCell<Line>>;

#[derive(Debug, Default)]
pub struct Acquisition {
    lines: Vec<SharedLine>,
    outstations: HashMap<StationId, Outstation>,
}

impl Acquisition {
    /// Changes to these outstations. A line or a link whose settings are the same goes on undisturbed.
    pub fn configure(
        &mut self,
        now: Instant,
        outstations: Vec<(StationId, Outstation)>,
        sink: &mut impl Sink,
    ) {
        let before = std::mem::replace(&mut self.outstations, outstations.iter().cloned().collect());
        for (id, old) in before {
            match self.outstations.get(&id) {
                Some(new) if *new == old => continue,
                Some(new) if new.is_same_station(&old) => sink(id, Input::DoubtAll),
                // What was read so far came from some other station.
                _ => sink(id, Input::Failed),
            }
            sink(id, Input::Behind(false));
        }
        let mut old_lines: HashMap<Port, SharedLine> =
            self.lines.drain(..).map(|line| (line.borrow().port.clone(), Rc::clone(&line))).collect();
        for devices in group_by_port(now, outstations) {
            let Some(first) = devices.first().map(|device| device.settings.clone()) else { continue };
            let kept =
                old_lines.remove(&first.channel.port).filter(|line| line.borrow().settings == first.line);
            let line =
                kept.unwrap_or_else(|| Rc::new(RefCell::new(Line::new(now, first.channel.port, first.line))));
            line.borrow_mut().assign(now, devices);
            self.lines.push(line);
        }
    }

    /// One for each port, in the order of the outstations.
    pub fn lines(&self) -> &[SharedLine] {
        &self.lines
    }

    pub fn interrogate_soon(&self, now: Instant, mut wanted: impl FnMut(StationId) -> bool) {
        for line in &self.lines {
            let mut line = line.borrow_mut();
            let stations = line.devices.iter_mut().flat_map(|device| &mut device.stations);
            stations.filter(|station| wanted(station.id)).for_each(|station| station.interrogate_soon(now));
        }
    }

    /// Without the unmapped addresses, which only metering knows.
    pub fn statuses(&self, now: Now) -> HashMap<StationId, OutstationStatus> {
        self.lines.iter().flat_map(|line| line.borrow().statuses(now)).collect()
    }
}

fn group_by_port(now: Instant, outstations: Vec<(StationId, Outstation)>) -> Vec<Vec<Device>> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<Device>>::new());
    for (id, settings) in outstations {
        let place = *places.entry(settings.channel.port.clone()).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        let Some(devices) = groups.get_mut(place) else { continue };
        let station = Station::new(now, id, settings);
        match devices.iter_mut().find(|device| device.settings.channel == station.settings.channel) {
            Some(device) => device.stations.push(station),
            None => devices.push(Device::new(station)),
        }
    }
    groups
}
