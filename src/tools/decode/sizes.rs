//! Field widths, and which others would fit the traffic.

use super::frame::{Frame, Protocol};
use super::{hex, names};
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::{self, AddressSize};

const MAX_SUGGESTIONS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub link: AddressSize,
    pub widths: Widths,
}

impl Sizes {
    pub const IEC104: Self = Self { link: AddressSize::Zero, widths: Widths::IEC104 };

    /// Link address, cause, common address and IOA. None unless the standard allows them.
    pub fn new([link, cause, common_address, ioa]: [u8; 4]) -> Option<Self> {
        let link = *[AddressSize::Zero, AddressSize::One, AddressSize::Two].get(usize::from(link))?;
        Some(Self { link, widths: Widths::new(cause, common_address, ioa)? })
    }

    pub fn octets(self) -> [u8; 4] {
        [self.link.octets(), self.widths.cause(), self.widths.common_address(), self.widths.ioa()]
            .map(|octets| octets as u8)
    }

    /// The comment that makes `decode` read what follows with these widths.
    pub fn comment(self) -> String {
        let [link, cause, common, ioa] = self.octets();
        format!(
            "{} link address {link}, cause {cause}, common address {common}, IOA {ioa}",
            hex::WIDTHS_COMMENT
        )
    }

    pub(super) fn from_list(text: &str) -> Option<Self> {
        let numbers: Vec<u8> = text.split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
        Self::new(numbers.try_into().ok()?)
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..36).rev().filter_map(|n| Self::new([n / 12, 2 - n / 6 % 2, n / 3 % 2 + 1, n % 3 + 1]))
    }

    /// Whether the frame is whole, and of a standard type and cause, when it is read with these widths.
    fn fit(self, frame: &Frame) -> bool {
        let read = match (frame.protocol, ft12::Frame::parse(&frame.octets, self.link)) {
            (Some(Protocol::Iec101), Ok((link, length))) if length == frame.octets.len() => {
                Frame::iec101(&frame.octets, &link, self)
            }
            (None, _) => Frame::bare(&frame.octets, self.widths),
            _ => return false,
        };
        read.error.is_none()
            && read.asdu.is_none_or(|asdu| asdu.name.is_some() && names::cause(asdu.cause).is_some())
    }
}

/// The widths that every frame so far has fitted, but for damaged ones, which fit none.
#[derive(Debug)]
pub(super) struct Fits {
    left: Vec<Sizes>,
    profiles: Vec<(&'static str, Sizes)>,
}

impl Fits {
    pub fn new(profiles: Vec<(&'static str, Sizes)>) -> Self {
        Self { left: Sizes::all().collect(), profiles }
    }

    /// Gives a hint if the frame fits other widths than `used`. One with no protocol is a bare ASDU.
    pub fn learn(&mut self, frame: &Frame, used: Sizes) -> Option<String> {
        let fitting: Vec<_> = self.left.iter().copied().filter(|sizes| sizes.fit(frame)).collect();
        if fitting.is_empty() {
            return None;
        }
        self.left = fitting;
        if used.fit(frame) {
            return None;
        }
        let profiles = self.profiles.iter().filter(|(_, sizes)| self.left.contains(sizes));
        let profiles: Vec<_> = profiles.map(|(name, _)| format!("--profile {name}")).collect();
        if !profiles.is_empty() {
            return Some(format!("other widths fit: try {}", profiles.join(" or ")));
        }
        let mut flags: Vec<_> = self.left.iter().map(|sizes| flags(*sizes, frame)).collect();
        flags.sort();
        flags.dedup();
        let more =
            if flags.len() > MAX_SUGGESTIONS { " (others fit too; more frames would tell)" } else { "" };
        flags.truncate(MAX_SUGGESTIONS);
        Some(format!("other widths fit: try {}{more}", flags.join(" or ")))
    }
}

/// Only those that the frame can tell anything about.
fn flags(sizes: Sizes, frame: &Frame) -> String {
    let [link, cause, common, ioa] = sizes.octets();
    let link = format!("--link-address-size {link}");
    let asdu = format!("--cause-size {cause} --common-address-size {common} --ioa-size {ioa}");
    match (frame.protocol, frame.octets.first()) {
        (None, _) => asdu,
        (_, Some(0x10)) => link,
        _ => format!("{link} {asdu}"),
    }
}
