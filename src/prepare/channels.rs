//! Reads whole channels of a recording, several in one pass, referenced and split at their gaps and missing samples.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::notch::Notch;
use super::scan::{Block, Flaws, Scanner, Survey};
use super::selection::{Referencing, Selection};
use super::series::{Extent, Series, SeriesBuilder};
use super::timeline::Stretch;
use crate::recording::Recording;
use crate::result::{Computed, Reason};
use crate::simd::vectorised;
use crate::{Engine, Result};

/// What is subtracted from every channel, with the stretches back to back.
struct Reference {
    values: Vec<f64>,
    flaws: Flaws,
}

pub(crate) struct ChannelLoader<'a> {
    scanner: Scanner<'a>,
    stretches: &'a [Stretch],
    reference: Computed<Option<Reference>>,
    notch: Option<Notch>,
}

impl<'a> ChannelLoader<'a> {
    /// Works out the reference.
    pub fn new(
        engine: &'a Engine,
        recording: &'a dyn Recording,
        selection: &Selection,
        stretches: &'a [Stretch],
        notch_hz: Option<f64>,
    ) -> Result<Self> {
        let scanner = Scanner::new(engine, recording, selection);
        let notch = notch_hz.and_then(|mains_hz| Notch::new(mains_hz, scanner.rate_hz, f64::INFINITY));
        let loader = Self { scanner, stretches, reference: Ok(None), notch };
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
        let surveys = self.scanner.scan(
            self.stretches,
            channels,
            |Block { position, values, mut extent, offset, start_s, begins_a_stretch }| {
                if let Some(reference) = reference {
                    vectorised!(add_scaled(values, &reference.values[offset..], -1.0));
                    extent = Extent::of(values);
                }
                if begins_a_stretch {
                    builders[position].end_run();
                }
                builders[position].push(values, extent, start_s, self.scanner.rate_hz);
            },
        )?;
        let read = channels.iter().zip(surveys).zip(builders);
        Ok(read.map(|((&channel, survey), builder)| match self.scanner.check(channel, &survey) {
            Ok(()) => self.finish(builder, survey.flaws()),
            Err(reason) => Ok(Err(reason)),
        }))
    }

    fn finish(&self, builder: SeriesBuilder, mut flaws: Flaws) -> Result<Computed<(Series, Flaws)>> {
        let mut series = builder.finish(self.scanner.engine)?;
        match &self.reference {
            Err(reason) => return Ok(Err(*reason)),
            _ if series.runs.is_empty() => return Ok(Err(Reason::ReferenceUnusable)),
            Ok(reference) => reference.iter().for_each(|reference| flaws.add(reference.flaws)),
        }
        if let Some(notch) = &self.notch {
            series = series
                .rewritten(self.scanner.engine, |run| notch.apply(run, || self.scanner.engine.check_cancelled()))?;
        }
        Ok(Ok((series, flaws)))
    }

    fn len(&self) -> usize {
        self.stretches.iter().map(Stretch::len).sum::<u64>() as usize
    }

    fn named_reference(&self, channel: usize) -> Result<Computed<Option<Reference>>> {
        let mut values = Vec::with_capacity(self.len());
        let survey = self.scanner.scan(self.stretches, &[channel], |block| values.extend_from_slice(block.values))?[0];
        Ok(self
            .scanner
            .is_subtracted(channel, &survey)
            .map(|is_subtracted| is_subtracted.then(|| Reference { values, flaws: survey.flaws() })))
    }

    /// The mean of the usable channels.
    fn average(&self, channels: &[usize]) -> Result<Option<Reference>> {
        let mut usable =
            Vec::from_iter(channels.iter().copied().zip(self.scanner.scan(self.stretches, channels, |_| {})?));
        usable.retain(|(channel, survey)| self.scanner.check(*channel, survey).is_ok());
        let mut is_in = Survey::in_the_average(&Vec::from_iter(usable.iter().map(|&(_, survey)| survey))).into_iter();
        usable.retain(|_| is_in.next() == Some(true));
        let has_missing_samples = usable.iter().any(|(_, survey)| survey.extent.has_missing);
        if usable.is_empty() {
            return Ok(None);
        }
        let mut values = vec![0.0; self.len()];
        let share = 1.0 / usable.len() as f64;
        self.scanner.scan(self.stretches, &Vec::from_iter(usable.iter().map(|&(channel, _)| channel)), |block| {
            vectorised!(add_scaled(&mut values[block.offset..], block.values, share));
        })?;
        Ok(Some(Reference { values, flaws: Flaws { has_missing_samples, ..Flaws::default() } }))
    }
}

#[simd]
fn add_scaled<S: Simd>(_: S, sums: &mut [f64], values: &[f64], weight: f64) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * weight;
    }
}
