//! What the fuzz targets share.

pub mod asdu;
pub mod cable;
pub mod clock;
pub mod ends;
pub mod explained;
pub mod iec101;
pub mod iec104;
pub mod input;
pub mod mqtt;
pub mod script;
pub mod site;
