//! The moments of the exponents across channels, and the indices built on them.

use crate::analysis::fit::ratio;
use crate::result::{Absent, Computed, EpochChannel, Indices, Moments, Reason, noted};
use crate::statistics::mean;

pub(super) const FEWEST_CHANNELS: usize = 8;
const ORDERS: usize = 10;
/// Growth is fitted from this order on.
const FIRST_HIGH_ORDER: usize = 5;

/// The distribution of one exponent over the channels.
struct Spread {
    mean: Computed,
    /// ⟨z^q⟩/⟨z⟩^q for q = 1 to [`ORDERS`].
    moments: Computed<[f64; ORDERS]>,
}

impl Spread {
    fn of(values: &[f64]) -> Self {
        let mean = if values.is_empty() { Err(Reason::TooFewChannels) } else { Ok(mean(values)) };
        let enough =
            mean.and_then(|mean| if values.len() < FEWEST_CHANNELS { Err(Reason::TooFewChannels) } else { Ok(mean) });
        let moments = enough.and_then(|mean| {
            let mut sums = [0.0; ORDERS];
            for value in values {
                let (relative, mut power) = (value / mean, 1.0);
                for sum in &mut sums {
                    power *= relative;
                    *sum += power;
                }
            }
            ratio(sums[ORDERS - 1], 1.0).map(|_| sums.map(|sum| sum / values.len() as f64))
        });
        Self { mean, moments }
    }

    fn second(&self) -> Computed {
        Ok(self.moments?[1])
    }

    /// The slope of the high moments' logarithms against their order.
    fn growth(&self) -> Computed {
        let high = &self.moments?[FIRST_HIGH_ORDER - 1..];
        if self.mean? <= 0.0 || high.iter().any(|&moment| moment <= 0.0) {
            return Err(Reason::NotPositive);
        }
        let distances = || (0..high.len()).map(|place| place as f64 - (high.len() - 1) as f64 / 2.0);
        let products: f64 = distances().zip(high).map(|(distance, moment)| distance * moment.ln()).sum();
        Ok(products / distances().map(|distance| distance * distance).sum::<f64>())
    }
}

pub(super) fn across_channels(channels: &[EpochChannel]) -> (Indices, Moments) {
    let spread =
        |value: fn(&EpochChannel) -> Option<f64>| Spread::of(&Vec::from_iter(channels.iter().filter_map(value)));
    let (alpha1, alpha2, beta) = (
        spread(|channel| Some(channel.alpha1)),
        spread(|channel| Some(channel.alpha2)),
        spread(|channel| channel.beta),
    );
    let (mu1, mu2) = (alpha1.growth(), alpha2.growth());
    let weighted =
        |first: Computed, second: Computed, weights: [f64; 2]| Ok(weights[0] * first? + weights[1] * second?);
    let enough_channels = if channels.len() < FEWEST_CHANNELS { Err(Reason::TooFewChannels) } else { Ok(()) };

    // The weights are those that Ferree and Hwa (2005) fitted.
    let indices = Indices::from_values([
        alpha1.mean,
        alpha2.mean,
        alpha1.second(),
        alpha2.second(),
        mu1,
        mu2,
        mu1.and_then(|mu1| ratio(mu2?, mu1)),
        beta.growth(),
        enough_channels.and(weighted(alpha1.mean, alpha2.mean, [4.3, 42.0])),
        weighted(alpha1.second(), alpha2.second(), [17.0, 6.0]).map(|sum| sum - 23.0),
        weighted(mu1, mu2, [7.6, 3.5]),
    ]);
    let mut absent = Absent::new();
    let [alpha1, alpha2, beta] = [("alpha1", alpha1), ("alpha2", alpha2), ("beta", beta)]
        .map(|(name, spread)| noted(&mut absent, name, spread.moments).map_or_else(Vec::new, Vec::from));
    (indices, Moments { alpha1, alpha2, beta, absent })
}
