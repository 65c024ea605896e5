//! Decoding. The length is checked once, so reading the objects cannot fail and allocates nothing.

use std::slice::ChunksExact;

use super::error::DecodeError;
use super::type_id::Layout;
use super::{Element, Header, Object, Widths, little_endian};
use crate::protocol::iec60870::time::{Cp24, Cp56, TimeTag};

/// A well-formed ASDU, borrowed from its frame.
#[derive(Clone, Copy, Debug)]
pub struct Asdu<'a> {
    pub header: Header,
    /// With SQ=1, the address of the first object.
    first_address: Option<u32>,
    count: usize,
    /// Octets of address before each object: none with SQ=1.
    address_len: usize,
    layout: Layout,
    body: &'a [u8],
}

impl<'a> Asdu<'a> {
    #[inline]
    pub fn parse(bytes: &'a [u8], widths: Widths) -> Result<Self, DecodeError> {
        let header = Header::parse(bytes, widths)?;
        let type_id = header.type_id.0;
        let layout = header.type_id.layout().ok_or(DecodeError::UnknownType(type_id))?;
        let qualifier = bytes.get(1).copied().unwrap_or_default();
        let (sequence, count) = (qualifier & 0x80 != 0, usize::from(qualifier & 0x7f));
        if count == 0 {
            return Err(DecodeError::NoObjects(type_id));
        }
        let (shared_len, address_len) = if sequence { (widths.ioa(), 0) } else { (0, widths.ioa()) };
        let expected = widths.header_len() + shared_len + count * (address_len + layout.len());
        let (shared, body) = bytes
            .get(widths.header_len()..)
            .filter(|_| bytes.len() == expected)
            .and_then(|objects| objects.split_at_checked(shared_len))
            .ok_or(DecodeError::WrongLength { type_id, count, expected, length: bytes.len() })?;
        let first = little_endian(shared);
        if sequence && first + (count as u32 - 1) > widths.max_ioa() {
            return Err(DecodeError::AddressOverflow { first, count });
        }
        Ok(Self { header, first_address: sequence.then_some(first), count, address_len, layout, body })
    }

    /// Whether the objects share one address field (SQ=1).
    pub fn is_sequence(&self) -> bool {
        self.first_address.is_some()
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn objects(&self) -> impl Iterator<Item = Object> + use<'a> {
        Objects {
            next_address: self.first_address.unwrap_or(0),
            address_len: self.address_len,
            layout: self.layout,
            objects: self.body.chunks_exact(self.address_len + self.layout.len()),
        }
    }
}

/// A closure would not be inlined, and passing each object through memory costs more than decoding it.
struct Objects<'a> {
    /// For objects with no address of their own.
    next_address: u32,
    address_len: usize,
    layout: Layout,
    objects: ChunksExact<'a, u8>,
}

impl Iterator for Objects<'_> {
    type Item = Object;

    #[inline(always)]
    fn next(&mut self) -> Option<Object> {
        let (address, rest) = self.objects.next()?.split_at_checked(self.address_len)?;
        let (element, tag) = rest.split_at_checked(self.layout.element_len)?;
        let address = if address.is_empty() { self.next_address } else { little_endian(address) };
        self.next_address = address + 1;
        let time = read_tag(tag);
        Element::read(self.layout.shape, element).map(|element| Object { address, element, time })
    }
}

#[inline]
fn read_tag(bytes: &[u8]) -> Option<TimeTag> {
    match bytes.try_into() {
        Ok(bytes) => Some(TimeTag::Cp56(Cp56::from_bytes(bytes))),
        Err(_) => bytes.try_into().ok().map(|bytes| TimeTag::Cp24(Cp24::from_bytes(bytes))),
    }
}
