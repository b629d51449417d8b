//! The checks on one channel's stored samples, and their narrowing to float32.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use crate::engine::unit_for;
use crate::recording::{Channel, Samples};
use crate::result::{Computed, Reason};
use crate::simd::{MAX_LANES, vectorised};

const FLAT_SECONDS: f64 = 0.5;
const CLIPPED_SHARE: f64 = 0.01;
/// Float32 can sum values of such a range, and keeps their small differences.
const COMFORTABLE_RANGE: Range<f64> = 1e-18..1e18;

/// How a narrowed row relates to its channel's unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    /// The channel's units in one of the row's. It carries the sign of the gain.
    pub unit: f64,
    /// The largest range of values that float32 has had to hold for this row, in the channel's units.
    pub reach: f64,
}

/// Checks a channel's samples and writes them to `row`, less their first value, which takes any offset with it.
pub(super) fn narrow(samples: Samples<'_>, channel: &Channel, row: &mut [f32]) -> Computed<Scaling> {
    if channel.bad {
        return Err(Reason::MarkedBad);
    }
    match samples {
        Samples::I16(values) => vectorised!(check_and_narrow(values, channel, row)),
        Samples::I32(values) => vectorised!(check_and_narrow(values, channel, row)),
        Samples::F32(values) => vectorised!(check_and_narrow(values, channel, row)),
        Samples::F64(values) => vectorised!(check_and_narrow(values, channel, row)),
    }
}

/// Whether a channel is stored as a constant zero, as the reference that a recording already has would be.
pub(super) fn is_zero(samples: Samples<'_>, channel: &Channel) -> bool {
    let mut values = Vec::new();
    samples.widen_into(&mut values);
    values.iter().all(|&value| value == values[0])
        && values.first().is_some_and(|value| stands_for_zero(value * channel.gain, channel))
}

/// Whether a stored value times the gain is the channel's zero, to within a step of its converter.
pub(super) fn stands_for_zero(scaled: f64, channel: &Channel) -> bool {
    !channel.bad && (scaled + channel.offset).abs() <= channel.digital_range.map_or(0.0, |_| channel.gain.abs())
}

trait Stored: Copy + PartialEq + Into<f64> {
    /// The difference, rounded once, so that every type that can hold the values gives the same row.
    #[inline(always)]
    fn above(self, origin: Self) -> f32 {
        (self.into() - origin.into()) as f32
    }
}

impl Stored for i16 {
    #[inline(always)]
    fn above(self, origin: Self) -> f32 {
        f32::from(self) - f32::from(origin)
    }
}

impl Stored for f32 {
    #[inline(always)]
    fn above(self, origin: Self) -> f32 {
        self - origin
    }
}

impl Stored for i32 {}
impl Stored for f64 {}

#[simd]
fn check_and_narrow<S: Simd, T: Stored>(
    simd: S,
    values: &[T],
    channel: &Channel,
    row: &mut [f32],
) -> Computed<Scaling> {
    let origin = *values.first().ok_or(Reason::MissingSamples)?;
    let (stored_unit, [lowest, highest]) = match narrow_unscaled(simd, values, row) {
        Some(ends) if COMFORTABLE_RANGE.contains(&(ends[1] - ends[0])) => (1.0, ends),
        _ => narrow_scaled(values, row)?,
    };
    let (range, reach) = (highest - lowest, (highest - lowest) * channel.gain.abs());
    if let Some([floor, ceiling]) = channel.digital_range
        && (origin.into() + lowest - floor).min(ceiling - origin.into() - highest) <= range * f64::from(f32::EPSILON)
    {
        let at_limits = values.iter().filter(|&&value| value.into() == floor || value.into() == ceiling).count();
        if at_limits >= clipped_samples(values.len()) {
            return Err(Reason::Clipped);
        }
    }
    if !reach.is_finite() {
        return Err(Reason::MissingSamples);
    }
    if reach < f64::MIN_POSITIVE || holds_one_value(values, flat_samples(channel.rate_hz)) {
        return Err(Reason::Flat);
    }
    Ok(Scaling { unit: stored_unit * channel.gain, reach })
}

/// Writes the values less the first, and returns the lowest and highest of those, if all are finite in float32.
#[inline(always)]
fn narrow_unscaled<S: Simd, T: Stored>(simd: S, values: &[T], row: &mut [f32]) -> Option<[f64; 2]> {
    let origin = values[0];
    let [mut lowest, mut highest, mut sum] = [f32x16::splat(simd, 0.0); 3];
    let ((blocks, rest), (row_blocks, row_rest)) = (values.as_chunks::<MAX_LANES>(), row.as_chunks_mut::<MAX_LANES>());
    let (mut last, mut narrowed_last) = ([[origin; MAX_LANES]], [[0.0; MAX_LANES]]);
    last[0][..rest.len()].copy_from_slice(rest);
    for (blocks, narrowed) in [(blocks, row_blocks), (&last, &mut narrowed_last)] {
        for (block, narrowed) in blocks.iter().zip(narrowed) {
            let value = f32x16::from_fn(simd, |lane| block[lane].above(origin));
            value.store_array(narrowed);
            (lowest, highest, sum) = (lowest.min(value), highest.max(value), sum + value);
        }
    }
    row_rest.copy_from_slice(&narrowed_last[0][..rest.len()]);
    sum.reduce_sum().is_finite().then(|| [lowest.reduce_min(), highest.reduce_max()].map(f64::from))
}

/// The slow way, for values that are missing, all alike or of an extreme size. Returns the unit that it wrote them in.
#[cold]
fn narrow_scaled<T: Stored>(values: &[T], row: &mut [f32]) -> Computed<(f64, [f64; 2])> {
    let rises = || values.iter().map(|&value| value.into() - values[0].into());
    if !rises().all(f64::is_finite) {
        return Err(Reason::MissingSamples);
    }
    let ends = [rises().fold(0.0, f64::min), rises().fold(0.0, f64::max)];
    let unit = unit_for(ends[1] - ends[0]);
    row.iter_mut().zip(rises()).for_each(|(narrow, rise)| *narrow = (rise / unit) as f32);
    Ok((unit, ends))
}

/// The number of samples at the converter's limits that make a row of `len` clipped.
pub(super) fn clipped_samples(len: usize) -> usize {
    (CLIPPED_SHARE * len as f64).ceil() as usize
}

/// The number of equal samples in a row that make a channel flat.
pub(super) fn flat_samples(rate_hz: f64) -> usize {
    ((FLAT_SECONDS * rate_hz).ceil() as usize).max(2)
}

/// Whether `count` consecutive values are equal. Such a run covers two neighbouring probes, so only probes are compared.
#[inline(always)]
pub(super) fn holds_one_value<T: Copy + PartialEq>(values: &[T], count: usize) -> bool {
    let spacing = count / 2;
    (spacing..values.len()).step_by(spacing).any(|probe| {
        let same = |value: &&T| **value == values[probe];
        values[probe - spacing] == values[probe]
            && values[..probe].iter().rev().take_while(same).count() + values[probe..].iter().take_while(same).count()
                >= count
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_run_is_found_wherever_it_lies_and_a_shorter_one_never() {
        for count in [2, 3, 64, 125] {
            for start in 0..=300 - count {
                let mut values: Vec<i32> = (0..300).collect();
                values[start..start + count - 1].fill(-1);
                assert!(!holds_one_value(&values, count));
                values[start + count - 1] = -1;
                assert!(holds_one_value(&values, count), "{count} from {start}");
            }
        }
    }
}
