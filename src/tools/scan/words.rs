//! Line settings as people write them.

use super::target::Speed;
use crate::host::port::Parity;

pub fn parity_name(parity: Parity) -> &'static str {
    match parity {
        Parity::Even => "even",
        Parity::Odd => "odd",
        Parity::None => "none",
    }
}

/// Such as `9600 8E1`.
pub fn speed_name(Speed { baud, parity }: Speed) -> String {
    let letter: String = parity_name(parity).chars().take(1).collect();
    format!("{baud} 8{}1", letter.to_uppercase())
}
