//! Each uplink's connections, in order and bounded, and which of them the file lacks.

use std::collections::{BTreeMap, VecDeque};

use super::connection_rows as rows;
use super::fault::Fault;
use crate::record::stability::{Connection, MAX_CONNECTIONS};

/// Beyond this many names, the one that has been out of use for longest is forgotten.
pub const MAX_UPLINKS: usize = 100;

#[derive(Default)]
struct Log {
    /// Oldest first.
    items: VecDeque<Connection>,
    /// How many of the last items the file lacks.
    unsaved: usize,
    /// The file's rows are not the start of `items`, so adding to them would lose the order.
    must_rewrite: bool,
    /// Its turn among this run's changes. 0 if it has had none.
    changed: u64,
}

#[derive(Default)]
pub struct Connections {
    logs: BTreeMap<String, Log>,
    changes: u64,
    must_prune: bool,
}

impl Connections {
    /// Only an uplink's latest connection ever changes.
    pub fn add(&mut self, changed: impl IntoIterator<Item = (String, Connection)>) {
        for (uplink, new) in changed {
            self.changes += 1;
            let log = self.logs.entry(uplink).or_default();
            let is_update = log.items.pop_back_if(|last| last.is_same(&new)).is_some();
            log.items.push_back(new);
            log.unsaved = if is_update { log.unsaved.max(1) } else { log.unsaved + 1 };
            log.changed = self.changes;
        }
        self.drop_oldest();
    }

    pub fn into_changes(self) -> impl Iterator<Item = (String, Connection)> {
        let mut logs: Vec<_> = self.logs.into_iter().collect();
        logs.sort_by_key(|(_, log)| log.changed);
        logs.into_iter().flat_map(|(name, log)| log.items.into_iter().map(move |item| (name.clone(), item)))
    }

    /// Takes in a file that has just been opened, and gives what it has from before this run's connections.
    pub fn merge(&mut self, file: BTreeMap<String, Vec<Connection>>) -> BTreeMap<String, Vec<Connection>> {
        self.logs.values_mut().for_each(|log| log.must_rewrite = true);
        let mut news = BTreeMap::new();
        for (uplink, stored) in file {
            let log = self.logs.entry(uplink.clone()).or_default();
            let is_earlier = |old: &&Connection| log.items.front().is_none_or(|first| !first.is_same(old));
            let earlier: Vec<_> = stored.iter().take_while(is_earlier).cloned().collect();
            earlier.iter().rev().for_each(|old| log.items.push_front(old.clone()));
            log.must_rewrite = log.items != stored;
            news.insert(uplink, earlier);
        }
        self.drop_oldest();
        news.retain(|uplink, _| self.logs.contains_key(uplink));
        news
    }

    fn drop_oldest(&mut self) {
        for log in self.logs.values_mut().filter(|log| log.items.len() > MAX_CONNECTIONS) {
            log.items.drain(..log.items.len() - MAX_CONNECTIONS);
            self.must_prune = true;
        }
        let excess = self.logs.len().saturating_sub(MAX_UPLINKS);
        if excess > 0 {
            let ended = |log: &Log| log.items.back().map(|last| last.booted.0.saturating_add(last.end_ms));
            let mut by_use: Vec<_> =
                self.logs.iter().map(|(name, log)| (log.changed, ended(log), name.clone())).collect();
            by_use.sort_unstable();
            for (.., name) in by_use.iter().take(excess) {
                self.logs.remove(name);
            }
            self.must_prune = true;
        }
    }

    pub fn write(&mut self, database: &mut rusqlite::Connection) -> Result<(), Fault> {
        if !self.must_prune && self.logs.values().all(|log| log.unsaved == 0 && !log.must_rewrite) {
            return Ok(());
        }
        let transaction = database.transaction()?;
        for (uplink, log) in &self.logs {
            let mut saved = log.items.len().saturating_sub(log.unsaved);
            if log.must_rewrite {
                rows::prune(&transaction, uplink, 0)?;
                saved = 0;
            }
            rows::write(&transaction, uplink, log.items.iter().skip(saved))?;
        }
        if self.must_prune {
            for uplink in rows::uplinks(&transaction)? {
                let keep = if self.logs.contains_key(&uplink) { MAX_CONNECTIONS } else { 0 };
                rows::prune(&transaction, &uplink, keep)?;
            }
        }
        transaction.commit()?;
        self.logs.values_mut().for_each(|log| (log.unsaved, log.must_rewrite) = (0, false));
        self.must_prune = false;
        Ok(())
    }
}
