//! What every part of the self-test shares.

use crate::{ErrorCode, Result};

/// The relative error allowed in F(k) on every back end.
pub const TOLERANCE: f64 = 1e-4;

/// Whole numbers that every encoding holds, and that never repeat.
pub(super) fn signal(len: usize, phase: f64) -> Vec<f64> {
    let at = |time: f64| (1000.0 * ((time * time * 0.37 + phase).sin() + (time / 90.0 + phase).sin())).round();
    (0..len).map(|time| at(time as f64)).collect()
}

pub(super) fn check(what: impl std::fmt::Display, found: f64, expected: f64) -> Result<()> {
    if (found / expected - 1.0).abs() <= TOLERANCE {
        return Ok(());
    }
    Err(ErrorCode::Unavailable.because(format!("the self-test gave {what} = {found}, not {expected}")))
}
