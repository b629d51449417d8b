//! Every method from a file to its result on one thread, as a multiple of the default preset's time.

use std::time::Duration;

use super::edf::EdfFile;
use super::{TURNS, checked, fastest, milliseconds};
use crate::analysis::classic::detrending;
use crate::engine::reference;
use crate::result::{Analysis, CrossCorrelation, Figures};
use crate::settings::{Average, Preset, Settings};
use crate::{Analyzer, BackendChoice, Engine, Result};

// A routine clinical recording.
const CHANNELS: usize = 19;
/// A research net, for the methods whose work is meant for one.
const NET_CHANNELS: usize = 128;
const ON_A_NET: [Preset; 2] = [Preset::Multifractal, Preset::CrossCorrelation];
const RATE_HZ: usize = 250;
const SECONDS: usize = 20 * 60;
/// The reference is slow, so it checks one size in this many. That is odd, so that the sizes come from every chain.
const SIZES_PER_CHECK: usize = 7;

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Measurement {
    /// As `eegdfa analyze` takes them.
    pub options: &'static str,
    pub channels: usize,
    pub ms: f64,
    /// On as many channels.
    pub times_default: f64,
    /// The largest relative error in the first channel's F(k) or the first pair's 2 + ρ, where the reference has the method.
    pub max_error: Option<f64>,
}

fn methods() -> Vec<(&'static str, Settings)> {
    let default = Settings::default;
    let classic = || Settings::new(Preset::Classic);
    let bands = ["theta", "alpha", "beta"].iter().flat_map(|name| name.parse()).collect();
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
        (
            "--preset envelope --band theta --band alpha --band beta",
            Settings { bands, ..Settings::new(Preset::Envelope) },
        ),
        ("--preset long-range", Settings::new(Preset::LongRange)),
        ("--preset sleep", Settings::new(Preset::Sleep)),
        ("--preset multifractal", Settings::new(Preset::Multifractal)),
        ("--preset cross-correlation", Settings::new(Preset::CrossCorrelation)),
    ]
}

/// Times every method, giving each about `budget`.
pub(crate) fn measure(budget: Duration) -> Result<Vec<Measurement>> {
    let mut on_a_net = methods();
    on_a_net.retain(|(options, settings)| options.is_empty() || ON_A_NET.contains(&settings.preset));
    Ok([measure_on(CHANNELS, &methods(), budget)?, measure_on(NET_CHANNELS, &on_a_net, budget)?].concat())
}

/// The first method is the default.
fn measure_on(channels: usize, methods: &[(&'static str, Settings)], budget: Duration) -> Result<Vec<Measurement>> {
    let file = EdfFile::new(channels, RATE_HZ, SECONDS)?;
    let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu)?);
    let pool = super::pool(1)?;
    let mut measurements = Vec::new();
    for &(options, ref settings) in methods {
        let max_error = check(options, &file, &file.analyze(&analyzer, settings)?)?;
        measurements.push(Measurement { options, channels, ms: f64::INFINITY, times_default: 1.0, max_error });
    }
    for _ in 0..TURNS {
        for (measurement, (_, settings)) in measurements.iter_mut().zip(methods) {
            let (time, _) = pool.install(|| fastest(budget / TURNS, || file.analyze(&analyzer, settings)))?;
            measurement.ms = measurement.ms.min(milliseconds(time));
        }
    }
    let default_ms = measurements[0].ms;
    measurements.iter_mut().for_each(|measurement| measurement.times_default = measurement.ms / default_ms);
    Ok(measurements)
}

fn check(options: &str, file: &EdfFile, analysis: &Analysis) -> Result<Option<f64>> {
    let (windows, fluctuation) = match &analysis.figures {
        Figures::Classic(figures) => (&figures.windows, figures.channels.first().map(|one| &one.fluctuation)),
        Figures::Multifractal(figures) => (&figures.windows, figures.channels.first().map(|one| &one.fluctuation)),
        Figures::CrossCorrelation(figures) => return check_pair(options, file, analysis, figures).map(Some),
        _ => return Ok(None),
    };
    let values = &file.first_rows[0];
    let detrending = detrending(&analysis.settings);
    let expected = |&size: &u32| {
        let size = size as usize;
        let of = |values: &[f64]| reference::fluctuations(values, &[size], detrending)[0];
        let from_the_end = &values[values.len() % size..];
        if analysis.settings.both_ends { of(values).hypot(of(from_the_end)) / 2f64.sqrt() } else { of(values) }
    };
    let expected = Vec::from_iter(windows.iter().step_by(SIZES_PER_CHECK).map(expected));
    let found = fluctuation.into_iter().flatten().copied().step_by(SIZES_PER_CHECK);
    checked(options, found, &expected).map(Some)
}

/// ρ can be zero, so it is checked at an offset.
fn check_pair(options: &str, file: &EdfFile, analysis: &Analysis, figures: &CrossCorrelation) -> Result<f64> {
    let referenced = file
        .first_rows
        .each_ref()
        .map(|row| Vec::from_iter(row.iter().zip(&file.mean_row).map(|(value, mean)| value - mean)));
    let expected = |&size: &u32| {
        let [x, y] =
            referenced.each_ref().map(|row| reference::residuals(row, size as usize, detrending(&analysis.settings)));
        2.0 + reference::dot(&x, &y) / (reference::dot(&x, &x) * reference::dot(&y, &y)).sqrt()
    };
    let found = figures.pairs.iter().take(1).flat_map(|pair| &pair.rho).flatten().map(|rho| 2.0 + rho);
    checked(options, found, &Vec::from_iter(figures.windows.iter().map(expected)))
}
