//! The interface that the CPU and the GPU both implement.

use std::time::Duration;

use super::Job;
use crate::Result;

named_enum! {
    /// Where the fits ran.
    pub enum BackendKind {
        /// SIMD code on the processor.
        Cpu = "cpu",
        /// Shaders on a graphics adapter, which may be a software one.
        Gpu = "gpu",
        /// Both, because the adapter failed or recovered during the analysis.
        Mixed = "mixed",
    }
    or Unknown
}

/// Fits windows and sums their residuals. A job's sums never depend on the other jobs in its batch.
pub trait Backend: Send + Sync {
    /// The adapter or instruction set, for people.
    fn name(&self) -> String;

    /// Runs a batch to its end.
    fn run(&self, jobs: &[&Job]) -> Result<Batch>;

    /// Makes the device fail from now on, as a driver reset would. It exists to test the fallback.
    fn destroy(&self) {}
}

/// What a back end returns.
pub struct Batch {
    /// For each job, one sum per series and window size, series by series.
    pub sums: Vec<Vec<f64>>,
    /// Where the time went.
    pub phases: Phases,
}

/// A batch's time. The CPU only computes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phases {
    /// Laying out the work and copying it to the device, with any wait behind another batch.
    pub upload: Duration,
    /// Running the kernels, by the device's clock where it has one.
    pub compute: Duration,
    /// Reading the sums back and adding them up.
    pub read_back: Duration,
}
