//! One whole channel, or a series derived from one, in the form that the engine takes without a copy.

use std::ops::Range;

use fearless_simd::{f32x16, f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::engine::{RESOLUTION, unit_for};
use crate::simd::{self, AlignedBuffer, MAX_LANES, vectorised};
use crate::{Engine, Result};

/// The power spectrum of anything larger could overflow, so such a value counts as missing.
const LARGEST_VALUE: f64 = 1e100;
/// Samples worked on between two looks at whether the caller has gone.
const PIECE: usize = 1 << 16;
/// A series that outgrows its unit by this factor gets a new one, long before float32 would overflow.
const HEADROOM: f64 = 1e18;

/// Finite values in float32. Each run has a mean of zero, and the largest is of about unit size.
pub(crate) struct Series {
    pub samples: AlignedBuffer,
    pub runs: Vec<SeriesRun>,
    /// What a sample of 1 stands for.
    pub unit: f64,
    /// The smallest F(k) that is more than rounding error, in this series or in those that it was derived from.
    pub resolution: f64,
}

/// A part of a series without a gap or a missing sample.
#[derive(Clone)]
pub(crate) struct SeriesRun {
    /// On the recording's clock.
    pub start_s: f64,
    pub range: Range<usize>,
    /// What has been subtracted from it, in the units that its samples stand for.
    pub offset: f64,
}

impl Series {
    pub fn runs(&self) -> impl Iterator<Item = &[f32]> + Clone {
        self.runs.iter().map(|run| &self.samples[run.range.clone()])
    }

    pub fn copied(&self, engine: &Engine) -> Result<Self> {
        let mut samples = AlignedBuffer::with_room(self.samples.len());
        for piece in self.samples.chunks(PIECE) {
            engine.check_cancelled()?;
            samples.grow(piece.len()).copy_from_slice(piece);
        }
        Ok(Self { samples, runs: self.runs.clone(), ..*self })
    }

    /// Lets `change` rewrite each run, in the same unit.
    pub fn rewritten(mut self, engine: &Engine, mut change: impl FnMut(&mut [f32]) -> Result<()>) -> Result<Self> {
        for run in &self.runs {
            change(&mut self.samples[run.range.clone()])?;
        }
        self.normalised(engine)
    }

    /// A new series in the same unit. `len_of` turns a run's length into the new run's, and `fill` writes a piece of the
    /// new run, given the old run and where the piece starts.
    pub fn derived(
        &self,
        engine: &Engine,
        len_of: impl Fn(usize) -> usize,
        fill: impl Fn(&[f32], usize, &mut [f32]),
    ) -> Result<Self> {
        let mut samples = AlignedBuffer::with_room(self.runs().map(|run| len_of(run.len())).sum());
        let mut runs = Vec::with_capacity(self.runs.len());
        for (run, source) in self.runs.iter().zip(self.runs()) {
            let range = samples.len()..samples.len() + len_of(source.len());
            for first in (0..range.len()).step_by(PIECE) {
                engine.check_cancelled()?;
                fill(source, first, samples.grow(PIECE.min(range.len() - first)));
            }
            runs.extend((!range.is_empty()).then_some(SeriesRun { start_s: run.start_s, range, offset: 0.0 }));
        }
        Self { samples, runs, unit: self.unit, resolution: self.resolution }.normalised(engine)
    }

    /// Centres each run, and scales all of them by one power of two, which rounds nothing.
    fn normalised(mut self, engine: &Engine) -> Result<Self> {
        let mut means = Vec::with_capacity(self.runs.len());
        let mut reach = 0f32;
        for run in self.runs() {
            let mut sum = 0.0;
            for piece in run.chunks(PIECE) {
                engine.check_cancelled()?;
                sum += f64::from(simd::mean(piece)) * piece.len() as f64;
                reach = reach.max(vectorised!(farthest_from(piece, run[0])));
            }
            means.push((sum / run.len() as f64) as f32);
        }
        let scale = if reach.is_normal() { unit_for(reach.into()) } else { 1.0 };
        for (run, mean) in self.runs.iter_mut().zip(means) {
            run.offset += f64::from(mean) * self.unit;
            for piece in self.samples[run.range.clone()].chunks_mut(PIECE) {
                engine.check_cancelled()?;
                vectorised!(shift_and_scale(piece, mean, scale.recip() as f32));
            }
        }
        self.unit *= scale;
        self.resolution = self.resolution.max(RESOLUTION * self.unit);
        Ok(self)
    }
}

#[simd]
fn farthest_from<S: Simd>(simd: S, values: &[f32], origin: f32) -> f32 {
    let (blocks, rest) = values.as_chunks::<MAX_LANES>();
    let mut farthest = f32x16::splat(simd, 0.0);
    for block in blocks {
        farthest = farthest.max((f32x16::load_array_ref(simd, block) - origin).abs());
    }
    rest.iter().fold(farthest.reduce_max(), |farthest, value| farthest.max((value - origin).abs()))
}

#[simd]
fn shift_and_scale<S: Simd>(_: S, values: &mut [f32], mean: f32, scale: f32) {
    for value in values {
        *value = (*value - mean) * scale;
    }
}

/// Narrows float64 values to a [`Series`] as they are read, so that no float64 copy of a channel is ever held.
///
/// Each run is narrowed less its first value, which takes any offset with it.
pub(crate) struct SeriesBuilder {
    samples: AlignedBuffer,
    runs: Vec<SeriesRun>,
    /// Zero until two values of a run have differed.
    unit: f64,
    /// Whether the next value would go on with the last run.
    is_in_run: bool,
}

impl SeriesBuilder {
    pub fn with_room(samples: usize) -> Self {
        Self { samples: AlignedBuffer::with_room(samples), runs: Vec::new(), unit: 0.0, is_in_run: false }
    }

    /// Adds values, of which the first lies at `start_s`. A NaN is missing, and ends a run. `extent` is theirs.
    pub fn push(&mut self, values: &[f64], extent: Extent, start_s: f64, rate_hz: f64) {
        if !extent.has_missing {
            return self.extend_run(values, extent, start_s);
        }
        let mut first = 0;
        for part in values.split(|value| value.is_nan()) {
            self.is_in_run &= first == 0;
            self.extend_run(part, Extent::of(part), start_s + first as f64 / rate_hz);
            first += part.len() + 1;
        }
    }

    pub fn end_run(&mut self) {
        self.is_in_run = false;
    }

    fn extend_run(&mut self, values: &[f64], extent: Extent, start_s: f64) {
        let Some(&first) = values.first() else { return };
        if !std::mem::replace(&mut self.is_in_run, true) {
            self.runs.push(SeriesRun { start_s, range: self.samples.len()..self.samples.len(), offset: first });
        }
        let Some(run) = self.runs.last_mut() else { return };
        let reach = (extent.highest - run.offset).max(run.offset - extent.lowest);
        if reach > HEADROOM * self.unit && reach.is_normal() {
            let unit = unit_for(reach);
            self.samples.iter_mut().for_each(|sample| *sample = (f64::from(*sample) * self.unit / unit) as f32);
            self.unit = unit;
        }
        let per_unit = if self.unit > 0.0 { self.unit.recip() } else { 0.0 };
        vectorised!(narrow(values, run.offset, per_unit, self.samples.grow(values.len())));
        run.range.end += values.len();
    }

    pub fn finish(self, engine: &Engine) -> Result<Series> {
        Series { samples: self.samples, runs: self.runs, unit: self.unit, resolution: 0.0 }.normalised(engine)
    }
}

#[simd]
pub(super) fn narrow<S: Simd>(_: S, values: &[f64], origin: f64, per_unit: f64, narrowed: &mut [f32]) {
    for (narrow, value) in narrowed.iter_mut().zip(values) {
        *narrow = ((value - origin) * per_unit) as f32;
    }
}

/// The lowest and highest of some values, apart from NaNs. If there are no others, the two are in the wrong order.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub lowest: f64,
    pub highest: f64,
    pub has_missing: bool,
}

impl Extent {
    pub const NONE: Self = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, has_missing: false };

    pub fn of(values: &[f64]) -> Self {
        let quick = vectorised!(extent_unless_missing(values));
        quick.unwrap_or_else(|| {
            let one = |&value: &f64| Self { lowest: value, highest: value, has_missing: value.is_nan() };
            values.iter().map(one).fold(Self::NONE, Self::joined)
        })
    }

    /// The same, after making a NaN of each value that is beyond [`LARGEST_VALUE`].
    pub fn of_usable(values: &mut [f64]) -> Self {
        let extent = Self::of(values);
        if extent.highest.max(-extent.lowest) <= LARGEST_VALUE {
            return extent;
        }
        values.iter_mut().filter(|value| value.abs() > LARGEST_VALUE).for_each(|value| *value = f64::NAN);
        Self::of(values)
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            has_missing: self.has_missing || other.has_missing,
        }
    }
}

#[simd]
fn extent_unless_missing<S: Simd>(simd: S, values: &[f64]) -> Option<Extent> {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut lowest = f64x8::splat(simd, f64::INFINITY);
    let mut highest = f64x8::splat(simd, f64::NEG_INFINITY);
    let mut sum = f64x8::splat(simd, 0.0);
    for block in blocks {
        let value = f64x8::load_array_ref(simd, block);
        (lowest, highest, sum) = (lowest.min(value), highest.max(value), sum + value);
    }
    let rest = || rest.iter().copied();
    (sum.reduce_sum() + rest().sum::<f64>()).is_finite().then(|| Extent {
        lowest: rest().fold(lowest.reduce_min(), f64::min),
        highest: rest().fold(highest.reduce_max(), f64::max),
        has_missing: false,
    })
}
