//! One channel's two scaling regions.

use std::ops::Range;
use std::sync::Arc;

use crate::analysis::fit::{FEWEST_POINTS, Regression, Slope, ratio};
use crate::engine::RESOLUTION;
use crate::engine::stored::{Goal, LogLine, Preparation, Recipe, RowFigures};
use crate::engine::{Detrending, Plan, default_windows};
use crate::prepare::{PAPERS_RATE_HZ, Scaling};
use crate::result::{Absent, Computed, EpochChannel, Reason, noted};
use crate::settings::{Preset, Settings};
use crate::simd::logarithms;
use crate::{ErrorCode, Result};

/// The papers' epoch.
pub(crate) const DEFAULT_EPOCH_S: f64 = 10.0;
/// The papers' curves end here: 2 s at 250 Hz.
const LARGEST_WINDOW: usize = 500;
/// The lines of closer exponents cross anywhere.
const SMALLEST_BEND: f64 = 0.1;

/// The window sizes of α1 and α2, in samples at `rate_hz`, ends included.
pub(crate) fn fit_ranges(preset: Preset, rate_hz: f64) -> [[usize; 2]; 2] {
    let at_250_hz = if preset == Preset::TwoRegion2005 { [[5, 12], [33, 312]] } else { [[3, 12], [34, 314]] };
    at_250_hz.map(|range| range.map(|size| in_time(size, rate_hz)))
}

/// The same, as far as the windows of an analysis with these settings in force reach.
pub(crate) fn fitted_ranges(settings: &Settings, rate_hz: f64) -> [[usize; 2]; 2] {
    let epoch_len = (settings.epoch_s.unwrap_or(DEFAULT_EPOCH_S) * rate_hz).round() as usize;
    let largest = settings
        .windows
        .iter()
        .max()
        .map_or(largest_window(settings.preset, epoch_len, rate_hz), |&size| size as usize);
    fit_ranges(settings.preset, rate_hz).map(|range| range.map(|size| size.min(largest)))
}

fn largest_window(preset: Preset, epoch_len: usize, rate_hz: f64) -> usize {
    in_time(LARGEST_WINDOW, rate_hz).min(epoch_len / if preset == Preset::TwoRegion2005 { 8 } else { 4 })
}

fn in_time(size_at_250_hz: usize, rate_hz: f64) -> usize {
    (size_at_250_hz as f64 * rate_hz / PAPERS_RATE_HZ).round() as usize
}

/// One channel's two slopes in an epoch, and its F(k) if that was asked for.
pub(super) struct Curve {
    slopes: [Slope; 2],
    fluctuation: Vec<f64>,
}

/// The windows of an epoch and the two fits over them.
pub(super) struct Regions {
    pub plan: Arc<Plan>,
    rate_hz: f64,
    /// For each size, what turns its sum into F².
    per_sample: Vec<f64>,
    fits: [(Range<usize>, Regression); 2],
}

impl Regions {
    pub fn new(settings: &Settings, epoch_len: usize, rate_hz: f64) -> Result<Self> {
        let sizes = match &settings.windows[..] {
            [] => default_windows(3, largest_window(settings.preset, epoch_len, rate_hz)),
            given => given.iter().map(|&size| size as usize).collect(),
        };
        let plan = Plan::new(sizes, Detrending::LINEAR);
        let sizes = plan.sizes();
        if let Some(size) = sizes.last().filter(|&&size| size > epoch_len) {
            return Err(ErrorCode::InvalidSettings
                .because(format!("a window of {size} samples does not fit an epoch of {epoch_len}")));
        }
        let region = |[low, high]: [usize; 2]| {
            let places = sizes.partition_point(|&size| size < low)..sizes.partition_point(|&size| size <= high);
            let regression =
                Regression::new(sizes[places.clone()].iter().map(|&size| (size as f64).ln())).map_err(|_| {
                    let remedy =
                        if settings.windows.is_empty() { "drop `native_rate`" } else { "add some to `windows`" };
                    let message =
                        format!("a fit needs {FEWEST_POINTS} window sizes from {low} to {high} samples; {remedy}");
                    ErrorCode::InvalidSettings.because(message)
                });
            regression.map(|regression| (places, regression))
        };
        let [short, long] = fit_ranges(settings.preset, rate_hz).map(region);
        let per_sample = sizes.iter().map(|size| 1.0 / (epoch_len / size * size) as f64).collect();
        Ok(Self { rate_hz, per_sample, fits: [short?, long?], plan: Arc::new(plan) })
    }

    /// For a device to do what [`Regions::curve_of_sums`] does.
    pub fn recipe(&self, rows: Preparation, wants_curves: bool) -> Recipe {
        let fits = self.fits.each_ref().map(|(places, _)| places.clone());
        Recipe { rows, plan: Arc::clone(&self.plan), goal: Goal::Slopes { fits, wants_curves } }
    }

    /// From a channel's residual sums. `logs` is working space.
    pub fn curve_of_sums(&self, sums: &[f64], scaling: Scaling, curves: bool, logs: &mut Vec<f64>) -> Computed<Curve> {
        logs.clear();
        logs.extend(sums.iter().zip(&self.per_sample).map(|(sum, per_sample)| sum * per_sample));
        let floor = smallest_square(scaling);
        if !logs.iter().fold(true, |resolved, &square| resolved & (square > floor)) {
            return Err(Reason::NoFluctuation);
        }
        let fluctuation =
            if curves { logs.iter().map(|square| scaling.unit * square.sqrt()).collect() } else { Vec::new() };
        logarithms(logs, 0.5, scaling.unit.ln());
        let slopes = self.fits.each_ref().map(|(places, regression)| regression.slope(&logs[places.clone()]));
        Ok(Curve { slopes, fluctuation })
    }

    /// From a device's figures. `squares` is empty unless curves were asked for.
    pub fn curve_of_device(&self, row: &RowFigures, squares: &[f32], scaling: Scaling) -> Computed<Curve> {
        if row.smallest_square <= smallest_square(scaling) {
            return Err(Reason::NoFluctuation);
        }
        let ln_unit = scaling.unit.ln();
        let slope =
            |fit: usize| self.fits[fit].1.of_line(LogLine { mean: row.lines[fit].mean + ln_unit, ..row.lines[fit] });
        let fluctuation = squares.iter().map(|&square| scaling.unit * f64::from(square).sqrt()).collect();
        Ok(Curve { slopes: [slope(0), slope(1)], fluctuation })
    }

    pub fn channel(
        &self,
        name: String,
        index: u32,
        Curve { slopes: [short, long], fluctuation }: Curve,
    ) -> EpochChannel {
        let bend = short.value - long.value;
        let ln_kappa = (bend.abs() >= SMALLEST_BEND)
            .then(|| (long.fit.intercept - short.fit.intercept) / bend)
            .ok_or(Reason::NoCrossover);
        let mut absent = Absent::new();
        EpochChannel {
            name,
            index,
            alpha1: short.value,
            alpha2: long.value,
            beta: noted(&mut absent, "beta", ratio(long.value, short.value)),
            ln_kappa: noted(&mut absent, "ln_kappa", ln_kappa),
            crossover_hz: noted(
                &mut absent,
                "crossover_hz",
                ln_kappa.and_then(|ln_kappa| ratio(self.rate_hz, ln_kappa.exp())),
            ),
            alpha1_fit: short.fit,
            alpha2_fit: long.fit,
            fluctuation,
            absent,
        }
    }
}

/// An F² at or below this, in a row's own unit, is mostly rounding.
fn smallest_square(scaling: Scaling) -> f64 {
    (RESOLUTION * scaling.reach / scaling.unit).powi(2)
}
