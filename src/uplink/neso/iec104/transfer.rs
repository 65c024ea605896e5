//! What goes to the started client, and in which order, from STARTDT until the link goes down.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::command::{Action, Command};
use super::encode;
use super::interrogation::Interrogation;
use crate::protocol::iec60870::asdu::{
    AsduBytes, AsduWriter, Cause, Element, Header, Object, TypeId, Widths,
};
use crate::protocol::iec60870::session104::Session;
use crate::site::AnalogueType;
use crate::uplink::neso::Outbox;

pub(super) const MAX_WAITING_ANSWERS: usize = 256;
/// Far longer than a round trip, and short enough that a change of state which waited still meets N1's 5 s.
const CONGESTED_AFTER: Duration = Duration::from_secs(2);
const LOCAL_POWER_ON: u8 = 0;

/// The age of an unacknowledged frame says nothing here, since a client may hold its acknowledgement for w
/// frames or for t2. Only a full window holds values back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flow {
    /// Nothing was sent yet, or the client is stopping.
    Paused,
    Open,
    /// Since this time the window has had no room, or too little for the changes of state.
    Full(Instant),
    Congested,
}

#[derive(Debug)]
pub(super) struct Transfer {
    spontaneous: Header,
    analogues: AnalogueType,
    replies: VecDeque<AsduBytes>,
    /// Answered one after another.
    interrogations: VecDeque<Interrogation>,
    interrogation_went_last: bool,
    flow: Flow,
}

impl Transfer {
    /// Begins with the end of initialisation (I2).
    pub fn new(common_address: u16, analogues: AnalogueType) -> Self {
        let header = Header::new(TypeId::END_OF_INITIALISATION, Cause::INITIALISED, common_address);
        let object = Object::system(Element::EndOfInitialisation { cause: LOCAL_POWER_ON });
        Self {
            spontaneous: Header { cause: Cause::SPONTANEOUS, ..header },
            analogues,
            replies: AsduWriter::single(header, Widths::IEC104, &object).into_iter().collect(),
            interrogations: VecDeque::new(),
            interrogation_went_last: false,
            flow: Flow::Paused,
        }
    }

    pub fn handle_command(&mut self, command: Command) {
        match command.action {
            Action::Interrogate => self.interrogations.push_back(Interrogation::new(command)),
            Action::CancelInterrogation => {
                let owed = self.interrogations.drain(..).filter_map(|mut cancelled| cancelled.confirmation());
                self.replies.extend(owed.chain([command.reply(Cause::DEACTIVATION_CONFIRMATION)]));
            }
            Action::Confirm(cause) | Action::Refuse(cause) => self.replies.push_back(command.reply(cause)),
            Action::ConfirmAndTerminate => {
                self.replies
                    .extend([Cause::CONFIRMATION, Cause::TERMINATION].map(|cause| command.reply(cause)));
            }
        }
    }

    pub fn is_flooded(&self) -> bool {
        self.replies.len() + self.interrogations.len() > MAX_WAITING_ANSWERS
    }

    pub fn is_congested(&self) -> bool {
        self.flow == Flow::Congested
    }

    pub fn deadline(&self) -> Option<Instant> {
        match self.flow {
            Flow::Full(since) => Some(since + CONGESTED_AFTER),
            _ => None,
        }
    }

    /// Sends until the window is full or nothing waits. No value leaves the outbox before it can go (I9).
    pub fn fill_window(&mut self, now: Instant, session: &mut Session, outbox: &mut Outbox<'_>) {
        if !session.is_started() {
            self.flow = Flow::Paused;
        } else if self.deadline().is_some_and(|deadline| now >= deadline) {
            self.flow = Flow::Congested;
        }
        if matches!(self.flow, Flow::Paused | Flow::Congested) {
            // This also spares a client that takes over the changes of state which queued for the one before.
            outbox.set_flowing(false);
            if !session.can_send() {
                return;
            }
        }
        let had_room = session.can_send();
        while session.can_send()
            && let Some(asdu) = self.next_asdu(outbox)
        {
            let sent = session.send_asdu(now, &asdu);
            debug_assert_eq!(sent, Ok(()));
        }
        self.flow = match self.flow {
            _ if session.can_send() => Flow::Open,
            Flow::Full(since) if !had_room || outbox.has_changes_of_state() => Flow::Full(since),
            _ => Flow::Full(now),
        };
        outbox.set_flowing(true);
    }

    /// Changes of state go before any interrogated value, which is newer than they are. Other values take turns with an
    /// interrogation, so that on a slow link neither starves the other.
    fn next_asdu(&mut self, outbox: &mut Outbox<'_>) -> Option<AsduBytes> {
        if let Some(reply) =
            self.replies.pop_front().or_else(|| self.interrogations.front_mut()?.confirmation())
        {
            return Some(reply);
        }
        let give_way =
            outbox.has_changes_of_state() || (self.interrogation_went_last && outbox.next_kind().is_some());
        self.interrogation_went_last = !give_way && !self.interrogations.is_empty();
        if self.interrogation_went_last {
            self.next_interrogated(outbox)
        } else {
            self.next_spontaneous(outbox)
        }
    }

    fn next_interrogated(&mut self, outbox: &mut Outbox<'_>) -> Option<AsduBytes> {
        let values = self.interrogations.front_mut()?.next_values(outbox, self.analogues);
        values.or_else(|| self.interrogations.pop_front().map(Interrogation::termination))
    }

    fn next_spontaneous(&self, outbox: &mut Outbox<'_>) -> Option<AsduBytes> {
        let kind = outbox.next_kind()?;
        encode::pack(self.spontaneous, kind, self.analogues, || {
            if outbox.next_kind() == Some(kind) { outbox.pop() } else { None }
        })
    }
}
