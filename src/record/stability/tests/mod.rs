mod clocks;
mod peers;
mod rules;

use super::*;
use crate::host::boot::Moment;
use crate::host::clock::Timestamp;

const SECOND: i64 = 1000;
const HOUR: i64 = 3600 * SECOND;
const START: Timestamp = Timestamp(1_768_478_400_000);

/// A bridge with one uplink, which connected at `START`, and all that it has stored.
struct Bridge {
    now: Moment,
    history: History,
    stored: Vec<Connection>,
}

impl Bridge {
    fn connected() -> Self {
        let now = Moment { boot: "first".into(), uptime_ms: 30 * SECOND, wall: START };
        let mut bridge = Self { now, history: History::default(), stored: Vec::new() };
        bridge.connect();
        bridge
    }

    fn connect(&mut self) {
        self.history.handle_up(&self.now);
        self.store();
    }

    fn store(&mut self) {
        for new in self.history.take_unsaved() {
            self.stored.pop_if(|old| (&old.boot, old.start_ms) == (&new.boot, new.start_ms));
            self.stored.push(new);
        }
    }

    /// Time passes with no bridge to see it.
    fn skip(&mut self, millis: i64) {
        self.now.uptime_ms += millis;
        self.now.wall.0 += millis;
    }

    /// With a heartbeat each 5 s, and a sign of life if connected.
    fn run(&mut self, mut millis: i64) {
        while millis > 0 {
            self.skip(millis.min(5 * SECOND));
            millis -= 5 * SECOND;
            self.history.handle_sign_of_life(&self.now, 0);
            self.store();
        }
    }

    fn lose(&mut self) {
        self.history.handle_down(&self.now, "lost".into());
        self.store();
    }

    /// A disconnect, then a minute of connection.
    fn gap(&mut self, millis: i64) {
        self.lose();
        self.run(millis);
        self.connect();
        self.run(60 * SECOND);
    }

    fn restart(&mut self) {
        self.history = History::default();
        self.history.restore(self.stored.clone());
    }

    fn run_until(&mut self, millis: i64) {
        self.run(START.0 + millis - self.now.wall.0);
    }

    fn report(&self) -> Report {
        self.history.timeline(&self.now).report(None)
    }

    fn report_from(&self, millis: i64) -> Report {
        self.history.timeline(&self.now).report(Some(Timestamp(START.0 + millis)))
    }

    fn lengths(&self) -> Vec<i64> {
        self.report().gaps.iter().map(|gap| gap.length_ms).collect()
    }
}
