//! Lays out the stages from epochs' stored samples to their slopes, and reads the figures that come back.

use std::ops::Range;

use super::launch::{Fetched, Launch, Region};
use super::merged::{Rows, Share, Tracks};
use super::shaders::{self, Figures, Row, SPAN_WINDOWS, Shader, Size, TALLY_WORKGROUP};
use super::sheet::{self, MOST_TURNS, MOST_WORKGROUPS};
use crate::Result;
use crate::engine::Detrending;
use crate::engine::stored::{
    Encoding, Goal, LogLine, Preparation, Recipe, RowFigures, StoredChannel, StoredFigures, StoredJob,
};
use crate::engine::tree::KERNEL_LEVELS;
use crate::statistics::mean;

/// In one job.
pub(super) fn most(recipe: &Recipe) -> usize {
    let Recipe { rows: Preparation { channels, source_len, len, fewest_flat, filter, .. }, plan, .. } = recipe;
    let channels = channels.len();
    let row_turns = (4 * source_len + len * (filter.taps_per_phase() + 1)) / TALLY_WORKGROUP + fewest_flat;
    let slope_turns = plan.sizes().len() * (len / SPAN_WINDOWS + 5);
    let ends_on_the_device =
        plan.detrending() == Detrending::LINEAR && plan.chains.iter().all(|chain| chain.top_level() <= KERNEL_LEVELS);
    if !ends_on_the_device || row_turns.max(slope_turns).max(channels) > MOST_TURNS {
        return 0;
    }
    MOST_WORKGROUPS / channels.max(len.div_ceil(TALLY_WORKGROUP))
}

pub(super) fn add(launch: &mut Launch<'_>, job: &StoredJob, fits: &[Range<usize>; 2], wants_curves: bool) {
    let recipe = &*job.recipe;
    let [sheet, source, stored] = sheet::add(launch, job);
    let rows = launch.scratch::<Row>(job.rows());
    let samples = add_preparation(launch, job, [&sheet, &rows, &source, &stored]);

    let (tracks, sizes) = windows(job, fits);
    let [spans, _] = tracks.run(launch, &samples);
    let squares = launch.scratch::<f32>(job.rows() * sizes.len());
    let sizes = launch.table(&sizes);
    let figures = launch.scratch::<Figures>(job.rows());
    launch.run(
        Shader::Slopes,
        &[&sheet, &rows, &sizes, &spans, &squares, &figures],
        job.rows().div_ceil(TALLY_WORKGROUP),
    );

    launch.fetch(figures.bytes);
    if wants_curves {
        launch.fetch(squares.bytes);
    }
    for (row, excerpt) in &job.excerpts {
        let at = |sample: usize| samples.bytes.start + (row * recipe.rows.len + sample) * size_of::<f32>();
        launch.fetch(at(excerpt.start)..at(excerpt.end));
    }
}

/// Returns where the samples will be, ready for the merging kernel.
fn add_preparation(launch: &mut Launch<'_>, job: &StoredJob, [sheet, rows, source, stored]: [&Region; 4]) -> Region {
    let recipe = &job.recipe.rows;
    let channels = launch.table(&Vec::from_iter(recipe.channels.iter().map(|stored| channel(stored, recipe.encoding))));
    let firsts = launch.table(&recipe.filter.firsts);
    let taps = launch.table(&recipe.filter.taps);

    let reference_groups = job.epochs * recipe.len.div_ceil(TALLY_WORKGROUP);
    let samples = launch.scratch::<f32>(job.rows() * recipe.len);
    let references = launch.scratch::<f32>(job.epochs * recipe.len);
    let stamps = launch.scratch::<u32>(reference_groups);
    launch.run(Shader::Rows, &[sheet, rows, source, stored, &channels, &firsts, &taps, &samples], job.rows());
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
fn windows<'a>(job: &'a StoredJob, fits: &[Range<usize>; 2]) -> (Tracks<'a>, Vec<Size>) {
    let Recipe { rows: Preparation { len, .. }, plan, .. } = &*job.recipe;
    let logs = Vec::from_iter(plan.sizes().iter().map(|&size| (size as f64).ln()));
    let means = fits.each_ref().map(|places| mean(&logs[places.clone()]));
    let mut tracks = Tracks::new(plan, None);
    let mut sizes = vec![bytemuck::Zeroable::zeroed(); logs.len()];
    let shares = Share::all(plan, *len);
    for (placed, share) in
        tracks.add(Rows { first_sample: 0, len: *len, count: job.rows() }, &shares).iter().zip(&shares)
    {
        let chain = &plan.chains[share.chain];
        for (level, place) in chain.outputs.iter().enumerate().filter_map(|(level, place)| Some((level, (*place)?))) {
            let taken = fits.each_ref().map(|places| f32::from(places.contains(&place)));
            let size = plan.sizes()[place];
            sizes[place] = Size {
                taken,
                x: [0, 1].map(|fit| taken[fit] * (logs[place] - means[fit]) as f32),
                first_span: placed.first_span as u32,
                spans_per_row: share.spans() as u32,
                level: level as u32,
                per_sample: ((len / size * size) as f32).recip(),
            };
        }
    }
    (tracks, sizes)
}

pub(super) fn read(job: &StoredJob, fetched: &mut Fetched<'_>) -> Result<StoredFigures> {
    let rows = fetched.take_stamped(job.rows(), |figures: &Figures| figures.row.stamp)?;
    let wants_curves = matches!(job.recipe.goal, Goal::Slopes { wants_curves: true, .. });
    let squares = if wants_curves { job.rows() * job.recipe.plan.sizes().len() } else { 0 };
    Ok(StoredFigures {
        rows: rows.iter().map(row_figures).collect::<Result<_>>()?,
        sums: Vec::new(),
        squares: fetched.take(squares)?.to_vec(),
        excerpts: fetched.take(job.excerpts.iter().map(|(_, samples)| samples.len()).sum())?.to_vec(),
    })
}

fn row_figures(figures: &Figures) -> Result<RowFigures> {
    let Figures { slope, mean, total, unexplained, smallest_square, row } = *figures;
    let numbers = [slope, mean, total, unexplained, [smallest_square; 2]];
    let line = |fit: usize| LogLine {
        slope: slope[fit].into(),
        mean: mean[fit].into(),
        total: total[fit].into(),
        unexplained: unexplained[fit].into(),
    };
    let figures = sheet::figures(&row, numbers.as_flattened())?;
    Ok(RowFigures { smallest_square: smallest_square.into(), lines: [line(0), line(1)], ..figures })
}
