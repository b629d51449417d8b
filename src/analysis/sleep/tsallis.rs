//! Maximum-likelihood fits of densities proportional to [1 + (q − 1)·rate·|x|^power]^(−1/(q − 1)), for q ≥ 1.
//!
//! With θ = (q − 1)·rate held fixed, the best q follows from the mean of ln(1 + θ·|x|^power) alone. So the search is
//! over θ only, for the place where the likelihood's slope is zero.

use statrs::function::beta::ln_beta;
use statrs::function::gamma::digamma;

use crate::result::{Computed, QExponential, QGaussian, Reason};
use crate::simd::logarithms;

/// A q this close to 1 is 1. Closer still, the normalising constant loses its digits.
const SMALLEST_EXCESS: f64 = 1e-5;
const LEVY_Q: f64 = 5.0 / 3.0;
/// With a rate this large the fit has closed in on a value that repeats, and the likelihood has no maximum.
const LARGEST_RATE: f64 = 1e9;
/// The search starts from the θ of q = 1.25 at a rate of 1, and strides by this much in ln θ until it passes the top.
const FIRST_THETA: f64 = 0.25;
const STRIDE: f64 = 1.5;
/// The search ends when ln θ moves by less than this, which usually takes under ten steps.
const SETTLED: f64 = 1e-7;
const MOST_STEPS: usize = 100;
/// Magnitudes that agree in their exponent and this many more bits, so within 0.8%, are fitted as their mean.
const GROUP_BITS: u32 = 7;
/// From a standard deviation. Anything smaller or larger joins the group at that end.
const OCTAVES_EACH_WAY: usize = 24;

/// Standardised values in groups of nearly equal magnitude, so that a fit's cost does not grow with their number.
pub(super) struct Magnitudes {
    /// Each group's sum and count.
    groups: Vec<[f64; 2]>,
}

impl Magnitudes {
    const GROUPS: usize = (2 * OCTAVES_EACH_WAY) << GROUP_BITS;
}

impl Default for Magnitudes {
    fn default() -> Self {
        Self { groups: vec![[0.0; 2]; Self::GROUPS] }
    }
}

impl Extend<f64> for Magnitudes {
    #[inline]
    fn extend<I: IntoIterator<Item = f64>>(&mut self, standardised: I) {
        let key = |magnitude: f64| (magnitude.to_bits() >> (f64::MANTISSA_DIGITS - 1 - GROUP_BITS)) as usize;
        let lowest = key(1.0) - Self::GROUPS / 2;
        let groups = &mut self.groups[..Self::GROUPS];
        for magnitude in standardised.into_iter().map(f64::abs) {
            let [sum, count] = &mut groups[key(magnitude).saturating_sub(lowest).min(Self::GROUPS - 1)];
            (*sum, *count) = (*sum + magnitude, *count + 1.0);
        }
    }
}

/// The groups that hold any value.
pub(super) struct Sample {
    magnitudes: Vec<f64>,
    shares: Vec<f64>,
}

/// The best fit at one θ.
#[derive(Clone, Copy)]
struct Candidate {
    ln_theta: f64,
    /// q − 1.
    excess: f64,
    /// The mean of ln(1 + θ·|x|^power).
    mean_log: f64,
    /// Of the mean log-likelihood against ln θ.
    slope: f64,
}

impl Candidate {
    fn rate(&self) -> f64 {
        self.ln_theta.exp() / self.excess
    }
}

impl Sample {
    pub fn new(all: &Magnitudes) -> Self {
        let total: f64 = all.groups.iter().map(|[_, count]| count).sum();
        let held = all.groups.iter().filter(|[_, count]| *count > 0.0);
        let (magnitudes, shares) = held.map(|[sum, count]| (sum / count, count / total)).unzip();
        Self { magnitudes, shares }
    }

    pub fn q_gaussian(&self) -> Computed<QGaussian> {
        self.fit(2).map(|(q, beta, log_likelihood)| QGaussian { q, beta, levy_range: q > LEVY_Q, log_likelihood })
    }

    pub fn q_exponential(&self) -> Computed<QExponential> {
        self.fit(1).map(|(q, tau, log_likelihood)| QExponential { q, tau, log_likelihood })
    }

    /// q, the rate and the mean log-likelihood.
    fn fit(&self, power: i32) -> Computed<(f64, f64, f64)> {
        let root = 1.0 / f64::from(power);
        let powers = Vec::from_iter(self.magnitudes.iter().map(|&one| if power == 2 { one * one } else { one }));
        let at = |ln_theta: f64| self.candidate(&powers, root, ln_theta);

        let mut near = at(FIRST_THETA.ln());
        let best = loop {
            if near.excess <= SMALLEST_EXCESS && near.slope <= 0.0 {
                // The tails are no heavier than at q = 1, where the best rate has a closed form.
                break at((SMALLEST_EXCESS * root / self.mean(powers.iter().copied())).ln());
            }
            if !(..=LARGEST_RATE).contains(&near.rate()) {
                return Err(Reason::NoConvergence);
            }
            let far = at(near.ln_theta + STRIDE.copysign(near.slope));
            if (far.slope > 0.0) != (near.slope > 0.0) {
                break top_between(near, far, at)?;
            }
            near = far;
        };
        if best.rate() > LARGEST_RATE {
            return Err(Reason::NoConvergence);
        }
        let ln_norm = (2.0 * root).ln() + ln_beta(root, 1.0 / best.excess - root) - root * best.ln_theta;
        let q = if best.excess < 2.0 * SMALLEST_EXCESS { 1.0 } else { 1.0 + best.excess };
        Ok((q, best.rate(), -ln_norm - best.mean_log / best.excess))
    }

    /// `powers` are the magnitudes to the power of 1/`root`.
    fn candidate(&self, powers: &[f64], root: f64, ln_theta: f64) -> Candidate {
        let theta = ln_theta.exp();
        let mut terms = Vec::with_capacity(powers.len().next_multiple_of(8));
        terms.extend(powers.iter().map(|power| 1.0 + theta * power));
        let pull = self.mean(powers.iter().zip(&terms).map(|(power, term)| theta * power / term));
        logarithms(&mut terms, 1.0, 0.0);
        let mean_log = self.mean(terms.into_iter());

        // The best a = 1/(q − 1) has ψ(a) − ψ(a − root) = `mean_log`. That is nearly root/(a − root), and exactly so
        // for a root of 1, so scaling a − root by the mismatch settles at once or in a few rounds.
        let mut beyond = root / mean_log;
        for _ in 0..MOST_STEPS {
            let mismatch = (digamma(beyond + root) - digamma(beyond)) / mean_log;
            beyond *= mismatch;
            if (mismatch - 1.0).abs() < SETTLED / 100.0 {
                break;
            }
        }
        let exponent = beyond + root;
        Candidate { ln_theta, excess: exponent.recip(), mean_log, slope: root - exponent * pull }
    }

    /// Of one value for each group.
    fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        values.zip(&self.shares).map(|(value, share)| value * share).sum()
    }
}

/// False position between slopes of opposite sign. Halving the slope at an end that stays makes both ends close in.
fn top_between(mut older: Candidate, mut newer: Candidate, at: impl Fn(f64) -> Candidate) -> Computed<Candidate> {
    for _ in 0..MOST_STEPS {
        let step = (older.ln_theta - newer.ln_theta) * newer.slope / (newer.slope - older.slope);
        if step.abs() < SETTLED {
            return Ok(newer);
        }
        let next = at(newer.ln_theta + step);
        if (next.slope > 0.0) == (newer.slope > 0.0) {
            older.slope /= 2.0;
        } else {
            older = newer;
        }
        newer = next;
    }
    Err(Reason::NoConvergence)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, StudentT};

    use super::*;
    use crate::synthetic::noise;

    const COUNT: usize = 200_000;

    fn sample_of(values: &[f64]) -> Sample {
        let mut magnitudes = Magnitudes::default();
        magnitudes.extend(values.iter().copied());
        Sample::new(&magnitudes)
    }

    #[test]
    fn q_gaussian_samples_give_back_their_q_and_beta() {
        for q in [1.1, 1.4, 1.6, 1.94, 2.3] {
            // Student's t with (3 − q)/(q − 1) degrees of freedom is the q-Gaussian with β = 1/(3 − q).
            let student = StudentT::new((3.0 - q) / (q - 1.0)).unwrap();
            let sample = sample_of(&Vec::from_iter(student.sample_iter(ChaCha8Rng::seed_from_u64(1)).take(COUNT)));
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
            let sample = sample_of(&Vec::from_iter((0..COUNT).map(|_| inverse_tail(1.0 - random.random::<f64>()))));
            let fit = sample.q_exponential().unwrap();
            assert!((fit.q - q).abs() < 0.01 && (fit.tau / 1.5 - 1.0).abs() < 0.03, "{q}: {fit:?}");
            assert!(fit.log_likelihood > sample.q_gaussian().unwrap().log_likelihood);
        }
    }

    #[test]
    fn a_gaussian_has_q_of_one_and_its_known_likelihood() {
        let sample = sample_of(&noise(COUNT, 0.0, 3));
        let fit = sample.q_gaussian().unwrap();
        assert!(fit.q < 1.01 && (fit.beta - 0.5).abs() < 0.01, "{fit:?}");
        assert!((fit.log_likelihood + 0.5 * (std::f64::consts::TAU * std::f64::consts::E).ln()).abs() < 0.005);
        assert_eq!(sample.q_exponential().unwrap().q, 1.0);
    }

    #[test]
    fn a_value_that_repeats_has_no_fit() {
        let mostly_zero: Vec<f64> = noise(1000, 0.0, 4).into_iter().chain([0.0; 9000]).collect();
        assert_eq!(sample_of(&mostly_zero).q_gaussian(), Err(Reason::NoConvergence));
    }
}
