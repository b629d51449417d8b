//! From the sums of a series' powers to its singularity spectrum.

use crate::analysis::fit::{Regression, Slope};
use crate::analysis::whole::{CurveFitter, WindowSums};
use crate::engine::Powers;
use crate::result::{Computed, Curve, Reason};

/// The power at which F_q is the F of classic DFA.
const CLASSIC_Q: f64 = 2.0;

/// The windows and powers of one analysis.
pub(super) struct SpectrumFitter {
    /// It sums the classic power too.
    pub curve: CurveFitter,
    pub q: Vec<f64>,
    summed: Vec<f64>,
}

/// ln F_q(k) of one series, up to the last size that has a window with more than rounding in it.
pub(super) struct LogFluctuations<'a> {
    fitter: &'a SpectrumFitter,
    /// For each size, one for each power that was summed.
    logs: Vec<Vec<f64>>,
    /// Whether a size in the fit has windows, but only flat ones.
    lacks_a_size: bool,
    pub flat_windows: usize,
}

pub(super) struct Spectrum {
    pub singularity: Vec<f64>,
    pub dimension: Vec<f64>,
    pub width: f64,
}

impl SpectrumFitter {
    /// `q` is rising.
    pub fn new(curve: CurveFitter, q: &[f64]) -> Self {
        let mut summed = q.to_vec();
        if !q.contains(&CLASSIC_Q) {
            summed.insert(q.partition_point(|&q| q < CLASSIC_Q), CLASSIC_Q);
        }
        Self { curve: curve.with_powers(&summed), q: q.to_vec(), summed }
    }

    pub fn logs(&self, sums: &WindowSums) -> LogFluctuations<'_> {
        let plan = self.curve.plan();
        let mut found = LogFluctuations { fitter: self, logs: Vec::new(), lacks_a_size: false, flat_windows: 0 };
        let Some(powers) = plan.powers() else { return found };
        let by_size = plan.sizes().iter().zip(sums.values.chunks(powers.width())).zip(&sums.counts);
        for (place, ((&size, values), &count)) in by_size.enumerate().filter(|&(_, (_, &count))| count > 0) {
            found.flat_windows += count - Powers::windows(values);
            if Powers::windows(values) > 0 && place == found.logs.len() {
                found.logs.push(powers.log_fluctuations(size, values).map(|log| log + sums.unit.ln()).collect());
            } else {
                found.lacks_a_size |= self.curve.is_fitted(size);
            }
        }
        found
    }
}

impl LogFluctuations<'_> {
    /// Each size with ln F_q there.
    fn points(&self, q: f64) -> impl Iterator<Item = (usize, f64)> {
        let place = self.fitter.summed.partition_point(|&summed| summed < q);
        self.fitter.curve.plan().sizes().iter().zip(&self.logs).map(move |(&size, logs)| (size, logs[place]))
    }

    pub fn curve(&self, q: f64) -> Curve {
        let (x, y) = self.points(q).map(|(size, log)| (size as f64, log.exp())).unzip();
        Curve { x, y }
    }

    fn slopes(&self, q: &[f64]) -> Computed<Vec<Slope>> {
        if self.lacks_a_size {
            return Err(Reason::NoFluctuation);
        }
        let fitted = |q| self.points(q).filter(|&(size, _)| self.fitter.curve.is_fitted(size));
        let regression = Regression::new(fitted(CLASSIC_Q).map(|(size, _)| (size as f64).ln()))?;
        Ok(q.iter().map(|&q| regression.slope(&Vec::from_iter(fitted(q).map(|(_, log)| log)))).collect())
    }

    pub fn h(&self) -> Computed<Vec<f64>> {
        Ok(self.slopes(&self.fitter.q)?.iter().map(|slope| slope.value).collect())
    }

    /// F_2(k) and its slope.
    pub fn classic(&self) -> (Vec<f64>, Computed<Slope>) {
        (self.curve(CLASSIC_Q).y, self.slopes(&[CLASSIC_Q]).map(|slopes| slopes[0]))
    }
}

impl Spectrum {
    pub fn of(q: &[f64], h: &[f64]) -> Computed<Self> {
        if q.len() < 2 {
            return Err(Reason::TooFewPoints);
        }
        let tau = Vec::from_iter(q.iter().zip(h).map(|(q, h)| q * h - 1.0));
        let singularity = derivative(q, &tau);
        let dimension =
            q.iter().zip(&singularity).zip(&tau).map(|((q, singularity), tau)| q * singularity - tau).collect();
        let farthest = |further: fn(f64, f64) -> f64| singularity.iter().copied().fold(singularity[0], further);
        Ok(Self { width: farthest(f64::max) - farthest(f64::min), singularity, dimension })
    }
}

/// The slope of the parabola through each point and its neighbours, and one-sided at the ends.
fn derivative(x: &[f64], y: &[f64]) -> Vec<f64> {
    let chord = |left: usize| (y[left + 1] - y[left]) / (x[left + 1] - x[left]);
    let within = |at: usize| {
        let (before, after) = (x[at] - x[at - 1], x[at + 1] - x[at]);
        (after * chord(at - 1) + before * chord(at)) / (before + after)
    };
    [chord(0)].into_iter().chain((1..x.len() - 1).map(within)).chain([chord(x.len() - 2)]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_parabolas_derivative_is_exact_at_uneven_steps() {
        let x = [-2.0, 0.0, 0.5, 3.0];
        assert_eq!(super::derivative(&x, &x.map(|x| x * x)), [-2.0, 0.0, 1.0, 3.5]);
    }
}
