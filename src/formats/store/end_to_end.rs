//! Stores that follow one another in time.

use std::ops::Range;

use super::{RowSink, Store};
use crate::Result;
use crate::recording::Samples;

/// Parts that all have the same channels, with the same calibration.
pub(crate) struct EndToEnd<S> {
    /// Each channel's samples per frame.
    per_frame: Vec<u64>,
    /// Each part and its frames, counted from the start of the first.
    parts: Vec<(Range<u64>, S)>,
}

impl<S> EndToEnd<S> {
    pub fn new(per_frame: Vec<u64>) -> Self {
        Self { per_frame, parts: Vec::new() }
    }

    pub fn push(&mut self, frames: u64, part: S) {
        let start = self.frames();
        if frames > 0 {
            self.parts.push((start..start + frames, part));
        }
    }

    pub fn frames(&self) -> u64 {
        self.parts.last().map_or(0, |(frames, _)| frames.end)
    }
}

impl<S: Store> Store for EndToEnd<S> {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let per_frame = self.per_frame[channels[0]];
        let first = self.parts.partition_point(|(frames, _)| frames.end * per_frame <= range.start);
        let end = self.parts.partition_point(|(frames, _)| frames.start * per_frame < range.end);
        let share = |frames: &Range<u64>| {
            let (start, end) = (frames.start * per_frame, frames.end * per_frame);
            range.start.max(start) - start..range.end.min(end) - start
        };
        if let [(frames, part)] = &self.parts[first..end] {
            return part.read(channels, share(frames), row);
        }
        let mut rows = vec![Vec::new(); channels.len()];
        for (frames, part) in &self.parts[first..end] {
            part.read(channels, share(frames), &mut |position, values| values.widen_into(&mut rows[position]))?;
        }
        rows.iter().enumerate().for_each(|(position, values)| row(position, Samples::F64(values)));
        Ok(())
    }
}
