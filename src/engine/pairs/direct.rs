//! Large windows that cannot merge, one by one and in float64. A window that outgrows a piece is read twice.

use std::ops::Range;

use rayon::prelude::*;

use super::run::JointRun;
use super::sums::PairSums;
use crate::engine::polynomial::MOST_TERMS;
use crate::engine::products::triangle;
use crate::engine::recursion::orthonormal;
use crate::simd::{AlignedBuffer, dot};
use crate::{Engine, Result};

const PIECE: usize = 1 << 12;

pub(super) fn add(engine: &Engine, run: &JointRun<'_>, place: usize, sums: &mut PairSums) -> Result<()> {
    let (size, detrending) = (sums.sizes()[place], sums.plan.detrending());
    let mut starts = (0..detrending.count(size, run.len)).map(|window| window * detrending.step(size)).peekable();
    while starts.peek().is_some() {
        let some = Vec::from_iter(starts.by_ref().take(4 * rayon::current_num_threads()));
        let of_window = |&start: &usize| products(engine, run, start..start + size, detrending.order);
        for (start, products) in some.iter().zip(some.par_iter().map(of_window).collect::<Result<Vec<_>>>()?) {
            sums.add(place, &products, size, &run.are_whole(*start..start + size));
        }
    }
    Ok(())
}

/// The triangle of one window.
fn products(engine: &Engine, run: &JointRun<'_>, window: Range<usize>, order: usize) -> Result<Vec<f64>> {
    let at = orthonormal(window.len(), order);
    let pieces = || window.clone().step_by(PIECE).map(|first| first..window.end.min(first + PIECE));
    let shapes_in = |piece: &Range<usize>| Vec::from_iter(piece.clone().map(|sample| at(sample - window.start)));
    let read = |piece: Range<usize>| engine.check_cancelled().and_then(|()| (run.read)(piece));

    let mut fits = vec![[0.0; MOST_TERMS]; run.rows()];
    let mut heights = vec![0.0; run.rows()];
    let mut samples = AlignedBuffer::default();
    for piece in pieces() {
        let shapes = shapes_in(&piece);
        samples = read(piece)?;
        for ((row, fit), height) in samples.chunks(shapes.len()).zip(&mut fits).zip(&mut heights) {
            for (&value, shapes) in row.iter().zip(&shapes) {
                *height += f64::from(value);
                *fit = std::array::from_fn(|degree| fit[degree] + *height * shapes[degree]);
            }
        }
    }

    let mut products = vec![0.0; triangle(run.rows())];
    heights.fill(0.0);
    for piece in pieces() {
        let shapes = shapes_in(&piece);
        if window.len() > PIECE {
            samples = read(piece)?;
        }
        for ((row, fit), height) in samples.chunks_mut(shapes.len()).zip(&fits).zip(&mut heights) {
            for (value, shapes) in row.iter_mut().zip(&shapes) {
                *height += f64::from(*value);
                *value = (*height - fit.iter().zip(shapes).map(|(term, shape)| term * shape).sum::<f64>()) as f32;
            }
        }
        let rows = || samples.chunks(shapes.len());
        let pairs = rows().enumerate().flat_map(|(row, one)| rows().take(row + 1).map(move |other| dot(one, other)));
        products.iter_mut().zip(pairs).for_each(|(sum, more)| *sum += f64::from(more));
    }
    Ok(products)
}
