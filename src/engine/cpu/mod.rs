//! The CPU back end: one generic SIMD algorithm, compiled for each instruction set and chosen at run time.

mod curved;
mod direct;
mod fit;
mod lanes;
mod line;
mod products;
mod projection;
mod running_sums;
mod tile;
mod tiling;

use std::time::Instant;

use super::totals::Totals;
use super::{Backend, Batch, Job, Phases};
use crate::Result;
use crate::simd::{InstructionSet, at_full_width};
use products::multiply;

/// Runs on the calling thread, and shares a large job with the threads of the current rayon pool.
#[derive(Clone, Copy)]
pub struct Cpu {
    instruction_set: InstructionSet,
}

impl Default for Cpu {
    fn default() -> Self {
        Self { instruction_set: InstructionSet::chosen() }
    }
}

impl Cpu {
    /// One back end for each instruction set that this processor has.
    pub fn every_instruction_set() -> Vec<Self> {
        InstructionSet::all().into_iter().map(|instruction_set| Self { instruction_set }).collect()
    }

    pub(super) fn merged_sums(&self, job: &Job) -> Vec<f64> {
        if let Some(products) = &job.products {
            return at_full_width!(self.instruction_set; multiply(job, products));
        }
        let mut totals = Totals::new(job.plan(), job.series().len());
        tiling::add_merged(self.instruction_set, job, &mut totals);
        totals.into_values()
    }

    /// Adds the sums of the sizes that do not merge.
    pub fn add_direct(&self, job: &Job, sums: &mut Vec<f64>) {
        if job.products.is_none() && job.plan().widens() {
            let mut totals = Totals::resumed(job.plan(), std::mem::take(sums));
            direct::add_direct(self.instruction_set, job, &mut totals);
            *sums = totals.into_values();
        }
    }
}

impl Backend for Cpu {
    fn name(&self) -> String {
        format!("CPU ({})", self.instruction_set.name)
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        let started = Instant::now();
        let answers = jobs.iter().map(|job| self.merged_sums(job)).collect();
        Ok(Batch { answers, phases: Phases { compute: started.elapsed(), ..Phases::default() } })
    }
}
