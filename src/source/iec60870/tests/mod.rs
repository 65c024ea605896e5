//! The real lines, point database and NESO's view, wired to simulated outstations on a virtual clock.

mod asking;
mod backup;
mod bench;
mod chance;
mod delays;
mod lines;
mod profiles;
mod proofs;
mod queues;
mod recovery;
mod reload;
mod sources;
mod stale;
mod time;
mod trusted_link;
mod unpolled;
mod values;
