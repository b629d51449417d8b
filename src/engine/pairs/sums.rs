//! The output of cross-correlation.

use std::sync::Arc;

use crate::engine::products::triangle;
use crate::engine::{Detrending, Plan};

/// For each window size and pair of series.
pub(crate) struct PairSums {
    pub(super) plan: Arc<Plan>,
    rows: usize,
    /// A triangle for each size.
    pairs: Vec<PairSum>,
}

/// Over the windows in which both series are whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct PairSum {
    /// Of the two residuals' products, and of each one's squares.
    pub product: f64,
    pub squares: [f64; 2],
    pub samples: f64,
}

impl PairSums {
    pub fn new(sizes: Vec<usize>, detrending: Detrending, rows: usize) -> Self {
        let plan = Arc::new(Plan::for_products(sizes, detrending));
        Self { pairs: vec![PairSum::default(); plan.sizes().len() * triangle(rows)], plan, rows }
    }

    /// Rising.
    pub fn sizes(&self) -> &[usize] {
        self.plan.sizes()
    }

    /// One for each size. `first` is not after `second`.
    pub fn of_pair(&self, first: usize, second: usize) -> impl Iterator<Item = &PairSum> {
        self.pairs.iter().skip(triangle(second) + first).step_by(triangle(self.rows))
    }

    /// Adds a triangle of products over so many samples, for the pairs whose series are both whole.
    pub(super) fn add(&mut self, place: usize, products: &[f64], samples: usize, are_whole: &[bool]) {
        let squares = Vec::from_iter((0..self.rows).map(|row| products[triangle(row) + row]));
        let pairs = &mut self.pairs[place * triangle(self.rows)..];
        for second in (0..self.rows).filter(|&row| are_whole[row]) {
            for first in (0..=second).filter(|&row| are_whole[row]) {
                let pair = &mut pairs[triangle(second) + first];
                pair.product += products[triangle(second) + first];
                pair.squares = [pair.squares[0] + squares[first], pair.squares[1] + squares[second]];
                pair.samples += samples as f64;
            }
        }
    }
}
