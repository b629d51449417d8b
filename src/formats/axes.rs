//! Which axis of a bare array is time.

use super::errors::ambiguous;
use super::options::ReadOptions;
use crate::{ErrorCode, Result};

/// An axis that is this many times longer than the other is time.
const CLEAR_RATIO: u64 = 4;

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

fn channel_axis(rows: u64, columns: u64, labels: Option<usize>, options: &ReadOptions) -> Result<usize> {
    let (short, long) = (rows.min(columns), rows.max(columns));
    let is_labelled = short < long && labels == Some(short as usize);
    let clear = is_labelled || long / CLEAR_RATIO >= short || long > options.limits.max_channels as u64;
    options.channel_axis.or(clear.then_some(usize::from(columns < rows))).ok_or_else(|| {
        ambiguous(format!("either axis of the {rows} by {columns} array could be time; give `channel_axis` 0 or 1"))
    })
}
