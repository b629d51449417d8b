//! Samples written as text. A vectorised line holds a whole channel, so the file is read a word at a time.

use std::io::{BufReader, Bytes, Read};

use super::ini::Ini;
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::options::DecimalMark;
use crate::formats::store::{Source, Spool};
use crate::formats::{fields, lines, text};

/// No number or channel name is longer.
const LONGEST_WORD: usize = 256;

/// The values as [`Spool::ENCODING`], in the file's order.
pub(super) fn decode(source: &Source, ini: &Ini, channels: usize, vectorised: bool) -> Result<Source> {
    let skip_lines = ini.count("ascii infos", "SkipLines")?.unwrap_or(0);
    let skip_columns = ini.count("ascii infos", "SkipColumns")?.unwrap_or(0);
    let mark = if ini.get("ascii infos", "DecimalSymbol") == "," { DecimalMark::Comma } else { DecimalMark::Point };
    let mut words = Words {
        bytes: BufReader::new(lines::decoded(source)?).bytes(),
        word: Vec::new(),
        line: 1,
        after_return: false,
    };
    let mut spool = Spool::new()?;
    let mut width = (!vectorised).then_some(channels as u64);
    let mut rows = 0;
    let mut column = 0;
    let mut values = 0;
    loop {
        let line = words.line;
        let at_line = |problem: String| damaged(format!("line {line} of the data file: {problem}"));
        let end = words.next()?;
        if !words.word.is_empty() && line > skip_lines {
            column += 1;
            match text::value(&fields::decode(&words.word), mark) {
                _ if column <= skip_columns => {}
                Some(value) => {
                    spool.push(value)?;
                    values += 1;
                }
                // A channel's name may have a space in it.
                None if vectorised && skip_columns > 0 && values == 0 => {}
                None => return Err(at_line(format!("column {column} is not a number"))),
            }
        }
        if end != WordEnd::Word && column > 0 {
            let expected = *width.get_or_insert(values);
            let cut_short = end == WordEnd::File && !vectorised && values < expected;
            if values != expected && !cut_short {
                return Err(at_line(format!("{values} values, not {expected}")));
            }
            rows += 1;
            column = 0;
            values = 0;
        }
        if end == WordEnd::File {
            break;
        }
    }
    if vectorised && rows != channels {
        return Err(damaged(format!("the data file has {rows} lines of samples, and NumberOfChannels is {channels}")));
    }
    spool.finish()
}

/// What a word ends.
#[derive(Clone, Copy, PartialEq)]
enum WordEnd {
    Word,
    Line,
    File,
}

struct Words<R> {
    bytes: Bytes<BufReader<R>>,
    word: Vec<u8>,
    line: u64,
    after_return: bool,
}

impl<R: Read> Words<R> {
    /// Reads up to the next space or line end. The word may be empty.
    fn next(&mut self) -> Result<WordEnd> {
        self.word.clear();
        for byte in self.bytes.by_ref() {
            let byte = byte?;
            let after_return = std::mem::replace(&mut self.after_return, byte == b'\r');
            match byte {
                b'\n' if after_return => {}
                b'\n' | b'\r' => {
                    self.line += 1;
                    return Ok(WordEnd::Line);
                }
                b' ' | b'\t' => return Ok(WordEnd::Word),
                _ if self.word.len() < LONGEST_WORD => self.word.push(byte),
                _ => return Err(damaged(format!("line {} of the data file is not text", self.line))),
            }
        }
        Ok(WordEnd::File)
    }
}
