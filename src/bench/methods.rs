//! Every method from a file to its result on one thread, as a multiple of the default preset's time.

use std::time::Duration;

use super::edf::EdfFile;
use super::{TURNS, checked, fastest, milliseconds};
use crate::analysis::classic::detrending;
use crate::engine::reference;
use crate::result::{Analysis, Figures};
use crate::settings::{Average, Preset, Settings};
use crate::{Analyzer, BackendChoice, Engine, Result};

// A routine clinical recording.
const CHANNELS: usize = 19;
const RATE_HZ: usize = 250;
const SECONDS: usize = 20 * 60;
/// The reference is slow, so it checks one size in this many. That is odd, so that the sizes come from every chain.
const SIZES_PER_CHECK: usize = 7;

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Measurement {
    /// As `eegdfa analyze` takes them.
    pub options: &'static str,
    pub ms: f64,
    pub times_default: f64,
    /// The largest relative error in the first channel's F(k), for the methods that are the reference's own.
    pub max_error: Option<f64>,
}

fn methods() -> Vec<(&'static str, Settings)> {
    let default = Settings::default;
    let classic = || Settings::new(Preset::Classic);
    vec![
        ("", default()),
        ("--notch 50", Settings { notch_hz: Some(50.0), ..default() }),
        ("--spectral", Settings { spectral: true, ..default() }),
        ("--preset classic", classic()),
        ("--preset classic --average mean", Settings { average: Some(Average::Mean), ..classic() }),
        ("--preset classic --overlap 0.5", Settings { overlap: Some(0.5), ..classic() }),
        ("--preset classic --overlap 0.9", Settings { overlap: Some(0.9), ..classic() }),
        ("--preset classic --order 2", Settings { order: Some(2), ..classic() }),
        ("--preset classic --order 3 --both-ends", Settings { order: Some(3), both_ends: true, ..classic() }),
        ("--preset envelope", Settings::new(Preset::Envelope)),
        ("--preset long-range", Settings::new(Preset::LongRange)),
        ("--preset sleep", Settings::new(Preset::Sleep)),
    ]
}

/// Times every method, giving each about `budget`.
pub(crate) fn measure(budget: Duration) -> Result<Vec<Measurement>> {
    let file = EdfFile::new(CHANNELS, RATE_HZ, SECONDS)?;
    let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu)?);
    let pool = super::pool(1)?;
    let mut measurements = Vec::new();
    for (options, settings) in methods() {
        let max_error = check(options, &file.first_row, &file.analyze(&analyzer, &settings)?)?;
        measurements.push(Measurement { options, ms: f64::INFINITY, times_default: 1.0, max_error });
    }
    for _ in 0..TURNS {
        for (measurement, (_, settings)) in measurements.iter_mut().zip(methods()) {
            let (time, _) = pool.install(|| fastest(budget / TURNS, || file.analyze(&analyzer, &settings)))?;
            measurement.ms = measurement.ms.min(milliseconds(time));
        }
    }
    let default_ms = measurements[0].ms;
    measurements.iter_mut().for_each(|measurement| measurement.times_default = measurement.ms / default_ms);
    Ok(measurements)
}

fn check(options: &str, values: &[f64], analysis: &Analysis) -> Result<Option<f64>> {
    let Figures::Classic(figures) = &analysis.figures else { return Ok(None) };
    let detrending = detrending(&analysis.settings);
    let expected = |&size: &u32| {
        let size = size as usize;
        let of = |values: &[f64]| reference::fluctuations(values, &[size], detrending)[0];
        let from_the_end = &values[values.len() % size..];
        if analysis.settings.both_ends { of(values).hypot(of(from_the_end)) / 2f64.sqrt() } else { of(values) }
    };
    let expected = Vec::from_iter(figures.windows.iter().step_by(SIZES_PER_CHECK).map(expected));
    let found =
        figures.channels.iter().take(1).flat_map(|one| one.fluctuation.iter().copied().step_by(SIZES_PER_CHECK));
    checked(options, found, &expected).map(Some)
}
