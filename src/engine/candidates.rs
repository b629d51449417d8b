//! Looking over a machine's adapters: which work, how fast they are, and which of them a choice of back end takes.

use std::sync::Arc;
use std::time::Duration;

use super::backend::Backend;
use super::device::Reopen;
use super::gpu::{Adapter, Gpu};
use super::pace::{Pace, Task};
use super::patience::{Closing, opened_within};
use super::{self_test, trial};
use crate::{Error, ErrorCode, Result};

const NO_ADAPTER: &str =
    if cfg!(feature = "gpu") { "no graphics adapter was found" } else { "this build lacks the feature \"gpu\"" };

named_enum! {
    /// Where the fits should run.
    #[derive(Default)]
    pub enum BackendChoice {
        /// The CPU, joined in a long run or a server by each GPU that is measured to be faster
        #[default]
        Auto = "auto",
        /// The CPU
        Cpu = "cpu",
        /// A graphics adapter, even a software one; an error if there is none
        Gpu = "gpu",
    }
}

/// An open device that has passed its self-test.
pub struct Candidate {
    /// The device.
    pub backend: Arc<dyn Backend>,
    /// Opens and tests it again.
    pub reopen: Reopen,
    /// In the order of [`Task::ALL`]. They are zero unless it was timed.
    pub paces: [Pace; 4],
}

impl Candidate {
    /// One that has not been timed.
    pub fn new(backend: Arc<dyn Backend>, reopen: Reopen) -> Self {
        Self { backend, reopen, paces: Default::default() }
    }

    /// Opens, tests and times an adapter.
    pub(crate) fn timed(adapter: &Adapter, timeout: Duration) -> Result<Self> {
        Self::open(adapter, timeout, &Closing::default(), true)
    }

    fn open(adapter: &Adapter, timeout: Duration, closing: &Closing, is_timed: bool) -> Result<Self> {
        let adapter = adapter.clone();
        opened_within(timeout, closing, move || {
            let backend = open_tested(&adapter, timeout)?;
            let paces = if is_timed { trial::of_device(&*backend)? } else { Default::default() };
            let gone = || ErrorCode::Unavailable.because("the adapter is gone");
            let reopen = Arc::new(move || open_tested(&adapter.found_again().ok_or_else(gone)?, timeout));
            Ok(Self { backend, reopen, paces })
        })
    }

    /// The kinds of work at which it is faster than a thread of the CPU, once a job is large enough.
    pub(crate) fn wins(&self, cpu: &[Pace; 4]) -> Vec<Task> {
        let wins = |task: &Task| self.paces[*task as usize].seconds_per_visit < cpu[*task as usize].seconds_per_visit;
        Task::ALL.iter().copied().filter(wins).collect()
    }
}

fn open_tested(adapter: &Adapter, timeout: Duration) -> Result<Arc<dyn Backend>> {
    let gpu = Gpu::open(adapter, timeout)?;
    self_test::self_test(&gpu)?;
    Ok(Arc::new(gpu))
}

fn adapters(timeout: Duration, closing: &Closing) -> Result<Vec<Adapter>> {
    opened_within(timeout, closing, || Ok(Adapter::all()))
}

/// Every hardware adapter that works, or else the first software one.
pub(super) fn required(timeout: Duration, closing: &Closing) -> Result<Vec<Candidate>> {
    let (mut candidates, mut failures) = (Vec::new(), Vec::new());
    for adapter in adapters(timeout, closing)? {
        if adapter.is_software() && !candidates.is_empty() {
            break;
        }
        match Candidate::open(&adapter, timeout, closing, false).inspect_err(|error| warn(&adapter, error)) {
            Ok(candidate) => candidates.push(candidate),
            Err(error) => failures.push(format!("{adapter}: {error}")),
        }
    }
    if candidates.is_empty() {
        let cause = if failures.is_empty() { NO_ADAPTER.to_owned() } else { failures.join("; ") };
        return Err(ErrorCode::Unavailable.because(format!("{cause}; install a driver, or use `backend` cpu")));
    }
    Ok(candidates)
}

/// Every hardware adapter that works, timed.
pub(super) fn optional(timeout: Duration, closing: &Closing) -> Vec<Candidate> {
    let hardware = adapters(timeout, closing).into_iter().flatten().filter(|adapter| !adapter.is_software());
    let open = |adapter: Adapter| {
        Candidate::open(&adapter, timeout, closing, true).inspect_err(|error| warn(&adapter, error)).ok()
    };
    hardware.filter_map(open).collect()
}

fn warn(adapter: &Adapter, error: &Error) {
    tracing::warn!(%adapter, %error, "not using this adapter");
}
