//! Polynomials that are orthogonal over equally spaced samples (Gram's), which make each fit a few dot products.

/// A cubic has four.
pub(super) const MOST_TERMS: usize = 4;

/// The sum of squared distances from a window's middle.
#[inline(always)]
pub(super) fn spread(size: usize) -> f64 {
    let size = size as f64;
    size * (size * size - 1.0) / 12.0
}

/// The four polynomials 1, t, t² − `even` and t³ − `odd`·t of a window, with t running from about −1 to 1.
pub(crate) struct Basis {
    size: f64,
    pub(crate) even: f64,
    pub(crate) odd: f64,
    /// Each polynomial's sum of squares over the window.
    pub(crate) norms: [f64; 4],
}

impl Basis {
    pub(crate) fn new(size: usize) -> Self {
        let size = size as f64;
        let ratio = |n: f64| n * n * (size * size - n * n) / ((4.0 * n * n - 1.0) * size * size);
        let (first, second, third) = (ratio(1.0), ratio(2.0), ratio(3.0));
        let norms = [size, size * first, size * first * second, size * first * second * third];
        Self { size, even: first, odd: first + second, norms }
    }

    /// The value of t at a sample.
    pub(crate) fn time(&self, sample: f64) -> f64 {
        (2.0 * sample + 1.0 - self.size) / self.size
    }

    /// The four polynomials at one value of t.
    pub(crate) fn values(&self, time: f64) -> [f64; MOST_TERMS] {
        [1.0, time, time * time - self.even, time * (time * time - self.odd)]
    }

    /// Each of this window's polynomials as a sum of those of its `part`, which begins at sample `start`.
    pub(super) fn restricted(&self, part: &Self, start: usize) -> [[f64; 4]; 4] {
        // Within the part, t = scale × (the part's own t) + shift.
        let (scale, shift) = (part.size / self.size, self.time(start as f64 + (part.size - 1.0) / 2.0));
        let spread = scale * scale * part.even;
        [
            [1.0, 0.0, 0.0, 0.0],
            [shift, scale, 0.0, 0.0],
            [spread + shift * shift - self.even, 2.0 * scale * shift, scale * scale, 0.0],
            [
                shift * (3.0 * spread + shift * shift - self.odd),
                scale * (scale * scale * part.odd + 3.0 * shift * shift - self.odd),
                3.0 * scale * scale * shift,
                scale.powi(3),
            ],
        ]
    }
}
