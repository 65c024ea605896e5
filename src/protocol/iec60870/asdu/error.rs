//! Why an ASDU cannot be read or written.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the ASDU has {length} octets, but its header alone needs {needed}")]
    NoHeader { length: usize, needed: usize },
    #[error("type {0} is not supported")]
    UnknownType(u8),
    #[error("an ASDU of type {0} has no objects")]
    NoObjects(u8),
    #[error("an ASDU of type {type_id} and count {count} should have {expected} octets, but has {length}")]
    WrongLength { type_id: u8, count: usize, expected: usize, length: usize },
    #[error("a sequence of {count} objects from address {first} runs past the last address")]
    AddressOverflow { first: u32, count: usize },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EncodeError {
    #[error("type {0} is not supported")]
    UnknownType(u8),
    #[error("the ASDU is full")]
    Full,
    #[error("the element or time tag does not belong in type {0}")]
    WrongElement(u8),
    #[error("address {0} does not fit its field, or does not follow the last in a sequence")]
    BadAddress(u32),
}
