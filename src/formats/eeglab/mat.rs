//! MAT v5 files. An array is kept as its position in the file, and its values are read only when asked for.

use std::io::Read;
use std::ops::{Range, RangeInclusive};

use flate2::read::ZlibDecoder;

use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::head::Head;
use crate::formats::store::{Encoding, Records, Scalar, Source, Spool, Store};
use crate::{Error, Result};

// Sizes, element types and array classes, from the MAT-file specification.
const FILE_HEADER: u64 = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT_CLASS: u8 = 2;
const CHAR_CLASS: u8 = 4;
/// From double to uint64.
const NUMERIC_CLASSES: RangeInclusive<u8> = 6..=15;
/// A variable's flags, shape and name lie within this many of its first bytes.
const VARIABLE_START_BYTES: u64 = 256;
/// How much is unpacked at a time, which bounds the memory.
const INFLATE_BYTES: u64 = 64 << 10;
/// The most that is read of a name, a shape or a list of field names.
const LONGEST_TEXT: u64 = 64 << 10;

/// The header ends with the version, 0x0100, and the letters `MI`, both in the file's byte order.
pub(super) fn matches(head: &Head) -> bool {
    [b"\0\x01IM", b"\x01\0MI"].iter().any(|end| head.has_at(FILE_HEADER as usize - end.len(), *end))
}

/// The variables with these names, in that order.
pub(super) fn variables<const N: usize>(source: &Source, names: [&str; N]) -> Result<[Option<Array>; N]> {
    let big_endian = source.bytes(FILE_HEADER - 2, 2, "the MAT header")? == b"MI";
    let mut rest = Elements { source: source.clone(), big_endian, bytes: FILE_HEADER..source.len() };
    let mut found = [const { None }; N];
    while rest.bytes.end - rest.bytes.start >= 8 {
        let (kind, bytes) = rest.next()?;
        let array = match kind {
            MATRIX => Array::parse(rest.within(bytes))?,
            COMPRESSED => match inflate(&rest, bytes, &names)? {
                Some(mut inflated) => inflated.next_array()?,
                None => continue,
            },
            _ => return Err(broken()),
        };
        if let Some(index) = names.iter().position(|name| *name == array.name) {
            found[index] = Some(array);
        }
    }
    Ok(found)
}

/// A compressed variable, unpacked to disk, unless its start shows that it has none of these names.
fn inflate(file: &Elements, bytes: Range<u64>, names: &[&str]) -> Result<Option<Elements>> {
    let mut stream = ZlibDecoder::new(file.source.stream(bytes.start).take(bytes.end - bytes.start));
    let mut next = |count: u64| {
        let mut block = Vec::new();
        let outcome = stream.by_ref().take(count).read_to_end(&mut block);
        outcome.map(|_| block).map_err(|_| damaged("a compressed MAT variable is corrupt or cut short"))
    };
    let mut block = next(VARIABLE_START_BYTES)?;
    if !names.iter().any(|name| block.windows(name.len()).any(|window| window == name.as_bytes())) {
        return Ok(None);
    }
    let declared = 8 + u64::from(file.word(block.get(4..8).ok_or_else(broken)?));
    let mut spool = Spool::new()?;
    let mut written = 0;
    // Reading on to the end of the stream is what verifies its checksum.
    while !block.is_empty() && written <= declared + 8 {
        spool.write(&block)?;
        written += block.len() as u64;
        block = next(INFLATE_BYTES)?;
    }
    Ok(Some(Elements { source: spool.finish()?, big_endian: file.big_endian, bytes: 0..written }))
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
        Array::parse(self.within(bytes))
    }
}

/// A numeric array's values, in column order.
pub(super) struct StoredNumbers {
    pub source: Source,
    pub encoding: Encoding,
    pub bytes: Range<u64>,
}

/// A variable, or a field of one.
pub(super) struct Array {
    pub shape: Vec<u32>,
    name: String,
    class: u8,
    content: Elements,
}

impl Array {
    fn parse(mut content: Elements) -> Result<Self> {
        if content.bytes.is_empty() {
            return Ok(Self { shape: vec![0, 0], name: String::new(), class: 0, content });
        }
        let class = *content.next_words()?.first().ok_or_else(broken)? as u8;
        let shape = content.next_words()?;
        Ok(Self { shape, name: fields::padded_text(&content.next_bytes()?.1), class, content })
    }

    pub fn numbers(&self) -> Option<StoredNumbers> {
        let (kind, bytes) = self.content.clone().next().ok().filter(|_| NUMERIC_CLASSES.contains(&self.class))?;
        use Scalar::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let types =
            [(1, I8), (2, U8), (3, I16), (4, U16), (5, I32), (6, U32), (7, F32), (9, F64), (12, I64), (13, U64)];
        let &(_, scalar) = types.iter().find(|(code, _)| *code == kind)?;
        let encoding = Encoding { scalar, big_endian: self.content.big_endian };
        Some(StoredNumbers { source: self.content.source.clone(), encoding, bytes })
    }

    /// The first value, if it is finite.
    pub fn number(&self) -> Option<f64> {
        let StoredNumbers { source, encoding, bytes } = self.numbers()?;
        let count = u64::from(bytes.end - bytes.start >= encoding.width());
        let values = Records::multiplexed(source, encoding, bytes.start, 1).values(0, 0..count).ok()?;
        values.first().copied().filter(|value| value.is_finite())
    }

    pub fn text(&self) -> Option<String> {
        let (kind, bytes) = self.content.clone().next_bytes().ok().filter(|_| self.class == CHAR_CLASS)?;
        let text = match kind {
            // 16-bit integers, and UTF-16.
            4 | 17 => String::from_utf16_lossy(
                &bytes.chunks_exact(2).map(|unit| self.content.word(unit) as u16).collect::<Vec<_>>(),
            ),
            _ => fields::decode(&bytes).into_owned(),
        };
        Some(text.trim_matches([' ', '\0']).to_owned())
    }

    /// Calls `each` with these fields of every element of a struct array. Anything else has no elements.
    pub fn for_each<const N: usize>(
        &self,
        names: [&str; N],
        mut each: impl FnMut([Option<Self>; N]) -> Result<()>,
    ) -> Result<()> {
        if self.class != STRUCT_CLASS {
            return Ok(());
        }
        let mut content = self.content.clone();
        let name_length = *content.next_words()?.first().ok_or_else(broken)? as usize;
        let slot = |field: &[u8]| names.iter().position(|name| *name == fields::padded_text(field));
        let slots: Vec<_> = content.next_bytes()?.1.chunks(name_length.max(1)).map(slot).collect();
        while !content.bytes.is_empty() && !slots.is_empty() {
            let mut element = [const { None }; N];
            for slot in &slots {
                match slot {
                    Some(index) => element[*index] = Some(content.next_array()?),
                    None => _ = content.next()?,
                }
            }
            each(element)?;
        }
        Ok(())
    }

    /// These fields of a single struct.
    pub fn fields<const N: usize>(&self, names: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut first = None;
        self.for_each(names, |element| {
            first.get_or_insert(element);
            Ok(())
        })?;
        Ok(first.unwrap_or([const { None }; N]))
    }
}
