//! The direct kernel: any order, overlap or size, in float64 with the lanes along time.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use rayon::prelude::*;

use crate::engine::job::profile;
use crate::engine::polynomial::Basis;
use crate::engine::{Detrending, Job};

const LANES: usize = 8;

pub(super) fn add_direct(level: Level, job: &Job, sums: &mut [f64]) {
    let (plan, detrending) = (job.plan(), job.plan().detrending());
    if plan.direct.is_empty() {
        return;
    }
    for (series, sums) in job.series().zip(sums.chunks_mut(plan.sizes().len())) {
        // The padding lets the last vector of the last window be loaded whole.
        let mut padded = Vec::with_capacity(series.len() + LANES);
        padded.extend(profile(series, detrending.integrate).chain([0.0; LANES]));
        let sum_at = |&place: &usize| {
            let size = plan.sizes()[place];
            dispatch!(level, simd => match detrending.order {
                1 => sum_windows::<_, 2>(simd, &padded, size, detrending),
                2 => sum_windows::<_, 3>(simd, &padded, size, detrending),
                _ => sum_windows::<_, 4>(simd, &padded, size, detrending),
            })
        };
        let totals: Vec<f64> = plan.direct.par_iter().map(sum_at).collect();
        plan.direct.iter().zip(totals).for_each(|(&place, total)| sums[place] = total);
    }
}

#[simd]
fn sum_windows<S: Simd, const TERMS: usize>(simd: S, padded: &[f64], size: usize, detrending: Detrending) -> f64 {
    let basis = Basis::new(size);
    let zero = f64x8::splat(simd, 0.0);
    let first_times = f64x8::from_fn(simd, |lane| basis.time(lane as f64));
    let (advance, per_norm) = (2.0 * LANES as f64 / size as f64, basis.norms.map(f64::recip));
    let step = detrending.step(size);

    let mut total = 0.0;
    for start in (0..detrending.count(size, padded.len() - LANES)).map(|window| window * step) {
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
        total += detrending.term(size, squares.reduce_sum());
    }
    total
}

#[inline(always)]
fn shapes<S: Simd>(simd: S, basis: &Basis, time: f64x8<S>) -> [f64x8<S>; 4] {
    let square = time * time;
    [f64x8::splat(simd, 1.0), time, square - basis.even, time * (square - basis.odd)]
}
