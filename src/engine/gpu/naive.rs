//! The host's side of `naive.wgsl`, the benchmark's baseline.

use super::device::Device;
use super::launch::{Fetched, Launch};
use super::shaders::{NAIVE_WORKGROUP, Shader, Sweep};
use crate::Result;
use crate::engine::{Job, Phases};

pub(super) fn run(device: &Device, job: &Job) -> Result<Vec<f64>> {
    let (mut sweeps, mut first_sample) = (Vec::new(), 0);
    for series in job.series() {
        let sweep = |&size: &usize| Sweep { first_sample, size: size as u32, windows: (series.len() / size) as u32 };
        sweeps.extend(job.plan().sizes().iter().map(sweep));
        first_sample += series.len() as u32;
    }
    let (mut launch, samples) = Launch::of_samples(job.series().collect());
    let table = launch.table(&sweeps);
    let output = launch.scratch::<f32>(sweeps.len());
    launch.run(Shader::Naive, &[&samples, &table, &output], sweeps.len().div_ceil(NAIVE_WORKGROUP));
    launch.fetch(output.bytes);

    let mut sums = Vec::new();
    let collect = |count, mut fetched: Fetched<'_>| {
        fetched.take::<f32>(count).map(|found| sums.extend(found.iter().copied().map(f64::from)))
    };
    device.run_all(std::iter::once((launch, sweeps.len())), collect, &mut Phases::default())?;
    Ok(sums)
}
