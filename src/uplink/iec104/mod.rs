//! The IEC 104 server.
