//! Reads one channel of a whole recording at a time, referenced and split at its gaps and missing samples.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use super::notch::Notch;
use super::quality::{flat_samples, holds_one_value, stands_for_zero};
use super::selection::{Referencing, Selection};
use super::timeline::Stretch;
use crate::Result;
use crate::recording::{Channel, Recording, Samples};
use crate::result::{Computed, Reason};
use crate::simd::vectorised;

/// Samples read at a time, which bounds a reader's own buffers and stays in the cache.
const BLOCK: usize = 1 << 15;
/// The power spectrum of anything larger could overflow, so such a value counts as missing.
pub(crate) const LARGEST_VALUE: f64 = 1e100;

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

/// A channel as it was read, with what was noticed while each block was in the cache.
struct Reading {
    values: Vec<f64>,
    /// The lowest and highest value that is not missing; in the wrong order if there is none.
    ends: [f64; 2],
    has_missing_samples: bool,
    has_flat_stretch: bool,
}

pub(crate) struct SeriesLoader<'a> {
    recording: &'a dyn Recording,
    stretches: &'a [Stretch],
    /// What is subtracted, if anything is.
    reference: Computed<Option<Reading>>,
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
        let notch = notch_hz.and_then(|mains_hz| Notch::new(mains_hz, rate_hz, f64::INFINITY));
        let loader = Self { recording, stretches, reference: Ok(None), notch };
        let reference = match selection.reference {
            Referencing::Own => Ok(None),
            Referencing::Channel(channel) => loader.named_reference(channel)?,
            Referencing::Average => Ok(loader.average(&selection.chosen)?),
        };
        Ok(Self { reference, ..loader })
    }

    pub fn load(&self, channel: usize) -> Result<Computed<Series>> {
        let reading = self.read(channel)?;
        Ok(self
            .check(channel, &reading)
            .and_then(|()| self.prepare(reading, self.recording.header().channels[channel].rate_hz)))
    }

    fn prepare(&self, reading: Reading, rate_hz: f64) -> Computed<Series> {
        let Reading { mut values, mut has_missing_samples, mut has_flat_stretch, .. } = reading;
        if let Some(reference) = self.reference.as_ref().map_err(|&reason| reason)? {
            values.iter_mut().zip(&reference.values).for_each(|(value, reference)| *value -= reference);
            has_missing_samples |= reference.has_missing_samples;
            has_flat_stretch |= reference.has_flat_stretch;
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
        if runs.is_empty() {
            return Err(Reason::ReferenceUnusable);
        }
        if let Some(notch) = &self.notch {
            runs.iter().for_each(|(_, range)| notch.apply(&mut values[range.clone()]));
        }
        Ok(Series { values, runs, has_missing_samples, has_flat_stretch })
    }

    fn check(&self, channel: usize, reading: &Reading) -> Computed<()> {
        match reading.ends {
            _ if self.recording.header().channels[channel].bad => Err(Reason::MarkedBad),
            [lowest, highest] if lowest > highest => Err(Reason::MissingSamples),
            [lowest, highest] if lowest == highest => Err(Reason::Flat),
            _ => Ok(()),
        }
    }

    fn named_reference(&self, channel: usize) -> Result<Computed<Option<Reading>>> {
        let reading = self.read(channel)?;
        Ok(match self.check(channel, &reading) {
            Ok(()) => Ok(Some(reading)),
            Err(Reason::Flat) if stands_for_zero(reading.ends[0], &self.recording.header().channels[channel]) => {
                Ok(None)
            }
            Err(_) => Err(Reason::ReferenceUnusable),
        })
    }

    /// The mean of the usable channels. A missing sample in it is a gap in every channel, so channels that have one stay
    /// out of it unless they are the majority.
    fn average(&self, channels: &[usize]) -> Result<Option<Reading>> {
        let [mut complete, mut incomplete] = [(Vec::new(), 0.0), (Vec::new(), 0.0)];
        let add = |(sum, count): &mut (Vec<f64>, f64), (values, weight): (Vec<f64>, f64)| {
            sum.resize(values.len(), 0.0);
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            *count += weight;
        };
        for &channel in channels {
            let reading = self.read(channel)?;
            if self.check(channel, &reading).is_ok() {
                add(if reading.has_missing_samples { &mut incomplete } else { &mut complete }, (reading.values, 1.0));
            }
        }
        let has_missing_samples = incomplete.1 > complete.1;
        if has_missing_samples {
            add(&mut complete, incomplete);
        }
        let (mut values, count) = complete;
        values.iter_mut().for_each(|sum| *sum /= count);
        Ok((count > 0.0).then_some(Reading { values, has_missing_samples, ..Reading::empty(0) }))
    }

    fn read(&self, channel: usize) -> Result<Reading> {
        let description = &self.recording.header().channels[channel];
        let mut reading = Reading::empty(self.stretches.iter().map(Stretch::len).sum::<u64>() as usize);
        for stretch in self.stretches {
            let (full_len, end) =
                (reading.values.len() + stretch.len() as usize, stretch.samples.end.min(description.samples));
            for first in (stretch.samples.start..end).step_by(BLOCK) {
                let block = first..end.min(first + BLOCK as u64);
                self.recording.read(&[channel], block, &mut |_, samples| reading.append(samples, description))?;
            }
            // A channel that ends early is missing from there on.
            reading.has_missing_samples |= reading.values.len() < full_len;
            reading.values.resize(full_len, f64::NAN);
        }
        Ok(reading)
    }
}

impl Reading {
    fn empty(capacity: usize) -> Self {
        let ends = [f64::INFINITY, f64::NEG_INFINITY];
        Self { values: Vec::with_capacity(capacity), ends, has_missing_samples: false, has_flat_stretch: false }
    }

    fn append(&mut self, samples: Samples<'_>, channel: &Channel) {
        let (start, flat) = (self.values.len(), flat_samples(channel.rate_hz));
        vectorised!(append_scaled(&mut self.values, samples, channel.gain));
        self.has_missing_samples |= vectorised!(widen_ends(&mut self.ends, &self.values[start..]));
        self.has_flat_stretch =
            self.has_flat_stretch || holds_one_value(&self.values[start.saturating_sub(flat)..], flat);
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

/// Stretches `ends` over the values that are not missing, and returns whether any is.
#[simd]
fn widen_ends<S: Simd>(simd: S, ends: &mut [f64; 2], values: &[f64]) -> bool {
    let (blocks, rest) = values.as_chunks::<8>();
    let [mut lowest, mut highest, mut sum] = [ends[0], ends[1], 0.0].map(|start| f64x8::splat(simd, start));
    for block in blocks {
        let value = f64x8::load_array_ref(simd, block);
        (lowest, highest, sum) = (lowest.min_precise(value), highest.max_precise(value), sum + value);
    }
    let rest = || rest.iter().copied();
    *ends = [rest().fold(lowest.reduce_min(), f64::min), rest().fold(highest.reduce_max(), f64::max)];
    (sum.reduce_sum() + rest().sum::<f64>()).is_nan()
}

/// The ranges of finite values from `start` on.
fn finite_ranges(values: &[f64], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    values[start..].split(|value| !value.is_finite()).filter_map(move |part| {
        let range = start..start + part.len();
        start = range.end + 1;
        (!range.is_empty()).then_some(range)
    })
}
