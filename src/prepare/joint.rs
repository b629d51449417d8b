//! All channels side by side, any part of them at a time, so that memory does not grow with the recording.
//!
//! A first pass finds each channel's flaws, size and missing samples. The rules are those of whole channels.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use rayon::prelude::*;

use super::notch::Notch;
use super::scan::{Flaws, Scanner, Survey};
use super::selection::{Referencing, Selection};
use super::series::narrow;
use super::timeline::Stretch;
use crate::engine::unit_for;
use crate::recording::Recording;
use crate::result::{Computed, Reason};
use crate::simd::{AlignedBuffer, vectorised};
use crate::{Engine, Result};

/// What the first pass finds in one channel.
struct Surveyed {
    channel: usize,
    survey: Survey,
    stretches: Vec<InStretch>,
}

#[derive(Clone, Default)]
struct InStretch {
    /// What is subtracted before narrowing: the mean of the first block that has a value.
    origin: Option<f64>,
    missing: Vec<Range<usize>>,
}

/// A channel that is read.
struct Source {
    found: Surveyed,
    /// What 1 stands for in its row.
    unit: f64,
    is_in_reference: bool,
}

pub(crate) struct JointChannels<'a> {
    scanner: Scanner<'a>,
    stretches: &'a [Stretch],
    /// For each chosen channel.
    outcomes: Vec<Computed<(usize, Flaws)>>,
    /// The usable ones, and then a named reference.
    sources: Vec<Source>,
    rows: usize,
    /// For each stretch and row, with what the reference lacks.
    missing: Vec<Vec<Vec<Range<usize>>>>,
    notch: Option<Notch>,
}

impl<'a> JointChannels<'a> {
    pub fn new(
        engine: &'a Engine,
        recording: &'a dyn Recording,
        selection: &Selection,
        stretches: &'a [Stretch],
        notch_hz: Option<f64>,
    ) -> Result<Self> {
        let scanner = Scanner::new(engine, recording, selection);
        let groups = selection.chosen.par_chunks(selection.chosen.len().div_ceil(rayon::current_num_threads()));
        let surveyed = groups.map(|group| survey(&scanner, stretches, group)).collect::<Result<Vec<_>>>()?;
        let (named, reference) = match selection.reference {
            Referencing::Channel(channel) => {
                let found = survey(&scanner, stretches, &[channel])?.remove(0);
                let is_subtracted = scanner.is_subtracted(channel, &found.survey);
                ((is_subtracted == Ok(true)).then_some(found), is_subtracted.map(drop))
            }
            Referencing::Own | Referencing::Average => (None, Ok(())),
        };

        let mut sources = Vec::new();
        let mut outcomes = Vec::new();
        for found in surveyed.into_iter().flatten() {
            let outcome = scanner
                .check(found.channel, &found.survey)
                .and(reference)
                .map(|()| (found.channel, found.survey.flaws()));
            sources.extend(outcome.is_ok().then_some(found).map(|found| Source::new(found, false)));
            outcomes.push(outcome);
        }
        let rows = sources.len();
        if selection.reference == Referencing::Average {
            let averaged = Survey::in_the_average(&Vec::from_iter(sources.iter().map(|source| source.found.survey)));
            sources.iter_mut().zip(averaged).for_each(|(source, is_in)| source.is_in_reference = is_in);
        }
        let shared_flaws = Flaws {
            has_flat_stretch: named.as_ref().is_some_and(|named| named.survey.flaws().has_flat_stretch),
            has_missing_samples: false,
        };
        sources.extend(named.map(|found| Source::new(found, true)));

        let members = || sources.iter().filter(|source| source.is_in_reference);
        let missing_in = |nth: usize| {
            let shared = joined(members().flat_map(|member| member.found.stretches[nth].missing.clone()).collect());
            sources[..rows]
                .iter()
                .map(|source| joined([&shared[..], &source.found.stretches[nth].missing].concat()))
                .collect()
        };
        let missing = (0..stretches.len()).map(missing_in).collect();
        let has_missing_samples = members().any(|member| member.found.survey.flaws().has_missing_samples);
        outcomes.iter_mut().flatten().for_each(|(_, flaws)| flaws.add(Flaws { has_missing_samples, ..shared_flaws }));
        let reference_unit = members().map(|member| member.unit).fold(0.0, f64::max);
        sources.iter_mut().for_each(|source| source.unit = source.unit.max(reference_unit));
        let notch = notch_hz.and_then(|mains_hz| Notch::new(mains_hz, scanner.rate_hz, f64::INFINITY));
        Ok(Self { scanner, stretches, outcomes, sources, rows, missing, notch })
    }

    /// The usable channels.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// For each chosen channel, its index and flaws, or why it has no row.
    pub fn outcomes(&self) -> impl Iterator<Item = Result<(usize, Flaws), Reason>> {
        self.outcomes.iter().copied()
    }

    /// For each row, the samples of a stretch that it or the reference lacks.
    pub fn missing(&self, stretch: usize) -> &[Vec<Range<usize>>] {
        &self.missing[stretch]
    }

    /// Some samples of a stretch, row by row: referenced, about centred, and zero where they are missing.
    pub fn read(&self, stretch: usize, samples: Range<usize>) -> Result<AlignedBuffer> {
        let Some(notch) = &self.notch else { return self.referenced(stretch, samples, |_| Ok(())) };
        // The notch needs a second of samples around those that it cleans.
        let margin = self.scanner.rate_hz as usize;
        let wider =
            samples.start.saturating_sub(margin)..(samples.end + margin).min(self.stretches[stretch].len() as usize);
        let clean =
            |row: &mut [f32]| row.split_mut(|value| value.is_nan()).try_for_each(|run| notch.apply(run, || Ok(())));
        let mut rows = self.referenced(stretch, wider.clone(), clean)?;
        for row in 0..self.rows {
            let first = row * wider.len() + samples.start - wider.start;
            rows.copy_within(first..first + samples.len(), row * samples.len());
        }
        rows.set_len(self.rows * samples.len());
        Ok(rows)
    }

    /// `clean` sees each row while its missing samples are still NaNs.
    fn referenced(
        &self,
        stretch: usize,
        samples: Range<usize>,
        clean: impl Fn(&mut [f32]) -> Result<()>,
    ) -> Result<AlignedBuffer> {
        let len = samples.len();
        let part = self.stretches[stretch].part(samples.start as u64..samples.end as u64, self.scanner.rate_hz);
        let channels = Vec::from_iter(self.sources.iter().map(|source| source.found.channel));
        let mut rows = AlignedBuffer::recycled(channels.len() * len);
        self.scanner.scan(&[part], &channels, |block| {
            let source = &self.sources[block.position];
            let origin = source.found.stretches[stretch].origin.unwrap_or(0.0);
            vectorised!(narrow(
                block.values,
                origin,
                source.unit.recip(),
                &mut rows[block.position * len + block.offset..]
            ));
        })?;

        // The reference's members share its unit.
        let members = Vec::from_iter(rows.chunks(len).zip(&self.sources).filter(|(_, source)| source.is_in_reference));
        let (unit, share) = (members.first().map_or(0.0, |(_, member)| member.unit), (members.len() as f32).recip());
        let mut reference = vec![0.0; len];
        members.into_iter().for_each(|(row, _)| vectorised!(add_scaled(&mut reference, row, share)));
        rows.set_len(self.rows * len);
        for (row, source) in rows.chunks_mut(len).zip(&self.sources) {
            vectorised!(add_scaled(row, &reference, -(unit / source.unit) as f32));
            clean(row)?;
            vectorised!(zero_missing(row));
        }
        Ok(rows)
    }
}

impl Source {
    fn new(found: Surveyed, is_in_reference: bool) -> Self {
        Self { unit: unit_for(found.survey.extent.highest - found.survey.extent.lowest), found, is_in_reference }
    }
}

fn survey(scanner: &Scanner<'_>, stretches: &[Stretch], channels: &[usize]) -> Result<Vec<Surveyed>> {
    let mut found = vec![Vec::<InStretch>::new(); channels.len()];
    let mut stretch_offset = 0;
    let surveys = scanner.scan(stretches, channels, |block| {
        if block.begins_a_stretch {
            found[block.position].push(InStretch::default());
            stretch_offset = block.offset;
        }
        found[block.position]
            .last_mut()
            .into_iter()
            .for_each(|own| own.add(block.values, block.offset - stretch_offset, block.extent.has_missing));
    })?;
    let each = channels.iter().zip(surveys).zip(found);
    Ok(each.map(|((&channel, survey), stretches)| Surveyed { channel, survey, stretches }).collect())
}

impl InStretch {
    fn add(&mut self, values: &[f64], first: usize, has_missing: bool) {
        if self.origin.is_none() {
            let present = || values.iter().filter(|value| !value.is_nan());
            self.origin = Some(present().sum::<f64>() / present().count() as f64).filter(|mean| mean.is_finite());
        }
        if has_missing {
            (first..)
                .zip(values)
                .filter(|(_, value)| value.is_nan())
                .for_each(|(at, _)| extend(&mut self.missing, at..at + 1));
        }
    }
}

/// The same samples, in ranges that are in order and do not touch.
fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_unstable_by_key(|range| range.start);
    let mut joined = Vec::new();
    ranges.into_iter().for_each(|range| extend(&mut joined, range));
    joined
}

fn extend(ranges: &mut Vec<Range<usize>>, next: Range<usize>) {
    match ranges.last_mut() {
        Some(last) if last.end >= next.start => last.end = last.end.max(next.end),
        _ => ranges.push(next),
    }
}

#[simd]
fn add_scaled<S: Simd>(_: S, sums: &mut [f32], values: &[f32], weight: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * weight;
    }
}

#[simd]
fn zero_missing<S: Simd>(_: S, values: &mut [f32]) {
    for value in values {
        *value = if value.is_nan() { 0.0 } else { *value };
    }
}
