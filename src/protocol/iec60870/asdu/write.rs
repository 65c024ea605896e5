//! Encoding, into a buffer on the stack.

use arrayvec::ArrayVec;

use super::error::EncodeError;
use super::type_id::Layout;
use super::{Header, Object, Widths};
use crate::protocol::iec60870::time::TimeTag;

const MAX_OBJECTS: usize = 127;
/// An FT1.2 frame holds 255 octets, of which the control field takes one.
const MAX_LEN: usize = 254;

/// An encoded ASDU.
pub type AsduBytes = ArrayVec<u8, MAX_LEN>;

/// Builds one ASDU, an object at a time.
#[derive(Clone, Debug)]
pub struct AsduWriter {
    bytes: AsduBytes,
    type_id: u8,
    layout: Layout,
    widths: Widths,
    max_len: usize,
    sequence: bool,
    count: usize,
    last_address: u32,
}

impl AsduWriter {
    /// An ASDU of at most `max_len` octets in which each object has its own address (SQ=0).
    pub fn new(header: Header, widths: Widths, max_len: usize) -> Result<Self, EncodeError> {
        let type_id = header.type_id.0;
        let layout = header.type_id.layout().ok_or(EncodeError::UnknownType(type_id))?;
        if header.common_address > widths.broadcast() {
            return Err(EncodeError::BadAddress(header.common_address.into()));
        }
        let bytes = header.octets(0, widths).collect();
        let max_len = max_len.min(MAX_LEN);
        Ok(Self { bytes, type_id, layout, widths, max_len, sequence: false, count: 0, last_address: 0 })
    }

    /// An ASDU of objects at consecutive addresses (SQ=1).
    pub fn sequence(header: Header, widths: Widths, max_len: usize) -> Result<Self, EncodeError> {
        Ok(Self { sequence: true, ..Self::new(header, widths, max_len)? })
    }

    /// A whole ASDU of one object.
    pub fn single(header: Header, widths: Widths, object: &Object) -> Result<AsduBytes, EncodeError> {
        let mut writer = Self::new(header, widths, MAX_LEN)?;
        writer.push(object)?;
        Ok(writer.bytes)
    }

    /// Any ASDU, even one of an unknown type, under another header: how a command is answered.
    pub fn mirror(request: &[u8], header: Header, widths: Widths) -> AsduBytes {
        let qualifier = request.get(1).copied().unwrap_or_default();
        let objects = request.iter().copied().skip(widths.header_len());
        header.octets(qualifier, widths).chain(objects).take(MAX_LEN).collect()
    }

    fn address_len(&self) -> usize {
        if self.sequence && self.count > 0 { 0 } else { self.widths.ioa() }
    }

    pub fn has_room(&self) -> bool {
        self.count < MAX_OBJECTS && self.bytes.len() + self.address_len() + self.layout.len() <= self.max_len
    }

    /// Adds an object. On an error the ASDU is as it was.
    #[inline]
    pub fn push(&mut self, object: &Object) -> Result<(), EncodeError> {
        if !self.has_room() {
            return Err(EncodeError::Full);
        }
        let address_len = self.address_len();
        if object.address > self.widths.max_ioa()
            || (address_len == 0 && object.address != self.last_address + 1)
        {
            return Err(EncodeError::BadAddress(object.address));
        }
        let start = self.bytes.len();
        self.bytes.extend(object.address.to_le_bytes().into_iter().take(address_len));
        if !(object.element.write(self.layout.shape, &mut self.bytes) && self.write_tag(object.time)) {
            self.bytes.truncate(start);
            return Err(EncodeError::WrongElement(self.type_id));
        }
        self.count += 1;
        self.last_address = object.address;
        if let Some(qualifier) = self.bytes.get_mut(1) {
            *qualifier = self.count as u8 | u8::from(self.sequence) << 7;
        }
        Ok(())
    }

    fn write_tag(&mut self, tag: Option<TimeTag>) -> bool {
        match (self.layout.tag_len, tag) {
            (0, None) => true,
            (3, Some(TimeTag::Cp24(tag))) => self.bytes.try_extend_from_slice(&tag.to_bytes()).is_ok(),
            (7, Some(TimeTag::Cp56(tag))) => self.bytes.try_extend_from_slice(&tag.to_bytes()).is_ok(),
            _ => false,
        }
    }

    /// None if nothing was pushed: an ASDU with no objects is never sent.
    pub fn finish(self) -> Option<AsduBytes> {
        (self.count > 0).then_some(self.bytes)
    }
}
