//! MAT v5, which MATLAB writes for `-v6` and `-v7`: tagged elements within one another.

use std::io::Read;
use std::ops::Range;

use flate2::read::ZlibDecoder;

use super::array::{Array, Class, EachElement, LONGEST_TEXT, MOST_MEMBERS, Storage, StoredNumbers, too_many_members};
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::store::{Allowance, Encoding, Scalar, Source, Spool};
use crate::{Error, Result};

// Sizes, element types and flags, from the MAT-file specification.
const FILE_HEADER: u64 = 128;
const TAG_BYTES: u64 = 8;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const COMPLEX_FLAG: u32 = 0x800;
/// A variable's flags, shape and name lie within this many of its first bytes.
const VARIABLE_START_BYTES: u64 = 512;

pub(super) fn variables(source: &Source) -> Result<Vec<(String, Array)>> {
    let big_endian = source.bytes(FILE_HEADER - 2, 2, "the MAT header")? == b"MI";
    let mut rest = Elements { source: source.clone(), big_endian, bytes: FILE_HEADER..source.len() };
    let mut found = Vec::new();
    while rest.bytes.end - rest.bytes.start >= TAG_BYTES {
        if found.len() == MOST_MEMBERS {
            return Err(too_many_members());
        }
        found.push(match rest.next()? {
            (MATRIX, bytes) => rest.within(bytes).into_array()?,
            (COMPRESSED, bytes) => Compressed::peek(rest.within(bytes))?,
            _ => return Err(broken()),
        });
    }
    // The nameless variable holds the insides of MATLAB's objects.
    found.retain(|(name, _)| !name.is_empty());
    Ok(found)
}

/// A variable in a zlib stream.
struct Compressed {
    stream: Elements,
    /// Its length once it is unpacked.
    declared: u64,
}

impl Compressed {
    /// Unpacks only the variable's start.
    fn peek(stream: Elements) -> Result<(String, Array)> {
        let mut start = Vec::new();
        inflated(&stream).take(VARIABLE_START_BYTES).read_to_end(&mut start).map_err(|_| corrupt())?;
        let declared = TAG_BYTES + u64::from(stream.word(start.get(4..8).ok_or_else(broken)?));
        let bytes = TAG_BYTES..start.len() as u64;
        let (name, array) = Elements { source: Spool::holding(&start)?, bytes, ..stream }.into_array()?;
        Ok((name, Array::new(array.shape, array.class, Self { stream, declared })))
    }
}

impl Storage for Compressed {
    fn unpacked(&self, allowance: &Allowance) -> Result<Option<Array>> {
        let mut spool = Spool::new()?;
        // Reading on to the end of the stream is what verifies its checksum.
        allowance.unpack(inflated(&self.stream).take(self.declared + 2 * TAG_BYTES), &mut spool, corrupt)?;
        let source = spool.finish()?;
        Elements { bytes: 0..source.len(), source, ..self.stream }.next_array().map(Some)
    }
}

fn inflated(stream: &Elements) -> impl Read + use<> {
    ZlibDecoder::new(stream.source.stream(stream.bytes.start).take(stream.bytes.end - stream.bytes.start))
}

fn corrupt() -> Error {
    damaged("a compressed MAT variable is corrupt or cut short")
}

fn broken() -> Error {
    damaged("a MAT element is cut short, or does not fit in the one that holds it")
}

/// A stretch of tagged elements.
#[derive(Clone)]
struct Elements {
    source: Source,
    big_endian: bool,
    bytes: Range<u64>,
}

impl Elements {
    fn within(&self, bytes: Range<u64>) -> Self {
        Self { bytes, ..self.clone() }
    }

    fn word(&self, bytes: &[u8]) -> u32 {
        let push = |word: u32, &byte: &u8| word << 8 | u32::from(byte);
        if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    /// The next element's type and content.
    fn next(&mut self) -> Result<(u32, Range<u64>)> {
        let start = self.bytes.start;
        let mut tag = [0; 8];
        if start + 8 > self.bytes.end {
            return Err(broken());
        }
        self.source.fill(start, &mut tag)?;
        let kind = self.word(&tag[..4]);
        let size = u64::from(self.word(&tag[4..]));
        // Up to four bytes may share the tag, with their count in the upper half of the type.
        let (content, next) = match u64::from(kind >> 16) {
            0 if kind == COMPRESSED => (start + 8..start + 8 + size, start + 8 + size),
            0 => (start + 8..start + 8 + size, start + 8 + size.next_multiple_of(8)),
            small => (start + 4..start + 4 + small, start + 8),
        };
        self.bytes.start = next.min(self.bytes.end);
        if content.end > self.bytes.start { Err(broken()) } else { Ok((kind & 0xffff, content)) }
    }

    fn next_bytes(&mut self) -> Result<(u32, Vec<u8>)> {
        let (kind, bytes) = self.next()?;
        Ok((kind, self.source.bytes(bytes.start, (bytes.end - bytes.start).min(LONGEST_TEXT), "a MAT element")?))
    }

    fn next_words(&mut self) -> Result<Vec<u32>> {
        Ok(self.next_bytes()?.1.chunks_exact(4).map(|bytes| self.word(bytes)).collect())
    }

    fn next_array(&mut self) -> Result<Array> {
        let (_, bytes) = self.next()?;
        Ok(self.within(bytes).into_array()?.1)
    }

    /// The array that these elements make up, and its name.
    fn into_array(mut self) -> Result<(String, Array)> {
        if self.bytes.is_empty() {
            return Ok((String::new(), Array::empty()));
        }
        let flags = *self.next_words()?.first().ok_or_else(broken)?;
        let class = match flags as u8 {
            1 => Class::Cell,
            2 => Class::Struct,
            4 => Class::Text,
            // From double to uint64.
            6..=15 if flags & COMPLEX_FLAG == 0 => Class::Numbers,
            _ => Class::Other,
        };
        let shape = self.next_words()?.into_iter().map(u64::from).collect();
        let name = fields::padded_text(&self.next_bytes()?.1);
        Ok((name, Array::new(shape, class, self)))
    }

    fn next_numbers(&mut self) -> Option<StoredNumbers> {
        let (kind, bytes) = self.next().ok()?;
        use Scalar::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let types =
            [(1, I8), (2, U8), (3, I16), (4, U16), (5, I32), (6, U32), (7, F32), (9, F64), (12, I64), (13, U64)];
        let &(_, scalar) = types.iter().find(|(code, _)| *code == kind)?;
        let encoding = Encoding { scalar, big_endian: self.big_endian };
        Some(StoredNumbers { source: self.source.clone(), encoding, bytes })
    }

    fn next_field_names(&mut self) -> Result<Vec<String>> {
        let name_length = *self.next_words()?.first().ok_or_else(broken)? as usize;
        Ok(self.next_bytes()?.1.chunks(name_length.max(1)).map(fields::padded_text).collect())
    }
}

/// What follows an array's name.
impl Storage for Elements {
    fn numbers(&self, _: &Allowance) -> Result<Option<StoredNumbers>> {
        Ok(self.clone().next_numbers())
    }

    fn first_number(&self) -> Option<f64> {
        let StoredNumbers { source, encoding, bytes } = self.clone().next_numbers()?;
        encoding.first_value(&source.bytes(bytes.start, encoding.width().min(bytes.end - bytes.start), "a value").ok()?)
    }

    fn characters(&self) -> Option<String> {
        let (kind, bytes) = self.clone().next_bytes().ok()?;
        let units = || Vec::from_iter(bytes.chunks_exact(2).map(|unit| self.word(unit) as u16));
        // 16-bit integers, and UTF-16.
        Some(if matches!(kind, 4 | 17) { String::from_utf16_lossy(&units()) } else { fields::decode(&bytes).into() })
    }

    fn cells(&self) -> Result<Vec<Array>> {
        let mut rest = self.clone();
        std::iter::from_fn(|| (!rest.bytes.is_empty()).then(|| rest.next_array())).take(MOST_MEMBERS).collect()
    }

    fn field_names(&self) -> Result<Vec<String>> {
        self.clone().next_field_names()
    }

    fn for_each(&self, names: &[&str], each: EachElement<'_>) -> Result<()> {
        let mut rest = self.clone();
        let slot = |field: &String| names.iter().position(|name| name == field);
        let slots = Vec::from_iter(rest.next_field_names()?.iter().map(slot));
        while !rest.bytes.is_empty() && !slots.is_empty() {
            let mut element = vec![None; names.len()];
            for slot in &slots {
                match slot {
                    Some(index) => element[*index] = Some(rest.next_array()?),
                    None => _ = rest.next()?,
                }
            }
            each(element)?;
        }
        Ok(())
    }
}
