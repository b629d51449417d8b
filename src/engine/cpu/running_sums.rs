//! Any window's residual from sums over the samples before its two ends, at a cost that does not grow with its size.
//!
//! A residual is then a small difference of large sums. So the sums start afresh in blocks that are not much longer
//! than the windows, and each answer comes with a bound on its rounding error. One that misses the bound is withheld.

use std::ops::Range;

use crate::engine::polynomial::{Basis, MOST_TERMS};
use crate::engine::{Average, Detrending};

/// The share of a total that rounding may take. Its root, F, then keeps within a fifth of the promised 1e-4.
const LARGEST_UNCERTAINTY: f64 = 4e-5;
/// The root mean square of one addition's relative rounding error.
const ROUNDING: f64 = 0.15 * f64::EPSILON;
/// By order: twice the leading coefficient of the orthonormal polynomial on [0, 1], which magnifies a moment's error.
const MAGNIFICATION: [f64; MOST_TERMS] = [2.0, 7.0, 27.0, 106.0];
/// The sums are kept for at least this many places within the smallest window. Others are found from the one before.
const MARKS_PER_WINDOW: usize = 128;

#[derive(Clone, Copy)]
struct Sums<const TERMS: usize> {
    /// Of each height times the powers of its time, which is counted from the middle of the block.
    moments: [f64; TERMS],
    squares: f64,
}

impl<const TERMS: usize> Sums<TERMS> {
    #[inline(always)]
    fn add(&mut self, time: f64, height: f64) {
        self.squares += height * height;
        let mut term = height;
        for moment in &mut self.moments {
            *moment += term;
            term *= time;
        }
    }
}

/// The running sums of one block of a profile.
pub(super) struct RunningSums<'a, const TERMS: usize> {
    heights: &'a [f64],
    /// The sums before every `1 << spacing_bits`th height.
    marks: Vec<Sums<TERMS>>,
    spacing_bits: u32,
    /// The sum of all squares.
    energy: f64,
}

impl<'a, const TERMS: usize> RunningSums<'a, TERMS> {
    pub fn new(heights: &'a [f64], smallest_window: usize) -> Self {
        let spacing_bits = (smallest_window / MARKS_PER_WINDOW).max(1).ilog2();
        let mut sums = Sums { moments: [0.0; TERMS], squares: 0.0 };
        let mut marks = vec![sums; (heights.len() >> spacing_bits) + 2];
        let mut time = -((heights.len() / 2) as f64);
        for (index, &height) in heights.iter().enumerate() {
            sums.add(time, height);
            time += 1.0;
            // The last write to each mark stands. That is cheaper than a branch.
            marks[(index >> spacing_bits) + 1] = sums;
        }
        Self { heights, marks, spacing_bits, energy: sums.squares }
    }

    #[inline(always)]
    fn before(&self, index: usize) -> Sums<TERMS> {
        let mut sums = self.marks[index >> self.spacing_bits];
        for earlier in index >> self.spacing_bits << self.spacing_bits..index {
            sums.add(self.time(earlier), self.heights[earlier]);
        }
        sums
    }

    #[inline(always)]
    fn time(&self, index: usize) -> f64 {
        (index as isize - (self.heights.len() / 2) as isize) as f64
    }

    /// The total of the residual sums, or of their roots, of the windows that start in `starts`, a step apart; none if
    /// rounding could spoil it.
    pub fn total(&self, size: usize, starts: Range<usize>, detrending: Detrending) -> Option<f64> {
        let error = self.error(size);
        let (mut total, mut uncertainty) = (0.0, 0.0);
        self.visit(size, starts, detrending, |rss| {
            if detrending.average == Average::Mean {
                total += rss.max(0.0).sqrt();
                uncertainty += error / (rss.max(0.0) + error + f64::MIN_POSITIVE).sqrt();
            } else {
                total += rss;
                uncertainty += error;
            }
        });
        (uncertainty <= LARGEST_UNCERTAINTY * total).then_some(total)
    }

    /// The residual sum of each such window; none if rounding could spoil one of them.
    pub fn each(&self, size: usize, starts: Range<usize>, detrending: Detrending) -> Option<Vec<f64>> {
        let (error, mut each) = (self.error(size), Vec::new());
        self.visit(size, starts, detrending, |rss| each.push(rss));
        each.iter().all(|rss| error <= LARGEST_UNCERTAINTY * rss).then_some(each)
    }

    /// How far rounding may move one window's residual sum.
    fn error(&self, size: usize) -> f64 {
        let windows_per_block = self.heights.len() as f64 / size as f64;
        let magnification = 1.0 + MAGNIFICATION[TERMS - 1] * windows_per_block.powi(TERMS as i32 - 1);
        ROUNDING * (size as f64).sqrt() * self.energy * magnification
    }

    #[inline(always)]
    fn visit(&self, size: usize, starts: Range<usize>, detrending: Detrending, mut take: impl FnMut(f64)) {
        let basis = Basis::new(size);
        let per_norm = basis.norms.map(f64::recip);
        let (to_middle, per_half) = ((size - 1) as f64 / 2.0, 2.0 / size as f64);
        for start in starts.step_by(detrending.step(size)) {
            let (before, after) = (self.before(start), self.before(start + size));
            let mut moments = [0.0; MOST_TERMS];
            for (degree, moment) in moments[..TERMS].iter_mut().enumerate() {
                *moment = after.moments[degree] - before.moments[degree];
            }
            // Horner's scheme moves the origin of time to the window's middle.
            let middle = self.time(start) + to_middle;
            for lowest in 1..TERMS {
                for degree in (lowest..TERMS).rev() {
                    moments[degree] -= middle * moments[degree - 1];
                }
            }
            let linear = moments[1] * per_half;
            let quadratic = moments[2] * per_half.powi(2) - basis.even * moments[0];
            let cubic = moments[3] * per_half.powi(3) - basis.odd * linear;
            let mut rss = after.squares - before.squares;
            for (projection, per_norm) in [moments[0], linear, quadratic, cubic][..TERMS].iter().zip(per_norm) {
                rss -= projection * projection * per_norm;
            }
            take(rss);
        }
    }
}
