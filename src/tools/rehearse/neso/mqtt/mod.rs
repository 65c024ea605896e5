//! NESO's MQTT server, above TLS.

mod closing;
mod content;
mod login;
mod packet;
mod payload;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use closing::Closing;
use content::Content;
use login::Account;
use packet::{Connect, FixedHeader, Publish, Version};

use super::judge::Seen;
use super::{Judge, Point, Protocol, Rule};
use crate::host::clock::{Now, earliest};

const MAX_CONNECTIONS: usize = 8;
/// The largest payload, and room for a topic and properties.
const MAX_PACKET: usize = content::MAX_PAYLOAD + 1024;
const MAX_UNSENT: usize = 64 * 1024;
const LOGIN_WITHIN: Duration = Duration::from_secs(10);
/// A displaced connection is watched this long, to tell a second gateway from one that has reconnected.
const WATCH_DISPLACED: Duration = Duration::from_secs(3);
/// What it sends sooner than this may have been on its way already.
const IN_FLIGHT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConnectionId(u64);

struct Connection {
    stage: Stage,
    received: Vec<u8>,
    unsent: Vec<u8>,
    expires: Instant,
}

enum Stage {
    Opened,
    LoggedIn {
        version: Version,
        patience: Duration,
        content: Content,
    },
    Displaced {
        at: Instant,
    },
    /// Kept until its last bytes have been collected.
    Closed,
}

/// For each connection: `accept`, then `handle_bytes` and `poll_transmit` while it `is_open`, then `handle_closed`.
pub struct MqttServer {
    judge: Judge,
    account: Account,
    connections: BTreeMap<ConnectionId, Connection>,
    accepted: u64,
    away_until: Option<Instant>,
}

impl MqttServer {
    /// With no `password`, any that is long enough is accepted.
    pub fn new(points: Vec<Point>, client_id: &str, password: Option<&str>) -> Self {
        Self {
            judge: Judge::new(Protocol::Mqtt, points),
            account: Account { client_id: client_id.into(), password: password.map(Into::into) },
            connections: BTreeMap::new(),
            accepted: 0,
            away_until: None,
        }
    }

    pub fn judge(&self) -> &Judge {
        &self.judge
    }

    pub fn judge_mut(&mut self) -> &mut Judge {
        &mut self.judge
    }

    /// None if the connection is turned away: during an outage, or because there are too many.
    pub fn accept(&mut self, now: Now) -> Option<ConnectionId> {
        if self.away_until.is_some_and(|until| now.instant < until)
            || self.connections.len() >= MAX_CONNECTIONS
        {
            return None;
        }
        self.accepted += 1;
        let (id, expires) = (ConnectionId(self.accepted), now.instant + LOGIN_WITHIN);
        self.connections
            .insert(id, Connection { stage: Stage::Opened, received: vec![], unsent: vec![], expires });
        Some(id)
    }

    pub fn is_open(&self, id: ConnectionId) -> bool {
        self.connections.get(&id).is_some_and(|connection| !matches!(connection.stage, Stage::Closed))
    }

    /// Appends what is to be sent. A connection that is no longer open may still have a refusal to send.
    pub fn poll_transmit(&mut self, id: ConnectionId, out: &mut Vec<u8>) {
        if let Some(connection) = self.connections.get_mut(&id) {
            out.append(&mut connection.unsent);
        }
    }

    pub fn handle_closed(&mut self, now: Now, id: ConnectionId, cause: &str) {
        self.close(now, id, cause);
        self.connections.remove(&id);
    }

    /// The gateway could not agree on TLS as NESO offers it (M1).
    pub fn handle_wrong_tls(&mut self, now: Now, problem: &str) {
        self.judge.ledger.fail(Rule::M1, Seen::nothing(now), problem);
    }

    /// Closes every connection, and turns new ones away for `outage`. N6 is exercised by 3 s or more.
    pub fn drop_connection(&mut self, now: Now, outage: Duration) {
        self.judge.ledger.confirm_silences();
        self.away_until = now.instant.checked_add(outage);
        self.remove_where(now, "dropped on purpose", |_| true);
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest([
            self.judge.deadline(),
            self.connections.values().map(|connection| connection.expires).min(),
        ])
    }

    pub fn handle_timeout(&mut self, now: Now) {
        self.remove_where(now, "the gateway fell silent", |connection| now.instant >= connection.expires);
        if self.judge.sweep(now) {
            for connection in self.connections.values_mut() {
                if let Stage::LoggedIn { content, .. } = &mut connection.stage {
                    content.sweep(&mut self.judge, now);
                }
            }
        }
    }

    pub fn handle_bytes(&mut self, now: Now, id: ConnectionId, bytes: &[u8]) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let mut received = std::mem::take(&mut connection.received);
        received.extend_from_slice(bytes);
        let mut rest = received.as_slice();
        while let Some((header, after)) = FixedHeader::parse(rest).filter(|_| self.is_open(id)) {
            let handled = if header.body_length > MAX_PACKET {
                Err(self.refuse_oversized(now, &header))
            } else if let Some((body, after)) = after.split_at_checked(header.body_length) {
                rest = after;
                self.handle_packet(now, id, &header, body)
            } else {
                break;
            };
            if let Err(cause) = handled {
                self.close(now, id, &cause.to_string());
            }
        }
        if self.is_open(id)
            && let Some(connection) = self.connections.get_mut(&id)
        {
            connection.received = rest.to_vec();
        }
    }

    fn refuse_oversized(&mut self, now: Now, header: &FixedHeader) -> Closing {
        self.broken(Rule::M6, Seen::nothing(now), format!("a packet announces {} bytes", header.body_length))
    }

    /// Records a breach that ends the connection, and gives it back as the cause.
    fn broken(&mut self, rule: Rule, seen: Seen<'_>, problem: String) -> Closing {
        self.judge.ledger.fail(rule, seen, &problem);
        Closing::Breach(problem)
    }

    /// An error is the cause for closing. Only a PUBLISH is ever quoted, as any other may hold the password.
    fn handle_packet(
        &mut self,
        now: Now,
        id: ConnectionId,
        header: &FixedHeader,
        body: &[u8],
    ) -> Result<(), Closing> {
        let Some(connection) = self.connections.get_mut(&id) else { return Ok(()) };
        let unquoted = Seen::nothing(now);
        let (version, content) = match &mut connection.stage {
            Stage::Opened => return self.log_in(now, id, header, body),
            Stage::Displaced { at } if self.judge.is_overdue(now, *at, IN_FLIGHT) => {
                return Err(self.broken(
                    Rule::M3,
                    unquoted,
                    "two connections use the client id at once".into(),
                ));
            }
            Stage::Displaced { .. } | Stage::Closed => return Ok(()),
            Stage::LoggedIn { version, patience, content } => {
                connection.expires = now.instant + *patience;
                (*version, content)
            }
        };
        self.judge.heard(now);
        match header.packet_type {
            packet::PUBLISH => {
                let Some(publish) = Publish::parse(header.flags, body, version) else {
                    return Err(self.broken(
                        Rule::M1,
                        Seen::binary(now, body),
                        "a PUBLISH is malformed".into(),
                    ));
                };
                content.judge_publish(&mut self.judge, now, &self.account.client_id, &publish);
                match publish.qos {
                    0 => {}
                    1 => connection.unsent.extend(publish.acknowledgement()),
                    qos => return Err(Closing::Qos(qos)),
                }
            }
            packet::PINGREQ => connection.unsent.extend(packet::PINGRESP),
            packet::DISCONNECT => return Err(Closing::Disconnect),
            packet::SUBSCRIBE => {
                return Err(self.broken(Rule::M4, unquoted, "the gateway subscribed".into()));
            }
            other => {
                return Err(self.broken(Rule::M4, unquoted, format!("a packet of type {other} was sent")));
            }
        }
        if connection.unsent.len() > MAX_UNSENT { Err(Closing::NotReading) } else { Ok(()) }
    }

    fn log_in(
        &mut self,
        now: Now,
        id: ConnectionId,
        header: &FixedHeader,
        body: &[u8],
    ) -> Result<(), Closing> {
        let Some(connect) = Connect::parse(body).filter(|_| header.packet_type == packet::CONNECT) else {
            let problem = "the first packet is not a CONNECT of MQTT 3.1, 3.1.1 or 5.0";
            return Err(self.broken(Rule::M1, Seen::nothing(now), problem.into()));
        };
        let admitted = self.account.admits(&mut self.judge.ledger, now, &connect);
        if admitted {
            self.displace(now);
        }
        let Some(connection) = self.connections.get_mut(&id) else { return Ok(()) };
        connection.unsent.extend(packet::connack(connect.version, admitted));
        if !admitted {
            return Err(Closing::LoginRefused);
        }
        // MQTT has a server wait for one and a half keep-alives.
        let patience = Duration::from_millis(1500) * u32::from(connect.keep_alive.clamp(10, 60));
        connection.expires = now.instant + patience;
        let content = Content::new(now, &self.judge);
        connection.stage = Stage::LoggedIn { version: connect.version, patience, content };
        self.judge.connected(now);
        Ok(())
    }

    fn displace(&mut self, now: Now) {
        for connection in self.connections.values_mut() {
            if matches!(connection.stage, Stage::LoggedIn { .. }) {
                connection.stage = Stage::Displaced { at: now.instant };
                connection.expires = now.instant + WATCH_DISPLACED;
                self.judge.disconnected(now, "a new connection took over");
            }
        }
    }

    fn close(&mut self, now: Now, id: ConnectionId, cause: &str) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        match std::mem::replace(&mut connection.stage, Stage::Closed) {
            Stage::Opened => self.judge.not_connected(cause),
            Stage::LoggedIn { .. } => self.judge.disconnected(now, cause),
            Stage::Displaced { .. } | Stage::Closed => {}
        }
    }

    fn remove_where(&mut self, now: Now, cause: &str, is_chosen: impl Fn(&Connection) -> bool) {
        let chosen = self.connections.iter().filter(|(_, connection)| is_chosen(connection));
        for id in chosen.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.handle_closed(now, id, cause);
        }
    }
}
