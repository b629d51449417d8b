//! JSON documents that say what they are and which version of their format they follow.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorCode, Result};

#[derive(Deserialize)]
struct FormatTag {
    format: String,
    format_version: u64,
}

#[derive(Serialize)]
struct Tagged<'a, T> {
    format: &'static str,
    format_version: u64,
    #[serde(flatten)]
    content: &'a T,
}

pub(crate) trait Stored: Serialize + DeserializeOwned {
    const FORMAT: &str;
    const FORMAT_VERSION: u64;
    /// For messages.
    const WHAT: &str;

    fn tagged(&self) -> impl Serialize {
        Tagged { format: Self::FORMAT, format_version: Self::FORMAT_VERSION, content: self }
    }

    /// Whether a file is such a document, of any version.
    fn is_at(path: &Path) -> bool {
        let tag = open_text(path)
            .ok()
            .and_then(|text| serde_json::Deserializer::from_reader(text).into_iter::<FormatTag>().next()?.ok());
        tag.is_some_and(|tag| tag.format == Self::FORMAT)
    }

    fn read(path: &Path) -> Result<Self> {
        let [only] = <[Self; 1]>::try_from(Self::read_all(path)?).map_err(|_| {
            ErrorCode::UnsupportedFormat.because(format!("not {}: it holds several", Self::WHAT)).within(path.display())
        })?;
        Ok(only)
    }

    /// One document or more.
    fn read_all(path: &Path) -> Result<Vec<Self>> {
        let not_ours = |cause: &str| ErrorCode::UnsupportedFormat.because(format!("not {}{cause}", Self::WHAT));
        let one = |document: serde_json::Result<serde_json::Value>| {
            let document = document.map_err(|error| {
                if error.is_io() { ErrorCode::Io.because(error.to_string()) } else { not_ours(&format!(": {error}")) }
            })?;
            let tag = FormatTag::deserialize(&document)
                .ok()
                .filter(|tag| tag.format == Self::FORMAT)
                .ok_or_else(|| not_ours(""))?;
            if tag.format_version > Self::FORMAT_VERSION {
                let (found, known) = (tag.format_version, Self::FORMAT_VERSION);
                let message = format!("its format is version {found}, and this eegdfa reads up to {known}; upgrade");
                return Err(ErrorCode::UnsupportedFormat.because(message));
            }
            Self::deserialize(&document).map_err(|error| ErrorCode::DamagedFile.because(error.to_string()))
        };
        let read = || {
            let all: Vec<Self> =
                serde_json::Deserializer::from_reader(open_text(path)?).into_iter().map(one).collect::<Result<_>>()?;
            if all.is_empty() { Err(not_ours(": it is empty")) } else { Ok(all) }
        };
        read().map_err(|error: Error| error.within(path.display()))
    }
}

/// UTF-8, or the UTF-16 that PowerShell's `>` writes.
pub(super) fn open_text(path: &Path) -> Result<impl Read> {
    Ok(BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(File::open(path)?)))
}
