//! Deals series out to SIMD lanes.
//!
//! A short series takes one lane. A long one is cut into rows that take a lane each, so one channel fills the vectors
//! too. Rows must start on a window boundary of every chain they serve, so a long series is cut in a few ways.

use rayon::prelude::*;

use super::lanes::{RowGroup, fit_tiles};
use super::tile::{RowChain, Tile};
use crate::engine::Job;
use crate::engine::totals::Totals;
use crate::engine::tree::{Chain, Node};
use crate::simd::{InstructionSet, Lanes, at_full_width};

/// A tile of rows this long still fits the second-level cache.
const LONGEST_WHOLE_SERIES: usize = 8192;
/// Shorter rows leave less of the last tile empty, and longer ones leave less to merge above them.
const LONGEST_ROW: usize = 5120;
/// Chains share rows while that leaves six doublings inside a row; the scalar merges above them then cost little.
const LARGEST_SHARED_PERIOD: usize = LONGEST_ROW / 64;
/// Below this many samples times chains, handing tiles to another thread costs more than it saves.
const SMALLEST_SHARE: usize = 1 << 21;

/// One way to cut series into rows, and the chains that it serves.
struct Cut<'a> {
    row_len: usize,
    chains: Vec<RowChain<'a>>,
}

#[derive(Clone, Copy)]
struct Row<'a> {
    series: usize,
    samples: &'a [f32],
}

pub(super) fn add_merged(set: InstructionSet, job: &Job, totals: &mut Totals<'_>) {
    let chains = &job.plan().chains;
    if chains.is_empty() {
        return;
    }
    let (short, long): (Vec<_>, Vec<_>) = job
        .series()
        .enumerate()
        .map(|(series, samples)| Row { series, samples })
        .partition(|row| row.samples.len() <= LONGEST_WHOLE_SERIES);
    if !short.is_empty() {
        let chains = chains.iter().map(RowChain::of_whole_series).collect();
        add_cut(set, job, &Cut { row_len: LONGEST_WHOLE_SERIES, chains }, &short, totals);
    }
    if !long.is_empty() {
        for cut in cuts_for(chains).iter().take_while(|_| !job.is_cancelled()) {
            add_cut(set, job, cut, &long, totals);
        }
    }
}

fn cuts_for<'a>(chains: &'a [Chain]) -> Vec<Cut<'a>> {
    // Each group has the least common multiple of the odd factors of its chains' strides.
    let mut groups: Vec<(usize, Vec<&Chain>)> = Vec::new();
    let odd_factor = |chain: &Chain| chain.stride >> chain.stride.trailing_zeros();
    let mut chains = Vec::from_iter(chains);
    // Small factors go last, each where it adds the fewest fits at the top of a row.
    chains.sort_by_key(|chain| std::cmp::Reverse(odd_factor(chain)));
    for chain in chains {
        let odd = odd_factor(chain);
        let shared = |period: usize| (period..=LARGEST_SHARED_PERIOD).step_by(period).find(|n| n % odd == 0);
        match groups.iter_mut().filter_map(|group| Some((shared(group.0)?, group))).min_by_key(|(period, _)| *period) {
            Some((period, group)) => {
                group.0 = period;
                group.1.push(chain);
            }
            None => groups.push((odd, vec![chain])),
        }
    }
    let cut = |(period, chains): (usize, Vec<&'a Chain>)| {
        let row_len = period << (LONGEST_ROW / period).ilog2();
        Cut { row_len, chains: chains.into_iter().map(|chain| RowChain::of_rows(chain, row_len)).collect() }
    };
    groups.into_iter().map(cut).collect()
}

fn add_cut(set: InstructionSet, job: &Job, cut: &Cut<'_>, series: &[Row<'_>], totals: &mut Totals<'_>) {
    let reach = cut.chains.iter().map(|within| within.reach).max().unwrap_or(0);
    let mut rows = Vec::new();
    for &Row { series, samples } in series {
        let rests = (0..samples.len()).step_by(cut.row_len).map(|start| &samples[start..]);
        rows.extend(rests.map(|rest| Row { series, samples: &rest[..reach.min(rest.len())] }));
    }
    // The sort is stable and a series' rows never grow longer, so each series' rows stay in order.
    rows.sort_by_key(|row| std::cmp::Reverse(row.samples.len()));

    let lanes = at_full_width!(set; lane_count());
    let groups: Vec<&[Row<'_>]> =
        rows.chunk_by(|a, b| a.samples.len() == b.samples.len()).flat_map(|alike| alike.chunks(lanes)).collect();
    let fit = |groups: &[&[Row<'_>]]| {
        let samples: Vec<RowGroup<'_>> =
            groups.iter().map(|group| group.iter().map(|row| row.samples).collect()).collect();
        at_full_width!(set; fit_tiles(&samples, &cut.chains, job))
    };
    let threads = rayon::current_num_threads();
    let work = job.sample_count() * job.plan().chains.len();
    let shares = if threads == 1 { 1 } else { (work / SMALLEST_SHARE).min(4 * threads) };
    let tiles: Vec<Tile> = match shares {
        0 | 1 => fit(&groups),
        _ => groups.par_chunks(groups.len().div_ceil(shares).max(1)).flat_map_iter(fit).collect(),
    };

    tiles.iter().flat_map(|tile| &tile.powers).for_each(|(place, sums)| totals.add_powers(*place, sums));
    let fitted = FittedRows { job, groups: &groups, tiles: &tiles };
    for (index, within) in cut.chains.iter().enumerate().take_while(|_| !job.is_cancelled()) {
        if job.plan().powers().is_none() {
            fitted.add_totals(index, within, totals);
        }
        if within.is_cut && within.chain.half_overlaps {
            fitted.add_windows_across_rows(index, within, totals);
        }
        if within.goes_on() {
            fitted.add_levels_above_rows(index, within, totals);
        }
    }
}

fn lane_count<L: Lanes>(_: L) -> usize {
    L::LEN
}

/// Groups of rows, each with its tile. The methods take a chain and its index in the tiles.
struct FittedRows<'a> {
    job: &'a Job,
    groups: &'a [&'a [Row<'a>]],
    tiles: &'a [Tile],
}

impl FittedRows<'_> {
    /// Each row with its tile and lane. The rows of one series come in order.
    fn rows(&self) -> impl Iterator<Item = (&Row<'_>, &Tile, usize)> {
        let tiled = self.groups.iter().zip(self.tiles);
        tiled.flat_map(|(group, tile)| group.iter().enumerate().map(move |(lane, row)| (row, tile, lane)))
    }

    fn add_totals(&self, index: usize, within: &RowChain<'_>, totals: &mut Totals<'_>) {
        for (level, output) in within.chain.outputs[..=within.top_level].iter().enumerate() {
            let Some(place) = *output else { continue };
            for (group, tile) in self.groups.iter().zip(self.tiles) {
                for (row, &total) in group.iter().zip(tile.totals(index, level)) {
                    totals.add_total(row.series, place, total.into());
                }
            }
        }
    }

    /// The half-overlapping windows that have one half at the end of a row, and the other at the start of the next.
    fn add_windows_across_rows(&self, index: usize, within: &RowChain<'_>, totals: &mut Totals<'_>) {
        let chain = within.chain;
        for level in 0..within.top_level {
            let Some(place) = chain.outputs[level + 1] else { continue };
            let merge = chain.merge(level);
            let mut last_of_series: Vec<Option<Node>> = vec![None; self.job.series().len()];
            for (row, tile, lane) in self.rows().filter(|(row, ..)| row.samples.len() >= chain.base << level) {
                let [first, last] = tile.ends(index, level, lane);
                if let Some(before) = last_of_series[row.series].replace(last) {
                    totals.add_window(row.series, place, &merge.apply(&before, &first));
                }
            }
        }
    }

    fn add_levels_above_rows(&self, index: usize, within: &RowChain<'_>, totals: &mut Totals<'_>) {
        let size = within.chain.base << within.top_level;
        let mut tops = Vec::from_iter(self.job.series().map(|series| Vec::with_capacity(series.len() / size)));
        self.rows().for_each(|(row, tile, lane)| tops[row.series].extend(tile.tops(index, lane)));
        for (series, nodes) in tops.into_iter().enumerate() {
            within.chain.finish(within.top_level, nodes, |place, window| totals.add_window(series, place, window));
        }
    }
}
