//! Frames as packets of a made-up TCP connection, which is how Wireshark expects both protocols.

use super::{Direction, Seen, Sizes};

/// Wireshark knows this one.
const IEC104_PORT: u16 = 2404;
const IEC101_PORT: u16 = 2401;
const MASTER_PORT: u16 = 50_000;
const LINKTYPE_RAW_IP: u32 = 101;
const HEADERS_LEN: usize = 40;
const TCP: u8 = 6;

#[derive(Debug)]
pub struct Pcap {
    port: u16,
    /// For each line, the octets that the master and the station have sent.
    sent: [[u32; 2]; 2],
}

impl Pcap {
    pub fn new(is_iec104: bool) -> Self {
        Self { port: if is_iec104 { IEC104_PORT } else { IEC101_PORT }, sent: [[1; 2]; 2] }
    }

    /// What a file starts with: version 2.4, in microseconds.
    pub fn header() -> Vec<u8> {
        [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, LINKTYPE_RAW_IP].map(u32::to_le_bytes).concat()
    }

    /// The options with which Wireshark or tshark reads IEC 101.
    pub fn iec101_options(sizes: Sizes) -> String {
        let settings =
            ["linkaddr_len", "cot_len", "asdu_addr_len", "asdu_ioa_len"].iter().zip(sizes.octets());
        let settings = settings.map(|(name, octets)| format!(" -o 'iec60870_101.{name}:{octets} octet'"));
        format!("-d tcp.port=={IEC101_PORT},iec60870_101{}", settings.collect::<String>())
    }

    pub fn record(&mut self, Seen { frame, line }: &Seen) -> Vec<u8> {
        let Some([by_master, by_station]) = self.sent.get_mut(*line) else { return Vec::new() };
        // These addresses are set aside for documentation.
        let master = ([192, 0, 2, 1], MASTER_PORT, by_master);
        let station = ([192, 0, 2, 2 + *line as u8], self.port, by_station);
        let ((from, from_port, sent), (to, to_port, received)) =
            if frame.direction == Some(Direction::Master) { (master, station) } else { (station, master) };
        let length = (HEADERS_LEN + frame.octets.len()) as u16;

        let ip = |sum: [u8; 2]| {
            [&[0x45, 0][..], &length.to_be_bytes(), &[0, 0, 0x40, 0, 64, TCP], &sum, &from, &to].concat()
        };
        let ports = [from_port, to_port].map(u16::to_be_bytes).concat();
        let numbers = [*sent, *received].map(u32::to_be_bytes).concat();
        // Five words, PSH and ACK, and the widest window.
        let tcp = |sum: [u8; 2]| {
            [&ports[..], &numbers, &[0x50, 0x18, 0xff, 0xff], &sum, &[0, 0], &frame.octets].concat()
        };
        let pseudo = [&from[..], &to, &[0, TCP], &(length - 20).to_be_bytes(), &tcp([0; 2])].concat();
        *sent = sent.wrapping_add(frame.octets.len() as u32);

        let millis = frame.time.unwrap_or_default().0;
        let head =
            [(millis / 1000) as u32, millis.rem_euclid(1000) as u32 * 1000, length.into(), length.into()];
        [head.map(u32::to_le_bytes).concat(), ip(checksum(&ip([0; 2]))), tcp(checksum(&pseudo))].concat()
    }
}

fn checksum(octets: &[u8]) -> [u8; 2] {
    let sum: u32 =
        octets.iter().zip([8, 0].into_iter().cycle()).map(|(&octet, shift)| u32::from(octet) << shift).sum();
    let sum = (sum & 0xffff) + (sum >> 16);
    (!((sum + (sum >> 16)) as u16)).to_be_bytes()
}
