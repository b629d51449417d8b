//! What the numbers in a hypnogram stand for.

#[cfg(feature = "grpc")]
pub(super) mod flag;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::stage_marks;
use crate::recording::Stage;
use crate::{Error, ErrorCode, Result};

/// A mapping is of a fixed size so that the options stay `Copy`. Scorers use about ten codes.
const MOST_CODES: usize = 32;

/// What the numbers in a text hypnogram stand for. Any other number is movement, an artefact or unscored time.
///
/// It is parsed from `aasm`, `rk`, or a mapping such as `5=W,4=R,3=N1,2=N2,1=N3,0=N4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum StageCodes {
    /// 0 is wake, 1 to 3 are N1 to N3, and 4 is REM
    Aasm,
    /// 0 is wake, 1 to 4 are stages 1 to 4, and 5 is REM
    Rk,
    /// Any other mapping
    Mapped(StageMapping),
}

/// Numbers and their stages. [`StageCodes`] parses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StageMapping([Option<(i16, Option<Stage>)>; MOST_CODES]);

impl StageCodes {
    /// The mappings that have a name.
    pub const ALL: &'static [Self] = &[Self::Aasm, Self::Rk];

    /// `aasm`, `rk`, or `mapped` for any other.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aasm => "aasm",
            Self::Rk => "rk",
            Self::Mapped(_) => "mapped",
        }
    }

    /// The mapping with exactly this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|codes| codes.name() == name)
    }

    /// What a number scores. `None` if the mapping does not have it.
    pub(super) fn scores(self, code: f64) -> Option<Option<Stage>> {
        use Stage::{N1, N2, N3, N4, Rem, Wake};
        let from_zero = |stages: &[Stage]| {
            (0..).zip(stages).find(|&(own, _)| f64::from(own) == code).map(|(_, &stage)| Some(stage))
        };
        match self {
            Self::Aasm => from_zero(&[Wake, N1, N2, N3, Rem, Rem]),
            Self::Rk => from_zero(&[Wake, N1, N2, N3, N4, Rem]),
            Self::Mapped(StageMapping(pairs)) => {
                pairs.into_iter().flatten().find(|&(own, _)| f64::from(own) == code).map(|(_, stage)| stage)
            }
        }
    }

    pub(super) fn stage(self, code: f64) -> Option<Stage> {
        self.scores(code).flatten()
    }
}

impl FromStr for StageCodes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(named) = Self::from_name(text.trim()) {
            return Ok(named);
        }
        let invalid = |problem: String| {
            let message = format!("{problem}; expected aasm, rk, or a mapping such as 5=W,4=R,3=N1,2=N2,1=N3,0=N4");
            ErrorCode::InvalidSettings.because(message)
        };
        let pair = |entry: &str| {
            let (code, name) = entry.split_once('=')?;
            Some((code.trim().parse::<i16>().ok()?, stage_marks::named(name)?))
        };
        let pairs = text.split(',').take(MOST_CODES + 1);
        let pairs = pairs.map(|entry| pair(entry).ok_or_else(|| invalid(format!("{entry:.40?} is not NUMBER=STAGE"))));
        let mut pairs = pairs.collect::<Result<Vec<_>>>()?;
        pairs.sort();
        if let Some(same) = pairs.windows(2).find(|same| same[0].0 == same[1].0) {
            return Err(invalid(format!("{} comes twice", same[0].0)));
        }
        if pairs.len() > MOST_CODES {
            return Err(invalid(format!("there are more than {MOST_CODES} codes")));
        }
        Ok(Self::Mapped(StageMapping(std::array::from_fn(|index| pairs.get(index).copied()))))
    }
}

impl fmt::Display for StageCodes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Mapped(StageMapping(pairs)) = self else { return formatter.pad(self.name()) };
        let entry = |(code, stage): &(i16, Option<Stage>)| format!("{code}={}", stage.map_or("?", Stage::name));
        formatter.pad(&Vec::from_iter(pairs.iter().flatten().map(entry)).join(","))
    }
}

impl From<StageCodes> for String {
    fn from(codes: StageCodes) -> Self {
        codes.to_string()
    }
}

impl TryFrom<String> for StageCodes {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
