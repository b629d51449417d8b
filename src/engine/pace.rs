//! How fast a back end is at each kind of work: as a trial found, and as it has been of late.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::job::Job;
use super::stored::Recipe;

/// What was seen of late fades to a third in this time. A back end that a busy spell has cost its work thus gets another try.
const MEMORY: Duration = Duration::from_secs(60);
/// The weight of the newest observation.
const RESPONSE: f64 = 0.2;

named_enum! {
    /// The kinds of work that are routed apart.
    pub enum Task {
        /// Epochs and whole channels, from their stored samples
        Epochs = "epochs",
        /// Lines, on series that the CPU has prepared
        Lines = "lines",
        /// Parabolas, likewise
        Parabolas = "parabolas",
        /// Cubics, likewise
        Cubics = "cubics",
    }
}

/// An amount of one kind of work.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(super) task: Task,
    /// Samples, counted once for each window that is fitted from them.
    pub(super) visits: f64,
}

impl Load {
    pub(super) fn of_fits(job: &Job) -> Self {
        let task = [Task::Lines, Task::Parabolas, Task::Cubics][job.plan().detrending().order - 1];
        Self { task, visits: job.visits() }
    }

    pub(crate) fn of_epochs(recipe: &Recipe, epochs: usize) -> Self {
        let samples = epochs * recipe.rows.channels.len() * recipe.rows.len;
        // The trial fits lines, which have two terms.
        let over_lines = (recipe.plan.detrending().order + 1) as f64 / 2.0;
        Self { task: Task::Epochs, visits: samples as f64 * recipe.plan.visits_per_sample() * over_lines }
    }
}

/// What a trial found for one kind of work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    /// What even the smallest job takes.
    pub latency: Duration,
    /// Besides that, for each sample and each window that is fitted from it.
    pub seconds_per_visit: f64,
}

impl Pace {
    fn time(self, visits: f64) -> Duration {
        self.latency + Duration::from_secs_f64(self.seconds_per_visit * visits)
    }
}

/// One back end's paces, in the order of [`Task::ALL`].
pub(super) struct Paces {
    tried: [Pace; 4],
    /// How many times longer work has taken than in the trial, and when that was last seen.
    slowdowns: Mutex<[(f64, Instant); 4]>,
}

impl Paces {
    pub fn new(tried: [Pace; 4]) -> Self {
        Self { tried, slowdowns: Mutex::new([(1.0, Instant::now()); 4]) }
    }

    pub fn time(&self, load: Load) -> Duration {
        let (slowdown, seen) = self.slowdowns.lock().unwrap_or_else(PoisonError::into_inner)[load.task as usize];
        self.tried[load.task as usize].time(load.visits).mul_f64(faded(slowdown, seen))
    }

    pub fn note(&self, load: Load, took: Duration) {
        let in_trial = self.tried[load.task as usize].time(load.visits);
        if !in_trial.is_zero() {
            let (slowdown, seen) =
                &mut self.slowdowns.lock().unwrap_or_else(PoisonError::into_inner)[load.task as usize];
            *slowdown = faded(*slowdown, *seen) * (1.0 - RESPONSE) + took.div_duration_f64(in_trial) * RESPONSE;
            *seen = Instant::now();
        }
    }
}

fn faded(slowdown: f64, seen: Instant) -> f64 {
    1.0 + (slowdown - 1.0) * (-seen.elapsed().div_duration_f64(MEMORY)).exp()
}

/// Whether a device should take work that costs it `own` and a thread of the CPU `on_cpu`.
///
/// It must be faster than that thread, since a slower one gains little and may share the CPU's memory and power. And it
/// must be done, `backlog` and all, in good time. The caller has `slack` of other work to get on with, and after that
/// its core is idle, which is only worth it if the device halves the time.
pub(super) fn pays(own: Duration, backlog: Duration, on_cpu: Duration, slack: Duration) -> bool {
    own < on_cpu && backlog + own < on_cpu / 2 + slack
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_takes_only_what_it_finishes_first() {
        let pays = |[own, backlog, on_cpu, slack]: [u64; 4]| {
            let ms = Duration::from_millis;
            pays(ms(own), ms(backlog), ms(on_cpu), ms(slack))
        };
        assert!(pays([1, 2, 8, 0]) && pays([1, 50, 4, 100]));
        assert!(!pays([1, 2, 4, 0]) && !pays([5, 0, 4, 1000]));
    }

    #[test]
    fn a_pace_follows_what_is_seen_and_fades_back_to_the_trials() {
        let paces = Paces::new([Pace { latency: Duration::from_secs(1), seconds_per_visit: 0.5 }; 4]);
        let [lines, cubics] = [Task::Lines, Task::Cubics].map(|task| Load { task, visits: 6.0 });
        (0..100).for_each(|_| paces.note(lines, Duration::from_secs(40)));
        assert!(paces.time(lines) > Duration::from_secs(30));
        assert_eq!(paces.time(cubics), Duration::from_secs(4));
        assert!(Instant::now().checked_sub(MEMORY).is_none_or(|then| faded(10.0, then) < 4.4));
    }
}
