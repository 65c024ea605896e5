//! The stand-in for NESO.
