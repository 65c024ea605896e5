//! Which request an answer belongs to, and when an answer is whole (F1, F6).
//!
//! Answers name no request. They come in the order of the requests, and each point comes once in each. So an answer
//! lasts until a point comes again, and is dated by the oldest request that may still owe one. That errs only towards
//! old, also when a timer has given up on the answer too soon.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use crate::points::{Key, RawType};

/// Of one station.
const MAX_KEYS: usize = 65_536;
const MAX_OWED: usize = 16;
/// A termination may overtake the data, so a point is missing only after this long with no more.
const SETTLE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// None for one that an earlier run of the bridge may have sent.
    pub asked: Option<Instant>,
    /// It may have been lost: the link has started again since, or its time has run out.
    pub is_doubtful: bool,
}

#[derive(Debug)]
struct Answer {
    request: Request,
    /// How many of the usual points it has brought.
    usual: usize,
    /// It has brought a point that is not usual, so only its termination can tell that it is whole.
    has_new: bool,
    is_over: bool,
}

#[derive(Clone, Copy, Debug)]
struct Usual {
    /// The number of the last answer that brought it.
    answer: u64,
    /// It came after that answer was over, and so may have been the start of the next.
    came_between: bool,
}

/// An answer that is over.
#[derive(Debug)]
pub struct Whole {
    pub request: Request,
    /// Usual points that it lacks.
    pub left_out: Vec<Key>,
}

#[derive(Debug, Default)]
pub struct Answers {
    /// The requests whose answers have not begun, oldest first.
    owed: VecDeque<Request>,
    /// The last to begin, and its number.
    answer: Option<Answer>,
    number: u64,
    usual: HashMap<(Key, RawType), Usual>,
    /// Since a termination came ahead of some data, when the last of either came.
    terminated: Option<Instant>,
    /// The last answer was whole before its termination came.
    owes_termination: bool,
}

impl Answers {
    pub fn handle_request(&mut self, request: Request) {
        if self.owed.len() == MAX_OWED {
            self.owed.remove(1);
        }
        self.owed.push_back(request);
        self.terminated = None;
    }

    pub fn handle_refusal(&mut self) {
        self.owed.pop_back();
    }

    pub fn is_owed(&self) -> bool {
        !self.owed.is_empty()
    }

    pub fn is_under_way(&self) -> bool {
        self.under_way().is_some()
    }

    fn under_way(&self) -> Option<&Answer> {
        self.answer.as_ref().filter(|answer| !answer.is_over)
    }

    pub fn doubt_all(&mut self) {
        let last = self.answer.iter_mut().map(|answer| &mut answer.request);
        self.owed.iter_mut().chain(last).for_each(|request| request.is_doubtful = true);
        (self.terminated, self.owes_termination) = (None, false);
    }

    /// No answer that has yet to begin ever will.
    pub fn write_off(&mut self) {
        self.owed.clear();
    }

    pub fn write_off_earlier_run(&mut self) {
        self.owed.retain(|request| request.asked.is_some());
    }

    /// Gives when the point was asked for, if that is known.
    pub fn handle_point(&mut self, now: Instant, key: Key, raw_type: RawType) -> Option<Instant> {
        let last = self.usual.get(&(key, raw_type)).map(|usual| usual.answer);
        if (self.answer.is_none() || last == Some(self.number))
            && let Some(request) = self.owed.pop_front()
        {
            self.answer = Some(Answer { request, usual: 0, has_new: false, is_over: false });
            self.number += 1;
        }
        let answer = self.answer.as_mut()?;
        if last != Some(self.number) && (last.is_some() || self.usual.len() < MAX_KEYS) {
            self.usual.insert((key, raw_type), Usual { answer: self.number, came_between: answer.is_over });
            answer.usual += 1;
        }
        answer.has_new |= last.is_none();
        self.terminated = self.terminated.map(|_| now);
        answer.request.asked
    }

    /// Call this after the points of each message.
    pub fn take_whole(&mut self) -> Option<Whole> {
        self.under_way().filter(|answer| answer.usual == self.usual.len() && !answer.has_new)?;
        self.owes_termination = self.terminated.is_none();
        self.end(false)
    }

    pub fn handle_termination(&mut self, now: Instant) -> Option<Whole> {
        if std::mem::take(&mut self.owes_termination) && !self.is_under_way() {
            return None;
        }
        self.terminated = Some(now);
        self.under_way().filter(|answer| answer.usual == self.usual.len())?;
        self.end(false)
    }

    /// When a terminated answer is taken to have stopped. One that has not begun may be waiting in a queue, unless the
    /// station has never had anything to give.
    pub fn settles(&self) -> Option<Instant> {
        self.terminated.filter(|_| self.is_under_way() || self.answer.is_none()).map(|at| at + SETTLE)
    }

    /// Ends the answer that is under way, if any. `is_all` says that no more of it is coming.
    pub fn end(&mut self, is_all: bool) -> Option<Whole> {
        self.terminated = None;
        let answer = self.answer.as_mut().filter(|answer| !answer.is_over)?;
        answer.is_over = true;
        let (request, number) = (answer.request, self.number);
        let is_left_out = |_: &(Key, RawType), usual: &mut Usual| {
            if is_all && std::mem::take(&mut usual.came_between) {
                usual.answer = number;
            }
            is_all && usual.answer != number
        };
        let left_out = if is_all {
            self.usual.extract_if(is_left_out).map(|((key, _), _)| key).collect()
        } else {
            Vec::new()
        };
        Some(Whole { request, left_out })
    }

    pub fn usual_keys(&self) -> Vec<Key> {
        self.usual.keys().map(|&(key, _)| key).collect()
    }
}
