//! Deciding what a run has to do.

use std::collections::HashSet;
use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use super::inputs::{Inputs, Listing};
use super::stamp::{Files, Stamp};
use super::store::{Entry, Manifest, ShardWriter, unusable};
use super::{Shard, is_output};
use crate::formats::ReadOptions;
use crate::settings::Settings;
use crate::{ErrorCode, Result};

/// What to screen, how, and where to.
pub(crate) struct Request {
    pub inputs: Inputs,
    pub out: PathBuf,
    pub shard: Shard,
    pub settings: Settings,
    pub reading: ReadOptions,
    /// The content of the model file that scores the results.
    pub model: Option<Vec<u8>>,
    /// Go on even if the inputs look like another archive, whose rows would then be removed.
    pub replace_input: bool,
    /// Treat rows from before a correction to the readers as out of date.
    pub redo_older: bool,
}

/// One shard's inputs, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct InputCounts {
    pub inputs: usize,
    /// Those whose rows are from an earlier run.
    pub unchanged: usize,
    /// Those whose rows are from this run.
    pub screened: usize,
    /// Those whose status is `failed`, from any run.
    pub failed: usize,
    /// The rows that went because their inputs have gone.
    pub removed: usize,
    /// The files that are no recordings, or are parts of one.
    pub other_files: usize,
    /// Those of the unchanged whose rows are from before a correction to the readers.
    #[serde(skip_serializing_if = "is_zero")]
    pub older: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// A run that holds its shard of the output folder, from which all stale rows have gone.
pub(crate) struct Plan {
    pub(super) request: Request,
    pub(super) writer: ShardWriter,
    /// Of the shard's inputs, only those without a row.
    pub(super) listing: Listing,
    pub(super) counts: InputCounts,
}

/// What an earlier run left of an input.
#[derive(Clone)]
struct EarlierRow {
    stamp: Option<Stamp>,
    has_failed: bool,
    is_older: bool,
}

impl Plan {
    pub fn new(request: Request) -> Result<Self> {
        let Request { inputs, out, shard, settings, reading, model, replace_input, redo_older } = &request;
        let failed = |error| unusable(out, &error);
        let manifest = Manifest::new(inputs.root(), settings, reading, model.as_deref());
        if matches!(inputs, Inputs::Folder(folder) if folder.canonicalize().ok() == out.canonicalize().ok()) {
            return Err(ErrorCode::InvalidSettings.because("--out must not be the input folder; one inside it will do"));
        }
        // An existing output is locked before the walk, so that a refusal comes at once. A new one is created after it,
        // so that a walk which finds nothing leaves nothing behind.
        let early_writer = is_output(out).then(|| ShardWriter::new(out, &manifest, *shard)).transpose()?;
        let mut listing = inputs.find(*shard)?;
        let writer = early_writer.map_or_else(|| ShardWriter::new(out, &manifest, *shard), Ok)?;

        let mut stored: Vec<Option<EarlierRow>> = vec![None; listing.own.len()];
        let mut stale = HashSet::new();
        let mut has_rows = false;
        let mut any_remains = false;
        let visit = |entry: Entry| {
            has_rows = true;
            any_remains = any_remains || listing.may_hold(&entry.path);
            if let Ok(at) = listing.own.binary_search_by(|input| input.name.cmp(&entry.path)) {
                let stamp = entry.stamp.filter(|_| !(*redo_older && entry.is_older()));
                stored[at] = Some(EarlierRow { stamp, has_failed: entry.failed, is_older: entry.is_older() });
            } else if shard.owns(&entry.path) && !listing.is_out_of_sight(&entry.path) {
                stale.insert(entry.path);
            }
        };
        writer.each_entry(visit).map_err(failed)?;
        let earlier_input = writer.manifest().map_err(failed)?.input;
        let all_are_gone = has_rows && !any_remains;
        if !replace_input && (earlier_input != manifest.input || all_are_gone) {
            return Err(ErrorCode::InvalidSettings.because(format!(
                "{} holds the results of {}{}: choose another --out, or add --replace-input to keep only the rows \
                 of recordings that are among the inputs now",
                out.display(),
                earlier_input.as_deref().unwrap_or("a list of paths"),
                if all_are_gone { ", and none of those recordings is among the inputs" } else { "" },
            )));
        }

        let mut counts = InputCounts {
            inputs: listing.own.len(),
            removed: stale.len(),
            other_files: listing.other_files,
            ..InputCounts::default()
        };
        let is_current: Vec<bool> = (listing.own.par_iter().zip(&stored))
            .map(|(input, stored)| {
                matches!(stored, Some(EarlierRow { stamp: Some(stamp), .. }) if *stamp == Files::of(&input.path, reading).stamp())
            })
            .collect();
        // Only the inputs without a current row are left to screen. A row that is out of date is removed first.
        let mut verdicts = stored.into_iter().zip(is_current);
        listing.own.retain(|input| match verdicts.next() {
            Some((Some(EarlierRow { has_failed, is_older, .. }), true)) => {
                counts.older += usize::from(is_older);
                counts.unchanged += 1;
                counts.failed += usize::from(has_failed);
                false
            }
            Some((Some(_), false)) => {
                stale.insert(input.name.clone());
                true
            }
            _ => true,
        });
        writer.begin(manifest.input, &stale).map_err(failed)?;
        Ok(Self { request, writer, listing, counts })
    }

    pub fn counts(&self) -> InputCounts {
        self.counts
    }
}
