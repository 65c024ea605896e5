//! The IEC 104 session, in both roles.
