//! Least-squares lines and their merge, one in each SIMD lane.

use fearless_simd::prelude::*;

use crate::engine::line::Merge;

/// The sum of squared distances from a window's middle.
#[inline(always)]
pub(super) fn spread(size: usize) -> f64 {
    let size = size as f64;
    size * (size * size - 1.0) / 12.0
}

/// A least-squares line in each lane. Sums stand in for mean and slope, which saves the divisions.
#[derive(Clone, Copy)]
pub(super) struct Fit<S: Simd> {
    pub(super) sum: S::f32s,
    /// The sum of each value times its distance from the middle.
    pub(super) moment: S::f32s,
    pub(super) rss: S::f32s,
    pub(super) rise: S::f32s,
}

/// [`Merge`] for a [`Fit`].
#[derive(Clone, Copy, Default)]
pub(super) struct Weights {
    size: f32,
    moment_to_step: f32,
    bend: f32,
    step: f32,
}

impl Weights {
    pub(super) fn new(size: usize) -> Self {
        let (merge, spread, square) = (Merge::of_halves(size), spread(size), (size as f64).powi(2));
        Self {
            size: size as f32,
            moment_to_step: (-square / (2.0 * spread)) as f32,
            bend: (merge.bend / (spread * spread)) as f32,
            step: (merge.step / (square * square)) as f32,
        }
    }

    #[inline(always)]
    pub(super) fn merge<S: Simd, const INTEGRATE: bool>(self, left: Fit<S>, right: Fit<S>) -> Fit<S> {
        let right_sum = if INTEGRATE { left.rise.mul_add(self.size, right.sum) } else { right.sum };
        let (moments, bend) = (left.moment + right.moment, right.moment - left.moment);
        let climb = right_sum - left.sum;
        let step = moments.mul_add(self.moment_to_step, climb);
        Fit {
            sum: left.sum + right_sum,
            moment: climb.mul_add(self.size / 2.0, moments),
            rss: (step * self.step).mul_add(step, (bend * self.bend).mul_add(bend, left.rss + right.rss)),
            rise: if INTEGRATE { left.rise + right.rise } else { left.rise },
        }
    }
}

/// Two windows merged, and the sum of their own residuals.
#[inline(always)]
pub(super) fn fit_two<S: Simd, const INTEGRATE: bool>(
    simd: S,
    samples: &[S::f32s],
    weights: Weights,
) -> (Fit<S>, S::f32s) {
    let (left, right) = samples.split_at(samples.len() / 2);
    let (left, right) = (fit_window::<S, INTEGRATE>(simd, left), fit_window::<S, INTEGRATE>(simd, right));
    (weights.merge::<S, INTEGRATE>(left, right), left.rss + right.rss)
}

#[inline(always)]
pub(super) fn fit_window<S: Simd, const INTEGRATE: bool>(simd: S, window: &[S::f32s]) -> Fit<S> {
    const LONGEST_IN_REGISTERS: usize = 15;
    if !INTEGRATE {
        return fit_plain(simd, window);
    }
    if window.len() > LONGEST_IN_REGISTERS {
        return fit_integrated(simd, window);
    }
    let mut profile = [window[0]; LONGEST_IN_REGISTERS];
    for index in 1..window.len() {
        profile[index] = profile[index - 1] + window[index];
    }
    Fit { rise: profile[window.len() - 1], ..fit_plain(simd, &profile[..window.len()]) }
}

#[inline(always)]
fn fit_plain<S: Simd>(simd: S, window: &[S::f32s]) -> Fit<S> {
    let rise = S::f32s::splat(simd, 0.0);
    match *window {
        [a, b, c] => {
            let ends = a + c;
            let curve = b.mul_add(-2.0, ends);
            Fit { sum: ends + b, moment: c - a, rss: curve * (1.0 / 6.0) * curve, rise }
        }
        [a, b, c, d] => {
            let (ends, middle, outer, inner) = (a + d, b + c, d - a, c - b);
            let (curve, twist) = (ends - middle, inner.mul_add(-3.0, outer));
            let rss = (twist * 0.05).mul_add(twist, curve * 0.25 * curve);
            Fit { sum: ends + middle, moment: outer.mul_add(1.5, inner * 0.5), rss, rise }
        }
        [a, b, c, d, e] => {
            let (ends, near, outer, inner) = (a + e, b + d, e - a, d - b);
            // The projections on the quadratic, cubic and quartic that are orthogonal over five samples.
            let (curve, twist) = ((ends - c).mul_add(2.0, -near), inner.mul_add(-2.0, outer));
            let ripple = c.mul_add(6.0, near.mul_add(-4.0, ends));
            let rss =
                (ripple * (1.0 / 70.0)).mul_add(ripple, (twist * 0.1).mul_add(twist, curve * (1.0 / 14.0) * curve));
            Fit { sum: ends + near + c, moment: outer.mul_add(2.0, inner), rss, rise }
        }
        _ => fit_odd(simd, window),
    }
}

/// Mirrored samples' sums hold the mean and their differences the slope, which halves the multiplications.
#[inline(always)]
fn fit_odd<S: Simd>(simd: S, window: &[S::f32s]) -> Fit<S> {
    let (size, half) = (window.len(), window.len() / 2);
    let (before, middle, after) = (&window[..half], window[half], &window[half + 1..][..half]);
    let (first_sum, first_difference) = (after[0] + before[half - 1], after[0] - before[half - 1]);
    let (mut sum, mut moment, mut distance) = (middle + first_sum, first_difference, 2.0);
    for index in 1..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        sum += late + early;
        moment = (late - early).mul_add(distance, moment);
        distance += 1.0;
    }
    // The even part's first two terms, the middle's and the nearest pair's, start the sums.
    let (twice_mean, per_distance) = (sum * (2.0 / size as f32), (-2.0 / spread(size)) as f32);
    let (centre, level) = (middle.mul_add(2.0, -twice_mean), first_sum - twice_mean);
    let tilt = moment.mul_add(per_distance, first_difference);
    let (mut even, mut odd, mut distance) = (level.mul_add(level, centre * 0.5 * centre), tilt * tilt, 2.0);
    for index in 1..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        let (level, tilt) = (late + early - twice_mean, moment.mul_add(per_distance * distance, late - early));
        even = level.mul_add(level, even);
        odd = tilt.mul_add(tilt, odd);
        distance += 1.0;
    }
    Fit { sum, moment, rss: (even + odd) * 0.5, rise: S::f32s::splat(simd, 0.0) }
}

#[inline(always)]
fn fit_integrated<S: Simd>(simd: S, window: &[S::f32s]) -> Fit<S> {
    let size = window.len();
    let first_distance = -((size - 1) as f32) / 2.0;
    let (mut rise, mut sum, mut moment) = (window[0], window[0], window[0] * first_distance);
    let mut distance = first_distance;
    for &value in &window[1..] {
        distance += 1.0;
        rise += value;
        sum += rise;
        moment = rise.mul_add(distance, moment);
    }
    let slope = moment * (1.0 / spread(size)) as f32;
    // The residual itself is integrated: it starts one step before the window, where the profile is zero.
    let mut residual = slope.mul_add(1.0 - first_distance, sum * (-1.0 / size as f32));
    let mut rss = S::f32s::splat(simd, 0.0);
    for &value in window {
        residual += value - slope;
        rss = residual.mul_add(residual, rss);
    }
    Fit { sum, moment, rss, rise }
}
