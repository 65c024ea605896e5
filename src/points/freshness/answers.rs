//! Which request a point of an answer belongs to (F1, F6).
//!
//! Answers name no request. They come in the order of the requests, and each point comes once in each. So a point is
//! dated by the oldest request that may still owe it. A request or a frame that was lost only makes that date older.

use std::collections::{HashMap, VecDeque};
use std::time::Instant;

use crate::points::{Key, RawType};

/// Of one station.
const MAX_KEYS: usize = 65_536;
/// A station holds far fewer requests than this.
const MAX_OWED: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// None for one that an earlier run of the bridge may have sent.
    pub asked: Option<Instant>,
    /// It may have been lost: the link has started again since, or its time has run out.
    pub is_doubtful: bool,
}

/// A point that interrogations return.
#[derive(Clone, Copy, Debug)]
struct Usual {
    /// The number of the last request that it has answered.
    answered: u64,
    /// The last round in which it came.
    round: u64,
}

/// What has come since the last request was sent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Round {
    number: u64,
    /// How many points have come, and how many of those were for that request.
    pub points: usize,
    up_to_date: usize,
    /// A point has come that is not usual, so more such may follow.
    pub has_new: bool,
    /// The oldest request that a point was for, with its number.
    oldest: Option<(u64, Request)>,
}

impl Round {
    /// When that request was sent. None if it may have been lost, and the points be newer than they are dated.
    pub fn asked(&self) -> Option<Instant> {
        self.oldest.filter(|(_, request)| !request.is_doubtful)?.1.asked
    }
}

#[derive(Debug, Default)]
pub struct Answers {
    /// The last request that nothing owes any more, and its number.
    settled: Option<Request>,
    settled_number: u64,
    /// The requests since, oldest first.
    owed: VecDeque<Request>,
    usual: HashMap<(Key, RawType), Usual>,
    pub round: Round,
}

impl Answers {
    pub fn handle_request(&mut self, request: Request) {
        if self.owed.len() == MAX_OWED {
            (self.settled, self.settled_number) = (self.owed.pop_front(), self.settled_number + 1);
        }
        self.owed.push_back(request);
        self.round = Round { number: self.round.number + 1, ..Round::default() };
    }

    /// The last request will not be answered.
    pub fn withdraw(&mut self) {
        if self.round.up_to_date == 0 {
            self.owed.pop_back();
        }
    }

    pub fn owes_this_run(&self) -> bool {
        self.owed.iter().any(|request| request.asked.is_some())
    }

    pub fn doubt_all(&mut self) {
        self.owed.iter_mut().for_each(|request| request.is_doubtful = true);
    }

    /// No request from before `at` will be answered.
    pub fn write_off_before(&mut self, at: Instant) {
        let earlier = self.owed.partition_point(|request| request.asked < Some(at));
        self.owed.drain(..earlier);
        self.settled_number += earlier as u64;
    }

    pub fn write_off_earlier_run(&mut self) {
        self.settled_number += u64::from(self.owed.pop_front_if(|request| request.asked.is_none()).is_some());
    }

    /// No request will be answered any more.
    pub fn settle(&mut self) {
        self.settled = self.owed.back().copied().or(self.settled);
        self.settled_number += self.owed.len() as u64;
        self.owed.clear();
    }

    fn last_number(&self) -> u64 {
        self.settled_number + self.owed.len() as u64
    }

    /// Gives when the point was asked for, if that is known.
    pub fn handle_point(&mut self, key: Key, raw_type: RawType) -> Option<Instant> {
        // What comes before our first request tells nothing of how much an earlier run has left.
        self.owed.back().copied().or(self.settled)?.asked?;
        let (usual, last) = (self.usual.get(&(key, raw_type)).copied(), self.last_number());
        let number = match usual {
            Some(usual) => usual.answered.max(self.settled_number) + 1,
            // It may be the end of an answer that seemed to be over.
            None => self.settled_number + u64::from(self.settled.is_none()),
        }
        .min(last);
        let index = number.checked_sub(self.settled_number + 1).and_then(|index| usize::try_from(index).ok());
        let request = index.map_or(self.settled, |index| self.owed.get(index).copied())?;
        if usual.is_some() || self.usual.len() < MAX_KEYS {
            let round = &mut self.round;
            self.usual.insert((key, raw_type), Usual { answered: number, round: round.number });
            round.points += usize::from(usual.is_none_or(|usual| usual.round != round.number));
            round.up_to_date +=
                usize::from(number == last && usual.is_none_or(|usual| usual.answered < last));
            round.has_new |= usual.is_none();
            if round.oldest.is_none_or(|(oldest, _)| number < oldest) {
                // A point that is dated by a settled request must be asked for again.
                round.oldest = Some((
                    number,
                    Request { is_doubtful: request.is_doubtful || index.is_none(), ..request },
                ));
            }
        }
        request.asked
    }

    pub fn expects_points(&self) -> bool {
        !self.usual.is_empty()
    }

    /// Whether every usual point has come since the last request was sent.
    pub fn have_all_come(&self) -> bool {
        self.expects_points() && self.round.points == self.usual.len()
    }

    /// Whether every usual point has answered the last request, so that nothing more is owed.
    pub fn are_all_up_to_date(&self) -> bool {
        self.expects_points() && self.round.up_to_date == self.usual.len()
    }

    /// How many requests came after the oldest that this round's points were for.
    pub fn lag(&self) -> u64 {
        self.round.oldest.map_or(0, |(oldest, _)| self.last_number().saturating_sub(oldest))
    }

    /// The usual points that have not come since the last request. Unless none has, they are usual no more.
    pub fn take_left_out(&mut self) -> Vec<(Key, RawType)> {
        let Round { number, points, .. } = self.round;
        let left_out =
            self.usual.iter().filter(|(_, usual)| usual.round != number).map(|(&point, _)| point).collect();
        self.usual.retain(|_, usual| points == 0 || usual.round == number);
        left_out
    }
}
