//! Some epochs' way from stored samples to their figures, with all the work on the samples done by a device.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::epoch::{AnalyzedEpochs, EpochAnalyzer, Epochs};
use crate::analysis::context::Usage;
use crate::engine::stored::{Recipe, StoredFigures};
use crate::engine::{Errand, RowWriter};
use crate::prepare::line_noise::{self, LineNoise, Scouted};
use crate::prepare::on_device::{DeviceLoader, JudgedEpoch};
use crate::recording::Recording;
use crate::{BackendKind, Engine, Result};

pub(super) struct DeviceAnalyzer<'a> {
    analyzer: &'a EpochAnalyzer,
    engine: &'a Engine,
    recording: &'a dyn Recording,
    loader: DeviceLoader<'a>,
    pub recipe: Arc<Recipe>,
    pub most_epochs: usize,
}

pub(super) struct SentEpochs<'a> {
    epochs: Epochs<'a>,
    has_zero_reference: Vec<bool>,
    errand: Errand<StoredFigures>,
    took: Duration,
}

impl<'a> DeviceAnalyzer<'a> {
    /// `None` without a device, and for the options and recordings that stay on the host.
    pub fn new(
        analyzer: &'a EpochAnalyzer,
        engine: &'a Engine,
        recording: &'a dyn Recording,
        epochs: Epochs<'_>,
    ) -> Option<Self> {
        // Spectra need the prepared samples.
        if engine.backend() == BackendKind::Cpu || analyzer.spectral.is_some() {
            return None;
        }
        let loader = DeviceLoader::new(&analyzer.loader, recording, epochs.stretches.first()?)?;
        let recipe = Arc::new(analyzer.regions.recipe(loader.preparation(), analyzer.curves));
        let most_epochs = engine.most_stored_epochs(&recipe);
        (most_epochs > 0).then_some(Self { analyzer, engine, recording, loader, recipe, most_epochs })
    }

    /// `None` if the epochs are left to the host.
    pub fn send<'e>(&self, epochs: Epochs<'e>, other_jobs: f64) -> Result<Option<SentEpochs<'e>>> {
        let Some(reservation) = self.engine.reserve(&self.recipe, epochs.stretches.len(), other_jobs)? else {
            return Ok(None);
        };
        let started = Instant::now();
        let channels = self.analyzer.loader.channels().len();
        let scouts = self.scouts();
        let excerpts = epochs
            .searched_for_the_mains()
            .flat_map(|epoch| scouts.iter().map(move |(row, samples)| (epoch * channels + row, samples.clone())));
        let mut has_zero_reference = Vec::new();
        let write = |write: RowWriter<'_>| {
            has_zero_reference = self.loader.write(self.recording, epochs.stretches, write)?;
            Ok(())
        };
        let errand = reservation.send(write, excerpts.collect())?;
        Ok(errand.map(|errand| SentEpochs { epochs, has_zero_reference, errand, took: started.elapsed() }))
    }

    /// Waits for the device. `on_host` does the epochs that it failed on or would not judge.
    pub fn receive(
        &self,
        SentEpochs { epochs, has_zero_reference, errand, took }: SentEpochs<'_>,
        on_host: impl Fn(Epochs<'_>) -> Result<Vec<AnalyzedEpochs>>,
    ) -> Result<Vec<AnalyzedEpochs>> {
        let Some(answer) = errand.wait()? else { return on_host(epochs) };
        let started = Instant::now();
        let StoredFigures { rows, squares, excerpts, .. } = &answer.values;
        let channels = self.analyzer.loader.channels().len();
        let sizes = if self.analyzer.curves { self.analyzer.regions.plan.sizes().len() } else { 0 };
        let scouted_len: usize = self.scouts().iter().map(|(_, samples)| samples.len()).sum();
        let mut scouted = epochs.searched_for_the_mains().zip(excerpts.chunks(scouted_len.max(1))).peekable();
        let framing = self.analyzer.framing(self.recording.header());

        let mut done = AnalyzedEpochs::default();
        for (nth, rows) in rows.chunks(channels).enumerate() {
            let excerpts = scouted.next_if(|&(epoch, _)| epoch == nth).map(|(_, excerpts)| excerpts);
            let Some(judged) = self.loader.judge(rows, has_zero_reference[nth]) else {
                on_host(epochs.part(nth..nth + 1))?.into_iter().for_each(|redone| done.append(redone));
                continue;
            };
            if let Some(excerpts) = excerpts {
                done.line_noise.extend(self.line_noise(epochs.part(nth..nth + 1), &judged, excerpts)?);
            }
            let curves = judged.rows.iter().zip(rows).zip(nth * channels..).map(|((scaling, row), number)| {
                self.analyzer.regions.curve_of_device(row, &squares[number * sizes..][..sizes], (*scaling)?)
            });
            done.epochs.push(framing.epoch(&epochs.stretches[nth], judged.is_artefact, curves));
        }
        done.usage
            .add(Usage { elapsed: took + answer.queued + answer.computed + started.elapsed(), ..Usage::of(&answer) });
        Ok(vec![done])
    }

    /// The rows that are likely to be usable.
    fn sound_rows(&self) -> impl Iterator<Item = usize> {
        let channels = &self.recording.header().channels;
        (0..self.analyzer.chosen.len()).filter(|&row| !channels[self.analyzer.chosen[row]].bad)
    }

    /// The parts of an epoch that decide whether it is searched for the mains, if those rows are usable.
    fn scouts(&self) -> Vec<(usize, Range<usize>)> {
        let loader = &self.analyzer.loader;
        line_noise::scouts(&Vec::from_iter(self.sound_rows()), loader.len(), loader.rate_hz())
    }

    /// The same as the host would find. If the scouts cannot settle it, the host prepares the epoch.
    fn line_noise(&self, epoch: Epochs<'_>, judged: &JudgedEpoch, excerpts: &[f32]) -> Result<Option<LineNoise>> {
        let loader = &self.analyzer.loader;
        if self.sound_rows().all(|row| judged.rows[row].is_ok()) {
            let scouts = excerpts.chunks(line_noise::scout_len(loader.len(), loader.rate_hz()));
            if let Scouted::Quiet(noise) = line_noise::of_scouts(scouts, loader.rate_hz()) {
                return Ok(noise);
            }
        }
        let prepared = loader.load(self.recording, epoch.stretches)?;
        Ok(loader.line_noise(&prepared.samples, &prepared.epochs[0]))
    }
}
