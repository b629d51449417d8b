//! Reads whole channels of a recording, several in one pass, referenced and split at their gaps and missing samples.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::notch::Notch;
use super::quality::{flat_samples, holds_one_value, stands_for_zero};
use super::selection::{Referencing, Selection};
use super::series::{Extent, Series, SeriesBuilder};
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

/// What has been noticed in a channel as it was read.
#[derive(Clone, Copy)]
struct Survey {
    extent: Extent,
    has_flat_stretch: bool,
    /// The last value, and how many times in a row it came.
    last: (f64, usize),
}

/// Some consecutive values of one channel, in its own unit. A missing sample is a NaN.
struct Block<'a> {
    /// The channel's place among those that are read.
    position: usize,
    values: &'a mut [f64],
    extent: Extent,
    /// The number of samples before it, with the stretches back to back.
    offset: usize,
    start_s: f64,
    begins_a_stretch: bool,
}

/// What is subtracted from every channel, with the stretches back to back.
struct Reference {
    values: Vec<f64>,
    flaws: Flaws,
}

pub(crate) struct ChannelLoader<'a> {
    engine: &'a Engine,
    recording: &'a dyn Recording,
    stretches: &'a [Stretch],
    rate_hz: f64,
    reference: Computed<Option<Reference>>,
    notch: Option<Notch>,
}

impl<'a> ChannelLoader<'a> {
    /// Works out the reference. The chosen channels share one rate.
    pub fn new(
        engine: &'a Engine,
        recording: &'a dyn Recording,
        selection: &Selection,
        stretches: &'a [Stretch],
        notch_hz: Option<f64>,
    ) -> Result<Self> {
        let rate_hz = recording.header().channels[selection.chosen[0]].rate_hz;
        let notch = notch_hz.and_then(|mains_hz| Notch::new(mains_hz, rate_hz, f64::INFINITY));
        let loader = Self { engine, recording, stretches, rate_hz, reference: Ok(None), notch };
        let reference = match selection.reference {
            Referencing::Own => Ok(None),
            Referencing::Channel(channel) => loader.named_reference(channel)?,
            Referencing::Average => Ok(loader.average(&selection.chosen)?),
        };
        Ok(Self { reference, ..loader })
    }

    /// Reads channels in one pass. Each is finished only when the iterator comes to it, and so is in the cache then.
    pub fn load(&self, channels: &[usize]) -> Result<impl Iterator<Item = Result<Computed<(Series, Flaws)>>>> {
        let reference = self.reference.as_ref().ok().and_then(Option::as_ref);
        let mut builders = Vec::from_iter(channels.iter().map(|_| SeriesBuilder::with_room(self.len())));
        let surveys =
            self.scan(channels, |Block { position, values, mut extent, offset, start_s, begins_a_stretch }| {
                if let Some(reference) = reference {
                    vectorised!(add_scaled(values, &reference.values[offset..], -1.0));
                    extent = Extent::of(values);
                }
                if begins_a_stretch {
                    builders[position].end_run();
                }
                builders[position].push(values, extent, start_s, self.rate_hz);
            })?;
        let read = channels.iter().zip(surveys).zip(builders);
        Ok(read.map(|((&channel, survey), builder)| match self.check(channel, &survey) {
            Ok(()) => self.finish(builder, survey.flaws()),
            Err(reason) => Ok(Err(reason)),
        }))
    }

    fn finish(&self, builder: SeriesBuilder, mut flaws: Flaws) -> Result<Computed<(Series, Flaws)>> {
        let mut series = builder.finish(self.engine)?;
        match &self.reference {
            Err(reason) => return Ok(Err(*reason)),
            _ if series.runs.is_empty() => return Ok(Err(Reason::ReferenceUnusable)),
            Ok(None) => {}
            Ok(Some(reference)) => {
                flaws.has_missing_samples |= reference.flaws.has_missing_samples;
                flaws.has_flat_stretch |= reference.flaws.has_flat_stretch;
            }
        }
        if let Some(notch) = &self.notch {
            series = series.rewritten(self.engine, |run| notch.apply(run, || self.engine.check_cancelled()))?;
        }
        Ok(Ok((series, flaws)))
    }

    fn len(&self) -> usize {
        self.stretches.iter().map(Stretch::len).sum::<u64>() as usize
    }

    fn describe(&self, channel: usize) -> &Channel {
        &self.recording.header().channels[channel]
    }

    fn check(&self, channel: usize, survey: &Survey) -> Computed<()> {
        match survey.extent {
            _ if self.describe(channel).bad => Err(Reason::MarkedBad),
            Extent { lowest, highest, .. } if lowest > highest => Err(Reason::MissingSamples),
            Extent { lowest, highest, .. } if lowest == highest => Err(Reason::Flat),
            _ => Ok(()),
        }
    }

    fn named_reference(&self, channel: usize) -> Result<Computed<Option<Reference>>> {
        let mut values = Vec::with_capacity(self.len());
        let survey = self.scan(&[channel], |block| values.extend_from_slice(block.values))?[0];
        Ok(match self.check(channel, &survey) {
            Ok(()) => Ok(Some(Reference { values, flaws: survey.flaws() })),
            Err(Reason::Flat) if stands_for_zero(survey.extent.lowest, self.describe(channel)) => Ok(None),
            Err(_) => Err(Reason::ReferenceUnusable),
        })
    }

    /// The mean of the usable channels. A missing sample in it is a gap in every channel, so channels that have one stay
    /// out of it unless they are the majority.
    fn average(&self, channels: &[usize]) -> Result<Option<Reference>> {
        let mut usable = Vec::from_iter(channels.iter().copied().zip(self.scan(channels, |_| {})?));
        usable.retain(|(channel, survey)| self.check(*channel, survey).is_ok());
        let has_missing_samples =
            2 * usable.iter().filter(|(_, survey)| survey.extent.has_missing).count() > usable.len();
        usable.retain(|(_, survey)| has_missing_samples || !survey.extent.has_missing);
        if usable.is_empty() {
            return Ok(None);
        }
        let mut values = vec![0.0; self.len()];
        let share = 1.0 / usable.len() as f64;
        self.scan(&Vec::from_iter(usable.iter().map(|&(channel, _)| channel)), |block| {
            vectorised!(add_scaled(&mut values[block.offset..], block.values, share));
        })?;
        Ok(Some(Reference { values, flaws: Flaws { has_missing_samples, ..Flaws::default() } }))
    }

    /// Hands every block of the channels to `visit`, each channel's in order, and returns what was noticed in each.
    fn scan(&self, channels: &[usize], mut visit: impl FnMut(Block<'_>)) -> Result<Vec<Survey>> {
        let mut surveys = vec![Survey::BLANK; channels.len()];
        let mut values = vec![0.0; BLOCK];
        let flat = flat_samples(self.rate_hz);
        let mut offset = 0;
        for stretch in self.stretches {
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

    fn flaws(&self) -> Flaws {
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

#[simd]
fn add_scaled<S: Simd>(_: S, sums: &mut [f64], values: &[f64], weight: f64) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * weight;
    }
}
