//! The outstations, and the true history of each of their points.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::Now;
use opmeter::protocol::iec60870::asdu::{Element, Quality, TypeId};
use opmeter::site::Site;
use opmeter::tools::simulate::outstation::{Application, Device, Point, Settings, SharedDevice};

use crate::scenario::{Scenario, Shape, Signal, pick};

/// Longer than any delay that the oracle allows for.
const REMEMBERED: Duration = Duration::from_secs(200);

#[derive(Clone, Copy, Debug)]
pub struct State {
    pub since: Instant,
    pub raw: i16,
    /// Its outstation marks it neither invalid nor doubtful.
    pub sound: bool,
}

pub struct Plant {
    pub devices: Vec<SharedDevice>,
    pub signals: Vec<Signal>,
    /// For each signal, oldest first.
    pub histories: Vec<VecDeque<State>>,
    next_changes: Vec<Instant>,
    random: Rng,
}

fn element(shape: Shape, raw: i16, quality: Quality) -> Element {
    match shape {
        Shape::Scaled => Element::Scaled { count: raw, quality },
        Shape::Normalised => Element::Normalised { count: raw, quality },
        Shape::Float => Element::Float { value: raw.into(), quality },
        Shape::Single => Element::Single { on: raw == 1, quality },
        Shape::Double => Element::Double { state: if raw == 1 { 2 } else { 1 }, quality },
        Shape::Step => Element::Step { position: raw as i8, in_transit: false, quality },
    }
}

fn type_id(shape: Shape, tag: usize) -> TypeId {
    let [plain, cp56] = match shape {
        Shape::Single => [1, 30],
        Shape::Double => [3, 31],
        Shape::Step => [5, 32],
        Shape::Normalised => [9, 34],
        Shape::Scaled => [11, 35],
        Shape::Float => [13, 36],
    };
    TypeId(if tag == 7 { cp56 } else { plain + u8::from(tag == 3) })
}

impl Plant {
    pub fn new(now: Now, scenario: &Scenario, site: &Site, random: Rng) -> Self {
        let device = |(outstation, station): (&opmeter::site::Outstation, &crate::scenario::Station)| {
            let mut settings = Settings::new(outstation.widths, outstation.common_address);
            (settings.event_capacity, settings.interrogation_overtakes) =
                (20_000, station.interrogation_overtakes);
            // A change is seen a cycle late, which must leave D3 its 4 s.
            settings.cycle = Duration::from_millis(800);
            let mut application = Application::new(settings);
            application.clock.zone = outstation.timezone.clone();
            SharedDevice::new(Device::new(application))
        };
        let devices: Vec<_> = site.outstations.iter().zip(&scenario.stations).map(device).collect();
        for Signal { station, address, shape, reporting, .. } in &scenario.signals {
            let point = Point::new(
                type_id(*shape, scenario.stations[*station].tag),
                element(*shape, 1, Quality::GOOD),
                *reporting,
            );
            devices[*station].get().application().add(now, *address, point).unwrap();
        }
        let first = VecDeque::from([State { since: now.instant, raw: 1, sound: true }]);
        let count = scenario.signals.len();
        Self {
            devices,
            signals: scenario.signals.clone(),
            histories: vec![first; count],
            next_changes: vec![now.instant; count],
            random,
        }
    }

    pub fn deadline(&self) -> Instant {
        *self.next_changes.iter().min().unwrap()
    }

    /// Gives the signal that has changed, if one is due.
    pub fn advance(&mut self, now: Now) -> Option<usize> {
        let place = self.next_changes.iter().position(|&at| at <= now.instant)?;
        let (signal, random) = (&self.signals[place], &mut self.random);
        // Now and then a breaker trips and recloses, or a transducer is marked bad.
        let is_pulse = !signal.is_analogue() && random.u8(..4) == 0;
        let is_sound = !signal.is_analogue() || random.u16(..400) > 0;
        let pause = if is_pulse { random.u64(1..300) } else { random.u64(1..signal.steady_ms) };
        self.next_changes[place] =
            now.instant + Duration::from_millis(if is_sound { pause } else { pause.min(8_000) });
        self.change(now, place, is_sound);
        Some(place)
    }

    /// Each analogue value is drawn afresh, so that an old one is almost never right by chance.
    pub fn change(&mut self, now: Now, place: usize, sound: bool) {
        let (signal, history) = (&self.signals[place], &mut self.histories[place]);
        let old = history.back().unwrap().raw;
        let raw = match signal.shape {
            Shape::Single | Shape::Double => 1 - old,
            Shape::Step => old % 16 + 1,
            _ => self.random.i16(-10_000..=10_000),
        };
        let flaw = pick(&mut self.random, &[Quality::INVALID, Quality::BLOCKED, Quality::NOT_TOPICAL]);
        let quality = if sound { Quality::GOOD } else { flaw };
        self.devices[signal.station]
            .get()
            .application()
            .set(now, signal.address, element(signal.shape, raw, quality))
            .unwrap();
        history.push_back(State { since: now.instant, raw, sound });
        while history.get(1).is_some_and(|second| now.instant - second.since > REMEMBERED) {
            history.pop_front();
        }
    }

    /// The states that a signal was in at some moment from `from` to `to`.
    pub fn states(&self, place: usize, from: Instant, to: Instant) -> impl Iterator<Item = State> {
        let history = &self.histories[place];
        let first = history.partition_point(|state| state.since <= from).saturating_sub(1);
        history.range(first..).copied().take_while(move |state| state.since <= to)
    }
}
