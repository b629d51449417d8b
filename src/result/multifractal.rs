//! The figures of `multifractal`.

use serde::{Deserialize, Serialize};

use super::{Absent, Curve, Excluded, Fit};

/// The figures of `multifractal`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Multifractal {
    /// The window sizes, in samples.
    pub windows: Vec<u32>,
    /// The powers, rising.
    pub q: Vec<f64>,
    /// The channels in use.
    pub channels: Vec<MultifractalChannel>,
    /// The chosen channels that could not be used.
    pub excluded: Vec<Excluded>,
}

/// One channel's singularity spectrum. A list has a value for each q, or none if it is absent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MultifractalChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The slope of ln F_q against ln k.
    pub h: Vec<f64>,
    /// dτ/dq, where τ = q·h − 1.
    pub singularity: Vec<f64>,
    /// q × `singularity` − τ.
    pub dimension: Vec<f64>,
    /// The range of `singularity`.
    pub width: Option<f64>,
    /// h(2), whether or not 2 is among the q.
    pub alpha: Option<f64>,
    /// The line behind it.
    pub alpha_fit: Option<Fit>,
    /// F_2(k) at each window size.
    pub fluctuation: Vec<f64>,
    /// F_q against the window size for each q, with `curves`.
    pub fluctuation_by_q: Vec<Curve>,
    /// The windows, of all sizes, that were left out because their residual is only rounding.
    pub flat_windows: u64,
    /// What its shuffled copies give, with `surrogate`.
    pub surrogate: Option<MultifractalSurrogates>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// Shuffled copies of a channel. They keep its distribution, and lose its correlations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MultifractalSurrogates {
    /// The copies that have a width.
    pub count: u32,
    /// The mean of their widths.
    pub width_mean: f64,
    /// The standard deviation of their widths.
    pub width_sd: f64,
    /// The share of them whose width reaches the channel's own.
    pub share_as_wide: f64,
    /// Their mean h at each q.
    pub h: Vec<f64>,
    /// Their mean singularity.
    pub singularity: Vec<f64>,
    /// Their mean dimension.
    pub dimension: Vec<f64>,
}
