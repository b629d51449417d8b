//! The two presets' options and cost.

use super::exponents::DEFAULT_EPOCH_S;
use super::measures::MEASURES;
use crate::analysis::description::{Cost, Description, FitUnit, Presentation, Signal, Work};
use crate::prepare::PAPERS_RATE_HZ;
use crate::result::TwoRegion;
use crate::settings::{PresetOption, Settings};

pub(in crate::analysis) const OF_2002: Description = Description {
    about: "Two exponents per channel, and their moments over the scalp (Hwa and Ferree 2002)",
    work: Work::Epochs,
    options: &[PresetOption::NativeRate, PresetOption::Epoch, PresetOption::Spectral, PresetOption::Windows],
    set_defaults: |settings| {
        settings.epoch_s.get_or_insert(DEFAULT_EPOCH_S);
    },
    averages_channels: true,
    fit_unit: FitUnit::Samples,
    measures: &MEASURES,
    by_window: &[],
    columns: TwoRegion::columns,
    row_path: &["epochs", "channels"],
    cost,
};

pub(in crate::analysis) const OF_2005: Description = Description {
    about: "Two exponents per channel, and their moments over the scalp (Ferree and Hwa 2005)",
    ..OF_2002
};

const DEFAULT_WINDOWS: usize = 53;
/// At the native rate the default sizes go on for two seconds, which at 100 kHz is under this many.
const MOST_NATIVE_WINDOWS: usize = 160;
/// Five exponents, two fits and their reasons.
const CHANNEL_RESULT_BYTES: f64 = 240.0;

// Nanoseconds per sample.
const DEFAULT_TIME: f64 = 1.2;
const TIME_PER_GIVEN_WINDOW: f64 = 0.25;
const SPECTRAL_TIME: f64 = 2.0;
const NOTCH_TIME: f64 = 2.0;

fn cost(settings: &Settings, signal: Signal) -> Cost {
    // A slow recording grows when it is resampled.
    let samples = signal.samples * (PAPERS_RATE_HZ / signal.rate_hz).max(1.0);
    let windows = match settings.windows.len() {
        0 if settings.native_rate => MOST_NATIVE_WINDOWS,
        0 => DEFAULT_WINDOWS,
        given => given,
    };
    let curve_bytes = (size_of::<f64>() * windows) as f64;
    let per_sample = DEFAULT_TIME
        + TIME_PER_GIVEN_WINDOW * settings.windows.len() as f64
        + if settings.spectral { SPECTRAL_TIME } else { 0.0 }
        + if settings.notch_hz.is_some() { NOTCH_TIME } else { 0.0 };
    Cost {
        nanoseconds: samples * per_sample,
        working_bytes: samples * size_of::<f32>() as f64 + curve_bytes,
        joint_bytes: 0.0,
        result_bytes: CHANNEL_RESULT_BYTES + if settings.curves { curve_bytes } else { 0.0 },
        // α1 and α2.
        readings: 2.0,
    }
}
