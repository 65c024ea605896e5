//! Wires acquisition, metering and the uplinks together.
