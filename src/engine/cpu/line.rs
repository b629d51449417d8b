//! Least-squares lines and their merge, one in each SIMD lane.

use super::fit::Fit;
use crate::engine::plan::LARGEST_UNMERGED;
use crate::engine::polynomial::spread;
use crate::engine::tree::Chain;
use crate::simd::{Lanes, Vector, compiled};

/// A least-squares line in each lane. Its coefficients are not normalised, which saves most of the multiplications.
#[derive(Clone, Copy)]
pub(super) struct Line<L: Lanes, const INTEGRATE: bool> {
    sum: L::Vector,
    /// The sum of each value times its distance from the middle.
    moment: L::Vector,
    rss: L::Vector,
    rise: L::Vector,
}

/// The two details of a merge are the bend, by which the halves' slopes differ, and the step between their means that
/// their mean slope does not account for.
pub(super) struct Weights {
    size: f32,
    moment_to_step: f32,
    /// What the square of each detail adds to the residual sum.
    bend: f32,
    step: f32,
}

/// Runs `$work` with `$size` as a constant, where it is one of the default windows' bases. That unrolls the loops and
/// keeps a window in registers. The copies are slow to compile, so debug builds and processors without AVX2 have none.
macro_rules! with_constant {
    ($size:ident = $value:expr => $work:expr) => {
        with_constant!($size = $value => $work; 3 4 5 7 9 11 13 15)
    };
    ($size:ident = $value:expr => $work:expr; $($usual:literal)+) => {
        if const { cfg!(debug_assertions) || cfg!(target_arch = "x86_64") && L::LEN == 4 } {
            let $size = $value;
            $work
        } else {
            match $value {
                $($usual => {
                    let $size: usize = $usual;
                    $work
                })+
                $size => $work,
            }
        }
    };
}

impl<L: Lanes, const INTEGRATE: bool> Fit<L> for Line<L, INTEGRATE> {
    type Base = ();
    type Weights = Weights;
    const FITS_FOURS: bool = true;

    fn base(_: &Chain, _: bool) {}

    fn weights(chain: &Chain, level: usize) -> Weights {
        let size = chain.base << level;
        let (len, spread) = (size as f64, spread(size));
        // Of the joined window's spread, this much lies within the halves and this much between their middles.
        let (within, between) = (2.0 * spread, len.powi(3) / 2.0);
        Weights {
            size: size as f32,
            moment_to_step: (-len * len / within) as f32,
            bend: within.recip() as f32,
            step: (within * between / (within + between) / len.powi(4)) as f32,
        }
    }

    #[inline(always)]
    fn zero(simd: L) -> Self {
        let zero = simd.splat(0.0);
        Self { sum: zero, moment: zero, rss: zero, rise: zero }
    }

    #[inline(always)]
    fn rss(&self) -> L::Vector {
        self.rss
    }

    #[inline(always)]
    fn rise(&self) -> L::Vector {
        self.rise
    }

    #[inline(always)]
    fn merge(weights: &Weights, left: &Self, right: &Self) -> Self {
        let right_sum = if INTEGRATE { left.rise.scale_add(weights.size, right.sum) } else { right.sum };
        let (moments, bend) = (left.moment + right.moment, right.moment - left.moment);
        let climb = right_sum - left.sum;
        let step = moments.scale_add(weights.moment_to_step, climb);
        Self {
            sum: left.sum + right_sum,
            moment: climb.scale_add(weights.size / 2.0, moments),
            rss: (step * weights.step).mul_add(step, (bend * weights.bend).mul_add(bend, left.rss + right.rss)),
            rise: if INTEGRATE { left.rise + right.rise } else { left.rise },
        }
    }

    #[inline(always)]
    fn fit_windows(simd: L, (): &(), chain: &Chain, columns: &[L::Vector], fits: &mut [Self]) {
        if chain.stride < chain.base {
            compiled!(simd; fit_overlapping(simd, chain, columns, fits));
        } else {
            compiled!(simd; fit_windows(simd, chain, columns, fits));
        }
    }

    #[inline(always)]
    fn fit_fours(
        simd: L,
        chain: &Chain,
        weights: [&Weights; 2],
        columns: &[L::Vector],
        fits: &mut [Self],
    ) -> [L::Vector; 2] {
        compiled!(simd; fit_fours(simd, chain.base, weights, columns, fits))
    }

    #[inline(always)]
    fn export(&self, size: usize, out: &mut Vec<f32>) {
        let [per_sum, per_moment] = [size as f64, spread(size)].map(|norm| norm.sqrt().recip() as f32);
        for vector in [self.rss, self.rise, self.sum * per_sum, self.moment * per_moment] {
            out.extend_from_slice(vector.as_slice());
        }
    }
}

/// Overlapping windows merge no further, so only their residuals are found. A few at a time share one short profile,
/// and fill each other's waits for a sum.
#[inline(always)]
fn fit_overlapping<L: Lanes, const INTEGRATE: bool>(
    simd: L,
    chain: &Chain,
    columns: &[L::Vector],
    fits: &mut [Line<L, INTEGRATE>],
) {
    const AT_ONCE: usize = 4;
    let (size, stride) = (chain.base, chain.stride);
    let zero = simd.splat(0.0);
    let distances: [f32; LARGEST_UNMERGED] = std::array::from_fn(|sample| sample as f32 - (size - 1) as f32 / 2.0);
    let (per_sum, per_moment) = ((size as f32).recip(), -spread(size).recip() as f32);
    let mut profile = [zero; AT_ONCE * LARGEST_UNMERGED];
    for (some, start) in fits.chunks_mut(AT_ONCE).zip((0..).step_by(AT_ONCE * stride)) {
        // Any fit takes up the first value, and without it the profile stays small enough for float32.
        let values = &columns[start..][..(some.len() - 1) * stride + size];
        let mut height = zero;
        for (point, &value) in profile.iter_mut().zip(values) {
            height = if INTEGRATE { height + (value - values[0]) } else { value - values[0] };
            *point = height;
        }
        let windows: [&[L::Vector]; AT_ONCE] = std::array::from_fn(|nth| &profile[nth * stride..][..size]);
        let [mut means, mut slopes, mut squares] = [[zero; AT_ONCE]; 3];
        for (sample, &distance) in distances[..size].iter().enumerate() {
            for nth in 0..AT_ONCE {
                means[nth] += windows[nth][sample];
                slopes[nth] = windows[nth][sample].scale_add(distance, slopes[nth]);
            }
        }
        for nth in 0..AT_ONCE {
            (means[nth], slopes[nth]) = (means[nth] * per_sum, slopes[nth] * per_moment);
        }
        for (sample, &distance) in distances[..size].iter().enumerate() {
            for nth in 0..AT_ONCE {
                let residual = slopes[nth].scale_add(distance, windows[nth][sample] - means[nth]);
                squares[nth] = residual.mul_add(residual, squares[nth]);
            }
        }
        for (nth, fit) in some.iter_mut().enumerate() {
            // Rounding follows the height of the shared profile.
            (fit.rss, fit.rise) = (squares[nth], if INTEGRATE { windows[nth][size - 1] } else { zero });
        }
    }
}

#[inline(always)]
fn fit_windows<L: Lanes, const INTEGRATE: bool>(
    simd: L,
    chain: &Chain,
    columns: &[L::Vector],
    fits: &mut [Line<L, INTEGRATE>],
) {
    with_constant!(size = chain.base => {
        for (fit, window) in fits.iter_mut().zip(columns.chunks_exact(size)) {
            *fit = fit_window(simd, window);
        }
    });
}

#[inline(always)]
fn fit_fours<L: Lanes, const INTEGRATE: bool>(
    simd: L,
    base: usize,
    [to_two, to_four]: [&Weights; 2],
    columns: &[L::Vector],
    fits: &mut [Line<L, INTEGRATE>],
) -> [L::Vector; 2] {
    let [mut ones, mut twos] = [simd.splat(0.0); 2];
    with_constant!(size = base => {
        for (fit, samples) in fits.iter_mut().zip(columns.chunks_exact(4 * size)) {
            let (early, early_rss) = fit_two(simd, &samples[..2 * size], to_two);
            let (late, late_rss) = fit_two(simd, &samples[2 * size..], to_two);
            ones += early_rss + late_rss;
            twos += early.rss + late.rss;
            *fit = Line::merge(to_four, &early, &late);
        }
    });
    [ones, twos]
}

/// Two windows merged, and the sum of their own residuals.
#[inline(always)]
fn fit_two<L: Lanes, const INTEGRATE: bool>(
    simd: L,
    samples: &[L::Vector],
    weights: &Weights,
) -> (Line<L, INTEGRATE>, L::Vector) {
    let (left, right) = samples.split_at(samples.len() / 2);
    let (left, right) = (fit_window(simd, left), fit_window(simd, right));
    (Line::merge(weights, &left, &right), left.rss + right.rss)
}

#[inline(always)]
fn fit_window<L: Lanes, const INTEGRATE: bool>(simd: L, window: &[L::Vector]) -> Line<L, INTEGRATE> {
    const LONGEST_IN_REGISTERS: usize = 15;
    if !INTEGRATE {
        return fit_plain(simd, window);
    }
    // Only the default bases come with a constant size, without which the profile would not stay in registers.
    if window.len() > LONGEST_IN_REGISTERS || window.len() > 4 && window.len().is_multiple_of(2) {
        return fit_integrated(simd, window);
    }
    let mut profile = [window[0]; LONGEST_IN_REGISTERS];
    for index in 1..window.len() {
        profile[index] = profile[index - 1] + window[index];
    }
    Line { rise: profile[window.len() - 1], ..fit_plain::<L, INTEGRATE>(simd, &profile[..window.len()]) }
}

#[inline(always)]
fn fit_plain<L: Lanes, const INTEGRATE: bool>(simd: L, window: &[L::Vector]) -> Line<L, INTEGRATE> {
    let rise = simd.splat(0.0);
    match *window {
        [a, b, c] => {
            let ends = a + c;
            let curve = b.scale_add(-2.0, ends);
            Line { sum: ends + b, moment: c - a, rss: curve * (1.0 / 6.0) * curve, rise }
        }
        [a, b, c, d] => {
            let (ends, middle, outer, inner) = (a + d, b + c, d - a, c - b);
            let (curve, twist) = (ends - middle, inner.scale_add(-3.0, outer));
            let rss = (twist * 0.05).mul_add(twist, curve * 0.25 * curve);
            Line { sum: ends + middle, moment: outer.scale_add(1.5, inner * 0.5), rss, rise }
        }
        [a, b, c, d, e] => {
            let (ends, near, outer, inner) = (a + e, b + d, e - a, d - b);
            // The projections on the quadratic, cubic and quartic that are orthogonal over five samples.
            let (curve, twist) = ((ends - c).scale_add(2.0, -near), inner.scale_add(-2.0, outer));
            let ripple = c.scale_add(6.0, near.scale_add(-4.0, ends));
            let rss =
                (ripple * (1.0 / 70.0)).mul_add(ripple, (twist * 0.1).mul_add(twist, curve * (1.0 / 14.0) * curve));
            Line { sum: ends + near + c, moment: outer.scale_add(2.0, inner), rss, rise }
        }
        _ => fit_mirrored(simd, window),
    }
}

/// Mirrored samples' sums hold the mean and their differences the slope, which halves the multiplications.
#[inline(always)]
fn fit_mirrored<L: Lanes, const INTEGRATE: bool>(simd: L, window: &[L::Vector]) -> Line<L, INTEGRATE> {
    let (size, half) = (window.len(), window.len() / 2);
    let (before, after) = (&window[..half], &window[size - half..]);
    let has_middle = size % 2 == 1;
    let nearest = if has_middle { 1.0 } else { 0.5 };
    let (first_sum, first_difference) = (after[0] + before[half - 1], after[0] - before[half - 1]);
    let mut sum = if has_middle { first_sum + window[half] } else { first_sum };
    let mut moment = first_difference * nearest;
    let mut distance = nearest;
    for index in 1..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        distance += 1.0;
        sum += late + early;
        moment = (late - early).scale_add(distance, moment);
    }
    // Each pair's sum and difference have twice the squared residual of its two samples.
    let twice_mean = sum * (2.0 / size as f32);
    let per_distance = (-2.0 / spread(size)) as f32;
    let (level, tilt) = (first_sum - twice_mean, moment.scale_add(per_distance * nearest, first_difference));
    let (mut even, mut odd) = (level * level, tilt * tilt);
    if has_middle {
        let centre = window[half].scale_add(2.0, -twice_mean);
        even = (centre * 0.5).mul_add(centre, even);
    }
    let mut distance = nearest;
    for index in 1..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        distance += 1.0;
        let (level, tilt) = (late + early - twice_mean, moment.scale_add(per_distance * distance, late - early));
        even = level.mul_add(level, even);
        odd = tilt.mul_add(tilt, odd);
    }
    Line { sum, moment, rss: (even + odd) * 0.5, rise: simd.splat(0.0) }
}

#[inline(always)]
fn fit_integrated<L: Lanes, const INTEGRATE: bool>(simd: L, window: &[L::Vector]) -> Line<L, INTEGRATE> {
    let size = window.len();
    let first_distance = -((size - 1) as f32) / 2.0;
    let (mut rise, mut sum, mut moment) = (window[0], window[0], window[0] * first_distance);
    let mut distance = first_distance;
    for &value in &window[1..] {
        distance += 1.0;
        rise += value;
        sum += rise;
        moment = rise.scale_add(distance, moment);
    }
    let slope = moment * (1.0 / spread(size)) as f32;
    // The residual itself is integrated: it starts one step before the window, where the profile is zero.
    let mut residual = slope.scale_add(1.0 - first_distance, sum * (-1.0 / size as f32));
    let mut rss = simd.splat(0.0);
    for &value in window {
        residual += value - slope;
        rss = residual.mul_add(residual, rss);
    }
    Line { sum, moment, rss, rise }
}
