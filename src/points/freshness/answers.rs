//! Which request an answer belongs to, and when an answer is whole (F1, F6).
//!
//! Answers name no request. They come in the order of the requests, so each is dated by the oldest request that may
//! still owe one. That errs only towards old.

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
    answer: Option<Answer>,
    /// Counts answers.
    number: u64,
    /// The usual points, each with the number of the last answer that brought it.
    usual: HashMap<(Key, RawType), u64>,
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
        self.answer.take_if(|answer| answer.is_over);
        self.terminated = None;
    }

    pub fn handle_refusal(&mut self) {
        self.owed.pop_back();
    }

    pub fn is_owed(&self) -> bool {
        !self.owed.is_empty()
    }

    pub fn doubt_all(&mut self) {
        let under_way = self.answer.iter_mut().map(|answer| &mut answer.request);
        self.owed.iter_mut().chain(under_way).for_each(|request| request.is_doubtful = true);
        (self.terminated, self.owes_termination) = (None, false);
    }

    /// No request will be answered any more.
    pub fn write_off(&mut self) {
        (self.answer, self.terminated) = (None, None);
        self.owed.clear();
    }

    pub fn write_off_earlier_run(&mut self) {
        self.owed.retain(|request| request.asked.is_some());
    }

    /// Gives when the point was asked for, if that is known.
    pub fn handle_point(&mut self, now: Instant, key: Key, raw_type: RawType) -> Option<Instant> {
        let last = self.usual.get(&(key, raw_type)).copied();
        // A point comes once in each answer.
        if (self.answer.is_none() || last == Some(self.number))
            && let Some(request) = self.owed.pop_front()
        {
            self.answer = Some(Answer { request, usual: 0, has_new: false, is_over: false });
            self.number += 1;
        }
        let answer = self.answer.as_mut()?;
        if last != Some(self.number) && (last.is_some() || self.usual.len() < MAX_KEYS) {
            self.usual.insert((key, raw_type), self.number);
            answer.usual += 1;
        }
        answer.has_new |= last.is_none();
        self.terminated = self.terminated.map(|_| now);
        answer.request.asked
    }

    /// Call this after the points of each message.
    pub fn take_whole(&mut self) -> Option<Whole> {
        self.answer.as_ref().filter(|answer| answer.usual == self.usual.len() && !answer.has_new)?;
        let owes_termination = self.terminated.is_none();
        self.end(false).inspect(|_| self.owes_termination = owes_termination)
    }

    pub fn handle_termination(&mut self, now: Instant) -> Option<Whole> {
        let under_way = self.answer.as_ref().filter(|answer| !answer.is_over);
        if std::mem::take(&mut self.owes_termination) && under_way.is_none() {
            return None;
        }
        self.terminated = Some(now);
        under_way.filter(|answer| answer.usual == self.usual.len())?;
        self.end(false)
    }

    /// When a terminated answer is taken to have stopped. One that has not begun may be waiting in a queue, unless the
    /// station has never had anything to give.
    pub fn settles(&self) -> Option<Instant> {
        let is_under_way = self.answer.as_ref().is_some_and(|answer| !answer.is_over);
        self.terminated.filter(|_| is_under_way || self.usual.is_empty()).map(|at| at + SETTLE)
    }

    /// Ends the answer that is under way, if any. `is_all` says that no more of it is coming.
    pub fn end(&mut self, is_all: bool) -> Option<Whole> {
        self.terminated = None;
        let answer = self.answer.as_mut().filter(|answer| !answer.is_over)?;
        answer.is_over = true;
        let (request, number) = (answer.request, self.number);
        let left_out = if is_all { self.forget_usual(|last| last != number) } else { Vec::new() };
        Some(Whole { request, left_out })
    }

    /// Gives the keys of those that it forgets, which are chosen by the number of their last answer.
    pub fn forget_usual(&mut self, is_gone: impl Fn(u64) -> bool) -> Vec<Key> {
        self.usual.extract_if(|_, last| is_gone(*last)).map(|((key, _), _)| key).collect()
    }
}
