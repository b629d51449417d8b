//! Sums of powers of windows' residuals, for multifractal DFA.
//!
//! A residual to the power −5 or 20 can leave the range of any float. So positive powers are summed relative to the
//! largest residual so far and negative ones relative to the smallest, and no term is over 1.

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::detrending::RESOLUTION;
use crate::simd::{MAX_LANES, exp2, log2, vectorised};

/// Closer to zero, a q would divide the sums' rounding by so little that F_0 is the better answer.
const SMALLEST_Q: f64 = 1e-3;
/// Windows that are summed together, with their working values in the first-level cache.
const VECTORS_AT_ONCE: usize = 64;

// One size's sums are these three and then one for each q. With no window they are all zero.
const COUNT: usize = 0;
/// Binary logarithms of residual sums.
const LOWEST: usize = 1;
const HIGHEST: usize = 2;
const HEAD: usize = 3;

/// The powers q of a window's root mean square that are summed. For q = 0 its logarithm is.
#[derive(Debug, PartialEq)]
pub struct Powers {
    /// Those of its residual sum of squares, rising.
    exponents: Vec<f64>,
}

/// Windows of one size that are yet to be summed.
#[derive(Clone, Default)]
pub(super) struct WindowList {
    pub rss: Vec<f32>,
    pub rises: Vec<f32>,
}

impl Powers {
    /// `q` is rising.
    pub fn new(q: &[f64]) -> Self {
        Self { exponents: q.iter().map(|&q| if q.abs() < SMALLEST_Q { 0.0 } else { q / 2.0 }).collect() }
    }

    pub(super) fn exponents(&self) -> &[f64] {
        &self.exponents
    }

    /// The length of one size's sums.
    pub fn width(&self) -> usize {
        HEAD + self.exponents.len()
    }

    /// The windows that went into `sums`. Those whose residual is only rounding did not.
    pub fn windows(sums: &[f64]) -> usize {
        sums[COUNT] as usize
    }

    /// ln F_q(k) for each q.
    pub fn log_fluctuations<'a>(&'a self, size: usize, sums: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.exponents.iter().zip(&sums[HEAD..]).map(move |(&exponent, sum)| {
            let mean = sum / sums[COUNT];
            let excess = if exponent == 0.0 { mean } else { mean.log2() / exponent };
            ((sums[anchor(exponent)] + excess).exp2() / size as f64).ln() / 2.0
        })
    }

    /// Adds the sums of other windows, whose series is to be multiplied by `factor`.
    pub fn add(&self, sums: &mut [f64], other: &[f64], factor: f64) {
        if other[COUNT] == 0.0 {
            return;
        }
        let theirs = [other[COUNT], other[LOWEST] + 2.0 * factor.log2(), other[HIGHEST] + 2.0 * factor.log2()];
        let ours =
            if sums[COUNT] == 0.0 { [0.0, theirs[LOWEST], theirs[HIGHEST]] } else { [0, 1, 2].map(|at| sums[at]) };
        let both = [ours[COUNT] + theirs[COUNT], ours[LOWEST].min(theirs[LOWEST]), ours[HIGHEST].max(theirs[HIGHEST])];
        for ((sum, &more), &exponent) in sums[HEAD..].iter_mut().zip(&other[HEAD..]).zip(&self.exponents) {
            let moved = |sum: f64, head: [f64; HEAD]| match head[anchor(exponent)] - both[anchor(exponent)] {
                0.0 => sum,
                excess if exponent == 0.0 => sum + head[COUNT] * excess,
                excess => sum * (exponent * excess).exp2(),
            };
            *sum = moved(*sum, ours) + moved(more, theirs);
        }
        sums[..HEAD].copy_from_slice(&both);
    }

    /// Adds the listed windows, and empties the list.
    pub(super) fn add_list(&self, sums: &mut [f64], size: usize, list: &mut WindowList) {
        for values in [&mut list.rss, &mut list.rises] {
            values.resize(values.len().next_multiple_of(MAX_LANES), 0.0);
        }
        let [rss, rises] = [&list.rss, &list.rises].map(|values| values.as_chunks().0.chunks(VECTORS_AT_ONCE));
        let mut of_some = vec![0.0; self.width()];
        for (rss, rises) in rss.zip(rises) {
            vectorised!(sum_powers(&self.exponents, size, rss, rises, &mut of_some));
            self.add(sums, &of_some, 1.0);
        }
        list.rss.clear();
        list.rises.clear();
    }
}

fn anchor(exponent: f64) -> usize {
    if exponent < 0.0 { LOWEST } else { HIGHEST }
}

/// The largest residual sum that is only rounding. An integrated window's errors grow with how far it climbs.
pub(super) fn rounding(size: usize, rise: f64) -> f64 {
    (RESOLUTION * rise.abs().max(1.0)).powi(2) * size as f64
}

type Block = [f32; MAX_LANES];

#[simd]
fn sum_powers<S: Simd>(simd: S, exponents: &[f64], size: usize, rss: &[Block], rises: &[Block], sums: &mut [f64]) {
    let [zero, one] = [f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0)];
    let [mut logs, mut kept, mut terms, mut ratios] = [[zero; VECTORS_AT_ONCE]; 4];
    let (logs, kept) = (&mut logs[..rss.len()], &mut kept[..rss.len()]);
    let (mut count, mut lowest, mut highest) = (zero, one * f32::MAX, one * f32::MIN);
    for (((rss, rise), log), kept) in rss.iter().zip(rises).zip(&mut *logs).zip(&mut *kept) {
        let (rss, rise) = (f32x16::load_array_ref(simd, rss), f32x16::load_array_ref(simd, rise));
        let is_kept = rss.simd_gt((rise * rise).max(one) * rounding(size, 1.0) as f32);
        (*log, *kept) = (log2(simd, is_kept.select(rss, one)), is_kept.select(one, zero));
        count += *kept;
        lowest = is_kept.select(lowest.min(*log), lowest);
        highest = is_kept.select(highest.max(*log), highest);
    }
    sums[..HEAD].copy_from_slice(&[count.reduce_sum(), lowest.reduce_min(), highest.reduce_max()].map(f64::from));

    // Going out from zero, each term is the one before times a ratio, which changes only with the step in q.
    let negatives = exponents.partition_point(|&exponent| exponent < 0.0);
    let sides = [Vec::from_iter((0..negatives).rev()), Vec::from_iter(negatives..exponents.len())];
    for (places, anchor) in sides.into_iter().zip([sums[LOWEST] as f32, sums[HIGHEST] as f32]) {
        terms[..kept.len()].copy_from_slice(kept);
        let (mut reached, mut step) = (0.0, f32::NAN);
        for place in places {
            let mut sum = zero;
            if exponents[place] == 0.0 {
                for (&log, &kept) in logs.iter().zip(&*kept) {
                    sum = (log - anchor).mul_add(kept, sum);
                }
            } else {
                if std::mem::replace(&mut step, (exponents[place] - reached) as f32) != step {
                    for (ratio, &log) in ratios.iter_mut().zip(&*logs) {
                        *ratio = exp2(simd, ((log - anchor) * step).min(zero));
                    }
                }
                for (term, &ratio) in terms[..kept.len()].iter_mut().zip(&ratios) {
                    *term *= ratio;
                    sum += *term;
                }
            }
            (sums[HEAD + place], reached) = (sum.reduce_sum().into(), exponents[place]);
        }
    }
}
