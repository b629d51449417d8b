//! The autocorrelation of the increments' magnitude, and its power-law decay.

use realfft::RealFftPlanner;

use crate::analysis::fit::{FEWEST_POINTS, Slope, power_law};
use crate::engine::default_windows;
use crate::prepare::spectrum::{restore, transform};
use crate::result::{Computed, Curve, Reason};
use crate::statistics::mean;

const LONGEST_LAG_S: f64 = 4.0;
/// The decay is fitted from one period of the alpha rhythm on.
const FIT_FROM_S: f64 = 0.1;
/// An octave's mean is steadier than one lag, and does not beat with a rhythm.
const HALF_OCTAVE: f64 = std::f64::consts::SQRT_2;

/// The autocorrelation at the default grid of lags, each averaged over the octave around it. Centres `runs` in place.
pub(super) fn measure(runs: &mut [Vec<f64>], rate_hz: f64) -> Curve {
    let centre = runs.iter().flatten().sum::<f64>() / runs.iter().map(Vec::len).sum::<usize>() as f64;
    let reach = runs.iter().flatten().fold(f64::MIN_POSITIVE, |reach, value| (value - centre).abs().max(reach));
    runs.iter_mut().flatten().for_each(|value| *value = (*value - centre) / reach);

    let longest_lag = ((LONGEST_LAG_S * rate_hz) as usize).min(runs.iter().map(Vec::len).max().unwrap_or(0) / 8);
    let lags = (longest_lag as f64 * HALF_OCTAVE) as usize + 1;
    let pairs = |lag: usize| runs.iter().map(|run| run.len().saturating_sub(lag)).sum::<usize>() as f64;
    let covariances: Vec<f64> =
        lagged_products(runs, lags).iter().enumerate().map(|(lag, sum)| sum / pairs(lag)).collect();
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

/// The sums of x(t)·x(t + lag) within runs, for lags below `lags`, by short transforms.
fn lagged_products(runs: &[Vec<f64>], lags: usize) -> Vec<f64> {
    let len = (4 * lags).next_power_of_two();
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(len);
    let spectrum = |values: &[f64], most: usize| {
        let mut padded = values[..values.len().min(most)].to_vec();
        padded.resize(len, 0.0);
        transform(&*forward, &mut padded)
    };
    let mut total = forward.make_output_vec();
    for rest in runs.iter().flat_map(|run| (0..run.len()).step_by(len - lags).map(|start| &run[start..])) {
        for ((total, earlier), later) in total.iter_mut().zip(spectrum(rest, len - lags)).zip(spectrum(rest, len)) {
            *total += earlier.conj() * later;
        }
    }
    restore(&*planner.plan_fft_inverse(len), &mut total).iter().take(lags).map(|sum| sum / len as f64).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic::noise;

    #[test]
    fn lagged_products_match_the_plain_sums() {
        let runs = [noise(1000, 0.8, 1), noise(7, 0.8, 2), noise(333, 0.8, 3)];
        for (lag, found) in lagged_products(&runs, 30).into_iter().enumerate() {
            let expected: f64 =
                runs.iter().flat_map(|run| run.iter().zip(run.iter().skip(lag)).map(|(a, b)| a * b)).sum();
            assert!((found - expected).abs() < 1e-8, "lag {lag}");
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
