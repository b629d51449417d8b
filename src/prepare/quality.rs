//! The checks on one channel's stored samples, and their narrowing to float32.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use crate::engine::unit_for;
use crate::recording::{Channel, Samples};
use crate::result::{Computed, Reason};
use crate::simd::vectorised;

const FLAT_SECONDS: f64 = 0.5;
const CLIPPED_SHARE: f64 = 0.01;
/// Independent running extremes, enough for the compiler to fill two of the widest vectors.
const LANES: usize = 32;

/// How a narrowed row relates to its channel's unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    /// The channel's units in one of the row's. It carries the sign of the gain.
    pub unit: f64,
    /// The largest range of values that float32 has had to hold for this row, in the channel's units.
    pub reach: f64,
}

/// Checks a channel's samples and writes them to `row`, less their first value and scaled to about unit size.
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

/// Whether every sample is the same.
pub(super) fn is_constant(samples: Samples<'_>) -> bool {
    let mut values = Vec::new();
    samples.widen_into(&mut values);
    values.iter().all(|&value| value == values[0])
}

pub(super) trait Stored: Copy + PartialOrd + Into<f64> {
    /// `(self − origin) × scale`, rounded once, so that every type that can hold a value gives the same row.
    #[inline(always)]
    fn narrowed(self, origin: Self, scale: f64) -> f32 {
        (self.into() * scale - origin.into() * scale) as f32
    }

    fn is_missing(self) -> bool {
        false
    }
}

impl Stored for i16 {
    #[inline(always)]
    fn narrowed(self, origin: Self, scale: f64) -> f32 {
        (f32::from(self) - f32::from(origin)) * scale as f32
    }
}

impl Stored for i32 {}

impl Stored for f32 {
    #[inline(always)]
    fn narrowed(self, origin: Self, scale: f64) -> f32 {
        self * scale as f32 - origin * scale as f32
    }

    fn is_missing(self) -> bool {
        self.is_nan()
    }
}

impl Stored for f64 {
    fn is_missing(self) -> bool {
        self.is_nan()
    }
}

#[simd]
fn check_and_narrow<S: Simd, T: Stored>(_: S, values: &[T], channel: &Channel, row: &mut [f32]) -> Computed<Scaling> {
    let (lowest, highest) = extremes(values).ok_or(Reason::MissingSamples)?;
    let range = highest - lowest;
    if !(range * channel.gain).is_finite() {
        return Err(Reason::MissingSamples);
    }
    if let Some([floor, ceiling]) = channel.digital_range
        && (lowest <= floor || highest >= ceiling)
    {
        let at_limits = values.iter().filter(|&&value| value.into() == floor || value.into() == ceiling).count();
        if at_limits as f64 >= CLIPPED_SHARE * values.len() as f64 {
            return Err(Reason::Clipped);
        }
    }
    if range == 0.0 || channel.gain == 0.0 || holds_one_value(values, flat_samples(channel.rate_hz)) {
        return Err(Reason::Flat);
    }
    // The scale of a float32 channel must itself be a float32.
    let stored_unit = match size_of::<T>() {
        8 => unit_for(range),
        _ => unit_for(range.clamp(1e-37, 1e37)),
    };
    let (origin, scale) = (values[0], stored_unit.recip());
    for (narrow, value) in row.iter_mut().zip(values) {
        *narrow = value.narrowed(origin, scale);
    }
    Ok(Scaling { unit: stored_unit * channel.gain, reach: range * channel.gain.abs() })
}

/// The lowest and highest value, unless one is missing.
#[inline(always)]
pub(super) fn extremes<T: Stored>(values: &[T]) -> Option<(f64, f64)> {
    let first = *values.first()?;
    let (mut lowest, mut highest, mut missing) = ([first; LANES], [first; LANES], [0u32; LANES]);
    let (blocks, rest) = values.as_chunks::<LANES>();
    let mut last = [first; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for blocks in [blocks, &[last]] {
        for block in blocks {
            for lane in 0..LANES {
                lowest[lane] = if lowest[lane] < block[lane] { lowest[lane] } else { block[lane] };
                highest[lane] = if highest[lane] > block[lane] { highest[lane] } else { block[lane] };
                missing[lane] |= u32::from(block[lane].is_missing());
            }
        }
    }
    let lowest = lowest.into_iter().fold(first, |least, value| if value < least { value } else { least });
    let highest = highest.into_iter().fold(first, |most, value| if value > most { value } else { most });
    (missing == [0; LANES]).then(|| (lowest.into(), highest.into()))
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
