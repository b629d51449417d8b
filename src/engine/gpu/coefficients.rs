//! The constants of `curved.wgsl`, worked out in float64.

use std::sync::LazyLock;

use bytemuck::{Zeroable, cast_slice};

use super::shaders::{self, Matrix};
use crate::engine::Plan;
use crate::engine::plan::LARGEST_BASE;
use crate::engine::recursion::{gain, to_terms};
use crate::engine::tree::{Chain, KERNEL_LEVELS, Merge};

/// The gains and then the chains. Lines need none.
pub(super) fn of_plan(plan: &Plan) -> Vec<f32> {
    static GAINS: LazyLock<[Vec<f32>; 2]> =
        LazyLock::new(|| [2, 3].map(|order| (0..LARGEST_BASE).flat_map(|seen| gain(seen, order)).collect()));
    let Some(curved) = plan.detrending().order.checked_sub(2) else { return Vec::new() };
    [&GAINS[curved], cast_slice(&Vec::from_iter(plan.chains.iter().map(of_chain)))].concat()
}

fn of_chain(chain: &Chain) -> shaders::Chain {
    let mut merges = [shaders::Merge::zeroed(); KERNEL_LEVELS];
    for (level, merge) in merges.iter_mut().enumerate().take(chain.top_level()) {
        *merge = of_merge(&chain.merge(level), chain.order);
    }
    shaders::Chain { to_terms: to_terms(chain.base, chain.order), merges }
}

/// Moves each row that gives a term to that term's place, and the details to the places in between.
fn of_merge(merge: &Merge, order: usize) -> shaders::Merge {
    let [even, odd] = [(0, &merge.even), (1, &merge.odd)].map(|(parity, rows)| {
        let places = (parity..=order).step_by(2).chain((1 - parity..=order).step_by(2));
        let mut columns = Matrix::default();
        for (row, place) in rows.iter().zip(places) {
            columns.iter_mut().zip(row).for_each(|(column, &weight)| column[place] = weight as f32);
        }
        columns
    });
    shaders::Merge { even, odd }
}
