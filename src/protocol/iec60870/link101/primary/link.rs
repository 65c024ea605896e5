//! The primary's side of the link to one secondary: start-up, the frame count bit, and which service comes next.

use std::time::{Duration, Instant};

use super::{Event, LinkConfig};
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::ft12::{Control, Frame, NEGATIVE_CHARACTER, reply, request};

pub const MAX_CLASS_1_RUN: u8 = 15;
/// On a slow or shared line a run of class 1 polls ends sooner, once class 2 has waited this long.
pub const CLASS_2_PATIENCE: Duration = Duration::from_secs(1);
/// Added to the wait for the second answer to a repeated request.
const JITTER: Duration = Duration::from_millis(50);
/// How long a late answer may still come after a timeout.
const OUT_OF_STEP: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Status,
    Reset,
    Up,
}

#[derive(Debug)]
pub(super) struct Link {
    pub config: LinkConfig,
    pub due: Instant,
    pub turn: u64,
    pub standby: Option<Duration>,
    phase: Phase,
    /// The request that awaits an answer. It is repeated as it is.
    unanswered: Option<Frame>,
    first_sent: Instant,
    /// Timeouts since the last answer.
    misses: u8,
    /// The ASDU of the last answer, if that was to a repeated request, so that a copy of it may follow.
    may_follow: Option<AsduBytes>,
    /// What came may have been that copy, so the open request is made again.
    asks_again: bool,
    /// Until this, an answer may be a late one to an earlier poll, and so of either class.
    out_of_step_until: Option<Instant>,
    /// A bit for each type of ASDU that has surely come as class 2 data.
    class_2_types: u128,
    fcb: bool,
    acd: bool,
    dfc: bool,
    /// User data waits for a poll: after other user data, and for the end of initialisation after a reset.
    poll_first: bool,
    /// No poll has had "no data" since the reset. The first command may be waiting for that, and follows at once.
    is_new: bool,
    refused: Option<AsduBytes>,
    class_1_run: u8,
    last_class_2: Instant,
}

impl Link {
    pub fn new(now: Instant, config: LinkConfig) -> Self {
        Self {
            config,
            due: now,
            turn: 0,
            standby: None,
            phase: Phase::Status,
            unanswered: None,
            first_sent: now,
            misses: 0,
            may_follow: None,
            asks_again: false,
            out_of_step_until: None,
            class_2_types: 0,
            fcb: true,
            acd: false,
            dfc: false,
            poll_first: false,
            is_new: true,
            refused: None,
            class_1_run: 0,
            last_class_2: now,
        }
    }

    pub fn restart(&mut self) {
        if self.phase == Phase::Up {
            self.set_standby(self.due, None);
        }
    }

    /// A dead station that changes channel is still dead, and gets no more of the line for it.
    pub fn set_standby(&mut self, now: Instant, pause: Option<Duration>) {
        *self = Self {
            misses: self.misses,
            turn: self.turn,
            class_2_types: self.class_2_types,
            standby: pause,
            ..Self::new(now, self.config)
        };
    }

    pub fn is_healthy(&self) -> bool {
        self.phase == Phase::Up && self.misses == 0
    }

    /// One lost reply is repeated without delay; after that a station is probably dead.
    pub fn keeps_failing(&self) -> bool {
        self.misses > u8::from(self.phase == Phase::Up)
    }

    /// Whether user data that came out of turn is neither a copy nor about to be fetched again.
    pub fn would_lose_data(&self) -> bool {
        self.is_healthy() && self.may_follow.is_none() && !self.asks_again
    }

    pub fn request(&mut self, now: Instant, user_data: impl FnOnce() -> Option<AsduBytes>) -> &Frame {
        let frame = self.unanswered.take().unwrap_or_else(|| self.next_request(now, user_data));
        self.unanswered.insert(frame)
    }

    fn next_request(&mut self, now: Instant, user_data: impl FnOnce() -> Option<AsduBytes>) -> Frame {
        let address = self.config.address;
        self.first_sent = now;
        match self.phase {
            Phase::Status => return Frame::fixed(Control::request(request::LINK_STATUS, None), address),
            Phase::Reset => return Frame::fixed(Control::request(request::RESET_LINK, None), address),
            Phase::Up => {}
        }
        let fcb = Some(self.fcb);
        self.fcb = !self.fcb;
        let may_send = !std::mem::take(&mut self.poll_first) && !self.dfc;
        if may_send && let Some(asdu) = self.refused.take().or_else(user_data) {
            self.poll_first = true;
            return Frame { control: Control::request(request::USER_DATA, fcb), address, asdu };
        }
        if self.acd && !self.class_2_is_due(now) {
            self.class_1_run += 1;
            return Frame::fixed(Control::request(request::CLASS_1, fcb), address);
        }
        (self.class_1_run, self.last_class_2) = (0, now);
        Frame::fixed(Control::request(request::CLASS_2, fcb), address)
    }

    fn class_2_is_due(&self, now: Instant) -> bool {
        self.class_1_run >= MAX_CLASS_1_RUN
            || (self.class_1_run > 0 && now - self.last_class_2 >= CLASS_2_PATIENCE)
    }

    fn asked(&self) -> Option<u8> {
        self.unanswered.as_ref().map(|frame| frame.control.function())
    }

    /// Whether a reply can be the answer to the open request, rather than a late one to an earlier request.
    pub fn expects(&self, control: Control) -> bool {
        match (self.asked(), control.function()) {
            (None, _) => false,
            (_, reply::BUSY | reply::NOT_FUNCTIONING | reply::NOT_IMPLEMENTED) => true,
            (Some(request::LINK_STATUS), answer) => matches!(answer, reply::LINK_STATUS | reply::ACK),
            (Some(request::CLASS_1 | request::CLASS_2), answer) => {
                matches!(answer, reply::USER_DATA | reply::NO_DATA | reply::ACK)
            }
            (_, answer) => answer == reply::ACK,
        }
    }

    pub fn handle_single_character(&mut self, now: Instant, octet: u8, emit: impl FnMut(Event)) {
        let polled = matches!(self.asked(), Some(request::CLASS_1 | request::CLASS_2));
        let function = match octet {
            _ if polled => reply::NO_DATA,
            NEGATIVE_CHARACTER => reply::BUSY,
            _ => reply::ACK,
        };
        let control = Control::reply(function, false, false);
        self.handle_reply(now, Frame::fixed(control, self.config.address), emit);
    }

    pub fn handle_reply(&mut self, now: Instant, frame: Frame, mut emit: impl FnMut(Event)) {
        let Some(asked) = self.unanswered.take() else { return };
        // A very late copy could hide the loss of the real answer, which asking again will fetch.
        self.asks_again = self.may_follow.take().is_some_and(|last| match frame.control.function() {
            reply::USER_DATA => frame.asdu == last,
            other => other == reply::NO_DATA,
        });
        if self.asks_again {
            (self.unanswered, self.due) = (Some(asked), now);
            return;
        }
        (self.acd, self.dfc) = (frame.control.acd(), frame.control.dfc());
        self.may_follow = (self.misses > 0 && self.phase == Phase::Up).then(|| frame.asdu.clone());
        if std::mem::take(&mut self.misses) > 0 {
            self.out_of_step_until = Some(now + OUT_OF_STEP);
        }
        let (service, more) = (asked.control.function(), self.acd);
        let class_2 = service == request::CLASS_2;
        let busy = match (service, frame.control.function()) {
            (request::LINK_STATUS, _) if let Some(pause) = self.standby => {
                self.due = now + pause;
                return emit(Event::Present);
            }
            (request::LINK_STATUS, _) => {
                self.phase = Phase::Reset;
                true
            }
            (request::RESET_LINK, reply::ACK) => {
                (self.phase, self.fcb, self.poll_first, self.last_class_2) = (Phase::Up, true, more, now);
                emit(Event::Up);
                true
            }
            (request::USER_DATA, answer) => {
                self.refused = (answer == reply::BUSY).then_some(asked.asdu);
                true
            }
            (_, reply::USER_DATA) if !frame.asdu.is_empty() => {
                let type_bit = frame.asdu.first().map_or(0, |&type_id| 1_u128 << (type_id % 128));
                let is_in_step = Some(now) >= self.out_of_step_until;
                self.class_2_types |= if class_2 && is_in_step { type_bit } else { 0 };
                let class_2 = class_2 || (!is_in_step && self.class_2_types & type_bit != 0);
                emit(Event::Polled { class_2, asdu: Some(frame.asdu), more, asked: self.first_sent });
                true
            }
            (_, reply::NO_DATA | reply::USER_DATA) => {
                emit(Event::Polled { class_2, asdu: None, more, asked: self.first_sent });
                // A station that sets ACD for ever with nothing to give is still polled at the idle rate.
                more == class_2 || (class_2 && std::mem::take(&mut self.is_new))
            }
            _ => false,
        };
        let idle_pause = if busy { Duration::ZERO } else { self.config.poll_interval };
        // If the first answer was only late, the second must not be taken for the answer to the next request.
        let copy_pause =
            if self.may_follow.is_some() { self.config.reply_timeout + JITTER } else { Duration::ZERO };
        let pause = idle_pause.max(copy_pause);
        // Only class 2 shows a station alive. On a busy line, a round of waiting for each step towards it would
        // fail the station, and then again each time that its link started.
        let keeps_turn = !class_2 && (service != request::CLASS_1 || self.class_2_is_due(now));
        if !(keeps_turn && pause.is_zero()) {
            self.due = now + pause;
        }
    }

    pub fn handle_silence(&mut self, now: Instant, mut emit: impl FnMut(Event)) {
        emit(Event::Timeout);
        self.due = now + self.standby.unwrap_or_default();
        self.misses = self.misses.saturating_add(1);
        if self.misses > self.config.repeats {
            if self.phase == Phase::Up {
                emit(Event::Down);
            }
            self.restart();
            (self.phase, self.unanswered) = (Phase::Status, None);
        }
    }
}
