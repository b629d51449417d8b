//! Sizes and times as flags give them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::text::trimmed;

pub(super) const KIB: u64 = 1 << 10;
pub(super) const MIB: u64 = 1 << 20;
pub(super) const GIB: u64 = 1 << 30;
const UNITS: [(&str, u64); 4] = [("TiB", 1 << 40), ("GiB", GIB), ("MiB", MIB), ("KiB", KIB)];

/// A number of bytes, such as `64MiB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let factor = match unit.to_lowercase().as_str() {
            "" | "b" => Some(1),
            "kb" => Some(1_000),
            "mb" => Some(1_000_000),
            "gb" => Some(1_000_000_000),
            unit => UNITS.iter().find(|(name, _)| name.to_lowercase().starts_with(unit)).map(|&(_, factor)| factor),
        };
        let bytes = number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor as f64);
        // The pools count KiB in a u32, which reaches 4 TiB.
        let bytes = bytes.filter(|bytes| (1.0..=(2048 * GIB) as f64).contains(bytes));
        bytes.map(|bytes| Self(bytes as u64)).ok_or("expected a size of 2TiB at most, such as 64MiB")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, factor) = UNITS.into_iter().find(|&(_, factor)| self.0 >= factor).unwrap_or(("B", 1));
        write!(formatter, "{}{name}", trimmed(self.0 as f64 / factor as f64))
    }
}

/// A time, given in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seconds(pub Duration);

impl Seconds {
    pub(super) const fn whole(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // The cap, about three years, is a round figure that keeps a deadline from overflowing the clock.
        let seconds = text.trim_end_matches('s').parse().ok().filter(|seconds| (0.0..=1e8).contains(seconds));
        seconds.map(|seconds| Self(Duration::from_secs_f64(seconds))).ok_or("expected a number of seconds")
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&trimmed(self.0.as_secs_f64()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_the_usual_spellings() {
        let sizes = ["64MiB", "64 mi", "64M", "0.0625GiB", "67108864"].map(str::parse);
        assert_eq!(sizes, [Ok(Size(64 * MIB)); 5]);
        assert_eq!("2GB".parse(), Ok(Size(2_000_000_000)));
        assert!(["", "0", "-1GiB", "lots", "3 miles", "9TiB"].iter().all(|text| text.parse::<Size>().is_err()));
        assert_eq!([Size(1536), Size(2 * GIB), Size(7)].map(|size| size.to_string()), ["1.5KiB", "2GiB", "7B"]);
    }
}
