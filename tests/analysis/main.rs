//! The presets, through the library: float64 references, known answers and bad input.

#[path = "../support/adapter.rs"]
mod adapter;
mod bad_input;
mod bands;
mod cancellation;
mod classic;
mod cross_correlation;
mod devices;
mod long_range;
mod multifractal;
mod signals;
mod sleep;
mod slices;
mod two_region;

use std::sync::LazyLock;

use eegdfa::recording::{Header, MemoryRecording, Recording, SampleBuffer};
use eegdfa::result::{Analysis, Classic, Figures, TwoRegion};
use eegdfa::settings::{Preset, Settings};
use eegdfa::{Analyzer, BackendChoice, Engine, Result};

/// The CPU, then the GPU if there is one.
static ANALYZERS: LazyLock<Vec<Analyzer>> = LazyLock::new(|| {
    let choices = [Some(BackendChoice::Cpu), adapter::adapter().map(|_| BackendChoice::Gpu)];
    choices.into_iter().flatten().map(|choice| Analyzer::new(Engine::new(choice).unwrap())).collect()
});

fn settings(preset: Preset, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::new(preset);
    change(&mut settings);
    settings
}

fn analyze(recording: &MemoryRecording, settings: &Settings) -> Result<Analysis> {
    ANALYZERS[0].analyze("test", recording, settings)
}

/// Float64 rows in µV under a header that `change` may edit.
fn recording(rows: &[Vec<f64>], rate_hz: f64, change: impl FnOnce(&mut Header)) -> MemoryRecording {
    let mut header = eegdfa::synthetic::recording_of(rows, rate_hz).header().clone();
    change(&mut header);
    MemoryRecording::new(header, rows.iter().cloned().map(SampleBuffer::F64).collect()).unwrap()
}

fn plain(rows: &[Vec<f64>], rate_hz: f64) -> MemoryRecording {
    recording(rows, rate_hz, |_| {})
}

fn epochs_of(recording: &MemoryRecording, change: impl FnOnce(&mut Settings)) -> TwoRegion {
    analyze(recording, &settings(Preset::TwoRegion, change)).unwrap().two_region().unwrap().clone()
}

fn classic_of(analysis: Analysis) -> Classic {
    match analysis.figures {
        Figures::Classic(figures) | Figures::Envelope(figures) => figures,
        other => panic!("not classic: {other:?}"),
    }
}

fn warnings(analysis: &Analysis) -> Vec<&str> {
    analysis.warnings.iter().map(|warning| warning.code.as_str()).collect()
}

#[track_caller]
fn assert_near(found: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let found = found.into().expect("the value is absent");
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
fn assert_same_curve(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_near(found / expected, 1.0, 1e-4));
}

/// The textbook least-squares slope and intercept.
fn line(points: impl IntoIterator<Item = (f64, f64)>) -> (f64, f64) {
    let [count, x, y, xx, xy] = points
        .into_iter()
        .fold([0.0; 5], |sums, (x, y)| [sums[0] + 1.0, sums[1] + x, sums[2] + y, sums[3] + x * x, sums[4] + x * y]);
    let slope = (count * xy - x * y) / (count * xx - x * x);
    (slope, (y - slope * x) / count)
}

fn log_line(sizes: &[usize], curve: &[f64], range: std::ops::RangeInclusive<usize>) -> (f64, f64) {
    line(
        sizes
            .iter()
            .zip(curve)
            .filter(|(size, _)| range.contains(size))
            .map(|(&size, value)| ((size as f64).ln(), value.ln())),
    )
}

fn sizes(windows: &[u32]) -> Vec<usize> {
    windows.iter().map(|&size| size as usize).collect()
}
