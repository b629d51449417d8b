//! Detrended fluctuation analysis of EEG, on the GPU and with SIMD.

#[macro_use]
mod named;

mod error;
pub mod formats;
mod limits;
pub mod prepare;
pub mod recording;
pub mod settings;

pub use error::{Error, ErrorCode, Result, Warning};
pub use limits::Limits;
