//! The controlled station's side of a command: reading the request, refusing it, and mirroring it back.
//!
//! A request can be wrong in several ways at once, so each station makes the checks in its own order.

use super::asdu::{Asdu, AsduBytes, AsduWriter, Cause, DecodeError, Header, Object, TypeId, Widths};

/// Why a request is not obeyed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// It is answered with [`Request::refusal`] and this cause.
    Refused(Cause),
    /// It gets no answer.
    Malformed(DecodeError),
}

/// An ASDU from the controlling station, of any type.
#[derive(Clone, Debug)]
pub struct Request {
    /// As it was sent, but with the station's own address in place of the broadcast address.
    pub header: Header,
    is_for_this_station: bool,
    widths: Widths,
    bytes: AsduBytes,
}

impl Request {
    /// Reads only the header, so that even an unknown type can be refused.
    pub fn parse(bytes: AsduBytes, widths: Widths, common_address: u16) -> Result<Self, DecodeError> {
        let mut header = Header::parse(&bytes, widths)?;
        if header.common_address == widths.broadcast() {
            header.common_address = common_address;
        }
        Ok(Self { header, is_for_this_station: header.common_address == common_address, widths, bytes })
    }

    /// Cause 44.
    pub fn check_type(&self, supported: &[TypeId]) -> Result<(), Rejection> {
        require(supported.contains(&self.header.type_id), Cause::UNKNOWN_TYPE)
    }

    /// Cause 45.
    pub fn check_cause(&self, supported: &[Cause]) -> Result<(), Rejection> {
        require(supported.contains(&self.header.cause), Cause::UNKNOWN_CAUSE)
    }

    /// Cause 45: only an answer can be negative.
    pub fn check_positive(&self) -> Result<(), Rejection> {
        require(!self.header.negative, Cause::UNKNOWN_CAUSE)
    }

    /// Cause 46.
    pub fn check_common_address(&self) -> Result<(), Rejection> {
        require(self.is_for_this_station, Cause::UNKNOWN_COMMON_ADDRESS)
    }

    /// Cause 47, if there is more than one object.
    pub fn check_one_object(&self) -> Result<(), Rejection> {
        require(self.asdu()?.count() == 1, Cause::UNKNOWN_IOA)
    }

    /// The first object. Cause 47 unless it is at address 0, where a system command has it.
    pub fn system_object(&self) -> Result<Object, Rejection> {
        let first = self.asdu()?.objects().next();
        first.filter(|object| object.address == 0).ok_or(Rejection::Refused(Cause::UNKNOWN_IOA))
    }

    /// The request mirrored with `cause`.
    pub fn reply(&self, cause: Cause) -> AsduBytes {
        self.mirror(cause, false)
    }

    /// The request mirrored with `cause` and the negative bit.
    pub fn refusal(&self, cause: Cause) -> AsduBytes {
        self.mirror(cause, true)
    }

    fn mirror(&self, cause: Cause, negative: bool) -> AsduBytes {
        AsduWriter::mirror(&self.bytes, Header { cause, negative, ..self.header }, self.widths)
    }

    fn asdu(&self) -> Result<Asdu<'_>, Rejection> {
        Asdu::parse(&self.bytes, self.widths).map_err(Rejection::Malformed)
    }
}

fn require(holds: bool, otherwise: Cause) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::Refused(otherwise)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// To station 5, whose fields are one octet each.
    fn request(bytes: &[u8]) -> Request {
        Request::parse(bytes.try_into().unwrap(), Widths::new(1, 1, 1).unwrap(), 5).unwrap()
    }

    #[test]
    fn a_broadcast_is_answered_from_the_stations_own_address() {
        let interrogation = request(&[100, 1, 6, 255, 0, 20]);
        assert_eq!(interrogation.check_common_address(), Ok(()));
        assert_eq!(*interrogation.reply(Cause::CONFIRMATION), [100, 1, 7, 5, 0, 20]);
    }

    #[test]
    fn each_check_refuses_with_its_own_cause() {
        let wrong = request(&[100, 2, 0x43, 6, 1, 20, 2, 20]);
        let checks = [
            wrong.check_type(&[TypeId::CLOCK_SYNC]),
            wrong.check_cause(&[Cause::ACTIVATION]),
            wrong.check_positive(),
            wrong.check_common_address(),
            wrong.check_one_object(),
            wrong.system_object().map(drop),
        ];
        assert_eq!(checks, [44, 45, 45, 46, 47, 47].map(|cause| Err(Rejection::Refused(Cause(cause)))));
    }

    #[test]
    fn an_unknown_type_is_mirrored_whole_though_it_cannot_be_read() {
        let unknown = request(&[200, 1, 6, 5, 1, 2, 3]);
        assert_eq!(unknown.system_object(), Err(Rejection::Malformed(DecodeError::UnknownType(200))));
        assert_eq!(*unknown.refusal(Cause::UNKNOWN_TYPE), [200, 1, 0x40 | 44, 5, 1, 2, 3]);
    }
}
