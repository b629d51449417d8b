//! A least-squares polynomial that is updated sample by sample. It is kept as its height and forward differences at the
//! latest sample. Each sample's surprise, scaled, is one of the window's details.

use super::polynomial::{Basis, MOST_TERMS};
use super::tree::Matrix;

/// The polynomials up to `order` that are orthonormal over `size` samples, at any time.
pub(super) fn orthonormal(size: usize, order: usize) -> impl Fn(usize) -> [f64; MOST_TERMS] {
    let basis = Basis::new(size);
    let scales: [f64; MOST_TERMS] =
        std::array::from_fn(|degree| if degree <= order { basis.norms[degree].sqrt().recip() } else { 0.0 });
    move |sample| {
        let values = basis.values(basis.time(sample as f64));
        std::array::from_fn(|degree| values[degree] * scales[degree])
    }
}

/// Column `k` holds the terms of the polynomial whose `k`th forward difference at the last sample is 1.
pub(super) fn to_terms(size: usize, order: usize) -> Matrix<f32> {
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
