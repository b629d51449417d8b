//! Each channel's samples, pooled by sleep stage.

use std::collections::BTreeMap;

use super::increments;
use super::shuffle::shuffled;
use crate::analysis::whole::{ChannelTask, WholeAnalysis};
use crate::prepare::series::{Series, SeriesRun};
use crate::prepare::timeline::{Stretch, stage_periods};
use crate::recording::Stage;
use crate::result::{Figures, Sleep, SleepChannel, SleepStage};
use crate::{ErrorCode, Result};

/// The paper used only stages with this many samples.
const ENOUGH_SAMPLES: u64 = 100_000;
/// The stage of a recording that has none.
const WHOLE_RECORDING: &str = "all";

pub(super) fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    let periods = stage_periods(whole.recording.header());
    let rate_hz = whole.context.source.rate_hz;
    if whole.lengths().all(|len| len < increments::FEWEST_SAMPLES) {
        return Err(whole.too_short(increments::FEWEST_SAMPLES as f64 / rate_hz));
    }
    let settings = &whole.context.settings;
    let seed = settings.seed.filter(|_| settings.surrogate);

    let (channels, excluded) = whole.each_channel(|ChannelTask { name, index, series, engine, .. }| {
        let stage = |(stage, runs): (Option<Stage>, Vec<SeriesRun>)| {
            let samples = Vec::from_iter(runs.iter().map(|run| &series.samples[run.range.clone()]));
            let of_shuffled = |seed| {
                let shuffled = shuffled(&series, &runs, seed, engine)?;
                increments::across_scales(&[&shuffled], series.unit, engine)
            };
            Ok(SleepStage {
                stage: stage.map_or(WHOLE_RECORDING, Stage::name).to_owned(),
                samples: samples.iter().map(|run| run.len() as u64).sum(),
                increments: increments::across_scales(&samples, series.unit, engine)?,
                surrogate: seed.map(of_shuffled).transpose()?,
            })
        };
        let stages = runs_by_stage(&series, &periods, rate_hz).into_iter().map(stage).collect::<Result<_>>()?;
        Ok(SleepChannel { name: name.to_owned(), index, stages })
    })?;
    if !channels.is_empty() && channels.iter().all(|channel| channel.stages.is_empty()) {
        return Err(ErrorCode::InvalidInput.because("none of the analysed time lies within a scored sleep stage"));
    }

    let stages = channels.iter().flat_map(|channel| &channel.stages);
    let small: BTreeMap<&str, u64> =
        stages.filter(|stage| stage.samples < ENOUGH_SAMPLES).map(|stage| (&*stage.stage, stage.samples)).collect();
    if !small.is_empty() {
        let counts: Vec<String> = small.iter().map(|(stage, samples)| format!("{stage} has {samples}")).collect();
        whole.context.warn("few_samples", format!("the fits want 100,000 samples in a stage; {}", counts.join(", ")));
    }
    Ok(Figures::Sleep(Sleep { density_bins: increments::bin_centres(), channels, excluded }))
}

/// Cuts runs at every change of stage, and drops the time that was not scored.
fn runs_by_stage(
    series: &Series,
    periods: &[(Stage, f64, f64)],
    rate_hz: f64,
) -> BTreeMap<Option<Stage>, Vec<SeriesRun>> {
    if periods.is_empty() {
        return BTreeMap::from([(None, series.runs.clone())]);
    }
    let mut by_stage: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for &SeriesRun { start_s, ref range, offset } in &series.runs {
        let run = Stretch { start_s, samples: range.start as u64..range.end as u64 };
        let end_s = start_s + range.len() as f64 / rate_hz;
        let later = &periods[periods.partition_point(|&(_, _, to_s)| to_s <= start_s)..];
        for &(stage, from_s, to_s) in later.iter().take_while(|&&(_, from_s, _)| from_s < end_s) {
            if let Some(Stretch { start_s, samples }) = run.between(from_s, to_s, rate_hz) {
                let range = samples.start as usize..samples.end as usize;
                by_stage.entry(Some(stage)).or_default().push(SeriesRun { start_s, range, offset });
            }
        }
    }
    by_stage
}
