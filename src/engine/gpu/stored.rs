//! Jobs of stored samples, from their blocks to their figures.

use super::device::{BLOCK_BYTES, Device};
use super::launch::{Fetched, Launch};
use super::merged::LAUNCH_VISITS;
use super::sums::Receipt;
use super::{channels, epochs};
use crate::Result;
use crate::engine::Phases;
use crate::engine::stored::{Goal, Recipe, StoredFigures, StoredJob};

/// Jobs share a launch until it has this many samples. Beyond that, one would only wait for another.
const SHARED_LAUNCH_SAMPLES: usize = 1 << 18;

/// A job in a launch, with what reads its sums if those are its goal.
pub(super) struct Launched<'a>(&'a StoredJob, Option<Receipt>);

/// The epochs that one job may have. Zero if the shaders cannot follow the recipe.
pub(super) fn most_epochs(recipe: &Recipe) -> usize {
    let Recipe { rows, plan, goal } = recipe;
    if plan.widens() || plan.chains.is_empty() {
        return 0;
    }
    let (by_shaders, fits) = match *goal {
        Goal::Slopes { .. } => (epochs::most(recipe), 1),
        Goal::Sums { from_both_ends } => (channels::most(recipe), 1 + usize::from(from_both_ends)),
    };
    let by_block = BLOCK_BYTES / (rows.channels.len() * rows.row_bytes());
    // Even a lone chain's rows must fit a binding as float32.
    let visits = (fits * rows.channels.len() * rows.len) as f64 * plan.visits_per_sample().max(4.0);
    by_shaders.min(by_block).min((LAUNCH_VISITS as f64 / visits) as usize)
}

fn launches<'a>(jobs: &[&'a StoredJob]) -> impl Iterator<Item = (Launch<'static>, Vec<Launched<'a>>)> {
    let mut waiting = jobs.iter().copied().peekable();
    std::iter::from_fn(move || {
        let samples = |job: &StoredJob| job.rows() * job.recipe.rows.source_len;
        let mut taken = vec![waiting.next()?];
        let mut total = samples(taken[0]);
        while let Some(job) = waiting.next_if(|job| total + samples(job) <= SHARED_LAUNCH_SAMPLES) {
            total += samples(job);
            taken.push(job);
        }
        let mut launch = Launch::new();
        let launched = taken.into_iter().map(|job| add_job(&mut launch, job)).collect();
        Some((launch, launched))
    })
}

pub(super) fn run(device: &Device, jobs: &[&StoredJob], phases: &mut Phases) -> Result<Vec<StoredFigures>> {
    let mut answers = Vec::with_capacity(jobs.len());
    let collect = |jobs: Vec<Launched<'_>>, mut fetched: Fetched<'_>| {
        jobs.iter().try_for_each(|job| job.read(&mut fetched).map(|figures| answers.push(figures)))
    };
    device.run_all(launches(jobs), collect, phases)?;
    Ok(answers)
}

pub(super) fn rehearse(device: &Device, jobs: &[&StoredJob]) -> Result<Phases> {
    let emptied = launches(jobs).map(|(mut launch, _)| {
        launch.stages.iter_mut().for_each(|stage| stage.workgroups = 0);
        (launch, ())
    });
    let mut phases = Phases::default();
    device.run_all(emptied, |(), _| Ok(()), &mut phases).map(|()| phases)
}

pub(super) fn add_job<'a>(launch: &mut Launch<'_>, job: &'a StoredJob) -> Launched<'a> {
    match job.recipe.goal {
        Goal::Slopes { ref fits, wants_curves } => {
            epochs::add(launch, job, fits, wants_curves);
            Launched(job, None)
        }
        Goal::Sums { from_both_ends } => Launched(job, Some(channels::add(launch, job, from_both_ends))),
    }
}

impl Launched<'_> {
    pub fn read(&self, fetched: &mut Fetched<'_>) -> Result<StoredFigures> {
        match &self.1 {
            None => epochs::read(self.0, fetched),
            Some(receipt) => channels::read(self.0, receipt, fetched),
        }
    }
}
