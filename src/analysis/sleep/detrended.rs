//! The detrended increments at every scale, a few thousand at a time and in no particular order.
//!
//! Runs are cut into rows that hold whole segments of every scale. Each row takes one SIMD lane, and is integrated once
//! for all scales, in float64.

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::engine::Basis;
use crate::simd::vectorised;
use crate::{Engine, Result};

/// The lags of Cai et al.
pub(super) const SCALES: [usize; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
const ROW_LEN: usize = 2 * SCALES[SCALES.len() - 1];
const LANES: usize = 8;

/// Calls `take` with a scale's place in [`SCALES`] and some of its increments, until it has had them all.
pub(super) fn each_batch(runs: &[&[f32]], engine: &Engine, mut take: impl FnMut(usize, &[f64])) -> Result<()> {
    let mut rows = Vec::from_iter(runs.iter().flat_map(|run| run.chunks(ROW_LEN)));
    rows.sort_by_key(|row| row.len());
    let mut profiles = vec![[0.0; LANES]; ROW_LEN];
    let mut increments = vec![[0.0; LANES]; ROW_LEN / 2];
    for group in rows.chunk_by(|a, b| a.len() == b.len()).flat_map(|alike| alike.chunks(LANES)) {
        engine.check_cancelled()?;
        let profiles = &mut profiles[..group[0].len()];
        vectorised!(integrate(group, profiles));
        for (place, &scale) in SCALES.iter().enumerate() {
            let increments = &mut increments[..profiles.len() / (2 * scale) * scale];
            vectorised!(detrended_increments(profiles, scale, increments));
            let count = increments.len() * group.len();
            let increments = increments.as_flattened_mut();
            if group.len() < LANES {
                (0..count).for_each(|nth| increments[nth] = increments[nth / group.len() * LANES + nth % group.len()]);
            }
            take(place, &increments[..count]);
        }
    }
    Ok(())
}

#[simd]
fn integrate<S: Simd>(simd: S, rows: &[&[f32]], profiles: &mut [[f64; LANES]]) {
    // Spare lanes repeat a row.
    let rows: [&[f32]; LANES] = std::array::from_fn(|lane| &rows[lane.min(rows.len() - 1)][..profiles.len()]);
    // A constant only tilts the profile, so any will do for the mean. This one keeps a flat row at exactly zero.
    let firsts = f64x8::from_fn(simd, |lane| rows[lane][0].into());
    let mut heights = f64x8::splat(simd, 0.0);
    for (time, profile) in profiles.iter_mut().enumerate() {
        heights += f64x8::from_fn(simd, |lane| rows[lane][time].into()) - firsts;
        heights.store_array(profile);
    }
}

/// Removes the quadratic from each segment of twice the scale, and takes the differences across half of it.
#[simd]
fn detrended_increments<S: Simd>(simd: S, profiles: &[[f64; LANES]], scale: usize, increments: &mut [[f64; LANES]]) {
    let basis = Basis::new(2 * scale);
    // The later half's times. The earlier half mirrors them, and its own are these less 1.
    let times = Vec::from_iter((scale..2 * scale).map(|sample| basis.time(sample as f64)));
    let per_norm = basis.norms.map(f64::recip);
    for (segment, increments) in profiles.chunks_exact(2 * scale).zip(increments.chunks_exact_mut(scale)) {
        let (earlier, later) = segment.split_at(scale);
        let [mut slope, mut curve] = [f64x8::splat(simd, 0.0); 2];
        for ((early, late), &time) in earlier.iter().rev().zip(later).zip(&times) {
            let (early, late) = (f64x8::load_array_ref(simd, early), f64x8::load_array_ref(simd, late));
            slope = (late - early).mul_add(time, slope);
            curve = (late + early).mul_add(time * time - basis.even, curve);
        }
        let (slope, curve) = (slope * per_norm[1], curve * per_norm[2]);
        for (((increment, early), late), &time) in increments.iter_mut().zip(earlier).zip(later).zip(&times) {
            // From t − 1 to t the line rises by its slope, and the square by 2t − 1.
            let rise = f64x8::load_array_ref(simd, late) - f64x8::load_array_ref(simd, early);
            (rise - curve.mul_add(2.0 * time - 1.0, slope)).store_array(increment);
        }
    }
}
