//! The GPU back end: WGSL shaders through wgpu.

mod adapter;
mod device;
mod direct;
mod faults;
mod merged;
mod naive;
mod series;
mod shaders;

use std::time::Instant;

pub use adapter::Adapter;

use super::{Backend, Batch, Job, Phases};
use crate::Result;
use device::Device;
use faults::{caught, fault};
use series::Series;

/// Samples in one launch. It keeps every binding far below 128 MiB and every submission far from a watchdog.
const LAUNCH_SAMPLES: usize = 4 << 20;

/// An open adapter.
pub struct Gpu {
    name: String,
    device: Device,
    launch_samples: usize,
}

impl Gpu {
    /// Opens an adapter.
    pub fn open(adapter: &Adapter) -> Result<Self> {
        Ok(Self {
            name: adapter.to_string(),
            device: caught(|| Device::open(adapter))?,
            launch_samples: LAUNCH_SAMPLES,
        })
    }

    /// The same device with smaller launches, so that a quick test can cross their borders.
    pub fn with_launch_samples(self, launch_samples: usize) -> Self {
        Self { launch_samples, ..self }
    }

    /// Runs linear fits of short series through the obvious shader, for the benchmark.
    pub fn run_naive(&self, job: &Job) -> Result<Vec<f64>> {
        caught(|| naive::run(&self.device, job))
    }

    fn run_by_plan(&self, jobs: &[&Job]) -> Result<Batch> {
        let started = Instant::now();
        let mut sums: Vec<Vec<f64>> = jobs.iter().map(|job| job.zero_sums()).collect();
        let mut phases = Phases::default();
        let mut waiting: Vec<usize> = (0..jobs.len()).collect();
        while let Some(plan) = waiting.first().map(|&job| jobs[job].plan()) {
            let width = plan.sizes().len();
            let series: Vec<Series<'_>> = waiting
                .extract_if(.., |&mut job| jobs[job].plan() == plan)
                .flat_map(|job| {
                    let place =
                        move |(index, samples)| Series { job, first_sum: index * width, samples, owner: jobs[job] };
                    jobs[job].series().enumerate().map(place)
                })
                .collect();
            let every_size = Vec::from_iter(0..width);
            let merges = plan.merges_on_a_gpu();
            if merges {
                merged::add(&self.device, self.launch_samples, plan, &series, &mut sums, &mut phases)?;
            }
            let places = if merges { &plan.direct } else { &every_size };
            direct::add(&self.device, self.launch_samples, plan, places, &series, &mut sums, &mut phases)?;
        }
        if sums.iter().flatten().any(|sum| !sum.is_finite()) {
            return Err(fault("it returned a sum that is not a number"));
        }
        // What is left is laying out the work, staging it and copying it.
        phases.upload = started.elapsed().saturating_sub(phases.compute + phases.read_back);
        Ok(Batch { sums, phases })
    }
}

impl Backend for Gpu {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn run(&self, jobs: &[&Job]) -> Result<Batch> {
        caught(|| self.run_by_plan(jobs))
    }

    fn destroy(&self) {
        self.device.destroy();
    }
}
