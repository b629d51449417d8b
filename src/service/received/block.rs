//! The samples of one message.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use bytes::Bytes;

use crate::Result;
use crate::recording::{SampleBuffer, Samples};
use crate::service::convert::invalid;
use crate::service::proto::{self, SampleType};

/// One row of samples for each channel that is sent.
pub(in crate::service) enum Block {
    Plain(Vec<proto::Row>),
    Packed {
        data: Bytes,
        kind: SampleType,
        /// Each row's first value and length.
        rows: Vec<(usize, usize)>,
        /// Values from one of a row's samples to the next.
        stride: usize,
    },
}

impl Block {
    /// Fails unless the message holds exactly `rows` whole rows, or nothing at all.
    pub fn new(samples: Option<proto::Samples>, rows: usize) -> Result<Self> {
        let samples = samples.unwrap_or_default();
        if !samples.rows.is_empty() {
            if !samples.data.is_empty() {
                return Err(invalid("samples must be in `rows` or in `data`, not in both"));
            }
            if samples.rows.len() != rows {
                return Err(invalid(format!("{} rows of samples for {rows} channels", samples.rows.len())));
            }
            return Ok(Self::Plain(samples.rows));
        }
        if samples.data.is_empty() && samples.counts.iter().all(|&count| count == 0) {
            return Ok(Self::Plain(vec![proto::Row::default(); rows]));
        }
        let kind = SampleType::try_from(samples.r#type).ok().filter(|&kind| kind != SampleType::Unspecified);
        let kind = kind.ok_or_else(|| invalid(format!("samples.type: {} is no known SampleType", samples.r#type)))?;
        let counts = row_lengths(&samples, width(kind), rows)?;
        let mut next = 0;
        let place = |count: usize| {
            let first = next;
            next += if samples.interleaved { 1 } else { count };
            (first, count)
        };
        let stride = if samples.interleaved { rows } else { 1 };
        Ok(Self::Packed { rows: counts.into_iter().map(place).collect(), data: samples.data, kind, stride })
    }

    pub fn len(&self, row: usize) -> usize {
        match self {
            Self::Plain(rows) => rows[row].values.len(),
            Self::Packed { rows, .. } => rows[row].1,
        }
    }

    /// Part of a row: in place if it is contiguous and aligned, and otherwise by way of `scratch`.
    pub fn samples<'a>(&'a self, row: usize, range: Range<usize>, scratch: &'a mut Vec<u64>) -> Samples<'a> {
        let (data, kind, first, stride) = match self {
            Self::Plain(rows) => return Samples::F64(&rows[row].values[range]),
            _ if range.is_empty() => return Samples::I16(&[]),
            Self::Packed { data, kind, rows, stride } => (data, *kind, rows[row].0, *stride),
        };
        let from = &data[(first + range.start * stride) * width(kind)..];
        let bytes = range.len() * width(kind);
        if stride == 1 && from.as_ptr().align_offset(width(kind)) == 0 {
            return typed(kind, &from[..bytes]);
        }
        let target = aligned(scratch, bytes);
        match width(kind) {
            _ if stride == 1 => target.copy_from_slice(&from[..bytes]),
            2 => gather::<2>(from, stride, target),
            4 => gather::<4>(from, stride, target),
            _ => gather::<8>(from, stride, target),
        }
        typed(kind, target)
    }
}

fn row_lengths(samples: &proto::Samples, width: usize, rows: usize) -> Result<Vec<usize>> {
    let bytes = samples.data.len();
    let counts = &samples.counts;
    if counts.is_empty() {
        if rows == 0 || !bytes.is_multiple_of(rows * width) {
            return Err(invalid(format!("{bytes} bytes are not whole {width}-byte samples for {rows} channels")));
        }
        return Ok(vec![bytes / width / rows; rows]);
    }
    let total: u128 = counts.iter().map(|&count| u128::from(count)).sum();
    if counts.len() != rows {
        Err(invalid(format!("{} sample counts for {rows} channels", counts.len())))
    } else if total * width as u128 != bytes as u128 {
        Err(invalid(format!("the counts add up to {total} samples of {width} bytes, but there are {bytes} bytes")))
    } else if samples.interleaved && counts.iter().any(|&count| count != counts[0]) {
        Err(invalid("interleaved channels must have equal counts"))
    } else {
        Ok(counts.iter().map(|&count| count as usize).collect())
    }
}

/// Copies every `stride`th value, which is one channel of interleaved samples.
fn gather<const WIDTH: usize>(from: &[u8], stride: usize, target: &mut [u8]) {
    let values = from.as_chunks::<WIDTH>().0.iter().step_by(stride);
    target.as_chunks_mut().0.iter_mut().zip(values).for_each(|(target, value)| *target = *value);
}

/// The bytes in one sample.
pub(super) fn width(kind: SampleType) -> usize {
    match kind {
        SampleType::Int16 => 2,
        SampleType::Int32 | SampleType::Float32 => 4,
        SampleType::Float64 | SampleType::Unspecified => 8,
    }
}

/// Room for `bytes` that is aligned for any sample type.
pub(super) fn aligned(words: &mut Vec<u64>, bytes: usize) -> &mut [u8] {
    words.resize(words.len().max(bytes.div_ceil(8)), 0);
    &mut cast_slice_mut(words)[..bytes]
}

pub(super) fn typed(kind: SampleType, aligned: &[u8]) -> Samples<'_> {
    match kind {
        SampleType::Int16 => Samples::I16(cast_slice(aligned)),
        SampleType::Int32 => Samples::I32(cast_slice(aligned)),
        SampleType::Float32 => Samples::F32(cast_slice(aligned)),
        SampleType::Float64 | SampleType::Unspecified => Samples::F64(cast_slice(aligned)),
    }
}

pub(in crate::service) fn sample_type(samples: Samples<'_>) -> SampleType {
    match samples {
        Samples::I16(_) => SampleType::Int16,
        Samples::I32(_) => SampleType::Int32,
        Samples::F32(_) => SampleType::Float32,
        Samples::F64(_) => SampleType::Float64,
    }
}

pub(in crate::service) fn as_bytes(samples: Samples<'_>) -> &[u8] {
    match samples {
        Samples::I16(values) => cast_slice(values),
        Samples::I32(values) => cast_slice(values),
        Samples::F32(values) => cast_slice(values),
        Samples::F64(values) => cast_slice(values),
    }
}

/// Appends without changing any value: an empty buffer takes the type of the samples, and a mix of types becomes
/// float64.
pub(in crate::service) fn append(buffer: &mut SampleBuffer, samples: Samples<'_>) {
    match (&mut *buffer, samples) {
        _ if samples.is_empty() => {}
        (SampleBuffer::I16(buffered), Samples::I16(more)) => buffered.extend_from_slice(more),
        (SampleBuffer::I32(buffered), Samples::I32(more)) => buffered.extend_from_slice(more),
        (SampleBuffer::F32(buffered), Samples::F32(more)) => buffered.extend_from_slice(more),
        (buffered, more) if buffered.as_samples().is_empty() => {
            *buffered = match more {
                Samples::I16(values) => SampleBuffer::I16(values.to_vec()),
                Samples::I32(values) => SampleBuffer::I32(values.to_vec()),
                Samples::F32(values) => SampleBuffer::F32(values.to_vec()),
                Samples::F64(values) => SampleBuffer::F64(values.to_vec()),
            }
        }
        (SampleBuffer::F64(buffered), more) => more.widen_into(buffered),
        (buffered, more) => {
            let mut wide = Vec::with_capacity(buffered.as_samples().len() + more.len());
            buffered.as_samples().widen_into(&mut wide);
            more.widen_into(&mut wide);
            *buffered = SampleBuffer::F64(wide);
        }
    }
}
