//! `opmeter demo`.
