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
        let tag = open_text(path).ok().and_then(|text| serde_json::from_reader::<_, FormatTag>(text).ok());
        tag.is_some_and(|tag| tag.format == Self::FORMAT)
    }

    fn read(path: &Path) -> Result<Self> {
        let read = || {
            let document: serde_json::Value = serde_json::from_reader(open_text(path)?).map_err(|error| {
                let not_ours = || ErrorCode::UnsupportedFormat.because(format!("not {}: {error}", Self::WHAT));
                if error.is_io() { ErrorCode::Io.because(error.to_string()) } else { not_ours() }
            })?;
            let Some(tag) = FormatTag::deserialize(&document).ok().filter(|tag| tag.format == Self::FORMAT) else {
                return Err(ErrorCode::UnsupportedFormat.because(format!("not {}", Self::WHAT)));
            };
            if tag.format_version > Self::FORMAT_VERSION {
                let (found, known) = (tag.format_version, Self::FORMAT_VERSION);
                let message = format!("its format is version {found}, and this eegdfa reads up to {known}; upgrade");
                return Err(ErrorCode::UnsupportedFormat.because(message));
            }
            Self::deserialize(&document).map_err(|error| ErrorCode::DamagedFile.because(error.to_string()))
        };
        read().map_err(|error: Error| error.within(path.display()))
    }
}

/// UTF-8, or the UTF-16 that PowerShell's `>` writes.
pub(super) fn open_text(path: &Path) -> Result<impl Read> {
    Ok(BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(File::open(path)?)))
}
