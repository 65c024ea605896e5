//! Limits how often one thing is said of one link.

use std::collections::HashMap;
use std::time::{Duration, Instant};

const BURST: u32 = 5;
const SPACING: Duration = Duration::from_secs(30);
const MAX_TOPICS: usize = 16_384;

struct Topic {
    /// When its whole burst will be available again.
    rested: Instant,
    left_out: u64,
}

#[derive(Default)]
pub(super) struct Limiter(HashMap<u64, Topic>);

impl Limiter {
    /// None if the line is to be left out, else how many were left out before it.
    pub fn admit(&mut self, now: Instant, topic: u64) -> Option<u64> {
        if self.0.len() >= MAX_TOPICS {
            self.0.clear();
        }
        let topic = self.0.entry(topic).or_insert(Topic { rested: now, left_out: 0 });
        if topic.rested > now + SPACING * (BURST - 1) {
            topic.left_out += 1;
            return None;
        }
        topic.rested = topic.rested.max(now) + SPACING;
        Some(std::mem::take(&mut topic.left_out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_five_lines_a_topic_gets_one_every_30_seconds_with_a_count() {
        let (mut limiter, now) = (Limiter::default(), Instant::now());
        let admitted = (0..100).filter_map(|_| limiter.admit(now, 1)).count();
        assert_eq!(admitted, 5);
        assert_eq!(limiter.admit(now, 2), Some(0));
        assert_eq!(limiter.admit(now + Duration::from_secs(29), 1), None);
        assert_eq!(limiter.admit(now + Duration::from_secs(30), 1), Some(96));
    }
}
