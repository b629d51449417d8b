//! The constants of a chain, worked out in float64 for the merging shaders.

use bytemuck::Zeroable;

use super::shaders::{self, Matrix};
use crate::engine::polynomial::{Basis, MOST_TERMS};
use crate::engine::tree::{Chain, Merge};
use crate::engine::{Average, Detrending};

pub(super) fn of_chain(chain: &Chain, detrending: Detrending) -> shaders::Chain {
    let mut merges = [shaders::Merge::zeroed(); shaders::LEVELS];
    for (level, merge) in merges.iter_mut().enumerate().take(chain.top_level()) {
        *merge = of_merge(&chain.merge(level), chain.order);
    }
    shaders::Chain {
        to_terms: to_terms(chain.base, chain.order),
        merges,
        lifts: std::array::from_fn(|level| ((chain.base << level) as f32).sqrt()),
        size: chain.base as u32,
        stride: chain.stride as u32,
        integrates: detrending.integrate.into(),
        half_overlaps: half_overlaps(chain, detrending).into(),
        takes_roots: (detrending.average == Average::Mean).into(),
        padding: [0; 2],
    }
}

/// Whether windows above the base start in the middle of their neighbours.
pub(super) fn half_overlaps(chain: &Chain, detrending: Detrending) -> bool {
    detrending.is_half_overlapping() && chain.top_level() > 0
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

/// The polynomials up to `order` that are orthonormal over `size` samples, at any time.
fn orthonormal(size: usize, order: usize) -> impl Fn(usize) -> [f64; MOST_TERMS] {
    let basis = Basis::new(size);
    move |sample| {
        let values = basis.values(basis.time(sample as f64));
        std::array::from_fn(|degree| if degree <= order { values[degree] / basis.norms[degree].sqrt() } else { 0.0 })
    }
}

/// Column `k` holds the terms of the polynomial whose `k`th forward difference at the last sample is 1.
fn to_terms(size: usize, order: usize) -> Matrix {
    let at = orthonormal(size, order);
    let mut columns = [[0.0; MOST_TERMS]; MOST_TERMS];
    for sample in 0..size {
        let values = at(sample);
        let mut binomial = 1.0;
        for (k, column) in columns.iter_mut().enumerate() {
            column.iter_mut().zip(values).for_each(|(term, value)| *term += binomial * value);
            binomial *= (sample as f64 - (size - 1 + k) as f64) / (k + 1) as f64;
        }
    }
    columns.map(|column| column.map(|term| term as f32))
}

/// A sample that lies 1 above the fit of the `seen` before it adds to that fit the fit of a lone 1 at its own place.
pub(super) fn gain(seen: usize, order: usize) -> [f32; MOST_TERMS] {
    let at = orthonormal(seen + 1, order.min(seen));
    let mut differences: [f64; MOST_TERMS] =
        std::array::from_fn(|ahead| at(seen).iter().zip(at(seen + ahead)).map(|(here, there)| here * there).sum());
    for done in 1..MOST_TERMS {
        (done..MOST_TERMS).rev().for_each(|k| differences[k] -= differences[k - 1]);
    }
    differences.map(|difference| difference as f32)
}
