//! Deals series out to SIMD lanes.
//!
//! A short series takes one lane. A long one is cut into rows that take a lane each, so one channel fills the vectors
//! too. Rows must start on a window boundary of every chain they serve, so a long series is cut in a few ways.

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::lanes::{self, Rung, Tile};
use crate::engine::Job;
use crate::engine::line::{Line, finish_chain};
use crate::engine::plan::Chain;

/// A tile of rows this long still fits the second-level cache.
const LONGEST_WHOLE_SERIES: usize = 8192;
const LONGEST_ROW: usize = 5120;
/// Chains share rows while that leaves six doublings inside a row; the scalar merges above them then cost little.
const LARGEST_SHARED_PERIOD: usize = LONGEST_ROW / 64;
/// Below this many samples times chains, handing tiles to another thread costs more than it saves.
const SMALLEST_SHARE: usize = 1 << 21;

/// One way to cut series into rows, and the chains that it serves.
struct Cut<'a> {
    row_len: usize,
    rungs: Vec<Rung<'a>>,
}

struct Row<'a> {
    series: usize,
    samples: &'a [f32],
}

pub(super) fn add_merged(level: Level, job: &Job, sums: &mut [f64]) {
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
        let rungs = chains.iter().map(|chain| Rung::new(chain, usize::MAX)).collect();
        add_cut(level, job, &Cut { row_len: LONGEST_WHOLE_SERIES, rungs }, &short, sums);
    }
    if !long.is_empty() {
        cuts_for(chains).iter().for_each(|cut| add_cut(level, job, cut, &long, sums));
    }
}

fn cuts_for<'a>(chains: &'a [Chain]) -> Vec<Cut<'a>> {
    let mut groups: Vec<(usize, Vec<&Chain>)> = Vec::new();
    // Small bases go last, each where it adds the fewest fits at the top of a row.
    for chain in chains.iter().rev() {
        let odd = chain.base >> chain.base.trailing_zeros();
        let shared = |period: usize| (period..=LARGEST_SHARED_PERIOD).step_by(period).find(|n| n % odd == 0);
        match groups.iter_mut().filter_map(|group| Some((shared(group.0)?, group))).min_by_key(|(period, _)| *period) {
            Some((period, group)) => {
                group.0 = period;
                group.1.push(chain);
            }
            None => groups.push((odd, vec![chain])),
        }
    }
    let cut = |(period, chains): (usize, Vec<_>)| {
        let row_len = period << (LONGEST_ROW / period).ilog2();
        let rung = |chain: &'a Chain| Rung::new(chain, (row_len / chain.base).trailing_zeros() as usize);
        Cut { row_len, rungs: chains.into_iter().map(rung).collect() }
    };
    groups.into_iter().map(cut).collect()
}

fn add_cut(level: Level, job: &Job, cut: &Cut<'_>, series: &[Row<'_>], sums: &mut [f64]) {
    let mut rows: Vec<Row<'_>> = series
        .iter()
        .flat_map(|row| row.samples.chunks(cut.row_len).map(|samples| Row { series: row.series, samples }))
        .collect();
    // The sort is stable and only a series' last row is short, so each series' rows stay in order.
    rows.sort_by_key(|row| std::cmp::Reverse(row.samples.len()));

    let lanes = dispatch!(level, simd => lane_count(simd));
    let groups: Vec<&[Row<'_>]> =
        rows.chunk_by(|a, b| a.samples.len() == b.samples.len()).flat_map(|alike| alike.chunks(lanes)).collect();
    let fit = |groups: &[&[Row<'_>]]| {
        let samples: Vec<Vec<&[f32]>> =
            groups.iter().map(|group| group.iter().map(|row| row.samples).collect()).collect();
        dispatch!(level, simd => lanes::fit_tiles(simd, &samples, &cut.rungs, job.plan().detrending().integrate))
    };
    let (threads, work) = (rayon::current_num_threads(), job.sample_count() * job.plan().chains.len());
    let shares = if threads == 1 { 1 } else { (work / SMALLEST_SHARE).min(4 * threads) };
    let tiles: Vec<Tile> = match shares {
        0 | 1 => fit(&groups),
        _ => groups.par_chunks(groups.len().div_ceil(shares).max(1)).flat_map_iter(fit).collect(),
    };

    let width = job.plan().sizes().len();
    for (group, tile) in groups.iter().zip(&tiles) {
        let first_sums: Vec<usize> = group.iter().map(|row| row.series * width).collect();
        cut.rungs.iter().enumerate().for_each(|(index, rung)| tile.add_sums(index, rung, &first_sums, sums));
    }
    for (index, rung) in cut.rungs.iter().enumerate().filter(|(_, rung)| rung.is_unfinished()) {
        let mut tops: Vec<Vec<Line>> = vec![Vec::new(); job.series().len()];
        for (group, tile) in groups.iter().zip(&tiles) {
            group.iter().enumerate().for_each(|(lane, row)| tops[row.series].extend(tile.tops(index, rung, lane)));
        }
        for (lines, sums) in tops.into_iter().zip(sums.chunks_mut(width)) {
            finish_chain(rung.chain, rung.top_level(), lines, sums);
        }
    }
}

fn lane_count<S: Simd>(_: S) -> usize {
    S::f32s::LEN
}
