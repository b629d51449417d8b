//! The merging kernel, with one row of samples in each lane.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use crate::engine::line::{Line, Merge};
use crate::engine::plan::Chain;
use crate::simd::rows_to_lanes;

const SMALLEST_BASE: usize = 3;

/// The lower levels of a chain: those that fit within a row.
pub(super) struct Rung<'a> {
    pub(super) chain: &'a Chain,
    /// The weights that lead from each level to the next.
    merges: Vec<Weights>,
}

impl<'a> Rung<'a> {
    pub(super) fn new(chain: &'a Chain, highest_level: usize) -> Self {
        let merges = (0..highest_level.min(chain.outputs.len() - 1)).map(|level| Weights::new(chain.base << level));
        Self { chain, merges: merges.collect() }
    }

    pub(super) fn top_level(&self) -> usize {
        self.merges.len()
    }

    /// Whether the chain goes on above the rows.
    pub(super) fn is_unfinished(&self) -> bool {
        self.top_level() + 1 < self.chain.outputs.len()
    }
}

/// What a tile's rows came to, rung by rung, as vectors laid end to end.
pub(super) struct Tile {
    lanes: usize,
    /// For each rung, a residual sum per level, then four vectors per fit at the top of an unfinished one.
    vectors: Vec<f32>,
    rung_starts: Vec<usize>,
}

impl Tile {
    fn values(&self, index: usize, lane: usize) -> impl Iterator<Item = f64> {
        let vectors = &self.vectors[self.rung_starts[index]..self.rung_starts[index + 1]];
        vectors.chunks_exact(self.lanes).map(move |vector| f64::from(vector[lane]))
    }

    pub(super) fn add_sums(&self, index: usize, rung: &Rung<'_>, lane: usize, sums: &mut [f64]) {
        for (output, rss) in rung.chain.outputs[..=rung.top_level()].iter().zip(self.values(index, lane)) {
            if let Some(place) = *output {
                sums[place] += rss;
            }
        }
    }

    pub(super) fn tops(&self, index: usize, rung: &Rung<'_>, lane: usize) -> impl Iterator<Item = Line> {
        let size = rung.chain.base << rung.top_level();
        let (per_size, per_spread) = (1.0 / size as f64, 1.0 / spread(size));
        let mut values = self.values(index, lane).skip(rung.top_level() + 1);
        std::iter::from_fn(move || {
            let (sum, moment) = (values.next()?, values.next()?);
            Some(Line { mean: sum * per_size, slope: moment * per_spread, rss: values.next()?, rise: values.next()? })
        })
    }
}

/// The sum of squared distances from a window's middle.
#[inline(always)]
fn spread(size: usize) -> f64 {
    let size = size as f64;
    size * (size * size - 1.0) / 12.0
}

/// A [`Line`] in each lane. Sums stand in for mean and slope, which saves the divisions.
#[derive(Clone, Copy)]
struct Fit<S: Simd> {
    sum: S::f32s,
    /// The sum of each value times its distance from the middle.
    moment: S::f32s,
    rss: S::f32s,
    rise: S::f32s,
}

impl<S: Simd> Fit<S> {
    /// Stores are scarce, so a rise that is always zero is not written.
    #[inline(always)]
    fn set<const INTEGRATE: bool>(&mut self, fit: Self) {
        (self.sum, self.moment, self.rss) = (fit.sum, fit.moment, fit.rss);
        if INTEGRATE {
            self.rise = fit.rise;
        }
    }
}

/// [`Merge`] for a [`Fit`].
#[derive(Clone, Copy, Default)]
struct Weights {
    size: f32,
    moment_to_step: f32,
    bend: f32,
    step: f32,
}

impl Weights {
    fn new(size: usize) -> Self {
        let (merge, spread, square) = (Merge::of_halves(size), spread(size), (size as f64).powi(2));
        Self {
            size: size as f32,
            moment_to_step: (-square / (2.0 * spread)) as f32,
            bend: (merge.bend / (spread * spread)) as f32,
            step: (merge.step / (square * square)) as f32,
        }
    }

    #[inline(always)]
    fn merge<S: Simd, const INTEGRATE: bool>(self, left: Fit<S>, right: Fit<S>) -> Fit<S> {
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

/// Fits every rung on each group of rows. A group has one length, and at most a row for each lane.
#[simd]
pub(super) fn fit_tiles<S: Simd>(simd: S, groups: &[Vec<&[f32]>], rungs: &[Rung<'_>], integrate: bool) -> Vec<Tile> {
    let zero = S::f32s::splat(simd, 0.0);
    let longest = groups.iter().map(|rows| rows[0].len()).max().unwrap_or(0);
    let mut columns = vec![zero; longest];
    let mut fits = vec![Fit { sum: zero, moment: zero, rss: zero, rise: zero }; longest / (4 * SMALLEST_BASE)];
    let mut tiles = Vec::with_capacity(groups.len());
    for rows in groups {
        let columns = &mut columns[..rows[0].len()];
        rows_to_lanes(simd, rows, columns);
        let vectors = Vec::with_capacity(rungs.iter().map(|rung| rung.merges.len() + 1).sum::<usize>() * S::f32s::LEN);
        let mut tile = Tile { lanes: S::f32s::LEN, vectors, rung_starts: Vec::with_capacity(rungs.len() + 1) };
        tile.rung_starts.push(0);
        for rung in rungs {
            let fours = &mut fits[..columns.len() / (4 * rung.chain.base)];
            match integrate {
                true => fit_rung::<S, true>(simd, columns, rung, fours, &mut tile.vectors),
                false => fit_rung::<S, false>(simd, columns, rung, fours, &mut tile.vectors),
            }
            tile.rung_starts.push(tile.vectors.len());
        }
        tiles.push(tile);
    }
    tiles
}

/// `fits` has room for one fit per four windows.
#[simd]
fn fit_rung<S: Simd, const INTEGRATE: bool>(
    simd: S,
    columns: &[S::f32s],
    rung: &Rung<'_>,
    mut fits: &mut [Fit<S>],
    out: &mut Vec<f32>,
) {
    let weights = [0, 1].map(|level| rung.merges.get(level).copied().unwrap_or_default());
    // A constant size unrolls the loops and keeps a window in registers.
    let mut lowest = match rung.chain.base {
        3 => fit_fours::<S, INTEGRATE>(simd, columns, 3, weights, fits),
        4 => fit_fours::<S, INTEGRATE>(simd, columns, 4, weights, fits),
        5 => fit_fours::<S, INTEGRATE>(simd, columns, 5, weights, fits),
        7 => fit_fours::<S, INTEGRATE>(simd, columns, 7, weights, fits),
        9 => fit_fours::<S, INTEGRATE>(simd, columns, 9, weights, fits),
        11 => fit_fours::<S, INTEGRATE>(simd, columns, 11, weights, fits),
        13 => fit_fours::<S, INTEGRATE>(simd, columns, 13, weights, fits),
        15 => fit_fours::<S, INTEGRATE>(simd, columns, 15, weights, fits),
        size => fit_fours::<S, INTEGRATE>(simd, columns, size, weights, fits),
    };
    let mut earlier = None;
    for window in columns[fits.len() * 4 * rung.chain.base..].chunks_exact(rung.chain.base) {
        let fit = fit_window::<S, INTEGRATE>(simd, window);
        lowest[0] += fit.rss;
        match earlier.take() {
            Some(left) => lowest[1] += weights[0].merge::<S, INTEGRATE>(left, fit).rss,
            None => earlier = Some(fit),
        }
    }
    for total in lowest.iter().take(rung.top_level() + 1) {
        out.extend_from_slice(total.as_slice());
    }

    for weights in rung.merges.iter().skip(2) {
        let (mut total, pairs) = (S::f32s::splat(simd, 0.0), fits.len() / 2);
        for pair in 0..pairs {
            let merged = weights.merge::<S, INTEGRATE>(fits[2 * pair], fits[2 * pair + 1]);
            total += merged.rss;
            fits[pair].set::<INTEGRATE>(merged);
        }
        fits = &mut fits[..pairs];
        out.extend_from_slice(total.as_slice());
    }
    if rung.is_unfinished() {
        debug_assert!(rung.top_level() >= 2, "a row holds at least four of the largest base");
        for vector in fits.iter().flat_map(|fit| [&fit.sum, &fit.moment, &fit.rss, &fit.rise]) {
            out.extend_from_slice(vector.as_slice());
        }
    }
}

/// Fits windows four at a time and merges them in registers. Returns the residual sums of those three levels.
#[inline(always)]
fn fit_fours<S: Simd, const INTEGRATE: bool>(
    simd: S,
    columns: &[S::f32s],
    size: usize,
    [to_two, to_four]: [Weights; 2],
    fours: &mut [Fit<S>],
) -> [S::f32s; 3] {
    let [mut ones_rss, mut twos_rss, mut fours_rss] = [S::f32s::splat(simd, 0.0); 3];
    for (samples, kept) in columns.chunks_exact(4 * size).zip(fours) {
        let (early, early_rss) = fit_two::<S, INTEGRATE>(simd, &samples[..2 * size], to_two);
        let (late, late_rss) = fit_two::<S, INTEGRATE>(simd, &samples[2 * size..], to_two);
        let four = to_four.merge::<S, INTEGRATE>(early, late);
        ones_rss += early_rss + late_rss;
        twos_rss += early.rss + late.rss;
        fours_rss += four.rss;
        kept.set::<INTEGRATE>(four);
    }
    [ones_rss, twos_rss, fours_rss]
}

/// Two windows merged, and the sum of their own residuals.
#[inline(always)]
fn fit_two<S: Simd, const INTEGRATE: bool>(simd: S, samples: &[S::f32s], weights: Weights) -> (Fit<S>, S::f32s) {
    let (left, right) = samples.split_at(samples.len() / 2);
    let (left, right) = (fit_window::<S, INTEGRATE>(simd, left), fit_window::<S, INTEGRATE>(simd, right));
    (weights.merge::<S, INTEGRATE>(left, right), left.rss + right.rss)
}

#[inline(always)]
fn fit_window<S: Simd, const INTEGRATE: bool>(simd: S, window: &[S::f32s]) -> Fit<S> {
    let rise = S::f32s::splat(simd, 0.0);
    match *window {
        _ if INTEGRATE => fit_integrated(simd, window),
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
        _ => fit_odd(simd, window),
    }
}

/// Mirrored samples' sums hold the mean and their differences the slope, which halves the multiplications.
#[inline(always)]
fn fit_odd<S: Simd>(simd: S, window: &[S::f32s]) -> Fit<S> {
    let (size, half) = (window.len(), window.len() / 2);
    let (before, middle, after) = (&window[..half], window[half], &window[half + 1..][..half]);
    let zero = S::f32s::splat(simd, 0.0);
    let (mut sum, mut moment, mut distance) =
        (middle + (after[0] + before[half - 1]), after[0] - before[half - 1], 2.0);
    for index in 1..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        sum += late + early;
        moment = (late - early).mul_add(distance, moment);
        distance += 1.0;
    }
    let (twice_mean, twice_slope) = (sum * (2.0 / size as f32), moment * (2.0 / spread(size)) as f32);
    let centre = twice_mean.mul_add(-0.5, middle);
    let (mut even, mut odd, mut distance) = (centre * (centre + centre), zero, -1.0);
    for index in 0..half {
        let (early, late) = (before[half - 1 - index], after[index]);
        let (level, tilt) = (late + early - twice_mean, twice_slope.mul_add(distance, late - early));
        even = level.mul_add(level, even);
        odd = tilt.mul_add(tilt, odd);
        distance -= 1.0;
    }
    Fit { sum, moment, rss: (even + odd) * 0.5, rise: zero }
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
