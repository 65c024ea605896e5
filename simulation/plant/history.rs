//! Every state that one signal has been in.

use std::time::Instant;

#[derive(Clone, Copy, Debug)]
pub struct State {
    pub since: Instant,
    pub raw: i16,
    /// Its outstation has it, and marks it neither invalid nor doubtful.
    pub sound: bool,
}

/// Oldest first, and never empty. Nothing is forgotten, since a total may hold a value of any age.
pub struct History(Vec<State>);

impl History {
    pub fn new(first: State) -> Self {
        Self(vec![first])
    }

    pub fn push(&mut self, state: State) {
        self.0.push(state);
    }

    pub fn present(&self) -> State {
        self.0[self.0.len() - 1]
    }

    /// The states that it was in at some moment from `from` to `to`, newest first.
    pub fn between(&self, from: Instant, to: Instant) -> impl Iterator<Item = State> {
        let mut has_reached_from = false;
        let states = self.0.iter().rev().copied().skip_while(move |state| state.since > to);
        states.take_while(move |state| !std::mem::replace(&mut has_reached_from, state.since <= from))
    }

    pub fn was_sound(&self, from: Instant, to: Instant) -> bool {
        self.between(from, to).all(|state| state.sound)
    }
}
