//! Every line of a site, and what a reload does to them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;
use std::time::Instant;

use super::device::Device;
use super::line::{Line, Link};
use super::station::Station;
use crate::host::clock::Now;
use crate::points::{Database, SourceEvent, StationId};
use crate::site::{Channel, Outstation, Port};
use crate::source::status::OutstationStatus;

pub type SharedLine = Rc<RefCell<Line>>;

#[derive(Debug, Default)]
pub struct Acquisition {
    lines: Vec<SharedLine>,
    devices: Vec<Rc<RefCell<Device>>>,
}

impl Acquisition {
    /// Changes to these outstations. A line or a link whose settings are the same goes on undisturbed.
    pub fn configure(
        &mut self,
        now: Now,
        outstations: Vec<(StationId, Outstation)>,
        database: &mut Database,
    ) {
        self.assign_devices(now, outstations, database);
        self.assign_lines(now.instant);
    }

    fn assign_devices(
        &mut self,
        now: Now,
        outstations: Vec<(StationId, Outstation)>,
        database: &mut Database,
    ) {
        let mut old: HashMap<Channel, _> = self
            .devices
            .drain(..)
            .map(|device| (device.borrow().settings.channel.clone(), Rc::clone(&device)))
            .collect();
        for (channel, group) in grouped(outstations.into_iter().map(|each| (each.1.channel.clone(), each))) {
            let is_same = |device: &Rc<RefCell<Device>>| {
                let device = device.borrow();
                device
                    .stations
                    .iter()
                    .map(|station| &station.settings)
                    .eq(group.iter().map(|(_, settings)| settings))
            };
            let former = old.remove(&channel);
            let device = former.clone().filter(is_same).or_else(|| {
                let mut before = former
                    .as_ref()
                    .map(|former| std::mem::take(&mut former.borrow_mut().stations))
                    .unwrap_or_default();
                let station = |(id, settings): (StationId, Outstation)| {
                    database.handle_event(now, id, SourceEvent::Gap { key: None });
                    let is_same =
                        |old: &mut Station| old.id == id && old.settings.identity() == settings.identity();
                    let same = before.extract_if(.., is_same).next();
                    match same {
                        Some(same) => same.retuned(settings),
                        None => Station::new(now, id, settings),
                    }
                };
                let stations = group.into_iter().map(station).collect();
                let mut device = Device::new(now.instant, stations)?;
                if let Some(former) = &former {
                    device.repeats = std::mem::take(&mut former.borrow_mut().repeats);
                    device.repeats.expect();
                }
                // Going back to a main channel that is dead would flag the points.
                if let Some(former) =
                    former.filter(|former| former.borrow().settings.backup == device.settings.backup)
                {
                    device.channels.live = former.borrow().channels.live;
                }
                Some(Rc::new(RefCell::new(device)))
            });
            self.devices.extend(device);
        }
    }

    fn assign_lines(&mut self, now: Instant) {
        let mut old: HashMap<Port, _> =
            self.lines.drain(..).map(|line| (line.borrow().port.clone(), Rc::clone(&line))).collect();
        let mut links = Vec::new();
        for device in &self.devices {
            for (channel, Channel { port, .. }) in device.borrow().settings.channels().enumerate() {
                links.push((port.clone(), Link { device: Rc::clone(device), channel, epoch: None }));
            }
        }
        for (port, links) in grouped(links) {
            let Some(settings) = links.first().map(|link| link.device.borrow().settings.line) else {
                continue;
            };
            let kept = old.remove(&port).filter(|line| line.borrow().settings == settings);
            let line = kept.unwrap_or_else(|| Rc::new(RefCell::new(Line::new(now, port, settings))));
            line.borrow_mut().assign(now, links);
            self.lines.push(line);
        }
    }

    /// One for each port, in the order of the outstations.
    pub fn lines(&self) -> &[SharedLine] {
        &self.lines
    }

    pub fn interrogate_soon(&self, now: Instant, mut wanted: impl FnMut(StationId) -> bool) {
        for device in &self.devices {
            let mut device = device.borrow_mut();
            device
                .stations
                .iter_mut()
                .filter(|station| wanted(station.id))
                .for_each(|station| station.interrogate_soon(now));
        }
    }

    pub fn statuses(&self, now: Now, database: &Database) -> HashMap<StationId, OutstationStatus> {
        self.devices.iter().flat_map(|device| device.borrow().statuses(now, database)).collect()
    }
}

/// In the order in which each key first comes.
fn grouped<K: Clone + Eq + Hash, V>(items: impl IntoIterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let (mut indexes, mut groups) = (HashMap::new(), Vec::<(K, Vec<V>)>::new());
    for (key, item) in items {
        let index = *indexes.entry(key.clone()).or_insert(groups.len());
        match groups.get_mut(index) {
            Some((_, group)) => group.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups
}
