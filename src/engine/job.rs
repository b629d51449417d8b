//! The engine's input: series of any lengths in one flat array.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use super::Plan;
use super::products::Products;
use crate::simd::{AlignedBuffer, MAX_LANES, vectorised};

/// Series that share a plan. Their values are finite, centred and of about unit size, which float32 sums rely on.
pub struct Job {
    plan: Arc<Plan>,
    samples: AlignedBuffer,
    series: Vec<Range<usize>>,
    /// What is wanted in place of each series' sums, if anything.
    pub(super) products: Option<Products>,
    cancelled: Option<Arc<AtomicBool>>,
}

impl Job {
    /// A job with no series yet.
    pub fn new(plan: Arc<Plan>) -> Self {
        Self::from_parts(plan, AlignedBuffer::default(), Vec::new())
    }

    /// A job over ranges of samples that the caller has centred and scaled.
    pub(crate) fn from_parts(plan: Arc<Plan>, samples: AlignedBuffer, series: Vec<Range<usize>>) -> Self {
        Self { plan, samples, series, products: None, cancelled: None }
    }

    pub(super) fn of_products(self, products: Products) -> Self {
        Self { products: Some(products), ..self }
    }

    pub(super) fn cancelled_by(self, cancelled: Option<Arc<AtomicBool>>) -> Self {
        Self { cancelled, ..self }
    }

    /// Once this is true it stays so, and a back end may leave the job's sums unfinished.
    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.as_ref().is_some_and(|cancelled| cancelled.load(Ordering::Relaxed))
    }

    /// Centres, scales and narrows a finite series. Multiply its F(k) by the returned factor to undo the scaling.
    pub fn push(&mut self, values: &[f64]) -> f64 {
        let start = self.samples.len().next_multiple_of(MAX_LANES);
        match start {
            0 => self.samples = AlignedBuffer::recycled(values.len()),
            _ => self.samples.set_len(start + values.len()),
        }
        let unit = vectorised!(narrow(values, &mut self.samples[start..]));
        self.series.push(start..start + values.len());
        unit
    }

    /// The windows to fit.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Each series, in order.
    pub fn series(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.series.iter().map(|range| &self.samples[range.clone()])
    }

    /// The number of samples in all series.
    pub fn sample_count(&self) -> usize {
        self.series.iter().map(Range::len).sum()
    }

    /// Its samples, counted once for each window that is fitted from them. Products count as so many more windows.
    pub(super) fn visits(&self) -> f64 {
        /// A sample's products with so many series take about as long as its fit.
        const SERIES_PER_VISIT: f64 = 16.0;
        let per_sample = self.products.as_ref().map_or(self.plan.visits_per_sample(), |products| {
            let chain = &self.plan.chains[products.chain];
            chain.base as f64 / chain.stride as f64 * (1.0 + self.series.len() as f64 / SERIES_PER_VISIT)
        });
        self.sample_count() as f64 * per_sample
    }
}

/// Writes `values` less their mean, in the unit that it returns: zero for a constant.
#[simd]
fn narrow<S: Simd>(simd: S, values: &[f64], narrowed: &mut [f32]) -> f64 {
    let Some(&first) = values.first() else { return 0.0 };
    let (blocks, rest) = values.as_chunks::<8>();
    let mut last = [first; 8];
    last[..rest.len()].copy_from_slice(rest);
    let (mut mean, mut reach, share) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0), 1.0 / values.len() as f64);
    for blocks in [blocks, &[last]] {
        for block in blocks {
            let rise = f64x8::load_array_ref(simd, block) - first;
            (mean, reach) = (mean + rise * share, reach.max(rise.abs()));
        }
    }
    if !reach.reduce_max().is_normal() {
        narrowed.fill(0.0);
        return 0.0;
    }
    let (mean, unit) = (first + mean.reduce_sum(), unit_for(reach.reduce_max()));
    let per_unit = unit.recip();
    for (narrow, value) in narrowed.iter_mut().zip(values) {
        *narrow = ((value - mean) * per_unit) as f32;
    }
    unit
}

/// The power of two at or below `reach`, or 1 if there is none. Dividing by it rounds nothing.
pub(crate) fn unit_for(reach: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if reach.is_normal() { f64::from_bits(reach.to_bits() & EXPONENT_BITS) } else { 1.0 }
}
