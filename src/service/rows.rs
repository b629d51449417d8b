//! The one long list in a result, which streams send in parts so that no message is large.

use prost::Message;

use super::proto::analysis::Figures;
use super::proto::{Analysis, Rows};
use super::units::MIB;

/// Well under the 4 MiB that gRPC clients accept by default.
const PART_BYTES: usize = MIB as usize;

impl Rows {
    /// Takes the list out of an analysis.
    pub(super) fn taken_from(analysis: &mut Analysis) -> Self {
        let mut rows = Self { id: analysis.id.clone(), ..Self::default() };
        rows.swap_with(analysis);
        rows
    }

    /// Puts the list back.
    pub(super) fn return_to(mut self, analysis: &mut Analysis) {
        self.swap_with(analysis);
    }

    fn swap_with(&mut self, analysis: &mut Analysis) {
        use std::mem::swap;
        match &mut analysis.figures {
            Some(Figures::TwoRegion(all) | Figures::TwoRegion2005(all)) => swap(&mut self.epochs, &mut all.epochs),
            Some(Figures::Classic(all) | Figures::Envelope(all)) => swap(&mut self.classic_channels, &mut all.channels),
            Some(Figures::LongRange(all)) => swap(&mut self.long_range_channels, &mut all.channels),
            Some(Figures::Sleep(all)) => swap(&mut self.sleep_channels, &mut all.channels),
            None => {}
        }
    }

    pub(super) fn append(&mut self, more: Self) {
        self.epochs.extend(more.epochs);
        self.classic_channels.extend(more.classic_channels);
        self.long_range_channels.extend(more.long_range_channels);
        self.sleep_channels.extend(more.sleep_channels);
    }

    pub(super) fn into_parts(self) -> Vec<Self> {
        let empty = || Self { id: self.id.clone(), ..Self::default() };
        let mut parts = Vec::new();
        parts.extend(split(self.epochs).map(|epochs| Self { epochs, ..empty() }));
        parts.extend(split(self.classic_channels).map(|classic_channels| Self { classic_channels, ..empty() }));
        parts
            .extend(split(self.long_range_channels).map(|long_range_channels| Self { long_range_channels, ..empty() }));
        parts.extend(split(self.sleep_channels).map(|sleep_channels| Self { sleep_channels, ..empty() }));
        parts
    }
}

fn split<M: Message>(rows: Vec<M>) -> impl Iterator<Item = Vec<M>> {
    let mut rows = rows.into_iter().map(|row| (row.encoded_len(), row)).peekable();
    std::iter::from_fn(move || {
        let (mut bytes, first) = rows.next()?;
        let mut part = vec![first];
        while let Some((len, row)) = rows.next_if(|(len, _)| bytes + len <= PART_BYTES) {
            bytes += len;
            part.push(row);
        }
        Some(part)
    })
}
