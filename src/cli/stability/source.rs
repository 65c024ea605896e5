//! Gets the record from the running bridge, or else from the store.

use std::collections::BTreeSet;
use std::path::Path;

use crate::cli::config::{Config, environment};
use crate::cli::error::Error;
use crate::cli::status::state_dir;
use crate::host::boot;
use crate::host::clock::Now;
use crate::monitor::control::{self, Request};
use crate::record::stability::{Found, History, Record, Source, UplinkRecord};
use crate::record::store;
use crate::{service, site};

pub fn find(config: &Config) -> Result<Found, Error> {
    let (state_dir, mut notes) = (state_dir(config).map_err(Error::NoBridge)?, Vec::new());
    // Only the bridge knows that a connection is still up, and what a failing disk has not taken.
    let (source, record) = match control::ask(&state_dir, &Request::Stability {}) {
        Ok(record) => (Source::Bridge, record),
        Err(error) => {
            let why = match error {
                control::Error::NotRunning(_) => "No bridge is running".into(),
                error => format!("The bridge cannot be asked ({error})"),
            };
            notes.push(format!("{why}, so the time since the last stored sign of life is a disconnect."));
            (Source::Store, from_store(config, &state_dir, &mut notes)?)
        }
    };
    Ok(Found { time: Now::read().wall, source, record, set_aside: store::find_set_aside(&state_dir), notes })
}

fn from_store(config: &Config, state_dir: &Path, notes: &mut Vec<String>) -> Result<Record, Error> {
    let stored = store::read_connections(state_dir)?;
    if stored.is_none() {
        let folder = state_dir.display();
        notes.push(format!("{folder} holds no history: the bridge has not run with it, or it was deleted."));
    }
    let (mut stored, now, site) = (stored.unwrap_or_default(), boot::moment(), config.load().site);
    let names = match &site {
        Some(site) => site.uplinks.iter().map(|uplink| uplink.name.clone()).collect(),
        None => names_in(&config.path),
    };
    for name in &names {
        stored.entry(name.clone()).or_default();
    }
    let loads = site.is_some();
    // Without the password, the site still tells of the company and of who may connect.
    let site = site.or_else(|| site::load_without_credentials(&config.path, &environment()).site);
    let record = |(name, connections): (String, _)| {
        let mut history = History::default();
        history.restore(connections);
        UplinkRecord {
            in_site: names.contains(&name),
            ..service::uplink_record(site.as_ref(), &name, &history, &now)
        }
    };
    let mut record = Record { uplinks: stored.into_iter().map(record).collect(), ..Record::default() };
    if !loads {
        notes.push("The site does not load, so each uplink that was lately in use is judged.".into());
        record.assume_recent_are_in_site();
    }
    Ok(record)
}

/// Of a site that does not load, as when only the service's environment has the password.
fn names_in(config: &Path) -> BTreeSet<String> {
    let text = config.is_file().then(|| std::fs::read_to_string(config).ok()).flatten();
    let table = text.and_then(|text| text.parse::<toml::Table>().ok()).unwrap_or_default();
    let uplinks = table.get("uplink").and_then(toml::Value::as_table);
    uplinks.into_iter().flat_map(|uplinks| uplinks.keys().cloned()).collect()
}
