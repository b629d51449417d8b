//! How a device's failures become errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, ErrorCode, Result};

pub(super) fn fault(cause: impl std::fmt::Display) -> Error {
    ErrorCode::Unavailable.because(format!("the GPU failed: {cause}"))
}

/// wgpu panics when it waits on a lost device.
pub(super) fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault("the device was lost")))
}

pub(super) fn finite(sums: Vec<f64>) -> Result<Vec<f64>> {
    if sums.iter().all(|sum| sum.is_finite()) { Ok(sums) } else { Err(fault("it returned a sum that is not a number")) }
}
