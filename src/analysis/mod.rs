//! The presets: from a recording, through the engine, to exponents and indices. Nothing here touches a file or socket.

mod analyzer;
pub(crate) mod classic;
mod context;
mod cross_correlation;
pub(crate) mod description;
mod envelope;
mod fit;
mod long_range;
mod multifractal;
mod presets;
#[cfg(test)]
mod python_columns;
mod sleep;
mod threads;
pub(crate) mod two_region;
mod whole;

pub use analyzer::Analyzer;
pub(crate) use context::Usage;
pub(crate) use presets::{measure_named, symbol};
pub(crate) use whole::{CurveFitter, FittedCurve, SAMPLES_AT_ONCE, SAMPLES_READ_AHEAD, SIZE_SLACK};
