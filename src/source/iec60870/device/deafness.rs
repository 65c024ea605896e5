//! Notices a station that often misses a request and answers its repeat, as one does that is slow to turn round.

/// Each answer to a repeat adds this, and every other answer takes away 1.
const WEIGHT: u8 = 5;
const OFTEN: u8 = 4 * WEIGHT;

#[derive(Debug, Default)]
pub struct Deafness {
    awaits_repeat: bool,
    score: u8,
}

impl Deafness {
    pub fn handle_timeout(&mut self) {
        self.awaits_repeat = true;
    }

    /// True when that has happened often enough to tell the user.
    pub fn handle_answer(&mut self) -> bool {
        let was_repeated = std::mem::take(&mut self.awaits_repeat);
        self.score = if was_repeated { self.score + WEIGHT } else { self.score.saturating_sub(1) };
        let is_often = self.score >= OFTEN;
        self.score %= OFTEN;
        is_often
    }
}
