//! An HDF5 data set that is stored in chunks, put together again on disk.

use std::collections::BTreeSet;

use hdf5_reader::{Dataset, DatasetChunk};

use crate::formats::errors::damaged;
use crate::formats::store::{Allowance, Source, Spool};
use crate::{Error, Result};

/// The most that is put together in memory before it is written.
const LARGEST_BAND: u64 = 4 << 20;

/// The crate's own message is dropped: it may quote the names of variables, which can be patients'.
pub(super) fn unreadable<Cause>(_: Cause) -> Error {
    damaged("the HDF5 structure of the MAT v7.3 file is cut short, corrupt, or of an early kind; try saving it again")
}

/// All the values, of `width` bytes each, with the last axis running fastest.
pub(super) fn joined(data_set: &Dataset, width: u64, allowance: &Allowance) -> Result<Source> {
    let shape = data_set.shape();
    let sides = Vec::from_iter(data_set.chunks().unwrap_or_default().into_iter().map(u64::from));
    if shape.is_empty() || sides.len() != shape.len() || sides.contains(&0) || shape.contains(&0) {
        return Err(unreadable(()));
    }
    // Chunks at the edges are stored whole, so they count whole.
    let padded = shape.iter().zip(&sides).map(|(length, &side)| length.div_ceil(side).saturating_mul(side));
    let padded_bytes = padded.fold(width, u64::saturating_mul);
    allowance.take(padded_bytes)?;
    if padded_bytes > i64::MAX as u64 {
        return Err(unreadable(()));
    }
    let chunk_bytes = width * sides.iter().product::<u64>();
    let row_bytes = width * shape[1..].iter().product::<u64>();

    let mut out = Writer { spool: Spool::new()?, band_start: 0, band: Vec::new() };
    let mut seen = BTreeSet::new();
    let mut band_row = None;
    for chunk in data_set.iter_chunks().map_err(unreadable)? {
        let chunk = chunk.map_err(unreadable)?;
        let corner = chunk.offsets().get(..shape.len()).ok_or_else(|| unreadable(()))?;
        let is_on_grid = corner.iter().zip(shape).zip(&sides).all(|((at, length), side)| at < length && at % side == 0);
        let is_in_order = band_row <= Some(corner[0]);
        if !(is_on_grid && is_in_order && chunk.bytes().len() as u64 == chunk_bytes && seen.insert(corner.to_vec())) {
            return Err(unreadable(()));
        }
        if band_row.replace(corner[0]) != Some(corner[0]) {
            out.begin_band(corner[0] * row_bytes, sides[0].min(shape[0] - corner[0]) * row_bytes)?;
        }
        scatter(&chunk, shape, &sides, width, &mut out)?;
    }
    // A chunk that is missing would read as zeros, which pass for signal.
    if seen.len() as u64 != padded_bytes / chunk_bytes {
        return Err(damaged("parts of the array were never written to the MAT v7.3 file"));
    }
    out.begin_band(0, 0)?;
    out.spool.finish()
}

/// Writes each line of a chunk, along the last axis, to its place.
fn scatter(chunk: &DatasetChunk, shape: &[u64], sides: &[u64], width: u64, out: &mut Writer) -> Result<()> {
    let (corner, last) = (chunk.offsets(), shape.len() - 1);
    let kept_bytes = (sides[last].min(shape[last] - corner[last]) * width) as usize;
    'lines: for (number, line) in (0..).zip(chunk.bytes().chunks_exact((sides[last] * width) as usize)) {
        let (mut rest, mut place, mut step): (u64, _, _) = (number, corner[last], shape[last]);
        for axis in (0..last).rev() {
            let at = corner[axis] + rest % sides[axis];
            if at >= shape[axis] {
                continue 'lines;
            }
            (rest, place, step) = (rest / sides[axis], place + at * step, step * shape[axis]);
        }
        out.write(place * width, &line[..kept_bytes])?;
    }
    Ok(())
}

/// The chunks with the same rows make a band. Where rows are short, writing each line apart would be slow.
struct Writer {
    spool: Spool,
    band_start: u64,
    /// Empty while the band is too large to be held.
    band: Vec<u8>,
}

impl Writer {
    fn begin_band(&mut self, start: u64, bytes: u64) -> Result<()> {
        self.spool.write_at(self.band_start, &self.band)?;
        self.band_start = start;
        self.band.resize(if bytes <= LARGEST_BAND { bytes as usize } else { 0 }, 0);
        Ok(())
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        if self.band.is_empty() {
            return self.spool.write_at(offset, bytes);
        }
        self.band[(offset - self.band_start) as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}
