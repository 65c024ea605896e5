//! Copies of a line's traffic, for `trace`. A reader that falls behind loses some, and delays nobody.

use tokio::sync::mpsc;

use crate::host::clock::Timestamp;

/// Chunks that may wait for one reader.
pub const QUEUE: usize = 1024;

/// What one read or one write moved. It may hold part of a frame, or several.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Chunk {
    pub time: Timestamp,
    /// 0 for the main channel and 1 for the backup.
    pub channel: usize,
    pub from_master: bool,
    pub bytes: Vec<u8>,
    /// Chunks that were dropped just before this one.
    pub lost: u64,
}

/// What a reader needs to know to decode an outstation's traffic.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Traced {
    pub outstation: String,
    pub is_iec104: bool,
    pub is_balanced: bool,
    /// The port and link address of each.
    pub channels: Vec<(String, u16)>,
    pub common_address: u16,
    pub link_address_size: usize,
    pub cause_size: usize,
    pub common_address_size: usize,
    pub ioa_size: usize,
}

#[derive(Debug)]
struct Tap {
    reader: mpsc::Sender<Chunk>,
    channel: usize,
    lost: u64,
}

#[derive(Debug, Default)]
pub struct Taps(Vec<Tap>);

impl Taps {
    pub fn add(&mut self, channel: usize, reader: mpsc::Sender<Chunk>) {
        self.0.push(Tap { reader, channel, lost: 0 });
        self.0.retain(|tap| !tap.reader.is_closed());
    }

    pub fn record(&mut self, time: Timestamp, from_master: bool, bytes: &[u8]) {
        self.0.retain_mut(|Tap { reader, channel, lost }| {
            match reader.try_reserve() {
                Ok(room) => room.send(Chunk {
                    time,
                    channel: *channel,
                    from_master,
                    bytes: bytes.to_vec(),
                    lost: std::mem::take(lost),
                }),
                Err(_) => *lost += 1,
            }
            !reader.is_closed()
        });
    }
}
