//! One channel's values, in the type they were stored in.
//!
//! They stay in that type until their offset is removed, so that narrowing to float32 loses nothing.

use std::ops::Range;

/// Borrowed stored values. A missing sample is a NaN, so a source that can have one uses a float type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Samples<'a> {
    /// 16-bit integers.
    I16(&'a [i16]),
    /// 32-bit integers.
    I32(&'a [i32]),
    /// 32-bit floats.
    F32(&'a [f32]),
    /// 64-bit floats.
    F64(&'a [f64]),
}

/// Owned stored values.
#[derive(Clone, Debug, PartialEq)]
pub enum SampleBuffer {
    /// 16-bit integers.
    I16(Vec<i16>),
    /// 32-bit integers.
    I32(Vec<i32>),
    /// 32-bit floats.
    F32(Vec<f32>),
    /// 64-bit floats.
    F64(Vec<f64>),
}

impl Samples<'_> {
    /// The number of samples.
    pub fn len(&self) -> usize {
        match self {
            Self::I16(values) => values.len(),
            Self::I32(values) => values.len(),
            Self::F32(values) => values.len(),
            Self::F64(values) => values.len(),
        }
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Appends the stored values to `out`, exactly.
    pub fn widen_into(&self, out: &mut Vec<f64>) {
        match self {
            Self::I16(values) => out.extend(values.iter().map(|&value| f64::from(value))),
            Self::I32(values) => out.extend(values.iter().map(|&value| f64::from(value))),
            Self::F32(values) => out.extend(values.iter().map(|&value| f64::from(value))),
            Self::F64(values) => out.extend_from_slice(values),
        }
    }

    pub(crate) fn slice(self, range: Range<usize>) -> Option<Self> {
        match self {
            Self::I16(values) => values.get(range).map(Self::I16),
            Self::I32(values) => values.get(range).map(Self::I32),
            Self::F32(values) => values.get(range).map(Self::F32),
            Self::F64(values) => values.get(range).map(Self::F64),
        }
    }
}

impl SampleBuffer {
    /// The values, borrowed.
    pub fn as_samples(&self) -> Samples<'_> {
        match self {
            Self::I16(values) => Samples::I16(values),
            Self::I32(values) => Samples::I32(values),
            Self::F32(values) => Samples::F32(values),
            Self::F64(values) => Samples::F64(values),
        }
    }
}
