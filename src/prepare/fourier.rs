//! Fourier transforms in float32.
//!
//! The series are real, so callers put two of them into one complex transform, as its real and its imaginary part.

use std::sync::Arc;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;
pub(crate) use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::simd::{MAX_LANES, vectorised};

/// A forward transform of one length. Conjugating before and after makes it the inverse, times the length.
#[derive(Clone)]
pub(crate) struct Transform(Arc<dyn Fft<f32>>);

impl Transform {
    pub fn new(len: usize) -> Self {
        Self(FftPlanner::new().plan_fft_forward(len))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn buffer(&self) -> Vec<Complex32> {
        vec![Complex32::ZERO; self.len()]
    }

    /// `scratch` is working space, of any length.
    pub fn apply(&self, values: &mut [Complex32], scratch: &mut Vec<Complex32>) {
        scratch.resize(self.0.get_inplace_scratch_len(), Complex32::ZERO);
        self.0.process_with_scratch(values, scratch);
    }
}

/// Fills `packed` from two series, each followed by zeros if it is too short.
pub(crate) fn pack(real: &[f32], imaginary: &[f32], packed: &mut [Complex32]) {
    vectorised!(interleave(real, imaginary, packed));
}

#[simd]
fn interleave<S: Simd>(_: S, real: &[f32], imaginary: &[f32], packed: &mut [Complex32]) {
    let paired = real.len().min(imaginary.len()).min(packed.len());
    for ((value, &re), &im) in packed.iter_mut().zip(real).zip(imaginary) {
        *value = Complex32 { re, im };
    }
    let at = |series: &[f32], index: usize| series.get(index).copied().unwrap_or(0.0);
    let filled = real.len().max(imaginary.len()).min(packed.len());
    for (value, index) in packed[paired..filled].iter_mut().zip(paired..) {
        *value = Complex32 { re: at(real, index), im: at(imaginary, index) };
    }
    packed[filled..].fill(Complex32::ZERO);
}

/// Complex values as pairs of numbers.
pub(crate) fn parts(values: &[Complex32]) -> &[f32] {
    bytemuck::cast_slice(values)
}

/// Adds each complex value's real and imaginary square to the two numbers at its place in `squares`.
pub(super) fn add_squares(values: &[Complex32], squares: &mut [f32]) {
    vectorised!(add_each_square(parts(values), squares));
}

#[simd]
fn add_each_square<S: Simd>(simd: S, parts: &[f32], squares: &mut [f32]) {
    let (blocks, rest) = parts.as_chunks::<MAX_LANES>();
    let (sum_blocks, sum_rest) = squares.as_chunks_mut::<MAX_LANES>();
    for (block, sums) in blocks.iter().zip(sum_blocks) {
        let value = f32x16::load_array_ref(simd, block);
        value.mul_add(value, f32x16::load_array_ref(simd, sums)).store_array(sums);
    }
    rest.iter().zip(sum_rest).for_each(|(value, sum)| *sum += value * value);
}
