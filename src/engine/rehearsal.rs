//! For the benchmark: a device that costs the host what it always does, and computes nothing.
//!
//! A software adapter's shaders take the host's cores and caches, and would double the host's time. So the host's share
//! is measured on launches with no workgroups, whose figures are those of the first job of their shape.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::backend::{Backend, Batch, BlockWriter};
use super::job::Job;
use super::stored::{Recipe, StoredFigures, StoredJob};
use crate::Result;

pub(crate) struct Rehearsal {
    device: Arc<dyn Backend>,
    figures: Mutex<HashMap<[usize; 3], StoredFigures>>,
}

impl Rehearsal {
    pub fn of(device: Arc<dyn Backend>) -> Self {
        Self { device, figures: Mutex::default() }
    }
}

impl Backend for Rehearsal {
    fn name(&self) -> String {
        self.device.name()
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        self.device.merge(jobs)
    }

    fn most_epochs(&self, recipe: &Recipe) -> usize {
        self.device.most_epochs(recipe)
    }

    fn fill(&self, block: usize, fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        self.device.fill(block, fill)
    }

    fn run_stored(&self, jobs: &[&StoredJob]) -> Result<Batch<StoredFigures>> {
        let shapes = jobs.iter().map(|job| [job.epochs, job.rows(), job.excerpts.len()]);
        let figures = || self.figures.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answers) = shapes.clone().map(|shape| figures().get(&shape).cloned()).collect() {
            return Ok(Batch { answers, phases: self.device.rehearse(jobs)? });
        }
        let batch = self.device.run_stored(jobs)?;
        figures().extend(shapes.zip(batch.answers.iter().cloned()));
        Ok(batch)
    }

    fn progress(&self) -> u64 {
        self.device.progress()
    }
}
