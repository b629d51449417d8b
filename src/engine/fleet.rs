//! The devices in use, when they are opened, and which of them gets a piece of work.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::caller::{Caller, Event, Observer};
use super::candidates::{self, BackendChoice, Candidate};
use super::device::Device;
use super::pace::{Load, Pace, Paces, Task, pays};
use super::patience::Closing;
use super::session::Session;
use super::trial;
use crate::Result;

/// Opening a driver, compiling the shaders and trying them can take seconds, and may show that the device is slow. So
/// `auto` does that only once it has run, and its kernel has kept a core busy, for this long.
pub(crate) const LONG_RUN: Duration = Duration::from_secs(10);

pub(super) struct Fleet {
    choice: BackendChoice,
    timeout: Duration,
    pub observer: Observer,
    devices: OnceLock<Vec<Arc<Device>>>,
    /// Known once `auto` has a device to compare with.
    cpu: OnceLock<Paces>,
    began: Instant,
    kernel_nanoseconds: AtomicU64,
    is_opening: AtomicBool,
    closing: Arc<Closing>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Fleet {
    pub fn new(choice: BackendChoice, timeout: Duration) -> Self {
        Self {
            choice,
            timeout,
            observer: Observer::default(),
            devices: OnceLock::new(),
            cpu: OnceLock::new(),
            began: Instant::now(),
            kernel_nanoseconds: AtomicU64::new(0),
            is_opening: AtomicBool::new(false),
            closing: Arc::default(),
            threads: Mutex::default(),
        }
    }

    /// Opens the devices of its choice, unless that has been done.
    pub fn open(&self) -> Result<()> {
        if self.devices.get().is_some() {
            return Ok(());
        }
        match self.choice {
            BackendChoice::Cpu => Ok(()),
            BackendChoice::Gpu => self.enlist(candidates::required(self.timeout, &self.closing)?, None),
            BackendChoice::Auto => {
                let found = candidates::optional(self.timeout, &self.closing);
                let cpu = if found.is_empty() { None } else { Some(trial::of_cpu()?) };
                self.enlist(found, cpu)
            }
        }
    }

    /// With the CPU's paces, work is routed by cost, and a device that wins at nothing is closed again.
    pub fn enlist(&self, candidates: Vec<Candidate>, cpu: Option<[Pace; 4]>) -> Result<()> {
        let mut devices = Vec::new();
        for candidate in candidates {
            if cpu.is_some_and(|cpu| candidate.wins(&cpu).is_empty()) {
                tracing::info!(
                    adapter = candidate.backend.name(),
                    "not using this adapter, as it is slower than a core"
                );
                continue;
            }
            let (device, feeders) = Device::new(candidate.backend, Paces::new(candidate.paces), self.observer.clone());
            let (device, closing, timeout) = (Arc::new(device), Arc::clone(&self.closing), self.timeout);
            devices.push(Arc::clone(&device));
            self.spawn("supervisor", move || device.supervise(feeders, &candidate.reopen, timeout, &closing))?;
        }
        cpu.into_iter().for_each(|cpu| drop(self.cpu.set(Paces::new(cpu))));
        drop(self.devices.set(devices));
        Ok(())
    }

    fn spawn(&self, name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
        let thread = std::thread::Builder::new().name(name.to_owned()).spawn(work)?;
        self.threads.lock().unwrap_or_else(PoisonError::into_inner).push(thread);
        Ok(())
    }

    pub fn devices(&self) -> &[Arc<Device>] {
        self.devices.get().map_or(&[], Vec::as_slice)
    }

    pub fn sessions(&self) -> impl Iterator<Item = Arc<Session>> {
        self.devices().iter().filter_map(|device| device.session())
    }

    /// Whether work goes to a device whatever that costs.
    pub fn insists(&self) -> bool {
        self.choice == BackendChoice::Gpu
    }

    /// The device that would finish `load` first, unless the CPU would. The caller has `other_loads` like it for each of
    /// its threads to get on with meanwhile.
    pub fn route(&self, load: Load, other_loads: f64, caller: &Caller) -> Option<Arc<Session>> {
        let on_cpu = self.cpu.get().map(|cpu| cpu.time(load));
        let offers = self.sessions().filter_map(|session| {
            let (own, backlog) = (session.paces.time(load), session.queue.backlog(caller));
            let is_worth_it = on_cpu.is_none_or(|on_cpu| pays(own, backlog, on_cpu, on_cpu.mul_f64(other_loads)));
            // Devices that were not timed take turns by the length of their queues.
            is_worth_it.then(|| ((own + backlog, session.queue.len()), session))
        });
        offers.min_by_key(|(wait, _)| *wait).map(|(_, session)| session)
    }

    /// Tells of a job that was meant for a device and runs on the CPU.
    pub fn note_fallback(&self) {
        self.observer.notify(Event::Fallback);
    }

    /// Learns from work that the CPU did. In a long run, this has the devices opened while the work goes on.
    pub fn note_cpu(self: &Arc<Self>, load: Load, took: Duration) {
        self.cpu.get().into_iter().for_each(|cpu| cpu.note(load, took));
        if self.choice != BackendChoice::Auto || self.devices.get().is_some() || load.task == Task::Epochs {
            return;
        }
        let busy = Duration::from_nanos(self.kernel_nanoseconds.fetch_add(took.as_nanos() as u64, Ordering::Relaxed));
        if busy.min(self.began.elapsed()) > LONG_RUN && !self.is_opening.swap(true, Ordering::Relaxed) {
            let fleet = Arc::clone(self);
            // Whatever goes wrong, the CPU does the work.
            drop(self.spawn("opener", move || drop(fleet.open())));
        }
    }

    /// Ends its threads, all but any that a hung driver holds.
    pub fn close(&self) {
        self.closing.begin();
        let next = || self.threads.lock().unwrap_or_else(PoisonError::into_inner).pop();
        while let Some(thread) = next() {
            drop(thread.join());
        }
    }
}
