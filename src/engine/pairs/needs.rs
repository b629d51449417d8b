//! Estimates for a server.

use super::sums::PairSum;
use super::tasks::{FEWEST_INTERVALS, MOST_SUMS, SHORTEST_PIECE, TASKS_PER_THREAD, windows_per_piece};
use crate::engine::products::triangle;
use crate::engine::{Detrending, Plan};

/// What cross-correlation needs of a machine. Memory is an upper bound, and time is one recent core's, roughly.
pub(crate) struct PairNeeds {
    /// For each sample of each series, with its reading.
    pub nanoseconds_per_sample: f64,
    /// With the sums that all threads share.
    pub bytes_per_thread: f64,
}

impl PairNeeds {
    pub fn of(sizes: Vec<usize>, detrending: Detrending, rows: usize) -> Self {
        /// Nanoseconds for each sample: to read it, to fit it in the kernel and in float64, and for each product.
        const TIMES: [f64; 4] = [2.0, 1.5, 6.0, 0.015];
        let [reading, kernel, direct, product] = TIMES;
        let plan = Plan::for_products(sizes, detrending);
        let visits = |size: usize| size as f64 / detrending.step(size) as f64;
        let direct_visits: f64 = plan.direct.iter().map(|&place| visits(plan.sizes()[place])).sum();
        let products = rows as f64 * product;
        // A piece with its lookahead is held as samples, in lanes and as details, and its matrices in both precisions.
        let piece =
            plan.chains.iter().map(|chain| (windows_per_piece(chain, rows) + chain.lookahead()) * chain.base).max();
        let samples = rows.next_multiple_of(crate::simd::MAX_LANES) * piece.unwrap_or(SHORTEST_PIECE);
        let matrices = MOST_SUMS.max(FEWEST_INTERVALS * triangle(rows))
            * (2 * size_of::<f32>() + TASKS_PER_THREAD * size_of::<f64>());
        let sums = plan.sizes().len() * triangle(rows) * size_of::<PairSum>();
        Self {
            nanoseconds_per_sample: reading * (1 + plan.chains.len()) as f64
                + plan.visits_per_sample() * (kernel + products)
                + direct_visits * (2.0 * reading + direct + products),
            bytes_per_thread: (4 * samples * size_of::<f32>() + matrices + sums) as f64,
        }
    }
}
