//! What the store gives back at a start.

use std::collections::BTreeMap;

use crate::points::{KeptValue, Override};
use crate::record::stability::Connection;

/// What an earlier run left.
#[derive(Debug, Default)]
pub struct Restored {
    pub overrides: Vec<Override>,
    pub values: Vec<KeptValue>,
    /// By uplink, oldest first.
    pub connections: BTreeMap<String, Vec<Connection>>,
}
