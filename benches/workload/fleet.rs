//! Both ends of a large site, on one thread: the testbed's outstations, and a stand-in for NESO on each uplink.
//!
//! It prints `listening` when the bridge may start, and `measuring` once every point arrives Good.

use std::cell::RefCell;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, Instant};

use opmeter::host::clock::Now;
use opmeter::tools::rehearse::neso::{Event, Identity, Iec104Client, MqttServer, Point, StandIn};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::Result;
use crate::outstation::{self, Schedule};
use crate::tally::Tally;

const FIRST_ADDRESS: u32 = 1000;
const START_WITHIN: Duration = Duration::from_secs(30);
/// For the interrogations and integrity sets of the start to end.
const SETTLE: Duration = Duration::from_secs(2);

/// Points fill the stations in order, and the uplinks likewise. Uplinks are numbered from 1.
#[derive(Deserialize)]
struct Plan {
    source: outstation::Protocol,
    station_ports: Vec<u16>,
    points_a_station: u32,
    uplink: Uplink,
    uplink_ports: Vec<u16>,
    points_an_uplink: u32,
    /// Written for the bridge to trust.
    ca_file: PathBuf,
    seconds: u64,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Uplink {
    Mqtt,
    Iec104,
}

pub fn run() -> Result<Value> {
    let plan = serde_json::from_reader(std::io::stdin())?;
    opmeter::service::block_on(play(plan))?
}

fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn declare(place: u32) -> Point {
    Point::analogue(FIRST_ADDRESS + place, &format!("U{place} ACTIVE POWER"), "MW", -150.0, 150.0)
}

async fn play(plan: Plan) -> Result<Value> {
    let identity = Identity::generate(&["127.0.0.1"])?;
    std::fs::write(&plan.ca_file, identity.ca_pem())?;
    let points = plan.points_a_station * u32::try_from(plan.station_ports.len())?;
    let schedule = Schedule { began: Now::read(), points, points_a_station: plan.points_a_station };
    let tally = Rc::new(RefCell::new(Tally::new(schedule, declare(0).scale)));
    let mut tasks = JoinSet::new();
    for (station, &port) in (0..).zip(&plan.station_ports) {
        let listener = TcpListener::bind(loopback(port)).await?;
        tasks.spawn_local(outstation::play(listener, plan.source, schedule, schedule.points_of(station)));
    }
    let mut stand_ins = Vec::new();
    for (number, &port) in (1..).zip(&plan.uplink_ports) {
        let first = u32::from(number - 1) * plan.points_an_uplink;
        let declared = (0..plan.points_an_uplink.min(points - first)).map(declare).collect();
        let stand_in = Rc::new(match plan.uplink {
            Uplink::Mqtt => {
                let server = MqttServer::new(declared, &format!("rtu{number}"), None);
                StandIn::mqtt(server, TcpListener::bind(loopback(port)).await?, &identity)
            }
            Uplink::Iec104 => StandIn::iec104(Iec104Client::new(declared, number), loopback(port)),
        });
        tasks.spawn_local(collect(Rc::clone(&stand_in), first, Rc::clone(&tally)));
        stand_ins.push(stand_in);
    }
    println!("listening");
    tokio::select! {
        found = measure(&tally, &stand_ins, Duration::from_secs(plan.seconds)) => found,
        Some(Ok(Err(error))) = tasks.join_next() => Err(error),
    }
}

async fn collect(stand_in: Rc<StandIn>, first_point: u32, tally: Rc<RefCell<Tally>>) -> Result<()> {
    loop {
        match stand_in.next_event().await {
            Event::Value(value) => {
                tally.borrow_mut().receive(first_point + value.address - FIRST_ADDRESS, &value)
            }
            Event::Disconnected { cause, .. } => return Err(format!("an uplink was lost: {cause}").into()),
            _ => {}
        }
    }
}

async fn measure(tally: &RefCell<Tally>, stand_ins: &[Rc<StandIn>], duration: Duration) -> Result<Value> {
    let began = Instant::now();
    loop {
        let missing = tally.borrow().points_not_flowing();
        match missing {
            0 => break,
            _ if began.elapsed() < START_WITHIN => sleep(Duration::from_millis(100)).await,
            _ => return Err(format!("{missing} points were not arriving Good after {START_WITHIN:?}").into()),
        }
    }
    sleep(SETTLE).await;
    tally.borrow_mut().take(Now::read().wall);
    println!("measuring");
    sleep(duration).await;
    let mut breaches = Vec::new();
    for stand_in in stand_ins {
        stand_in.judge(|judge| breaches.extend(judge.breaches().map(|(rule, how)| format!("{rule}: {how}"))));
    }
    Ok(json!({ "counts": tally.borrow_mut().take(Now::read().wall), "breaches": breaches }))
}
