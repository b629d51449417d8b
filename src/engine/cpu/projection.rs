//! Each window projected on its polynomials, with the lanes along time. It is slow, and loses no digits on any series.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::engine::Job;
use crate::engine::polynomial::Basis;

const LANES: usize = 8;
/// Values after the last window, so that its last vector can be loaded whole.
pub(super) const PADDING: usize = LANES;

/// Adds to `each` the residual sum of each window that starts in `starts`, a step apart.
pub(super) fn project<S: Simd>(
    simd: S,
    padded: &[f64],
    size: usize,
    starts: Range<usize>,
    job: &Job,
    each: &mut Vec<f64>,
) {
    match job.plan().detrending().order {
        1 => project_with::<S, 2>(simd, padded, size, starts, job, each),
        2 => project_with::<S, 3>(simd, padded, size, starts, job, each),
        _ => project_with::<S, 4>(simd, padded, size, starts, job, each),
    }
}

#[simd]
fn project_with<S: Simd, const TERMS: usize>(
    simd: S,
    padded: &[f64],
    size: usize,
    starts: Range<usize>,
    job: &Job,
    each: &mut Vec<f64>,
) {
    let detrending = job.plan().detrending();
    let basis = Basis::new(size);
    let zero = f64x8::splat(simd, 0.0);
    let first_times = f64x8::from_fn(simd, |lane| basis.time(lane as f64));
    let advance = 2.0 * LANES as f64 / size as f64;
    let per_norm = basis.norms.map(f64::recip);

    for start in starts.step_by(detrending.step(size)).take_while(|_| !job.is_cancelled()) {
        let (vectors, _) = padded[start..][..size.next_multiple_of(LANES)].as_chunks::<LANES>();
        let origin = padded[start];

        let (mut projections, mut time) = ([zero; TERMS], first_times);
        for vector in vectors {
            let value = time.simd_lt(1.0).select(f64x8::load_array_ref(simd, vector) - origin, zero);
            let shapes = shapes(simd, &basis, time);
            for term in 0..TERMS {
                projections[term] = value.mul_add(shapes[term], projections[term]);
            }
            time += advance;
        }
        let mut weights = [0.0; TERMS];
        for term in 0..TERMS {
            weights[term] = -projections[term].reduce_sum() * per_norm[term];
        }

        let (mut squares, mut time) = (zero, first_times);
        for vector in vectors {
            let mut residual = f64x8::load_array_ref(simd, vector) - origin;
            let shapes = shapes(simd, &basis, time);
            for term in 0..TERMS {
                residual = shapes[term].mul_add(weights[term], residual);
            }
            let residual = time.simd_lt(1.0).select(residual, zero);
            squares = residual.mul_add(residual, squares);
            time += advance;
        }
        each.push(squares.reduce_sum());
    }
}

#[inline(always)]
fn shapes<S: Simd>(simd: S, basis: &Basis, time: f64x8<S>) -> [f64x8<S>; 4] {
    let square = time * time;
    [f64x8::splat(simd, 1.0), time, square - basis.even, time * (square - basis.odd)]
}
