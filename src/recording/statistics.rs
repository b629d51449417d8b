//! Plain statistics of whole signals, which show at a glance whether a file was read right.

use super::{Channel, Recording};
use crate::Result;

/// About how many values, over all channels, are read at a time.
const BLOCK_VALUES: u64 = 1 << 20;

/// In the channel's unit. The figures are absent when every sample is missing.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(crate) struct Statistics {
    pub mean: Option<f64>,
    pub sd: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub missing: u64,
}

pub(crate) fn of_every_channel(recording: &dyn Recording) -> Result<Vec<Statistics>> {
    let channels = &recording.header().channels;
    let mut moments = vec![Moments::NONE; channels.len()];
    let shape = |&index: &usize| (channels[index].rate_hz.to_bits(), channels[index].samples);
    let mut order: Vec<_> = (0..channels.len()).collect();
    order.sort_by_key(shape);
    let mut values = Vec::new();
    for group in order.chunk_by(|a, b| shape(a) == shape(b)) {
        let (samples, step) = (channels[group[0]].samples, BLOCK_VALUES.div_ceil(group.len() as u64));
        for first in (0..samples).step_by(step as usize) {
            recording.read(group, first..samples.min(first + step), &mut |position, row| {
                values.clear();
                row.widen_into(&mut values);
                values.retain(|value| value.is_finite());
                moments[group[position]].add(&values);
            })?;
        }
    }
    Ok(moments.iter().zip(channels).map(|(moments, channel)| moments.calibrated(channel)).collect())
}

#[derive(Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of squared deviations from the mean, so that a large offset costs no precision.
    squares: f64,
    low: f64,
    high: f64,
}

impl Moments {
    const NONE: Self = Self { count: 0.0, mean: 0.0, squares: 0.0, low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn add(&mut self, values: &[f64]) {
        if values.is_empty() {
            return;
        }
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let (shift, share) = (mean - self.mean, count / (self.count + count));
        self.squares +=
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() + shift * shift * self.count * share;
        self.mean += shift * share;
        self.count += count;
        self.low = values.iter().copied().fold(self.low, f64::min);
        self.high = values.iter().copied().fold(self.high, f64::max);
    }

    fn calibrated(&self, channel: &Channel) -> Statistics {
        let known = |value: f64| (self.count > 0.0 && channel.gain != 0.0 && value.is_finite()).then_some(value);
        let [mean, one_end, other_end] =
            [self.mean, self.low, self.high].map(|value| channel.gain * value + channel.offset);
        Statistics {
            mean: known(mean),
            sd: known(channel.gain.abs() * (self.squares / self.count).sqrt()),
            min: known(one_end.min(other_end)),
            max: known(one_end.max(other_end)),
            missing: channel.samples - self.count as u64,
        }
    }
}
