//! An IEC 104 peer that numbers its frames rightly unless the input says otherwise, and checks those that it gets.

use arbitrary::Arbitrary;
use opmeter::host::clock::Timestamp;
use opmeter::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Header, Widths};
use opmeter::protocol::iec60870::session104::{Apdu, Control, SEQUENCE_MODULUS};
use opmeter::protocol::iec60870::timers::Timers;

use crate::asdu::AnyAsdu;
use crate::input::{Octets, Odd, Pick};
use crate::site::COMMON_ADDRESS;

/// Interrogations of the station, a group and the counters, a clock synchronisation and a test.
const COMMANDS: [(u8, &[u8]); 5] = [(100, &[20]), (100, &[21]), (101, &[5]), (103, &[0; 7]), (107, &[0; 9])];

#[derive(Arbitrary, Debug)]
pub struct AnyTimers([Pick; 4]);

impl AnyTimers {
    pub fn timers(&self) -> Timers {
        let [t1, t3, k, w] = self.0;
        let [t1, t3] = [t1.of(&[15, 1]), t3.of(&[20, 1])].map(std::time::Duration::from_secs);
        Timers {
            t1,
            t2: t1 * 2 / 3,
            t3,
            k: k.of(&[12, 1, 3, 100]),
            w: w.of(&[8, 1, 100]),
            ..Timers::default()
        }
    }
}

#[derive(Arbitrary, Debug)]
pub enum AnyApdu {
    Information {
        asdu: AnyAsdu,
        acknowledges: bool,
        numbers: Odd<(u16, u16)>,
    },
    /// One that NESO may send.
    Command {
        command: Pick,
        cause: Odd<u8>,
    },
    /// One of the last commands, under another cause.
    Answer {
        command: Pick,
        cause: Pick,
        negative: Odd<bool>,
    },
    Supervisory {
        receive: Odd<u16>,
    },
    Control(Pick),
    Noise(Octets),
}

#[derive(Debug, Default)]
pub struct Peer {
    sent: u16,
    received: u16,
    acknowledged: u16,
    commands: [AsduBytes; 2],
    /// It has sent noise or a wrong number, so its counts may not be the other end's.
    pub has_cheated: bool,
}

impl Peer {
    pub fn write(&mut self, apdus: &[AnyApdu], now: Timestamp) -> Vec<u8> {
        let mut out = Vec::new();
        for apdu in apdus {
            match apdu {
                AnyApdu::Information { asdu, acknowledges, numbers } => {
                    self.inform(&asdu.encode(Widths::IEC104, now), *acknowledges, numbers.0, &mut out);
                }
                AnyApdu::Command { command, cause } => {
                    let (type_id, element) = command.of(&COMMANDS);
                    let header = [type_id, 1, cause.or(Cause::ACTIVATION.0), 0];
                    let asdu = [&header[..], &COMMON_ADDRESS.to_le_bytes(), &[0; 3], element].concat();
                    self.inform(&asdu, false, None, &mut out);
                }
                AnyApdu::Answer { command, cause, negative } => {
                    let command = &self.commands[command.place(self.commands.len())];
                    if let Some(answer) = answer(command, Widths::IEC104, *cause, negative.or(false)) {
                        self.inform(&answer, true, None, &mut out);
                    }
                }
                AnyApdu::Supervisory { receive } => {
                    self.acknowledged = self.received;
                    self.has_cheated |= receive.0.is_some();
                    Apdu::Supervisory { receive: receive.or(self.received) }.write(&mut out);
                }
                AnyApdu::Control(function) => {
                    use Control::*;
                    Apdu::Control(function.of(&[StartAct, StartCon, StopAct, StopCon, TestAct, TestCon]))
                        .write(&mut out);
                }
                AnyApdu::Noise(octets) => {
                    self.has_cheated = true;
                    out.extend(&octets.0);
                }
            }
        }
        out
    }

    fn inform(&mut self, asdu: &[u8], acknowledges: bool, numbers: Option<(u16, u16)>, out: &mut Vec<u8>) {
        if acknowledges {
            self.acknowledged = self.received;
        }
        self.has_cheated |= numbers.is_some();
        let (send, receive) = numbers.unwrap_or((self.sent, self.acknowledged));
        self.sent = (self.sent + 1) % SEQUENCE_MODULUS;
        Apdu::Information { send, receive, asdu }.write(out);
    }

    /// The ASDUs in what the other end has sent, which must be whole frames, in order and within its window of `k`.
    pub fn read<'a>(&mut self, mut octets: &'a [u8], k: u16) -> Vec<&'a [u8]> {
        let mut asdus = Vec::new();
        while !octets.is_empty() {
            let (apdu, length) = Apdu::parse(octets).expect("a bad frame was sent").expect("a frame was cut");
            octets = &octets[length..];
            if let Apdu::Information { send, asdu, .. } = apdu {
                assert_eq!(send, self.received, "an I-frame is out of order");
                self.received = (send + 1) % SEQUENCE_MODULUS;
                self.commands.swap(0, 1);
                self.commands[0] = asdu.iter().copied().collect();
                asdus.push(asdu);
            }
            if let Apdu::Information { receive, .. } | Apdu::Supervisory { receive } = apdu {
                assert!(
                    self.has_cheated || receive <= self.sent,
                    "a frame that was never sent is acknowledged"
                );
            }
        }
        let outstanding = self.received.wrapping_sub(self.acknowledged) % SEQUENCE_MODULUS;
        assert!(self.has_cheated || outstanding <= k, "{outstanding} frames are unacknowledged");
        asdus
    }
}

pub fn control(function: Control) -> Vec<u8> {
    let mut frame = Vec::new();
    Apdu::Control(function).write(&mut frame);
    frame
}

/// `command` sent back with one of the causes that answer it. None if it has no header.
pub fn answer(command: &[u8], widths: Widths, cause: Pick, negative: bool) -> Option<AsduBytes> {
    let cause = cause.of(&[Cause::CONFIRMATION, Cause::TERMINATION, Cause::UNKNOWN_COMMON_ADDRESS]);
    let header = Header { cause, negative, ..Header::parse(command, widths).ok()? };
    Some(AsduWriter::mirror(command, header, widths))
}
