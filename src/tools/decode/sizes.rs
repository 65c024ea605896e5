//! The widths of the link address and of the fields of an ASDU.

use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::AddressSize;

/// The comment by which a trace gives its field widths.
pub const WIDTHS_COMMENT: &str = "# widths:";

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
        format!("{} link address {link}, cause {cause}, common address {common}, IOA {ioa}", WIDTHS_COMMENT)
    }

    pub(super) fn from_list(text: &str) -> Option<Self> {
        let numbers: Vec<u8> = text.split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
        Self::new(numbers.try_into().ok()?)
    }
}
