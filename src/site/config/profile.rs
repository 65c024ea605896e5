//! Each utility's choices where IEC 60870-5-101 leaves one.

use std::time::Duration;

use crate::site::{Parity, ProfileName};

#[derive(Clone, Copy)]
pub struct Profile {
    pub name: ProfileName,
    pub link_address_size: u8,
    pub cause_size: u8,
    pub common_address_size: u8,
    pub ioa_size: u8,
    pub parity: Parity,
    reply_timeout: Duration,
    /// From 19,200 baud up.
    fast_reply_timeout: Duration,
    pub repeats: u8,
    pub poll_interval: Duration,
    pub single_character: bool,
    pub timezone: &'static str,
    pub zero_tap_is_unknown: bool,
    pub test_every: Option<Duration>,
    pub sync_every: Option<Duration>,
    /// On IEC 104.
    pub t3: Duration,
}

impl Profile {
    pub fn reply_timeout(&self, baud: u32) -> Duration {
        if baud >= 19_200 { self.fast_reply_timeout } else { self.reply_timeout }
    }
}

pub const PROFILES: &[(&str, Profile)] =
    &[("ofto", OFTO), ("enel", ENEL), ("endesa", ENDESA), ("eskom", ESKOM)];

pub const DEFAULT_PROFILE: Profile = OFTO;

const OFTO: Profile = Profile {
    name: ProfileName::Ofto,
    link_address_size: 2,
    cause_size: 1,
    common_address_size: 2,
    ioa_size: 3,
    parity: Parity::Even,
    reply_timeout: Duration::from_millis(500),
    fast_reply_timeout: Duration::from_millis(500),
    repeats: 3,
    poll_interval: Duration::from_millis(100),
    single_character: true,
    timezone: "UTC",
    zero_tap_is_unknown: true,
    test_every: Some(Duration::from_hours(12)),
    sync_every: None,
    t3: Duration::from_secs(20),
};

const ENDESA: Profile = Profile {
    name: ProfileName::Endesa,
    ioa_size: 2,
    reply_timeout: Duration::from_secs(1),
    fast_reply_timeout: Duration::from_secs(1),
    // Its tags are in local time, and a site that reports to NESO is in Great Britain.
    timezone: "Europe/London",
    zero_tap_is_unknown: false,
    test_every: None,
    sync_every: Some(Duration::from_hours(1)),
    ..OFTO
};

const ENEL: Profile = Profile {
    name: ProfileName::Enel,
    parity: Parity::None,
    poll_interval: Duration::from_millis(500),
    single_character: false,
    t3: Duration::from_secs(30),
    ..ENDESA
};

const ESKOM: Profile = Profile {
    name: ProfileName::Eskom,
    link_address_size: 1,
    ioa_size: 2,
    reply_timeout: Duration::from_secs(1),
    repeats: 5,
    test_every: None,
    zero_tap_is_unknown: false,
    ..OFTO
};
