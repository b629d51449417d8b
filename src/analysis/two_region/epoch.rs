//! Some epochs' way from stored samples, through their preparation on the host and one engine job, to their figures.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::exponents::{Curve, Regions};
use super::moments::across_channels;
use super::spectral::BandPowers;
use crate::analysis::context::{Context, Usage};
use crate::engine::Job;
use crate::prepare::epochs::EpochLoader;
use crate::prepare::line_noise::LineNoise;
use crate::prepare::timeline::{Stretch, stage_during, stage_periods};
use crate::recording::{Header, Recording, Stage};
use crate::result::{Computed, Epoch, EpochFlag, Excluded};
use crate::{Engine, Result};

/// The mains changes slowly and measuring it costs as much as the analysis, so only some epochs are searched.
const LINE_NOISE_FIRST: usize = 4;
const LINE_NOISE_EVERY: usize = 32;

/// Consecutive epochs of a recording.
#[derive(Clone, Copy)]
pub(super) struct Epochs<'a> {
    pub stretches: &'a [Stretch],
    /// The first one's place in the recording. Without it, none is searched for the mains.
    pub first_number: Option<usize>,
}

impl Epochs<'_> {
    pub fn part(self, places: Range<usize>) -> Self {
        Self { first_number: self.first_number.map(|first| first + places.start), stretches: &self.stretches[places] }
    }

    pub fn in_jobs(self, per_job: usize) -> Vec<Self> {
        let count = self.stretches.len();
        (0..count).step_by(per_job).map(|first| self.part(first..count.min(first + per_job))).collect()
    }

    /// Their places among these.
    pub fn searched_for_the_mains(self) -> impl Iterator<Item = usize> {
        let is_searched = |number: usize| number < LINE_NOISE_FIRST || number.is_multiple_of(LINE_NOISE_EVERY);
        (0..self.stretches.len()).filter(move |place| self.first_number.is_some_and(|first| is_searched(first + place)))
    }
}

#[derive(Default)]
pub(super) struct AnalyzedEpochs {
    pub epochs: Vec<Epoch>,
    pub line_noise: Vec<LineNoise>,
    pub usage: Usage,
}

impl AnalyzedEpochs {
    pub fn append(&mut self, later: Self) {
        self.epochs.extend(later.epochs);
        self.line_noise.extend(later.line_noise);
        self.usage.add(later.usage);
    }
}

/// Everything that is the same for all epochs of a recording.
pub(super) struct EpochAnalyzer {
    pub loader: EpochLoader,
    pub chosen: Vec<usize>,
    pub regions: Regions,
    pub curves: bool,
    pub spectral: Option<BandPowers>,
    duration_s: f64,
}

impl EpochAnalyzer {
    pub fn new(header: &Header, context: &Context, source_len: u64) -> Result<Self> {
        let (settings, source, chosen) = (&context.settings, &context.source, &context.selection.chosen);
        let rates_hz = [source.rate_hz, source.analysis_rate_hz];
        let loader = EpochLoader::new(header, &context.selection, source_len as usize, rates_hz, settings.notch_hz)?;
        Ok(Self {
            regions: Regions::new(settings, loader.len(), source.analysis_rate_hz)?,
            spectral: settings.spectral.then(|| BandPowers::new(header, chosen, source.analysis_rate_hz)),
            loader,
            chosen: chosen.clone(),
            curves: settings.curves,
            duration_s: source_len as f64 / source.rate_hz,
        })
    }

    pub fn analyze(&self, engine: &Engine, recording: &dyn Recording, epochs: Epochs<'_>) -> Result<AnalyzedEpochs> {
        engine.check_cancelled()?;
        let started = Instant::now();
        let prepared = self.loader.load(recording, epochs.stretches)?;
        let searched = epochs.searched_for_the_mains().map(|place| &prepared.epochs[place]);
        let line_noise = searched.filter_map(|epoch| self.loader.line_noise(&prepared.samples, epoch)).collect();
        let spectral = self.spectral.as_ref().map(|powers| powers.measure(&prepared.samples, &prepared.epochs));
        let mut spectral = spectral.into_iter().flatten().map(Box::new);

        let series =
            prepared.epochs.iter().flat_map(|epoch| epoch.rows.iter().flatten().map(|(range, _)| range.clone()));
        let answer = engine.run(Job::from_parts(Arc::clone(&self.regions.plan), prepared.samples, series.collect()))?;
        // There is one row of sums for each usable channel.
        let mut sums = answer.values.chunks(self.regions.plan.sizes().len());

        let framing = self.framing(recording.header());
        let mut logs = Vec::new();
        let epochs = (epochs.stretches.iter().zip(&prepared.epochs))
            .map(|(stretch, prepared)| {
                let curves = prepared.rows.iter().map(|row| {
                    let (_, scaling) = row.clone()?;
                    self.regions.curve_of_sums(sums.next().unwrap_or_default(), scaling, self.curves, &mut logs)
                });
                Epoch { spectral: spectral.next(), ..framing.epoch(stretch, prepared.is_artefact, curves) }
            })
            .collect();
        Ok(AnalyzedEpochs { epochs, line_noise, usage: Usage { elapsed: started.elapsed(), ..Usage::of(&answer) } })
    }

    pub fn framing<'a>(&'a self, header: &'a Header) -> Framing<'a> {
        Framing { analyzer: self, header, periods: stage_periods(header) }
    }
}

/// Makes an epoch's result of its channels' curves, wherever those were fitted.
pub(super) struct Framing<'a> {
    analyzer: &'a EpochAnalyzer,
    header: &'a Header,
    periods: Vec<(Stage, f64, f64)>,
}

impl Framing<'_> {
    /// `curves` has one for each chosen channel.
    pub fn epoch(&self, stretch: &Stretch, is_artefact: bool, curves: impl Iterator<Item = Computed<Curve>>) -> Epoch {
        let EpochAnalyzer { chosen, regions, duration_s, .. } = self.analyzer;
        let (mut channels, mut excluded) = (Vec::with_capacity(chosen.len()), Vec::new());
        for (&index, curve) in chosen.iter().zip(curves) {
            let (name, index) = (self.header.channels[index].name.clone(), index as u32);
            match curve {
                Ok(curve) => channels.push(regions.channel(name, index, curve)),
                Err(reason) => excluded.push(Excluded { name, index, reason }),
            }
        }
        let (indices, moments) = across_channels(&channels);
        Epoch {
            start_s: stretch.start_s,
            stage: stage_during(&self.periods, stretch.start_s, stretch.start_s + duration_s),
            flags: Vec::from_iter(is_artefact.then_some(EpochFlag::Artefact)),
            windows: regions.plan.sizes().iter().filter(|_| self.analyzer.curves).map(|&size| size as u32).collect(),
            channels,
            excluded,
            indices,
            moments,
            spectral: None,
        }
    }
}
