//! The definition, in plain float64: slow, literal, and sharing no arithmetic with the back ends.

use super::Detrending;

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
    let (mut sum, mut count) = (0.0, 0);
    for window in values.windows(size).step_by(detrending.step(size)) {
        residual.copy_from_slice(window);
        remove_projections(&mut residual, &basis);
        sum += detrending.term(size, dot(&residual, &residual));
        count += 1;
    }
    detrending.fluctuation(size, sum, count)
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
