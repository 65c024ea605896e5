//! Uplinks read the point database, and serve it to a control centre.

pub mod neso;
