//! Whether the kernel holds the host's clock to be synchronised, as NTP or PTP has told it.

use serde::{Deserialize, Serialize};

pub const UNSYNCHRONISED: &str = "this host's clock is not synchronised, and NESO discards values whose times are over 60 s from its own; check NTP with `timedatectl`";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HostClock {
    pub synchronised: bool,
    /// The kernel's bound on the error. It has none for a clock that is not synchronised.
    pub max_error_ms: Option<f64>,
}

impl HostClock {
    /// None if the kernel will not say, as in some sandboxes.
    #[expect(unsafe_code, reason = "no maintained crate gives this call's status")]
    pub fn read() -> Option<Self> {
        // SAFETY: `timex` holds only integers, so all zeros is valid. With `modes` 0 the call only fills it in.
        let (state, timex) = unsafe {
            let mut timex: libc::timex = std::mem::zeroed();
            (libc::adjtimex(&raw mut timex), timex)
        };
        Self::from_kernel(state, timex.maxerror as f64)
    }

    fn from_kernel(state: libc::c_int, max_error_us: f64) -> Option<Self> {
        let synchronised = state != libc::TIME_ERROR;
        (state >= 0)
            .then_some(Self { synchronised, max_error_ms: synchronised.then_some(max_error_us / 1000.0) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The states are those of adjtimex(2).
    #[test]
    fn only_time_error_is_unsynchronised_and_a_refusal_says_nothing() {
        let of = |state| {
            HostClock::from_kernel(state, 2_500.0).map(|clock| (clock.synchronised, clock.max_error_ms))
        };
        assert_eq!(
            [0, 1, 5, -1].map(of),
            [Some((true, Some(2.5))), Some((true, Some(2.5))), Some((false, None)), None]
        );
    }
}
