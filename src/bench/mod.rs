//! What `eegdfa bench` measures. Each timed F(k) that the float64 reference can give is checked against it.

mod edf;
pub(crate) mod kernels;
pub(crate) mod methods;
pub(crate) mod offload;
pub(crate) mod pipeline;
pub(crate) mod report;

use std::time::Duration;

use crate::engine::TOLERANCE;
pub use crate::timing::fastest;
use crate::timing::pool;
use crate::{ErrorCode, Result};

/// The cases take turns this many times, so that a busy spell does not fall on one side of a ratio.
const TURNS: u32 = 8;

/// The largest relative error in F(k), or an error if it is over the tolerance.
pub fn checked(what: &str, found: impl IntoIterator<Item = f64>, expected: &[f64]) -> Result<f64> {
    let errors: Vec<f64> =
        found.into_iter().zip(expected).map(|(found, expected)| (found / expected - 1.0).abs()).collect();
    let worst = errors.iter().copied().max_by(f64::total_cmp).unwrap_or(0.0);
    if errors.len() != expected.len() || !(0.0..=TOLERANCE).contains(&worst) {
        return Err(ErrorCode::Internal.because(format!("{what} gave a wrong answer: F(k) is off by {worst:.1e}")));
    }
    Ok(worst)
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}
