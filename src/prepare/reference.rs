//! Re-referencing an epoch's rows, and measuring their amplitude in the same pass.

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::quality::Scaling;
use crate::engine::unit_for;
use crate::simd::{AlignedBuffer, MAX_LANES, vectorised};

/// The mean of the rows added so far, scaled so that the largest of them is of about unit size.
pub(super) struct Reference {
    sum: AlignedBuffer,
    unit: f64,
    rows: usize,
}

impl Reference {
    pub fn new() -> Self {
        Self { sum: AlignedBuffer::default(), unit: 0.0, rows: 0 }
    }

    pub fn add(&mut self, row: &[f32], scaling: Scaling) {
        if self.rows == 0 {
            self.sum = AlignedBuffer::recycled(row.len());
            self.sum.fill(0.0);
        }
        let unit = self.unit.max(unit_for(scaling.reach));
        if unit > self.unit {
            self.sum.iter_mut().for_each(|sum| *sum *= (self.unit / unit) as f32);
        }
        vectorised!(add_weighted(&mut self.sum, row, (scaling.unit / unit) as f32));
        (self.unit, self.rows) = (unit, self.rows + 1);
    }

    /// Scales a row to about unit size, subtracts the mean if any row was added, and says whether the row then exceeds `limit`, peak to
    /// peak about its trend.
    pub fn subtract_from(&self, row: &mut [f32], scaling: &mut Scaling, limit: f64) -> bool {
        let unit = self.unit.max(unit_for(scaling.reach));
        let weights = [scaling.unit / unit, -self.unit / unit / self.rows.max(1) as f64].map(|weight| weight as f32);
        let (range, slope) = vectorised!(blend_and_measure(row, weights, &self.sum));
        *scaling = Scaling { unit, reach: scaling.reach.max(f64::from(range) * unit) };

        // Removing the trend changes the range by its rise at most, which usually settles the matter.
        let (limit, rise) = ((limit / unit) as f32, slope.abs() * row.len() as f32);
        range + rise > limit && (range - rise > limit || vectorised!(detrended_range(row, slope)) > limit)
    }
}

#[simd]
fn add_weighted<S: Simd>(_: S, sum: &mut [f32], row: &[f32], weight: f32) {
    for (sum, value) in sum.iter_mut().zip(row) {
        *sum += value * weight;
    }
}

/// Returns the blend's range and the slope of its trend. `other` may be empty, and then counts as zeros.
#[simd]
fn blend_and_measure<S: Simd>(simd: S, row: &mut [f32], weights: [f32; 2], other: &[f32]) -> (f32, f32) {
    let len = row.len() as f32;
    let first = row[0] * weights[0] + other.first().unwrap_or(&0.0) * weights[1];
    let (mut lowest, mut highest) = (f32x16::splat(simd, first), f32x16::splat(simd, first));
    let (mut moment, mut time) =
        (f32x16::splat(simd, 0.0), f32x16::from_fn(simd, |lane| lane as f32 - (len - 1.0) / 2.0));
    let ((blocks, rest), (other_blocks, other_rest)) =
        (row.as_chunks_mut::<MAX_LANES>(), other.as_chunks::<MAX_LANES>());
    for (index, block) in blocks.iter_mut().enumerate() {
        let other = other_blocks.get(index).unwrap_or(&[0.0; MAX_LANES]);
        let value =
            f32x16::load_array_ref(simd, block).mul_add(weights[0], f32x16::load_array_ref(simd, other) * weights[1]);
        value.store_array(block);
        (lowest, highest) = (lowest.min(value), highest.max(value));
        moment = value.mul_add(time, moment);
        time += MAX_LANES as f32;
    }
    let (mut lowest, mut highest, mut moment) = (lowest.reduce_min(), highest.reduce_max(), moment.reduce_sum());
    for ((value, other), time) in rest.iter_mut().zip(other_rest.iter().chain(&[0.0; MAX_LANES])).zip(time.to_array()) {
        *value = *value * weights[0] + other * weights[1];
        (lowest, highest) = (lowest.min(*value), highest.max(*value));
        moment += *value * time;
    }
    (highest - lowest, moment * 12.0 / (len * (len * len - 1.0)))
}

#[simd]
fn detrended_range<S: Simd>(simd: S, row: &[f32], slope: f32) -> f32 {
    let (mut lowest, mut highest) = (f32x16::splat(simd, row[0]), f32x16::splat(simd, row[0]));
    let lanes = f32x16::from_fn(simd, |lane| lane as f32);
    // The last block overlaps the one before, which extremes do not mind.
    for start in (0..row.len()).step_by(MAX_LANES).map(|start| start.min(row.len() - MAX_LANES)) {
        let value = (lanes + start as f32).mul_add(-slope, f32x16::from_slice(simd, &row[start..start + MAX_LANES]));
        (lowest, highest) = (lowest.min(value), highest.max(value));
    }
    highest.reduce_max() - lowest.reduce_min()
}
