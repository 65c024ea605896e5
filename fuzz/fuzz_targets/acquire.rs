//! Acquisition and metering on each kind of line, from an outstation that may say anything.
#![no_main]

use std::rc::Rc;
use std::time::{Duration, Instant};

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::{Now, earliest};
use opmeter::points::Quality;
use opmeter::protocol::iec60870::link101::balanced::Balanced;
use opmeter::protocol::iec60870::link101::primary::LinkConfig;
use opmeter::protocol::iec60870::session104::{Role, Session};
use opmeter::service::Metering;
use opmeter::site::{LineMode, Outstation, Site};
use opmeter::source::iec60870::SharedLine;
use opmeter::tools::decode::Sizes;
use opmeter_fuzz::asdu::AnyAsdu;
use opmeter_fuzz::cable::Wire;
use opmeter_fuzz::clock::{Clock, Machine, Time};
use opmeter_fuzz::ends::{End, Mail};
use opmeter_fuzz::iec101::{AnyFrame, LINK_ADDRESS};
use opmeter_fuzz::input::{Odd, Pick};
use opmeter_fuzz::script::Script;
use opmeter_fuzz::{iec104, site};

const LINES: [&str; 6] = [
    "protocol = 'iec101'\nlink_address = 1",
    "protocol = 'iec101'\nlink_address = 1\nprofile = 'eskom'",
    "protocol = 'iec101'\nlink_address = 1\nprofile = 'enel'",
    "protocol = 'iec101'\nlink_address = 1\nbalanced = true",
    "protocol = 'iec101'\nlink_address_size = 0\nbalanced = true",
    "protocol = 'iec104'",
];
const OPTIONS: [&str; 4] = [
    "",
    "backup_tcp = '127.0.0.1:2'",
    "counters_every = '2s'\noverflow_point = 9\nsync_clock_every = '3s'\ntest_every = '2s'\nmax_age = '3s'",
    "counters_every = '2s'\ncounter_mode = 'freeze'\ninterrogate_every = '2s'\ntimezone = 'Europe/London'",
];
/// N4's limit, and the pause after which a frame that followed a cut one is found.
const GOOD_WITHOUT_AN_OCTET: Duration = Duration::from_secs(6);
const REOPEN_PAUSE: Duration = Duration::from_millis(500);

#[derive(Arbitrary, Debug)]
struct Setup {
    line: Pick,
    options: Pick,
    reads: Pick,
}

#[derive(Arbitrary, Debug)]
enum Step {
    Time(Time),
    /// The outstation's own link layer frames it, so it gets past every check below the ASDU.
    Post(AnyAsdu, Time),
    Answer {
        cause: Pick,
        negative: Odd<bool>,
    },
    Inject(AnyFrame),
    Cut(bool),
    Unplug,
    /// The steps that follow act on the other port, if there is a backup.
    Swap,
    Reload(Pick),
}

struct Port {
    line: SharedLine,
    /// None while the port is closed.
    far_end: Option<End>,
    opens: Instant,
    inward: Wire,
    outward: Wire,
}

struct Bridge {
    site: Rc<Site>,
    metering: Metering,
    ports: Vec<Port>,
    reads: Pick,
    last_octet: Option<Instant>,
}

fuzz_target!(|script: Script<Setup, Step>| {
    let Setup { line, options, reads } = script.setup;
    let sites = OPTIONS.map(|options| {
        let (uplink, line) = (site::IEC104_UPLINK, line.of(&LINES));
        site::load(format!(
            "{uplink}[outstation.plant]\ncommon_address = 5\ntcp = '127.0.0.1:1'\n{line}\n{options}"
        ))
    });
    let site = |options: Pick| Rc::clone(&sites[options.place(sites.len())]);
    let mut clock = Clock::default();
    let metering = Metering::new(clock.now, &site(options));
    let mut bridge = Bridge { site: site(options), metering, ports: vec![], reads, last_octet: None };
    bridge.configure(clock.now, site(options));
    clock.settle(&mut bridge);
    script.play(|step| {
        let (now, port, outstation) = (clock.now, &mut bridge.ports[0], &bridge.site.outstations[0]);
        let sizes = Sizes { link: outstation.line.link_address_size, widths: outstation.widths };
        match (step, port.far_end.as_mut().map(End::mail)) {
            (Step::Time(time), _) => clock.pass(time, &mut bridge),
            (Step::Post(asdu, time), Some(mail)) => {
                mail.post(asdu.encode(sizes.widths, now.wall));
                clock.settle(&mut bridge);
                clock.pass(time, &mut bridge);
            }
            (Step::Answer { cause, negative }, Some(mail)) => {
                if let Some(answer) =
                    iec104::answer(&mail.last_received, sizes.widths, *cause, negative.or(false))
                {
                    mail.post(answer);
                }
            }
            (Step::Post(..) | Step::Answer { .. }, None) => {}
            (Step::Inject(frame), _) => port.inward.inject(now.instant, &frame.encode(sizes, now.wall)),
            (Step::Cut(is_cut), _) => port.inward.is_cut = *is_cut,
            (Step::Unplug, _) => port.close(now, Some("unplugged".into())),
            (Step::Swap, _) => bridge.ports.reverse(),
            (Step::Reload(options), _) => bridge.configure(now, site(*options)),
        }
        clock.settle(&mut bridge);
    });
    let Metering { database, view, acquisition } = &bridge.metering;
    let statuses = acquisition.statuses(clock.now, database).into_values().collect::<Vec<_>>();
    serde_json::to_vec(&(statuses, view.point_statuses(clock.now, database, 0))).unwrap();

    bridge.ports.iter_mut().for_each(|port| port.inward.is_cut = true);
    let is_flagged = |bridge: &mut Bridge| bridge.metering.view.quality_counts(0).good == 0;
    assert!(clock.wait_for(GOOD_WITHOUT_AN_OCTET, &mut bridge, is_flagged), "silence leaves a point Good");
});

impl Bridge {
    fn configure(&mut self, now: Now, site: Rc<Site>) {
        self.metering.configure(now, &site);
        self.site = site;
        let mut old = std::mem::take(&mut self.ports);
        for line in self.metering.acquisition.lines() {
            let kept = old.extract_if(.., |port| Rc::ptr_eq(&port.line, line)).next();
            let [inward, outward] = Default::default();
            self.ports.push(kept.unwrap_or(Port {
                line: line.clone(),
                far_end: None,
                opens: now.instant,
                inward,
                outward,
            }));
        }
    }
}

impl Machine for Bridge {
    fn wake(&mut self, now: Now) {
        for port in &mut self.ports {
            let received = port.receive(now, &self.site.outstations[0]);
            self.last_octet = self.last_octet.max((!received.is_empty()).then_some(now.instant));
            let (mut line, mut sent) = (port.line.borrow_mut(), Vec::new());
            let database = &mut self.metering.database;
            self.reads.reads(&received).for_each(|read| line.step(now, read, &mut sent, database));
            line.step(now, &[], &mut sent, database);
            port.outward.send(now.instant, &sent);
            let must_close = port.far_end.is_some() && line.must_close(now.instant).is_some();
            drop(line);
            if must_close {
                port.close(now, None);
            }
        }
        let is_heard = self.last_octet.is_some_and(|at| now.instant - at <= GOOD_WITHOUT_AN_OCTET);
        for report in site::take_reports(now, &mut self.metering) {
            assert!(is_heard || report.quality != Quality::Good, "{report:?} comes from a silent line");
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let of_port = |port: &Port| {
            let far_end = port.far_end.as_ref().map_or(Some(port.opens), End::deadline);
            [port.line.borrow().deadline(), far_end, port.inward.arrives, port.outward.arrives]
        };
        earliest(self.ports.iter().flat_map(of_port).chain([Some(self.metering.deadline())]))
    }
}

impl Port {
    /// Opens the port if it is time to, lets the outstation speak, and gives what has arrived.
    fn receive(&mut self, now: Now, outstation: &Outstation) -> Vec<u8> {
        if self.far_end.is_none() && now.instant >= self.opens {
            self.line.borrow_mut().handle_opened(now.instant);
            self.far_end = Some(far_end(now.instant, outstation));
        }
        let (heard, received) = (self.outward.receive(now.instant), self.inward.receive(now.instant));
        let Some(far_end) = &mut self.far_end else { return Vec::new() };
        self.inward.send(now.instant, &far_end.exchange(now, heard.chunks(1024)));
        received
    }

    fn close(&mut self, now: Now, fault: Option<String>) {
        self.line.borrow_mut().handle_closed(fault);
        (self.far_end, self.opens) = (None, now.instant + REOPEN_PAUSE);
    }
}

fn far_end(now: Instant, Outstation { line, link, .. }: &Outstation) -> End {
    match line.mode {
        LineMode::Unbalanced => End::secondary(line.link_address_size, link.single_character),
        LineMode::Iec104(timers) => End::Iec104(Session::new(Role::Server, timers, now), Mail::default()),
        LineMode::Balanced => {
            let opmeter::site::LinkSettings { reply_timeout, repeats, poll_interval, single_character } =
                *link;
            let config =
                LinkConfig { address: LINK_ADDRESS, reply_timeout, repeats, poll_interval, single_character };
            End::Balanced(
                Balanced::new(now, line.link_address_size, line.baud, config, false).speaking(line.dialect),
                Mail::default(),
            )
        }
    }
}
