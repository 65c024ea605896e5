//! The IEC 104 server and any number of clients.

use std::net::SocketAddr;
use std::time::Instant;

use arbitrary::Arbitrary;
use opmeter::host::clock::{Now, earliest};
use opmeter::protocol::iec60870::asdu::{Asdu, Header, Widths};
use opmeter::protocol::iec60870::session104::Control;
use opmeter::service::Metering;
use opmeter::site::{AnalogueType, Iec104Settings, UplinkProtocol};
use opmeter::uplink::neso::iec104::{ConnectionId, Event, Reason, Server};
use opmeter_fuzz::clock::{Clock, Machine, Time};
use opmeter_fuzz::iec104::{AnyApdu, AnyTimers, Peer, control};
use opmeter_fuzz::input::Pick;
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site;

use crate::Change;

#[derive(Arbitrary, Debug)]
pub struct Setup {
    timers: AnyTimers,
    analogues: Pick,
    reads: Pick,
}

#[derive(Arbitrary, Debug)]
pub enum Step {
    Time(Time),
    Change(Change),
    Connect {
        host: Pick,
    },
    Receive(Pick, AnyApdu),
    ReceiveSeveral(Pick, Vec<AnyApdu>),
    /// Whether the client's socket takes nothing.
    Block(Pick, bool),
    Close(Pick),
}

struct Client {
    id: ConnectionId,
    peer: Peer,
    is_blocked: bool,
}

struct Uplink {
    server: Server,
    metering: Metering,
    clients: Vec<Client>,
    k: u16,
    is_up: bool,
}

pub fn play(script: &Script<Setup, Step>) {
    let site = site::load([site::OUTSTATION, site::IEC104_UPLINK].concat());
    let UplinkProtocol::Iec104(settings) = site.uplinks[0].protocol.clone() else { unreachable!() };
    let Setup { ref timers, analogues, reads } = script.setup;
    let analogues = analogues.of(&[AnalogueType::Scaled, AnalogueType::Normalised, AnalogueType::Float]);
    let (mut clock, timers) = (Clock::default(), timers.timers());
    let server = Server::new(Iec104Settings { timers, analogues, ..settings });
    let mut uplink = Uplink {
        server,
        metering: Metering::new(clock.now, &site),
        clients: vec![],
        k: timers.k,
        is_up: false,
    };
    script.play(|step| {
        let now = clock.now;
        match step {
            Step::Time(time) => clock.pass(time, &mut uplink),
            Step::Change(change) => change.apply(now, &mut uplink.metering),
            Step::Connect { host } => uplink.connect(now, host.of(&[1, 2, 200])),
            Step::Receive(client, apdu) => uplink.receive(now, *client, std::slice::from_ref(apdu), reads),
            Step::ReceiveSeveral(client, apdus) => uplink.receive(now, *client, apdus, reads),
            Step::Block(client, is_blocked) => {
                let place = client.place(uplink.clients.len());
                uplink.clients.get_mut(place).into_iter().for_each(|client| client.is_blocked = *is_blocked);
            }
            Step::Close(client) => {
                if let Some(client) = uplink.clients.get(client.place(uplink.clients.len())) {
                    uplink.server.close(client.id, Reason::ClosedByClient);
                }
            }
        }
        clock.settle(&mut uplink);
    });
    let is_empty = |uplink: &mut Uplink| uplink.clients.is_empty() && !uplink.is_up;
    assert!(clock.wait_for(timers.t3 + timers.t1, &mut uplink, is_empty), "a silent client keeps its place");
}

impl Uplink {
    fn connect(&mut self, now: Now, host: u8) {
        let id = self.server.handle_connect(now, SocketAddr::from(([127, 0, 0, host], 1)));
        assert_eq!(id.is_some(), host < 4, "`allow` is not kept to");
        self.clients.extend(id.map(|id| Client { id, peer: Peer::default(), is_blocked: false }));
    }

    /// If there is no client, one connects and starts.
    fn receive(&mut self, now: Now, client: Pick, apdus: &[AnyApdu], reads: Pick) {
        if self.clients.is_empty() {
            self.connect(now, 1);
            self.server.handle_bytes(now, self.clients[0].id, &control(Control::StartAct));
        }
        let place = client.place(self.clients.len());
        let Client { id, peer, .. } = &mut self.clients[place];
        reads.reads(&peer.write(apdus, now.wall)).for_each(|read| self.server.handle_bytes(now, *id, read));
    }
}

impl Machine for Uplink {
    fn wake(&mut self, now: Now) {
        self.server.handle_timeout(now);
        self.server.pull(now, &mut site::outbox(now, &mut self.metering));
        while let Some(event) = self.server.poll_event() {
            match event {
                Event::Up { .. } => {
                    assert!(!std::mem::replace(&mut self.is_up, true), "two clients have the data")
                }
                Event::Down { .. } => {
                    assert!(std::mem::take(&mut self.is_up), "a link that was down went down")
                }
                Event::Closed { id, .. } => self.clients.retain(|client| client.id != id),
                _ => {}
            }
        }
        assert!(self.clients.len() <= 16);
        for client in self.clients.iter_mut().filter(|client| !client.is_blocked) {
            let mut out = Vec::new();
            self.server.poll_transmit(now, client.id, &mut out);
            for asdu in client.peer.read(&out, self.k) {
                // A refusal mirrors the command, however bad that was.
                if !Header::parse(asdu, Widths::IEC104).unwrap().negative {
                    let header = Asdu::parse(asdu, Widths::IEC104).expect("a bad ASDU was sent").header;
                    assert_eq!(header.common_address, site::COMMON_ADDRESS);
                }
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        earliest([self.server.deadline(), Some(self.metering.deadline())])
    }
}
