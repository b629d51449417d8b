//! Lays out the two stages of the merging kernel, from samples on the device to spans.

use std::ops::Range;

use super::coefficients;
use super::launch::{Launch, Region};
use super::shaders::{self, Kernel, LEAF_WINDOWS, Leaf, SPAN_WINDOWS, Shader, Span, Tiling, Track};
use crate::engine::tree::{Chain, KERNEL_LEVELS, Stream};
use crate::engine::{Average, Plan};

/// The most samples that one launch's leaves take in all: four million with the default windows. It keeps every binding
/// below 128 MiB, every dispatch below 65,535 workgroups, and every submission far from a watchdog.
pub(super) const LAUNCH_VISITS: usize = 32 << 20;
/// Room after a tile for the leaves that start in it. It holds any leaf of the default windows.
const HALO: usize = 192;

/// Rows of one length, end to end among a launch's samples.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub first_sample: usize,
    pub len: usize,
    pub count: usize,
}

/// One chain's windows in each of some rows.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub chain: usize,
    /// Where the first starts.
    pub offset: usize,
    /// Those of its spans, and those with the ones that half-overlapping windows reach into.
    pub owned: usize,
    pub reach: usize,
}

impl Share {
    /// Every window of each chain that has one in a row of `len` samples.
    pub fn all(plan: &Plan, len: usize) -> Vec<Self> {
        let share = |(chain, windows)| Self { chain, offset: 0, owned: windows, reach: windows };
        plan.chains
            .iter()
            .map(|chain| chain.windows_in(len))
            .enumerate()
            .map(share)
            .filter(|share| share.owned > 0)
            .collect()
    }

    pub fn spans(&self) -> usize {
        self.owned.div_ceil(SPAN_WINDOWS)
    }
}

/// What the kernel writes of each window, for a later stage.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Record {
    Residuals,
    Details,
}

/// Where a share's results will lie. Both go row by row.
pub(super) struct Placed {
    pub first_span: usize,
    /// For each stream that is recorded, the records of its first row.
    pub records: Vec<(Stream, Range<usize>)>,
}

pub(super) struct Tracks<'a> {
    plan: &'a Plan,
    record: Option<Record>,
    tilings: Vec<Tiling>,
    tracks: Vec<Track>,
    streams: Vec<shaders::Stream>,
    /// So far: the workgroups of each stage, and what they write.
    workgroups: [usize; 2],
    leaves: usize,
    spans: usize,
    records: usize,
}

impl<'a> Tracks<'a> {
    pub fn new(plan: &'a Plan, record: Option<Record>) -> Self {
        let (tilings, tracks, streams) = Default::default();
        Self { plan, record, tilings, tracks, streams, workgroups: [0; 2], leaves: 0, spans: 0, records: 0 }
    }

    /// There is at least one share.
    pub fn add(&mut self, rows: Rows, shares: &[Share]) -> Vec<Placed> {
        let tiles_per_row = if rows.len <= shaders::STAGED { 1 } else { rows.len.div_ceil(shaders::STAGED - HALO) };
        let tile_len = rows.len.div_ceil(tiles_per_row);
        let (first_track, mut slots) = (self.tracks.len(), 0);
        let mut placed = Vec::new();
        for share in shares {
            let chain = &self.plan.chains[share.chain];
            placed.push(Placed { first_span: self.spans, records: self.add_streams(chain, share, rows.count) });
            self.add_track(chain, share, rows.count, slots);
            slots += tile_len.div_ceil(LEAF_WINDOWS * chain.stride);
        }
        self.tilings.push(Tiling {
            first_group: self.workgroups[0] as u32,
            first_sample: rows.first_sample as u32,
            row_len: rows.len as u32,
            tile_len: tile_len as u32,
            tiles_per_row: tiles_per_row as u32,
            slots: slots as u32,
            first_track: first_track as u32,
            tracks: shares.len() as u32,
        });
        self.workgroups[0] += rows.count * tiles_per_row * slots.div_ceil(shaders::SLOTS);
        placed
    }

    fn add_track(&mut self, chain: &Chain, share: &Share, rows: usize, first_slot: usize) {
        let detrending = self.plan.detrending();
        let mode = [detrending.integrate, chain.half_overlaps, detrending.average == Average::Mean];
        self.tracks.push(Track {
            first_slot: first_slot as u32,
            first_group: self.workgroups[1] as u32,
            serial: 0,
            chain: share.chain as u32,
            mode: mode.into_iter().zip(shaders::MODE_BITS).map(|(is_set, bit)| u32::from(is_set) * bit).sum(),
            size: chain.base as u32,
            stride: chain.stride as u32,
            offset: share.offset as u32,
            rows: rows as u32,
            windows: share.reach as u32,
            spans_per_row: share.spans() as u32,
            first_leaf: self.leaves as u32,
            first_span: self.spans as u32,
        });
        self.leaves += rows * share.reach.div_ceil(LEAF_WINDOWS);
        self.spans += rows * share.spans();
        self.workgroups[1] += (rows * share.spans()).div_ceil(shaders::SPAN_WORKGROUP);
    }

    fn add_streams(&mut self, chain: &Chain, share: &Share, rows: usize) -> Vec<(Stream, Range<usize>)> {
        let Some(record) = self.record else { return Vec::new() };
        let first_stream = self.streams.len();
        self.streams.resize(first_stream + Stream::IN_A_KERNEL, bytemuck::Zeroable::zeroed());
        let is_recorded = |&stream: &Stream| {
            stream.level <= KERNEL_LEVELS && (record == Record::Details || chain.is_asked_for(stream))
        };
        let mut placed = Vec::new();
        for stream in chain.streams_of_details().filter(is_recorded) {
            let windows = stream.count(share.owned, share.reach);
            let details = if record == Record::Details { chain.details(stream.level) } else { 0 };
            self.streams[first_stream + stream.number()] =
                shaders::Stream { first_record: self.records as u32, windows: windows as u32, details: details as u32 };
            placed.push((stream, self.records..self.records + windows * details.max(1)));
            self.records += rows * windows * details.max(1);
        }
        placed
    }

    /// Adds the stages to a launch, and returns where the spans and the records will be.
    pub fn run(mut self, launch: &mut Launch<'_>, samples: &Region) -> [Region; 2] {
        self.tracks.iter_mut().for_each(|track| track.serial = launch.serial);
        let tracks = launch.table(&self.tracks);
        let tilings = launch.table(&self.tilings);
        let constants = launch.table(&coefficients::of_plan(self.plan));
        let streams = launch.table(&self.streams);
        let leaves = launch.scratch::<Leaf>(self.leaves);
        let spans = launch.scratch::<Span>(self.spans);
        // A shader that records needs somewhere to write, even if no window is recorded.
        let records = launch.scratch::<f32>(self.records.max(self.record.is_some().into()));
        let kernel = Kernel { order: self.plan.detrending().order, records: self.record.is_some() };
        let shared = [&tracks, &leaves, &constants, &streams, &records];
        launch.run(Shader::Leaves(kernel), &[&shared[..], &[&tilings, samples]].concat(), self.workgroups[0]);
        launch.run(Shader::Spans(kernel), &[&shared[..], &[&spans]].concat(), self.workgroups[1]);
        [spans, records]
    }
}
