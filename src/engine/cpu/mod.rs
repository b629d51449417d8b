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

    pub(super) fn sums(&self, job: &Job) -> Vec<f64> {
        let mut sums = job.zero_sums();
        tiling::add_merged(self.instruction_set, job, &mut sums);
        direct::add_direct(self.instruction_set, job, &mut sums);
        sums
    }
}

impl Backend for Cpu {
    fn name(&self) -> String {
        format!("CPU ({})", self.instruction_set.name)
    }

    fn run(&self, jobs: &[&Job]) -> Result<Batch> {
        let started = Instant::now();
        let sums = jobs.iter().map(|job| self.sums(job)).collect();
        Ok(Batch { sums, phases: Phases { compute: started.elapsed(), ..Phases::default() } })
    }
}
