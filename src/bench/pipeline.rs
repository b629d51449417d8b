//! The whole analysis on the CPU: from stored samples in memory, through every check, to the summary.

use std::time::Duration;

use rayon::prelude::*;

use super::{TURNS, checked, fastest, milliseconds};
use crate::engine::{Detrending, reference};
use crate::prepare::PAPERS_RATE_HZ;
use crate::prepare::resample::Resampler;
use crate::recording::{MemoryRecording, Recording};
use crate::result::{Analysis, Figures};
use crate::settings::{Preset, Settings};
use crate::{Analyzer, BackendChoice, Engine, Result, synthetic};

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Case {
    pub name: &'static str,
    pub preset: Preset,
    pub recordings: usize,
    pub channels: usize,
    pub rate_hz: f64,
    pub seconds: f64,
    pub threads: usize,
}

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Measurement {
    #[serde(flatten)]
    pub case: Case,
    pub ms: f64,
    pub ns_per_sample: f64,
    /// The largest relative error in F(k), in the first epoch.
    pub max_error: f64,
}

fn cases(threads: usize) -> Vec<Case> {
    let standard = Case {
        name: "standard",
        preset: Preset::TwoRegion,
        recordings: 1,
        channels: 128,
        rate_hz: 250.0,
        seconds: 10.0,
        threads: 1,
    };
    // Most of the others hold about as many samples as this one.
    let longer = Case { name: "128-channel", seconds: 100.0, ..standard };
    let mut cases = vec![
        standard,
        Case { name: "batch-of-10", recordings: 10, ..standard },
        Case { name: "batch-of-100", recordings: 100, ..standard },
        longer,
        Case { name: "ten-times-longer", seconds: 1000.0, ..longer },
        Case { name: "19-channel", channels: 19, seconds: 700.0, ..longer },
        Case { name: "one-channel", channels: 1, seconds: 12_800.0, ..longer },
        Case { name: "one-channel-classic", preset: Preset::Classic, channels: 1, seconds: 12_800.0, ..longer },
        Case { name: "one-hour-classic", preset: Preset::Classic, channels: 1, seconds: 3600.0, ..longer },
        Case { name: "256-hz", rate_hz: 256.0, ..longer },
        Case { name: "500-hz", rate_hz: 500.0, ..longer },
    ];
    cases.extend((threads > 1).then_some(Case { name: "all-threads", seconds: 1000.0, threads, ..longer }));
    cases
}

/// Times every case, giving each about `budget`.
pub(crate) fn measure(threads: usize, budget: Duration) -> Result<Vec<Measurement>> {
    let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu)?);
    let mut runs = Vec::new();
    for case in cases(threads) {
        let recording = synthetic::recording(case.channels, case.rate_hz, case.seconds, 1);
        let with_curves = Settings { curves: case.preset.has_epochs(), ..Settings::new(case.preset) };
        let max_error = check(&case, &recording, &analyzer.analyze(case.name, &recording, &with_curves)?)?;
        runs.push((case, vec![recording; case.recordings], super::pool(case.threads)?, max_error, Duration::MAX));
    }
    for _ in 0..TURNS {
        for (case, recordings, pool, _, best) in &mut runs {
            let settings = Settings::new(case.preset);
            let analyze = |recording: &MemoryRecording| analyzer.analyze(case.name, recording, &settings);
            let analyze_all = || recordings.par_iter().map(analyze).collect::<Result<Vec<_>>>();
            *best = pool.install(|| fastest(budget / TURNS, analyze_all))?.0.min(*best);
        }
    }
    let measurement = |(case, _, _, max_error, time): (Case, _, _, f64, Duration)| {
        let samples = (case.recordings * case.channels) as f64 * case.rate_hz * case.seconds;
        Measurement { case, ms: milliseconds(time), ns_per_sample: time.as_nanos() as f64 / samples, max_error }
    };
    Ok(runs.into_iter().map(measurement).collect())
}

fn check(case: &Case, recording: &MemoryRecording, analysis: &Analysis) -> Result<f64> {
    let (seconds, windows, found): (_, &[u32], Vec<f64>) = match (&analysis.figures, analysis.two_region()) {
        (Figures::Classic(all), _) => {
            (case.seconds, &all.windows, all.channels.iter().flat_map(|one| one.fluctuation.clone()).collect())
        }
        (_, epochs) => {
            let first = epochs.iter().flat_map(|figures| figures.epochs.first()).next();
            let channels = first.iter().flat_map(|epoch| &epoch.channels);
            (
                10.0,
                first.map_or(&[], |epoch| &epoch.windows),
                channels.flat_map(|one| one.fluctuation.clone()).collect(),
            )
        }
    };
    let mut rows = vec![Vec::new(); case.channels];
    let channels = Vec::from_iter(0..case.channels);
    recording
        .read(&channels, 0..(seconds * case.rate_hz) as u64, &mut |row, samples| samples.widen_into(&mut rows[row]))?;
    if let Some(resampler) = Resampler::between(case.rate_hz, PAPERS_RATE_HZ) {
        rows = rows.iter().map(|row| resampler.series(row)).collect();
    }
    if case.channels > 1 {
        for time in 0..rows[0].len() {
            let average = rows.iter().map(|row| row[time]).sum::<f64>() / case.channels as f64;
            rows.iter_mut().for_each(|row| row[time] -= average);
        }
    }
    let sizes: Vec<usize> = windows.iter().map(|&size| size as usize).collect();
    let detrending = Detrending { integrate: case.preset == Preset::Classic, ..Detrending::LINEAR };
    checked(
        case.name,
        found,
        &Vec::from_iter(rows.iter().flat_map(|row| reference::fluctuations(row, &sizes, detrending))),
    )
}
