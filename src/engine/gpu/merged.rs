//! The host's side of the merging kernel: tables for `leaves.wgsl` and `spans.wgsl`, and their records back.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::cast_slice;

use super::device::{Binding, Device, Launch, Stage};
use super::faults::check_visited;
use super::series::Series;
use super::shaders::{HALO, Leaf, RECORD_HEAD, SPAN_LEVELS, Shader, Slot, Span, TILE, Tile, Track, WORKGROUP};
use crate::Result;
use crate::engine::polynomial::spread;
use crate::engine::tree::{Chain, Node};
use crate::engine::{Phases, Plan};

/// Leaves of about equal length keep a workgroup's invocations equally busy.
const LONGEST_MERGED_LEAF: usize = 128;
const HIGHEST_LEAF_LEVEL: u32 = 3;
/// A plan with more chains than this gets proportionally fewer samples per launch.
const CHAINS_PER_FULL_LAUNCH: usize = 16;
/// What a series costs in tables however short it is, counted in samples.
const SERIES_OVERHEAD: usize = 256;

/// How one chain divides into leaves and spans.
struct Shape<'a> {
    chain: &'a Chain,
    leaf_level: usize,
}

impl<'a> Shape<'a> {
    fn new(chain: &'a Chain) -> Self {
        let leaf_level = (LONGEST_MERGED_LEAF / chain.base).max(1).ilog2().min(HIGHEST_LEAF_LEVEL);
        Self { chain, leaf_level: leaf_level as usize }
    }

    fn leaf_len(&self) -> usize {
        self.chain.base << self.leaf_level
    }

    fn span_level(&self) -> usize {
        self.leaf_level + SPAN_LEVELS
    }
}

/// The tables of one launch.
#[derive(Default)]
struct Tables<'a> {
    samples: Vec<&'a [u8]>,
    sample_count: usize,
    cost: usize,
    tiles: Vec<Tile>,
    tracks: Vec<Track>,
    slots: Vec<Slot>,
    spans: Vec<Span>,
    /// The series and chain of each span.
    owners: Vec<(usize, usize)>,
    leaf_count: usize,
    record_words: usize,
}

pub(super) fn add(
    device: &Device,
    launch_samples: usize,
    plan: &Plan,
    series: &[Series<'_>],
    sums: &mut [Vec<f64>],
    phases: &mut Phases,
) -> Result<()> {
    let shapes: Vec<Shape<'_>> = plan.chains.iter().map(Shape::new).collect();
    let capacity = launch_samples / shapes.len().div_ceil(CHAINS_PER_FULL_LAUNCH).max(1);
    let mut stretches = series
        .iter()
        .enumerate()
        .flat_map(|(index, series)| (0..series.samples.len()).step_by(capacity).map(move |start| (index, start)))
        .filter(|&(index, _)| !series[index].owner.is_cancelled())
        .peekable();
    let launches = std::iter::from_fn(|| {
        stretches.peek()?;
        let mut tables = Tables { slots: slots(&shapes), ..Tables::default() };
        while let Some((index, start)) = stretches.next_if(|_| tables.cost < capacity) {
            tables.add_stretch(
                &shapes,
                index,
                series[index].samples,
                start..start + capacity,
                plan.detrending().integrate,
            );
        }
        Some(tables)
    });

    let mut widest: BTreeMap<(usize, usize), Vec<Node>> = BTreeMap::new();
    let collect = |tables: Tables<'_>, records: &[u32]| {
        for (span, &(index, chain)) in tables.spans.iter().zip(&tables.owners) {
            let sums = &mut sums[series[index].job][series[index].first_sum..];
            if let Some(line) = read_record(&shapes[chain], span, &records[span.record as usize..], sums)? {
                widest.entry((index, chain)).or_default().push(line);
            }
        }
        Ok(())
    };
    device.run_all(launches.filter(|tables| !tables.spans.is_empty()), |tables| tables.launch(), collect, phases)?;

    for ((index, chain), lines) in widest {
        let sums = &mut sums[series[index].job][series[index].first_sum..];
        shapes[chain].chain.finish(shapes[chain].span_level(), lines, plan.detrending(), sums);
    }
    Ok(())
}

fn slots(shapes: &[Shape<'_>]) -> Vec<Slot> {
    let mut slots = Vec::new();
    for (shape, chain) in shapes.iter().zip(0..) {
        let (size, windows_per_leaf) = (shape.chain.base as u32, 1 << shape.leaf_level);
        slots.extend((0..TILE.div_ceil(shape.leaf_len()) as u32).map(|nth| Slot {
            chain,
            nth,
            size,
            windows_per_leaf,
        }));
    }
    slots
}

/// Adds a span's sums to its series', and returns its widest line if the chain goes on above it.
fn read_record(shape: &Shape<'_>, span: &Span, record: &[u32], sums: &mut [f64]) -> Result<Option<Node>> {
    check_visited(record[0], (span.windows * span.size) as usize)?;
    let value = |word: usize| f64::from(f32::from_bits(record[word]));
    for (level, output) in shape.chain.outputs.iter().take(span.levels as usize).enumerate() {
        if let Some(place) = *output {
            sums[place] += value(RECORD_HEAD + level);
        }
    }
    let goes_on = span.windows == 1 << shape.span_level() && shape.chain.outputs.len() > shape.span_level() + 1;
    let size = shape.chain.base << shape.span_level();
    let [mean, slope] = [value(1), value(2)];
    Ok(goes_on.then(|| Node {
        coefficients: [mean * (size as f64).sqrt(), slope * spread(size).sqrt(), 0.0, 0.0],
        rise: value(3),
        rss: value(RECORD_HEAD + shape.span_level()),
    }))
}

impl<'a> Tables<'a> {
    /// Adds the spans that start within `stretch` of a series. Spans are counted from the start of the series, so the
    /// sums do not depend on where launches divide it.
    fn add_stretch(
        &mut self,
        shapes: &[Shape<'_>],
        index: usize,
        samples: &'a [f32],
        stretch: Range<usize>,
        integrate: bool,
    ) {
        let first_track = self.tracks.len() as u32;
        let mut end = stretch.start;
        for (chain, shape) in shapes.iter().enumerate() {
            let (size, span_windows) = (shape.chain.base, 1 << shape.span_level());
            let [start, stop] = [stretch.start, stretch.end].map(|edge| edge.next_multiple_of(size * span_windows));
            let windows = stop.min(samples.len()).saturating_sub(start) / size;
            if windows > 0 {
                end = end.max(start + windows * size);
            }
            self.tracks.push(Track {
                first_sample: (self.sample_count + start - stretch.start) as u32,
                windows: windows as u32,
                first_leaf: self.leaf_count as u32,
            });
            for first_window in (0..windows).step_by(span_windows) {
                self.add_span(shape, span_windows.min(windows - first_window));
                self.owners.push((index, chain));
            }
        }

        let length = end - stretch.start;
        let halo = shapes.iter().map(Shape::leaf_len).max().unwrap_or(HALO);
        self.tiles.extend((0..length).step_by(TILE).map(|offset| Tile {
            first_sample: (self.sample_count + offset) as u32,
            samples: (TILE + halo).min(length - offset) as u32,
            first_track,
            integrate: integrate.into(),
        }));
        self.samples.push(cast_slice(&samples[stretch.start..end]));
        self.sample_count += length;
        self.cost += length + SERIES_OVERHEAD;
    }

    fn add_span(&mut self, shape: &Shape<'_>, windows: usize) {
        let levels = shape.chain.outputs.len().min(shape.span_level() + 1);
        self.spans.push(Span {
            first_leaf: self.leaf_count as u32,
            windows: windows as u32,
            size: shape.chain.base as u32,
            leaf_level: shape.leaf_level as u32,
            levels: levels as u32,
            record: self.record_words as u32,
        });
        self.leaf_count += windows.div_ceil(1 << shape.leaf_level);
        self.record_words += RECORD_HEAD + levels;
    }

    fn launch(&self) -> Launch<'_> {
        use Binding::{Input, Output, Scratch};
        let tables =
            [cast_slice(&self.tiles), cast_slice(&self.tracks), cast_slice(&self.slots), cast_slice(&self.spans)];
        Launch {
            inputs: std::iter::once(self.samples.clone()).chain(tables.map(|table| vec![table])).collect(),
            scratch_bytes: self.leaf_count * size_of::<Leaf>(),
            output_bytes: self.record_words * size_of::<u32>(),
            stages: vec![
                Stage {
                    shader: Shader::Leaves,
                    bindings: &[Input(0), Input(1), Input(2), Input(3), Scratch],
                    workgroups: self.tiles.len(),
                },
                Stage {
                    shader: Shader::Spans,
                    bindings: &[Input(4), Scratch, Output],
                    workgroups: self.spans.len().div_ceil(WORKGROUP),
                },
            ],
        }
    }
}
