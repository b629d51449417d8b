//! The options, defaults and cost of `multifractal`.

use super::run::analyze;
use crate::analysis::classic;
use crate::analysis::description::{Cost, Description, FitUnit, PerChannel, Presentation, Signal, Work};
use crate::engine::default_windows;
use crate::result::Multifractal;
use crate::settings::{PresetOption, Settings};

const DEFAULT_SURROGATES: u32 = 20;
// Nanoseconds per sample.
const TIME_PER_Q: f64 = 0.15;
const SHUFFLE_TIME: f64 = 8.0;

pub(in crate::analysis) const DESCRIPTION: Description = Description {
    about: "Generalised exponents and their singularity spectrum (Kantelhardt et al. 2002)",
    work: Work::Whole(analyze),
    options: &[
        PresetOption::Windows,
        PresetOption::FitRange,
        PresetOption::Order,
        PresetOption::Overlap,
        PresetOption::BothEnds,
        PresetOption::NoIntegrate,
        PresetOption::Q,
        PresetOption::Surrogate,
        PresetOption::Surrogates,
        PresetOption::Seed,
    ],
    set_defaults,
    averages_channels: false,
    fit_unit: FitUnit::Samples,
    measures: Multifractal::MEASURES,
    by_window: &[],
    columns: Multifractal::columns,
    row_path: &["channels"],
    cost,
};

fn set_defaults(settings: &mut Settings) {
    settings.order.get_or_insert(1);
    settings.overlap.get_or_insert(0.0);
    if settings.q.is_empty() {
        settings.q = (-10..=10).map(|halves| f64::from(halves) / 2.0).collect();
    }
    settings.q.sort_by(f64::total_cmp);
    settings.surrogate |= settings.surrogates.is_some();
    if settings.surrogate {
        settings.surrogates.get_or_insert(DEFAULT_SURROGATES);
        settings.seed.get_or_insert(0);
    }
}

fn cost(settings: &Settings, signal: Signal) -> Cost {
    let once = classic::channel_cost(&Settings { curves: false, ..settings.clone() }, signal);
    let (powers, copies) = (settings.q.len() as f64, f64::from(settings.surrogates.unwrap_or(0)));
    let sizes = settings.windows.len().max(default_windows(0, signal.samples as usize).len()) as f64;
    // Three lists for the channel and three for its surrogates, and two numbers for each point of a curve.
    let numbers = powers * (6.0 + if settings.curves { 2.0 * sizes } else { 0.0 });
    let powers_time = signal.samples * powers * TIME_PER_Q / (1.0 - settings.overlap.unwrap_or(0.0));
    Cost {
        nanoseconds: (1.0 + copies) * (once.nanoseconds + powers_time) + copies * signal.samples * SHUFFLE_TIME,
        working_bytes: once.working_bytes + copies.min(1.0) * signal.samples * size_of::<f32>() as f64,
        result_bytes: once.result_bytes + numbers * size_of::<f64>() as f64,
        readings: Multifractal::MEASURES.len() as f64,
        ..once
    }
}
