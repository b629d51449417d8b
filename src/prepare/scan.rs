//! Reads whole channels block by block, in their own units, and judges them by what it notices on the way.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::quality::{flat_samples, holds_one_value, stands_for_zero};
use super::selection::Selection;
use super::series::Extent;
use super::timeline::Stretch;
use crate::recording::{Channel, Recording, Samples};
use crate::result::{Computed, Reason};
use crate::simd::vectorised;
use crate::{Engine, Result};

/// Samples of each channel read at a time. In float64 they fill half of a first-level cache.
const BLOCK: usize = 1 << 11;

/// What a channel's samples have that a reader of its figures should know of.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flaws {
    pub has_missing_samples: bool,
    pub has_flat_stretch: bool,
}

impl Flaws {
    pub(super) fn add(&mut self, other: Self) {
        self.has_missing_samples |= other.has_missing_samples;
        self.has_flat_stretch |= other.has_flat_stretch;
    }
}

/// What has been noticed in a channel as it was read.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    pub extent: Extent,
    has_flat_stretch: bool,
    /// The last value, and how many times in a row it came.
    last: (f64, usize),
}

/// Some consecutive values of one channel, in its own unit. A missing sample is a NaN.
pub(super) struct Block<'a> {
    /// The channel's place among those that are read.
    pub position: usize,
    pub values: &'a mut [f64],
    pub extent: Extent,
    /// The number of samples before it, with the stretches back to back.
    pub offset: usize,
    pub start_s: f64,
    pub begins_a_stretch: bool,
}

pub(super) struct Scanner<'a> {
    pub engine: &'a Engine,
    recording: &'a dyn Recording,
    pub rate_hz: f64,
}

impl<'a> Scanner<'a> {
    /// The chosen channels share one rate.
    pub fn new(engine: &'a Engine, recording: &'a dyn Recording, selection: &Selection) -> Self {
        Self { engine, recording, rate_hz: recording.header().channels[selection.chosen[0]].rate_hz }
    }

    fn describe(&self, channel: usize) -> &Channel {
        &self.recording.header().channels[channel]
    }

    pub fn check(&self, channel: usize, survey: &Survey) -> Computed<()> {
        match survey.extent {
            _ if self.describe(channel).bad => Err(Reason::MarkedBad),
            Extent { lowest, highest, .. } if lowest > highest => Err(Reason::MissingSamples),
            Extent { lowest, highest, .. } if lowest == highest => Err(Reason::Flat),
            _ => Ok(()),
        }
    }

    /// For a named reference. One that is stored as zero has been subtracted already.
    pub fn is_subtracted(&self, channel: usize, survey: &Survey) -> Computed<bool> {
        match self.check(channel, survey) {
            Ok(()) => Ok(true),
            Err(Reason::Flat) if stands_for_zero(survey.extent.lowest, self.describe(channel)) => Ok(false),
            Err(_) => Err(Reason::ReferenceUnusable),
        }
    }

    /// Hands every block of the channels to `visit`, each channel's in order, and returns what was noticed in each.
    pub fn scan(
        &self,
        stretches: &[Stretch],
        channels: &[usize],
        mut visit: impl FnMut(Block<'_>),
    ) -> Result<Vec<Survey>> {
        let mut surveys = vec![Survey::BLANK; channels.len()];
        let mut values = vec![0.0; BLOCK];
        let flat = flat_samples(self.rate_hz);
        let mut offset = 0;
        for stretch in stretches {
            for first in stretch.samples.clone().step_by(BLOCK) {
                self.engine.check_cancelled()?;
                let end = stretch.samples.end.min(first + BLOCK as u64);
                let values = &mut values[..(end - first) as usize];
                let start_s = stretch.start_s + (first - stretch.samples.start) as f64 / self.rate_hz;
                let mut take = |position: usize, stored: Samples<'_>| {
                    vectorised!(widen(stored, self.describe(channels[position]).gain, values));
                    let extent = Extent::of_usable(values);
                    surveys[position].add(values, extent, flat);
                    let begins_a_stretch = first == stretch.samples.start;
                    visit(Block { position, values, extent, offset, start_s, begins_a_stretch });
                };
                // One read takes channels that all have the samples. One that ends early is missing from there on.
                let end_of = |channel: usize| self.describe(channel).samples.clamp(first, end);
                let mut done = 0;
                for alike in channels.chunk_by(|&one, &other| end_of(one) == end_of(other)) {
                    match first..end_of(alike[0]) {
                        range if range.is_empty() => {
                            (0..alike.len()).for_each(|nth| take(done + nth, Samples::F64(&[])))
                        }
                        range => self.recording.read(alike, range, &mut |nth, stored| take(done + nth, stored))?,
                    }
                    done += alike.len();
                }
                offset += (end - first) as usize;
            }
        }
        Ok(surveys)
    }
}

impl Survey {
    const BLANK: Self = Self { extent: Extent::NONE, has_flat_stretch: false, last: (f64::NAN, 0) };

    /// `flat` equal values in a row make a flat stretch.
    fn add(&mut self, values: &[f64], extent: Extent, flat: usize) {
        self.extent = self.extent.joined(extent);
        if self.has_flat_stretch {
            return;
        }
        let (earlier, repeats) = self.last;
        let last = values[values.len() - 1];
        let leading = values.iter().take_while(|&&value| value == earlier).count();
        let trailing = values.iter().rev().take_while(|&&value| value == last).count();
        self.has_flat_stretch = repeats + leading >= flat || holds_one_value(values, flat);
        self.last = (last, trailing + if leading == values.len() { repeats } else { 0 });
    }

    /// For each usable channel, whether it is part of the average reference. A missing sample in that is missing in every
    /// channel, so channels that have one stay out unless they are the majority.
    pub fn in_the_average(usable: &[Self]) -> Vec<bool> {
        let most_lack_some = 2 * usable.iter().filter(|survey| survey.extent.has_missing).count() > usable.len();
        usable.iter().map(|survey| most_lack_some || !survey.extent.has_missing).collect()
    }

    pub fn flaws(&self) -> Flaws {
        Flaws { has_missing_samples: self.extent.has_missing, has_flat_stretch: self.has_flat_stretch }
    }
}

/// Fills `values` with the stored ones times the gain, and then with NaNs if there are too few.
#[simd]
fn widen<S: Simd>(_: S, stored: Samples<'_>, gain: f64, values: &mut [f64]) {
    #[inline(always)]
    fn scale<T: Copy + Into<f64>>(stored: &[T], gain: f64, values: &mut [f64]) {
        for (value, &stored) in values.iter_mut().zip(stored) {
            *value = stored.into() * gain;
        }
    }
    match stored {
        Samples::I16(stored) => scale(stored, gain, values),
        Samples::I32(stored) => scale(stored, gain, values),
        Samples::F32(stored) => scale(stored, gain, values),
        Samples::F64(stored) => scale(stored, gain, values),
    }
    let filled = stored.len().min(values.len());
    values[filled..].fill(f64::NAN);
}
