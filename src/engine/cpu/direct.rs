//! The direct kernel, in float64, for the windows that cannot merge: those with a large odd factor, and large ones that
//! overlap by other than half.

use std::ops::Range;

use rayon::prelude::*;

use super::projection::{PADDING, project};
use super::running_sums::RunningSums;
use crate::engine::totals::Totals;
use crate::engine::tree::Node;
use crate::engine::{Average, Job};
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

/// What a block's windows of one size come to.
enum Found {
    /// As [`Totals::add_total`] takes it.
    Total(f64),
    /// Their residual sums, for a plan with powers.
    Each(Vec<f64>),
}

pub(super) fn add_direct(set: InstructionSet, job: &Job, totals: &mut Totals<'_>) {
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
    let fit = |block: &Block<'_>| match plan.detrending().order {
        1 => fit::<2>(set, job, block),
        2 => fit::<3>(set, job, block),
        _ => fit::<4>(set, job, block),
    };
    // A few at a time, so that what they come to takes little room.
    for some in blocks.chunks(64 * rayon::current_num_threads()).take_while(|_| !job.is_cancelled()) {
        for (block, found) in some.iter().zip(some.par_iter().map(fit).collect::<Vec<_>>()) {
            for (&place, found) in block.places.iter().zip(found) {
                match found {
                    Found::Total(total) => totals.add_total(block.series, place, total),
                    Found::Each(each) => {
                        each.into_iter()
                            .for_each(|rss| totals.add_window(block.series, place, &Node { rss, ..Node::default() }));
                    }
                }
            }
        }
    }
}

/// One for each of the block's sizes, or fewer if the job is cancelled.
fn fit<const TERMS: usize>(set: InstructionSet, job: &Job, block: &Block<'_>) -> Vec<Found> {
    let (sizes, detrending) = (job.plan().sizes(), job.plan().detrending());
    let Some(padded) = padded_profile(block.samples, job) else { return Vec::new() };
    let len = block.samples.len();
    let running = RunningSums::<TERMS>::new(&padded[..len], sizes[block.places[0]]);
    let of_size = |&place: &usize| {
        let size = sizes[place];
        let first = block.starts.start.next_multiple_of(detrending.step(size)) - block.starts.start;
        let starts = first..block.starts.len().min((len + 1).saturating_sub(size));
        let projected = || {
            let mut each = Vec::new();
            vectorised!(set; project(&padded, size, starts.clone(), job, &mut each));
            each
        };
        if job.plan().powers().is_some() {
            return Found::Each(running.each(size, starts.clone(), detrending).unwrap_or_else(projected));
        }
        let term = |rss: f64| if detrending.average == Average::Mean { rss.sqrt() } else { rss };
        Found::Total(
            running.total(size, starts.clone(), detrending).unwrap_or_else(|| projected().into_iter().map(term).sum()),
        )
    };
    block.places.iter().take_while(|_| !job.is_cancelled()).map(of_size).collect()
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
