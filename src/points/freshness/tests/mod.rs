mod asking;
mod candidates;
mod gaps;
mod promise;
mod proofs;
mod quality;
mod reports;

use super::*;
use crate::points::testing::*;
use crate::points::{Cause, Key, RawType, Reason, Scope, SourceEvent, StationSpec, Tag};
