//! What the file should hold, and which of that it lacks. A new file can be filled from this at any time.

use std::collections::{BTreeMap, HashMap};

use rusqlite::Connection;

use super::connections::Connections;
use super::fault::Fault;
use super::{Restored, rows};
use crate::points::{KeptValue, Override, name_key};

/// Age alone drops no value: the store cannot tell a name that has left the site from a member that is still
/// offline, whose total needs that value.
const MAX_VALUES: usize = 250_000;

struct Entry<T> {
    item: T,
    is_saved: bool,
}

pub struct Contents {
    /// `None` is an override that was cleared.
    overrides: HashMap<String, Entry<Option<Override>>>,
    /// In the file's order, in which they are quickest to write.
    values: BTreeMap<String, Entry<KeptValue>>,
    pub connections: Connections,
    has_unsaved_values: bool,
    must_prune: bool,
    pub max_values: usize,
}

impl Contents {
    pub fn new() -> Self {
        let (overrides, values, connections) = Default::default();
        Self {
            overrides,
            values,
            connections,
            has_unsaved_values: false,
            must_prune: false,
            max_values: MAX_VALUES,
        }
    }

    pub fn set_overrides(&mut self, settings: HashMap<String, Option<Override>>) {
        self.overrides.extend(settings.into_iter().map(|(key, item)| (key, Entry { item, is_saved: false })));
    }

    pub fn set_values(&mut self, values: impl Iterator<Item = KeptValue>) {
        for item in values.filter(|kept| kept.value.is_finite()) {
            self.values.insert(item.key.clone(), Entry { item, is_saved: false });
            self.has_unsaved_values = true;
        }
        self.drop_oldest();
    }

    /// Takes in a file that has just been opened, and gives what was news. Where the two differ, this run is right.
    pub fn merge(&mut self, file: Restored) -> Restored {
        self.overrides.values_mut().for_each(|entry| entry.is_saved = false);
        self.values.values_mut().for_each(|entry| entry.is_saved = false);
        let mut news =
            Restored { connections: self.connections.merge(file.connections), ..Restored::default() };
        for manual in file.overrides {
            let entry = self.overrides.entry(name_key(&manual.name)).or_insert_with(|| {
                news.overrides.push(manual.clone());
                Entry { item: Some(manual.clone()), is_saved: true }
            });
            entry.is_saved = entry.item == Some(manual);
        }
        for kept in file.values {
            let entry = self.values.entry(kept.key.clone()).or_insert_with(|| {
                news.values.push(kept.clone());
                Entry { item: kept.clone(), is_saved: true }
            });
            entry.is_saved = entry.item == kept;
        }
        self.has_unsaved_values = self.values.values().any(|entry| !entry.is_saved);
        self.drop_oldest();
        news
    }

    fn drop_oldest(&mut self) {
        let excess = self.values.len().saturating_sub(self.max_values);
        if excess > 0 {
            let mut by_age: Vec<_> =
                self.values.iter().map(|(key, entry)| (entry.item.time, key.clone())).collect();
            by_age.sort_unstable();
            for (_, key) in by_age.iter().take(excess) {
                self.values.remove(key);
            }
            (self.must_prune, self.has_unsaved_values) = (true, true);
        }
    }

    pub fn write_overrides(&mut self, connection: &mut Connection) -> Result<(), Fault> {
        if self.overrides.values().all(|entry| entry.is_saved) {
            return Ok(());
        }
        let transaction = connection.transaction()?;
        for (key, entry) in self.overrides.iter().filter(|(_, entry)| !entry.is_saved) {
            rows::write_override(&transaction, key, entry.item.as_ref())?;
        }
        transaction.commit()?;
        self.overrides.retain(|_, entry| entry.item.is_some());
        self.overrides.values_mut().for_each(|entry| entry.is_saved = true);
        Ok(())
    }

    pub fn write_values(&mut self, connection: &mut Connection) -> Result<(), Fault> {
        if !self.has_unsaved_values {
            return Ok(());
        }
        let transaction = connection.transaction()?;
        let unsaved = self.values.values().filter(|entry| !entry.is_saved);
        rows::write_values(&transaction, unsaved.map(|entry| &entry.item))?;
        if self.must_prune {
            rows::prune_values(&transaction, self.max_values)?;
        }
        transaction.commit()?;
        self.values.values_mut().for_each(|entry| entry.is_saved = true);
        (self.must_prune, self.has_unsaved_values) = (false, false);
        Ok(())
    }
}
