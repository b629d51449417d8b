//! The layout of a bare array: which axis is time, and which rows are no signal.

use super::errors::ambiguous;
use super::options::ReadOptions;
use super::store::Store;
use crate::recording::{ChannelKind, Header};
use crate::{ErrorCode, Result, Warning};

/// An axis that is this many times longer than the other is time.
const CLEAR_RATIO: u64 = 4;
/// No EEG rises evenly for so many samples.
const COUNTER_SAMPLES: u64 = 257;

pub(super) struct Axes {
    /// 0 or 1, among the axes that are longer than 1.
    pub channel_axis: usize,
    pub channels: usize,
    pub samples: u64,
}

impl Axes {
    /// `labels` is the number of labels that came with the array.
    pub fn of(shape: &[u64], labels: Option<usize>, options: &ReadOptions) -> Result<Self> {
        let long_axes: Vec<_> = shape.iter().copied().filter(|&length| length != 1).collect();
        let (sides, channel_axis) = match (shape, &long_axes[..]) {
            (&[rows, columns], _) | (_, &[rows, columns]) => {
                ([rows, columns], channel_axis(rows, columns, labels, options)?)
            }
            (_, &[samples]) => ([1, samples], 0),
            (shape, _) => {
                let message = format!("the array has shape {shape:?}; save it as channels by samples");
                return Err(ErrorCode::UnsupportedFormat.because(message));
            }
        };
        let channels = sides[channel_axis] as usize;
        options.limits.check_channels(channels)?;
        if channels == 0 {
            return Err(ErrorCode::NoChannels.because("the array is empty"));
        }
        Ok(Self { channel_axis, channels, samples: sides[1 - channel_axis] })
    }
}

/// Exports often keep the time or the sample's number as one more channel.
pub(super) fn set_counters_aside(header: &mut Header, store: &dyn Store) -> Result<()> {
    if header.channels.len() < 2 || header.channels[0].samples < COUNTER_SAMPLES {
        return Ok(());
    }
    let mut numbers = Vec::new();
    for (index, channel) in header.channels.iter_mut().enumerate() {
        let values = store.values(index, 0..COUNTER_SAMPLES)?;
        let step = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
        // Times may be rounded.
        if values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < step / 2.0) {
            channel.kind = ChannelKind::Other;
            numbers.push(format!("#{}", index + 1));
        }
    }
    if !numbers.is_empty() {
        let message =
            format!("what rises evenly is taken for a time or a counter, and left out: {}", numbers.join(", "));
        header.warnings.push(Warning::new("counters", message));
    }
    Ok(())
}

fn channel_axis(rows: u64, columns: u64, labels: Option<usize>, options: &ReadOptions) -> Result<usize> {
    let (short, long) = (rows.min(columns), rows.max(columns));
    let is_labelled = short < long && labels == Some(short as usize);
    let clear = is_labelled || long / CLEAR_RATIO >= short || long > options.limits.max_channels as u64;
    options.channel_axis.or(clear.then_some(usize::from(columns < rows))).ok_or_else(|| {
        ambiguous(format!("either axis of the {rows} by {columns} array could be time; give `channel_axis` 0 or 1"))
    })
}
