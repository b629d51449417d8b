//! A series' windows, pooled over its runs and its two directions.

use crate::engine::{Plan, Powers};

/// The engine's sums for each size, over all runs of a series.
pub(crate) struct WindowSums {
    /// One for each size, or the sums of its powers.
    pub values: Vec<f64>,
    /// The windows of each size.
    pub counts: Vec<usize>,
    /// As in [`Series`].
    pub unit: f64,
    pub resolution: f64,
}

impl WindowSums {
    pub(super) fn new(plan: &Plan, unit: f64, resolution: f64) -> Self {
        let (sizes, width) = (plan.sizes().len(), plan.powers().map_or(1, Powers::width));
        Self { values: vec![0.0; sizes * width], counts: vec![0; sizes], unit, resolution }
    }

    /// Takes the answer of a job on runs of these lengths, whose samples are in `unit`.
    pub(super) fn add(&mut self, plan: &Plan, answer: &[f64], lengths: &[usize], unit: f64) {
        let (sizes, detrending) = (plan.sizes(), plan.detrending());
        // A constant series has no unit.
        let factor = if unit == self.unit { 1.0 } else { unit / self.unit };
        for (count, &size) in self.counts.iter_mut().zip(sizes) {
            *count += lengths.iter().map(|&len| detrending.count(size, len)).sum::<usize>();
        }
        match plan.powers() {
            Some(powers) => {
                let by_size = self.values.chunks_mut(powers.width()).zip(answer.chunks(powers.width()));
                by_size.for_each(|(sums, more)| powers.add(sums, more, factor));
            }
            None => {
                for of_run in answer.chunks(sizes.len()) {
                    self.values
                        .iter_mut()
                        .zip(of_run)
                        .for_each(|(sum, &more)| *sum += detrending.rescaled(more, factor));
                }
            }
        }
    }
}
