//! Going through a whole recording's channels, a few at a time.

use std::time::Instant;

use crate::analysis::context::{Context, Usage};
use crate::analysis::threads::each;
use crate::prepare::Flaws;
use crate::prepare::channels::ChannelLoader;
use crate::prepare::series::Series;
use crate::prepare::timeline::{self, Stretch};
use crate::recording::Recording;
use crate::result::{Computed, Excluded};
use crate::text::listed;
use crate::{Engine, ErrorCode, Result};

/// Channels are analysed side by side while they hold no more samples than this in all, and one by one beyond it.
pub(crate) const SAMPLES_AT_ONCE: usize = 1 << 24;
/// Most files interleave their channels, so a pass for one costs as much as a pass for all. Each thread therefore reads
/// several together, while all threads hold no more samples than this.
pub(crate) const SAMPLES_READ_AHEAD: usize = 3 << 20;

/// A whole-recording analysis in progress.
pub(crate) struct WholeAnalysis<'a> {
    pub context: Context,
    pub engine: &'a Engine,
    pub recording: &'a dyn Recording,
    pub stretches: Vec<Stretch>,
}

/// A channel's figures and flaws, or why it is excluded.
pub(in crate::analysis) type ChannelOutcome<T> = Computed<(T, Flaws)>;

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
        let loader = self.loader()?;
        let done = self.in_groups(usize::MAX, |group| self.analyze_group(&loader, group, &analyze))?;
        Ok(self.gathered(done))
    }

    pub(super) fn loader(&self) -> Result<ChannelLoader<'_>> {
        let Context { selection, settings, .. } = &self.context;
        ChannelLoader::new(self.engine, self.recording, selection, &self.stretches, settings.notch_hz)
    }

    /// Shares out the chosen channels in groups of `largest` at most, so that memory stays small.
    pub(super) fn in_groups<'s, T: Send>(
        &'s self,
        largest: usize,
        work: impl Fn(&'s [usize]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let chosen = &self.context.selection.chosen;
        let len = self.lengths().sum::<usize>().max(1);
        let threads = rayon::current_num_threads();
        let read_ahead = if self.engine.is_short_of_memory() { 0 } else { SAMPLES_READ_AHEAD };
        let passes = chosen.len().div_ceil((read_ahead / threads / len).clamp(1, largest)).next_multiple_of(threads);
        let groups = Vec::from_iter(chosen.chunks(chosen.len().div_ceil(passes)));
        let mut done = Vec::new();
        for some in groups.chunks((SAMPLES_AT_ONCE / len).clamp(1, 4 * threads)) {
            done.extend(each(some.to_vec(), &work)?);
        }
        Ok(done)
    }

    /// Takes the outcomes of all chosen channels, in order, and warns of their flaws.
    pub fn gathered<T>(&mut self, done: Vec<(Vec<ChannelOutcome<T>>, Usage)>) -> (Vec<T>, Vec<Excluded>) {
        let chosen = &self.context.selection.chosen;
        let (mut analyzed, mut excluded) = (Vec::new(), Vec::new());
        let (mut missing, mut flat) = (Vec::new(), Vec::new());
        done.iter().for_each(|(_, usage)| self.context.usage.add(*usage));
        for (&index, outcome) in chosen.iter().zip(done.into_iter().flat_map(|(outcomes, _)| outcomes)) {
            let name = self.recording.header().channels[index].name.as_str();
            match outcome {
                Ok((figures, flaws)) => {
                    analyzed.push(figures);
                    missing.extend(flaws.has_missing_samples.then_some(name));
                    flat.extend(flaws.has_flat_stretch.then_some(name));
                }
                Err(reason) => excluded.push(Excluded { name: name.to_owned(), index: index as u32, reason }),
            }
        }
        let unusable = excluded.iter().map(|channel| channel.name.as_str()).collect();
        for (code, names, message) in [
            ("channels_excluded", unusable, "unusable, and so excluded"),
            ("missing_samples", missing, "missing samples are treated as gaps"),
            ("flat_stretch", flat, "one value is held for 0.5 s or more, which --start and --duration can avoid"),
        ] {
            if !names.is_empty() {
                self.context.warn(code, format!("{message}: {}", listed(&names)));
            }
        }
        (analyzed, excluded)
    }

    /// Reads some channels together, and analyses one after another.
    pub(super) fn analyze_group<T>(
        &self,
        loader: &ChannelLoader<'_>,
        group: &[usize],
        analyze: impl Fn(ChannelTask<'_>) -> Result<T>,
    ) -> Result<(Vec<ChannelOutcome<T>>, Usage)> {
        let started = Instant::now();
        let mut usage = Usage::default();
        let mut outcomes = Vec::with_capacity(group.len());
        for (&index, loaded) in group.iter().zip(loader.load(group)?) {
            let name = &self.recording.header().channels[index].name;
            outcomes.push(match loaded? {
                Ok((series, flaws)) => {
                    let task =
                        ChannelTask { name, index: index as u32, series, engine: self.engine, usage: &mut usage };
                    Ok((analyze(task)?, flaws))
                }
                Err(reason) => Err(reason),
            });
        }
        Ok((outcomes, Usage { elapsed: started.elapsed(), ..usage }))
    }
}
