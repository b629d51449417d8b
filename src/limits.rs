//! Size limits that are checked before anything is allocated.

use crate::{ErrorCode, Result};

/// The largest input that is accepted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "grpc", derive(clap::Args))]
#[cfg_attr(feature = "grpc", command(next_help_heading = "Limits", about = None, long_about = None))]
#[non_exhaustive]
pub struct Limits {
    /// Most channels in a recording
    #[cfg_attr(feature = "grpc", arg(long, env = "EEGDFA_MAX_CHANNELS", value_name = "N", default_value_t = Self::default().max_channels))]
    pub max_channels: usize,
    /// Highest sample rate
    #[cfg_attr(feature = "grpc", arg(long = "max-rate", env = "EEGDFA_MAX_RATE", value_name = "HZ", default_value_t = Self::default().max_rate_hz))]
    pub max_rate_hz: f64,
    /// Most window sizes in a request
    #[cfg_attr(feature = "grpc", arg(long, env = "EEGDFA_MAX_WINDOWS", value_name = "N", default_value_t = Self::default().max_windows))]
    pub max_windows: usize,
    /// Most that a compressed recording may unpack to
    #[cfg_attr(feature = "grpc", arg(long, env = "EEGDFA_MAX_UNPACKED_MIB", value_name = "MIB", default_value_t = Self::default().max_unpacked_mib))]
    pub max_unpacked_mib: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_channels: 1024, max_rate_hz: 100_000.0, max_windows: 1024, max_unpacked_mib: 16 << 10 }
    }
}

impl Limits {
    pub(crate) fn check_channels(&self, count: usize) -> Result<()> {
        check_limit(count, self.max_channels, "channels", "`max_channels`")
    }

    pub(crate) fn check_windows(&self, count: usize) -> Result<()> {
        check_limit(count, self.max_windows, "window sizes", "`max_windows`")
    }

    pub(crate) fn check_rate(&self, rate_hz: f64) -> Result<()> {
        if !(rate_hz.is_finite() && rate_hz > 0.0) {
            return Err(ErrorCode::InvalidInput.because(format!("the sample rate must be above 0 Hz, not {rate_hz}")));
        }
        check_limit(rate_hz, self.max_rate_hz, "Hz", "`max_rate_hz`")
    }
}

/// Refuses a value past its limit, naming the setting that raises it.
pub(crate) fn check_limit<T: PartialOrd + std::fmt::Display>(
    value: T,
    limit: T,
    unit: &str,
    setting: &str,
) -> Result<()> {
    if value > limit {
        return Err(
            ErrorCode::LimitExceeded.because(format!("{value} {unit} is over the limit of {limit} ({setting})"))
        );
    }
    Ok(())
}
