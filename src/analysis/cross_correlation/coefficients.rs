//! From the sums of pairs to their coefficients, and the means of those.

use crate::engine::{PairSum, PairSums, RESOLUTION};
use crate::result::{
    Absent, ChannelPair, Computed, CrossCorrelation, CrossCorrelationChannel, Excluded, PairMeans, Reason, noted,
};

/// `channels` has the name and index of each series of the sums.
pub(super) fn figures(sums: &PairSums, channels: &[(&str, u32)], excluded: Vec<Excluded>) -> CrossCorrelation {
    let sizes = sums.sizes().len();
    let mut pairs = Vec::new();
    let mut of_channels = vec![vec![Mean::NONE; sizes]; channels.len()];
    let [mut signed, mut unsigned] = [(); 2].map(|()| vec![Mean::NONE; sizes]);
    for (first, second) in
        (0..channels.len()).flat_map(|first| (first + 1..channels.len()).map(move |second| (first, second)))
    {
        let mut absent = Absent::new();
        let mut rho = Vec::with_capacity(sizes);
        for (place, found) in sums.of_pair(first, second).map(coefficient).enumerate() {
            signed[place].add(found);
            unsigned[place].add(found.map(f64::abs));
            [first, second].into_iter().for_each(|row| of_channels[row][place].add(found.map(f64::abs)));
            rho.push(noted(&mut absent, "rho", found));
        }
        pairs.push(ChannelPair { first: channels[first].1, second: channels[second].1, rho, absent });
    }

    let channel = |(&(name, index), means): (&(&str, u32), Vec<Mean>)| {
        let mut absent = Absent::new();
        let over_sizes = means.iter().map(Mean::value).sum::<Computed>().map(|sum| sum / sizes as f64);
        let mean_abs_rho = noted(&mut absent, "mean_abs_rho", over_sizes);
        CrossCorrelationChannel {
            name: name.to_owned(),
            index,
            abs_rho: values(&means, "abs_rho", &mut absent),
            mean_abs_rho,
            absent,
        }
    };
    let mut absent = Absent::new();
    let [abs_rho, rho] =
        [(unsigned, "abs_rho"), (signed, "rho")].map(|(means, name)| values(&means, name, &mut absent));
    CrossCorrelation {
        windows: sums.sizes().iter().map(|&size| size as u32).collect(),
        channels: channels.iter().zip(of_channels).map(channel).collect(),
        pairs,
        by_window: PairMeans { abs_rho, rho, absent },
        excluded,
    }
}

fn coefficient(&PairSum { product, squares, samples }: &PairSum) -> Computed {
    if samples == 0.0 {
        return Err(Reason::MissingSamples);
    }
    if !squares.iter().all(|&sum| sum > samples * RESOLUTION * RESOLUTION) {
        return Err(Reason::NoFluctuation);
    }
    // Rounding can take it just past 1.
    Ok((product / (squares[0] * squares[1]).sqrt()).clamp(-1.0, 1.0))
}

/// Of the values that could be computed.
#[derive(Clone, Copy)]
struct Mean {
    sum: f64,
    count: usize,
    /// Why there is none, if so.
    reason: Reason,
}

impl Mean {
    const NONE: Self = Self { sum: 0.0, count: 0, reason: Reason::TooFewChannels };

    fn add(&mut self, value: Computed) {
        match value {
            Ok(value) => (self.sum, self.count) = (self.sum + value, self.count + 1),
            Err(reason) => self.reason = reason,
        }
    }

    fn value(&self) -> Computed {
        if self.count == 0 { Err(self.reason) } else { Ok(self.sum / self.count as f64) }
    }
}

fn values(means: &[Mean], name: &str, absent: &mut Absent) -> Vec<Option<f64>> {
    means.iter().map(|mean| noted(absent, name, mean.value())).collect()
}
