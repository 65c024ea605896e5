//! The real line and meter, wired to simulated outstations on a virtual clock.

mod bench;
mod recovery;
mod reload;
mod stale;
mod time;
mod values;
