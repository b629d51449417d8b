//! The figures of `cross-correlation`. Each list of numbers has one for each window size.

use serde::{Deserialize, Serialize};

use super::{Absent, Excluded};

/// The figures of `cross-correlation`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CrossCorrelation {
    /// The window sizes, in samples.
    pub windows: Vec<u32>,
    /// The channels in use.
    pub channels: Vec<CrossCorrelationChannel>,
    /// Every two of them, in the order (0, 1), (0, 2), … (1, 2), ….
    pub pairs: Vec<ChannelPair>,
    /// The means over the pairs.
    pub by_window: PairMeans,
    /// The chosen channels that could not be used.
    pub excluded: Vec<Excluded>,
}

/// Means over the pairs that have a value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PairMeans {
    /// Of |ρ|, at each size.
    pub abs_rho: Vec<Option<f64>>,
    /// Of ρ, at each size.
    pub rho: Vec<Option<f64>>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// How one channel goes with the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CrossCorrelationChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The mean of |ρ| over its pairs that have one, at each size.
    pub abs_rho: Vec<Option<f64>>,
    /// The mean of that over the sizes, if it has all of them.
    pub mean_abs_rho: Option<f64>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// Two channels' detrended cross-correlation coefficient.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelPair {
    /// The `index` of the earlier channel.
    pub first: u32,
    /// That of the later one.
    pub second: u32,
    /// ρ at each size, from −1 to 1.
    pub rho: Vec<Option<f64>>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}
