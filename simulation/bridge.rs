//! The bridge's own logic, with what its drivers and its store would do around it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use opmeter::host::boot::Moment;
use opmeter::host::clock::{Now, Timestamp, millis};
use opmeter::points::KeptValue;
use opmeter::record::stability::{Connection, Timeline};
use opmeter::service::{self, Metering};
use opmeter::site::{Port, Site, UplinkProtocol};
use opmeter::source::iec60870::SharedLine;
use opmeter::uplink::neso::hub::Link;
use opmeter::uplink::neso::{iec104, mqtt};

const HEARTBEAT: Duration = Duration::from_secs(5);
pub const UPLINKS: [&str; 2] = ["mqtt", "iec104"];

/// What outlives the process.
pub struct Host {
    pub booted: Instant,
    /// How far its wall clock is ahead of the true time.
    pub clock_error_ms: i64,
    values: BTreeMap<String, KeptValue>,
    connections: [Vec<Connection>; 2],
    boot: std::sync::Arc<str>,
}

impl Host {
    pub fn new(booted: Instant) -> Self {
        Self {
            booted,
            clock_error_ms: 0,
            values: BTreeMap::new(),
            connections: Default::default(),
            boot: "host".into(),
        }
    }

    pub fn read_clock(&self, now: Now) -> Now {
        Now { wall: Timestamp(now.wall.0 + self.clock_error_ms), ..now }
    }

    pub fn moment(&self, now: Now) -> Moment {
        Moment { boot: self.boot.clone(), uptime_ms: millis(now.instant - self.booted), wall: now.wall }
    }

    pub fn store(&mut self, uplink: usize, link: &mut Link) {
        for new in link.history.take_unsaved() {
            self.connections[uplink].pop_if(|old| old.start_ms == new.start_ms);
            self.connections[uplink].push(new);
        }
    }
}

pub struct Bridge {
    pub metering: Metering,
    pub client: mqtt::Client,
    pub server: iec104::Server,
    pub links: [Link; 2],
    next_heartbeat: Instant,
}

impl Bridge {
    pub fn start(now: Now, site: &Site, host: &Host) -> Self {
        let mut metering = Metering::new(now, site);
        metering.database.restore(now, Vec::new(), host.values.values().cloned().collect());
        let links = [0, 1].map(|uplink| {
            let mut link = Link::new(now);
            link.history.far_end = service::peer_of(&site.uplinks[uplink].protocol).into();
            link.history.restore(host.connections[uplink].clone());
            link
        });
        let (UplinkProtocol::Mqtt(client), UplinkProtocol::Iec104(server)) =
            (&site.uplinks[0].protocol, &site.uplinks[1].protocol)
        else {
            panic!("the scenario has one uplink of each kind")
        };
        let (client, server) = (mqtt::Client::new(now, client.clone()), iec104::Server::new(server.clone()));
        Self { metering, client, server, links, next_heartbeat: now.instant }
    }

    pub fn reload(&mut self, now: Now, site: &Site) {
        self.metering.configure(now, site);
    }

    pub fn line(&self, port: &Port) -> Option<SharedLine> {
        self.metering.acquisition.lines().iter().find(|line| line.borrow().port == *port).cloned()
    }

    /// Whether the uplinks may start.
    pub fn is_ready(&self) -> bool {
        self.metering.view.is_ready()
    }

    /// Whether an uplink has been given something to send since the last call.
    pub fn take_wake(&mut self, now: Now) -> bool {
        self.metering.handle_timeout(now);
        let mut is_woken = false;
        self.metering.view.drain_wakes(|_| is_woken = true);
        is_woken
    }

    pub fn timeline(&self, site: &Site, uplink: usize, moment: &Moment) -> Timeline {
        service::uplink_record(Some(site), UPLINKS[uplink], &self.links[uplink].history, moment).timeline
    }

    pub fn deadline(&self) -> Instant {
        self.metering.deadline().min(self.next_heartbeat)
    }

    pub fn handle_timeout(&mut self, now: Now, host: &mut Host) {
        if self.metering.deadline() <= now.instant {
            self.links.iter_mut().for_each(|link| link.history.tick(&host.moment(now)));
            self.metering.handle_timeout(now);
        }
        if self.next_heartbeat <= now.instant {
            self.next_heartbeat = now.instant + HEARTBEAT;
            host.values.extend(
                self.metering.database.take_values_to_keep().into_iter().map(|kept| (kept.key.clone(), kept)),
            );
            for (uplink, link) in self.links.iter_mut().enumerate() {
                link.history.heartbeat(&host.moment(now));
                host.store(uplink, link);
            }
        }
    }
}
