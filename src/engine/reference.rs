//! The definition, in plain float64: slow and literal. It reads the fields of [`Detrending`] and calls none of its
//! methods, so that a mistake in one of those shows as a difference.

use super::detrending::{Average, Detrending};

/// F(k) for each size; NaN where no window fits.
pub fn fluctuations(series: &[f64], sizes: &[usize], detrending: Detrending) -> Vec<f64> {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let mut values: Vec<f64> = series.iter().map(|value| value - mean).collect();
    if detrending.integrate {
        for index in 1..values.len() {
            values[index] += values[index - 1];
        }
    }
    sizes.iter().map(|&size| fluctuation(&values, size, detrending)).collect()
}

fn fluctuation(values: &[f64], size: usize, detrending: Detrending) -> f64 {
    if size > values.len() {
        return f64::NAN;
    }
    let basis = orthonormal_powers(size, detrending.order);
    let mut residual = vec![0.0; size];
    let mut mean_squares = Vec::new();
    for window in values.windows(size).step_by(stride(size, detrending.overlap)) {
        residual.copy_from_slice(window);
        remove_projections(&mut residual, &basis);
        mean_squares.push(dot(&residual, &residual) / size as f64);
    }
    let count = mean_squares.len() as f64;
    match detrending.average {
        Average::Rms => (mean_squares.iter().sum::<f64>() / count).sqrt(),
        Average::Mean => mean_squares.iter().map(|square| square.sqrt()).sum::<f64>() / count,
    }
}

/// ⌊k × (1 − overlap)⌋ and at least 1, in whole numbers, with the overlap taken as the decimal that a user wrote.
fn stride(size: usize, overlap: f64) -> usize {
    const WHOLE: u128 = 1_000_000_000_000_000;
    let fresh = WHOLE - (overlap * WHOLE as f64).round() as u128;
    ((size as u128 * fresh / WHOLE) as usize).max(1)
}

/// Gram-Schmidt on 1, t, t², …
fn orthonormal_powers(size: usize, order: usize) -> Vec<Vec<f64>> {
    let mut basis = Vec::new();
    for degree in 0..=order as i32 {
        let mut power: Vec<f64> = (0..size).map(|index| (index as f64 / size as f64 - 0.5).powi(degree)).collect();
        remove_projections(&mut power, &basis);
        let length = dot(&power, &power).sqrt();
        basis.push(power.iter().map(|value| value / length).collect());
    }
    basis
}

fn remove_projections(values: &mut [f64], basis: &[Vec<f64>]) {
    for direction in basis {
        let weight = dot(values, direction);
        values.iter_mut().zip(direction).for_each(|(value, part)| *value -= weight * part);
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
