//! A point's quality, and why it is not Good.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quality {
    Good,
    Suspect,
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    #[error("never read: check the link, and that the outstation has this address")]
    NeverRead,
    #[error("its outstation has failed, and it has not been read since")]
    StationFailed,
    #[error("a change may have been missed, and it has not been read since")]
    NotReadAgain,
    #[error("it should come regularly and has not, though the link answers")]
    Overdue,
    #[error("the outstation marks it invalid (IV)")]
    SourceInvalid,
    #[error("the outstation sends NaN or infinity")]
    NotANumber,
    #[error("the double point is neither open nor closed")]
    Indeterminate,
    #[error("a tap position of 0 means that the position is unknown")]
    TapUnknown,
    #[error("the outstation sends a type that does not fit this point: check its Source")]
    WrongType,
    #[error(
        "the outstation sends several types at this address: name one in its Source, such as rtu:1/float"
    )]
    MixedTypes,
    #[error("a normalised value has no default scale: give its Source Scale")]
    NoScale,
    #[error("every sub-unit of the total has failed")]
    AllMembersFailed,
    #[error("a failed sub-unit has neither an override nor a last good value")]
    MemberWithoutValue,
    #[error("the outstation marks it not topical (NT)")]
    NotTopical,
    #[error("the outstation marks it blocked (BL)")]
    Blocked,
    #[error("the outstation marks it substituted (SB)")]
    Substituted,
    #[error("the outstation marks it overflowed (OV)")]
    Overflow,
    #[error("the step is in transit")]
    InTransit,
    #[error("outside Display Min to Display Max, so clamped: check its Source Scale")]
    OutOfRange,
    #[error(
        "nothing proves it current: its outstation needs time tags, a faster line or interrogation, or wider deadbands"
    )]
    Late,
    #[error("a failed sub-unit is held at an old value, restored from disk")]
    OldHeldValue,
}

impl Reason {
    /// False if the point's number only stands in for a reading that it lacks.
    pub(super) fn leaves_a_reading(self) -> bool {
        !matches!(
            self,
            Self::NeverRead
                | Self::NotANumber
                | Self::Indeterminate
                | Self::TapUnknown
                | Self::WrongType
                | Self::MixedTypes
                | Self::NoScale
        )
    }

    pub fn quality(self) -> Quality {
        match self {
            Self::NotTopical
            | Self::Blocked
            | Self::Substituted
            | Self::Overflow
            | Self::InTransit
            | Self::OutOfRange
            | Self::Late
            | Self::NotReadAgain
            | Self::OldHeldValue => Quality::Suspect,
            _ => Quality::Invalid,
        }
    }
}
