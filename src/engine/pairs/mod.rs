//! The residual products of every pair of series, for series of any length.
//!
//! The series are read a piece at a time. A back end multiplies the details within a piece, and the fits at the top of
//! the pieces merge on here, so no more than a few pieces are ever held.

mod above;
mod direct;
mod ledger;
mod run;
mod sums;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use run::JointRun;
pub(crate) use sums::PairSums;

use super::products::{Interval, Products, read_tops, triangle};
use super::tree::{Chain, KERNEL_LEVELS};
use super::{Answer, Engine, Job, Plan};
use crate::Result;
use above::Above;
use ledger::Ledger;

/// A piece has about this many samples in all its series, counted once for each window that they lie in.
const PIECE_SAMPLES: usize = 1 << 19;
/// With many series it has this many of each, or its matrices would outweigh it.
const SHORTEST_PIECE: usize = 1 << 13;
/// A job has no more intervals than fill this many sums, unless a piece without a missing sample has.
const MOST_SUMS: usize = 1 << 20;
const FEWEST_INTERVALS: usize = 64;

/// Some of a piece's intervals.
struct Task {
    /// The piece's windows of the base.
    windows: Range<usize>,
    intervals: Vec<Interval>,
    is_first: bool,
}

impl Engine {
    /// Adds a run's windows to `sums`, on the threads of the current pool, and shows `note` each job's answer.
    pub(crate) fn add_pairs(
        &self,
        run: &JointRun<'_>,
        sums: &mut PairSums,
        note: &mut dyn FnMut(&Answer),
    ) -> Result<()> {
        let plan = Arc::clone(&sums.plan);
        for index in 0..plan.chains.len() {
            self.add_chain(run, &plan, index, sums, note)?;
        }
        plan.direct.iter().try_for_each(|&place| direct::add(self, run, place, sums))
    }

    fn add_chain(
        &self,
        run: &JointRun<'_>,
        plan: &Arc<Plan>,
        index: usize,
        sums: &mut PairSums,
        note: &mut dyn FnMut(&Answer),
    ) -> Result<()> {
        let chain = &plan.chains[index];
        let cuts = ledger::cuts(run, plan, chain);
        let mut ledger = Ledger::new(run, chain, &cuts, sums);
        let mut above = Above::new(chain);
        let all = chain.windows_in(run.len);
        let per_piece = windows_per_piece(chain, run.rows());
        let pieces = (0..all).step_by(per_piece).map(|first| first..all.min(first + per_piece));
        let mut tasks = pieces.flat_map(|windows| tasks(run, chain, &cuts, windows));
        loop {
            let some = Vec::from_iter(tasks.by_ref().take(2 * rayon::current_num_threads()));
            if some.is_empty() {
                ledger.close();
                return Ok(());
            }
            let answers: Result<Vec<_>> = some.par_iter().map(|task| self.run(job(run, plan, index, task)?)).collect();
            for (task, answer) in some.iter().zip(answers?) {
                self.check_cancelled()?;
                note(&answer);
                let (triangles, tops) = answer.values.split_at(task.intervals.len() * triangle(run.rows()));
                for (Interval { stream, windows }, sums) in
                    task.intervals.iter().zip(triangles.chunks(triangle(run.rows())))
                {
                    let before = task.windows.start >> stream.level;
                    ledger.add(*stream, before + windows.start..before + windows.end, sums);
                }
                if task.is_first {
                    read_tops(tops).chunks(run.rows()).for_each(|tops| above.push(tops.to_vec(), &mut ledger));
                }
            }
        }
    }
}

/// Whole windows of the highest level that the kernel reaches.
fn windows_per_piece(chain: &Chain, rows: usize) -> usize {
    let len = (PIECE_SAMPLES / rows).max(SHORTEST_PIECE);
    (len / chain.base).max(1).next_multiple_of(1 << chain.top_level().min(KERNEL_LEVELS))
}

/// The windows of the base that a piece needs: its own, and those that its last half-overlapping window reaches into.
fn reach(run: &JointRun<'_>, chain: &Chain, owned: &Range<usize>) -> usize {
    chain.windows_in(run.len).min(owned.end + chain.lookahead()) - owned.start
}

fn tasks(run: &JointRun<'_>, chain: &Chain, cuts: &[usize], windows: Range<usize>) -> Vec<Task> {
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

fn job(run: &JointRun<'_>, plan: &Arc<Plan>, index: usize, task: &Task) -> Result<Job> {
    let chain = &plan.chains[index];
    let first = task.windows.start * chain.stride;
    let len = (reach(run, chain, &task.windows) - 1) * chain.stride + chain.base;
    let series = (0..run.rows()).map(|row| row * len..(row + 1) * len).collect();
    let products = Products { chain: index, owned: task.windows.len(), intervals: task.intervals.clone() };
    Ok(Job::from_parts(Arc::clone(plan), (run.read)(first..first + len)?, series).of_products(products))
}
