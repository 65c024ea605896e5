//! Both ends of an unbalanced or a balanced IEC 101 line, with frames and noise put in between them.
#![no_main]

use std::time::{Duration, Instant};

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::{Now, earliest};
use opmeter::protocol::iec60870::asdu::AsduBytes;
use opmeter::protocol::iec60870::ft12::AddressSize;
use opmeter::protocol::iec60870::link101::balanced::Balanced;
use opmeter::protocol::iec60870::link101::primary::{LinkConfig, Master};
use opmeter::tools::decode::Sizes;
use opmeter_fuzz::cable::Wire;
use opmeter_fuzz::clock::{Clock, Machine, Time};
use opmeter_fuzz::ends::{End, Mail};
use opmeter_fuzz::iec101::{AnyFrame, AnySizes, LINK_ADDRESS, assert_whole_frames};
use opmeter_fuzz::input::{Octets, Pick};
use opmeter_fuzz::script::Script;

const STANDBY_PAUSE: Duration = Duration::from_secs(1);
const RECOVERY: Duration = Duration::from_secs(60);

#[derive(Arbitrary, Debug)]
struct Setup {
    sizes: AnySizes,
    is_balanced: bool,
    single_character: bool,
    /// A second station on the line, which never answers.
    has_dead_link: bool,
    baud: Pick,
    repeats: Pick,
    reads: Pick,
}

/// Each `bool` is an end: false for the controlling station.
#[derive(Arbitrary, Debug)]
enum Step {
    Time(Time),
    Inject(bool, AnyFrame),
    Post(bool, Octets),
    Cut(bool, bool),
    Restart(bool),
    Standby(bool),
    Full(bool),
    Test,
}

struct Pair {
    ends: [End; 2],
    /// Towards each end.
    wires: [Wire; 2],
    sizes: Sizes,
    reads: Pick,
    is_standby: bool,
}

fuzz_target!(|script: Script<Setup, Step>| {
    let mut clock = Clock::default();
    let mut pair = Pair::new(clock.now.instant, &script.setup);
    script.play(|step| {
        pair.take(step, &mut clock);
        clock.settle(&mut pair);
    });

    // However it was left, a line that is mended carries data both ways again.
    for step in [Step::Cut(false, false), Step::Cut(true, false), Step::Standby(false), Step::Full(false)] {
        pair.take(&step, &mut clock);
    }
    let probe: AsduBytes = b"after the faults".iter().copied().collect();
    let has_recovered = (0..6).any(|_| {
        pair.ends.iter_mut().for_each(|end| end.mail().post(probe.clone()));
        clock.settle(&mut pair);
        clock.wait_for(RECOVERY / 6, &mut pair, |pair| {
            pair.ends.iter_mut().all(|end| end.mail().last_received == probe)
        })
    });
    assert!(has_recovered, "the link has not recovered in {RECOVERY:?}");
});

impl Pair {
    fn new(now: Instant, setup: &Setup) -> Self {
        let (sizes, baud) = (setup.sizes.sizes(), setup.baud.of(&[9600, 1200, 115_200]));
        let config = LinkConfig {
            address: LINK_ADDRESS,
            reply_timeout: Duration::from_millis(500),
            repeats: setup.repeats.of(&[3, 0, 1]),
            poll_interval: Duration::from_millis(100),
            single_character: setup.single_character,
        };
        let ends = if setup.is_balanced || sizes.link == AddressSize::Zero {
            [true, false].map(|controls| {
                End::Balanced(Balanced::new(now, sizes.link, baud, config, controls), Mail::default())
            })
        } else {
            let dead = setup.has_dead_link.then_some(LinkConfig { address: 0, ..config });
            let master = Master::new(now, sizes.link, baud, std::iter::once(config).chain(dead));
            [End::Primary(master, Mail::default()), End::secondary(sizes.link, setup.single_character)]
        };
        Self { ends, wires: Default::default(), sizes, reads: setup.reads, is_standby: false }
    }

    fn take(&mut self, step: &Step, clock: &mut Clock) {
        let now = clock.now.instant;
        match *step {
            Step::Time(ref time) => clock.pass(time, self),
            Step::Inject(end, ref frame) => {
                self.wires[usize::from(end)].inject(now, &frame.encode(self.sizes, clock.now.wall));
            }
            Step::Post(end, Octets(ref asdu)) => {
                let asdu = asdu.iter().copied().chain([0]).take(self.sizes.link.max_asdu_len());
                self.ends[usize::from(end)].mail().post(asdu.collect());
            }
            Step::Cut(end, is_cut) => self.wires[usize::from(end)].is_cut = is_cut,
            Step::Restart(end) => match &mut self.ends[usize::from(end)] {
                End::Primary(master, _) => master.restart(0),
                End::Secondary(line) => line.station(LINK_ADDRESS).unwrap().await_reset(),
                End::Balanced(link, _) => link.restart(now, None),
                End::Iec104(..) => unreachable!(),
            },
            Step::Standby(is_standby)
                if std::mem::replace(&mut self.is_standby, is_standby) == is_standby => {}
            Step::Standby(is_standby) => match &mut self.ends[0] {
                End::Primary(master, _) => master.set_standby(now, 0, is_standby.then_some(STANDBY_PAUSE)),
                End::Balanced(link, _) => link.restart(now, is_standby.then_some(STANDBY_PAUSE)),
                End::Secondary(_) | End::Iec104(..) => unreachable!(),
            },
            Step::Full(is_full) => self.ends[1].mail().is_full = is_full,
            Step::Test => {
                if let End::Balanced(link, _) = &mut self.ends[0] {
                    link.test();
                }
            }
        }
    }
}

impl Machine for Pair {
    fn wake(&mut self, now: Now) {
        for (place, end) in self.ends.iter_mut().enumerate() {
            let sent = end.exchange(now, self.reads.reads(&self.wires[place].receive(now.instant)));
            assert_whole_frames(&sent, self.sizes.link);
            self.wires[1 - place].send(now.instant, &sent);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        earliest(self.ends.iter().map(End::deadline).chain(self.wires.iter().map(|wire| wire.arrives)))
    }
}
