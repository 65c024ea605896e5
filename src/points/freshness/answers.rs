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
/// Beyond this, the requests in the middle are forgotten. A station holds far fewer.
const MAX_OWED: usize = 256;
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
    /// That of its last point.
    position: usize,
    is_over: bool,
}

impl Answer {
    fn may_have_stopped(&self) -> bool {
        self.is_over || self.request.is_doubtful
    }
}

/// A point that an answer has brought.
#[derive(Clone, Copy, Debug)]
struct Known {
    /// The number of the last answer that brought it.
    answer: u64,
    /// Points come in much the same order each time.
    position: usize,
    /// It has not been left out since.
    is_usual: bool,
    /// It came when an answer may have stopped, and so may have been the start of the next.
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
    known: HashMap<(Key, RawType), Known>,
    /// How many of those are usual.
    usual: usize,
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

    /// How many answers may have yet to begin.
    pub fn owed(&self) -> usize {
        self.owed.len()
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

    /// Those that `is_kept` lets go will not be answered.
    pub fn write_off_doubtful(&mut self, is_kept: impl Fn(&Request) -> bool) {
        self.owed.retain(|request| !request.is_doubtful || is_kept(request));
    }

    /// The rest of an answer may be late only because a frame was lost.
    pub fn handle_link_trouble(&mut self, now: Instant) {
        self.terminated = self.terminated.map(|_| now);
    }

    /// Gives when the point was asked for, if that is known.
    pub fn handle_point(&mut self, now: Instant, key: Key, raw_type: RawType) -> Option<Instant> {
        let known = self.known.get(&(key, raw_type)).copied();
        let is_next = self.answer.as_ref().is_none_or(|answer| {
            known.is_some_and(|known| {
                known.answer == self.number || (answer.may_have_stopped() && known.position < answer.position)
            })
        });
        let begun = is_next.then(|| self.owed.pop_front()).flatten();
        let is_begun = begun.is_some();
        if let Some(request) = begun {
            self.answer = Some(Answer { request, usual: 0, has_new: false, position: 0, is_over: false });
            self.number += 1;
        }
        let answer = self.answer.as_mut()?;
        if known.map_or(self.known.len() < MAX_KEYS, |known| known.answer != self.number) {
            let position = known
                .filter(|_| answer.may_have_stopped())
                .map_or(answer.position + 1, |known| known.position);
            let came_between = answer.may_have_stopped() && !is_begun;
            self.known.insert(
                (key, raw_type),
                Known { answer: self.number, position, is_usual: true, came_between },
            );
            let is_new = known.is_none_or(|known| !known.is_usual);
            (answer.usual, answer.position) = (answer.usual + 1, position);
            answer.has_new |= is_new;
            self.usual += usize::from(is_new);
        }
        self.terminated = self.terminated.map(|_| now);
        answer.request.asked
    }

    /// Call this after the points of each message.
    pub fn take_whole(&mut self) -> Option<Whole> {
        self.under_way().filter(|answer| answer.usual == self.usual && !answer.has_new)?;
        self.owes_termination = self.terminated.is_none();
        self.end(false)
    }

    pub fn handle_termination(&mut self, now: Instant) -> Option<Whole> {
        if std::mem::take(&mut self.owes_termination) && !self.is_under_way() {
            return None;
        }
        self.terminated = Some(now);
        self.under_way().filter(|answer| answer.usual == self.usual)?;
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
        let (mut request, mut left_out) = (answer.request, Vec::new());
        let is_missing = |(_, known): &(_, &mut Known)| known.is_usual && known.answer != self.number;
        for (&(key, _), known) in is_all.then_some(&mut self.known).into_iter().flatten().filter(is_missing) {
            if std::mem::take(&mut known.came_between) {
                // It was dated by the request before, so it must be asked for again.
                (known.answer, known.position, request.is_doubtful) = (self.number, 0, true);
            } else {
                known.is_usual = false;
                left_out.push(key);
            }
        }
        self.usual -= left_out.len();
        Some(Whole { request, left_out })
    }

    pub fn usual_keys(&self) -> Vec<Key> {
        self.known.iter().filter(|(_, known)| known.is_usual).map(|(&(key, _), _)| key).collect()
    }
}
