//! Nothing here runs unless a deadline or an octet wakes it, so a deadline that is missed or spins fails a test.

mod counting;
mod outcome;
mod plant;
mod wire;

use std::cell::{RefCell, RefMut};
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

pub use counting::{assert_no_good_value_is_over_5_s_old, burst, count_up};
use plant::{Channel, Plant};
use wire::Wire;

use crate::host::clock::{Now, earliest};
pub use crate::points::Quality::{self, Good, Invalid, Suspect};
pub use crate::protocol::iec60870::asdu::{self, Cause, Element, Header, Object, TypeId};
pub use crate::protocol::iec60870::ft12::{Control, Frame, reply, request};
use crate::service::Metering;
use crate::site::{self, Site};
pub use crate::source::status::{ClockState, Proof};
pub use crate::tools::simulate::outstation::{Application, Class, Outstation, Point, Reporting, Settings};
use crate::uplink::neso::OutboxId;
pub use crate::uplink::neso::Report;

pub const MW: u32 = 1000;
pub const BREAKER: u32 = 1700;
pub const TAP: u32 = 1900;

/// The keys that make each kind of line.
pub const UNBALANCED: &str = "protocol = 'iec101'\nserial = 'tty'\nlink_address = 1\n";
pub const BALANCED: &str = "protocol = 'iec101'\nserial = 'tty'\nlink_address = 1\nbalanced = true\n";
pub const IEC104: &str = "protocol = 'iec104'\ntcp = '127.0.0.1:1'\n";
pub const KINDS: [&str; 3] = [UNBALANCED, BALANCED, IEC104];
pub const UNPOLLED: [&str; 2] = [BALANCED, IEC104];

const CSV: &str = "CASDU,5
Binary Inputs
IOA,Name,Source
1700,U BREAKER,plant:1700
Analogue Inputs
IOA,Name,Display Min,Display Max,Display Scale,Source,Source Scale
1000,U ACTIVE POWER,-20000,20000,1,plant:1000,1
";
const TAP_ROW: &str = "1900,U TAP POSITION,0,16,1,plant:1900,\n";

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn scaled(count: i16) -> Element {
    Element::Scaled { count, quality: asdu::Quality::GOOD }
}

pub fn single(on: bool) -> Element {
    Element::Single { on, quality: asdu::Quality::GOOD }
}

pub fn step(position: i8, in_transit: bool) -> Element {
    Element::Step { position, in_transit, quality: asdu::Quality::GOOD }
}

pub struct Bench {
    pub now: Now,
    pub site: Site,
    pub metering: Metering,
    /// One for each link, in the order of the outstations.
    pub plants: Vec<Rc<RefCell<Plant>>>,
    /// One for each port, in the same order.
    pub wires: Vec<Wire>,
    /// What an uplink has taken, and when.
    pub sent: Vec<(Now, Report)>,
    outbox: OutboxId,
}

impl Bench {
    pub fn new(keys: &str, adjust: impl Fn(&mut Settings)) -> Self {
        Self::on(UNBALANCED, keys, adjust)
    }

    /// An outstation with the TOML `keys`, holding 100 MW, a closed breaker and tap 7, all with CP56 events.
    /// The keys may go on to further outstations, `s1` and up, whose power is sent at `MW + 1` and up.
    pub fn on(kind: &str, keys: &str, adjust: impl Fn(&mut Settings)) -> Self {
        // A test that fails shows which case it had reached.
        eprintln!("{kind:?} {keys:?}");
        let toml = format!(
            "[uplink.out]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.1/32']\n\
             [outstation.plant]\n{kind}common_address = 1\n{keys}"
        );
        let row = |n| format!("{},U{n} ACTIVE POWER,-20000,20000,1,s{n}:1000,1\n", 1000 + n);
        let rows: String = (1..=keys.matches("[outstation.").count()).map(row).collect();
        let (now, site) =
            (Now::virtual_start(), site::testing::site(&toml, &format!("{CSV}{rows}{TAP_ROW}")));
        let metering = Metering::new(now, &site);
        let mut plants: Vec<(_, Rc<RefCell<Plant>>)> = Vec::new();
        let mut channels = HashMap::<_, Vec<_>>::new();
        for outstation in &site.outstations {
            let application = application(now, outstation, &adjust);
            if let Some((_, plant)) = plants.iter().find(|(channel, _)| *channel == &outstation.channel) {
                plant.borrow_mut().station.add_application(application);
                continue;
            }
            let plant = Rc::new(RefCell::new(Plant {
                station: Outstation::simulated(outstation.channel.link_address, application),
                change: Box::new(|_, asdu| Some(asdu)),
                commands: Vec::new(),
                queued: VecDeque::new(),
                k: 12,
                pace: Duration::ZERO,
                repeats: (ms(500), 3),
                active: 0,
            }));
            for (number, site::Channel { port, link_address }) in outstation.channels().enumerate() {
                let channel = Channel { plant: Rc::clone(&plant), number, link_address: *link_address };
                channels.entry(port.clone()).or_default().push(channel);
            }
            plants.push((&outstation.channel, plant));
        }
        let plants = plants.into_iter().map(|(_, plant)| plant).collect();
        let wires = (metering.acquisition.lines().iter())
            .map(|line| Wire::new(now.instant, line.clone(), channels[&line.borrow().port].clone()))
            .collect();
        let outbox = metering.view.outbox_id("out").unwrap();
        Self { now, site, metering, plants, wires, sent: vec![], outbox }
    }

    /// The default outstation, 10 s after the start.
    pub fn running() -> Self {
        Self::running_on(UNBALANCED, "")
    }

    pub fn running_on(kind: &str, keys: &str) -> Self {
        Self::on(kind, keys, |_| {}).settled()
    }

    pub fn settled(mut self) -> Self {
        self.run(ms(10_000));
        assert_eq!(self.latest(MW), (100.0, Good));
        self.forget();
        self
    }

    /// Until then a steady analogue may turn out to be cyclic, so even a polled station is interrogated (F4).
    pub fn past_first_minute(mut self) -> Self {
        self.run(ms(50_000));
        self.settled()
    }

    /// Clears the record of what each side has sent.
    pub fn forget(&mut self) {
        self.sent.clear();
        self.wires.iter_mut().for_each(|wire| wire.requests.clear());
        self.plants.iter().for_each(|plant| plant.borrow_mut().commands.clear());
    }

    /// Reloads the site after `change`, which keeps its ports.
    pub fn reload(&mut self, change: impl FnOnce(&mut Site)) {
        change(&mut self.site);
        self.metering.configure(self.now, &self.site);
        self.take_on_lines();
    }

    /// Starts the bridge again. The outstations keep whatever they had yet to send.
    pub fn restart_bridge(&mut self) {
        self.metering = Metering::new(self.now, &self.site);
        self.sent.clear();
        self.take_on_lines();
    }

    fn take_on_lines(&mut self) {
        for (wire, line) in self.wires.iter_mut().zip(self.metering.acquisition.lines()) {
            wire.reload(self.now.instant, line);
        }
    }

    pub fn plant(&self) -> RefMut<'_, Plant> {
        self.plants[0].borrow_mut()
    }

    pub fn station(&self) -> RefMut<'_, Outstation> {
        RefMut::map(self.plant(), |plant| &mut plant.station)
    }

    pub fn application(&self) -> RefMut<'_, Application> {
        RefMut::map(self.station(), Outstation::application)
    }

    pub fn set(&self, address: u32, element: Element) {
        self.application().set(self.now, address, element).unwrap();
    }

    /// The breaker opens and closes by turns, all at once.
    pub fn queue_changes_of_state(&self, count: usize) {
        (0..count).for_each(|change| self.set(BREAKER, single(change % 2 == 1)));
    }

    /// Adds or replaces a point, with no event.
    pub fn add(&self, address: u32, type_id: TypeId, element: Element, reporting: Reporting) {
        self.application().add(self.now, address, Point::new(type_id, element, reporting)).unwrap();
    }

    /// Makes the power, at 100, report in another way.
    pub fn report_power(&self, type_id: TypeId, reporting: Reporting) {
        self.add(MW, type_id, scaled(100), reporting);
    }

    /// The power at 100, with no tag.
    pub fn power_asdu(&self, cause: Cause, common_address: u16) -> asdu::AsduBytes {
        let header = Header::new(TypeId::SCALED, cause, common_address);
        let object = Object { address: MW, element: scaled(100), time: None };
        asdu::AsduWriter::single(header, self.site.outstations[0].widths, &object).unwrap()
    }

    /// Changes each ASDU from the outstation. None loses it.
    pub fn tamper_with_asdus(
        &self,
        change: impl FnMut(Header, asdu::AsduBytes) -> Option<asdu::AsduBytes> + 'static,
    ) {
        self.plant().change = Box::new(change);
    }

    /// The outstation refuses each interrogation with this cause, and sends nothing more of its answer.
    pub fn refuse_interrogations(&self, cause: Cause) {
        let widths = self.site.outstations[0].widths;
        self.tamper_with_asdus(move |header, asdu| match (header.type_id, header.cause) {
            (TypeId::INTERROGATION, Cause::CONFIRMATION) => {
                Some(asdu::AsduWriter::mirror(&asdu, Header { negative: true, cause, ..header }, widths))
            }
            (TypeId::INTERROGATION, _) | (_, Cause::INTERROGATED) => None,
            _ => Some(asdu),
        });
    }

    /// On a link with no polls, the three points then take 2.4 s, which is over half of `fail_after`.
    pub fn slow_down_interrogations(&self) {
        self.plant().pace = ms(800);
    }

    /// A station that was once quick gets no proof by silence, so it must be quick again when it is next asked (F6).
    pub fn recover_pace(&mut self) {
        self.plant().pace = Duration::ZERO;
        self.run(ms(305_000));
    }

    pub fn run(&mut self, duration: Duration) {
        let (end, mut turns) = (self.now.instant + duration, 0);
        loop {
            let now = self.now;
            self.wires.iter_mut().for_each(|wire| wire.step(now, &mut self.metering.database));
            self.metering.handle_timeout(now);
            let is_ready = self.metering.view.is_ready();
            let mut outbox = self.metering.outbox(now, self.outbox);
            outbox.set_flowing(true);
            let reports = std::iter::from_fn(|| outbox.pop()).map(|report| (now, report));
            // No uplink would have sent the analogues' first, empty samples (D4).
            self.sent.extend(reports.filter(|(_, report)| is_ready || report.address >= BREAKER));
            if now.instant >= end {
                return;
            }
            let wires = earliest(self.wires.iter().map(|wire| wire.deadline(now.instant)));
            let wait = wires.unwrap_or(end).min(end).min(self.metering.deadline()) - now.instant;
            turns = if wait.is_zero() { turns + 1 } else { 0 };
            assert!(turns < 5, "a deadline stays in the past");
            self.now += ms(wait.as_nanos().div_ceil(1_000_000).try_into().unwrap());
        }
    }

    /// Runs until we have sent one more IEC 101 frame.
    pub fn run_until_request(&mut self) {
        let before = self.requests().count();
        while self.requests().count() == before {
            self.run(ms(1));
        }
    }

    /// Runs until the outstation has been sent one more command of this type.
    pub fn run_until_command(&mut self, type_id: TypeId) {
        let (before, end) = (self.commands(type_id), self.now.instant + ms(60_000));
        while self.commands(type_id) == before {
            assert!(self.now.instant < end, "{type_id:?} was not sent");
            self.run(ms(1));
        }
    }
}

fn application(now: Now, outstation: &site::Outstation, adjust: impl Fn(&mut Settings)) -> Application {
    let mut settings = Settings::new(outstation.widths, outstation.common_address);
    adjust(&mut settings);
    let mut application = Application::new(settings);
    application.clock.zone = outstation.timezone.clone();
    for (address, type_id, element) in [
        (MW, TypeId::SCALED_CP56, scaled(100)),
        (BREAKER, TypeId::SINGLE_CP56, single(true)),
        (TAP, TypeId::STEP_CP56, step(7, false)),
    ] {
        application.add(now, address, Point::new(type_id, element, Reporting::Event(Class::One))).unwrap();
    }
    application
}
