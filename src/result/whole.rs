//! The figures of the presets that take the whole recording at once.
//!
//! A channel's F(k) stops short of `windows` where its missing samples leave no room for the larger sizes.

use serde::{Deserialize, Serialize};

use super::{Absent, Excluded, Fit};

/// Points to plot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// Rising.
    pub x: Vec<f64>,
    /// One for each `x`.
    pub y: Vec<f64>,
}

/// The figures of `classic` and `envelope`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Classic {
    /// The window sizes, in samples.
    pub windows: Vec<u32>,
    /// The channels in use.
    pub channels: Vec<ClassicChannel>,
    /// The chosen channels that could not be used.
    pub excluded: Vec<Excluded>,
}

/// One channel's exponent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClassicChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The slope of ln F against ln k over the fit range.
    pub alpha: Option<f64>,
    /// The line behind it.
    pub alpha_fit: Option<Fit>,
    /// F(k) at each window size.
    pub fluctuation: Vec<f64>,
    /// The signal's power density against hertz, with `curves`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Curve>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// The figures of `long-range`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LongRange {
    /// The window sizes, in samples at the analysis rate.
    pub windows: Vec<u32>,
    /// The channels in use.
    pub channels: Vec<LongRangeChannel>,
    /// The chosen channels that could not be used.
    pub excluded: Vec<Excluded>,
}

/// One channel's long-range exponents. A `_fit` is present when its exponent is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LongRangeChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// The slope for the signal, minus 1.
    pub theta: Option<f64>,
    /// The slope for its increments.
    pub theta_increment: Option<f64>,
    /// The slope for their magnitude.
    pub theta_magnitude: Option<f64>,
    /// The slope for their sign.
    pub theta_sign: Option<f64>,
    /// The power-law decay of the magnitude's autocorrelation.
    pub gamma: Option<f64>,
    /// The slope of ln power against ln frequency.
    pub spectrum_slope: Option<f64>,
    /// The frequency of the alpha peak.
    pub alpha_peak_hz: Option<f64>,
    /// The line behind `theta`, whose slope is `theta` + 1.
    pub theta_fit: Option<Fit>,
    /// The line behind `theta_increment`.
    pub theta_increment_fit: Option<Fit>,
    /// The line behind `theta_magnitude`.
    pub theta_magnitude_fit: Option<Fit>,
    /// The line behind `theta_sign`.
    pub theta_sign_fit: Option<Fit>,
    /// The line behind `gamma`, whose slope is −`gamma`.
    pub gamma_fit: Option<Fit>,
    /// The line behind `spectrum_slope`.
    pub spectrum_slope_fit: Option<Fit>,
    /// F(k) of the signal.
    pub fluctuation: Vec<f64>,
    /// F(k) of its increments.
    pub fluctuation_increment: Vec<f64>,
    /// F(k) of their magnitude.
    pub fluctuation_magnitude: Vec<f64>,
    /// F(k) of their sign.
    pub fluctuation_sign: Vec<f64>,
    /// The power density against hertz before any peak is removed, with `curves`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Curve>,
    /// The magnitude's autocorrelation against the lag in samples, with `curves`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub autocorrelation: Option<Curve>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// The figures of `sleep`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sleep {
    /// The centres of every density's bins, in standard deviations.
    pub density_bins: Vec<f64>,
    /// The channels in use.
    pub channels: Vec<SleepChannel>,
    /// The chosen channels that could not be used.
    pub excluded: Vec<Excluded>,
}

/// One channel's increments by stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SleepChannel {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// Each stage that occurs.
    pub stages: Vec<SleepStage>,
}

/// The pooled runs of one stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SleepStage {
    /// The stage's name, or `all` for a recording without stages.
    pub stage: String,
    /// Its samples.
    pub samples: u64,
    /// Its increments. In JSON their fields stand at this level.
    #[serde(flatten)]
    pub increments: Increments,
    /// The same for its samples in shuffled order, with `surrogate`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surrogate: Option<Increments>,
}

/// Detrended increments across scales.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Increments {
    /// Scales 2, 4, … 1024.
    pub scales: Vec<Scale>,
    /// The slope of ln P(0, s) against ln s.
    pub p0_slope: Option<f64>,
    /// The line behind it.
    pub p0_slope_fit: Option<Fit>,
    /// The largest Kolmogorov distance between the standardised distributions of two scales.
    pub collapse_distance: Option<f64>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

named_enum! {
    /// A family of distributions.
    pub enum Distribution {
        /// See [`QGaussian`].
        QGaussian = "q_gaussian",
        /// See [`QExponential`].
        QExponential = "q_exponential",
    }
    or Unknown
}

/// The detrended increments at one lag.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scale {
    /// The lag in samples.
    pub scale: u32,
    /// The number of increments.
    pub count: u64,
    /// Their standard deviation, in the source's unit times samples.
    pub sigma: Option<f64>,
    /// P(0, s): their density at zero, before standardising.
    pub p0: Option<f64>,
    /// The density of the standardised increments in each bin; empty when `sigma` is absent.
    pub density: Vec<f64>,
    /// The best q-Gaussian.
    pub q_gaussian: Option<QGaussian>,
    /// The best q-exponential.
    pub q_exponential: Option<QExponential>,
    /// The one with the higher likelihood.
    pub better_fit: Option<Distribution>,
    /// Why values are absent.
    #[serde(default, skip_serializing_if = "Absent::is_empty")]
    pub absent: Absent,
}

/// A density proportional to [1 + (q − 1) β x²]^(−1/(q − 1)), for standardised x.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QGaussian {
    /// 1 for a Gaussian; larger for heavier tails.
    pub q: f64,
    /// The width parameter.
    pub beta: f64,
    /// Whether q is over 5/3.
    pub levy_range: bool,
    /// The mean log-likelihood of an increment.
    pub log_likelihood: f64,
}

/// A density proportional to [1 + (q − 1) τ |x|]^(−1/(q − 1)), for standardised x.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QExponential {
    /// 1 for an exponential; larger for heavier tails.
    pub q: f64,
    /// The rate parameter.
    pub tau: f64,
    /// The mean log-likelihood of an increment.
    pub log_likelihood: f64,
}
