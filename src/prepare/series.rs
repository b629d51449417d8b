//! Reads one channel of a whole recording at a time, referenced and split at its gaps and missing samples.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use super::notch::Notch;
use super::quality::{flat_samples, holds_one_value, stands_for_zero};
use super::selection::{Referencing, Selection};
use super::timeline::Stretch;
use crate::Result;
use crate::recording::{Recording, Samples};
use crate::result::{Computed, Reason};
use crate::simd::vectorised;

/// Samples read at a time, which bounds a reader's own buffers.
const BLOCK: usize = 1 << 16;
/// The power spectrum of anything larger could overflow, so such a value counts as missing.
const LARGEST_VALUE: f64 = 1e100;

/// A channel's values in its own unit, less a constant.
pub(crate) struct Series {
    /// The stretches back to back. A missing sample is a NaN.
    pub values: Vec<f64>,
    /// The parts of `values` without a gap or a missing sample, each with its start on the recording's clock.
    pub runs: Vec<(f64, Range<usize>)>,
    pub has_missing_samples: bool,
    pub has_flat_stretch: bool,
}

impl Series {
    pub fn runs(&self) -> impl Iterator<Item = &[f64]> + Clone {
        self.runs.iter().map(|(_, range)| &self.values[range.clone()])
    }
}

pub(crate) struct SeriesLoader<'a> {
    recording: &'a dyn Recording,
    stretches: &'a [Stretch],
    /// What is subtracted, if anything is.
    reference: Computed<Option<Vec<f64>>>,
    reference_has_flat_stretch: bool,
    notch: Option<Notch>,
}

impl<'a> SeriesLoader<'a> {
    /// Works out the reference. The chosen channels share one rate.
    pub fn new(
        recording: &'a dyn Recording,
        selection: &Selection,
        stretches: &'a [Stretch],
        notch_hz: Option<f64>,
    ) -> Result<Self> {
        let rate_hz = recording.header().channels[selection.chosen[0]].rate_hz;
        let mut loader = Self {
            recording,
            stretches,
            reference: Ok(None),
            reference_has_flat_stretch: false,
            notch: notch_hz.and_then(|mains_hz| Notch::new(mains_hz, rate_hz, f64::INFINITY)),
        };
        loader.reference = match selection.reference {
            Referencing::Own => Ok(None),
            Referencing::Channel(channel) => loader.named_reference(channel)?,
            Referencing::Average => Ok(loader.average(&selection.chosen)?),
        };
        Ok(loader)
    }

    pub fn load(&self, channel: usize) -> Result<Computed<Series>> {
        let (mut values, rate_hz) = (self.read(channel)?, self.recording.header().channels[channel].rate_hz);
        let mut has_missing_samples = match self.check(channel, &values) {
            Ok(has_missing_samples) => has_missing_samples,
            Err(reason) => return Ok(Err(reason)),
        };
        let has_flat_stretch = self.reference_has_flat_stretch || holds_one_value(&values, flat_samples(rate_hz));
        if let Err(reason) = self.reference {
            return Ok(Err(reason));
        }
        if let Ok(Some(reference)) = &self.reference {
            values.iter_mut().zip(reference).for_each(|(value, reference)| *value -= reference);
            has_missing_samples = values.iter().any(|value| !value.is_finite());
        }

        let (mut runs, mut start) = (Vec::new(), 0);
        for stretch in self.stretches {
            let end = start + stretch.len() as usize;
            let mut add =
                |range: Range<usize>| runs.push((stretch.start_s + (range.start - start) as f64 / rate_hz, range));
            if has_missing_samples {
                finite_ranges(&values[..end], start).for_each(add);
            } else {
                add(start..end);
            }
            start = end;
        }
        if let Some(notch) = &self.notch {
            runs.iter().for_each(|(_, range)| notch.apply(&mut values[range.clone()]));
        }
        let is_empty = runs.is_empty();
        Ok(if is_empty {
            Err(Reason::ReferenceUnusable)
        } else {
            Ok(Series { values, runs, has_missing_samples, has_flat_stretch })
        })
    }

    /// Whether a usable channel has missing samples.
    fn check(&self, channel: usize, values: &[f64]) -> Computed<bool> {
        if self.recording.header().channels[channel].bad {
            return Err(Reason::MarkedBad);
        }
        let (range, has_missing_samples) = match vectorised!(finite_range(values)) {
            Some(range) => (range, false),
            None => {
                let present: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
                (vectorised!(finite_range(&present)).ok_or(Reason::MissingSamples)?, true)
            }
        };
        if range == 0.0 { Err(Reason::Flat) } else { Ok(has_missing_samples) }
    }

    fn named_reference(&mut self, channel: usize) -> Result<Computed<Option<Vec<f64>>>> {
        let (values, description) = (self.read(channel)?, &self.recording.header().channels[channel]);
        Ok(match self.check(channel, &values) {
            Ok(_) => {
                self.reference_has_flat_stretch = holds_one_value(&values, flat_samples(description.rate_hz));
                Ok(Some(values))
            }
            Err(Reason::Flat) if stands_for_zero(values[0], description) => Ok(None),
            Err(_) => Err(Reason::ReferenceUnusable),
        })
    }

    /// The mean of the usable channels. A missing sample in it is a gap in every channel, so channels that have one stay
    /// out of it unless they are the majority.
    fn average(&self, channels: &[usize]) -> Result<Option<Vec<f64>>> {
        let [mut complete, mut incomplete] = [(Vec::new(), 0.0), (Vec::new(), 0.0)];
        let add = |(sum, count): &mut (Vec<f64>, f64), (values, weight): (Vec<f64>, f64)| {
            sum.resize(values.len(), 0.0);
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            *count += weight;
        };
        for &channel in channels {
            let values = self.read(channel)?;
            if let Ok(has_missing_samples) = self.check(channel, &values) {
                add(if has_missing_samples { &mut incomplete } else { &mut complete }, (values, 1.0));
            }
        }
        if incomplete.1 > complete.1 {
            add(&mut complete, incomplete);
        }
        let (mut sum, count) = complete;
        sum.iter_mut().for_each(|sum| *sum /= count);
        Ok((count > 0.0).then_some(sum))
    }

    fn read(&self, channel: usize) -> Result<Vec<f64>> {
        let description = &self.recording.header().channels[channel];
        let mut values = Vec::with_capacity(self.stretches.iter().map(Stretch::len).sum::<u64>() as usize);
        for stretch in self.stretches {
            let (known_len, end) = (values.len(), stretch.samples.end.min(description.samples));
            for first in (stretch.samples.start..end).step_by(BLOCK) {
                let mut append =
                    |_, samples: Samples<'_>| vectorised!(append_scaled(&mut values, samples, description.gain));
                self.recording.read(&[channel], first..end.min(first + BLOCK as u64), &mut append)?;
            }
            // A channel that ends early is missing from there on.
            values.resize(known_len + stretch.len() as usize, f64::NAN);
        }
        Ok(values)
    }
}

#[simd]
fn append_scaled<S: Simd>(_: S, values: &mut Vec<f64>, samples: Samples<'_>, gain: f64) {
    let scaled = |value: f64| if (value * gain).abs() <= LARGEST_VALUE { value * gain } else { f64::NAN };
    match samples {
        Samples::I16(stored) => values.extend(stored.iter().map(|&value| scaled(value.into()))),
        Samples::I32(stored) => values.extend(stored.iter().map(|&value| scaled(value.into()))),
        Samples::F32(stored) => values.extend(stored.iter().map(|&value| scaled(value.into()))),
        Samples::F64(stored) => values.extend(stored.iter().map(|&value| scaled(value))),
    }
}

/// The highest value less the lowest, if all are finite.
#[simd]
fn finite_range<S: Simd>(simd: S, values: &[f64]) -> Option<f64> {
    let first = *values.first()?;
    let (blocks, rest) = values.as_chunks::<8>();
    let mut last = [first; 8];
    last[..rest.len()].copy_from_slice(rest);
    let [mut lowest, mut highest, mut nothing] = [first, first, 0.0].map(|start| f64x8::splat(simd, start));
    for blocks in [blocks, &[last]] {
        for block in blocks {
            let value = f64x8::load_array_ref(simd, block);
            // Zero times a value is zero, unless the value is not finite.
            (lowest, highest, nothing) = (lowest.min(value), highest.max(value), nothing + value * 0.0);
        }
    }
    Some(highest.reduce_max() - lowest.reduce_min() + nothing.reduce_sum()).filter(|range| range.is_finite())
}

/// The ranges of finite values from `start` on.
fn finite_ranges(values: &[f64], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    values[start..].split(|value| !value.is_finite()).filter_map(move |part| {
        let range = start..start + part.len();
        start = range.end + 1;
        (!range.is_empty()).then_some(range)
    })
}
