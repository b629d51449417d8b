//! Which sample rates can be analysed side by side.

use crate::recording::Channel;

/// Below this there are not three samples in the shortest window of α2, and resampling would only invent them.
pub(crate) const LOWEST_RATE_TO_RESAMPLE_HZ: f64 = 25.0;

/// A channel at the rate that most of `chosen` have; the fastest of those rates if there is a tie.
pub(crate) fn main_channel(channels: &[Channel], chosen: &[usize]) -> usize {
    let mut by_rate = chosen.to_vec();
    by_rate.sort_by(|&a, &b| channels[a].rate_hz.total_cmp(&channels[b].rate_hz));
    let groups = by_rate.chunk_by(|&a, &b| channels[a].rate_hz == channels[b].rate_hz);
    groups.max_by_key(|group| group.len()).map_or(0, |group| group[0])
}

/// Whether `channel` can be analysed beside `main`.
pub(crate) fn goes_with(channel: &Channel, main: &Channel, resamples_each: bool) -> bool {
    channel.rate_hz == main.rate_hz || (resamples_each && channel.rate_hz >= LOWEST_RATE_TO_RESAMPLE_HZ)
}
