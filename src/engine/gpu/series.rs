//! Series that the host has prepared: deals them out to launches, and adds up the spans that come back.

use std::ops::Range;

use super::device::Device;
use super::launch::{Fetched, Launch};
use super::merged::{Rows, Share};
use super::shaders::SPAN_WINDOWS;
use super::sums::{Gathered, Receipt, Summing, Target, row_overhead};
use crate::Result;
use crate::engine::{Job, Phases, Plan};

/// What a group of rows costs in workgroups however short they are, counted in samples.
const GROUP_OVERHEAD: usize = 2048;

/// A series' samples, and where its sums go.
#[derive(Clone, Copy)]
struct Series<'a> {
    target: Target,
    samples: &'a [f32],
    /// No more of the series is launched once this is cancelled.
    owner: &'a Job,
}

/// The spans that start within `samples`, of some series of one length.
///
/// Spans are counted from the start of their series, so the sums do not depend on where launches divide it.
struct Piece {
    series: Range<usize>,
    samples: Range<usize>,
}

impl Piece {
    fn cost(&self, plan: &Plan) -> usize {
        self.series.len() * (self.samples.len() + row_overhead(plan)) + GROUP_OVERHEAD
    }
}

/// The sums of the chains of jobs that share a plan. A launch takes about `capacity` samples.
pub(super) fn run(device: &Device, capacity: usize, jobs: &[&Job], phases: &mut Phases) -> Result<Vec<Vec<f64>>> {
    let plan = jobs[0].plan();
    let mut series = Vec::new();
    for (answer, &owner) in jobs.iter().enumerate() {
        let placed = |(nth, samples)| Series { target: Target { answer, series: nth }, samples, owner };
        series.extend(owner.series().enumerate().map(placed));
    }
    let is_wanted = |piece: &Piece| series[piece.series.clone()].iter().any(|series| !series.owner.is_cancelled());
    let mut pieces = pieces(plan, &series, capacity).into_iter().filter(is_wanted).peekable();
    let launches = std::iter::from_fn(|| {
        let mut taken = vec![pieces.next()?];
        let mut cost = taken[0].cost(plan);
        while let Some(piece) = pieces.next_if(|piece| cost + piece.cost(plan) <= capacity) {
            cost += piece.cost(plan);
            taken.push(piece);
        }
        Some(launch(plan, &series, &taken))
    });

    let mut gathered = Gathered::new(plan, jobs.iter().map(|job| job.series().len()));
    let collect =
        |receipt: Receipt, mut fetched: Fetched<'_>| gathered.add(&receipt, &mut fetched, |nth| series[nth].target);
    device.run_all(launches.flatten(), collect, phases)?;
    gathered.into_answers()
}

fn pieces(plan: &Plan, series: &[Series<'_>], capacity: usize) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut first = 0;
    for alike in series.chunk_by(|one, other| one.samples.len() == other.samples.len()) {
        let len = alike[0].samples.len();
        for some in alike.chunks((capacity / (len + row_overhead(plan))).max(1)) {
            let piece =
                |start: usize| Piece { series: first..first + some.len(), samples: start..len.min(start + capacity) };
            pieces.extend((0..len).step_by(capacity).map(piece));
            first += some.len();
        }
    }
    pieces
}

/// `None` if no span starts in the pieces.
fn launch<'a>(plan: &Plan, series: &[Series<'a>], pieces: &[Piece]) -> Option<(Launch<'a>, Receipt)> {
    let mut samples = Vec::new();
    let mut sample_count = 0;
    let mut summing = Summing::new(plan);
    for piece in pieces {
        let alike = &series[piece.series.clone()];
        let shares = shares(plan, alike[0].samples.len(), &piece.samples);
        let end = |share: &Share| {
            let chain = &plan.chains[share.chain];
            share.offset + (share.reach - 1) * chain.stride + chain.base
        };
        let Some(len) = shares.iter().map(end).max() else { continue };
        summing.add(Rows { first_sample: sample_count, len, count: alike.len() }, piece.series.start, &shares);
        samples.extend(alike.iter().map(|series| &series.samples[piece.samples.start..][..len]));
        sample_count += alike.len() * len;
    }
    (sample_count > 0).then(|| {
        let (mut launch, samples) = Launch::of_samples(samples);
        let receipt = summing.run(&mut launch, &samples);
        (launch, receipt)
    })
}

fn shares(plan: &Plan, series_len: usize, piece: &Range<usize>) -> Vec<Share> {
    let mut shares = Vec::new();
    for (index, chain) in plan.chains.iter().enumerate() {
        let all = chain.windows_in(series_len);
        let [first, end] =
            [piece.start, piece.end].map(|edge| edge.div_ceil(chain.stride).next_multiple_of(SPAN_WINDOWS).min(all));
        if first < end {
            let (offset, reach) = (first * chain.stride - piece.start, all.min(end + chain.lookahead()) - first);
            shares.push(Share { chain: index, offset, owned: end - first, reach });
        }
    }
    shares
}
