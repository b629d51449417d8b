//! F(k) of a series with gaps, and the exponent fitted to it.

use std::sync::Arc;

use crate::analysis::context::Usage;
use crate::analysis::fit::{FEWEST_POINTS, RESOLUTION, Slope, power_law};
use crate::engine::{Detrending, Job, Plan};
use crate::result::{Computed, Reason};
use crate::{Engine, ErrorCode, Result};

/// The windows of a whole-recording preset, and those of them that the exponent is fitted over.
pub(in crate::analysis) struct Method {
    plan: Arc<Plan>,
    fit_range: [f64; 2],
    both_ends: bool,
}

/// One series' F(k), up to the last size that fits between its gaps, and its exponent.
pub(in crate::analysis) struct Fitted {
    pub fluctuation: Vec<f64>,
    pub slope: Computed<Slope>,
}

impl Method {
    /// `fit_range` is in samples. `None` if it holds too few of the sizes.
    pub fn new(sizes: Vec<usize>, detrending: Detrending, fit_range: [f64; 2], both_ends: bool) -> Option<Self> {
        let method = Self { plan: Arc::new(Plan::new(sizes, detrending)), fit_range, both_ends };
        (method.plan.sizes().iter().filter(|&&size| method.is_fitted(size)).count() >= FEWEST_POINTS).then_some(method)
    }

    pub fn windows(&self) -> Vec<u32> {
        self.plan.sizes().iter().map(|&size| size as u32).collect()
    }

    /// The smallest and the largest size in the fit.
    pub fn fitted_sizes(&self) -> [f64; 2] {
        let fitted = || self.plan.sizes().iter().filter(|&&size| self.is_fitted(size)).map(|&size| size as f64);
        [fitted().fold(f64::MAX, f64::min), fitted().fold(0.0, f64::max)]
    }

    fn is_fitted(&self, size: usize) -> bool {
        // Seconds times a rate may miss a whole number by rounding.
        (self.fit_range[0] - 1e-6..=self.fit_range[1] + 1e-6).contains(&(size as f64))
    }

    /// Pools the windows of all runs; none crosses from one run to the next.
    pub fn fit(
        &self,
        runs: impl Iterator<Item = impl AsRef<[f64]>>,
        engine: &Engine,
        usage: &mut Usage,
    ) -> Result<Fitted> {
        let (sizes, detrending) = (self.plan.sizes(), self.plan.detrending());
        let (mut job, mut parts) = (Job::new(Arc::clone(&self.plan)), Vec::new());
        for run in runs.filter(|run| run.as_ref().len() >= sizes[0]) {
            let run = run.as_ref();
            parts.push((job.push(run), run.len()));
            if self.both_ends {
                // A profile read backwards climbs by the same steps, but starts one of them later.
                let shift = usize::from(detrending.integrate);
                let backwards: Vec<f64> = run[..shift].iter().chain(run[shift..].iter().rev()).copied().collect();
                parts.push((job.push(&backwards), run.len()));
            }
        }
        let sums = engine.run(job)?;
        usage.add(Usage::of(&sums));

        // Working in the largest run's unit keeps squares from overflowing.
        let unit = parts.iter().fold(0.0, |largest, &(unit, _)| unit.max(largest));
        let pooled = |(place, &size): (usize, &usize)| {
            let count: usize = parts.iter().map(|&(_, len)| detrending.count(size, len)).sum();
            let terms = parts.iter().zip(sums.values.chunks(sizes.len()));
            let sum = terms.map(|(&(own_unit, _), sums)| detrending.rescaled(sums[place], own_unit / unit)).sum();
            (count > 0).then(|| unit * detrending.fluctuation(size, sum, count))
        };
        let fluctuation: Vec<f64> = sizes.iter().enumerate().map_while(pooled).collect();
        let points = || {
            sizes
                .iter()
                .zip(&fluctuation)
                .filter(|(size, _)| self.is_fitted(**size))
                .map(|(&size, &value)| (size as f64, value))
        };
        let is_resolved = points().all(|(_, value)| value > RESOLUTION * unit);
        let slope = if is_resolved { power_law(points()) } else { Err(Reason::NoFluctuation) };
        Ok(Fitted { fluctuation, slope })
    }
}

/// The sizes that the user listed, unless one does not fit the longest run.
pub(in crate::analysis) fn given_sizes(windows: &[u32], longest: usize) -> Result<Vec<usize>> {
    match windows.iter().find(|&&size| size as usize > longest) {
        Some(size) => Err(ErrorCode::TooShort
            .because(format!("a window of {size} samples does not fit {longest} samples without a gap"))),
        None => Ok(windows.iter().map(|&size| size as usize).collect()),
    }
}

/// The refusal of a fit range that the user's windows or the user's range leave nearly empty.
pub(in crate::analysis) fn too_few_sizes([low, high]: [f64; 2]) -> crate::Error {
    let range = if high.is_finite() { format!(" from {low} to {high} samples") } else { String::new() };
    ErrorCode::InvalidSettings
        .because(format!("the fit needs {FEWEST_POINTS} window sizes{range}; change --windows or --fit-range"))
}
