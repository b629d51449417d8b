//! Finding an archive's recordings.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::names::{escaped, joined, name_of};
use super::shard::{self, Shard};
use super::{is_output, list};
use crate::{Error, ErrorCode, Result, formats};

/// The folders at the top of a BIDS data set that hold copies of its recordings, or none.
const BIDS_RESERVED: [&str; 6] = ["code", "derivatives", "docs", "phenotype", "sourcedata", "stimuli"];
/// The BIDS data types that are not EEG.
const BIDS_OTHER_TYPES: [&str; 13] =
    ["anat", "beh", "dwi", "emg", "fmap", "func", "meg", "micr", "motion", "mrs", "nirs", "perf", "pet"];

/// What a run is given.
pub(crate) enum Inputs {
    /// Its recordings are named relative to it.
    Folder(PathBuf),
    /// Recordings and folders, named as they were given.
    Paths(Vec<PathBuf>),
}

/// A recording to screen. It gets one row of `recordings.csv`, under `name`.
pub(super) struct Input {
    pub name: String,
    pub path: PathBuf,
}

/// What a walk through the inputs found.
#[derive(Default)]
pub(super) struct Listing {
    /// The shard's inputs, in order of name.
    pub own: Vec<Input>,
    /// The shard's files that are no recordings, or are parts of one.
    pub other_files: usize,
    /// The keys of all files, whichever shard they belong to.
    keys: HashSet<u64>,
    /// The folders that could not be listed, by name.
    unreadable: Vec<(String, Error)>,
}

impl Listing {
    /// Whether a file of this name exists, or may exist in a folder that could not be listed.
    pub fn may_hold(&self, name: &str) -> bool {
        self.keys.contains(&shard::key(name)) || self.is_out_of_sight(name)
    }

    /// Whether `name` lies in a folder that could not be listed. Its row is then kept, since the file may still be
    /// there.
    pub fn is_out_of_sight(&self, name: &str) -> bool {
        self.unreadable.iter().any(|(folder, _)| name.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/')))
    }

    /// Why `name` cannot be listed, if it is such a folder.
    pub fn trouble_with(&self, name: &str) -> Option<&Error> {
        self.unreadable.iter().find(|(folder, _)| folder == name).map(|(_, error)| error)
    }
}

impl Inputs {
    /// From a command's arguments. A lone text file that is no recording lists paths, and so does `-`.
    pub fn new(arguments: Vec<PathBuf>) -> Result<Self> {
        let [only] = &arguments[..] else { return Ok(Self::Paths(arguments)) };
        let refuse = |error| ErrorCode::InvalidSettings.because(format!("{}: {error}", only.display()));
        if only == Path::new("-") {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes).map_err(refuse)?;
            Ok(Self::Paths(list::parse(&bytes)))
        } else if only.metadata().map_err(refuse)?.is_dir() && !is_recording(only) {
            Ok(Self::Folder(only.clone()))
        } else if list::is_list(only) {
            Ok(Self::Paths(list::parse(&std::fs::read(only).map_err(refuse)?)))
        } else {
            Ok(Self::Paths(arguments))
        }
    }

    /// The folder that names are relative to, in full.
    pub(super) fn root(&self) -> Option<String> {
        match self {
            Self::Folder(folder) => Some(name_of(&folder.canonicalize().unwrap_or_else(|_| folder.clone()))),
            Self::Paths(_) => None,
        }
    }

    pub(super) fn find(&self, shard: Shard) -> Result<Listing> {
        let mut walk = Walk { shard, listing: Listing::default(), entered: Vec::new(), has_recordings: false };
        match self {
            Self::Folder(folder) => {
                walk.folder_tree(folder, "").map_err(|error| Error::from(error).within(folder.display()))?;
            }
            Self::Paths(paths) => paths.iter().for_each(|path| walk.listed(path)),
        }
        if !walk.has_recordings {
            return Err(ErrorCode::InvalidSettings.because(match self {
                Self::Folder(folder) => format!("found no recordings in {}", folder.display()),
                Self::Paths(_) => "found no recordings among the listed paths".to_owned(),
            }));
        }
        walk.listing.own.sort_by(|a, b| a.name.cmp(&b.name));
        walk.listing.own.dedup_by(|a, b| a.name == b.name);
        Ok(walk.listing)
    }
}

struct Walk {
    shard: Shard,
    listing: Listing,
    /// The real paths of the current tree's top and of the links followed from it.
    entered: Vec<PathBuf>,
    /// In any shard.
    has_recordings: bool,
}

impl Walk {
    /// A path that the user named is an input whatever it holds, so that a mistake shows as a failed row.
    fn listed(&mut self, path: &Path) {
        let name = name_of(path);
        if !path.is_dir() || is_recording(path) {
            self.add(path, name);
        } else if let Err(error) = self.folder_tree(path, &name) {
            self.add_unreadable(path, name, &error);
        }
    }

    fn folder_tree(&mut self, top: &Path, name: &str) -> io::Result<()> {
        self.entered = vec![top.canonicalize()?];
        self.folder(top, name, false)
    }

    fn folder(&mut self, folder: &Path, name: &str, in_bids: bool) -> io::Result<()> {
        let entries =
            folder.read_dir()?.map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?))));
        let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        let is_bids_top = entries.iter().any(|(child, _)| child == "dataset_description.json");
        let skipped: &[&str] = match (is_bids_top, in_bids) {
            (true, _) => &BIDS_RESERVED,
            (false, true) => &BIDS_OTHER_TYPES,
            (false, false) => &[],
        };
        for (child, kind) in entries.into_iter().filter(|(child, _)| !child.as_encoded_bytes().starts_with(b".")) {
            let path = folder.join(&child);
            let name = joined(name, &escaped(child.as_encoded_bytes()));
            let is_folder = kind.is_dir() || (kind.is_symlink() && path.is_dir());
            if !is_folder || is_recording(&path) {
                self.file(&path, name);
            } else if !skipped.iter().any(|skipped| child == *skipped)
                && !is_output(&path)
                && self.leads_somewhere_new(&path, kind.is_symlink())
                && let Err(error) = self.folder(&path, &name, in_bids || is_bids_top)
            {
                self.add_unreadable(&path, name, &error);
            }
        }
        Ok(())
    }

    /// Whether to enter a folder. Links can lead in a loop, or to a folder that the walk reaches anyway.
    fn leads_somewhere_new(&mut self, folder: &Path, is_link: bool) -> bool {
        if !is_link && self.entered.len() == 1 {
            return true;
        }
        let Ok(real) = folder.canonicalize() else { return true };
        if !is_link {
            return !self.entered.contains(&real);
        }
        let is_new = !self.entered[0].starts_with(&real) && !self.entered.iter().any(|top| real.starts_with(top));
        self.entered.extend(is_new.then_some(real));
        is_new
    }

    /// Telling whether a file is a recording means opening it. So a shard opens the files of other shards only until it
    /// knows that the archive has some recording.
    fn file(&mut self, path: &Path, name: String) {
        if !self.shard.owns(&name) {
            self.listing.keys.insert(shard::key(&name));
            self.has_recordings = self.has_recordings || is_recording(path);
        } else if is_recording(path) {
            self.add(path, name);
        } else {
            self.listing.keys.insert(shard::key(&name));
            self.listing.other_files += 1;
        }
    }

    fn add(&mut self, path: &Path, name: String) {
        self.has_recordings = true;
        self.listing.keys.insert(shard::key(&name));
        if self.shard.owns(&name) {
            self.listing.own.push(Input { name, path: path.to_owned() });
        }
    }

    fn add_unreadable(&mut self, path: &Path, name: String, error: &io::Error) {
        self.listing
            .unreadable
            .push((name.clone(), ErrorCode::Io.because(format!("cannot list this folder: {error}"))));
        self.add(path, name);
    }
}

/// A file that makes a reader panic counts as one, so that it gets a row and the walk goes on.
fn is_recording(path: &Path) -> bool {
    std::panic::catch_unwind(|| formats::is_recording(path)).unwrap_or(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_in_an_unreadable_folder_does_not_count_as_gone() {
        let listing =
            Listing { unreadable: vec![("ward".into(), ErrorCode::Io.because("denied"))], ..Listing::default() };
        assert_eq!(["ward/a.edf", "ward2/a.edf"].map(|name| listing.may_hold(name)), [true, false]);
    }
}
