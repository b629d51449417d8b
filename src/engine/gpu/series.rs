//! One series of a batch.

use crate::engine::Job;

/// A series' samples, and where its sums go.
#[derive(Clone, Copy)]
pub(super) struct Series<'a> {
    pub job: usize,
    pub first_sum: usize,
    pub samples: &'a [f32],
    /// No more of the series is launched once this is cancelled.
    pub owner: &'a Job,
}
