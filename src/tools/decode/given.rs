//! Chooses the field widths from what the user has said of the traffic.

use super::decoder::Options;
use super::frame::Protocol;
use super::sizes::Sizes;
use crate::site::PROFILES;

const DEFAULT_PROFILE: &str = "ofto";

pub struct Given<'a> {
    pub protocol: Option<Protocol>,
    /// Each line is one ASDU with no frame.
    pub is_bare: bool,
    pub profile: Option<&'a str>,
    /// In the link address, the cause, the common address and the IOA. Each overrides the profile's.
    pub octets: [Option<u8>; 4],
}

impl Given<'_> {
    pub fn options(&self) -> Options {
        let profiles = PROFILES.iter().filter_map(|(name, each)| {
            let octets = [each.link_address_size, each.cause_size, each.common_address_size, each.ioa_size];
            Some((*name, Sizes::new(octets)?))
        });
        let profiles: Vec<_> = profiles.collect();
        let is_104 =
            self.protocol.map_or(self.is_bare && self.profile.is_none(), |each| each == Protocol::Iec104);
        let name = self.profile.unwrap_or(DEFAULT_PROFILE);
        let profile = profiles.iter().find(|(each, _)| !is_104 && each.eq_ignore_ascii_case(name));
        let base = profile.map_or(Sizes::IEC104, |(_, sizes)| *sizes);

        let mut octets = base.octets();
        octets.iter_mut().zip(self.octets).for_each(|(octets, given)| *octets = given.unwrap_or(*octets));
        let are_sizes_given = self.profile.is_some() || self.octets != [None; 4];
        Options {
            protocol: self.protocol,
            is_bare: self.is_bare,
            sizes: Sizes::new(octets).unwrap_or(base),
            are_sizes_given,
            profiles,
        }
    }
}
