//! What SIMD loops share: the choice of instructions, vectors of the native width, and aligned storage.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod buffer;
mod dispatch;
mod functions;
mod lanes;
mod transpose;

pub(crate) use buffer::AlignedBuffer;
pub(crate) use dispatch::{InstructionSet, at_full_width, vectorised};
pub(crate) use functions::{dot, exp2, log2, logarithms, mean, mean_in_lanes};
pub(crate) use lanes::{Lanes, MAX_LANES, Vector, compiled};
pub(crate) use transpose::{lanes_to_rows, rows_to_lanes};
