//! FT1.2 frames with a right checksum and any content, and what a line does to them.

use arbitrary::Arbitrary;
use opmeter::host::clock::Timestamp;
use opmeter::protocol::iec60870::ft12::{AddressSize, Control, Frame, SINGLE_CHARACTER};
use opmeter::tools::decode::Sizes;

use crate::asdu::AnyAsdu;
use crate::input::{Octets, Odd, Pick};

pub const LINK_ADDRESS: u16 = 1;

#[derive(Arbitrary, Debug)]
pub struct AnySizes([Pick; 4]);

impl AnySizes {
    pub fn sizes(&self) -> Sizes {
        let [link, cause, common, ioa] = self.0;
        let octets = [link.of(&[1, 2, 0]), cause.of(&[1, 2]), common.of(&[1, 2]), ioa.of(&[1, 2, 3])];
        Sizes::new(octets).expect("the standard allows them")
    }
}

#[derive(Arbitrary, Debug)]
pub enum AnyFrame {
    Frame { control: u8, address: Odd<u16>, asdu: Option<AnyAsdu>, cut_to: Odd<u8> },
    SingleCharacter,
    Noise(Octets),
}

impl AnyFrame {
    pub fn encode(&self, sizes: Sizes, now: Timestamp) -> Vec<u8> {
        match self {
            Self::Frame { control, address, asdu, cut_to } => {
                let asdu = asdu.as_ref().map(|asdu| asdu.encode(sizes.widths, now)).unwrap_or_default();
                let frame = Frame { control: Control(*control), address: address.or(LINK_ADDRESS), asdu };
                let mut octets = Vec::new();
                frame.encode(sizes.link, &mut octets);
                octets.truncate(cut_to.0.map_or(usize::MAX, usize::from));
                octets
            }
            Self::SingleCharacter => vec![SINGLE_CHARACTER],
            Self::Noise(octets) => octets.0.clone(),
        }
    }

    pub fn is_whole(&self) -> bool {
        matches!(self, Self::Frame { cut_to: Odd(None), .. } | Self::SingleCharacter)
    }
}

/// Whatever a link is told, it sends only whole frames.
pub fn assert_whole_frames(mut octets: &[u8], size: AddressSize) {
    while let [first, ..] = *octets {
        let length = match first {
            SINGLE_CHARACTER => 1,
            _ => Frame::parse(octets, size).expect("a bad frame was sent").1,
        };
        octets = &octets[length..];
    }
}
