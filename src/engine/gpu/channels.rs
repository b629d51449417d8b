//! Lays out the stages from whole channels' stored samples to their sums, and reads what comes back.

use super::launch::{Fetched, Launch, Region};
use super::merged::{Rows, Share};
use super::shaders::{Mirror, PART, Part, Row, Shader};
use super::sheet::{self, MOST_TURNS, MOST_WORKGROUPS};
use super::sums::{Gathered, Receipt, Summing, Target};
use crate::Result;
use crate::engine::stored::{Recipe, StoredFigures, StoredJob};

/// In one job. A short row takes a workgroup for each of its sizes in `powers.wgsl`, twice over with overlap and twice
/// again from both ends.
pub(super) fn most(recipe: &Recipe) -> usize {
    if recipe.rows.fewest_flat > MOST_TURNS { 0 } else { MOST_WORKGROUPS / (4 * recipe.plan.sizes().len()) }
}

pub(super) fn add(launch: &mut Launch<'_>, job: &StoredJob, from_both_ends: bool) -> Receipt {
    let (plan, len) = (&job.recipe.plan, job.recipe.rows.len);
    let count = job.rows() * (1 + usize::from(from_both_ends));
    let workgroups = job.rows() * len.div_ceil(PART);
    let [sheet, source, stored] = sheet::add(launch, job);
    // A profile read backwards climbs by the same steps, but starts one of them later.
    let mirror = launch.table(&[Mirror { is_wanted: from_both_ends.into(), kept: plan.detrending().integrate.into() }]);
    let parts = launch.scratch::<Part>(workgroups);
    let rows = launch.scratch::<Row>(workgroups);
    let samples = launch.scratch::<f32>(count * len);
    launch.run(Shader::Survey, &[&sheet, &Region::UNUSED, &source, &stored, &parts], workgroups);
    launch.run(Shader::Centre, &[&sheet, &rows, &source, &stored, &parts, &mirror, &samples], workgroups);
    launch.fetch(rows.bytes);

    let mut summing = Summing::new(plan);
    summing.add(Rows { first_sample: 0, len, count }, 0, &Share::all(plan, len));
    summing.run(launch, &samples)
}

pub(super) fn read(job: &StoredJob, receipt: &Receipt, fetched: &mut Fetched<'_>) -> Result<StoredFigures> {
    let parts_per_row = job.recipe.rows.len.div_ceil(PART);
    let parts = fetched.take_stamped(job.rows() * parts_per_row, |row: &Row| row.stamp)?;
    let rows = parts.iter().step_by(parts_per_row).map(|row| sheet::figures(row, &[])).collect::<Result<_>>()?;
    let mut gathered = Gathered::new(&job.recipe.plan, std::iter::repeat_n(2, job.rows()));
    gathered.add(receipt, fetched, |row| Target { answer: row % job.rows(), series: row / job.rows() })?;
    Ok(StoredFigures { rows, sums: gathered.into_answers()?, ..StoredFigures::default() })
}
