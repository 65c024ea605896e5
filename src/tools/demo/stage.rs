//! Puts the plant, the bridge and the stand-in on real sockets, and plays the story on the real clock.

use std::net::{Ipv4Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::MissedTickBehavior;

use super::error::Error;
use super::files::{self, CASDU, Endpoints, IEC104_UPLINK};
use super::plant::Plant;
use super::signals::{SIGNALS, Signal, Unit};
use super::story::Story;
use super::verdict::Verdict;
use super::words::{protocol_name, seconds};
use crate::host::clock::Now;
use crate::service::Service;
use crate::tools::rehearse::neso::{Event, Identity, Iec104Client, MqttServer, Protocol, StandIn};
use crate::tools::simulate::outstation;

/// How often the plant is measured and the screen is drawn.
const TICK: Duration = Duration::from_millis(200);
const HELD_UP: Duration = Duration::from_secs(1);

/// Whoever watches the demo.
pub trait Audience {
    /// Called at each tick. Returns false once nobody watches.
    fn update(&mut self, now: Now, story: &Story, plant: &Plant) -> bool;
    /// Called once, with the last view.
    fn finish(&mut self, now: Now, story: &Story, plant: &Plant);
}

pub async fn play(duration: Duration, audience: &mut impl Audience) -> Result<Verdict, Error> {
    // Before there is anything to leave behind.
    let interrupted = interruption().map_err(Error::setup)?;
    let identity = Identity::generate(&["127.0.0.1"]).map_err(Error::setup)?;
    let password: String = std::iter::repeat_with(fastrand::alphanumeric).take(64).collect();
    let mut plant = Plant::new(Now::read())?;
    let (wind, battery) = (connect(&plant, Unit::Wind).await?, connect(&plant, Unit::Battery).await?);
    let (listener, broker) = bind().await?;
    let (site, _folder) =
        files::load(&Endpoints { wind, battery, broker, ca_pem: identity.ca_pem(), password: &password })?;

    let declared = || SIGNALS.iter().map(Signal::declared).collect();
    let mqtt = StandIn::mqtt(
        MqttServer::new(declared(), &format!("rtu{CASDU}"), Some(&password)),
        listener,
        &identity,
    );
    let story = Story::new(Now::read(), duration);
    let mut service = Service::start(site).map_err(Error::setup)?;
    let gateway =
        service.listen_address(IEC104_UPLINK).ok_or_else(|| Error::setup("no IEC 104 port is open"))?;
    let iec104 = StandIn::iec104(Iec104Client::new(declared(), CASDU), gateway);

    let verdict = service.run_until(tell(story, &mut plant, [&mqtt, &iec104], audience, interrupted)).await;
    service.stop().await;
    verdict.map_err(Error::setup)?
}

async fn tell(
    mut story: Story,
    plant: &mut Plant,
    [mqtt, iec104]: [&StandIn; 2],
    audience: &mut impl Audience,
    interrupted: impl Future<Output = ()>,
) -> Result<Verdict, Error> {
    tokio::pin!(interrupted);
    // Half a tick out of step with the bridge, so that each second is shown just after it arrives.
    let mut ticks = tokio::time::interval_at(tokio::time::Instant::now() + TICK / 2, TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut ticked = Now::read();
    while !story.is_over(ticked) {
        tokio::select! {
            event = mqtt.next_event() => observe(&mut story, Protocol::Mqtt, event, plant),
            event = iec104.next_event() => observe(&mut story, Protocol::Iec104, event, plant),
            () = &mut interrupted => break,
            _ = ticks.tick() => {
                let now = Now::read();
                let gap = now.instant - std::mem::replace(&mut ticked, now).instant;
                if gap > HELD_UP {
                    story.note(now, format!("The demo was held up for {}, which may fail a check.", seconds(gap)));
                }
                story.advance(now, plant);
                plant.measure(now)?;
                if !audience.update(now, &story, plant) {
                    break;
                }
            }
        }
    }
    let now = Now::read();
    audience.finish(now, &story, plant);
    let rules = [mqtt, iec104].map(|stand_in| {
        stand_in.judge(|judge| judge.outcomes().map(|(rule, outcome)| (rule, outcome.clone())).collect())
    });
    Ok(Verdict::new(now, story, rules))
}

fn observe(story: &mut Story, protocol: Protocol, event: Event, plant: &Plant) {
    let (now, name) = (Now::read(), protocol_name(protocol));
    match event {
        Event::Value(value) => story.handle_value(now, protocol, value, plant),
        Event::Connected(_) => {}
        Event::Disconnected { cause, .. } => story.note(now, format!("{name} is disconnected: {cause}.")),
        Event::NotConnected { cause } => story.note(now, format!("{name} did not connect: {cause}.")),
        Event::Broken(rule, breach) => story.note(now, format!("{name} breaks {rule}: {}.", breach.problem)),
    }
}

async fn bind() -> Result<(TcpListener, SocketAddr), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(Error::Loopback)?;
    let address = listener.local_addr().map_err(Error::Loopback)?;
    Ok((listener, address))
}

/// Puts a unit's outstation behind a port. Should that fail later, its points are flagged and the verdict says so.
async fn connect(plant: &Plant, unit: Unit) -> Result<SocketAddr, Error> {
    let (listener, address) = bind().await?;
    let line = Rc::clone(plant.line(unit));
    tokio::task::spawn_local(async move { outstation::listen(&line, listener).await });
    Ok(address)
}

/// Catches, from this call on, the signals by which a user or a closing terminal ends a program.
fn interruption() -> std::io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut quit) = (signal(SignalKind::interrupt())?, signal(SignalKind::quit())?);
    let (mut terminate, mut hangup) = (signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = quit.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}
