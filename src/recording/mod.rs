//! The one model of a recording, whatever it was read from.

mod channel;
mod label;
mod memory;
mod reading;
mod samples;
pub(crate) mod statistics;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use channel::{Channel, ChannelKind};
pub(crate) use label::{Label, VERTEX_REFERENCE};
pub use memory::MemoryRecording;
pub use reading::Reading;
pub use samples::{SampleBuffer, Samples};

use crate::{Result, Warning};

/// A recording whose samples are read a block at a time, from any thread.
pub trait Recording: Send + Sync {
    /// Everything but the samples.
    fn header(&self) -> &Header;

    /// Calls `row` once for each of `channels`, in that order, with its position in `channels` and its stored values.
    ///
    /// The channels share one rate. `range` counts their samples, with the runs back to back, and lies within them.
    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()>;
}

/// What is known about a recording. It never holds patient details, dates or times of day.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The file format, such as `EDF+C`; empty for samples that came from no file.
    pub format: String,
    /// Every signal but annotations, in file order.
    pub channels: Vec<Channel>,
    /// The gap-free stretches, in order.
    pub runs: Vec<Run>,
    /// Scored sleep, in order and without overlap. Unscored time is in no span.
    pub stages: Vec<StageSpan>,
    /// The mains frequency, where the file or a sidecar gives it.
    pub mains_hz: Option<f64>,
    /// The reading options, if any was given.
    pub reading: Option<Reading>,
    /// What was odd about the file.
    pub warnings: Vec<Warning>,
}

impl Header {
    /// A recording without gaps, as long as its longest channel.
    pub fn continuous(format: &str, channels: Vec<Channel>) -> Self {
        let duration_s = channels.iter().map(|channel| channel.samples as f64 / channel.rate_hz).fold(0.0, f64::max);
        Self { format: format.to_owned(), channels, runs: vec![Run { start_s: 0.0, duration_s }], ..Self::default() }
    }

    /// Seconds of signal, without the gaps.
    pub fn duration_s(&self) -> f64 {
        self.runs.iter().map(|run| run.duration_s).sum()
    }

    /// Seconds from the first sample to the end, gaps included.
    pub(crate) fn end_s(&self) -> f64 {
        self.runs.last().map_or(0.0, |run| run.start_s + run.duration_s)
    }
}

/// A stretch of a recording without a gap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// Seconds from the first sample of the recording, gaps included.
    pub start_s: f64,
    /// Its length in seconds.
    pub duration_s: f64,
}

named_enum! {
    /// A sleep stage. Rechtschaffen and Kales's stages 3 and 4 stay apart.
    pub enum Stage {
        /// Awake.
        Wake = "W",
        /// Stage 1.
        N1 = "N1",
        /// Stage 2.
        N2 = "N2",
        /// Stage 3.
        N3 = "N3",
        /// Stage 4.
        N4 = "N4",
        /// Rapid eye movement sleep.
        Rem = "R",
    }
    or Unknown
}

/// A stretch of one sleep stage, on the same clock as [`Run::start_s`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageSpan {
    /// Seconds from the first sample of the recording, gaps included.
    pub start_s: f64,
    /// Its length in seconds.
    pub duration_s: f64,
    /// The stage.
    pub stage: Stage,
}
