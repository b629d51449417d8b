//! The merging kernel, with one row of samples in each lane.
//!
//! Rows are transposed a short block at a time, and every chain takes its turn while the block is in the first-level
//! cache. One pass per chain over whole rows would be bound by the second level's bandwidth.

use std::ops::Range;

use super::curved::Curved;
use super::fit::Fit;
use super::line::Line;
use super::tile::{RowChain, Tile, TileSection};
use crate::engine::powers::WindowList;
use crate::engine::{Average, Job, Plan};
use crate::simd::{Lanes, Vector, compiled, rows_to_lanes};

/// Time steps transposed at a time.
const BLOCK: usize = 256;
/// Fits that climb together. They stay in the first-level cache beside the block.
const FITS_AT_ONCE: usize = 64;

/// Rows that are fitted side by side: of one length, and at most one for each lane.
pub(super) type RowGroup<'a> = Vec<&'a [f32]>;

/// Fits every chain on each group of rows, and stops early if the job is cancelled.
pub(super) fn fit_tiles<L: Lanes>(simd: L, groups: &[RowGroup<'_>], chains: &[RowChain<'_>], job: &Job) -> Vec<Tile> {
    let detrending = job.plan().detrending();
    match (detrending.order, detrending.integrate) {
        (1, false) => compiled!(simd; fit_tiles_with::<L, Line<L, false>>(simd, groups, chains, job)),
        (1, true) => compiled!(simd; fit_tiles_with::<L, Line<L, true>>(simd, groups, chains, job)),
        (2, _) => compiled!(simd; fit_tiles_with::<L, Curved<L, 3>>(simd, groups, chains, job)),
        _ => compiled!(simd; fit_tiles_with::<L, Curved<L, 4>>(simd, groups, chains, job)),
    }
}

#[inline(always)]
fn fit_tiles_with<L: Lanes, F: Fit<L>>(
    simd: L,
    groups: &[RowGroup<'_>],
    chains: &[RowChain<'_>],
    job: &Job,
) -> Vec<Tile> {
    let detrending = job.plan().detrending();
    let mut all = Vec::from_iter(chains.iter().map(|chain| Progress::<L, F>::new(simd, chain, job.plan())));
    // A block has room for what the one before it left unfitted.
    let most_left = chains.iter().map(|within| 4 * within.chain.base).max().unwrap_or(0);
    let block = BLOCK.max(2 * most_left.next_multiple_of(L::LEN));
    let mut columns = vec![simd.splat(0.0); most_left + block];
    let mut fits = [F::zero(simd); FITS_AT_ONCE];

    let mut tiles = Vec::with_capacity(groups.len());
    for rows in groups.iter().take_while(|_| !job.is_cancelled()) {
        // The time steps that `columns` holds.
        let mut held = 0..0;
        let len = rows[0].len();
        while held.end < len {
            let needed = all.iter().map(|progress| progress.next_start).min().unwrap_or(held.end);
            columns.copy_within(needed - held.start..held.len(), 0);
            let fresh = held.end..len.min(held.end + block);
            held = needed..fresh.end;
            transpose(simd, rows, fresh.start, &mut columns[fresh.start - held.start..held.len()]);
            for progress in &mut all {
                progress.advance(simd, &columns, held.clone(), held.end == len, &mut fits);
            }
        }
        let mut tile = Tile::new(L::LEN, detrending.order, chains.len());
        for progress in &mut all {
            progress.sum_powers(job.plan(), rows.len(), &mut tile);
            progress.move_into(simd, &mut tile);
        }
        tiles.push(tile);
    }
    tiles
}

/// A function of its own, so that every order shares its code.
#[inline(never)]
pub(super) fn transpose<L: Lanes>(simd: L, rows: &[&[f32]], first: usize, columns: &mut [L::Vector]) {
    compiled!(simd; rows_to_lanes(simd, rows, first, columns));
}

/// How far one chain has come through a group of rows.
struct Progress<'a, L: Lanes, F: Fit<L>> {
    within: &'a RowChain<'a>,
    base: F::Base,
    /// What leads from each level to the next.
    weights: Vec<F::Weights>,
    levels: Vec<Level<L, F>>,
    /// The fits of the highest level, exported, if the chain goes on above the rows.
    tops: Vec<f32>,
    /// Where the next window of the base starts.
    next_start: usize,
    /// For each level, its windows so far, if the plan has powers.
    lists: Vec<WindowList>,
    takes_roots: bool,
    /// Whether the two lowest levels need nothing but their totals.
    may_fit_fours: bool,
}

#[derive(Clone, Copy)]
struct Level<L: Lanes, F> {
    /// Of the windows' residual sums, or of their roots.
    total: L::Vector,
    /// The number of adjacent windows so far.
    count: usize,
    first: F,
    last: F,
}

impl<'a, L: Lanes, F: Fit<L>> Progress<'a, L, F> {
    fn new(simd: L, within: &'a RowChain<'a>, plan: &Plan) -> Self {
        let detrending = plan.detrending();
        let takes_roots = detrending.average == Average::Mean;
        let lists_low_levels = plan.powers().is_some() && within.chain.outputs.iter().take(2).any(Option::is_some);
        let level = Level { total: simd.splat(0.0), count: 0, first: F::zero(simd), last: F::zero(simd) };
        Self {
            within,
            base: F::base(within.chain, detrending.integrate),
            weights: (0..within.top_level).map(|level| F::weights(within.chain, level)).collect(),
            levels: vec![level; within.top_level + 1],
            tops: Vec::new(),
            next_start: 0,
            lists: plan.powers().map_or(Vec::new(), |_| vec![WindowList::default(); within.top_level + 1]),
            takes_roots,
            may_fit_fours: within.top_level >= 2 && !(takes_roots || within.chain.half_overlaps || lists_low_levels),
        }
    }

    /// Fits the windows that lie within `columns`, which holds the time steps `held`. `fits` is working space.
    #[inline(always)]
    fn advance(&mut self, simd: L, columns: &[L::Vector], held: Range<usize>, is_last: bool, fits: &mut [F]) {
        let chain = self.within.chain;
        let room = held.end.min(self.within.reach).checked_sub(self.next_start + chain.base);
        let mut windows = room.map_or(0, |room| room / chain.stride + 1);
        let in_fours = F::FITS_FOURS && self.may_fit_fours;
        // Windows that make no four wait for the next block, if there is one.
        while windows >= if in_fours && !is_last { 4 } else { 1 } {
            let unfitted = &columns[self.next_start - held.start..held.len()];
            let level = if in_fours && windows >= 4 { 2 } else { 0 };
            let fits = &mut fits[..(windows >> level).min(FITS_AT_ONCE)];
            if level == 2 {
                let [ones, twos] = F::fit_fours(simd, chain, [&self.weights[0], &self.weights[1]], unfitted, fits);
                self.levels[0].total += ones;
                self.levels[1].total += twos;
            } else {
                F::fit_windows(simd, &self.base, chain, unfitted, fits);
            }
            windows -= fits.len() << level;
            self.next_start += (fits.len() << level) * chain.stride;
            self.climb(simd, level, fits);
        }
    }

    /// Counts consecutive fits of one level, and merges them upwards as far as they go.
    #[inline(always)]
    fn climb(&mut self, simd: L, lowest: usize, mut fits: &mut [F]) {
        let chain = self.within.chain;
        let zero = simd.splat(0.0);
        for height in lowest..self.levels.len() {
            if fits.is_empty() {
                return;
            }
            if chain.outputs[height].is_some() {
                let mut total = zero;
                let mut list = self.lists.get_mut(height);
                for fit in fits.iter() {
                    total += term(fit, self.takes_roots, &mut list);
                }
                self.levels[height].total += total;
            }
            let Some(weights) = self.weights.get(height) else { break };
            let level = &self.levels[height];
            let (earlier, mut last) = (level.count, level.last);

            if chain.half_overlaps && chain.outputs[height + 1].is_some() {
                // The windows in between: each right half joined with the left half after it.
                let mut total = zero;
                let mut list = self.lists.get_mut(height + 1);
                if earlier > 0 && earlier % 2 == 0 {
                    total = term(&F::merge(weights, &last, &fits[0]), self.takes_roots, &mut list);
                }
                for [right, left] in fits[1 - earlier % 2..].as_chunks().0 {
                    total += term(&F::merge(weights, right, left), self.takes_roots, &mut list);
                }
                self.levels[height + 1].total += total;
            }
            let level = &mut self.levels[height];
            if earlier == 0 {
                level.first = fits[0];
            }
            level.count += fits.len();
            level.last = fits[fits.len() - 1];

            let mut merged = 0;
            for right in (1 - earlier % 2..fits.len()).step_by(2) {
                if right > 0 {
                    last = fits[right - 1];
                }
                fits[merged] = F::merge(weights, &last, &fits[right]);
                merged += 1;
            }
            fits = &mut fits[..merged];
        }
        if self.within.goes_on() {
            fits.iter().for_each(|fit| fit.export(chain.base << self.within.top_level, &mut self.tops));
        }
    }

    /// Of the listed windows in the first `rows` lanes.
    #[inline(never)]
    fn sum_powers(&mut self, plan: &Plan, rows: usize, tile: &mut Tile) {
        let Some(powers) = plan.powers() else { return };
        for (list, output) in self.lists.iter_mut().zip(&self.within.chain.outputs) {
            let Some(place) = *output else { continue };
            if rows < L::LEN {
                list.rss.chunks_exact_mut(L::LEN).for_each(|lanes| lanes[rows..].fill(0.0));
            }
            let mut sums = vec![0.0; powers.width()];
            powers.add_list(&mut sums, plan.sizes()[place], list);
            tile.powers.push((place, sums));
        }
    }

    /// Moves what the rows came to into a tile, and makes ready for the next rows.
    fn move_into(&mut self, simd: L, tile: &mut Tile) {
        let totals = tile.values.len();
        self.levels.iter().for_each(|level| tile.values.extend_from_slice(level.total.as_slice()));
        let ends = tile.values.len();
        if self.within.chain.half_overlaps && self.within.is_cut {
            for (height, level) in self.levels[..self.within.top_level].iter().enumerate() {
                level.first.export(self.within.chain.base << height, &mut tile.values);
                level.last.export(self.within.chain.base << height, &mut tile.values);
            }
        }
        let tops = tile.values.len()..tile.values.len() + self.tops.len();
        tile.values.append(&mut self.tops);
        tile.sections.push(TileSection { totals, ends, tops });
        for level in &mut self.levels {
            (level.total, level.count) = (simd.splat(0.0), 0);
        }
        self.next_start = 0;
    }
}

/// What a window adds to its level's total. It also joins the list, if there is one.
#[inline(always)]
fn term<L: Lanes, F: Fit<L>>(fit: &F, takes_roots: bool, list: &mut Option<&mut WindowList>) -> L::Vector {
    if let Some(list) = list {
        list.rss.extend_from_slice(fit.rss().as_slice());
        list.rises.extend_from_slice(fit.rise().as_slice());
    }
    if takes_roots { fit.rss().sqrt() } else { fit.rss() }
}
