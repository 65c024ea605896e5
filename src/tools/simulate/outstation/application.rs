//! The application layer of one common address: ASDUs in and out, over any link.

use std::time::{Duration, Instant};

use super::answers::{Answers, refusal};
use super::changes::Changes;
use super::commands::Commands;
use super::events::{Entry, Events};
use super::points::{Pass, Points};
use super::{Answering, Class, Habits, Health, Journal, Point, PointError, Report, Reporting, StationClock};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, TypeId, Widths,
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
    pub habits: Habits,
    pub journal: Journal,
    settings: Settings,
    points: Points,
    commands: Commands,
    answers: Answers,
    paused_until: Option<Instant>,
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
            answers: Answers::default(),
            paused_until: None,
            habits: Habits::default(),
            journal: Journal::default(),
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
        match point.reporting {
            _ if old.element == element || self.habits.health == Health::Diverted => {}
            Reporting::Event(class) => self.queue(now, class, point.type_id, Cause::SPONTANEOUS, object),
            Reporting::Latest => self.changes.mark(address),
            Reporting::Cyclic | Reporting::Never => {}
        }
        Ok(())
    }

    /// Queues a point's present value as cyclic data, which then waits as events do. If its type has a time tag,
    /// that tells of `tagged`.
    pub fn queue_cyclic(&mut self, tagged: Now, address: u32) -> Result<(), PointError> {
        let point = *self.points.get(&address).ok_or(PointError::Unknown(address))?;
        let object = self.checked_object(tagged, address, &point)?;
        self.queue(tagged, Class::Two, point.type_id, Cause::CYCLIC, object);
        Ok(())
    }

    fn queue(&mut self, made: Now, class: Class, type_id: TypeId, cause: Cause, object: Object) {
        let report = Report { object, made: made.instant, clock_offset_ms: self.clock.offset_ms };
        let queue = if class == Class::One { &mut self.class_1 } else { &mut self.class_2 };
        queue.push(
            self.habits.release(made),
            Entry::Event(type_id, cause, report),
            self.settings.event_capacity,
        );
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
        (self.commands, self.answers) = Default::default();
        self.class_1.clear();
        self.class_2.clear();
        self.changes = Changes::default();
        self.cycle = Pass::default();
        self.owes_end_of_initialisation = self.settings.sends_end_of_initialisation;
    }

    pub(super) fn handle_new_master(&mut self, is_new_connection: bool) {
        if matches!(self.habits.health, Health::FrozenUntilReconnect | Health::Diverted) {
            self.habits.health = Health::Running;
        }
        if is_new_connection {
            (self.commands, self.answers) = Default::default();
            self.class_1.drop_answers();
        }
    }

    /// Takes a command. While `is_full`, it is dropped.
    pub fn handle_asdu(&mut self, now: Now, asdu: &[u8]) {
        let widths = self.settings.widths;
        let Ok(header) = Header::parse(asdu, widths) else { return };
        let is_interrogation = (header.type_id, header.cause) == (TypeId::INTERROGATION, Cause::ACTIVATION);
        self.journal.interrogations += u64::from(is_interrogation);
        let refused_as = match (self.habits.health, self.habits.answering) {
            _ if self.habits.is_frozen() => return,
            (Health::Unknown, _) => Some(Cause::UNKNOWN_COMMON_ADDRESS),
            (_, Answering::Refusing) if is_interrogation => Some(Cause::CONFIRMATION),
            _ => None,
        };
        if let Some(cause) = refused_as {
            let refusal = vec![refusal(asdu, header, cause, widths)];
            return self.answers.schedule(now.instant, refusal, Answering::Promptly);
        }
        let offset_ms = self.clock.offset_ms;
        self.commands.handle(now, asdu, &self.settings, &self.points, &mut self.clock);
        if self.habits.ignores_clock_sync {
            self.clock.offset_ms = offset_ms;
        }
        let is_copied = self.answering() != Answering::Promptly
            || self.habits.terminates_first
            || self.answers.deadline().is_some();
        if is_interrogation && is_copied {
            self.copy_answer(now.instant);
        }
        let Some(group) = self.commands.frozen.take() else { return };
        let is_frozen = |point: &Point| point.is_counter() && (group == 0 || point.group == group);
        for (address, point) in self.points.clone().into_iter().filter(|(_, point)| is_frozen(point)) {
            let object = point.object(address, self.clock.tag(now, point.type_id));
            self.queue(now, Class::One, point.type_id, Cause::SPONTANEOUS, object);
        }
    }

    pub fn holds_answers(&self) -> bool {
        self.answers.all().chain(self.class_1.answers()).next().is_some()
    }

    /// Whether it is still preparing an answer, or holds more than one.
    pub fn has_hidden_answers(&self, now: Instant) -> bool {
        let held = self.answers.all().chain(self.class_1.answers());
        // One answer has each point once, and one termination.
        let mut seen = std::collections::HashSet::new();
        let has_repeat = held
            .filter_map(|asdu| Asdu::parse(asdu, self.settings.widths).ok())
            .any(|asdu| !seen.insert(asdu.objects().next().map(|object| object.address)));
        has_repeat || self.answers.last_due().is_some_and(|due| due > now)
    }

    /// A change of habit never lets an answer overtake an earlier one.
    fn answering(&self) -> Answering {
        match self.habits.answering {
            _ if self.class_1.answers().next().is_some() => Answering::ThroughTheQueue,
            Answering::ThroughTheQueue if self.answers.deadline().is_some() => Answering::Promptly,
            answering => answering,
        }
    }

    /// Encodes the whole answer to an interrogation now, to be sent as the station's habits say.
    fn copy_answer(&mut self, now: Instant) {
        let mut asdus: Vec<_> =
            std::iter::from_fn(|| self.commands.next_interrogated(&self.points, &self.settings)).collect();
        if self.habits.terminates_first && !asdus.is_empty() {
            asdus.rotate_right(1);
        }
        if self.answering() == Answering::ThroughTheQueue {
            for asdu in asdus {
                self.class_1.push(now, Entry::Answer(Box::new(asdu)), self.settings.event_capacity);
            }
        } else {
            self.answers.schedule(now, asdus, self.answering());
        }
    }

    pub fn is_full(&self) -> bool {
        self.commands.is_full()
    }

    pub fn has_class_1(&self) -> bool {
        let has_own = self.owes_end_of_initialisation || self.commands.has_answer() || self.class_1.len() > 0;
        (has_own && self.habits.sends_unasked()) || (self.answers.has_due() && !self.habits.is_frozen())
    }

    /// The answer to a poll.
    pub fn poll_class(&mut self, now: Now, class: Class) -> Option<AsduBytes> {
        self.answers.advance(now.instant);
        if !self.habits.sends_unasked() {
            let may_refuse = class == Class::One && !self.habits.is_frozen();
            return may_refuse.then(|| self.answers.next()).flatten();
        }
        let asdu = match class {
            Class::One => return self.next_class_1(now.instant),
            Class::Two if self.settings.class_1_answers_class_2 => {
                self.next_class_2(now).or_else(|| self.next_class_1(now.instant))
            }
            Class::Two => self.next_class_2(now),
        };
        self.journal.idle_polls += u64::from(asdu.is_none() && !self.has_class_1());
        asdu
    }

    /// For a link with no polls: whatever is most urgent.
    pub fn poll_asdu(&mut self, now: Now) -> Option<AsduBytes> {
        self.poll_class(now, Class::One).or_else(|| self.poll_class(now, Class::Two))
    }

    /// For a link with no polls: when something that waits for its time is due.
    pub fn deadline(&self) -> Option<Instant> {
        let unasked = self.queue_release().or(self.next_cycle).filter(|_| self.habits.sends_unasked());
        earliest([unasked, self.answers.deadline().filter(|_| !self.habits.is_frozen())])
    }

    /// When the next event may leave, if there is one.
    fn queue_release(&self) -> Option<Instant> {
        let release = self.class_1.release().or(self.class_2.release())?;
        Some(self.paused_until.map_or(release, |until| until.max(release)))
    }

    fn is_keeping_back(&self, now: Instant) -> bool {
        let Habits { pause, delay, batch_every, .. } = self.habits;
        !(pause + delay + batch_every).is_zero() && self.queue_release().is_some_and(|release| now < release)
    }

    fn next_event(&mut self, now: Instant, class: Class) -> Option<AsduBytes> {
        let queue = if class == Class::One { &self.class_1 } else { &self.class_2 };
        if queue.len() == 0 || self.is_keeping_back(now) {
            return None;
        }
        let queue = if class == Class::One { &mut self.class_1 } else { &mut self.class_2 };
        let pauses = !self.habits.pause.is_zero();
        self.paused_until = pauses.then(|| now + self.habits.pause);
        queue.next(now, if pauses { 1 } else { usize::MAX }, &self.settings, &mut self.journal)
    }

    fn next_answer(&mut self, now: Instant) -> Option<AsduBytes> {
        let answer =
            self.answers.next().or_else(|| self.commands.next_interrogated(&self.points, &self.settings))?;
        self.journal.last_answer = Some(now);
        Some(answer)
    }

    fn next_class_1(&mut self, now: Instant) -> Option<AsduBytes> {
        let Settings { widths, common_address, interrogation_overtakes, .. } = self.settings;
        if std::mem::take(&mut self.owes_end_of_initialisation) {
            let header = Header::new(TypeId::END_OF_INITIALISATION, Cause::INITIALISED, common_address);
            let power_on = Object::system(Element::EndOfInitialisation { cause: 0 });
            return AsduWriter::single(header, widths, &power_on).ok();
        }
        let reply = std::iter::from_fn(|| self.commands.next_reply())
            .find_map(|reply| self.habits.confirmation.apply(reply, widths));
        reply.or_else(|| match interrogation_overtakes {
            true => self.next_answer(now).or_else(|| self.next_event(now, Class::One)),
            false => self.next_event(now, Class::One).or_else(|| self.next_answer(now)),
        })
    }

    fn next_class_2(&mut self, now: Now) -> Option<AsduBytes> {
        // Nothing unasked overtakes the events that are kept back.
        if self.is_keeping_back(now.instant) {
            return None;
        }
        if self.cycle.is_done() && self.next_cycle.is_some_and(|due| now.instant >= due) {
            self.cycle = Pass::over(&self.points, |point| point.reporting == Reporting::Cyclic);
            self.next_cycle = now.instant.checked_add(self.settings.cycle);
        }
        let header = Header::new(TypeId::SCALED, Cause::CYCLIC, self.settings.common_address);
        (self.next_event(now.instant, Class::Two))
            .or_else(|| self.changes.next(now, &self.points, &self.clock, &self.settings, &mut self.journal))
            .or_else(|| self.cycle.next(&self.points, header, &self.settings))
    }
}
