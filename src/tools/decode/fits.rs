//! Which other field widths would fit the traffic.

use super::frame::{Frame, Protocol};
use super::names;
use super::sizes::Sizes;
use crate::protocol::iec60870::ft12;

const MAX_SUGGESTIONS: usize = 2;

/// The widths that every frame so far has fitted, but for damaged ones, which fit none.
#[derive(Debug)]
pub(super) struct Fits {
    left: Vec<Sizes>,
    profiles: Vec<(&'static str, Sizes)>,
}

impl Fits {
    pub fn new(profiles: Vec<(&'static str, Sizes)>) -> Self {
        Self { left: all_sizes().collect(), profiles }
    }

    /// Gives a hint if the frame fits other widths than `used`. One with no protocol is a bare ASDU.
    pub fn learn(&mut self, frame: &Frame, used: Sizes) -> Option<String> {
        let fitting: Vec<_> = self.left.iter().copied().filter(|sizes| fits(*sizes, frame)).collect();
        if fitting.is_empty() {
            return None;
        }
        self.left = fitting;
        if fits(used, frame) {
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

fn all_sizes() -> impl Iterator<Item = Sizes> {
    (0..36).rev().filter_map(|n| Sizes::new([n / 12, 2 - n / 6 % 2, n / 3 % 2 + 1, n % 3 + 1]))
}

/// Whether the frame is whole, and of a standard type and cause, when it is read with these widths.
fn fits(sizes: Sizes, frame: &Frame) -> bool {
    let read = match (frame.protocol, ft12::Frame::parse(&frame.octets, sizes.link)) {
        (Some(Protocol::Iec101), Ok((link, length))) if length == frame.octets.len() => {
            Frame::iec101(&frame.octets, &link, sizes)
        }
        (None, _) => Frame::bare(&frame.octets, sizes.widths),
        _ => return false,
    };
    read.error.is_none()
        && read.asdu.is_none_or(|asdu| asdu.name.is_some() && names::cause(asdu.cause).is_some())
}
