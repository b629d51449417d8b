//! Times a back end on generated work, so that `auto` can compare it with the CPU.

use std::sync::Arc;
use std::time::Duration;

use bytemuck::cast_slice;

use super::backend::Backend;
use super::blocks::fill_block;
use super::cpu::Cpu;
use super::detrending::Detrending;
use super::job::Job;
use super::pace::{Load, Pace, Task};
use super::plan::{Plan, default_windows};
use super::stored::{Encoding, Goal, Preparation, Recipe};
use crate::Result;
use crate::timing::{fastest, pool};

/// The work is epochs of this shape.
const CHANNELS: usize = 16;
const LEN: usize = 2500;
/// The last is two million samples, which a job of any encoding may have.
const EPOCHS: [usize; 3] = [1, 7, 50];
/// A job that takes this long shows the pace well enough, and a larger one would only waste a slow device's time.
const LONG_ENOUGH: Duration = Duration::from_millis(4);
/// A quick job runs again and again for this long, so that its fastest run is a quiet one.
const BUDGET: Duration = Duration::from_millis(2);
/// The CPU's preparation of an epoch is no part of the engine. It takes about as long as the lines, and the first real
/// jobs correct that.
const EPOCHS_OVER_LINES: f64 = 2.0;

pub(super) fn of_device(backend: &dyn Backend) -> Result<[Pace; 4]> {
    Ok([of_epochs(backend)?, of_fits(backend, 1)?, of_fits(backend, 2)?, of_fits(backend, 3)?])
}

/// Of one thread.
pub(crate) fn of_cpu() -> Result<[Pace; 4]> {
    pool(1)?.install(|| {
        let [lines, parabolas, cubics] = [1, 2, 3].map(|order| of_fits(&Cpu::default(), order));
        let lines = lines?;
        let epochs = Pace { seconds_per_visit: EPOCHS_OVER_LINES * lines.seconds_per_visit, ..lines };
        Ok([epochs, lines, parabolas?, cubics?])
    })
}

/// What `task` takes at `pace` for a million samples with the default windows.
pub(crate) fn for_a_million_samples(task: Task, pace: Pace) -> Duration {
    let order = (task as usize).max(1);
    Duration::from_secs_f64(1e6 * plan(order).visits_per_sample() * pace.seconds_per_visit)
}

fn plan(order: usize) -> Arc<Plan> {
    Arc::new(Plan::new(default_windows(3, 500), Detrending { order, ..Detrending::LINEAR }))
}

fn row() -> Vec<i16> {
    (0..LEN).map(|time| (time * time % 1021) as i16).collect()
}

fn of_fits(backend: &dyn Backend, order: usize) -> Result<Pace> {
    let row = Vec::from_iter(row().into_iter().map(f64::from));
    pace(|epochs| {
        let mut job = Job::new(plan(order));
        (0..epochs * CHANNELS).for_each(|_| _ = job.push(&row));
        Ok((Load::of_fits(&job), fastest(BUDGET, || backend.merge(&[&job]))?.0))
    })
}

pub(super) fn recipe() -> Recipe {
    let row = Preparation::plain(Encoding::I16, LEN, 125);
    Recipe {
        rows: Preparation { channels: row.channels.repeat(CHANNELS), ..row },
        plan: plan(1),
        goal: Goal::Slopes { fits: [0..10, 20..45], wants_curves: false },
    }
}

fn of_epochs(backend: &dyn Backend) -> Result<Pace> {
    let recipe = Arc::new(recipe());
    let row = row();
    pace(|epochs| {
        let run = || {
            let job = fill_block(backend, 0, Arc::clone(&recipe), epochs, |write| {
                (0..epochs * CHANNELS).for_each(|nth| write(nth, 0, Encoding::I16, cast_slice(&row)));
                Ok(())
            })??;
            backend.run_stored(&Vec::from_iter(&job))
        };
        Ok((Load::of_epochs(&recipe, epochs), fastest(BUDGET, run)?.0))
    })
}

/// Times ever larger jobs. The smallest shows the latency, and the last the pace.
fn pace(time: impl Fn(usize) -> Result<(Load, Duration)>) -> Result<Pace> {
    let first = time(EPOCHS[0])?;
    let (mut load, mut took) = first;
    for epochs in &EPOCHS[1..] {
        if took < LONG_ENOUGH {
            (load, took) = time(*epochs)?;
        }
    }
    // The line through the two, as far as noise leaves it a slope.
    let share = first.0.visits / load.visits;
    let fixed =
        if share < 1.0 { first.1.saturating_sub(took.mul_f64(share)).div_f64(1.0 - share) } else { Duration::ZERO };
    let latency = fixed.min(took / 2);
    Ok(Pace { latency, seconds_per_visit: (took - latency).as_secs_f64() / load.visits })
}
