//! MAT files, which hold an EEGLAB data set or a plain matrix, whatever their extension.

use std::path::{Path, PathBuf};

use super::content::Content;
use super::format::{Format, Open, Orphan, Parts, Signature, Verdict};
use super::mat::{self, Variables};
use super::open_file::OpenFile;
use super::options::ReadOptions;
use super::store::{Allowance, Source};
use super::{eeglab, gzip, matrix, paths};
use crate::{Limits, Result};

pub(super) const FORMAT: Format = Format {
    names: &["EEGLAB", "MAT"],
    signature: Signature::Likely(mat::matches),
    extensions: &["set", "mat"],
    without_signature: |head| {
        Verdict::damaged_unless_text(head, "the file has no MAT v5 or v7.3 header; if it is v4, save it with -v7")
    },
    parts: Some(Parts {
        header_extension: "set",
        rank: 3,
        extensions: &[("fdt", Orphan::BareSamples), ("dat", Orphan::BareSamples)],
    }),
    companions,
    stands_for_recording,
    upload: Some(&["EEGLAB", "MAT"]),
    open: Open::Content(open),
};

fn open(content: &Content, options: &ReadOptions) -> Result<OpenFile> {
    let mut variables = Variables::read(&content.source)?;
    // Both readers would unpack this one, which is the whole data set.
    for (_, array) in variables.0.iter_mut().filter(|(name, _)| name == "EEG") {
        *array = array.unpacked(content.allowance)?;
    }
    match eeglab::Dataset::find(&variables, content.allowance)? {
        Some(data_set) => eeglab::open(&data_set, content, &options.limits),
        None => matrix::open(&variables, content.allowance, options),
    }
}

fn companions(path: &Path) -> Vec<PathBuf> {
    let data_file = || {
        let allowance = Allowance::new(&Limits::default());
        let variables = Variables::read(&gzip::unpacked(Source::open(path).ok()?, &allowance).ok()?).ok()?;
        eeglab::Dataset::find(&variables, &allowance).ok()??.data_file(&gzip::plain_name(path))
    };
    data_file().into_iter().collect()
}

/// Archives keep all sorts of results and settings in MAT files.
fn stands_for_recording(path: &Path) -> bool {
    let variables = || Variables::read(&gzip::start(path)?);
    paths::extension(&gzip::plain_name(path)) == "set" || variables().ok().is_none_or(|all| matrix::may_be_among(&all))
}
