//! Text in the encodings and with the line ends that people save it in. All text is read through here.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::errors::damaged;
use super::fields;
use super::store::Source;
use crate::{ErrorCode, Result};

/// The largest header, sidecar or table that is read into memory.
pub(super) const LARGEST_WHOLE: u64 = 16 << 20;
/// The longest line, and the longest row of cells. It is far more than a thousand channels need.
pub(super) const LONGEST_LINE: usize = 1 << 20;
/// Large enough that system calls cost little, and small enough to stay in the cache.
const BUFFER_BYTES: usize = 64 << 10;
/// Some hundreds of characters are enough to tell UTF-16.
const ENCODING_PROBE_BYTES: u64 = 1024;

/// UTF-16 without a byte-order mark shows in the zero half of every ASCII character.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head.as_chunks::<2>().0;
    let mostly_zero =
        |half: usize| pairs.iter().filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() * 2 > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(half, _)| mostly_zero(half)).map(|(_, encoding)| encoding)
}

fn transcoded<R: Read>(head: &[u8], bytes: R) -> impl Read + use<R> {
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(unmarked_utf16(head)).bom_override(true).utf8_passthru(true).strip_bom(true).build(bytes)
}

/// The file without its byte-order mark: UTF-16 as UTF-8, and anything else as it is.
pub(super) fn decoded(source: &Source) -> Result<impl Read + use<>> {
    let head = source.head(ENCODING_PROBE_BYTES)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(ErrorCode::UnsupportedFormat.because("the text is in UTF-32; save it as UTF-8"));
    }
    Ok(transcoded(&head, source.stream(0)))
}

/// The start of a file as text, unless it is binary.
pub(super) fn preview(head: &[u8]) -> Option<String> {
    let mut bytes = Vec::new();
    transcoded(head, head).read_to_end(&mut bytes).ok()?;
    let text = fields::decode(&bytes);
    let odd = text.trim_end_matches('\0').chars().filter(|&c| c.is_control() && !c.is_whitespace()).count();
    // Text may have a stray control character. In binary data, about one byte in ten is one.
    (odd <= 1 + text.len() / 100).then(|| text.into_owned())
}

/// A small file as text, with `\n` for every line end.
pub(super) fn read_whole(path: &Path) -> Result<String> {
    let mut lines = Lines::of_small_file(path)?;
    let mut text = String::new();
    while lines.advance(LARGEST_WHOLE as usize)? {
        text.extend([&lines.text, "\n"]);
    }
    Ok(text)
}

/// One line after another. Each is UTF-8 or, failing that, Windows-1252.
pub(super) struct Lines {
    reader: BufReader<Box<dyn Read>>,
    bytes: Vec<u8>,
    /// The current line, without its end.
    pub text: String,
    /// Its number, from 1.
    pub number: u64,
}

impl Lines {
    pub fn new(source: &Source) -> Result<Self> {
        let reader = BufReader::with_capacity(BUFFER_BYTES, Box::new(decoded(source)?) as Box<dyn Read>);
        Ok(Self { reader, bytes: Vec::new(), text: String::new(), number: 0 })
    }

    pub fn of_small_file(path: &Path) -> Result<Self> {
        let source = Source::open(path)?;
        if source.len() > LARGEST_WHOLE {
            let message = format!("a header, sidecar or table may have {} MiB at most", LARGEST_WHOLE >> 20);
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        Self::new(&source)
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self, longest: usize) -> Result<bool> {
        self.bytes.clear();
        self.number += 1;
        let ended = loop {
            let buffer = self.reader.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', buffer).unwrap_or(buffer.len());
            if self.bytes.len() + length > longest {
                return Err(damaged(format!("line {} is too long: each sample needs a row of its own", self.number)));
            }
            let ended = length < buffer.len();
            let is_whole = ended || buffer.is_empty();
            // Only a line that spans two fillings of the buffer has to be gathered first.
            let mut line = &buffer[..length];
            if !is_whole || !self.bytes.is_empty() {
                self.bytes.extend_from_slice(line);
                line = &self.bytes;
            }
            if is_whole {
                self.text.clear();
                // Joined files leave byte-order marks, DOS an end-of-file mark, and a crash NULs.
                self.text.push_str(fields::decode(line).trim_matches(['\u{feff}', '\u{1a}', '\0']));
            }
            self.reader.consume(length);
            if is_whole {
                break ended;
            }
        };
        // Python's CSV writer ends lines with `\r\r\n` on Windows.
        for end in [b'\r', b'\r', b'\n'] {
            if self.reader.fill_buf()?.first() == Some(&end) {
                self.reader.consume(1);
            }
        }
        Ok(ended || !self.text.is_empty())
    }
}
