//! The MQTT client, between the stand-in's replies and any other packets. The stand-in judges what it sends.

use std::time::Instant;

use arbitrary::Arbitrary;
use bytes::BytesMut;
use opmeter::host::clock::{Now, earliest};
use opmeter::service::Metering;
use opmeter::site::{Encoding, MqttSettings, MqttVersion, UplinkProtocol};
use opmeter::tools::rehearse::neso::{ConnectionId, MqttServer, Rule};
use opmeter::uplink::neso::mqtt::{Client, Event};
use opmeter_fuzz::cable::Wire;
use opmeter_fuzz::clock::{Clock, Machine, Time};
use opmeter_fuzz::input::{Octets, Odd, Pick};
use opmeter_fuzz::mqtt::packet;
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site;

use crate::Change;

/// The rules that no server and no delay can excuse.
const FORM: [Rule; 8] = [Rule::M1, Rule::M3, Rule::M4, Rule::M5, Rule::M6, Rule::M7, Rule::M9, Rule::M10];

#[derive(Arbitrary, Debug)]
pub struct Setup {
    version: Pick,
    encoding: Pick,
    reads: Pick,
}

#[derive(Arbitrary, Debug)]
pub enum Step {
    Time(Time),
    Change(Change),
    /// Whether the stand-in's replies are lost.
    Mute(bool),
    Packet {
        first: Pick,
        odd_first: Odd<u8>,
        body: Octets,
    },
    /// A CONNACK or a PUBACK of MQTT 5.0.
    WithProperties {
        is_connack: bool,
        id: u8,
        code: Odd<u8>,
        properties: Octets,
    },
    Noise(Octets),
}

struct Uplink {
    client: Client,
    metering: Metering,
    neso: MqttServer,
    connection: Option<ConnectionId>,
    replies: Wire,
    reads: Pick,
    is_up: bool,
}

pub fn play(script: &Script<Setup, Step>) {
    let site = site::load([site::OUTSTATION, site::MQTT_UPLINK].concat());
    let UplinkProtocol::Mqtt(settings) = site.uplinks[0].protocol.clone() else { unreachable!() };
    let version = script.setup.version.of(&[MqttVersion::V5, MqttVersion::V311]);
    let encoding = script.setup.encoding.of(&[Encoding::Json, Encoding::Proto3]);
    let (mut clock, patience) = (Clock::default(), settings.keep_alive + settings.dead_after);
    let mut uplink = Uplink {
        client: Client::new(clock.now, MqttSettings { version, encoding, ..settings }),
        metering: Metering::new(clock.now, &site),
        neso: MqttServer::new(site::declared(), "rtu5", Some(site::PASSWORD)),
        connection: None,
        replies: Wire::default(),
        reads: script.setup.reads,
        is_up: false,
    };
    clock.settle(&mut uplink);
    script.play(|step| {
        let now = clock.now;
        match step {
            Step::Time(time) => clock.pass(time, &mut uplink),
            Step::Change(change) => change.apply(now, &mut uplink.metering),
            Step::Mute(is_mute) => uplink.replies.is_cut = *is_mute,
            Step::Packet { first, odd_first, body } => {
                uplink.receive(now, &packet(odd_first.or(first.of(&[0x20, 0x40, 0xd0, 0xe0])), &body.0));
            }
            Step::WithProperties { is_connack, id, code, properties } => {
                let (first, start) = if *is_connack { (0x20, vec![0]) } else { (0x40, vec![0, *id]) };
                uplink.receive(now, &packet(first, &[start, packet(code.or(0), &properties.0)].concat()));
            }
            Step::Noise(octets) => uplink.receive(now, &octets.0),
        }
        clock.settle(&mut uplink);
    });
    uplink.replies = Wire::default();
    uplink.replies.is_cut = true;
    assert!(clock.wait_for(patience, &mut uplink, |uplink| !uplink.is_up), "a silent server stays up");
    for (rule, breach) in uplink.neso.judge().breaches() {
        assert!(!FORM.contains(&rule), "{rule}: {breach:?}");
    }
}

impl Uplink {
    fn receive(&mut self, now: Now, octets: &[u8]) {
        self.reads.reads(octets).for_each(|read| self.client.handle_bytes(now, read));
    }
}

impl Machine for Uplink {
    fn wake(&mut self, now: Now) {
        let replies = self.replies.receive(now.instant);
        self.receive(now, &replies);
        self.client.handle_timeout(now);
        if let Some(id) = self.connection.take_if(|_| !self.client.is_connected()) {
            self.neso.handle_closed(now, id, "closed");
        }
        if self.client.poll_attempt(now).is_some() {
            self.client.handle_resolved(now);
            self.client.handle_secured(now);
            self.connection = self.neso.accept(now);
        }
        while let Some(id) = self.connection {
            let (mut sent, mut replies) = (BytesMut::new(), Vec::new());
            let mut outbox = site::outbox(now, &mut self.metering);
            self.client.poll_transmit(now, &mut outbox, &mut sent);
            if sent.is_empty() {
                break;
            }
            self.neso.handle_bytes(now, id, &sent);
            self.neso.poll_transmit(id, &mut replies);
            self.replies.send(now.instant, &replies);
        }
        while self.neso.judge_mut().poll_event().is_some() {}
        while let Some(event) = self.client.poll_event() {
            match event {
                Event::Up => assert!(!std::mem::replace(&mut self.is_up, true), "a link that was up came up"),
                Event::Down { .. } => {
                    assert!(std::mem::take(&mut self.is_up), "a link that was down went down")
                }
                _ => {}
            }
        }
        self.metering.handle_timeout(now);
    }

    fn deadline(&self) -> Option<Instant> {
        earliest([self.client.deadline(), self.replies.arrives, Some(self.metering.deadline())])
    }
}
