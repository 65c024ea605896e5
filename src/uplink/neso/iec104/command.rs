//! What each command from the client calls for (I8, D14).

use crate::protocol::iec60870::asdu::{
    AsduBytes, Cause, DecodeError, Element, Header, STATION_INTERROGATION, TypeId, Widths,
};
use crate::protocol::iec60870::controlled::{Rejection, Request};

const SUPPORTED: [TypeId; 4] =
    [TypeId::INTERROGATION, TypeId::COUNTER_INTERROGATION, TypeId::CLOCK_SYNC, TypeId::TEST_CP56];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Interrogate,
    CancelInterrogation,
    Confirm(Cause),
    /// A group or the counters were asked for, and we have nothing in either.
    ConfirmAndTerminate,
    Refuse(Cause),
}

#[derive(Debug)]
pub(super) struct Command {
    pub action: Action,
    request: Request,
}

impl Command {
    pub fn parse(bytes: AsduBytes, common_address: u16) -> Result<Self, DecodeError> {
        let request = Request::parse(bytes, Widths::IEC104, common_address)?;
        let action = match action_for(&request) {
            Ok(action) => action,
            Err(Rejection::Refused(cause)) => Action::Refuse(cause),
            Err(Rejection::Malformed(error)) => return Err(error),
        };
        Ok(Self { action, request })
    }

    pub fn header(&self) -> Header {
        self.request.header
    }

    /// The command mirrored with `cause`, and negative if it is refused.
    pub fn reply(&self, cause: Cause) -> AsduBytes {
        match self.action {
            Action::Refuse(_) => self.request.refusal(cause),
            _ => self.request.reply(cause),
        }
    }
}

fn action_for(request: &Request) -> Result<Action, Rejection> {
    request.check_type(&SUPPORTED)?;
    request.check_positive()?;
    request.check_cause(&[Cause::ACTIVATION, Cause::DEACTIVATION])?;
    request.check_common_address()?;
    request.check_one_object()?;
    let object = request.system_object()?;
    let deactivation = request.header.cause == Cause::DEACTIVATION;
    Ok(match object.element {
        Element::Interrogation { qualifier: STATION_INTERROGATION } if deactivation => {
            Action::CancelInterrogation
        }
        _ if deactivation => Action::Confirm(Cause::DEACTIVATION_CONFIRMATION),
        Element::Interrogation { qualifier: STATION_INTERROGATION } => Action::Interrogate,
        Element::Interrogation { qualifier: 21..=36 } => Action::ConfirmAndTerminate,
        // The low six bits ask for counter group 1 to 4, or 5 for all.
        Element::CounterInterrogation { qualifier } if matches!(qualifier & 0x3f, 1..=5) => {
            Action::ConfirmAndTerminate
        }
        Element::ClockSync | Element::Test { .. } => Action::Confirm(Cause::CONFIRMATION),
        _ => Action::Refuse(Cause::CONFIRMATION),
    })
}
