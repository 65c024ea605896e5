//! The promise, against a model station whose every proof is true.

use std::collections::VecDeque;

use fastrand::Rng;

use super::*;
use crate::points::{Sent, Value};

const STEP_MS: u64 = 100;
const FAIL_AFTER_MS: u64 = 4_000;
/// `MVAR` is cyclic, and does not report its changes.
const POINTS: [Key; 3] = [MW, MVAR, TAP];

struct Model {
    rng: Rng,
    now: u64,
    is_tagged: bool,
    values: [i16; 4],
    /// For each key and value, when the station last held it.
    held: [[Option<u64>; 100]; 4],
    delay: u64,
    /// It leaves in order, each when its time has come.
    queue: VecDeque<(u64, SourceEvent)>,
    /// Answers that do not wait in the queue.
    replies: Vec<(u64, SourceEvent)>,
}

impl Model {
    fn one_in(&mut self, steps: u32) -> bool {
        self.rng.u32(..steps) == 0
    }

    fn enqueue(&mut self, event: SourceEvent) {
        self.queue.push_back((self.now + self.rng.u64(..=self.delay), event));
    }

    fn run_plant(&mut self) {
        for key in POINTS {
            let (index, has_changed, is_cyclic) = (key as usize, self.one_in(25), key == MVAR);
            // It held its old value up to this moment.
            self.held[index][self.values[index] as usize] = Some(self.now);
            self.values[index] = (self.values[index] + i16::from(has_changed)) % 100;
            self.held[index][self.values[index] as usize] = Some(self.now);
            if if is_cyclic { self.now.is_multiple_of(3_000) } else { has_changed } {
                let tag = usable_tag(self.now).filter(|_| self.is_tagged);
                self.enqueue(SourceEvent::Change {
                    key,
                    reading: reading(key, self.values[index]),
                    tag,
                    sent: if is_cyclic { Sent::Cyclically } else { Sent::OnChange },
                });
            }
        }
    }

    fn answer_interrogation(&mut self) {
        let (asked, is_queued) =
            (at(self.now.saturating_sub(self.rng.u64(..1_000))).instant, self.rng.bool());
        for key in POINTS {
            let snapshot =
                SourceEvent::Snapshot { key, reading: reading(key, self.values[key as usize]), asked };
            if is_queued {
                self.enqueue(snapshot);
            } else {
                self.replies.push((self.now + self.rng.u64(..3_000), snapshot));
            }
        }
    }

    /// Gives what arrives in the next step.
    fn step(&mut self) -> Vec<SourceEvent> {
        let mut arrived = Vec::new();
        self.now += STEP_MS;
        if self.one_in(200) {
            self.delay = [0, 500, 3_000, 15_000][self.rng.usize(..4)];
        }
        self.run_plant();
        if self.one_in(30) {
            self.answer_interrogation();
        }
        if self.one_in(8) {
            self.enqueue(SourceEvent::CompleteTo { scope: Scope::Station, at: at(self.now).instant });
        }
        if self.one_in(150) {
            self.queue.retain(|_| self.rng.bool());
            arrived.push(if self.one_in(4) { SourceEvent::Down } else { SourceEvent::Gap { key: None } });
        }
        let due = self.queue.iter().take_while(|&&(due, _)| due <= self.now).count();
        arrived.extend(self.queue.drain(..due).map(|(_, event)| event));
        arrived.extend(self.replies.extract_if(.., |(due, _)| *due <= self.now).map(|(_, event)| event));
        arrived
    }

    fn allows(&self, key: Key, value: Value) -> bool {
        let held = self.held[key as usize][value.number as usize];
        value.reason.is_some() || held.is_some_and(|held| self.now - held <= FAIL_AFTER_MS)
    }
}

#[test]
fn a_good_value_was_held_by_its_station_within_fail_after() {
    let (mut good, mut all) = (0, 0);
    for seed in 0..100 {
        let mut bench = Bench::new(station());
        let mut model = Model {
            rng: Rng::with_seed(seed),
            now: 0,
            is_tagged: seed % 2 == 0,
            values: [0; 4],
            held: [[None; 100]; 4],
            delay: 0,
            queue: VecDeque::new(),
            replies: Vec::new(),
        };
        let mut published = [Value::NEVER_READ; 4];
        while model.now < 180_000 {
            let arrived = model.step();
            bench.at(model.now);
            arrived.into_iter().for_each(|event| _ = bench.event(event));
            for key in POINTS {
                let (value, context) = (bench.state(key).value, (seed, model.now, key));
                assert!(model.allows(key, value), "{context:?}: {value:?} is stale");
                for change in
                    bench.database.changes_since(0).iter().filter(|it| it.point == bench.ids[key as usize])
                {
                    assert!(model.allows(key, change.value), "{context:?}: {change:?} is stale");
                    if change.is_current {
                        published[key as usize] = change.value;
                    }
                }
                // The stream may tell of a lapsed proof a moment late, but by the next step.
                let lapsed_just_now = bench
                    .as_of(key)
                    .is_some_and(|as_of| (as_of + FAIL_AFTER_MS).abs_diff(model.now) < STEP_MS);
                assert!(
                    published[key as usize] == value || lapsed_just_now,
                    "{context:?}: the stream lacks {value:?}"
                );
                (good, all) = (good + u32::from(value.reason.is_none()), all + 1);
            }
            bench.database.forget_changes();
        }
    }
    assert!(good > all / 3, "only {good} of {all} were Good, so little was tested");
}
