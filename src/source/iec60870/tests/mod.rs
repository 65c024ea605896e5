//! The real line and meter, wired to simulated outstations on a virtual clock.

mod backup;
mod bench;
mod chance;
mod delays;
mod lines;
mod profiles;
mod queued_tags;
mod recovery;
mod reload;
mod sources;
mod stale;
mod time;
mod unpolled;
mod values;
