//! F(k) of a series with gaps, and the exponent fitted to it.

use std::ops::Range;
use std::sync::Arc;

use super::channels::WholeAnalysis;
use super::sums::WindowSums;
use crate::analysis::context::Usage;
use crate::analysis::fit::{FEWEST_POINTS, Slope, power_law};
use crate::engine::{Detrending, Job, Plan, default_windows};
use crate::prepare::series::Series;
use crate::result::{Computed, Reason};
use crate::text::listed;
use crate::{Engine, ErrorCode, Result};

/// Seconds times a rate may miss a whole number of samples by this much rounding.
pub(crate) const SIZE_SLACK: f64 = 1e-6;

/// The windows of a whole-recording preset, and those of them that the exponent is fitted over.
pub(crate) struct CurveFitter {
    pub(super) plan: Arc<Plan>,
    fit_range: [f64; 2],
    pub(super) both_ends: bool,
}

/// One series' F(k), up to the last size that fits between its gaps, and its exponent.
pub(crate) struct FittedCurve {
    pub fluctuation: Vec<f64>,
    pub slope: Computed<Slope>,
}

impl CurveFitter {
    /// `fit_range` is in samples.
    pub fn new(sizes: Vec<usize>, detrending: Detrending, fit_range: [f64; 2], both_ends: bool) -> Self {
        Self { plan: Arc::new(Plan::new(sizes, detrending)), fit_range, both_ends }
    }

    /// The same windows, summing these powers of their residuals.
    pub fn with_powers(self, q: &[f64]) -> Self {
        Self { plan: Arc::new(Plan::new(self.plan.sizes().to_vec(), self.plan.detrending()).with_powers(q)), ..self }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn window_too_long(size: usize, longest_run: usize) -> crate::Error {
        ErrorCode::TooShort
            .because(format!("a window of {size} samples does not fit {longest_run} samples without a gap"))
    }

    pub fn windows(&self) -> Vec<u32> {
        self.plan.sizes().iter().map(|&size| size as u32).collect()
    }

    /// The smallest and the largest size in the fit.
    pub fn fitted_sizes(&self) -> [f64; 2] {
        let fitted = || self.plan.sizes().iter().filter(|&&size| self.is_fitted(size)).map(|&size| size as f64);
        [fitted().fold(f64::MAX, f64::min), fitted().fold(0.0, f64::max)]
    }

    pub fn is_fitted(&self, size: usize) -> bool {
        (self.fit_range[0] - SIZE_SLACK..=self.fit_range[1] + SIZE_SLACK).contains(&(size as f64))
    }

    pub fn fit(&self, series: Series, engine: &Engine, usage: &mut Usage) -> Result<FittedCurve> {
        self.sums(series, engine, usage).map(|sums| self.curve(&sums))
    }

    /// Pools the windows of all runs; none crosses from one run to the next.
    pub fn sums(&self, series: Series, engine: &Engine, usage: &mut Usage) -> Result<WindowSums> {
        let mut sums = WindowSums::new(&self.plan, series.unit, series.resolution);
        let backwards =
            self.both_ends.then(|| reversed(&series, self.plan.detrending().integrate, engine)).transpose()?;
        for Series { samples, runs, unit, .. } in [Some(series), backwards].into_iter().flatten() {
            let ranges = Vec::from_iter(
                runs.into_iter().map(|run| run.range).filter(|range| range.len() >= self.plan.sizes()[0]),
            );
            let lengths = Vec::from_iter(ranges.iter().map(Range::len));
            let answer = engine.run(Job::from_parts(Arc::clone(&self.plan), samples, ranges))?;
            usage.add(Usage::of(&answer));
            sums.add(&self.plan, &answer.values, &lengths, unit);
        }
        Ok(sums)
    }

    /// For a plan without powers.
    pub fn curve(&self, WindowSums { values, counts, unit, resolution }: &WindowSums) -> FittedCurve {
        let (sizes, detrending) = (self.plan.sizes(), self.plan.detrending());
        let pooled = |((&size, &sum), &count)| (count > 0).then(|| unit * detrending.fluctuation(size, sum, count));
        let fluctuation: Vec<f64> = sizes.iter().zip(values).zip(counts).map_while(pooled).collect();
        let points = || {
            sizes
                .iter()
                .zip(&fluctuation)
                .filter(|(size, _)| self.is_fitted(**size))
                .map(|(&size, &value)| (size as f64, value))
        };
        let is_resolved = points().all(|(_, value)| value > *resolution);
        let slope = if is_resolved { power_law(points()) } else { Err(Reason::NoFluctuation) };
        FittedCurve { fluctuation, slope }
    }
}

/// The series whose windows from the start are this one's from the end.
fn reversed(series: &Series, integrate: bool, engine: &Engine) -> Result<Series> {
    // A profile read backwards climbs by the same steps, but starts one of them later.
    let kept = usize::from(integrate);
    series.derived(
        engine,
        |len| len,
        |run, first, piece| {
            let (head, rest) = piece.split_at_mut(if first == 0 { kept } else { 0 });
            head.copy_from_slice(&run[..head.len()]);
            let end = run.len() + kept - first - head.len();
            rest.copy_from_slice(&run[end - rest.len()..end]);
            rest.reverse();
        },
    )
}

/// What a preset wants of its windows, in samples at the analysis rate.
pub(in crate::analysis) struct WindowRequest {
    pub detrending: Detrending,
    /// The default sizes lie between these, as far as the recording allows.
    pub default_sizes: [usize; 2],
    /// The default sizes stop where the recording holds only this many windows.
    pub fewest_windows: usize,
    pub fit_range: [f64; 2],
    /// Samples in one unit of the settings' fit range.
    pub samples_per_unit: f64,
    /// How much shorter than its run the shortest series is.
    pub lost_samples: usize,
}

impl WholeAnalysis<'_> {
    /// Settles the windows for runs of these lengths, and writes the range that is really fitted into the settings.
    pub(in crate::analysis) fn curve_fitter(
        &mut self,
        request: WindowRequest,
        lengths: &[usize],
    ) -> Result<CurveFitter> {
        let total: usize = lengths.iter().sum();
        let longest = lengths.iter().copied().max().unwrap_or(0).saturating_sub(request.lost_samples);
        let (settings, rate_hz) = (&self.context.settings, self.context.source.analysis_rate_hz);
        let WindowRequest { default_sizes: [smallest, largest], fit_range: [low, high], .. } = request;
        if let Some(size) = settings.windows.iter().find(|&&size| size as usize > longest) {
            return Err(CurveFitter::window_too_long(*size as usize, longest));
        }
        let (sizes, on_the_grid) = match &settings.windows[..] {
            [] => (
                default_windows(smallest, largest.min(total / request.fewest_windows).min(longest)),
                default_windows(smallest.max(low.ceil() as usize), high as usize),
            ),
            given => (given.iter().map(|&size| size as usize).collect(), Vec::new()),
        };
        let fitter = CurveFitter::new(sizes, request.detrending, [low, high], settings.both_ends);
        if fitter.plan.sizes().iter().filter(|&&size| fitter.is_fitted(size)).count() < FEWEST_POINTS {
            return Err(match on_the_grid.get(FEWEST_POINTS - 1) {
                Some(size) => self.too_short((size * request.fewest_windows) as f64 / rate_hz),
                None => too_few_sizes([low, high]),
            });
        }

        let fitted = fitter.fitted_sizes();
        if high.is_finite() && on_the_grid.last().is_some_and(|&size| size as f64 > fitted[1]) {
            let message = format!(
                "the recording is too short for the whole fit range; the fit stops at {:.1} s",
                fitted[1] / rate_hz
            );
            self.context.warn("short_fit_range", message);
        }
        self.context.settings.fit_range = Some(fitted.map(|size| size / request.samples_per_unit));
        Ok(fitter)
    }

    /// Names the channels whose exponent is absent, or rests on fewer sizes than the others'.
    pub(in crate::analysis) fn warn_of_fits<'a>(
        &mut self,
        fitter: &CurveFitter,
        channels: impl Iterator<Item = (&'a String, Option<f64>, usize)>,
    ) {
        let needed = fitter.plan.sizes().iter().rposition(|&size| fitter.is_fitted(size)).map_or(0, |last| last + 1);
        let (absent, short): (Vec<_>, Vec<_>) = channels
            .filter(|&(_, exponent, sizes)| exponent.is_none() || sizes < needed)
            .partition(|(_, exponent, _)| exponent.is_none());
        for (code, channels, message) in [
            ("no_exponent", absent, "no exponent could be fitted"),
            ("short_fit_range", short, "missing samples leave no room for the largest windows, so the fit stops early"),
        ] {
            if !channels.is_empty() {
                self.context.warn(
                    code,
                    format!("{message}: {}", listed(&Vec::from_iter(channels.iter().map(|channel| channel.0)))),
                );
            }
        }
    }
}

fn too_few_sizes([low, high]: [f64; 2]) -> crate::Error {
    let range = if high.is_finite() { format!(" from {low} to {high} samples") } else { String::new() };
    ErrorCode::InvalidSettings
        .because(format!("the fit needs {FEWEST_POINTS} window sizes{range}; change `windows` or `fit_range`"))
}
