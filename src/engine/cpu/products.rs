//! The merging kernel for cross-correlation, with one series in each lane. It keeps the details of a span, and
//! multiplies them as matrices while they are in the cache.

use std::ops::Range;

use super::curved::{Curved, Weights};
use super::fit::Fit;
use super::lanes::transpose;
use crate::engine::Job;
use crate::engine::polynomial::MOST_TERMS;
use crate::engine::products::{Products, push_top};
use crate::engine::recursion::{gain, to_terms};
use crate::engine::tree::{Chain, KERNEL_LEVELS, Matrix, Stream};
use crate::simd::{Lanes, Vector, compiled};

/// The samples of each series that are worked on together, unless the kernel's largest window is longer.
const STEP_SAMPLES: usize = 2048;
/// Rows of the matrix whose sums stay in registers together.
const ROWS_AT_ONCE: usize = 8;

pub(super) fn multiply<L: Lanes>(simd: L, job: &Job, products: &Products) -> Vec<f64> {
    match job.plan().detrending().order {
        1 => multiply_with::<L, 2>(simd, job, products),
        2 => multiply_with::<L, 3>(simd, job, products),
        _ => multiply_with::<L, 4>(simd, job, products),
    }
}

/// The details of one group of series, for each stream by its number.
type Details<L> = Vec<Vec<<L as Lanes>::Vector>>;

fn multiply_with<L: Lanes, const TERMS: usize>(simd: L, job: &Job, products: &Products) -> Vec<f64> {
    let chain = &job.plan().chains[products.chain];
    let series = Vec::from_iter(job.series());
    let groups = series.len().div_ceil(L::LEN);
    let mut tree = Tree::<L, TERMS>::new(chain);
    let mut details: Vec<Details<L>> = vec![vec![Vec::new(); Stream::IN_A_KERNEL]; groups];
    // For each interval and row, its products with each group.
    let mut matrices = vec![vec![simd.splat(0.0); groups * L::LEN * groups]; products.intervals.len()];
    let mut tops = Vec::new();

    let all = chain.windows_in(series[0].len());
    let per_step = match products.tops(chain) {
        0 => (STEP_SAMPLES / chain.base).max(1).next_multiple_of(1 << tree.weights.len()),
        _ => 1 << KERNEL_LEVELS,
    };
    for first in (0..products.owned).step_by(per_step).take_while(|_| !job.is_cancelled()) {
        let windows = first..all.min(first + per_step + chain.lookahead());
        for (rows, details) in series.chunks(L::LEN).zip(&mut details) {
            compiled!(simd; tree.fit(simd, rows, windows.clone(), details));
            if first >> KERNEL_LEVELS < products.tops(chain) {
                (0..rows.len()).for_each(|lane| push_top(&mut tops, &tree.fits[0].in_lane(lane)));
            }
        }
        for (interval, matrix) in products.intervals.iter().zip(&mut matrices) {
            let level = interval.stream.level;
            let within = |window: usize| window.clamp(first >> level, (first + per_step) >> level) - (first >> level);
            let [start, end] =
                [interval.windows.start, interval.windows.end].map(|edge| within(edge) * chain.details(level));
            if start < end {
                let sides =
                    Vec::from_iter(details.iter().map(|details| &details[interval.stream.number()][start..end]));
                add_products(simd, &sides, series.len(), matrix);
            }
        }
    }

    let mut answer = Vec::new();
    for row in matrices.iter().flat_map(|matrix| matrix.chunks(groups).take(series.len()).enumerate()) {
        let (number, vectors) = row;
        answer.extend(vectors.iter().flat_map(Vector::as_slice).take(number + 1).map(|&sum| f64::from(sum)));
    }
    answer.append(&mut tops);
    answer
}

/// One chain's constants, and working space.
struct Tree<'a, L: Lanes, const TERMS: usize> {
    chain: &'a Chain,
    /// For each sample of a window: its gain, and what turns its surprise into a detail.
    gains: Vec<([f32; MOST_TERMS], f32)>,
    to_terms: Matrix<f32>,
    weights: Vec<Weights>,
    columns: Vec<L::Vector>,
    fits: Vec<Curved<L, TERMS>>,
}

impl<'a, L: Lanes, const TERMS: usize> Tree<'a, L, TERMS> {
    fn new(chain: &'a Chain) -> Self {
        let with_scale = |gain: [f32; MOST_TERMS]| (gain, (1.0 - gain[0]).max(0.0).sqrt());
        let weights = |level| Curved::<L, TERMS>::weights(chain, level);
        Self {
            chain,
            gains: (0..chain.base).map(|seen| with_scale(gain(seen, chain.order))).collect(),
            to_terms: to_terms(chain.base, chain.order),
            weights: (0..chain.top_level().min(KERNEL_LEVELS)).map(weights).collect(),
            columns: Vec::new(),
            fits: Vec::new(),
        }
    }

    /// Replaces `details` by those of some windows of the base and of all above them. The highest fits are left in `fits`.
    #[inline(always)]
    fn fit(&mut self, simd: L, rows: &[&[f32]], windows: Range<usize>, details: &mut Details<L>) {
        let (chain, zero) = (self.chain, simd.splat(0.0));
        self.columns.resize((windows.len() - 1) * chain.stride + chain.base, zero);
        transpose(simd, rows, windows.start * chain.stride, &mut self.columns);
        details[0].resize(windows.len() * chain.details(0), zero);
        self.fits.clear();
        for (nth, details) in details[0].chunks_exact_mut(chain.details(0)).enumerate() {
            let fit = self.fit_window(simd, &self.columns[nth * chain.stride..][..chain.base], details);
            self.fits.push(fit);
        }
        for (weights, level) in self.weights.iter().zip(1..) {
            for stream in [true, false].map(|is_between| Stream { level, is_between }) {
                let skipped = usize::from(stream.is_between);
                let is_wanted = !stream.is_between || chain.is_asked_for(stream);
                let pairs = if is_wanted { self.fits.len().saturating_sub(skipped) / 2 } else { 0 };
                details[stream.number()].resize(pairs * TERMS, zero);
                for (pair, details) in details[stream.number()].as_chunks_mut::<TERMS>().0.iter_mut().enumerate() {
                    let left = 2 * pair + skipped;
                    let joined = Curved::merge_keeping(weights, &self.fits[left], &self.fits[left + 1], details);
                    if !stream.is_between {
                        self.fits[pair] = joined;
                    }
                }
            }
            self.fits.truncate(self.fits.len() / 2);
        }
    }

    #[inline(always)]
    fn fit_window(&self, simd: L, window: &[L::Vector], details: &mut [L::Vector]) -> Curved<L, TERMS> {
        let mut height = simd.splat(0.0);
        let mut fit = [height; TERMS];
        for (seen, (&value, (gain, scale))) in window.iter().zip(&self.gains).enumerate() {
            height += value;
            for term in 1..TERMS {
                fit[term - 1] += fit[term];
            }
            let surprise = height - fit[0];
            for term in 0..TERMS {
                fit[term] = surprise.scale_add(gain[term], fit[term]);
            }
            // Any fit meets the first few samples, so what they write is overwritten.
            details[seen.saturating_sub(TERMS)] = surprise * *scale;
        }
        let mut whole = Curved { rise: height, ..Curved::zero(simd) };
        for (column, difference) in self.to_terms.iter().zip(fit) {
            for (coefficient, &weight) in whole.coefficients.iter_mut().zip(column) {
                *coefficient = difference.scale_add(weight, *coefficient);
            }
        }
        whole
    }
}

/// Adds to each row of `matrix` its details' products with those of its own group and the groups before.
#[inline(never)]
fn add_products<L: Lanes>(simd: L, groups: &[&[L::Vector]], rows: usize, matrix: &mut [L::Vector]) {
    compiled!(simd; {
        let at_once = ROWS_AT_ONCE.min(L::LEN);
        for first_row in (0..rows).step_by(at_once) {
            let own = groups[first_row / L::LEN];
            let first_lane = (first_row % L::LEN).min(L::LEN - at_once);
            for (group, other) in groups[..=first_row / L::LEN].iter().enumerate() {
                let mut sums = [simd.splat(0.0); ROWS_AT_ONCE];
                for (own, &other) in own.iter().zip(*other) {
                    for (sum, &detail) in sums.iter_mut().zip(&own.as_slice()[first_lane..first_lane + at_once]) {
                        *sum = other.scale_add(detail, *sum);
                    }
                }
                for (row, &sum) in (first_row..).zip(&sums[..at_once]) {
                    matrix[row * groups.len() + group] += sum;
                }
            }
        }
    });
}
