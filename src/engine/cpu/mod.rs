//! The CPU back end: one generic SIMD algorithm, compiled for each instruction set and chosen at run time.

mod curved;
mod direct;
mod fit;
mod lanes;
mod line;
mod projection;
mod running_sums;
mod tile;
mod tiling;

use std::time::Instant;

use super::{Backend, Batch, Job, Phases};
use crate::Result;
use crate::simd::InstructionSet;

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
        let mut sums = job.zero_sums();
        tiling::add_merged(self.instruction_set, job, &mut sums);
        sums
    }

    /// Adds the sums of the sizes that do not merge.
    pub fn add_direct(&self, job: &Job, sums: &mut [f64]) {
        direct::add_direct(self.instruction_set, job, sums);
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
