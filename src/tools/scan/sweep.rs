//! Works through probes, one at a time, and says when something answers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::hearing::{Echoes, Heard};
use super::plan::{Manner, Probe};
use super::{Speed, Target};
use crate::protocol::iec60870::ft12::{Control, Frame, request, time_on_wire};
use crate::protocol::iec60870::link101::balanced::Dialect;

/// A USB adapter may hold octets back for 16 ms.
const SETTLE: Duration = Duration::from_millis(25);
const MAX_HEARD: usize = 4096;
/// Times in one block that stray octets make us go back, so that a noisy line is still got through.
const MAX_SECOND_LOOKS: u8 = 2;
const FROM_CONTROLLING_STATION: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Station(Target),
    /// A balanced station has made a request under this address.
    Speaker(Target),
    /// Only an E5, which noise can make too.
    Perhaps(Target),
    OtherMaster(Speed),
}

#[derive(Debug)]
struct Wait {
    probe: Probe,
    until: Instant,
    latest: Instant,
    heard: Vec<u8>,
}

#[derive(Debug, Default)]
pub struct Sweep {
    probes: VecDeque<Probe>,
    reply_timeout: Duration,
    left: Duration,
    wait: Option<Wait>,
    /// Those that an answer could still be to.
    recent: VecDeque<(Instant, Target)>,
    second_looks: u8,
    echoes: Echoes,
    pub echoed: bool,
    /// Where octets came that made no frame.
    pub noisy: Vec<Speed>,
}

impl Sweep {
    pub fn new(probes: Vec<Probe>, reply_timeout: Duration) -> Self {
        let mut sweep = Self { probes: probes.into(), reply_timeout, ..Self::default() };
        sweep.retain(|_| true);
        sweep
    }

    /// Drops the probes that are no longer wanted.
    pub fn retain(&mut self, wanted: impl FnMut(&Probe) -> bool) {
        self.probes.retain(wanted);
        self.left = self.probes.iter().map(|probe| probe.duration(self.reply_timeout)).sum();
    }

    pub fn put_first(&mut self, probes: Vec<Probe>) {
        probes.into_iter().rev().for_each(|probe| self.probes.push_front(probe));
        self.retain(|_| true);
    }

    /// The probe in hand, or the next. None at the end.
    pub fn target(&self) -> Option<Target> {
        self.wait.as_ref().map(|wait| &wait.probe).or(self.probes.front()).map(|probe| probe.target)
    }

    /// If nothing answers.
    pub fn time_left(&self) -> Duration {
        self.left
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.wait.as_ref().map(|wait| wait.until)
    }

    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>) {
        let Some(probe) = self.probes.pop_front_if(|_| self.wait.is_none()) else { return };
        let Probe { target, manner } = probe;
        let duration = probe.duration(self.reply_timeout);
        self.left = self.left.saturating_sub(duration);
        let until = now + duration;
        let latest = until + time_on_wire(6, target.speed.baud) + SETTLE * 2;
        self.wait = Some(Wait { probe, until, latest, heard: Vec::new() });
        self.recent.retain(|&(sent, earlier)| {
            earlier.speed == target.speed && earlier != target && now - sent <= self.reply_timeout
        });
        if manner == Manner::Listen {
            return;
        }
        self.recent.extend((manner == Manner::Quick).then_some((now, target)));
        let direction =
            if target.balanced && !target.dialect.is_reversed { FROM_CONTROLLING_STATION } else { 0 };
        let control = Control(Control::request(request::LINK_STATUS, None).0 | direction);
        let mut frame = Vec::new();
        Frame::fixed(control, target.address).encode(target.size, &mut frame);
        self.echoes.expect(&frame);
        out.append(&mut frame);
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        let Some(wait) = &mut self.wait else { return };
        wait.heard.extend(bytes.iter().take(MAX_HEARD - wait.heard.len()));
        let quiet = now + SETTLE + time_on_wire(2, wait.probe.target.speed.baud);
        wait.until = wait.until.max(quiet).min(wait.latest);
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Vec<Sign> {
        let Some(wait) = self.wait.take_if(|wait| wait.until <= now) else { return Vec::new() };
        let Probe { target, manner } = wait.probe;
        let heard = Heard::read(&wait.heard, &mut self.echoes);
        self.echoed |= heard.echoed && !heard.frames.iter().any(|(frame, _)| frame.control.is_request());
        let sign = |(frame, size): &(Frame, _)| {
            let is_reversed = frame.control.0 & FROM_CONTROLLING_STATION != 0;
            let dialect = Dialect { master_address: None, is_reversed };
            let station = Target { size: *size, address: frame.address, dialect, ..target };
            match (frame.control.is_request(), frame.control.function()) {
                (true, request::CLASS_1 | request::CLASS_2) => Sign::OtherMaster(target.speed),
                (true, _) => Sign::Speaker(Target { balanced: true, ..station }),
                // Its answer may carry our address, and not its own.
                (false, _) if target.dialect.master_address == Some(frame.address) => Sign::Station(target),
                (false, _) => {
                    Sign::Station(Target { dialect: Dialect { is_reversed, ..target.dialect }, ..station })
                }
            }
        };
        let mut signs: Vec<_> = heard.frames.iter().map(sign).collect();
        if manner == Manner::Careful && heard.is_single_character() {
            signs.push(Sign::Perhaps(target));
        } else if signs.is_empty() && !heard.stray.is_empty() {
            if !self.noisy.contains(&target.speed) {
                self.noisy.push(target.speed);
            }
            self.look_again();
        }
        if manner == Manner::Listen {
            self.second_looks = 0;
        }
        signs
    }

    /// Stray octets may be an E5, or a late answer that our next request ran into.
    fn look_again(&mut self) {
        if self.second_looks == MAX_SECOND_LOOKS || self.recent.is_empty() {
            return;
        }
        self.second_looks += 1;
        let last = self.recent.back().map(|&(_, target)| target);
        let careful = self.recent.drain(..).map(|(_, target)| Probe { target, manner: Manner::Careful });
        // The newest goes first, and twice, since an answer that is still owed may spoil one try.
        for probe in careful.chain(last.map(|target| Probe { target, manner: Manner::Careful })) {
            self.left += probe.duration(self.reply_timeout);
            self.probes.push_front(probe);
        }
    }
}
