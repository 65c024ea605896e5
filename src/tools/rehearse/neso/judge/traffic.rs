//! The volume of routine analogue traffic, counted over ten seconds: N7, and the upper side of N1.

use std::time::{Duration, Instant};

use super::{Ledger, Seen};
use crate::tools::rehearse::neso::Rule;

const WINDOW: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Traffic {
    since: Option<Instant>,
    messages: usize,
    values: usize,
}

/// A message of analogue updates, none of which changes quality: those may be sent at once, and alone (N4).
pub struct Routine {
    pub values: usize,
    /// How many the protocol would have allowed.
    pub capacity: usize,
}

impl Traffic {
    pub fn count(&mut self, ledger: &mut Ledger, seen: Seen<'_>, message: Routine, analogues: usize) {
        let elapsed = seen.now.instant - *self.since.get_or_insert(seen.now.instant);
        if elapsed >= WINDOW {
            self.judge(ledger, seen, elapsed, message.capacity, analogues.max(1));
            *self = Self { since: Some(seen.now.instant), ..Self::default() };
        }
        self.messages += 1;
        self.values += message.values;
    }

    fn judge(
        &self,
        ledger: &mut Ledger,
        seen: Seen<'_>,
        elapsed: Duration,
        capacity: usize,
        analogues: usize,
    ) {
        let Self { messages, values, .. } = *self;
        let seconds = elapsed.as_secs() as usize;
        let rounds = values.div_ceil(analogues);
        if rounds > 3 * seconds {
            let problem =
                format!("each analogue came about {rounds} times in {seconds} s, not once a second");
            ledger.fail(Rule::N1, seen, &problem);
        }
        if analogues > 1 {
            let needed = analogues.div_ceil(capacity.max(1)) * rounds.max(seconds + 1);
            ledger.check(Rule::N7, seen, 2 * messages <= 3 * needed, || {
                format!(
                    "{values} values took {messages} messages in {seconds} s, though one holds {capacity}"
                )
            });
        }
    }
}
