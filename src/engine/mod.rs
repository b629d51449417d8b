//! Series and window sizes in, sums of squared residuals out. The engine knows nothing of EEG.
//!
//! Jobs for a GPU gather in its queue and share batches. Jobs for the CPU run on the thread that prepared them, while
//! their samples are still in its cache.

mod backend;
mod blocks;
mod caller;
mod candidates;
mod cpu;
mod detrending;
mod device;
mod errand;
mod fleet;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod job;
mod pace;
mod pairs;
mod patience;
mod plan;
mod polynomial;
mod powers;
mod products;
mod queue;
mod recursion;
pub mod reference;
mod rehearsal;
mod self_test;
mod session;
pub mod stored;
mod totals;
mod tree;
pub(crate) mod trial;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

pub use backend::{Backend, BackendKind, Batch, BlockWriter, Phases};
pub(crate) use blocks::RowWriter;
pub use caller::Answer;
pub(crate) use caller::{Caller, Event};
pub use candidates::{BackendChoice, Candidate};
pub use cpu::Cpu;
pub(crate) use detrending::RESOLUTION;
pub use detrending::{Average, Detrending};
pub use device::Reopen;
pub(crate) use errand::{Errand, Reservation};
pub(crate) use fleet::LONG_RUN;
pub use gpu::{Adapter, Gpu};
pub use job::Job;
pub(crate) use job::unit_for;
pub(crate) use pace::Load;
pub use pace::{Pace, Task};
pub(crate) use pairs::{JointRun, PairNeeds, PairSum, PairSums};
pub use patience::DEFAULT_TIMEOUT;
pub use plan::{Plan, default_windows};
pub(crate) use polynomial::Basis;
pub use powers::Powers;
pub(crate) use rehearsal::Rehearsal;
pub use self_test::TOLERANCE;

use crate::Result;
use fleet::Fleet;
use queue::Work;
use stored::Recipe;

/// The back ends in use. Clones share them, and any number of threads may use one at once.
#[derive(Clone)]
pub struct Engine {
    shared: Arc<Shared>,
    caller: Caller,
}

struct Shared {
    cpu: Cpu,
    /// Its own threads hold it too, so it is closed from here.
    fleet: Arc<Fleet>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.fleet.close();
    }
}

impl Engine {
    /// An engine on the chosen back ends. With `Auto`, no driver is opened until there has been ten seconds' work.
    pub fn new(choice: BackendChoice) -> Result<Self> {
        Self::with_timeout(choice, DEFAULT_TIMEOUT)
    }

    /// The same, where a GPU that is silent for `timeout` is given up and its work goes to the CPU. It is otherwise 10 s.
    pub fn with_timeout(choice: BackendChoice, timeout: Duration) -> Result<Self> {
        let engine = Self::of(Fleet::new(choice, timeout));
        if choice == BackendChoice::Gpu {
            engine.open_devices()?;
        }
        Ok(engine)
    }

    /// An engine for these devices. With the CPU's paces it routes as `Auto` does, and without them as `Gpu`.
    #[doc(hidden)]
    pub fn with_devices(devices: Vec<Candidate>, cpu: Option<[Pace; 4]>, timeout: Duration) -> Result<Self> {
        let engine =
            Self::of(Fleet::new(if cpu.is_some() { BackendChoice::Auto } else { BackendChoice::Gpu }, timeout));
        engine.fleet().enlist(devices, cpu)?;
        Ok(engine)
    }

    fn of(fleet: Fleet) -> Self {
        Self { shared: Arc::new(Shared { cpu: Cpu::default(), fleet: Arc::new(fleet) }), caller: Caller::default() }
    }

    fn fleet(&self) -> &Arc<Fleet> {
        &self.shared.fleet
    }

    /// Opens now the devices that `Auto` would open in a long run.
    pub(crate) fn open_devices(&self) -> Result<()> {
        self.fleet().open()
    }

    /// Runs a job and waits for its sums. The only error is the caller's own cancellation.
    #[doc(hidden)]
    pub fn run(&self, job: Job) -> Result<Answer> {
        self.check_cancelled()?;
        let job = Arc::new(job.cancelled_by(self.caller.cancelled.clone()));
        let queued_at = Instant::now();
        let answer = match self.hand_over(&job) {
            Some(errand) => errand.wait()?,
            None => None,
        };
        let mut answer = answer.unwrap_or_else(|| self.merge_here(&job, queued_at));
        self.shared.cpu.add_direct(&job, &mut answer.values);
        self.check_cancelled()?;
        Ok(answer)
    }

    fn hand_over(&self, job: &Arc<Job>) -> Option<Errand<Vec<f64>>> {
        if job.plan().chains.is_empty() {
            return None;
        }
        let (fleet, load) = (self.fleet(), Load::of_fits(job));
        let Some(session) = fleet.route(load, 0.0, &self.caller) else {
            if fleet.insists() {
                fleet.note_fallback();
            }
            return None;
        };
        Some(Errand::new(session, fleet, &self.caller, load, |reply| Work::Fits(Arc::clone(job), reply)))
    }

    fn merge_here(&self, job: &Job, queued_at: Instant) -> Answer {
        let started = Instant::now();
        let values = self.shared.cpu.merged_sums(job);
        let (backend, computed) = (BackendKind::Cpu, started.elapsed());
        self.note_cpu(Load::of_fits(job), computed);
        let phases = Phases { compute: computed, ..Phases::default() };
        self.fleet().observer.notify(Event::Batch { backend, jobs: 1, phases });
        Answer { values, backend, queued: started - queued_at, computed, batch_size: 1 }
    }

    /// How many epochs a job of stored samples may have. Zero if no device would take one now.
    pub(crate) fn most_stored_epochs(&self, recipe: &Recipe) -> usize {
        self.fleet().sessions().map(|session| session.backend.most_epochs(recipe)).min().unwrap_or(0)
    }

    /// Room on a device for so many epochs, unless they are better left to the CPU. Until it needs the answer, the caller
    /// has `other_jobs` of this size for each of its threads.
    pub(crate) fn reserve(
        &self,
        recipe: &Arc<Recipe>,
        epochs: usize,
        other_jobs: f64,
    ) -> Result<Option<Reservation<'_>>> {
        Reservation::new(self.fleet(), &self.caller, recipe, epochs, other_jobs)
    }

    /// Whether all fits go to a device, whatever that costs.
    pub(crate) fn insists_on_a_device(&self) -> bool {
        self.fleet().insists()
    }

    /// Tells the routing how long the CPU took.
    pub(crate) fn note_cpu(&self, load: Load, took: Duration) {
        if !self.caller.is_cancelled() {
            self.fleet().note_cpu(load, took);
        }
    }

    /// `Gpu` while a GPU is in use. With `Auto`, the CPU then takes work as well.
    pub fn backend(&self) -> BackendKind {
        if self.fleet().sessions().next().is_some() { BackendKind::Gpu } else { BackendKind::Cpu }
    }

    /// Each back end's kind and name, and whether it works now. The CPU comes last.
    #[doc(hidden)]
    pub fn devices(&self) -> Vec<(BackendKind, String, bool)> {
        let gpus =
            self.fleet().devices().iter().map(|gpu| (BackendKind::Gpu, gpu.name.clone(), gpu.session().is_some()));
        gpus.chain([(BackendKind::Cpu, self.shared.cpu.name(), true)]).collect()
    }

    /// Destroys every GPU device, as a driver reset would. It exists to test the fallback.
    #[doc(hidden)]
    pub fn destroy_devices(&self) {
        self.fleet().sessions().for_each(|session| session.backend.destroy());
    }

    /// The number of jobs waiting for a device.
    #[doc(hidden)]
    pub fn queued_jobs(&self) -> usize {
        self.fleet().sessions().map(|session| session.queue.len()).sum()
    }

    /// The same engine, working for `caller`.
    pub(crate) fn for_caller(&self, caller: Caller) -> Self {
        Self { shared: Arc::clone(&self.shared), caller }
    }

    /// The same engine, whose work stops with the error `Cancelled` soon after `cancelled` is set.
    #[doc(hidden)]
    pub fn cancelled_by(&self, cancelled: Arc<AtomicBool>) -> Self {
        self.for_caller(Caller { cancelled: Some(cancelled), ..self.caller.clone() })
    }

    /// Sets the one observer. Later calls change nothing.
    pub(crate) fn observe(&self, observer: impl Fn(Event) + Send + Sync + 'static) {
        self.fleet().observer.set(Box::new(observer));
    }

    pub(crate) fn is_short_of_memory(&self) -> bool {
        self.caller.is_short_of_memory
    }

    /// Long work between jobs calls this, to stop soon after its caller has gone.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        self.caller.check()
    }
}
