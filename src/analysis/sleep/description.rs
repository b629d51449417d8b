//! The options of `sleep`, and its cost.

use super::detrended::SCALES;
use super::presentation::MEASURES;
use super::stages::analyze;
use crate::analysis::description::{Cost, Description, FitUnit, Presentation, Signal, Work};
use crate::recording::Stage;
use crate::result::Sleep;
use crate::settings::{PresetOption, Settings};

pub(in crate::analysis) const DESCRIPTION: Description = Description {
    about: "Distributions of detrended increments by sleep stage (Cai et al. 2007)",
    work: Work::Whole(analyze),
    options: &[PresetOption::Surrogate, PresetOption::Seed],
    set_defaults: |settings| {
        if settings.surrogate {
            settings.seed.get_or_insert(0);
        }
    },
    averages_channels: false,
    fit_unit: FitUnit::Samples,
    measures: &MEASURES,
    by_window: &[],
    columns: Sleep::columns,
    row_path: &["channels", "stages", "scales"],
    cost,
};

const NANOSECONDS_PER_SAMPLE: f64 = 35.0;
/// The histograms of ten scales, and their fits.
const NANOSECONDS_PER_STAGE: f64 = 3e6;
/// A density of 101 bins, and two fits.
const BYTES_PER_SCALE: f64 = 1020.0;

fn cost(settings: &Settings, signal: Signal) -> Cost {
    let passes = if settings.surrogate { 2.0 } else { 1.0 };
    let stages = Stage::ALL.len() as f64;
    let scales = SCALES.len() as f64;
    let reading = Cost::of_reading(settings, signal, passes as usize);
    Cost {
        nanoseconds: reading.nanoseconds + passes * (signal.samples * NANOSECONDS_PER_SAMPLE + NANOSECONDS_PER_STAGE),
        working_bytes: reading.working_bytes,
        joint_bytes: 0.0,
        result_bytes: passes * stages * scales * BYTES_PER_SCALE,
        // Two for a stage, and two for each of its scales.
        readings: stages * 2.0 * (1.0 + scales),
    }
}
