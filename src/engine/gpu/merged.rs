//! Lays out the two stages of the merging kernel, from samples on the device to spans.

use super::coefficients;
use super::launch::{Launch, Region};
use super::shaders::{LEAF_WINDOWS, Leaf, SPAN_WINDOWS, Shader, Span, TREE_WORKGROUP, Track};
use crate::engine::Plan;

/// The most samples that one launch's leaves take in all: four million with the default windows. It keeps every binding
/// below 128 MiB, every dispatch below 65,535 workgroups, and every submission far from a watchdog.
pub(super) const LAUNCH_VISITS: usize = 32 << 20;

/// Rows of one length, a `pitch` apart among a launch's samples.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub first_sample: usize,
    pub pitch: usize,
    pub count: usize,
}

#[derive(Default)]
pub(super) struct Tracks {
    tracks: Vec<Track>,
    workgroups: [usize; 2],
    leaves: usize,
    pub spans: usize,
}

impl Tracks {
    /// Adds a chain's first `owned` windows of each row, which has `windows` in all. Returns the spans of a row.
    pub fn add(&mut self, chain: usize, rows: Rows, owned: usize, windows: usize) -> usize {
        let spans_per_row = owned.div_ceil(SPAN_WINDOWS);
        self.tracks.push(Track {
            first_groups: self.workgroups.map(|count| count as u32),
            serial: 0,
            chain: chain as u32,
            first_sample: rows.first_sample as u32,
            pitch: rows.pitch as u32,
            rows: rows.count as u32,
            windows: windows as u32,
            spans_per_row: spans_per_row as u32,
            first_leaf: self.leaves as u32,
            first_span: self.spans as u32,
            padding: [0],
        });
        let (leaves, spans) = (rows.count * windows.div_ceil(LEAF_WINDOWS), rows.count * spans_per_row);
        self.leaves += leaves;
        self.spans += spans;
        self.workgroups[0] += leaves.div_ceil(TREE_WORKGROUP);
        self.workgroups[1] += spans.div_ceil(TREE_WORKGROUP);
        spans_per_row
    }

    /// Adds the stages to a launch, and returns where the spans will be: track by track, and row by row within a track.
    pub fn run(mut self, launch: &mut Launch<'_>, plan: &Plan, samples: &Region) -> Region {
        let detrending = plan.detrending();
        let largest_base = plan.chains.iter().map(|chain| chain.base).max().unwrap_or(0);
        self.tracks.iter_mut().for_each(|track| track.serial = launch.serial);
        let tracks = launch.table(&self.tracks);
        let chains =
            launch.table(&Vec::from_iter(plan.chains.iter().map(|chain| coefficients::of_chain(chain, detrending))));
        let gains =
            launch.table(&Vec::from_iter((0..largest_base).map(|seen| coefficients::gain(seen, detrending.order))));
        let leaves = launch.scratch::<Leaf>(self.leaves);
        let spans = launch.scratch::<Span>(self.spans);
        launch.run(Shader::Leaves(detrending.order), &[&tracks, &chains, &leaves, &gains, samples], self.workgroups[0]);
        launch.run(Shader::Spans(detrending.order), &[&tracks, &chains, &leaves, &spans], self.workgroups[1]);
        spans
    }
}
