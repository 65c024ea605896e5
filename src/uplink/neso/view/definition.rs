//! How the rows of a list are defined, so that a reload can say what it has changed.

use std::collections::BTreeMap;

use super::View;
use super::row::Row;
use crate::points::{Conversion, Database, Range};

#[derive(Debug, PartialEq)]
pub struct RowDefinition {
    pub address: Option<u32>,
    pub range: Range,
    /// None for a total.
    pub source: Option<(String, Conversion)>,
    /// A total's sub-units by name, with their weights.
    pub sub_units: BTreeMap<String, f64>,
}

impl View {
    /// By name.
    pub fn definitions(&self, database: &Database, list: usize) -> BTreeMap<String, RowDefinition> {
        let define = |&Row { ref name, address, range, point, .. }: &Row| {
            let source = database.source_of(point).zip(database.conversion_of(point));
            let sub_units =
                database.sub_units_of(point).map(|spec| (spec.name.clone(), spec.weight)).collect();
            (name.clone(), RowDefinition { address, range, source, sub_units })
        };
        self.lists.list(list).iter().map(define).collect()
    }
}
