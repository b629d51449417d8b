//! Going through a whole recording's channels, a few at a time.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use crate::analysis::context::{Context, Usage};
use crate::prepare::series::{Series, SeriesLoader};
use crate::prepare::timeline::{self, Stretch};
use crate::recording::Recording;
use crate::result::{Computed, Excluded};
use crate::text::listed;
use crate::{Engine, ErrorCode, Result};

/// Channels are analysed side by side while they hold no more samples than this in all, and one by one beyond it.
pub(crate) const SAMPLES_AT_ONCE: usize = 1 << 24;

/// A whole-recording analysis in progress.
pub(crate) struct WholeAnalysis<'a> {
    pub context: Context,
    engine: &'a Engine,
    pub recording: &'a dyn Recording,
    stretches: Vec<Stretch>,
}

/// One channel, as a preset gets it.
pub(crate) struct ChannelTask<'a> {
    pub name: &'a str,
    pub index: u32,
    pub series: Series,
    pub engine: &'a Engine,
    pub usage: &'a mut Usage,
}

impl<'a> WholeAnalysis<'a> {
    pub fn new(engine: &'a Engine, recording: &'a dyn Recording, mut context: Context) -> Self {
        let stretches = timeline::stretches(recording.header(), context.main_channel, &context.settings);
        context.source.duration_s = stretches.iter().map(Stretch::len).sum::<u64>() as f64 / context.source.rate_hz;
        Self { context, engine, recording, stretches }
    }

    /// The length of each gap-free stretch, at the source's rate.
    pub fn lengths(&self) -> impl Iterator<Item = usize> + Clone {
        self.stretches.iter().map(|stretch| stretch.len() as usize)
    }

    /// The refusal of a recording that is shorter than `needed_s`.
    pub fn too_short(&self, needed_s: f64) -> crate::Error {
        let (source, preset) = (&self.context.source, self.context.settings.preset);
        let longest = self.lengths().max().unwrap_or(0);
        let found = format!("{:.2} s ({longest} samples)", longest as f64 / source.rate_hz);
        let needed = format!("{needed_s:.2} s ({} samples)", (needed_s * source.rate_hz).ceil());
        let subject = if self.stretches.len() > 1 { "the longest stretch between gaps" } else { "the signal" };
        ErrorCode::TooShort.because(format!("{subject} is {found}; {preset} needs {needed} with these settings"))
    }

    /// Runs `analyze` on each usable channel, and lists the others.
    pub fn each_channel<T: Send>(
        &mut self,
        analyze: impl Fn(ChannelTask<'_>) -> Result<T> + Sync,
    ) -> Result<(Vec<T>, Vec<Excluded>)> {
        let (context, channels) = (&self.context, &self.recording.header().channels);
        let loader = SeriesLoader::new(self.recording, &context.selection, &self.stretches, context.settings.notch_hz)?;
        let usage = Mutex::new(Usage::default());
        let one = |&index: &usize| -> Result<Computed<(T, [bool; 2])>> {
            self.engine.check_cancelled()?;
            let (started, mut own_usage) = (Instant::now(), Usage::default());
            let series = match loader.load(index)? {
                Ok(series) => series,
                Err(reason) => return Ok(Err(reason)),
            };
            let flaws = [series.has_missing_samples, series.has_flat_stretch];
            let figures = analyze(ChannelTask {
                name: &channels[index].name,
                index: index as u32,
                series,
                engine: self.engine,
                usage: &mut own_usage,
            })?;
            usage.lock().unwrap_or_else(PoisonError::into_inner).add(Usage { elapsed: started.elapsed(), ..own_usage });
            Ok(Ok((figures, flaws)))
        };
        let at_once =
            (SAMPLES_AT_ONCE / self.lengths().sum::<usize>().max(1)).clamp(1, 4 * rayon::current_num_threads());
        let mut outcomes = Vec::new();
        for some in context.selection.chosen.chunks(at_once) {
            outcomes.extend(some.par_iter().map(one).collect::<Result<Vec<_>>>()?);
        }

        let (mut analyzed, mut excluded, mut flawed) = (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
        for (&index, outcome) in context.selection.chosen.iter().zip(outcomes) {
            let name = channels[index].name.as_str();
            match outcome {
                Ok((figures, flaws)) => {
                    analyzed.push(figures);
                    flawed
                        .iter_mut()
                        .zip(flaws)
                        .filter(|(_, has_flaw)| *has_flaw)
                        .for_each(|(names, _)| names.push(name));
                }
                Err(reason) => excluded.push(Excluded { name: name.to_owned(), index: index as u32, reason }),
            }
        }
        self.context.usage.add(usage.into_inner().unwrap_or_else(PoisonError::into_inner));
        let unusable = excluded.iter().map(|channel| channel.name.as_str()).collect();
        let [missing, flat] = flawed;
        for (code, names, message) in [
            ("channels_excluded", unusable, "unusable, and so excluded"),
            ("missing_samples", missing, "missing samples are treated as gaps"),
            ("flat_stretch", flat, "one value is held for 0.5 s or more, which --start and --duration can avoid"),
        ] {
            if !names.is_empty() {
                self.context.warn(code, format!("{message}: {}", listed(&names)));
            }
        }
        Ok((analyzed, excluded))
    }
}
