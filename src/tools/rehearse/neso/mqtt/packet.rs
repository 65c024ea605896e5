//! The little of MQTT that NESO's server reads. No library that we link knows version 3.1.

pub const CONNECT: u8 = 1;
pub const PUBLISH: u8 = 3;
pub const SUBSCRIBE: u8 = 8;
pub const PINGREQ: u8 = 12;
pub const DISCONNECT: u8 = 14;
pub const PINGRESP: [u8; 2] = [0xd0, 0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V3,
    V5,
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn word(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.byte()?, self.byte()?]))
    }

    fn string(&mut self) -> Option<&'a [u8]> {
        let length = self.word()?;
        self.take(length.into())
    }

    fn string_if(&mut self, present: bool) -> Option<&'a [u8]> {
        if present { self.string() } else { Some(&[]) }
    }

    /// One that runs past its four octets reads as longer than anything is allowed to be.
    fn variable_length(&mut self) -> Option<usize> {
        let mut length = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.byte()?;
            length |= usize::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return Some(length);
            }
        }
        Some(1 << 28)
    }

    fn skip_properties(&mut self, version: Version) -> Option<()> {
        let length = if version == Version::V5 { self.variable_length()? } else { 0 };
        self.take(length).map(drop)
    }
}

pub struct FixedHeader {
    pub packet_type: u8,
    pub flags: u8,
    pub body_length: usize,
}

impl FixedHeader {
    /// The header and what follows it, or None until all of the header has come.
    pub fn parse(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let mut cursor = Cursor(bytes);
        let (first, body_length) = (cursor.byte()?, cursor.variable_length()?);
        Some((Self { packet_type: first >> 4, flags: first & 0x0f, body_length }, cursor.0))
    }
}

/// Not `Debug`, since it holds the password.
pub struct Connect<'a> {
    pub version: Version,
    pub clean_session: bool,
    pub has_will: bool,
    pub keep_alive: u16,
    pub client_id: &'a [u8],
    pub user_name: &'a [u8],
    pub password: &'a [u8],
}

impl<'a> Connect<'a> {
    pub fn parse(body: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(body);
        let version = match (cursor.string()?, cursor.byte()?) {
            (b"MQIsdp", 3) | (b"MQTT", 4) => Version::V3,
            (b"MQTT", 5) => Version::V5,
            _ => return None,
        };
        let (flags, keep_alive) = (cursor.byte()?, cursor.word()?);
        cursor.skip_properties(version)?;
        let client_id = cursor.string()?;
        let has_will = flags & 0x04 != 0;
        if has_will {
            cursor.skip_properties(version)?;
            let _topic_and_payload = (cursor.string()?, cursor.string()?);
        }
        let user_name = cursor.string_if(flags & 0x80 != 0)?;
        let password = cursor.string_if(flags & 0x40 != 0)?;
        let clean_session = flags & 0x02 != 0;
        let connect = Self { version, clean_session, has_will, keep_alive, client_id, user_name, password };
        cursor.0.is_empty().then_some(connect)
    }
}

pub struct Publish<'a> {
    pub qos: u8,
    pub retain: bool,
    pub topic: &'a [u8],
    pub packet_id: u16,
    pub payload: &'a [u8],
}

impl<'a> Publish<'a> {
    pub fn parse(flags: u8, body: &'a [u8], version: Version) -> Option<Self> {
        let mut cursor = Cursor(body);
        let (qos, topic) = (flags >> 1 & 3, cursor.string()?);
        let packet_id = if qos == 0 { 0 } else { cursor.word().filter(|&id| id != 0)? };
        cursor.skip_properties(version)?;
        Some(Self { qos, retain: flags & 1 != 0, topic, packet_id, payload: cursor.0 })
    }

    pub fn acknowledgement(&self) -> [u8; 4] {
        let [high, low] = self.packet_id.to_be_bytes();
        [0x40, 2, high, low]
    }
}

/// A refusal is for a bad user name or password.
pub fn connack(version: Version, accepted: bool) -> &'static [u8] {
    match (version, accepted) {
        (Version::V3, true) => &[0x20, 2, 0, 0],
        (Version::V3, false) => &[0x20, 2, 0, 4],
        (Version::V5, true) => &[0x20, 3, 0, 0, 0],
        (Version::V5, false) => &[0x20, 3, 0, 0x86, 0],
    }
}
