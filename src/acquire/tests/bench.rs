use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::acquire::{Acquisition, SharedLine};
use crate::clock::Now;
pub use crate::iec60870::asdu::{self, Cause, Element, Header, Object, TypeId};
use crate::iec60870::ft12::time_on_wire;
pub use crate::iec60870::ft12::{Control, Frame, reply, request};
pub use crate::metering::Quality::{self, Good, Invalid, Suspect};
use crate::metering::{Meter, OutboxId, Report};
use crate::site::Site;
pub use crate::testbed::outstation::{Application, Class, Outstation, Point, Reporting, Settings};
use crate::{service, site, testbed};

pub const MW: u32 = 1000;
pub const BREAKER: u32 = 1700;
pub const TAP: u32 = 1900;
const STEP: Duration = Duration::from_millis(5);

const CSV: &str = "CASDU,5
Binary Inputs
IOA,Name,Source
1700,U BREAKER,plant:1700
Analogue Inputs
IOA,Name,Display Min,Display Max,Display Scale,Source,Source Scale
1000,U ACTIVE POWER,-20000,20000,1,plant:1000,1
1900,U TAP POSITION,0,16,1,plant:1900,
";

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

/// Changes a reply on its way, given the request. None loses it.
type Tamper = Box<dyn FnMut(&Frame, Frame) -> Option<Frame>>;

pub struct Bench {
    pub now: Now,
    pub site: Site,
    pub acquisition: Acquisition,
    pub line: SharedLine,
    pub meter: Meter,
    pub plant: testbed::outstation::Line,
    pub tamper: Tamper,
    pub requests: Vec<Frame>,
    /// What an uplink has taken, and when.
    pub sent: Vec<(Now, Report)>,
    outbox: OutboxId,
    replies: VecDeque<(Instant, Vec<u8>)>,
}

impl Bench {
    /// An outstation with the TOML `keys`, holding 100 MW, a closed breaker and tap 7, all with CP56 events.
    pub fn new(keys: &str, adjust: impl FnOnce(&mut Settings)) -> Self {
        let toml = format!(
            "[uplink.out]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.1/32']\n\
             [outstation.plant]\nprotocol = 'iec101'\nserial = 'tty'\nlink_address = 1\ncommon_address = 1\n{keys}"
        );
        let (now, site) = (Now::virtual_start(), site::testing::site(&toml, CSV));
        let mut settings = Settings::new(site.outstations[0].widths, 1);
        adjust(&mut settings);
        let mut application = Application::new(settings);
        for (address, type_id, element) in [
            (MW, TypeId::SCALED_CP56, scaled(100)),
            (BREAKER, TypeId::SINGLE_CP56, single(true)),
            (TAP, TypeId::STEP_CP56, step(7, false)),
        ] {
            application
                .add(now, address, Point::new(type_id, element, Reporting::Event(Class::One)))
                .unwrap();
        }
        let (mut meter, mut acquisition) = (Meter::new(now), Acquisition::default());
        service::configure(now, &site, &mut meter, &mut acquisition);
        let line = acquisition.lines()[0].clone();
        line.borrow_mut().handle_opened(now.instant);
        let plant = testbed::outstation::Line::new(
            site.outstations[0].line.link_address_size,
            [Outstation::simulated(1, application)],
        );
        let (outbox, tamper) = (meter.outbox_id("out").unwrap(), Box::new(|_: &Frame, reply| Some(reply)));
        Self {
            now,
            site,
            acquisition,
            line,
            meter,
            plant,
            tamper,
            requests: vec![],
            sent: vec![],
            outbox,
            replies: VecDeque::new(),
        }
    }

    /// The default outstation, 10 s after the start.
    pub fn running() -> Self {
        Self::new("", |_| {}).settled()
    }

    pub fn settled(mut self) -> Self {
        self.run(ms(10_000));
        assert_eq!(self.latest(MW), (100.0, Good));
        self.sent.clear();
        self.requests.clear();
        self
    }

    /// Reloads the site after `change`.
    pub fn reload(&mut self, change: impl FnOnce(&mut Site)) {
        change(&mut self.site);
        service::configure(self.now, &self.site, &mut self.meter, &mut self.acquisition);
    }

    pub fn station(&mut self) -> &mut Outstation {
        self.plant.station(1).unwrap()
    }

    pub fn application(&mut self) -> &mut Application {
        self.station().application()
    }

    pub fn set(&mut self, address: u32, element: Element) {
        let now = self.now;
        self.application().set(now, address, element).unwrap();
    }

    /// Makes the power, at 100, report in another way.
    pub fn report_power(&mut self, type_id: TypeId, reporting: Reporting) {
        let now = self.now;
        self.application().add(now, MW, Point::new(type_id, scaled(100), reporting)).unwrap();
    }

    /// Changes each ASDU from the outstation. None turns the reply into "no data".
    pub fn tamper_with_asdus(
        &mut self,
        mut change: impl FnMut(Header, asdu::AsduBytes) -> Option<asdu::AsduBytes> + 'static,
    ) {
        let widths = self.site.outstations[0].widths;
        self.tamper = Box::new(move |_, frame| {
            let Ok(header) = Header::parse(&frame.asdu, widths) else { return Some(frame) };
            let no_data =
                Frame::fixed(Control::reply(reply::NO_DATA, frame.control.acd(), false), frame.address);
            Some(change(header, frame.asdu.clone()).map_or(no_data, |asdu| Frame { asdu, ..frame }))
        });
    }

    pub fn run(&mut self, duration: Duration) {
        let end = self.now.instant + duration;
        while self.now.instant < end {
            self.now += STEP;
            self.step();
        }
    }

    fn step(&mut self) {
        let mut line = self.line.borrow_mut();
        let (now, size, baud) = (self.now, line.settings.link_address_size, line.settings.baud);
        let mut sink = |station, input| self.meter.handle_input(now, station, input);
        while let Some((_, bytes)) = self.replies.pop_front_if(|(due, _)| *due <= now.instant) {
            line.handle_bytes(now, &bytes, &mut sink);
        }
        line.handle_timeout(now, &mut sink);
        let (mut out, mut back) = (Vec::new(), Vec::new());
        line.poll_transmit(now, &mut out, &mut sink);
        if let Ok((request, _)) = Frame::parse(&out, size) {
            self.plant.handle_bytes(now, &out);
            self.plant.poll_transmit(&mut back);
            if let Ok((reply, _)) = Frame::parse(&std::mem::take(&mut back), size) {
                (self.tamper)(&request, reply).inspect(|reply| reply.encode(size, &mut back));
            }
            for (lump, index) in back.chunks(16).zip(0..) {
                let octets = out.len() + index * 16 + lump.len();
                self.replies.push_back((now.instant + time_on_wire(octets, baud), lump.to_vec()));
            }
            self.requests.push(request);
        }
        let mut outbox = self.meter.outbox(now, self.outbox);
        outbox.set_flowing(true);
        self.sent.extend(std::iter::from_fn(|| outbox.pop()).map(|report| (now, report)));
    }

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

    /// How many commands of this type were sent.
    pub fn commands(&self, type_id: TypeId) -> usize {
        self.requests.iter().filter(|frame| frame.asdu.first() == Some(&type_id.0)).count()
    }
}
