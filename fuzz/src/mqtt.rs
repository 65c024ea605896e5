//! MQTT's framing.

/// `body` under a fixed header with the right length.
pub fn packet(first: u8, body: &[u8]) -> Vec<u8> {
    let mut packet = vec![first];
    prost::encoding::encode_varint(body.len() as u64, &mut packet);
    packet.extend(body);
    packet
}

pub fn string(text: &[u8]) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text].concat()
}
