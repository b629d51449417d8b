//! The GPU back end: WGSL shaders through wgpu.

mod adapter;
mod buffers;
mod channels;
mod coefficients;
mod device;
mod epochs;
mod faults;
mod launch;
mod merged;
mod naive;
mod products;
mod series;
mod shaders;
mod sheet;
mod stored;
mod sums;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use adapter::Adapter;

use super::backend::{Backend, Batch, BlockWriter, Phases};
use super::job::Job;
use super::patience::{FAREWELL, apart};
use super::stored::{Recipe, StoredFigures, StoredJob};
use crate::Result;
use device::Device;
use faults::caught;
use merged::LAUNCH_VISITS;

/// Samples in one launch, however few windows they have.
const LAUNCH_SAMPLES: usize = 4 << 20;

/// An open adapter.
pub struct Gpu {
    name: String,
    /// Present until it is dropped.
    device: Option<Device>,
    launch_samples: usize,
}

impl Gpu {
    /// Opens an adapter. A launch that takes longer than `timeout` fails.
    pub fn open(adapter: &Adapter, timeout: Duration) -> Result<Self> {
        let device = caught(|| Device::open(adapter, timeout))?;
        Ok(Self { name: adapter.to_string(), device: Some(device), launch_samples: LAUNCH_SAMPLES })
    }

    /// The same device with smaller launches, so that a quick test can cross their borders.
    pub fn with_launch_samples(mut self, launch_samples: usize) -> Self {
        self.launch_samples = launch_samples;
        self
    }

    /// Runs linear fits of short series through the obvious shader, for the benchmark.
    pub fn run_naive(&self, job: &Job) -> Result<Vec<f64>> {
        caught(|| naive::run(self.device(), job))
    }

    fn device(&self) -> &Device {
        self.device.as_ref().expect("only dropping takes the device")
    }

    fn merge_by_plan(&self, jobs: &[&Job], phases: &mut Phases) -> Result<Vec<Vec<f64>>> {
        let mut answers = vec![Vec::new(); jobs.len()];
        let (of_products, mut waiting): (Vec<_>, Vec<_>) =
            (0..jobs.len()).partition(|&job| jobs[job].products.is_some());
        let at = |places: &[usize]| Vec::from_iter(places.iter().map(|&job| jobs[job]));
        let mut keep = |places: &[usize], found: Vec<Vec<f64>>| {
            places.iter().zip(found).for_each(|(&job, values)| answers[job] = values)
        };
        keep(&of_products, products::run(self.device(), &at(&of_products), phases)?);
        while let Some(plan) = waiting.first().map(|&job| jobs[job].plan()) {
            let alike = Vec::from_iter(waiting.extract_if(.., |&mut job| jobs[job].plan() == plan));
            let capacity = self.launch_samples.min((LAUNCH_VISITS as f64 / plan.visits_per_sample().max(1.0)) as usize);
            keep(&alike, series::run(self.device(), capacity, &at(&alike), phases)?);
        }
        Ok(answers)
    }
}

fn timed<T>(work: impl FnOnce(&mut Phases) -> Result<Vec<T>>) -> Result<Batch<T>> {
    let started = Instant::now();
    let mut phases = Phases::default();
    let answers = caught(|| work(&mut phases))?;
    // What is left is laying out the work, staging it and copying it.
    phases.upload = started.elapsed().saturating_sub(phases.compute + phases.read_back);
    Ok(Batch { answers, phases })
}

impl Backend for Gpu {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        timed(|phases| self.merge_by_plan(jobs, phases))
    }

    fn most_epochs(&self, recipe: &Recipe) -> usize {
        stored::most_epochs(recipe)
    }

    fn fill(&self, block: usize, fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        self.device().fill(block, fill)
    }

    fn run_stored(&self, jobs: &[&StoredJob]) -> Result<Batch<StoredFigures>> {
        timed(|phases| stored::run(self.device(), jobs, phases))
    }

    fn rehearse(&self, jobs: &[&StoredJob]) -> Result<Phases> {
        caught(|| stored::rehearse(self.device(), jobs))
    }

    fn progress(&self) -> u64 {
        self.device().finished_launches()
    }

    fn destroy(&self) {
        self.device().destroy();
    }
}

impl Drop for Gpu {
    /// wgpu waits without a limit for a device that it drops, and a hung one never answers.
    fn drop(&mut self) {
        let device = self.device.take();
        let _ = apart(move || drop(device)).recv_timeout(FAREWELL);
    }
}
