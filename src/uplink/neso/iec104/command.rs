//! What each command from the client calls for (I8, D14).

use crate::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, DecodeError, Element, Header, STATION_INTERROGATION, TypeId, Widths,
};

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
    /// As it was sent, but with our own address in place of the broadcast address.
    pub header: Header,
    pub action: Action,
    bytes: AsduBytes,
}

impl Command {
    pub fn parse(bytes: AsduBytes, common_address: u16) -> Result<Self, DecodeError> {
        let mut header = Header::parse(&bytes, Widths::IEC104)?;
        if header.common_address == Widths::IEC104.broadcast() {
            header.common_address = common_address;
        }
        let action = if !SUPPORTED.contains(&header.type_id) {
            Action::Refuse(Cause::UNKNOWN_TYPE)
        } else if header.negative || !matches!(header.cause, Cause::ACTIVATION | Cause::DEACTIVATION) {
            Action::Refuse(Cause::UNKNOWN_CAUSE)
        } else if header.common_address != common_address {
            Action::Refuse(Cause::UNKNOWN_COMMON_ADDRESS)
        } else {
            action_for(&Asdu::parse(&bytes, Widths::IEC104)?)
        };
        Ok(Self { header, action, bytes })
    }

    /// The command mirrored with `cause`, and negative if it is refused.
    pub fn reply(&self, cause: Cause) -> AsduBytes {
        let negative = matches!(self.action, Action::Refuse(_));
        AsduWriter::mirror(&self.bytes, Header { cause, negative, ..self.header }, Widths::IEC104)
    }
}

fn action_for(asdu: &Asdu<'_>) -> Action {
    let Some(object) = asdu.objects().next().filter(|object| asdu.count() == 1 && object.address == 0) else {
        return Action::Refuse(Cause::UNKNOWN_IOA);
    };
    let deactivation = asdu.header.cause == Cause::DEACTIVATION;
    match object.element {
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
    }
}
