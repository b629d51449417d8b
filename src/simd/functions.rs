//! Sums, logarithms and powers of many values.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::{f32x16, f64x8, prelude::*};
use fearless_simd_macros::simd;

use super::dispatch::vectorised;
use super::lanes::MAX_LANES;

/// Right to about a millionth of the values' range, however many they are.
pub(crate) fn mean(values: &[f32]) -> f32 {
    vectorised!(mean_in_lanes(values))
}

#[simd]
pub(crate) fn mean_in_lanes<S: Simd>(simd: S, values: &[f32]) -> f32 {
    /// Float32 adds up this many, a few in each lane, before float64 takes over.
    const PART: usize = 4096;
    let mut total = 0.0;
    for part in values.chunks(PART) {
        let (blocks, rest) = part.as_chunks::<{ 2 * MAX_LANES }>();
        let [mut early, mut late] = [f32x16::splat(simd, 0.0); 2];
        for block in blocks {
            early += f32x16::from_slice(simd, &block[..MAX_LANES]);
            late += f32x16::from_slice(simd, &block[MAX_LANES..]);
        }
        total += f64::from((early + late).reduce_sum() + rest.iter().sum::<f32>());
    }
    (total / values.len() as f64) as f32
}

/// In float32, so for a few thousand values at most.
pub(crate) fn dot(one: &[f32], other: &[f32]) -> f32 {
    vectorised!(dot_in_lanes(one, other))
}

#[simd]
fn dot_in_lanes<S: Simd>(simd: S, one: &[f32], other: &[f32]) -> f32 {
    let ((ones, one_rest), (others, other_rest)) = (one.as_chunks(), other.as_chunks());
    let mut sum = f32x16::splat(simd, 0.0);
    for (one, other) in ones.iter().zip(others) {
        sum = f32x16::load_array_ref(simd, one).mul_add(f32x16::load_array_ref(simd, other), sum);
    }
    sum.reduce_sum() + one_rest.iter().zip(other_rest).map(|(one, other)| one * other).sum::<f32>()
}

const SHORT_MANTISSA_BITS: u32 = 23;
/// Adding this to a float32 rounds it to an integer, which then stands in the last bits of the sum.
const SHORT_CONVERTER: f32 = (3 << (SHORT_MANTISSA_BITS - 1)) as f32;

/// Of positive, normal values, by the method of [`logarithms`] and to about the precision of float32.
#[inline(always)]
pub(crate) fn log2<S: Simd>(simd: S, values: f32x16<S>) -> f32x16<S> {
    let bits = values.to_bits();
    let biased_exponent = (bits + (1f32.to_bits() - (FRAC_1_SQRT_2 as f32).to_bits())) >> SHORT_MANTISSA_BITS;
    let m = f32x16::from_bits(bits + 1f32.to_bits() - (biased_exponent << SHORT_MANTISSA_BITS));
    let exponent = f32x16::from_bits(biased_exponent | SHORT_CONVERTER.to_bits()) - (SHORT_CONVERTER + 127.0);
    let z = (m - 1.0) / (m + 1.0);
    let (square, mut series) = (z * z, f32x16::splat(simd, (2.0 / 7.0 / LN_2) as f32));
    for odd in [5.0, 3.0, 1.0] {
        series = series.mul_add(square, (2.0 / odd / LN_2) as f32);
    }
    z.mul_add(series, exponent)
}

/// For values up to 127, to about the precision of float32. It is never below 2^−125.
#[inline(always)]
pub(crate) fn exp2<S: Simd>(simd: S, values: f32x16<S>) -> f32x16<S> {
    let values = values.max(-125.0);
    let rounded = values + SHORT_CONVERTER;
    let rest = (values - (rounded - SHORT_CONVERTER)) * LN_2 as f32;
    let mut series = f32x16::splat(simd, 1.0 / 720.0);
    for factorial in [120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        series = series.mul_add(rest, 1.0 / factorial);
    }
    series * f32x16::from_bits((rounded.to_bits() + 127) << SHORT_MANTISSA_BITS)
}

/// Replaces each positive, normal value x by `scale` × ln x + `shift`. The logarithm is within 1e-13.
pub(crate) fn logarithms(values: &mut Vec<f64>, scale: f64, shift: f64) {
    let len = values.len();
    values.resize(len.next_multiple_of(8), 1.0);
    vectorised!(block_logarithms(values.as_chunks_mut().0, scale, shift));
    values.truncate(len);
}

#[simd]
fn block_logarithms<S: Simd>(simd: S, blocks: &mut [[f64; 8]], scale: f64, shift: f64) {
    const MANTISSA_BITS: u32 = 52;
    // Writing an integer into the mantissa of 2^52 converts it, which AVX2 has no instruction for.
    const CONVERTER: f64 = (1u64 << MANTISSA_BITS) as f64;
    for block in blocks {
        // x = 2^exponent × m, with m within a factor √2 of 1; then ln m = 2 artanh((m − 1)/(m + 1)).
        let bits = f64x8::load_array_ref(simd, block).to_bits();
        let biased_exponent = (bits + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> MANTISSA_BITS;
        let m = f64x8::from_bits(bits + 1f64.to_bits() - (biased_exponent << MANTISSA_BITS));
        let exponent = f64x8::from_bits(biased_exponent | CONVERTER.to_bits()) - (CONVERTER + 1023.0);
        let z = (m - 1.0) / (m + 1.0);
        let (square, mut series) = (z * z, f64x8::splat(simd, 2.0 / 15.0));
        for odd in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series.mul_add(square, 2.0 / odd);
        }
        exponent.mul_add(LN_2, z * series).mul_add(scale, shift).store_array(block);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn logarithms_match_the_standard_library() {
        let values: Vec<f64> = (-3000..3001).map(|step| 1.0123f64.powi(step)).collect();
        let mut found = values.clone();
        super::logarithms(&mut found, 0.5, 1.0);
        assert_eq!(found.len(), values.len());
        assert!(values.iter().zip(found).all(|(value, found)| (found - (0.5 * value.ln() + 1.0)).abs() < 5e-14));
    }
}
