//! Stores that lie side by side, each with some of the channels.

use std::ops::Range;

use super::{RowSink, Store};
use crate::Result;

#[derive(Default)]
pub(crate) struct SideBySide {
    parts: Vec<Box<dyn Store>>,
    /// Each channel's part, and its index there.
    places: Vec<(usize, usize)>,
}

impl SideBySide {
    /// Appends all `channels` of `part`.
    pub fn push(&mut self, channels: usize, part: impl Store + 'static) {
        self.places.extend((0..channels).map(|index| (self.parts.len(), index)));
        self.parts.push(Box::new(part));
    }
}

impl Store for SideBySide {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let mut done = 0;
        for group in channels.chunk_by(|&a, &b| self.places[a].0 == self.places[b].0) {
            let indices: Vec<_> = group.iter().map(|&channel| self.places[channel].1).collect();
            let part = &self.parts[self.places[group[0]].0];
            part.read(&indices, range.clone(), &mut |position, values| row(done + position, values))?;
            done += group.len();
        }
        Ok(())
    }
}
