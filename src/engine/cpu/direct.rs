//! The direct kernel, in float64, for the windows that cannot merge: those with a large odd factor, and large ones that
//! overlap by other than half.

use std::ops::Range;

use rayon::prelude::*;

use super::projection::{PADDING, projected_total};
use super::running_sums::RunningSums;
use crate::engine::Job;
use crate::simd::{InstructionSet, vectorised};

/// By order: sizes share running sums while they are within this factor of each other. A higher order loses more digits.
const SHARED_SPAN: [usize; 3] = [32, 8, 4];
/// Windows start in so many of their largest size in each block. The rest of a block is summed twice.
const WINDOWS_PER_BLOCK: usize = 2;
/// Heights computed between two looks at whether the job is cancelled.
const HEIGHTS_AT_ONCE: usize = 1 << 20;

/// The windows of some sizes that start within one stretch of a series.
struct Block<'a> {
    series: usize,
    /// Where the sizes are in the plan.
    places: &'a [usize],
    starts: Range<usize>,
    /// From the first start to the last end.
    samples: &'a [f32],
}

pub(super) fn add_direct(set: InstructionSet, job: &Job, sums: &mut [f64]) {
    let plan = job.plan();
    let sizes = plan.sizes();
    let mut blocks = Vec::new();
    let mut waiting = &plan.direct[..];
    while let Some(&first) = waiting.first() {
        let span = SHARED_SPAN[plan.detrending().order - 1];
        let places;
        (places, waiting) = waiting.split_at(waiting.partition_point(|&place| sizes[place] < span * sizes[first]));
        let largest = sizes[places[places.len() - 1]];
        let stretch = WINDOWS_PER_BLOCK * largest;
        for (series, samples) in job.series().enumerate() {
            for start in (0..(samples.len() + 1).saturating_sub(sizes[first])).step_by(stretch) {
                let samples = &samples[start..samples.len().min(start + stretch + largest)];
                blocks.push(Block { series, places, starts: start..start + stretch, samples });
            }
        }
    }
    let totals = |block: &Block<'_>| match plan.detrending().order {
        1 => totals::<2>(set, job, block),
        2 => totals::<3>(set, job, block),
        _ => totals::<4>(set, job, block),
    };
    // A few at a time, so that their totals take little room.
    for some in blocks.chunks(64 * rayon::current_num_threads()).take_while(|_| !job.is_cancelled()) {
        for (block, totals) in some.iter().zip(some.par_iter().map(totals).collect::<Vec<_>>()) {
            block
                .places
                .iter()
                .zip(totals)
                .for_each(|(place, total)| sums[block.series * sizes.len() + place] += total);
        }
    }
}

/// One for each of the block's sizes, or fewer if the job is cancelled.
fn totals<const TERMS: usize>(set: InstructionSet, job: &Job, block: &Block<'_>) -> Vec<f64> {
    let (sizes, detrending) = (job.plan().sizes(), job.plan().detrending());
    let Some(padded) = padded_profile(block.samples, job) else { return Vec::new() };
    let len = block.samples.len();
    let running = RunningSums::<TERMS>::new(&padded[..len], sizes[block.places[0]]);
    let total = |&place: &usize| {
        let size = sizes[place];
        let first = block.starts.start.next_multiple_of(detrending.step(size)) - block.starts.start;
        let starts = first..block.starts.len().min((len + 1).saturating_sub(size));
        let projected = || vectorised!(set; projected_total(&padded, size, starts.clone(), job));
        running.total(size, starts.clone(), detrending).unwrap_or_else(projected)
    };
    block.places.iter().take_while(|_| !job.is_cancelled()).map(total).collect()
}

/// The samples less their mean, integrated if the plan says so. Any fit takes up that mean, and the sums stay smaller.
fn padded_profile(samples: &[f32], job: &Job) -> Option<Vec<f64>> {
    let mean = f64::from(crate::simd::mean(samples));
    let mut heights = Vec::with_capacity(samples.len() + PADDING);
    let mut height = 0.0;
    for some in samples.chunks(HEIGHTS_AT_ONCE) {
        if job.is_cancelled() {
            return None;
        }
        let centred = some.iter().map(|&value| f64::from(value) - mean);
        if job.plan().detrending().integrate {
            heights.extend(centred.map(|value| {
                height += value;
                height
            }));
        } else {
            heights.extend(centred);
        }
    }
    heights.extend([0.0; PADDING]);
    Some(heights)
}
