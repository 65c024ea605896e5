//! The application layer of one common address: ASDUs in and out, over any link.

use std::time::{Duration, Instant};

use super::changes::Changes;
use super::commands::Commands;
use super::events::Events;
use super::points::{Pass, Points};
use super::{Class, Point, PointError, Reporting, StationClock};
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{
    AsduBytes, AsduWriter, Cause, Element, Header, Object, TypeId, Widths,
};

#[derive(Clone, Debug)]
pub struct Settings {
    pub widths: Widths,
    pub common_address: u16,
    pub max_asdu_len: usize,
    /// Events kept in each class.
    pub event_capacity: usize,
    pub cycle: Duration,
    pub sends_end_of_initialisation: bool,
    /// Interrogations and cycles send neighbouring addresses with SQ=1.
    pub sequences: bool,
    /// An interrogation is answered ahead of older class 1 events, which then arrive out of date.
    pub interrogation_overtakes: bool,
    /// A class 2 poll that finds no class 2 data takes class 1 data.
    pub class_1_answers_class_2: bool,
}

impl Settings {
    pub fn new(widths: Widths, common_address: u16) -> Self {
        Self {
            widths,
            common_address,
            // The limit of IEC 104, which every 101 link can carry too.
            max_asdu_len: 249,
            event_capacity: 1000,
            cycle: Duration::from_secs(1),
            sends_end_of_initialisation: true,
            sequences: false,
            interrogation_overtakes: false,
            class_1_answers_class_2: false,
        }
    }
}

#[derive(Debug)]
pub struct Application {
    pub clock: StationClock,
    settings: Settings,
    points: Points,
    commands: Commands,
    class_1: Events,
    class_2: Events,
    changes: Changes,
    cycle: Pass,
    /// None if no point is cyclic.
    next_cycle: Option<Instant>,
    owes_end_of_initialisation: bool,
}

impl Application {
    pub fn new(settings: Settings) -> Self {
        Self {
            clock: StationClock::default(),
            owes_end_of_initialisation: settings.sends_end_of_initialisation,
            settings,
            points: Points::new(),
            commands: Commands::default(),
            class_1: Events::default(),
            class_2: Events::default(),
            changes: Changes::default(),
            cycle: Pass::default(),
            next_cycle: None,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Adds a point, or replaces one. This makes no event.
    pub fn add(&mut self, now: Now, address: u32, point: Point) -> Result<(), PointError> {
        if point.type_id.0 > 40 {
            return Err(PointError::NotMonitoring(point.type_id.0));
        }
        self.checked_object(now, address, &point)?;
        if self.points.insert(address, point).is_some_and(|old| old.type_id != point.type_id) {
            self.commands.abandon_interrogations();
            self.cycle = Pass::default();
        }
        if point.reporting == Reporting::Cyclic {
            self.next_cycle.get_or_insert(now.instant);
        }
        Ok(())
    }

    pub fn point(&self, address: u32) -> Option<&Point> {
        self.points.get(&address)
    }

    /// Gives a point a value and quality. A change is an event, if the point reports so.
    pub fn set(&mut self, now: Now, address: u32, element: Element) -> Result<(), PointError> {
        let old = *self.points.get(&address).ok_or(PointError::Unknown(address))?;
        let point = Point { element, ..old };
        let object = self.checked_object(now, address, &point)?;
        self.points.insert(address, point);
        let capacity = self.settings.event_capacity;
        match point.reporting {
            _ if old.element == element => {}
            Reporting::Event(Class::One) => self.class_1.push(point.type_id, object, capacity),
            Reporting::Event(Class::Two) => self.class_2.push(point.type_id, object, capacity),
            Reporting::Latest => self.changes.mark(address),
            Reporting::Cyclic | Reporting::Never => {}
        }
        Ok(())
    }

    /// What cannot be encoded is refused at once, or it would block its queue for ever.
    fn checked_object(&self, now: Now, address: u32, point: &Point) -> Result<Object, PointError> {
        let object = point.object(address, self.clock.tag(now, point.type_id));
        let header = Header::new(point.type_id, Cause::SPONTANEOUS, self.settings.common_address);
        AsduWriter::new(header, self.settings.widths, self.settings.max_asdu_len)?.push(&object)?;
        Ok(object)
    }

    pub fn waiting_events(&self) -> usize {
        self.class_1.len() + self.class_2.len()
    }

    /// Events that a full queue has pushed out.
    pub fn lost_events(&self) -> u64 {
        self.class_1.lost + self.class_2.lost
    }

    /// Forgets all that was waiting and announces the restart. The points and the clock stay as they are.
    pub fn restart(&mut self) {
        self.commands = Commands::default();
        self.class_1.clear();
        self.class_2.clear();
        self.changes = Changes::default();
        self.cycle = Pass::default();
        self.owes_end_of_initialisation = self.settings.sends_end_of_initialisation;
    }

    /// Takes a command. While `is_full`, it is dropped.
    pub fn handle_asdu(&mut self, now: Now, asdu: &[u8]) {
        self.commands.handle(now, asdu, &self.settings, &self.points, &mut self.clock);
        let Some(group) = self.commands.frozen.take() else { return };
        for (&address, point) in &self.points {
            if point.is_counter() && (group == 0 || point.group == group) {
                let object = point.object(address, self.clock.tag(now, point.type_id));
                self.class_1.push(point.type_id, object, self.settings.event_capacity);
            }
        }
    }

    pub fn is_full(&self) -> bool {
        self.commands.is_full()
    }

    pub fn has_class_1(&self) -> bool {
        self.owes_end_of_initialisation || self.commands.has_answer() || self.class_1.len() > 0
    }

    /// The answer to a poll.
    pub fn poll_class(&mut self, now: Now, class: Class) -> Option<AsduBytes> {
        match class {
            Class::One => self.next_class_1(),
            Class::Two if self.settings.class_1_answers_class_2 => {
                self.next_class_2(now).or_else(|| self.next_class_1())
            }
            Class::Two => self.next_class_2(now),
        }
    }

    /// For a link with no polls: whatever is most urgent.
    pub fn poll_asdu(&mut self, now: Now) -> Option<AsduBytes> {
        self.next_class_1().or_else(|| self.next_class_2(now))
    }

    /// For a link with no polls: when the next cycle is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.next_cycle
    }

    fn next_class_1(&mut self) -> Option<AsduBytes> {
        let Self { settings, commands, class_1, points, .. } = self;
        if std::mem::take(&mut self.owes_end_of_initialisation) {
            let header =
                Header::new(TypeId::END_OF_INITIALISATION, Cause::INITIALISED, settings.common_address);
            let power_on = Object::system(Element::EndOfInitialisation { cause: 0 });
            return AsduWriter::single(header, settings.widths, &power_on).ok();
        }
        commands.next_reply().or_else(|| match settings.interrogation_overtakes {
            true => commands.next_interrogated(points, settings).or_else(|| class_1.next(settings)),
            false => class_1.next(settings).or_else(|| commands.next_interrogated(points, settings)),
        })
    }

    fn next_class_2(&mut self, now: Now) -> Option<AsduBytes> {
        if self.cycle.is_done() && self.next_cycle.is_some_and(|due| now.instant >= due) {
            self.cycle = Pass::over(&self.points, |point| point.reporting == Reporting::Cyclic);
            self.next_cycle = now.instant.checked_add(self.settings.cycle);
        }
        let header = Header::new(TypeId::SCALED, Cause::CYCLIC, self.settings.common_address);
        (self.class_2.next(&self.settings))
            .or_else(|| self.changes.next(now, &self.points, &self.clock, &self.settings))
            .or_else(|| self.cycle.next(&self.points, header, &self.settings))
    }
}
