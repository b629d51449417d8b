//! The autocorrelation of the increments' magnitude, and its power-law decay.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use crate::analysis::fit::{FEWEST_POINTS, Slope, power_law};
use crate::engine::default_windows;
use crate::prepare::fourier::{Complex32, Transform, pack, parts};
use crate::prepare::series::Series;
use crate::result::{Computed, Curve, Reason};
use crate::simd::vectorised;
use crate::statistics::mean;
use crate::{Engine, Result};

/// Blocks whose products are added up in float32, before float64 takes over.
const BLOCKS_PER_SUM: usize = 16;
const LONGEST_LAG_S: f64 = 4.0;
/// The decay is fitted from one period of the alpha rhythm on.
const FIT_FROM_S: f64 = 0.1;
/// An octave's mean is steadier than one lag, and does not beat with a rhythm.
const HALF_OCTAVE: f64 = std::f64::consts::SQRT_2;

/// Measures autocorrelations at one rate.
pub(super) struct Correlator {
    rate_hz: f64,
    /// Twice as long as the longest lag, at least.
    transform: Transform,
}

fn lags_needed(longest_lag: usize) -> usize {
    (longest_lag as f64 * HALF_OCTAVE) as usize + 1
}

impl Correlator {
    pub fn new(rate_hz: f64) -> Self {
        let lags = lags_needed((LONGEST_LAG_S * rate_hz) as usize);
        Self { rate_hz, transform: Transform::new(2 * lags.next_power_of_two()) }
    }

    /// The autocorrelation about the mean of all runs, at the default grid of lags.
    pub fn measure(&self, series: &Series, engine: &Engine) -> Result<Curve> {
        let longest_run = series.runs().map(<[f32]>::len).max().unwrap_or(0);
        let longest_lag = ((LONGEST_LAG_S * self.rate_hz) as usize).min(longest_run / 8);
        let offsets = series.runs.iter().map(|run| run.offset * run.range.len() as f64);
        let centre = offsets.sum::<f64>() / series.samples.len() as f64;
        let above_centre = |offset: f64| if series.unit > 0.0 { ((offset - centre) / series.unit) as f32 } else { 0.0 };
        let runs = series.runs().zip(series.runs.iter().map(|run| above_centre(run.offset)));
        let products = self.lagged_products(runs, engine)?;
        let pairs = |lag: usize| series.runs().map(|run| run.len().saturating_sub(lag)).sum::<usize>() as f64;
        let covariances = Vec::from_iter((0..lags_needed(longest_lag)).map(|lag| products[lag] / pairs(lag)));
        Ok(on_the_grid(&covariances, longest_lag))
    }

    /// The sums of x(t)·x(t + lag) within runs, each of which comes with a constant to add to it.
    ///
    /// A block is correlated with itself and with the next, whose transform is needed anyway. The two halves of a run
    /// go through side by side, as the real and the imaginary part.
    fn lagged_products<'a>(&self, runs: impl Iterator<Item = (&'a [f32], f32)>, engine: &Engine) -> Result<Vec<f64>> {
        let block_len = self.transform.len() / 2;
        let [mut earlier, mut later, mut recent] = [(); 3].map(|()| self.transform.buffer());
        let mut totals = vec![0.0; 2 * self.transform.len()];
        let mut scratch = Vec::new();
        for (run, constant) in runs {
            let block = |nth: usize| &run[run.len().min(nth * block_len)..run.len().min((nth + 1) * block_len)];
            let half = run.len().div_ceil(2 * block_len);
            for nth in 0..=half {
                engine.check_cancelled()?;
                std::mem::swap(&mut earlier, &mut later);
                let (real, imaginary) = (block(nth), block(half + nth));
                pack(real, imaginary, &mut later);
                if constant != 0.0 {
                    later[..real.len()].iter_mut().for_each(|value| value.re += constant);
                    later[..imaginary.len()].iter_mut().for_each(|value| value.im += constant);
                }
                self.transform.apply(&mut later, &mut scratch);
                if nth > 0 {
                    vectorised!(add_products(&earlier, &later, &mut recent));
                }
                if nth == half || nth % BLOCKS_PER_SUM == BLOCKS_PER_SUM - 1 {
                    totals.iter_mut().zip(parts(&recent)).for_each(|(total, &part)| *total += f64::from(part));
                    recent.fill(Complex32::ZERO);
                }
            }
        }
        let conjugate = |&[re, im]: &[f64; 2]| Complex32::new(re as f32, -im as f32);
        let mut sums = Vec::from_iter(totals.as_chunks().0.iter().map(conjugate));
        self.transform.apply(&mut sums, &mut scratch);
        Ok(sums[..block_len].iter().map(|sum| f64::from(sum.re) / self.transform.len() as f64).collect())
    }
}

/// The later block lies half a transform on, which changes the sign of its odd bins.
#[simd]
fn add_products<S: Simd>(_: S, earlier: &[Complex32], later: &[Complex32], sums: &mut [Complex32]) {
    for (((sum, earlier), later), bin) in sums.iter_mut().zip(earlier).zip(later).zip(0u32..) {
        let sign = if bin % 2 == 0 { 1.0 } else { -1.0 };
        *sum += earlier.conj() * (earlier + later * sign);
    }
}

/// Each lag's correlation is averaged over the octave around it.
fn on_the_grid(covariances: &[f64], longest_lag: usize) -> Curve {
    let around = |lag: f64| {
        mean(&covariances[(lag / HALF_OCTAVE).ceil() as usize..=(lag * HALF_OCTAVE) as usize]) / covariances[0]
    };
    let grid = [1, 2]
        .into_iter()
        .chain(default_windows(3, longest_lag))
        .filter(|&lag| lag <= longest_lag && covariances[0] > 0.0);
    let (x, y) = grid.map(|lag| (lag as f64, around(lag as f64))).unzip();
    Curve { x, y }
}

/// The slope up to where the correlation first sinks to what chance gives in so many samples.
pub(super) fn decay(autocorrelation: &Curve, rate_hz: f64, samples: usize) -> Computed<Slope> {
    let points = || {
        autocorrelation
            .x
            .iter()
            .copied()
            .zip(autocorrelation.y.iter().copied())
            .filter(|&(lag, _)| lag >= FIT_FROM_S * rate_hz)
    };
    let positive: Vec<_> =
        points().take_while(|&(_, correlation)| correlation > (samples as f64).sqrt().recip()).collect();
    // Neighbouring points share most of their lags, so a slope needs more than an octave of them.
    let spans_an_octave = positive.len() >= FEWEST_POINTS && positive[positive.len() - 1].0 >= 2.0 * positive[0].0;
    match spans_an_octave {
        true => power_law(positive),
        false if positive.len() < points().count() => Err(Reason::NotPositive),
        false => Err(Reason::TooFewPoints),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic::noise;

    #[test]
    fn lagged_products_match_the_plain_sums() {
        let narrow = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| value as f32));
        let runs =
            [(narrow(noise(3000, 0.8, 1)), 0.0), (narrow(noise(7, 0.8, 2)), 2.0), (narrow(noise(333, 0.8, 3)), -1.0)];
        let plain_sum = |lag: usize| {
            let products = runs.iter().flat_map(|(run, constant)| {
                run.iter()
                    .zip(run.iter().skip(lag))
                    .map(move |(a, b)| f64::from(a + constant) * f64::from(b + constant))
            });
            products.sum::<f64>()
        };
        let engine = Engine::new(crate::BackendChoice::Cpu).unwrap();
        let found =
            Correlator::new(5.0).lagged_products(runs.iter().map(|(run, constant)| (&run[..], *constant)), &engine);
        for (lag, found) in found.unwrap().into_iter().enumerate() {
            assert!((found - plain_sum(lag)).abs() < 4.0 * f64::from(f32::EPSILON) * plain_sum(0), "lag {lag}");
        }
    }

    #[test]
    fn a_power_law_gives_its_exponent_and_a_negative_correlation_none() {
        let x: Vec<f64> = default_windows(3, 1000).iter().map(|&lag| lag as f64).collect();
        let curve = |value: fn(f64) -> f64| Curve { y: x.iter().copied().map(value).collect(), x: x.clone() };
        assert!((decay(&curve(|lag| lag.powf(-0.4)), 250.0, 10_000).unwrap().value + 0.4).abs() < 1e-12);
        assert_eq!(decay(&curve(|lag| 30.0 - lag), 250.0, 10_000).unwrap_err(), Reason::NotPositive);
    }
}
