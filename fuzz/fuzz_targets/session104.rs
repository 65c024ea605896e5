//! An IEC 104 session in either role.
#![no_main]

use std::collections::VecDeque;
use std::time::Instant;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::protocol::iec60870::session104::{Apdu, Error, Event, Role, Session};
use opmeter::protocol::iec60870::timers::Timers;
use opmeter_fuzz::clock::{Clock, Machine, Time};
use opmeter_fuzz::iec104::{AnyApdu, AnyTimers, Peer};
use opmeter_fuzz::input::{Octets, Pick};
use opmeter_fuzz::script::Script;

#[derive(Arbitrary, Debug)]
struct Setup {
    is_client: bool,
    timers: AnyTimers,
    reads: Pick,
}

#[derive(Arbitrary, Debug)]
enum Step {
    Time(Time),
    Receive(AnyApdu),
    ReceiveSeveral(Vec<AnyApdu>),
    Send(Octets),
    Start,
    Stop,
    Test,
    /// Whether the socket takes nothing.
    Block(bool),
}

struct Connection {
    session: Session,
    timers: Timers,
    peer: Peer,
    /// The ASDUs that have yet to come out at the far side of each.
    inward: VecDeque<Vec<u8>>,
    outward: VecDeque<Vec<u8>>,
    is_blocked: bool,
    is_closed: bool,
}

fuzz_target!(|script: Script<Setup, Step>| {
    let mut clock = Clock::default();
    let mut connection = Connection::new(clock.now, &script.setup);
    script.play(|step| {
        if connection.is_closed {
            connection = Connection::new(clock.now, &script.setup);
        }
        let (now, session) = (clock.now, &mut connection.session);
        match step {
            Step::Time(time) => clock.pass(time, &mut connection),
            Step::Receive(apdu) => connection.receive(now, std::slice::from_ref(apdu), script.setup.reads),
            Step::ReceiveSeveral(apdus) => connection.receive(now, apdus, script.setup.reads),
            // A peer cannot acknowledge what it has not read, so a blocked socket gets at most k of these.
            Step::Send(Octets(asdu)) => {
                connection.outward.extend(session.send_asdu(now.instant, asdu).ok().map(|()| asdu.clone()));
            }
            Step::Start => session.start(now.instant),
            Step::Stop => session.stop(now.instant),
            Step::Test => session.test(now.instant),
            Step::Block(is_blocked) => connection.is_blocked = *is_blocked,
        }
        clock.settle(&mut connection);
    });
    let Timers { t1, t3, .. } = connection.timers;
    assert!(clock.wait_for(t3 + t1, &mut connection, |it| it.is_closed), "silence did not close the session");
});

impl Connection {
    fn new(now: Now, setup: &Setup) -> Self {
        let (role, timers) =
            (if setup.is_client { Role::Client } else { Role::Server }, setup.timers.timers());
        Self {
            session: Session::new(role, timers, now.instant),
            timers,
            peer: Peer::default(),
            inward: VecDeque::new(),
            outward: VecDeque::new(),
            is_blocked: false,
            is_closed: false,
        }
    }

    fn receive(&mut self, now: Now, apdus: &[AnyApdu], reads: Pick) {
        let octets = self.peer.write(apdus, now.wall);
        let mut rest = octets.as_slice();
        while let Ok(Some((apdu, length))) = Apdu::parse(rest)
            && !self.peer.has_cheated
        {
            if let Apdu::Information { asdu, .. } = apdu {
                self.inward.push_back(asdu.to_vec());
            }
            rest = &rest[length..];
        }
        reads.reads(&octets).for_each(|read| self.session.handle_bytes(now.instant, read));
    }
}

impl Machine for Connection {
    fn wake(&mut self, now: Now) {
        self.session.handle_timeout(now.instant);
        while let Some(event) = self.session.poll_event() {
            assert!(!self.is_closed, "{event:?} came after the session closed");
            match event {
                Event::Asdu(asdu) if !self.peer.has_cheated => {
                    assert_eq!(Some(asdu.to_vec()), self.inward.pop_front());
                }
                Event::Closed(error) => {
                    let blames_frames = matches!(
                        error,
                        Error::Frame(_) | Error::WrongSendNumber { .. } | Error::WrongAcknowledgement { .. }
                    );
                    assert!(self.peer.has_cheated || !blames_frames, "right frames were refused: {error}");
                    self.is_closed = true;
                }
                _ => {}
            }
        }
        assert!(self.inward.is_empty() || self.is_closed, "an ASDU was lost on its way in");
        if !self.is_blocked {
            let mut out = Vec::new();
            self.session.poll_transmit(now.instant, &mut out);
            assert!(self.outward.drain(..).eq(self.peer.read(&out, self.timers.k)), "other ASDUs went out");
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.session.deadline()
    }
}
