//! Which row of the labels speaks of which recording. Where that is in doubt, nothing is guessed.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::labels::LabelRow;
use crate::text::listed;
use crate::{Error, ErrorCode, Result};

/// Each recording's row, if it has one. A row that names a file speaks of that file alone.
pub(super) fn rows_of(ids: &[&str], rows: &[LabelRow]) -> Result<Vec<Option<usize>>> {
    let index = LabelIndex::new(rows);
    let shared = shared_folders(ids);
    let entities = bids_subjects(ids);
    let mut first_of_row = HashMap::new();
    let find = |(&id, entity): (&&str, Option<&str>)| {
        let path = components(id);
        let by_file = index.by_file(&path);
        if by_file.is_empty() {
            return agreed(id, &index.by_subject(&path, shared, entity), rows);
        }
        for &row in &by_file {
            // A row may fit several files in one folder, such as a.edf and a.vhdr, but not files in different folders.
            let first = first_of_row.entry(row).or_insert_with(|| id.to_owned());
            if parts(first).rev().skip(1).ne(parts(id).rev().skip(1)) {
                let message = format!("the label of {} fits both {first} and {id}", rows[row].name());
                return Err(ambiguous(format!("{message}; give more of the path")));
            }
        }
        agreed(id, &by_file, rows)
    };
    ids.iter().zip(entities).map(find).collect()
}

/// The last `sub-XX` entity of each path.
pub(super) fn bids_subjects<'a>(ids: &[&'a str]) -> Vec<Option<&'a str>> {
    let is_entity = |word: &&str| {
        word.strip_prefix("sub-").is_some_and(|label| !label.is_empty() && label.chars().all(char::is_alphanumeric))
    };
    let shared = shared_folders(ids);
    ids.iter()
        .map(|id| parts(id).skip(shared).flat_map(|part| part.split(['_', '.', ' '])).filter(is_entity).last())
        .collect()
}

/// The numbers of the rows, by the file or subject that they name, in lower case.
struct LabelIndex {
    /// By the last part of the path: the rows, with the folders that each names.
    files: HashMap<String, Vec<(usize, Vec<String>)>>,
    subjects: HashMap<String, Vec<usize>>,
}

impl LabelIndex {
    fn new(rows: &[LabelRow]) -> Self {
        let mut index = Self { files: HashMap::new(), subjects: HashMap::new() };
        for (number, row) in rows.iter().enumerate() {
            let mut path = components(row.name());
            match (&row.file, path.pop()) {
                (Some(_), Some(name)) => index.files.entry(name).or_default().push((number, path)),
                _ => index.subjects.entry(components(row.name()).join("/")).or_default().push(number),
            }
        }
        index
    }

    /// The rows whose path ends as this one does, with or without its extension, and that agree with the most of it.
    fn by_file(&self, path: &[String]) -> Vec<usize> {
        let Some((name, folders)) = path.split_last() else { return Vec::new() };
        let stem = name.rsplit_once('.').map(|(stem, _)| stem);
        let mut found = Vec::new();
        for (is_exact, key) in [(true, Some(name.as_str())), (false, stem)] {
            for (row, own) in key.and_then(|key| self.files.get(key)).into_iter().flatten() {
                if own.ends_with(folders) || folders.ends_with(own) {
                    found.push(((own.len().min(folders.len()), own == folders, is_exact), *row));
                }
            }
        }
        let best = found.iter().map(|&(rank, _)| rank).max();
        found.into_iter().filter(|&(rank, _)| Some(rank) == best).map(|(_, row)| row).collect()
    }

    /// The rows whose subject is the BIDS entity, or else a whole word after the `shared` folders, or the whole path.
    fn by_subject(&self, path: &[String], shared: usize, entity: Option<&str>) -> Vec<usize> {
        let rows = |key: &str| self.subjects.get(key).into_iter().flatten().copied();
        let whole_path = rows(&path.join("/"));
        if let Some(entity) = entity.map(str::to_lowercase) {
            // No other word is tried, since the number of a session or a run could pass for a subject.
            return rows(&entity).chain(rows(&entity["sub-".len()..])).chain(whole_path).collect();
        }
        let own_part = &path[shared..].join("/");
        let found: Vec<_> =
            whole_words(own_part).filter(|span| self.subjects.contains_key(&own_part[span.clone()])).collect();
        let is_inside_another = |span: &Range<usize>| {
            found.iter().any(|other| other != span && other.start <= span.start && span.end <= other.end)
        };
        let outermost = found.iter().filter(|span| !is_inside_another(span));
        outermost.flat_map(|span| rows(&own_part[span.clone()])).chain(whole_path).collect()
    }
}

/// Every stretch of `text` that neither begins nor ends inside a run of letters and digits.
fn whole_words(text: &str) -> impl Iterator<Item = Range<usize>> {
    let breaks = || text.char_indices().filter(|(_, c)| !c.is_alphanumeric());
    let starts = std::iter::once(0).chain(breaks().map(|(at, c)| at + c.len_utf8()));
    starts.flat_map(move |start| {
        breaks().map(|(at, _)| at).chain([text.len()]).filter(move |&end| end > start).map(move |end| start..end)
    })
}

/// With either kind of slash.
fn parts(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    path.split(['/', '\\']).filter(|part| !matches!(*part, "" | "." | ".."))
}

fn components(path: &str) -> Vec<String> {
    parts(path).map(str::to_lowercase).collect()
}

/// The number of folders that all the paths begin with, and that so say nothing of any one.
fn shared_folders(ids: &[&str]) -> usize {
    let in_common = |pair: &[&str]| {
        let [first, second] = [pair[0], pair[1]].map(|id| parts(id).take(parts(id).count().saturating_sub(1)));
        first.zip(second).take_while(|(first, second)| first == second).count()
    };
    ids.windows(2).map(in_common).min().unwrap_or(0)
}

/// The first of some rows, if they all say the same.
fn agreed(id: &str, found: &[usize], rows: &[LabelRow]) -> Result<Option<usize>> {
    let distinct = |cell: fn(&LabelRow) -> &Option<String>| {
        let cells = found.iter().map(|&row| cell(&rows[row]).as_deref().unwrap_or("n/a"));
        Vec::from_iter(BTreeSet::from_iter(cells))
    };
    let (subjects, groups) = (distinct(|row| &row.subject), distinct(|row| &row.group));
    let doubt = match (subjects.len(), groups.len()) {
        (2.., _) => format!("could belong to any of the subjects {}", listed(&subjects)),
        (_, 2..) => format!("could belong to any of the groups {}", listed(&groups)),
        _ => return Ok(found.first().copied()),
    };
    Err(ambiguous(format!(
        "{id} {doubt}; give each recording one row of the labels, with its path in a column \"file\""
    )))
}

fn ambiguous(message: String) -> Error {
    ErrorCode::AmbiguousInput.because(message)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn subjects(names: &[&str]) -> Vec<LabelRow> {
        names.iter().map(|name| LabelRow { subject: Some(name.to_string()), file: None, group: None }).collect()
    }

    fn files(names: &[&str]) -> Vec<LabelRow> {
        subjects(names).into_iter().map(|row| LabelRow { file: row.subject.clone(), ..row }).collect()
    }

    #[test]
    fn a_subject_is_a_whole_word_of_the_path() {
        let ids = ["/study/7/P1_rest.edf", "/study/7/p10/rest.edf", "/study/7/P100.edf", "/study/7/P1-b.edf"];
        let found = rows_of(&ids, &subjects(&["P1", "P10", "7", "P1-b"]));
        assert_eq!(found, Ok(vec![Some(0), Some(1), None, Some(3)]));
    }

    #[test]
    fn a_bids_entity_settles_the_subject() {
        let ids = ["sub-1/eeg/sub-1_run-2_eeg.edf", "sub-10/sub-10_run-1_eeg.edf", "sub-2_ses-1_eeg.set", "sub-11.edf"];
        assert_eq!(rows_of(&ids, &subjects(&["sub-1", "sub-10", "2"])), Ok(vec![Some(0), Some(1), Some(2), None]));
    }

    #[test]
    fn a_file_is_matched_by_the_end_of_its_path() {
        let ids = ["data/a/x.edf", "data/b/x.edf", "data/Y.EDF", "z.edf", "data/xz.edf"];
        let found = rows_of(&ids, &files(&["./a/x.edf", "b\\x.edf", "y", "/archive/z.edf"]));
        assert_eq!(found, Ok(vec![Some(0), Some(1), Some(2), Some(3), None]));
    }

    #[test]
    fn a_shared_folder_names_nobody_and_an_exact_path_wins() {
        assert_eq!(
            rows_of(&["sub-study/a.edf", "sub-study/b.edf"], &subjects(&["b", "a"])),
            Ok(vec![Some(1), Some(0)])
        );
        assert_eq!(rows_of(&["x.edf", "b/x.edf"], &files(&["x.edf", "b/x.edf"])), Ok(vec![Some(0), Some(1)]));
    }

    #[test]
    fn doubt_is_an_error_that_names_the_choices() {
        let message = |ids: &[&str], rows: Vec<LabelRow>| rows_of(ids, &rows).unwrap_err().message;
        assert!(
            message(&["3_1.edf", "1_1.edf"], subjects(&["1", "3"]))
                .contains("3_1.edf could belong to any of the subjects 1, 3")
        );
        assert!(message(&["a/x.edf", "b/x.edf"], files(&["x.edf"])).contains("fits both a/x.edf and b/x.edf"));
    }
}
