//! A recording that arrives in chunks. Its samples wait in memory until they are forgotten or moved to disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::block::{aligned, typed, width};
use super::{Block, Layout, append, as_bytes, sample_type};
use crate::recording::{Header, Recording, SampleBuffer, Samples};
use crate::service::convert::invalid;
use crate::service::proto::SampleType;
use crate::settings::Settings;
use crate::{Error, ErrorCode, Result};

/// A recording that can be read while its chunks are still arriving.
pub(in crate::service) struct Feed {
    pub layout: Layout,
    /// One for each row of the layout.
    tracks: Vec<Track>,
    /// Unnamed, so the system removes it however the process ends.
    spool: Option<Mutex<File>>,
    spooled_bytes: u64,
}

/// One channel's samples, counted from the first that was sent.
struct Track {
    /// The first sample in `buffered`.
    first: u64,
    buffered: SampleBuffer,
    spooled: Vec<Spooled>,
}

/// Some samples of one channel in the temporary file, from byte `offset` on.
struct Spooled {
    samples: Range<u64>,
    kind: SampleType,
    offset: u64,
}

/// One of several equal parts of a block, cut by time: part `nth`, counted from 0, of `of`.
#[derive(Clone, Copy)]
pub(in crate::service) struct Slice {
    pub nth: usize,
    pub of: usize,
}

macro_rules! with_vector {
    ($buffer:expr, |$values:ident| $body:expr) => {
        match $buffer {
            SampleBuffer::I16($values) => $body,
            SampleBuffer::I32($values) => $body,
            SampleBuffer::F32($values) => $body,
            SampleBuffer::F64($values) => $body,
        }
    };
}

impl Feed {
    pub fn new(layout: Layout) -> Self {
        let track = |_| Track { first: 0, buffered: SampleBuffer::I16(Vec::new()), spooled: Vec::new() };
        Self { tracks: (0..layout.rows()).map(track).collect(), layout, spool: None, spooled_bytes: 0 }
    }

    pub fn push(&mut self, block: &Block, Slice { nth, of }: Slice, settings: &Settings) {
        let part = |row: usize| block.len(row) * nth / of..block.len(row) * (nth + 1) / of;
        if !self.layout.is_past_the_end(settings) {
            let mut scratch = Vec::new();
            for (row, track) in self.tracks.iter_mut().enumerate() {
                track.extend(block.samples(row, part(row), &mut scratch));
            }
        }
        self.layout.grow(|row| part(row).len());
    }

    /// Keeps each of these channels from the given sample on, and nothing of the others.
    pub fn keep_from(&mut self, needed: impl IntoIterator<Item = (usize, u64)>) {
        let mut firsts = vec![u64::MAX; self.tracks.len()];
        for (channel, sample) in needed {
            if let Some(row) = self.layout.row_of(channel) {
                firsts[row] = self.layout.sent_before(row, sample);
            }
        }
        self.tracks.iter_mut().zip(firsts).for_each(|(track, first)| track.forget_before(first));
    }

    /// Moves the samples from memory to the temporary file.
    pub fn spool(&mut self) -> Result<()> {
        let file = match &mut self.spool {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile().map_err(no_disk)?)),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::End(0)).map_err(no_disk)?;
        for track in self.tracks.iter_mut().filter(|track| !track.buffered.as_samples().is_empty()) {
            let buffered = track.buffered.as_samples();
            file.write_all(as_bytes(buffered)).map_err(no_disk)?;
            let samples = track.first..track.first + buffered.len() as u64;
            track.spooled.push(Spooled { samples, kind: sample_type(buffered), offset: self.spooled_bytes });
            self.spooled_bytes += as_bytes(buffered).len() as u64;
            track.forget_before(u64::MAX);
        }
        Ok(())
    }

    pub fn spooled_bytes(&self) -> u64 {
        self.spooled_bytes
    }

    /// The memory that waiting samples take.
    pub fn buffered_bytes(&self) -> u64 {
        let allocated = |track: &Track| {
            with_vector!(&track.buffered, |values| values.capacity()) * width(sample_type(track.buffered.as_samples()))
        };
        self.tracks.iter().map(allocated).sum::<usize>() as u64
    }

    /// The memory of the lists that grow with the recording: its parts on disk, and its runs, whose vector may have
    /// doubled.
    pub fn index_bytes(&self) -> u64 {
        let spooled: usize = self.tracks.iter().map(|track| track.spooled.capacity() * size_of::<Spooled>()).sum();
        (spooled + 2 * size_of_val(self.header().runs.as_slice())) as u64
    }

    /// Joins the parts of `range` that are on disk and in memory.
    fn assemble(&self, track: &Track, range: &Range<u64>) -> Result<SampleBuffer> {
        let mut whole = SampleBuffer::I16(Vec::new());
        let mut scratch = Vec::new();
        let later = &track.spooled[track.spooled.partition_point(|part| part.samples.end <= range.start)..];
        for (part, file) in
            later.iter().take_while(|part| part.samples.start < range.end).zip(self.spool.iter().cycle())
        {
            let (first, end) = (part.samples.start.max(range.start), part.samples.end.min(range.end));
            let bytes = aligned(&mut scratch, (end - first) as usize * width(part.kind));
            let offset = part.offset + (first - part.samples.start) * width(part.kind) as u64;
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(bytes)).map_err(no_disk)?;
            append(&mut whole, typed(part.kind, bytes));
        }
        if let Some(rest) = track.in_memory(&(range.start.max(track.first)..range.end)) {
            append(&mut whole, rest);
        }
        if whole.as_samples().len() as u64 != range.end - range.start {
            return Err(invalid(format!("samples {range:?} are no longer held")));
        }
        Ok(whole)
    }
}

impl Track {
    /// Grows by an eighth at a time, because doubling would take twice the memory that the stream was admitted with.
    fn extend(&mut self, samples: Samples<'_>) {
        with_vector!(&mut self.buffered, |values| if values.capacity() < values.len() + samples.len() {
            values.reserve_exact(samples.len().max(values.len() / 8));
        });
        append(&mut self.buffered, samples);
    }

    fn in_memory(&self, range: &Range<u64>) -> Option<Samples<'_>> {
        let [start, end] = [range.start, range.end].map(|sample| sample.checked_sub(self.first));
        self.buffered.as_samples().slice(start? as usize..end? as usize)
    }

    fn forget_before(&mut self, first: u64) {
        let count = first.saturating_sub(self.first).min(self.buffered.as_samples().len() as u64);
        if count > 0 {
            self.first += count;
            with_vector!(&mut self.buffered, |values| *values = values[count as usize..].to_vec());
        }
    }
}

/// The trouble is the server's, so the client may try another.
pub(in crate::service) fn no_disk(error: io::Error) -> Error {
    ErrorCode::Unavailable.because(format!("the server cannot use a temporary file (TMPDIR): {error}"))
}

impl Recording for Feed {
    fn header(&self) -> &Header {
        self.layout.header()
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        for (position, &channel) in channels.iter().enumerate() {
            let (sent_row, sent) = self.layout.locate(channel, &range)?;
            let track = &self.tracks[sent_row];
            match track.in_memory(&sent) {
                Some(samples) => row(position, samples),
                None => row(position, self.assemble(track, &sent)?.as_samples()),
            }
        }
        Ok(())
    }
}
