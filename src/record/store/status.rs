//! The store as `status` shows it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoreStatus {
    /// Why nothing is being saved now, and what to do.
    pub problem: Option<String>,
    /// Where a corrupt file was moved to, since the bridge started.
    pub set_aside: Option<String>,
    pub errors: u64,
}
