//! Deals a recording's epochs out in jobs: to a device as they are stored, where that pays, and otherwise to the host.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::epoch::{AnalyzedEpochs, EpochAnalyzer, Epochs};
use super::on_device::{DeviceAnalyzer, SentEpochs};
use crate::analysis::threads::each;
use crate::engine::Load;
use crate::recording::Recording;
use crate::simd::MAX_LANES;
use crate::{BackendKind, Engine, Result};

/// A job of this many samples stays in a core's cache from reading to fitting. A smaller one is not worth a launch.
const CPU_JOB_SAMPLES: usize = 1 << 18;
/// For a device that fits what the host has prepared.
const GPU_JOB_SAMPLES: usize = 1 << 20;

pub(super) struct Dealer<'a> {
    pub analyzer: &'a EpochAnalyzer,
    pub engine: &'a Engine,
    pub recording: &'a dyn Recording,
}

enum Dealt<'a> {
    Done(Vec<AnalyzedEpochs>),
    Sent(SentEpochs<'a>),
}

impl Dealer<'_> {
    /// Job by job, in order.
    pub fn analyze(&self, epochs: Epochs<'_>) -> Result<Vec<AnalyzedEpochs>> {
        let Some(device) = DeviceAnalyzer::new(self.analyzer, self.engine, self.recording, epochs) else {
            return self.on_host(epochs);
        };
        let threads = rayon::current_num_threads();
        let jobs = epochs.in_jobs(self.epochs_per_device_job(epochs.stretches.len(), device.most_epochs, threads));
        let undealt = AtomicUsize::new(jobs.len());
        // No thread waits for a device until all jobs are dealt, so the cores and the devices work together.
        let dealt = each(jobs, |epochs| {
            let other_jobs = (undealt.fetch_sub(1, Ordering::Relaxed) - 1) as f64 / threads as f64;
            if let Some(sent) = device.send(epochs, other_jobs)? {
                return Ok(Dealt::Sent(sent));
            }
            let started = Instant::now();
            let done = self.on_host(epochs)?;
            self.engine.note_cpu(Load::of_epochs(&device.recipe, epochs.stretches.len()), started.elapsed());
            Ok(Dealt::Done(done))
        })?;
        let done = each(dealt, |dealt| match dealt {
            Dealt::Done(done) => Ok(done),
            Dealt::Sent(sent) => device.receive(sent, |epochs| self.on_host(epochs)),
        })?;
        Ok(done.into_iter().flatten().collect())
    }

    fn on_host(&self, epochs: Epochs<'_>) -> Result<Vec<AnalyzedEpochs>> {
        each(epochs.in_jobs(self.epochs_per_host_job()), |epochs| {
            self.analyzer.analyze(self.engine, self.recording, epochs)
        })
    }

    /// As many epochs as suit the back end, in a number whose rows leave the fewest SIMD lanes empty.
    fn epochs_per_host_job(&self) -> usize {
        let is_for_a_device = self.engine.insists_on_a_device() && self.engine.backend() == BackendKind::Gpu;
        let samples = if is_for_a_device { GPU_JOB_SAMPLES } else { CPU_JOB_SAMPLES };
        let rows = self.analyzer.chosen.len();
        let most = (samples / (rows * self.analyzer.loader.len())).clamp(1, samples / CPU_JOB_SAMPLES * MAX_LANES);
        let filled_per_mille = |epochs: &usize| 1000 * epochs * rows / (epochs * rows).next_multiple_of(MAX_LANES);
        (1..=most).max_by_key(filled_per_mille).unwrap_or(1)
    }

    /// Jobs of equal size, as large as a device takes, but with one for each thread to read.
    fn epochs_per_device_job(&self, epochs: usize, most: usize, threads: usize) -> usize {
        let fewest = CPU_JOB_SAMPLES.div_ceil(self.analyzer.chosen.len() * self.analyzer.loader.len());
        let jobs = epochs.div_ceil(most).max(threads.min(epochs / fewest));
        epochs.div_ceil(jobs.max(1)).max(1)
    }
}
