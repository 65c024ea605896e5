//! Faults, and the words that ask for them.

use std::fmt;
use std::str::FromStr;

use crate::site::nearest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Silence,
    /// The cable of the main channel.
    Cut,
    Restart,
    BadQuality,
    WrongClock,
    /// Every breaker opens.
    Trip,
}

const FAULTS: [(&str, Fault); 6] = [
    ("silence", Fault::Silence),
    ("cut", Fault::Cut),
    ("restart", Fault::Restart),
    ("bad-quality", Fault::BadQuality),
    ("wrong-clock", Fault::WrongClock),
    ("trip", Fault::Trip),
];

/// `FAULT [OUTSTATION...]`, or `end FAULT [OUTSTATION...]`, where the fault that ends, or the outstations, can be `all`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    pub ends: bool,
    /// None for all that last.
    fault: Option<Fault>,
    /// Empty for all.
    pub outstations: Vec<String>,
}

impl Order {
    pub fn fault_name(&self) -> &'static str {
        FAULTS.iter().find(|(_, fault)| Some(*fault) == self.fault).map_or("all", |(name, _)| name)
    }

    pub(super) fn faults(&self) -> impl Iterator<Item = Fault> {
        let all = FAULTS.into_iter().map(|(_, fault)| fault);
        all.filter(|&fault| self.fault.map_or(fault != Fault::Restart, |ours| ours == fault))
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum OrderError {
    #[error("a restart is over at once, so it has no end")]
    EndOfRestart,
    #[error("`{word}` is no fault; did you mean `{nearest}`?")]
    Misspelt { word: String, nearest: String },
    #[error("`{0}` is no fault; write one of {names}, or `end`", names = FAULTS.map(|(name, _)| name).join(", "))]
    Unknown(String),
}

impl FromStr for Order {
    type Err = OrderError;

    fn from_str(text: &str) -> Result<Self, OrderError> {
        let mut words = text.split_whitespace().peekable();
        let ends = words.next_if(|word| word.eq_ignore_ascii_case("end")).is_some();
        let word = words.next().unwrap_or(if ends { "all" } else { "" }).to_lowercase();
        let fault = FAULTS.iter().find(|(name, _)| *name == word).map(|(_, fault)| *fault);
        let names = FAULTS.map(|(name, _)| name);
        match fault {
            Some(Fault::Restart) if ends => Err(OrderError::EndOfRestart),
            None if !(ends && word == "all") => Err(match nearest(&word, names) {
                Some(name) => OrderError::Misspelt { nearest: name.into(), word },
                None => OrderError::Unknown(word),
            }),
            _ => {
                let mut outstations: Vec<_> = words.map(str::to_owned).collect();
                if matches!(&outstations[..], [only] if only.eq_ignore_ascii_case("all")) {
                    outstations.clear();
                }
                Ok(Self { ends, fault, outstations })
            }
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.ends { "end " } else { "" }, self.fault_name())?;
        self.outstations.iter().try_for_each(|name| write!(f, " {name}"))
    }
}
