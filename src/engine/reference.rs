//! The definition, in plain float64: slow and literal. It reads the fields of [`Detrending`] and calls none of its
//! methods, so that a mistake in one of those shows as a difference.

use super::detrending::{Average, Detrending};

/// F(k) for each size; NaN where no window fits.
pub fn fluctuations(series: &[f64], sizes: &[usize], detrending: Detrending) -> Vec<f64> {
    let values = fitted_values(series, detrending);
    let fluctuation = |&size: &usize| {
        let squares = mean_squares(&values, size, detrending);
        let count = squares.len() as f64;
        match detrending.average {
            Average::Rms => (squares.iter().sum::<f64>() / count).sqrt(),
            Average::Mean => squares.iter().map(|square| square.sqrt()).sum::<f64>() / count,
        }
    };
    sizes.iter().map(fluctuation).collect()
}

/// F_q(k) of one size for each q, over the windows of all runs.
pub fn power_means(runs: &[&[f64]], size: usize, detrending: Detrending, q: &[f64]) -> Vec<f64> {
    let squares =
        Vec::from_iter(runs.iter().flat_map(|run| mean_squares(&fitted_values(run, detrending), size, detrending)));
    let mean =
        |term: &dyn Fn(f64) -> f64| squares.iter().map(|&square| term(square)).sum::<f64>() / squares.len() as f64;
    let of_power = |&q: &f64| {
        if q == 0.0 {
            mean(&|square| square.ln() / 2.0).exp()
        } else {
            mean(&|square| square.powf(q / 2.0)).powf(1.0 / q)
        }
    };
    q.iter().map(of_power).collect()
}

/// What is left of each window of one size, end to end.
pub fn residuals(series: &[f64], size: usize, detrending: Detrending) -> Vec<f64> {
    let mut all = Vec::new();
    each_residual(&fitted_values(series, detrending), size, detrending, |residual| all.extend(residual));
    all
}

fn fitted_values(series: &[f64], detrending: Detrending) -> Vec<f64> {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let mut values: Vec<f64> = series.iter().map(|value| value - mean).collect();
    if detrending.integrate {
        for index in 1..values.len() {
            values[index] += values[index - 1];
        }
    }
    values
}

fn mean_squares(values: &[f64], size: usize, detrending: Detrending) -> Vec<f64> {
    let mut squares = Vec::new();
    each_residual(values, size, detrending, |residual| squares.push(dot(residual, residual) / size as f64));
    squares
}

fn each_residual(values: &[f64], size: usize, detrending: Detrending, mut take: impl FnMut(&[f64])) {
    if size > values.len() {
        return;
    }
    let basis = orthonormal_powers(size, detrending.order);
    let mut residual = vec![0.0; size];
    for window in values.windows(size).step_by(stride(size, detrending.overlap)) {
        residual.copy_from_slice(window);
        remove_projections(&mut residual, &basis);
        take(&residual);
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

/// The sum of the products.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
