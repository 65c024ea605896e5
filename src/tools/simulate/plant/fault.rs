//! Faults, and the words that ask for them.

use std::fmt;
use std::str::FromStr;

use crate::site::{nearest, structured_address};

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
    /// A point holds the order's raw value.
    Set,
}

const FAULTS: [(&str, Fault); 7] = [
    ("silence", Fault::Silence),
    ("cut", Fault::Cut),
    ("restart", Fault::Restart),
    ("bad-quality", Fault::BadQuality),
    ("wrong-clock", Fault::WrongClock),
    ("trip", Fault::Trip),
    ("set", Fault::Set),
];

/// `FAULT [OUTSTATION...]`, or `end FAULT [OUTSTATION...]`, where the fault that ends, or the outstations, can be `all`.
/// Three faults also take points, and `set POINT... VALUE` takes nothing else.
#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub ends: bool,
    /// None for all that last.
    fault: Option<Fault>,
    /// With no points either, it is for all.
    pub outstations: Vec<String>,
    /// Each with its outstation.
    pub points: Vec<(String, u32)>,
    /// As the outstation sends it, so that the list's scale and sign are put to the test.
    pub value: Option<f64>,
}

impl Order {
    pub fn fault_name(&self) -> &'static str {
        FAULTS.iter().find(|(_, fault)| Some(*fault) == self.fault).map_or("all", |(name, _)| name)
    }

    pub fn point_names(&self) -> Vec<String> {
        self.points.iter().map(|(outstation, address)| format!("{outstation}:{address}")).collect()
    }

    pub(super) fn is_for(&self, outstation: &str) -> bool {
        self.outstations.iter().any(|name| name == outstation)
            || (self.outstations.is_empty() && self.points.is_empty())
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
    #[error("write `set`, a point as its Source names it, and the raw value, like `set plant:1001 -700`")]
    Set,
    #[error("`{0}` is no point; write it as its Source does, like plant:1001")]
    Point(String),
    #[error("only `bad-quality`, `trip` and `set` take a point; name its outstation instead")]
    NotForPoints,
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
            _ => Self::with_targets(ends, fault, words.collect()),
        }
    }
}

impl Order {
    fn with_targets(ends: bool, fault: Option<Fault>, mut words: Vec<&str>) -> Result<Self, OrderError> {
        let is_set = fault == Some(Fault::Set) && !ends;
        let value = words
            .pop_if(|_| is_set)
            .and_then(|word| word.parse::<f64>().ok())
            .filter(|value| value.is_finite());
        if matches!(&words[..], [only] if only.eq_ignore_ascii_case("all")) {
            words.clear();
        }
        let (points, outstations): (Vec<_>, Vec<_>) = words.into_iter().partition(|word| word.contains(':'));
        let point = |word: &str| {
            let parts = word
                .split_once(':')
                .and_then(|(name, address)| Some((name.to_owned(), structured_address(address)?)));
            parts.ok_or_else(|| OrderError::Point(word.into()))
        };
        if is_set && (value.is_none() || points.is_empty() || !outstations.is_empty()) {
            return Err(OrderError::Set);
        }
        if !points.is_empty() && !matches!(fault, None | Some(Fault::BadQuality | Fault::Trip | Fault::Set)) {
            return Err(OrderError::NotForPoints);
        }
        let points = points.into_iter().map(point).collect::<Result<_, _>>()?;
        Ok(Self {
            ends,
            fault,
            outstations: outstations.into_iter().map(str::to_owned).collect(),
            points,
            value,
        })
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.ends { "end " } else { "" }, self.fault_name())?;
        self.outstations.iter().chain(&self.point_names()).try_for_each(|name| write!(f, " {name}"))?;
        self.value.iter().try_for_each(|value| write!(f, " {value}"))
    }
}
