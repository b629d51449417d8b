//! Series that the host has prepared: deals them out to launches, and adds up the spans that come back.

use std::collections::BTreeMap;
use std::ops::Range;

use super::coefficients::half_overlaps;
use super::device::Device;
use super::launch::{Fetched, Launch};
use super::merged::{Rows, Tracks};
use super::shaders::{LEVELS, SPAN_WINDOWS, Span};
use crate::Result;
use crate::engine::tree::Node;
use crate::engine::{Job, Phases, Plan};

/// What a row, and a group of rows, cost in leaves and workgroups however short they are, counted in samples.
const ROW_OVERHEAD: usize = 32;
const GROUP_OVERHEAD: usize = 2048;

/// A series' samples, and where its sums go.
#[derive(Clone, Copy)]
pub(super) struct Series<'a> {
    pub job: usize,
    pub first_sum: usize,
    pub samples: &'a [f32],
    /// No more of the series is launched once this is cancelled.
    pub owner: &'a Job,
}

/// The spans that start within `samples`, of some series of one length.
///
/// Spans are counted from the start of their series, so the sums do not depend on where launches divide it.
struct Piece {
    series: Range<usize>,
    samples: Range<usize>,
}

impl Piece {
    fn cost(&self) -> usize {
        self.series.len() * (self.samples.len() + ROW_OVERHEAD) + GROUP_OVERHEAD
    }
}

/// What one track's spans belong to.
struct Owner {
    series: Range<usize>,
    chain: usize,
    spans_per_row: usize,
    /// The others end with their series.
    complete_spans: usize,
}

/// Adds the sums of the plan's chains. A launch takes about `capacity` samples.
pub(super) fn add(
    device: &Device,
    capacity: usize,
    plan: &Plan,
    series: &[Series<'_>],
    sums: &mut [Vec<f64>],
    phases: &mut Phases,
) -> Result<()> {
    let is_wanted = |piece: &Piece| series[piece.series.clone()].iter().any(|series| !series.owner.is_cancelled());
    let mut pieces = pieces(series, capacity).into_iter().filter(is_wanted).peekable();
    let launches = std::iter::from_fn(|| {
        let mut taken = vec![pieces.next()?];
        let mut cost = taken[0].cost();
        while let Some(piece) = pieces.next_if(|piece| cost + piece.cost() <= capacity) {
            cost += piece.cost();
            taken.push(piece);
        }
        Some(launch(plan, series, &taken))
    });

    let detrending = plan.detrending();
    let mut tops: BTreeMap<(usize, usize), Vec<Node>> = BTreeMap::new();
    let collect = |owners: Vec<Owner>, mut fetched: Fetched<'_>| {
        for owner in owners {
            let chain = &plan.chains[owner.chain];
            for index in owner.series {
                let spans = fetched.take_stamped(owner.spans_per_row, |span: &Span| span.stamp)?;
                let sums = &mut sums[series[index].job][series[index].first_sum..];
                for (level, place) in chain.outputs.iter().take(LEVELS + 1).enumerate() {
                    let Some(place) = *place else { continue };
                    let scale = detrending.kernel_scale(plan.sizes()[place]);
                    spans.iter().for_each(|span| sums[place] += scale * f64::from(span.sums[level]));
                }
                if chain.top_level() > LEVELS {
                    tops.entry((index, owner.chain)).or_default().extend(spans[..owner.complete_spans].iter().map(top));
                }
            }
        }
        Ok(())
    };
    device.run_all(launches.flatten(), collect, phases)?;

    for ((index, chain), nodes) in tops {
        plan.chains[chain].finish(LEVELS, nodes, detrending, &mut sums[series[index].job][series[index].first_sum..]);
    }
    Ok(())
}

fn top(span: &Span) -> Node {
    Node { coefficients: span.terms.map(f64::from), rss: span.rss.into(), rise: span.rise.into() }
}

fn pieces(series: &[Series<'_>], capacity: usize) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut first = 0;
    for alike in series.chunk_by(|one, other| one.samples.len() == other.samples.len()) {
        let len = alike[0].samples.len();
        for some in alike.chunks((capacity / (len + ROW_OVERHEAD)).max(1)) {
            let piece =
                |start: usize| Piece { series: first..first + some.len(), samples: start..len.min(start + capacity) };
            pieces.extend((0..len).step_by(capacity).map(piece));
            first += some.len();
        }
    }
    pieces
}

/// `None` if no span starts in the pieces.
fn launch<'a>(plan: &Plan, series: &[Series<'a>], pieces: &[Piece]) -> Option<(Launch<'a>, Vec<Owner>)> {
    let mut samples = Vec::new();
    let mut sample_count = 0;
    let mut tracks = Tracks::default();
    let mut owners = Vec::new();
    for piece in pieces {
        let alike = &series[piece.series.clone()];
        let shares = shares(plan, alike[0].samples.len(), &piece.samples);
        let Some(end) = shares.iter().map(|share| share.samples.end).max() else { continue };
        let pitch = end - piece.samples.start;
        for Share { chain, samples, owned, windows } in shares {
            let first_sample = sample_count + samples.start - piece.samples.start;
            let spans_per_row = tracks.add(chain, Rows { first_sample, pitch, count: alike.len() }, owned, windows);
            owners.push(Owner {
                series: piece.series.clone(),
                chain,
                spans_per_row,
                complete_spans: owned / SPAN_WINDOWS,
            });
        }
        samples.extend(alike.iter().map(|series| &series.samples[piece.samples.start..end]));
        sample_count += alike.len() * pitch;
    }
    (!owners.is_empty()).then(|| {
        let (mut launch, samples) = Launch::of_samples(samples);
        let spans = tracks.run(&mut launch, plan, &samples);
        launch.fetch(spans.bytes);
        (launch, owners)
    })
}

/// One chain's windows in a piece.
struct Share {
    chain: usize,
    samples: Range<usize>,
    /// Those of its spans, and those with the ones that half-overlapping windows reach into.
    owned: usize,
    windows: usize,
}

fn shares(plan: &Plan, series_len: usize, piece: &Range<usize>) -> Vec<Share> {
    let mut shares = Vec::new();
    for (index, chain) in plan.chains.iter().enumerate() {
        let all = chain.windows_in(series_len);
        let [first, end] =
            [piece.start, piece.end].map(|edge| edge.div_ceil(chain.stride).next_multiple_of(SPAN_WINDOWS).min(all));
        let reach = all.min(end + if half_overlaps(chain, plan.detrending()) { SPAN_WINDOWS / 2 } else { 0 });
        if first < end {
            let samples = first * chain.stride..(reach - 1) * chain.stride + chain.base;
            shares.push(Share { chain: index, samples, owned: end - first, windows: reach - first });
        }
    }
    shares
}
