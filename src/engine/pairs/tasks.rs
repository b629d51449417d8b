//! Cuts a run into pieces, and a piece into the intervals that a back end multiplies.

use std::ops::Range;
use std::sync::Arc;

use super::ledger;
use super::run::JointRun;
use crate::Result;
use crate::engine::products::{Interval, Products, triangle};
use crate::engine::tree::{Chain, KERNEL_LEVELS};
use crate::engine::{Job, Plan};

/// A piece has about this many samples in all its series, counted once for each window that they lie in.
const PIECE_SAMPLES: usize = 1 << 19;
/// With many series it has this many of each, or its matrices would outweigh it.
pub(super) const SHORTEST_PIECE: usize = 1 << 13;
/// A job has no more intervals than fill this many sums, unless a piece without a missing sample has.
pub(super) const MOST_SUMS: usize = 1 << 20;
pub(super) const FEWEST_INTERVALS: usize = 64;
/// In one round. Their answers are held until it ends.
pub(super) const TASKS_PER_THREAD: usize = 2;

/// Some of a piece's intervals.
pub(super) struct Task {
    /// The piece's windows of the base.
    pub windows: Range<usize>,
    pub intervals: Vec<Interval>,
    pub is_first: bool,
}

/// Whole windows of the highest level that the kernel reaches.
pub(super) fn windows_per_piece(chain: &Chain, rows: usize) -> usize {
    let len = (PIECE_SAMPLES / rows).max(SHORTEST_PIECE);
    (len / chain.base).max(1).next_multiple_of(1 << chain.top_level().min(KERNEL_LEVELS))
}

/// The windows of the base that a piece needs: its own, and those that its last half-overlapping window reaches into.
fn reach(run: &JointRun<'_>, chain: &Chain, owned: &Range<usize>) -> usize {
    chain.windows_in(run.len).min(owned.end + chain.lookahead()) - owned.start
}

pub(super) fn tasks(run: &JointRun<'_>, chain: &Chain, cuts: &[usize], windows: Range<usize>) -> Vec<Task> {
    let mut intervals = Vec::new();
    for stream in chain.streams_of_details().filter(|stream| stream.level <= KERNEL_LEVELS) {
        let before = windows.start >> stream.level;
        let count = stream.count(windows.len(), reach(run, chain, &windows));
        let mut first = 0;
        while first < count {
            let next_cut = cuts.get(ledger::section(cuts, stream.start(chain, before + first)));
            let end = next_cut.map_or(count, |&cut| count.min(stream.windows_before(chain, cut) - before));
            intervals.push(Interval { stream, windows: first..end });
            first = end;
        }
    }
    let task = |(nth, some): (usize, &[Interval])| Task {
        windows: windows.clone(),
        intervals: some.to_vec(),
        is_first: nth == 0,
    };
    intervals.chunks((MOST_SUMS / triangle(run.rows())).max(FEWEST_INTERVALS)).enumerate().map(task).collect()
}

pub(super) fn job(run: &JointRun<'_>, plan: &Arc<Plan>, index: usize, task: &Task) -> Result<Job> {
    let chain = &plan.chains[index];
    let first = task.windows.start * chain.stride;
    let len = (reach(run, chain, &task.windows) - 1) * chain.stride + chain.base;
    let series = (0..run.rows()).map(|row| row * len..(row + 1) * len).collect();
    let products = Products { chain: index, owned: task.windows.len(), intervals: task.intervals.clone() };
    Ok(Job::from_parts(Arc::clone(plan), (run.read)(first..first + len)?, series).of_products(products))
}
