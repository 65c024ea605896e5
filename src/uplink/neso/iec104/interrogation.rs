//! The answer to a general interrogation (I3). It is only a cursor, so each value is read as it is sent.

use super::command::Command;
use super::encode;
use crate::protocol::iec60870::asdu::{AsduBytes, Cause, Header};
use crate::site::AnalogueType;
use crate::uplink::neso::Outbox;

#[derive(Debug)]
pub(super) struct Interrogation {
    command: Command,
    confirmed: bool,
    index: usize,
    layout: u64,
}

impl Interrogation {
    pub fn new(command: Command) -> Self {
        Self { command, confirmed: false, index: 0, layout: 0 }
    }

    /// The confirmation, the first time that it is asked for.
    pub fn confirmation(&mut self) -> Option<AsduBytes> {
        (!std::mem::replace(&mut self.confirmed, true)).then(|| self.command.reply(Cause::CONFIRMATION))
    }

    /// None when every point has been given.
    pub fn next_values(&mut self, outbox: &mut Outbox<'_>, analogues: AnalogueType) -> Option<AsduBytes> {
        if self.layout != outbox.layout() {
            (self.layout, self.index) = (outbox.layout(), 0);
        }
        let kind = outbox.kind_at(self.index)?;
        encode::pack(Header { cause: Cause::INTERROGATED, ..self.command.header() }, kind, analogues, || {
            outbox.kind_at(self.index).filter(|&next| next == kind)?;
            let report = outbox.peek(self.index)?;
            self.index += 1;
            Some(report)
        })
    }

    pub fn termination(self) -> AsduBytes {
        self.command.reply(Cause::TERMINATION)
    }
}
