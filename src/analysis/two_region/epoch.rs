//! Some epochs' way from stored samples, through one engine job, to their figures.

use std::sync::Arc;
use std::time::Instant;

use super::exponents::Regions;
use super::moments::across_channels;
use super::spectral::BandPowers;
use crate::analysis::context::{Context, Usage};
use crate::engine::Job;
use crate::prepare::LineNoise;
use crate::prepare::epochs::{EpochLoader, PreparedEpoch};
use crate::prepare::timeline::{Stretch, stage_during, stage_periods};
use crate::recording::{Header, Recording};
use crate::result::{Epoch, EpochFlag, Excluded};
use crate::simd::MAX_LANES;
use crate::{BackendKind, Engine, Result};

/// The mains changes slowly and measuring it costs as much as the analysis, so only some epochs are searched.
const LINE_NOISE_FIRST: usize = 4;
const LINE_NOISE_EVERY: usize = 32;
/// A job of this many samples stays in a core's cache from reading to fitting.
const CPU_JOB_SAMPLES: usize = 1 << 18;
const GPU_JOB_SAMPLES: usize = 1 << 20;

/// Everything that is the same for all epochs of a recording.
pub(super) struct EpochAnalyzer {
    pub loader: EpochLoader,
    chosen: Vec<usize>,
    regions: Regions,
    spectral: Option<BandPowers>,
    curves: bool,
    duration_s: f64,
}

pub(super) struct AnalyzedEpochs {
    pub epochs: Vec<Epoch>,
    pub line_noise: Vec<LineNoise>,
    pub usage: Usage,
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

    /// As many epochs as suit the back end, in a number whose rows leave the fewest SIMD lanes empty.
    pub fn epochs_per_job(&self, engine: &Engine) -> usize {
        let samples = if engine.backend() == BackendKind::Cpu { CPU_JOB_SAMPLES } else { GPU_JOB_SAMPLES };
        let rows = self.chosen.len();
        let most =
            (samples / (rows * self.loader.len())).clamp(1, MAX_LANES.max(samples / CPU_JOB_SAMPLES * MAX_LANES));
        let filled_per_mille = |epochs: &usize| 1000 * epochs * rows / (epochs * rows).next_multiple_of(MAX_LANES);
        (1..=most).max_by_key(filled_per_mille).unwrap_or(1)
    }

    /// `first_number` is the first epoch's place in the recording. Without it, no epoch is searched for the mains.
    pub fn analyze(
        &self,
        engine: &Engine,
        recording: &dyn Recording,
        stretches: &[Stretch],
        first_number: Option<usize>,
    ) -> Result<AnalyzedEpochs> {
        engine.check_cancelled()?;
        let started = Instant::now();
        let prepared = self.loader.load(recording, stretches)?;
        let numbered = first_number.into_iter().flat_map(|first| prepared.epochs.iter().zip(first..));
        let line_noise = numbered
            .filter(|&(_, number)| number < LINE_NOISE_FIRST || number % LINE_NOISE_EVERY == 0)
            .filter_map(|(epoch, _)| self.loader.line_noise(&prepared.samples, epoch))
            .collect();
        let spectral = self.spectral.as_ref().map(|powers| powers.measure(&prepared.samples, &prepared.epochs));
        let mut spectral = spectral.into_iter().flatten().map(Box::new);

        let series =
            prepared.epochs.iter().flat_map(|epoch| epoch.rows.iter().flatten().map(|(range, _)| range.clone()));
        let sums = engine.run(Job::from_parts(Arc::clone(&self.regions.plan), prepared.samples, series.collect()))?;
        let mut rows = sums.values.chunks(self.regions.plan.sizes().len());

        let (header, periods) = (recording.header(), stage_periods(recording.header()));
        let epochs = (stretches.iter().zip(&prepared.epochs))
            .map(|(&Stretch { start_s, .. }, prepared)| {
                let stage = stage_during(&periods, start_s, start_s + self.duration_s);
                Epoch { stage, spectral: spectral.next(), ..self.figures(header, start_s, prepared, &mut rows) }
            })
            .collect();
        Ok(AnalyzedEpochs { epochs, line_noise, usage: Usage { elapsed: started.elapsed(), ..Usage::of(&sums) } })
    }

    /// Takes one row of sums for each usable channel.
    fn figures(
        &self,
        header: &Header,
        start_s: f64,
        prepared: &PreparedEpoch,
        sums: &mut std::slice::Chunks<'_, f64>,
    ) -> Epoch {
        let (mut channels, mut excluded) = (Vec::with_capacity(self.chosen.len()), Vec::new());
        let mut logs = Vec::new();
        for (&index, row) in self.chosen.iter().zip(&prepared.rows) {
            let (name, index) = (&header.channels[index].name, index as u32);
            let fitted = row.clone().and_then(|(_, scaling)| {
                self.regions.channel(name, index, sums.next().unwrap_or_default(), scaling, self.curves, &mut logs)
            });
            match fitted {
                Ok(channel) => channels.push(channel),
                Err(reason) => excluded.push(Excluded { name: name.clone(), index, reason }),
            }
        }
        let (indices, moments) = across_channels(&channels);
        Epoch {
            start_s,
            stage: None,
            flags: Vec::from_iter(prepared.is_artefact.then_some(EpochFlag::Artefact)),
            windows: self.regions.plan.sizes().iter().filter(|_| self.curves).map(|&size| size as u32).collect(),
            channels,
            excluded,
            indices,
            moments,
            spectral: None,
        }
    }
}
