//! What the merging kernel is asked to do within rows, and what it hands back.

use std::ops::Range;

use crate::engine::tree::{Chain, Node};

/// The part of a chain that lies within rows.
pub(super) struct RowChain<'a> {
    pub chain: &'a Chain,
    /// The highest level whose windows tile a row.
    pub top_level: usize,
    /// Where the last window that starts in a row ends. Overlapping windows reach into the next row.
    pub reach: usize,
    /// Whether the rows are parts of longer series.
    pub is_cut: bool,
}

impl<'a> RowChain<'a> {
    pub fn of_whole_series(chain: &'a Chain) -> Self {
        Self { chain, top_level: chain.top_level(), reach: usize::MAX, is_cut: false }
    }

    /// `row_len` is a multiple of the chain's stride.
    pub fn of_rows(chain: &'a Chain, row_len: usize) -> Self {
        let top_level = chain.top_level().min((row_len / chain.stride).trailing_zeros() as usize);
        Self { chain, top_level, reach: row_len + chain.base - chain.stride, is_cut: true }
    }

    /// Whether the chain goes on above the rows.
    pub fn goes_on(&self) -> bool {
        self.top_level < self.chain.top_level()
    }
}

/// What one group of rows came to, as vectors laid end to end.
pub(super) struct Tile {
    pub values: Vec<f32>,
    /// If the plan has powers, their sums over all lanes, each with its size's place. They stand in for the totals.
    pub powers: Vec<(usize, Vec<f64>)>,
    /// One for each chain.
    pub sections: Vec<TileSection>,
    lanes: usize,
    /// The vectors of one exported fit.
    fields: usize,
}

/// Where one chain's values lie in a tile.
pub(super) struct TileSection {
    /// A vector for each level.
    pub totals: usize,
    /// The first and the last fit of each level below the top, if half-overlapping windows join one row to the next.
    pub ends: usize,
    /// The fits at the top of a chain that goes on above the rows.
    pub tops: Range<usize>,
}

impl Tile {
    pub fn new(lanes: usize, order: usize, chains: usize) -> Self {
        /// The default windows of an epoch have this many levels at most.
        const USUAL_LEVELS: usize = 8;
        let values = Vec::with_capacity(chains * USUAL_LEVELS * lanes);
        Self { values, powers: Vec::new(), sections: Vec::with_capacity(chains), lanes, fields: order + 3 }
    }

    /// For each lane, the sum of its windows' residual sums or of their roots.
    pub fn totals(&self, chain: usize, level: usize) -> &[f32] {
        &self.values[self.sections[chain].totals + level * self.lanes..][..self.lanes]
    }

    /// A row's first and last fit at one level.
    pub fn ends(&self, chain: usize, level: usize, lane: usize) -> [Node; 2] {
        [0, 1].map(|end| self.node(self.sections[chain].ends + (2 * level + end) * self.fields * self.lanes, lane))
    }

    pub fn tops(&self, chain: usize, lane: usize) -> impl Iterator<Item = Node> {
        self.sections[chain].tops.clone().step_by(self.fields * self.lanes).map(move |start| self.node(start, lane))
    }

    #[inline]
    fn node(&self, start: usize, lane: usize) -> Node {
        let field =
            |nth: usize| if nth < self.fields { f64::from(self.values[start + nth * self.lanes + lane]) } else { 0.0 };
        Node { rss: field(0), rise: field(1), coefficients: std::array::from_fn(|degree| field(2 + degree)) }
    }
}
