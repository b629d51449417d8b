//! One series of a batch.

/// A series' samples, and where its sums go.
#[derive(Clone, Copy)]
pub(super) struct Series<'a> {
    pub job: usize,
    pub first_sum: usize,
    pub samples: &'a [f32],
}
