//! Lays out the stages from stored samples to slopes, and reads the figures that come back.

use super::device::{BLOCK_BYTES, Device};
use super::faults::fault;
use super::launch::{Fetched, Launch, Region};
use super::merged::{LAUNCH_VISITS, Rows, Tracks};
use super::shaders::{self, Figures, LEVELS, Row, SHEET_WORKGROUP, SPAN_WINDOWS, Shader, Sheet, Size, Source};
use crate::Result;
use crate::engine::stored::{
    Encoding, LogLine, Preparation, Recipe, RowFigures, StoredChannel, StoredFigures, StoredJob, Verdict,
};
use crate::engine::{Detrending, Phases};
use crate::statistics::mean;

/// Jobs share a launch until it has this many samples. Beyond that, one would only wait for another.
const SHARED_LAUNCH_SAMPLES: usize = 1 << 18;
/// Well within the 65,535 workgroups of a dispatch, and the 65,535 turns that lavapipe allows an invocation's loops.
const MOST_WORKGROUPS: usize = 1 << 15;
const MOST_TURNS: usize = 1 << 15;
/// In the order of their numbers in `sheet.wgsl`.
const VERDICTS: [Verdict; 5] = [Verdict::Usable, Verdict::Flat, Verdict::Clipped, Verdict::Undecided, Verdict::Missing];

/// The epochs that one job may have. Zero if the shaders cannot follow the recipe.
pub(super) fn most_epochs(recipe: &Recipe) -> usize {
    let Recipe { rows: Preparation { channels, source_len, len, fewest_flat, filter, .. }, plan, .. } = recipe;
    let channels = channels.len();
    let row_turns = (4 * source_len + len * (filter.taps_per_phase() + 1)) / SHEET_WORKGROUP + fewest_flat;
    let slope_turns = plan.sizes().len() * (len / SPAN_WINDOWS + 5);
    let ends_on_the_device = plan.detrending() == Detrending::LINEAR
        && plan.direct.is_empty()
        && plan.chains.iter().all(|chain| chain.top_level() <= LEVELS);
    if !ends_on_the_device || row_turns.max(slope_turns).max(channels) > MOST_TURNS {
        return 0;
    }
    let by_block = BLOCK_BYTES / (channels * Encoding::F32.row_bytes(*source_len.max(len)));
    let by_leaves = LAUNCH_VISITS / (channels * len * plan.chains.len());
    by_block.min(by_leaves).min(MOST_WORKGROUPS / channels.max(len.div_ceil(SHEET_WORKGROUP)))
}

/// Each with its jobs.
fn launches<'a>(jobs: &[&'a StoredJob]) -> impl Iterator<Item = (Launch<'static>, Vec<&'a StoredJob>)> {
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
        taken.iter().for_each(|job| add_job(&mut launch, job));
        Some((launch, taken))
    })
}

pub(super) fn run(device: &Device, jobs: &[&StoredJob], phases: &mut Phases) -> Result<Vec<StoredFigures>> {
    let mut answers = Vec::with_capacity(jobs.len());
    let collect = |jobs: Vec<&StoredJob>, mut fetched: Fetched<'_>| {
        jobs.into_iter().try_for_each(|job| read(job, &mut fetched).map(|figures| answers.push(figures)))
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

pub(super) fn add_job(launch: &mut Launch<'_>, job: &StoredJob) {
    let recipe = &*job.recipe;
    let sheet = launch.table(&[Sheet {
        serial: launch.serial,
        rows: job.rows() as u32,
        channels: recipe.rows.channels.len() as u32,
        len: recipe.rows.len as u32,
    }]);
    let rows = launch.scratch::<Row>(job.rows());
    let samples = add_preparation(launch, job, &sheet, &rows);

    let (tracks, sizes) = windows(job);
    let spans = tracks.run(launch, &recipe.plan, &samples);
    let squares = launch.scratch::<f32>(job.rows() * sizes.len());
    let sizes = launch.table(&sizes);
    let figures = launch.scratch::<Figures>(job.rows());
    launch.run(
        Shader::Slopes,
        &[&sheet, &rows, &sizes, &spans, &squares, &figures],
        job.rows().div_ceil(SHEET_WORKGROUP),
    );

    launch.fetch(figures.bytes);
    if recipe.wants_curves {
        launch.fetch(squares.bytes);
    }
    for (row, excerpt) in &job.excerpts {
        let at = |sample: usize| samples.bytes.start + (row * recipe.rows.len + sample) * size_of::<f32>();
        launch.fetch(at(excerpt.start)..at(excerpt.end));
    }
}

/// Returns where the samples will be, ready for the merging kernel.
fn add_preparation(launch: &mut Launch<'_>, job: &StoredJob, sheet: &Region, rows: &Region) -> Region {
    let recipe = &job.recipe.rows;
    let row_bytes = job.encoding.row_bytes(recipe.source_len);
    let source = launch.table(&[Source {
        encoding: job.encoding as u32,
        len: recipe.source_len as u32,
        words: (row_bytes / size_of::<u32>()) as u32,
        fewest_flat: recipe.fewest_flat as u32,
        fewest_clipped: recipe.fewest_clipped as u32,
        up: recipe.filter.firsts.len() as u32,
        down: recipe.filter.down as u32,
        taps: recipe.filter.taps_per_phase() as u32,
    }]);
    let channels = launch.table(&Vec::from_iter(recipe.channels.iter().map(|stored| channel(stored, job.encoding))));
    let firsts = launch.table(&recipe.filter.firsts);
    let taps = launch.table(&recipe.filter.taps);
    let stored = launch.block(job.block, job.rows() * row_bytes);

    let reference_groups = job.epochs * recipe.len.div_ceil(SHEET_WORKGROUP);
    let samples = launch.scratch::<f32>(job.rows() * recipe.len);
    let references = launch.scratch::<f32>(job.epochs * recipe.len);
    let stamps = launch.scratch::<u32>(reference_groups);
    launch.run(Shader::Rows, &[sheet, rows, &channels, &source, &stored, &firsts, &taps, &samples], job.rows());
    launch.run(Shader::Reference, &[sheet, rows, &channels, &samples, &references, &stamps], reference_groups);
    launch.run(Shader::Subtract, &[sheet, rows, &samples, &references, &stamps], job.rows());
    samples
}

fn channel(stored: &StoredChannel, encoding: Encoding) -> shaders::Channel {
    // No sample can equal a limit that its encoding cannot hold.
    let bits = |limit: f64| match encoding {
        // Adding zero makes a negative zero positive, as the shader does.
        Encoding::F32 => [(limit as f32 + 0.0).to_bits(), (f64::from(limit as f32) == limit).into()],
        Encoding::I16 | Encoding::I32 => [(limit as i32).cast_unsigned(), (f64::from(limit as i32) == limit).into()],
    };
    let [floor, ceiling] = stored.limits.map_or([[0; 2]; 2], |limits| limits.map(bits));
    shaders::Channel { weight: stored.weight, in_reference: stored.in_reference.into(), floor, ceiling }
}

/// A track for each chain, and where each size's sums then lie.
fn windows(job: &StoredJob) -> (Tracks, Vec<Size>) {
    let Recipe { rows: Preparation { len, .. }, plan, fits, .. } = &*job.recipe;
    let logs = Vec::from_iter(plan.sizes().iter().map(|&size| (size as f64).ln()));
    let means = fits.each_ref().map(|places| mean(&logs[places.clone()]));
    let mut tracks = Tracks::default();
    let mut sizes = vec![bytemuck::Zeroable::zeroed(); logs.len()];
    for (index, chain) in plan.chains.iter().enumerate() {
        let first_span = tracks.spans as u32;
        let windows = chain.windows_in(*len);
        let spans_per_row =
            tracks.add(index, Rows { first_sample: 0, pitch: *len, count: job.rows() }, windows, windows);
        for (level, place) in chain.outputs.iter().enumerate().filter_map(|(level, place)| Some((level, (*place)?))) {
            let taken = fits.each_ref().map(|places| f32::from(places.contains(&place)));
            let size = plan.sizes()[place];
            sizes[place] = Size {
                taken,
                x: [0, 1].map(|fit| taken[fit] * (logs[place] - means[fit]) as f32),
                first_span,
                spans_per_row: spans_per_row as u32,
                level: level as u32,
                per_sample: ((len / size * size) as f32).recip(),
            };
        }
    }
    (tracks, sizes)
}

pub(super) fn read(job: &StoredJob, fetched: &mut Fetched<'_>) -> Result<StoredFigures> {
    let rows = fetched.take_stamped(job.rows(), |figures: &Figures| figures.row.stamp)?;
    let squares = if job.recipe.wants_curves { job.rows() * job.recipe.plan.sizes().len() } else { 0 };
    Ok(StoredFigures {
        rows: rows.iter().map(row_figures).collect::<Result<_>>()?,
        squares: fetched.take(squares)?.to_vec(),
        excerpts: fetched.take(job.excerpts.iter().map(|(_, samples)| samples.len()).sum())?.to_vec(),
    })
}

fn row_figures(figures: &Figures) -> Result<RowFigures> {
    let Figures { slope, mean, total, unexplained, smallest_square, row } = *figures;
    let numbers = [slope, mean, total, unexplained, [smallest_square, row.unit], [row.reach, row.swing]];
    let is_sound =
        |verdict: &&Verdict| **verdict != Verdict::Usable || numbers.as_flattened().iter().all(|x| x.is_finite());
    let line = |fit: usize| LogLine {
        slope: slope[fit].into(),
        mean: mean[fit].into(),
        total: total[fit].into(),
        unexplained: unexplained[fit].into(),
    };
    Ok(RowFigures {
        verdict: *VERDICTS
            .get(row.verdict as usize)
            .filter(is_sound)
            .ok_or_else(|| fault("its figures are not numbers"))?,
        reach: row.reach.into(),
        swing: row.swing.into(),
        unit: row.unit.into(),
        smallest_square: smallest_square.into(),
        lines: [line(0), line(1)],
    })
}
