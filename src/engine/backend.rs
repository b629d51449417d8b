//! The interface that the CPU and the GPU both implement.

use std::time::Duration;

use super::job::Job;
use super::stored::{Recipe, StoredFigures, StoredJob};
use crate::{ErrorCode, Result};

/// The blocks that a back end has for stored samples: enough to fill some while two batches of two are on the device.
pub(super) const BLOCKS: usize = 8;

named_enum! {
    /// Where the fits ran.
    pub enum BackendKind {
        /// SIMD code on the processor.
        Cpu = "cpu",
        /// Shaders on a graphics adapter, which may be a software one.
        Gpu = "gpu",
        /// Both, because they shared the work, or because the adapter failed or recovered during the analysis.
        Mixed = "mixed",
    }
    or Unknown
}

/// Copies bytes to an offset in a block.
pub type BlockWriter<'a> = &'a mut dyn FnMut(usize, &[u8]);

/// Fits windows and sums their residuals. A job's answer never depends on the other jobs in its batch.
pub trait Backend: Send + Sync {
    /// The adapter or instruction set, for people.
    fn name(&self) -> String;

    /// The sums of the sizes that merge. The others stay zero, for the direct kernel on the CPU.
    fn merge(&self, jobs: &[&Job]) -> Result<Batch>;

    /// How many epochs of stored samples one job may have. With zero, the caller prepares them itself.
    fn most_epochs(&self, _: &Recipe) -> usize {
        0
    }

    /// Lets `fill` write to a block that no other thread or job is using.
    fn fill(&self, _block: usize, _fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        Err(ErrorCode::Internal.because("this back end takes no stored samples"))
    }

    /// Takes stored samples to their slopes.
    fn run_stored(&self, _: &[&StoredJob]) -> Result<Batch<StoredFigures>> {
        Err(ErrorCode::Internal.because("this back end takes no stored samples"))
    }

    /// Does the host's side of [`Backend::run_stored`], and starts no shader. It exists to measure that side.
    fn rehearse(&self, _: &[&StoredJob]) -> Result<Phases> {
        Ok(Phases::default())
    }

    /// A count that rises while a long batch is getting on.
    fn progress(&self) -> u64 {
        0
    }

    /// Makes the device fail from now on, as a driver reset would. It exists to test the fallback.
    fn destroy(&self) {}
}

/// What a back end returns.
pub struct Batch<T = Vec<f64>> {
    /// One for each job. Its sums come series by series, with one for each window size.
    pub answers: Vec<T>,
    /// Where the time went.
    pub phases: Phases,
}

/// A batch's time and traffic. The CPU only computes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phases {
    /// Laying out the work and copying it to the device, with any wait behind another batch.
    pub upload: Duration,
    /// Running the kernels, by the device's clock where it has one.
    pub compute: Duration,
    /// Reading the sums back and adding them up.
    pub read_back: Duration,
    /// To the device and back.
    pub bus_bytes: u64,
}
