//! What [`ChannelLoader`](super::channels::ChannelLoader) does, left to a device.

use std::ops::Range;

use super::quality::flat_samples;
use super::scan::Flaws;
use super::selection::{Referencing, Selection};
use super::stored::{USUAL_GAINS, as_bytes, common_encoding};
use super::timeline::Stretch;
use crate::engine::RowWriter;
use crate::engine::stored::{Encoding, Preparation, RowFigures, Verdict};
use crate::recording::Recording;
use crate::{Engine, Result};

/// Samples of each channel read at a time.
const BLOCK: usize = 1 << 13;

/// For channels of one encoding that keep their own reference, have no gap and need no notch.
pub(crate) struct DeviceChannels<'a> {
    recording: &'a dyn Recording,
    samples: Range<u64>,
    encoding: Encoding,
    rate_hz: f64,
}

impl<'a> DeviceChannels<'a> {
    pub fn new(
        recording: &'a dyn Recording,
        selection: &Selection,
        stretches: &[Stretch],
        notch_hz: Option<f64>,
    ) -> Option<Self> {
        let ([Stretch { samples, .. }], Referencing::Own, None) = (stretches, selection.reference, notch_hz) else {
            return None;
        };
        let channels = &recording.header().channels;
        if samples.is_empty() || selection.chosen.iter().any(|&channel| channels[channel].samples < samples.end) {
            return None;
        }
        let encoding = common_encoding(recording, &selection.chosen, samples.start)?;
        Some(Self { recording, samples: samples.clone(), encoding, rate_hz: channels[selection.chosen[0]].rate_hz })
    }

    pub fn preparation(&self) -> Preparation {
        Preparation::plain(self.encoding, (self.samples.end - self.samples.start) as usize, flat_samples(self.rate_hz))
    }

    pub fn write(&self, engine: &Engine, channels: &[usize], write: RowWriter<'_>) -> Result<()> {
        for first in self.samples.clone().step_by(BLOCK) {
            engine.check_cancelled()?;
            self.recording.read(channels, first..self.samples.end.min(first + BLOCK as u64), &mut |row, stored| {
                if let Some((encoding, bytes)) = as_bytes(stored) {
                    write(row, (first - self.samples.start) as usize, encoding, bytes);
                }
            })?;
        }
        Ok(())
    }

    /// What 1 stands for in a channel's sums, and its flaws. `None` if it is left to the host, as any unusable one is.
    pub fn judge(&self, channel: usize, row: &RowFigures) -> Option<(f64, Flaws)> {
        let channel = &self.recording.header().channels[channel];
        let is_sound = matches!(row.verdict, Verdict::Usable | Verdict::Flat) && !channel.bad;
        let flaws = Flaws { has_flat_stretch: row.verdict == Verdict::Flat, has_missing_samples: false };
        (is_sound && USUAL_GAINS.contains(&channel.gain.abs())).then(|| (row.unit * channel.gain.abs(), flaws))
    }
}
