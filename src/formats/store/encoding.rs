//! The ways in which one sample is written in bytes.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::recording::Samples;

/// A number's type in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I24,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

/// A number's type and byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub scalar: Scalar,
    pub big_endian: bool,
}

impl Scalar {
    pub fn little(self) -> Encoding {
        Encoding { scalar: self, big_endian: false }
    }

    pub fn big(self) -> Encoding {
        Encoding { scalar: self, big_endian: true }
    }
}

impl Encoding {
    /// Bytes per sample in the file.
    pub fn width(self) -> u64 {
        match self.scalar {
            Scalar::I8 | Scalar::U8 => 1,
            Scalar::I16 | Scalar::U16 => 2,
            Scalar::I24 => 3,
            Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
            Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
        }
    }

    /// The values at which a converter of this width saturates.
    pub fn digital_range(self) -> Option<[f64; 2]> {
        match self.scalar {
            Scalar::I16 => Some([i16::MIN.into(), i16::MAX.into()]),
            Scalar::U16 => Some([0.0, u16::MAX.into()]),
            Scalar::I32 => Some([i32::MIN.into(), i32::MAX.into()]),
            _ => None,
        }
    }

    /// The value that `bytes` start with.
    pub fn first_value(self, bytes: &[u8]) -> Option<f64> {
        let mut word = [0u64];
        let decoded = &mut cast_slice_mut(&mut word)[..self.decoded_width()];
        self.decode(bytes.get(..self.width() as usize)?, self.width() as usize, decoded);
        Some(match self.samples(decoded) {
            Samples::I16(values) => values[0].into(),
            Samples::I32(values) => values[0].into(),
            Samples::F32(values) => values[0].into(),
            Samples::F64(values) => values[0],
        })
    }

    /// Bytes per sample once decoded.
    pub(super) fn decoded_width(self) -> usize {
        match self.scalar {
            Scalar::I8 | Scalar::U8 | Scalar::I16 => 2,
            Scalar::U16 | Scalar::I24 | Scalar::I32 | Scalar::F32 => 4,
            Scalar::U32 | Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
        }
    }

    /// What [`Self::decode`] wrote, typed.
    pub(super) fn samples(self, decoded: &[u8]) -> Samples<'_> {
        match self.scalar {
            Scalar::I8 | Scalar::U8 | Scalar::I16 => Samples::I16(cast_slice(decoded)),
            Scalar::U16 | Scalar::I24 | Scalar::I32 => Samples::I32(cast_slice(decoded)),
            Scalar::F32 => Samples::F32(cast_slice(decoded)),
            Scalar::U32 | Scalar::I64 | Scalar::U64 | Scalar::F64 => Samples::F64(cast_slice(decoded)),
        }
    }

    /// Fills `out`, which is aligned for the decoded type, from samples that start every `stride` bytes.
    pub(super) fn decode(self, bytes: &[u8], stride: usize, out: &mut [u8]) {
        match self.scalar {
            Scalar::I8 => self.convert(bytes, stride, out, |raw| i16::from(i8::from_le_bytes(raw))),
            Scalar::U8 => self.convert(bytes, stride, out, |[raw]| i16::from(raw)),
            Scalar::I16 => self.convert(bytes, stride, out, i16::from_le_bytes),
            Scalar::U16 => self.convert(bytes, stride, out, |raw| i32::from(u16::from_le_bytes(raw))),
            Scalar::I24 => self.convert(bytes, stride, out, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) >> 8),
            Scalar::I32 => self.convert(bytes, stride, out, i32::from_le_bytes),
            Scalar::U32 => self.convert(bytes, stride, out, |raw| f64::from(u32::from_le_bytes(raw))),
            Scalar::I64 => self.convert(bytes, stride, out, |raw| i64::from_le_bytes(raw) as f64),
            Scalar::U64 => self.convert(bytes, stride, out, |raw| u64::from_le_bytes(raw) as f64),
            Scalar::F32 => self.convert(bytes, stride, out, f32::from_le_bytes),
            Scalar::F64 => self.convert(bytes, stride, out, f64::from_le_bytes),
        }
    }

    fn convert<T: Pod, const N: usize>(self, bytes: &[u8], stride: usize, out: &mut [u8], of: impl Fn([u8; N]) -> T) {
        let out: &mut [T] = cast_slice_mut(out);
        if stride == N && !self.big_endian {
            // For a type that needs no widening, this compiles to a plain copy.
            return out.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, &raw)| *value = of(raw));
        }
        if self.big_endian {
            gather(bytes, stride, out, |raw: [u8; N]| of(std::array::from_fn(|index| raw[N - 1 - index])));
        } else {
            gather(bytes, stride, out, of);
        }
    }
}

fn gather<T, const N: usize>(bytes: &[u8], stride: usize, out: &mut [T], of: impl Fn([u8; N]) -> T) {
    let sample = |bytes: &[u8]| of(*bytes.first_chunk().expect("the caller read whole samples"));
    // The last sample may not be followed by a whole stride. Keeping it apart spares the loop a check.
    let Some((last, others)) = out.split_last_mut() else { return };
    let (strides, rest) = bytes.split_at(others.len() * stride);
    others.iter_mut().zip(strides.chunks_exact(stride)).for_each(|(value, bytes)| *value = sample(bytes));
    *last = sample(rest);
}
