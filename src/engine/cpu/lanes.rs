//! The merging kernel, with one row of samples in each lane.
//!
//! Rows are transposed a short block at a time, and every chain takes its turn while the block is in the first-level
//! cache. One pass per chain over whole rows was bound by the second level's bandwidth.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::fit::{Fit, Weights, fit_two, fit_window, spread};
use crate::engine::line::Line;
use crate::engine::plan::Chain;
use crate::simd::rows_to_lanes;

/// Time steps transposed at a time.
const BLOCK: usize = 256;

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

    /// A chain shorter than the four-window loop merges with zeros, and nobody reads the outcome.
    fn weights(&self, level: usize) -> Weights {
        self.merges.get(level).copied().unwrap_or_default()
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
    /// Adds each lane's sums to `sums`, from the place that `first_sums` gives for that lane.
    pub(super) fn add_sums(&self, index: usize, rung: &Rung<'_>, first_sums: &[usize], sums: &mut [f64]) {
        for (level, output) in rung.chain.outputs[..=rung.top_level()].iter().enumerate() {
            if let Some(place) = *output {
                let vector = &self.vectors[self.rung_starts[index] + level * self.lanes..];
                first_sums.iter().zip(vector).for_each(|(first, &rss)| sums[first + place] += f64::from(rss));
            }
        }
    }

    pub(super) fn tops(&self, index: usize, rung: &Rung<'_>, lane: usize) -> impl Iterator<Item = Line> {
        let size = rung.chain.base << rung.top_level();
        let (per_size, per_spread) = (1.0 / size as f64, 1.0 / spread(size));
        let vectors = &self.vectors[self.rung_starts[index]..self.rung_starts[index + 1]];
        let (fits, lanes) = (vectors[(rung.top_level() + 1) * self.lanes..].chunks_exact(4 * self.lanes), self.lanes);
        fits.map(move |fit| {
            let field = |nth: usize| f64::from(fit[nth * lanes + lane]);
            Line { mean: field(0) * per_size, slope: field(1) * per_spread, rss: field(2), rise: field(3) }
        })
    }
}

/// One rung's progress through a tile.
struct Climb<S: Simd> {
    /// Groups of four windows fitted so far.
    fours: usize,
    levels: Vec<Level<S>>,
    /// The fits at the top of an unfinished rung.
    tops: Vec<Fit<S>>,
}

#[derive(Clone, Copy)]
struct Level<S: Simd> {
    rss: S::f32s,
    /// A left half that waits for its right half.
    waiting: Fit<S>,
}

/// Fits every rung on each group of rows. A group has one length, and at most a row for each lane.
#[simd]
pub(super) fn fit_tiles<S: Simd>(simd: S, groups: &[Vec<&[f32]>], rungs: &[Rung<'_>], integrate: bool) -> Vec<Tile> {
    let zero = S::f32s::splat(simd, 0.0);
    let blank = Level { rss: zero, waiting: Fit { sum: zero, moment: zero, rss: zero, rise: zero } };
    let climb =
        |rung: &Rung<'_>| Climb { fours: 0, levels: vec![blank; rung.top_level().max(2) + 1], tops: Vec::new() };
    let mut climbs: Vec<Climb<S>> = rungs.iter().map(climb).collect();
    // A block has room for what the one before it left unfitted.
    let most_left = rungs.iter().map(|rung| 4 * rung.chain.base).max().unwrap_or(0);
    let block = BLOCK.max(2 * most_left.next_multiple_of(S::f32s::LEN));
    let mut columns = vec![zero; most_left + block];

    let mut tiles = Vec::with_capacity(groups.len());
    for rows in groups {
        // `columns` holds the time steps from `first` to `end`.
        let (mut first, mut end, len) = (0, 0, rows[0].len());
        while end < len {
            let next = |(rung, climb): (&Rung<'_>, &Climb<S>)| climb.fours * 4 * rung.chain.base;
            let needed = rungs.iter().zip(&climbs).map(next).min().unwrap_or(end);
            columns.copy_within(needed - first..end - first, 0);
            let fresh = end..len.min(end + block);
            (first, end) = (needed, fresh.end);
            rows_to_lanes(simd, rows, fresh.start, &mut columns[fresh.start - first..end - first]);
            for (rung, climb) in rungs.iter().zip(&mut climbs) {
                let unfitted = &columns[next((rung, climb)) - first..end - first];
                match integrate {
                    true => advance::<S, true>(simd, unfitted, rung, climb, end == len),
                    false => advance::<S, false>(simd, unfitted, rung, climb, end == len),
                }
            }
        }
        tiles.push(take_tile(rungs, &mut climbs, zero));
    }
    tiles
}

/// Moves what the climbs came to into a tile, and readies them for the next.
#[inline(always)]
fn take_tile<S: Simd>(rungs: &[Rung<'_>], climbs: &mut [Climb<S>], zero: S::f32s) -> Tile {
    let count: usize = climbs.iter().map(|climb| climb.levels.len() + 4 * climb.tops.len()).sum();
    let (mut vectors, mut rung_starts) =
        (Vec::with_capacity(count * S::f32s::LEN), Vec::with_capacity(rungs.len() + 1));
    for (rung, climb) in rungs.iter().zip(climbs) {
        rung_starts.push(vectors.len());
        for level in &climb.levels[..=rung.top_level()] {
            vectors.extend_from_slice(level.rss.as_slice());
        }
        for vector in climb.tops.drain(..).flat_map(|fit| [fit.sum, fit.moment, fit.rss, fit.rise]) {
            vectors.extend_from_slice(vector.as_slice());
        }
        climb.levels.iter_mut().for_each(|level| level.rss = zero);
        climb.fours = 0;
    }
    rung_starts.push(vectors.len());
    Tile { lanes: S::f32s::LEN, vectors, rung_starts }
}

/// Fits the whole groups of four windows in `columns`, and at the end of the rows the windows that are left over.
#[inline(always)]
fn advance<S: Simd, const INTEGRATE: bool>(
    simd: S,
    columns: &[S::f32s],
    rung: &Rung<'_>,
    climb: &mut Climb<S>,
    is_last: bool,
) {
    // A constant size unrolls the loops and keeps a window in registers. The copies are slow to compile, so debug builds
    // and processors from before AVX2 go without.
    let left_over = if const { cfg!(debug_assertions) || cfg!(target_arch = "x86_64") && S::f32s::LEN == 4 } {
        fit_fours::<S, INTEGRATE>(simd, columns, rung.chain.base, rung, climb)
    } else {
        match rung.chain.base {
            3 => fit_fours::<S, INTEGRATE>(simd, columns, 3, rung, climb),
            4 => fit_fours::<S, INTEGRATE>(simd, columns, 4, rung, climb),
            5 => fit_fours::<S, INTEGRATE>(simd, columns, 5, rung, climb),
            7 => fit_fours::<S, INTEGRATE>(simd, columns, 7, rung, climb),
            9 => fit_fours::<S, INTEGRATE>(simd, columns, 9, rung, climb),
            11 => fit_fours::<S, INTEGRATE>(simd, columns, 11, rung, climb),
            13 => fit_fours::<S, INTEGRATE>(simd, columns, 13, rung, climb),
            15 => fit_fours::<S, INTEGRATE>(simd, columns, 15, rung, climb),
            size => fit_fours::<S, INTEGRATE>(simd, columns, size, rung, climb),
        }
    };
    if is_last {
        for (nth, window) in left_over.chunks_exact(rung.chain.base).enumerate() {
            let fit = fit_window::<S, INTEGRATE>(simd, window);
            climb.levels[0].rss += fit.rss;
            if nth == 1 {
                let two = rung.weights(0).merge::<S, INTEGRATE>(climb.levels[0].waiting, fit);
                climb.levels[1].rss += two.rss;
            }
            climb.levels[0].waiting = fit;
        }
    }
}

/// Merges windows four at a time in registers, and carries each result upwards as a binary counter would.
#[inline(always)]
fn fit_fours<'a, S: Simd, const INTEGRATE: bool>(
    simd: S,
    columns: &'a [S::f32s],
    size: usize,
    rung: &Rung<'_>,
    climb: &mut Climb<S>,
) -> &'a [S::f32s] {
    let (to_two, to_four, upper_merges) = (rung.weights(0), rung.weights(1), rung.merges.get(2..).unwrap_or_default());
    let [mut ones_rss, mut twos_rss] = [S::f32s::splat(simd, 0.0); 2];
    let mut groups = columns.chunks_exact(4 * size);
    for samples in &mut groups {
        let (early, early_rss) = fit_two::<S, INTEGRATE>(simd, &samples[..2 * size], to_two);
        let (late, late_rss) = fit_two::<S, INTEGRATE>(simd, &samples[2 * size..], to_two);
        ones_rss += early_rss + late_rss;
        twos_rss += early.rss + late.rss;

        let mut fit = to_four.merge::<S, INTEGRATE>(early, late);
        let carries = (climb.fours.trailing_ones() as usize).min(upper_merges.len());
        for (level, weights) in climb.levels[2..].iter_mut().zip(&upper_merges[..carries]) {
            level.rss += fit.rss;
            fit = weights.merge::<S, INTEGRATE>(level.waiting, fit);
        }
        let level = &mut climb.levels[2 + carries];
        level.rss += fit.rss;
        level.waiting = fit;
        if carries == upper_merges.len() && rung.is_unfinished() {
            climb.keep_top();
        }
        climb.fours += 1;
    }
    climb.levels[0].rss += ones_rss;
    climb.levels[1].rss += twos_rss;
    groups.remainder()
}

impl<S: Simd> Climb<S> {
    /// Out of line, so that the loop around it keeps its registers. A row holds at least four windows of any base.
    #[cold]
    fn keep_top(&mut self) {
        self.tops.extend(self.levels.last().map(|level| level.waiting));
    }
}
