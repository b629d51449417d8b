//! The residual products of every pair of series, for series of any length.
//!
//! The series are read a piece at a time. A back end multiplies the details within a piece, and the fits at the top of
//! the pieces merge on here, so no more than a few pieces are ever held.

mod above;
mod direct;
mod ledger;
mod needs;
mod run;
mod sums;
mod tasks;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use needs::PairNeeds;
pub(crate) use run::JointRun;
pub(crate) use sums::{PairSum, PairSums};

use super::products::{Interval, read_tops, triangle};
use super::{Answer, Engine, Plan};
use crate::Result;
use above::Above;
use ledger::Ledger;
use tasks::{TASKS_PER_THREAD, job, tasks, windows_per_piece};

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
            let some = Vec::from_iter(tasks.by_ref().take(TASKS_PER_THREAD * rayon::current_num_threads()));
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
