//! A task for each uplink. Each disconnect counts against the stability test, so a reload keeps all that it can.

use std::collections::HashMap;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;

use tokio::sync::watch;
use tracing::{error, info};

use super::task::{Task, Tasks};
use super::{Error, peer_of};
use crate::site::{Iec104Settings, MqttSettings, Site, UplinkProtocol};
use crate::uplink::neso;
use crate::uplink::neso::hub::{Feed, Hub};

/// By uplink, each with its address as configured. A socket outlives the uplink that made it if another takes its address.
pub(super) type Listeners = HashMap<String, (SocketAddr, Rc<TcpListener>)>;

enum Settings {
    Mqtt(watch::Sender<MqttSettings>),
    Iec104(watch::Sender<Iec104Settings>),
}

impl Settings {
    /// Passes on a change that needs no new connection. False if it does need one.
    fn update(&self, new: &UplinkProtocol) -> bool {
        match (self, new) {
            (Self::Mqtt(sender), UplinkProtocol::Mqtt(new)) if new.keeps_session_of(&sender.borrow()) => {
                sender.send_replace(new.clone());
            }
            (Self::Iec104(sender), UplinkProtocol::Iec104(new)) if new.keeps_session_of(&sender.borrow()) => {
                sender.send_replace(new.clone());
            }
            _ => return false,
        }
        true
    }
}

struct Running {
    settings: Settings,
    feed: Feed,
    task: Task,
}

#[derive(Default)]
pub(super) struct Uplinks {
    running: HashMap<String, Running>,
    listeners: Listeners,
}

impl Uplinks {
    /// The sockets that `site` needs. Nothing that runs is changed.
    pub fn bind(&self, site: &Site) -> Result<Listeners, Error> {
        let mut listeners = Listeners::new();
        for uplink in &site.uplinks {
            let UplinkProtocol::Iec104(Iec104Settings { listen, .. }) = uplink.protocol else { continue };
            // Port 0 stands for a different port in each uplink.
            let is_same = |(name, (address, _)): &(&String, &(SocketAddr, _))| {
                *address == listen && (listen.port() != 0 || **name == uplink.name)
            };
            let listener = match self.listeners.iter().find(is_same) {
                Some((_, (_, kept))) => Rc::clone(kept),
                None => Rc::new(listen_on(listen).map_err(|source| {
                    let is_ours = self.listeners.values().any(|(address, _)| address.port() == listen.port());
                    match source.kind() {
                        io::ErrorKind::AddrInUse if is_ours => Error::PortHeld(uplink.name.clone()),
                        _ => Error::Listen { uplink: uplink.name.clone(), address: listen, source },
                    }
                })?),
            };
            listeners.insert(uplink.name.clone(), (listen, listener));
        }
        Ok(listeners)
    }

    /// Starts the uplinks that are new or changed, and stops those that have gone.
    pub fn follow(&mut self, site: &Site, listeners: Listeners, hub: &Hub, tasks: &Tasks) {
        self.listeners = listeners;
        let mut before = std::mem::take(&mut self.running);
        for uplink in &site.uplinks {
            let running = match before.remove(&uplink.name) {
                Some(running) if running.settings.update(&uplink.protocol) => Some(running),
                Some(Running { feed, task, .. }) => {
                    info!(uplink = uplink.name, "uplink's settings have changed, so it starts again");
                    feed.expect_end("the uplink's settings changed");
                    self.spawn(&uplink.name, &uplink.protocol, feed, Some(task), tasks)
                }
                None => hub
                    .feed(&uplink.name)
                    .and_then(|feed| self.spawn(&uplink.name, &uplink.protocol, feed, None, tasks)),
            };
            self.running.extend(running.map(|running| (uplink.name.clone(), running)));
        }
        before.values().for_each(|gone| gone.feed.expect_end("the uplink was removed from the site"));
    }

    fn spawn(
        &self,
        name: &str,
        protocol: &UplinkProtocol,
        feed: Feed,
        replaces: Option<Task>,
        tasks: &Tasks,
    ) -> Option<Running> {
        let (name, own_feed, far_end) = (name.to_owned(), feed.clone(), peer_of(protocol));
        let (settings, task) = match protocol {
            UplinkProtocol::Mqtt(settings) => {
                let (sender, settings) = watch::channel(settings.clone());
                let task = tasks.spawn(replaces, async |stop| {
                    own_feed.begin(far_end);
                    neso::mqtt::run(name, settings, own_feed, stop.wait()).await
                });
                (Settings::Mqtt(sender), task)
            }
            UplinkProtocol::Iec104(settings) => {
                let (sender, settings) = watch::channel(settings.clone());
                let listener = Rc::clone(&self.listeners.get(&name)?.1);
                let task = tasks.spawn(replaces, async move |stop| {
                    own_feed.begin(far_end);
                    match listener.try_clone().and_then(tokio::net::TcpListener::from_std) {
                        Ok(listener) => {
                            neso::iec104::run(name, settings, listener, own_feed, stop.wait()).await
                        }
                        Err(error) => error!(uplink = name, %error, "cannot use the listening socket"),
                    }
                });
                (Settings::Iec104(sender), task)
            }
        };
        Some(Running { settings, feed, task })
    }

    pub fn listen_address(&self, uplink: &str) -> Option<SocketAddr> {
        self.listeners.get(uplink)?.1.local_addr().ok()
    }

    pub async fn stop(&mut self) {
        let stopping: Vec<_> = self.running.drain().map(|(_, running)| running.task.stop()).collect();
        for stopped in stopping {
            stopped.await;
        }
    }
}

fn listen_on(address: SocketAddr) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}
