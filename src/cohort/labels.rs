//! The table that says who is in which group.

use std::path::PathBuf;

use super::Side;
use crate::formats::{Table, read_table};
use crate::text::listed;
use crate::{Error, ErrorCode, Result};

/// The titles by which each column is found if no flag names it, in order of preference.
const SUBJECT_TITLES: [&str; 8] =
    ["participant_id", "subject_id", "subject", "participant", "patient_id", "patient", "sub", "id"];
const FILE_TITLES: [&str; 6] = ["file", "path", "file_name", "filename", "file_path", "recording"];
const GROUP_TITLES: [&str; 5] = ["group", "label", "class", "condition", "diagnosis"];
/// The names by which the control group is found without `--control`.
const CONTROL_WORDS: [&str; 13] = [
    "control",
    "controls",
    "ctrl",
    "ctl",
    "hc",
    "healthy",
    "healthy control",
    "normal",
    "baseline",
    "rest",
    "0",
    "no",
    "false",
];

/// Where the labels are, and how to read them.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Labels", about = None, long_about = None)]
pub(crate) struct LabelOptions {
    /// A table of subjects or files and their groups: CSV, TSV or a BIDS participants.tsv
    #[arg(long, value_name = "FILE")]
    pub labels: PathBuf,
    /// The control group [default: one called control, healthy, rest or the like]
    #[arg(long, value_name = "GROUP")]
    control: Option<String>,
    /// The group to compare it with [default: the only other one]
    #[arg(long, value_name = "GROUP")]
    case: Option<String>,
    /// The column of groups [default: group, label, class, condition or diagnosis]
    #[arg(long, value_name = "TITLE")]
    group_column: Option<String>,
    /// The column of subject ids [default: participant_id, subject, id or the like]
    #[arg(long, value_name = "TITLE")]
    subject_column: Option<String>,
    /// The column of paths or file names [default: file, path, filename or the like]
    #[arg(long, value_name = "TITLE")]
    file_column: Option<String>,
}

/// One row of the table. It has a subject, a file or both.
#[derive(Debug, PartialEq)]
pub(super) struct LabelRow {
    pub subject: Option<String>,
    pub file: Option<String>,
    pub group: Option<String>,
}

impl LabelRow {
    pub fn name(&self) -> &str {
        self.file.as_deref().or(self.subject.as_deref()).unwrap_or_default()
    }
}

pub(crate) struct Labels {
    pub(super) rows: Vec<LabelRow>,
    /// The controls, then the cases.
    groups: [String; 2],
}

impl Labels {
    pub fn read(options: &LabelOptions) -> Result<Self> {
        let table = read_table(&options.labels)?;
        let labels = rows(&table, options).and_then(|rows| Ok(Self { groups: two_groups(&rows, options)?, rows }));
        labels.map_err(|error| error.within(options.labels.display()))
    }

    pub(super) fn group(&self, side: Side) -> &str {
        &self.groups[side as usize]
    }

    pub(super) fn side(&self, row: &LabelRow) -> Option<Side> {
        Side::BOTH.into_iter().find(|&side| row.group.as_deref() == Some(self.group(side)))
    }
}

fn usage(message: String) -> Error {
    ErrorCode::InvalidSettings.because(message)
}

fn rows(table: &Table, options: &LabelOptions) -> Result<Vec<LabelRow>> {
    let lacking = |what: &str| usage(format!("the table has no {what}; its columns are {}", table.header.join(", ")));
    let column = |given: &Option<String>, usual: &[&str]| match given {
        Some(title) => table.column(&[title]).map(Some).ok_or_else(|| lacking(&format!("column {title:?}"))),
        None => Ok(usual.iter().find_map(|usual| table.header.iter().position(|own| letters(own) == letters(usual)))),
    };
    let subject = column(&options.subject_column, &SUBJECT_TITLES)?;
    let file = column(&options.file_column, &FILE_TITLES)?;
    if subject.or(file).is_none() {
        return Err(lacking("column of subjects or files (name one with --subject-column or --file-column)"));
    }
    let group = column(&options.group_column, &GROUP_TITLES)?;
    let group = group.ok_or_else(|| lacking("column of groups (name one with --group-column)"))?;

    let (mut subjects, mut groups) = (Spellings::default(), Spellings::default());
    let row = |cells: &Vec<String>| {
        let cell = |column: Option<usize>| {
            Some(&cells[column?]).filter(|cell| !matches!(&*cell.to_lowercase(), "" | "n/a" | "na" | "nan"))
        };
        LabelRow {
            subject: cell(subject).map(|cell| subjects.first(cell)),
            file: cell(file).cloned(),
            group: cell(Some(group)).map(|cell| groups.first(cell)),
        }
    };
    Ok(table.rows.iter().map(row).filter(|row| !row.name().is_empty()).collect())
}

/// `Subject ID` is `subject_id`.
fn letters(title: &str) -> String {
    title.to_lowercase().replace([' ', '_', '-'], "")
}

/// `Control` and `control` are one group, known by the spelling that came first.
#[derive(Default)]
struct Spellings(std::collections::HashMap<String, String>);

impl Spellings {
    fn first(&mut self, text: &str) -> String {
        self.0.entry(text.to_lowercase()).or_insert_with(|| text.to_owned()).clone()
    }
}

fn two_groups(rows: &[LabelRow], options: &LabelOptions) -> Result<[String; 2]> {
    let all = std::collections::BTreeSet::from_iter(rows.iter().filter_map(|row| row.group.as_deref()));
    let all = Vec::from_iter(all);
    let names = listed(&all);
    if all.len() < 2 {
        let found = if all.is_empty() { "no group".to_owned() } else { format!("only one group, {names}") };
        return Err(ErrorCode::InvalidInput.because(format!("the labels have {found}; a comparison needs two")));
    }
    let named = |name: &String| {
        let found = all.iter().copied().find(|group| group.to_lowercase() == name.to_lowercase());
        found.ok_or_else(|| usage(format!("there is no group {name:?}; the groups are {names}")))
    };
    let only = |fits: &dyn Fn(&str) -> bool, flag: &str| match Vec::from_iter(all.iter().filter(|group| fits(group)))[..]
    {
        [&group] => Ok(group),
        _ => Err(usage(format!("the groups are {names}; say which is the {flag} group with --{flag}"))),
    };
    let case = options.case.as_ref().map(named).transpose()?;
    let control = match (&options.control, case) {
        (Some(name), _) => named(name)?,
        (None, Some(case)) if all.len() == 2 => only(&|group| group != case, "control")?,
        (None, _) => only(&|group| CONTROL_WORDS.contains(&&*group.to_lowercase()), "control")?,
    };
    match case.map_or_else(|| only(&|group| group != control, "case"), Ok)? {
        case if case == control => Err(usage(format!("{case:?} cannot be both the control and the case group"))),
        case => Ok([control, case].map(str::to_owned)),
    }
}
