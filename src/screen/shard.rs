//! Which of several runs an input belongs to.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

/// One of `count` shares of an archive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    /// From 0.
    pub index: u32,
    pub count: u32,
}

/// A number for an input's name that is the same on every machine and in every version.
pub(super) fn key(name: &str) -> u64 {
    Sha256::digest(name).iter().take(8).fold(0, |key, &byte| key << 8 | u64::from(byte))
}

impl Shard {
    /// The answer depends on the name alone, so new files never move old ones.
    pub(super) fn owns(self, name: &str) -> bool {
        key(name) % u64::from(self.count) == u64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    /// `N/N` is `0/N`, so a job array covers the archive whether it counts from 0 or from 1.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| text.trim().parse::<u32>().ok();
        match text.split_once('/').and_then(|(index, count)| number(index).zip(number(count))) {
            Some((index, count)) if count > 0 && index <= count => Ok(Self { index: index % count, count }),
            _ => Err("expected I/N, such as 3/8, with I from 0 to N-1 or from 1 to N"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_is_the_start_of_the_sha_256() {
        assert_eq!(key("abc"), 0xba78_16bf_8f01_cfea);
    }

    #[test]
    fn arrays_count_from_zero_or_one() {
        assert_eq!("8/8".parse(), Ok(Shard { index: 0, count: 8 }));
        assert_eq!("3/8".parse(), Ok(Shard { index: 3, count: 8 }));
        assert!(["9/8", "0/0", "3", "-1/4", "/"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
