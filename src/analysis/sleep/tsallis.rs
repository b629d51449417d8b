//! Maximum-likelihood fits of densities proportional to [1 + (q − 1)·rate·|x|^power]^(−1/(q − 1)), for q ≥ 1.

use argmin::core::{CostFunction, Executor, State, TerminationReason};
use argmin::solver::neldermead::NelderMead;
use statrs::function::beta::ln_beta;

use crate::result::{Computed, QExponential, QGaussian, Reason};

/// A q this close to 1 is 1. Closer still, the normalising constant loses its digits.
const SMALLEST_EXCESS: f64 = 1e-5;
const LEVY_Q: f64 = 5.0 / 3.0;
/// With a rate this large the fit has closed in on a value that repeats, and the likelihood has no maximum.
const LARGEST_RATE: f64 = 1e9;
const MOST_STEPS: u64 = 1000;
/// Magnitudes that agree in their exponent and this many more bits, so within 0.4%, are fitted as their mean.
const GROUP_BITS: u32 = 8;
const OCTAVES_EACH_WAY: i32 = 24;

/// Standardised values in groups of nearly equal magnitude, so that a fit's cost does not grow with their number.
pub(super) struct Sample {
    /// Each group's mean magnitude and its share of the values.
    groups: Vec<(f64, f64)>,
}

impl Sample {
    pub fn new(standardised: &[f64]) -> Self {
        let key = |magnitude: f64| (magnitude.to_bits() >> (f64::MANTISSA_DIGITS - 1 - GROUP_BITS)) as usize;
        let [lowest, highest] = [-OCTAVES_EACH_WAY, OCTAVES_EACH_WAY].map(|octave| key(2f64.powi(octave)));
        let mut groups = vec![(0.0, 0.0); highest - lowest + 1];
        for magnitude in standardised.iter().map(|value| value.abs()) {
            let (sum, count) = &mut groups[key(magnitude).clamp(lowest, highest) - lowest];
            (*sum, *count) = (*sum + magnitude, *count + 1.0);
        }
        groups.retain(|&(_, count)| count > 0.0);
        Self { groups: groups.iter().map(|(sum, count)| (sum / count, count / standardised.len() as f64)).collect() }
    }

    pub fn q_gaussian(&self) -> Computed<QGaussian> {
        self.fit(2).map(|(q, beta, log_likelihood)| QGaussian { q, beta, levy_range: q > LEVY_Q, log_likelihood })
    }

    pub fn q_exponential(&self) -> Computed<QExponential> {
        self.fit(1).map(|(q, tau, log_likelihood)| QExponential { q, tau, log_likelihood })
    }

    /// q, the rate and the mean log-likelihood.
    fn fit(&self, power: i32) -> Computed<(f64, f64, f64)> {
        let search = || {
            let solver =
                NelderMead::new(vec![vec![0.5, 0.0], vec![0.3, 0.0], vec![0.5, 0.4]]).with_sd_tolerance(1e-11)?;
            Executor::new(Likelihood { sample: self, power }, solver)
                .configure(|state| state.max_iters(MOST_STEPS))
                .run()
        };
        let state = search().map_err(|_| Reason::NoConvergence)?.state;
        let settled = state.get_termination_reason() == Some(&TerminationReason::SolverConverged);
        let (excess, rate) = state.get_best_param().map(|point| parameters(point)).ok_or(Reason::NoConvergence)?;
        if !settled || rate > LARGEST_RATE {
            return Err(Reason::NoConvergence);
        }
        Ok((if excess < 2.0 * SMALLEST_EXCESS { 1.0 } else { 1.0 + excess }, rate, -state.get_best_cost()))
    }
}

/// q − 1 and the rate at a point of the search. The square lets it reach q = 1 without a boundary.
fn parameters(point: &[f64]) -> (f64, f64) {
    (SMALLEST_EXCESS + point[0] * point[0], point[1].exp())
}

struct Likelihood<'a> {
    sample: &'a Sample,
    power: i32,
}

impl CostFunction for Likelihood<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    /// The mean negative log-likelihood.
    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let ((excess, rate), root) = (parameters(point), 1.0 / f64::from(self.power));
        // Heavier tails than this cannot be normalised.
        if 1.0 / excess <= root || rate > LARGEST_RATE * LARGEST_RATE {
            return Ok(f64::MAX.sqrt());
        }
        let ln_norm = (2.0 * root).ln() + ln_beta(root, 1.0 / excess - root) - root * (rate * excess).ln();
        let terms = self
            .sample
            .groups
            .iter()
            .map(|(magnitude, share)| share * (excess * rate * magnitude.powi(self.power)).ln_1p());
        Ok(ln_norm + terms.sum::<f64>() / excess)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, StudentT};

    use super::*;
    use crate::synthetic::noise;

    const COUNT: usize = 200_000;

    #[test]
    fn q_gaussian_samples_give_back_their_q_and_beta() {
        for q in [1.1, 1.4, 1.6, 1.94, 2.3] {
            // Student's t with (3 − q)/(q − 1) degrees of freedom is the q-Gaussian with β = 1/(3 − q).
            let student = StudentT::new((3.0 - q) / (q - 1.0)).unwrap();
            let sample = Sample::new(&Vec::from_iter(student.sample_iter(ChaCha8Rng::seed_from_u64(1)).take(COUNT)));
            let fit = sample.q_gaussian().unwrap();
            assert!((fit.q - q).abs() < 0.015 && (fit.beta * (3.0 - q) - 1.0).abs() < 0.03, "{q}: {fit:?}");
            assert_eq!(fit.levy_range, q > 1.7);
            assert!(fit.log_likelihood > sample.q_exponential().unwrap().log_likelihood);
        }
    }

    #[test]
    fn q_exponential_samples_give_back_their_q_and_tau() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        for q in [1.05, 1.2, 1.45] {
            let inverse_tail = |share: f64| (share.powf(-(q - 1.0) / (2.0 - q)) - 1.0) / ((q - 1.0) * 1.5);
            let sample = Sample::new(&Vec::from_iter((0..COUNT).map(|_| inverse_tail(1.0 - random.random::<f64>()))));
            let fit = sample.q_exponential().unwrap();
            assert!((fit.q - q).abs() < 0.01 && (fit.tau / 1.5 - 1.0).abs() < 0.03, "{q}: {fit:?}");
            assert!(fit.log_likelihood > sample.q_gaussian().unwrap().log_likelihood);
        }
    }

    #[test]
    fn a_gaussian_has_q_of_one_and_its_known_likelihood() {
        let sample = Sample::new(&noise(COUNT, 0.0, 3));
        let fit = sample.q_gaussian().unwrap();
        assert!(fit.q < 1.01 && (fit.beta - 0.5).abs() < 0.01, "{fit:?}");
        assert!((fit.log_likelihood + 0.5 * (std::f64::consts::TAU * std::f64::consts::E).ln()).abs() < 0.005);
        assert_eq!(sample.q_exponential().unwrap().q, 1.0);
    }

    #[test]
    fn a_value_that_repeats_has_no_fit() {
        let mostly_zero: Vec<f64> = noise(1000, 0.0, 4).into_iter().chain([0.0; 9000]).collect();
        assert_eq!(Sample::new(&mostly_zero).q_gaussian(), Err(Reason::NoConvergence));
    }
}
