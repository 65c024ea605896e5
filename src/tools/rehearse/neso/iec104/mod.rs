//! NESO's IEC 104 client, above TCP.

mod dialogue;
#[cfg(test)]
mod tests;
mod values;

use std::time::{Duration, Instant};

use dialogue::Dialogue;

use super::judge::Seen;
use super::{Judge, Point, Protocol, Rule};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::session104::{Error, Event, Role, Session};
use crate::protocol::iec60870::timers::Timers;

const RECONNECT_AFTER: Duration = Duration::from_secs(1);

struct Connection {
    session: Session,
    opened: Instant,
    /// None until STARTDT is confirmed.
    dialogue: Option<Dialogue>,
}

/// When it `wants_connection`, connect and call `handle_connected`; then `handle_bytes` and `poll_transmit` while
/// it `is_open`. Call `handle_closed` if the attempt or the connection fails.
pub struct Iec104Client {
    judge: Judge,
    casdu: u16,
    timers: Timers,
    connection: Option<Connection>,
    away_until: Option<Instant>,
}

impl Iec104Client {
    pub fn new(points: Vec<Point>, casdu: u16) -> Self {
        let judge = Judge::new(Protocol::Iec104, points);
        Self { judge, casdu, timers: Timers::default(), connection: None, away_until: None }
    }

    pub fn timers(&self) -> Timers {
        self.timers
    }

    pub fn judge(&self) -> &Judge {
        &self.judge
    }

    pub fn judge_mut(&mut self) -> &mut Judge {
        &mut self.judge
    }

    pub fn wants_connection(&self, now: Now) -> bool {
        !self.is_open() && self.away_until.is_none_or(|until| now.instant >= until)
    }

    pub fn is_open(&self) -> bool {
        self.connection.is_some()
    }

    pub fn handle_connected(&mut self, now: Now) {
        if self.is_open() {
            self.handle_closed(now, "a new connection took over");
        }
        let mut session = Session::new(Role::Client, self.timers, now.instant);
        session.start(now.instant);
        self.connection = Some(Connection { session, opened: now.instant, dialogue: None });
        self.away_until = None;
        if let Some(address) = values::misplaced_address(&self.judge) {
            let problem = format!("declared address {address} follows a gap, or is outside 1000-1999");
            self.judge.ledger.fail(Rule::I7, Seen::nothing(now), &problem);
        }
    }

    pub fn handle_closed(&mut self, now: Now, cause: &str) {
        self.connection = None;
        self.away_until = self.away_until.max(Some(now.instant + RECONNECT_AFTER));
        self.judge.disconnected(now, cause);
    }

    /// Closes the connection, and wants no other for `outage`. N6 is exercised by 3 s or more.
    pub fn drop_connection(&mut self, now: Now, outage: Duration) {
        self.judge.ledger.confirm_silences();
        if self.is_open() {
            self.handle_closed(now, "dropped on purpose");
        }
        self.away_until = now.instant.checked_add(outage);
    }

    pub fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        let Some(connection) = &mut self.connection else { return };
        connection.session.handle_bytes(now.instant, bytes);
        self.judge.heard(now);
        self.handle_events(Seen::binary(now, bytes));
    }

    /// Appends what is to be sent.
    pub fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>) {
        let Some(Connection { session, dialogue, .. }) = &mut self.connection else { return };
        if let Some(Dialogue { commands, .. }) = dialogue {
            while commands.front().is_some_and(|command| session.send_asdu(now.instant, command).is_ok()) {
                commands.pop_front();
            }
        }
        session.poll_transmit(now.instant, out);
    }

    pub fn deadline(&self) -> Option<Instant> {
        let session = self.connection.as_ref().and_then(|connection| connection.session.deadline());
        earliest([session, self.judge.deadline(), self.away_until])
    }

    pub fn handle_timeout(&mut self, now: Now) {
        self.away_until.take_if(|until| now.instant >= *until);
        let Some(connection) = &mut self.connection else { return };
        connection.session.handle_timeout(now.instant);
        if self.judge.sweep(now)
            && let Some(dialogue) = &mut connection.dialogue
        {
            dialogue.sweep(&mut self.judge, now);
        }
        self.handle_events(Seen::nothing(now));
    }

    fn handle_events(&mut self, seen: Seen<'_>) {
        let now = seen.now;
        while let Some(connection) = &mut self.connection
            && let Some(event) = connection.session.poll_event()
        {
            match (event, &mut connection.dialogue) {
                (Event::Started, dialogue @ None) => {
                    *dialogue = Some(Dialogue::new(now, self.casdu));
                    self.judge.connected(now);
                }
                (Event::Asdu(asdu), Some(dialogue)) => dialogue.handle_asdu(&mut self.judge, now, &asdu),
                (Event::Closed(error), dialogue) => {
                    let starting_since = dialogue.is_none().then_some(connection.opened);
                    self.judge_failure(seen, &error, starting_since);
                    self.handle_closed(now, &error.to_string());
                }
                (Event::Started | Event::Asdu(_) | Event::Stopped | Event::TestConfirmed, _) => {}
            }
        }
    }

    /// A timeout on a started session is a dead link, which breaks no rule.
    fn judge_failure(&mut self, seen: Seen<'_>, error: &Error, starting_since: Option<Instant>) {
        let timed_out = matches!(error, Error::Unacknowledged(_) | Error::Unconfirmed(_));
        let (rule, problem) = match starting_since {
            Some(since) if timed_out && self.judge.is_overdue(seen.now, since, self.timers.t1 / 2) => {
                (Rule::I2, "STARTDT was not confirmed within t1".into())
            }
            _ if timed_out => return,
            _ if *error == Error::NotStarted => (Rule::I2, error.to_string()),
            _ => (Rule::I1, error.to_string()),
        };
        self.judge.ledger.fail(rule, seen, &problem);
    }
}
