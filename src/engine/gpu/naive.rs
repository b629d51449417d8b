//! The host's side of `naive.wgsl`, the benchmark's baseline.

use bytemuck::cast_slice;

use super::device::{Binding, Device, Launch, Stage};
use super::shaders::{Shader, Sweep, WORKGROUP};
use crate::Result;
use crate::engine::{Job, Phases};

pub(super) fn run(device: &Device, job: &Job) -> Result<Vec<f64>> {
    let (mut sweeps, mut first_sample) = (Vec::new(), 0);
    for series in job.series() {
        let sweep = |&size: &usize| Sweep { first_sample, size: size as u32, windows: (series.len() / size) as u32 };
        sweeps.extend(job.plan().sizes().iter().map(sweep));
        first_sample += series.len() as u32;
    }
    let mut sums = Vec::new();
    device.run_all(
        std::iter::once((job, sweeps)),
        |(job, sweeps)| Launch {
            inputs: vec![job.series().map(cast_slice).collect(), vec![cast_slice(sweeps)]],
            scratch_bytes: 0,
            output_bytes: sweeps.len() * size_of::<f32>(),
            stages: vec![Stage {
                shader: Shader::Naive,
                bindings: &[Binding::Input(0), Binding::Input(1), Binding::Output],
                workgroups: sweeps.len().div_ceil(WORKGROUP),
            }],
        },
        |_, words| {
            sums.extend(words.iter().map(|&word| f64::from(f32::from_bits(word))));
            Ok(())
        },
        &mut Phases::default(),
    )?;
    Ok(sums)
}
