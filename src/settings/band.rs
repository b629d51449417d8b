//! Frequency bands, by name or by their edges.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorCode};

const NAMED: [(&str, [f64; 2]); 5] = [
    ("delta", [1.0, 4.0]),
    ("theta", [4.0, 8.0]),
    ("alpha", [8.0, 13.0]),
    ("beta", [13.0, 30.0]),
    ("gamma", [30.0, 45.0]),
];

/// A band of frequencies. As text it is `delta`, `theta`, `alpha`, `beta` or `gamma`, or its edges in hertz, as in `8-12 Hz`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Band {
    /// The lower and the upper edge.
    pub edges_hz: [f64; 2],
}

impl Band {
    /// Its name, if it has the edges of a named band.
    pub fn name(&self) -> Option<&'static str> {
        NAMED.iter().find(|(_, edges_hz)| *edges_hz == self.edges_hz).map(|&(name, _)| name)
    }
}

impl fmt::Display for Band {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => formatter.write_str(name),
            // Without its unit, a spreadsheet would take this for a date.
            None => write!(formatter, "{}-{} Hz", self.edges_hz[0], self.edges_hz[1]),
        }
    }
}

impl FromStr for Band {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let word = text.trim().to_lowercase();
        let named = NAMED.iter().find(|(name, _)| *name == word).map(|&(_, edges_hz)| edges_hz);
        named.or_else(|| number_range(word.trim_end_matches("hz"))).map(|edges_hz| Self { edges_hz }).ok_or_else(|| {
            let names = NAMED.map(|(name, _)| name).join(", ");
            ErrorCode::InvalidSettings
                .because(format!("a band is one of {names}, or two numbers such as 8,13; not {text:?}"))
        })
    }
}

impl TryFrom<String> for Band {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Band> for String {
    fn from(band: Band) -> Self {
        band.to_string()
    }
}

/// The two ends of a range, however people separate them.
pub(crate) fn split_range(text: &str) -> Option<(&str, &str)> {
    ["..", ",", ":", "-", "–"].iter().find_map(|separator| text.split_once(separator))
}

pub(crate) fn number_range(text: &str) -> Option<[f64; 2]> {
    let (low, high) = split_range(text)?;
    Some([low.trim().parse().ok()?, high.trim().parse().ok()?])
}
