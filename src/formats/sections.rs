//! Text in `[sections]`, where the order and the case of the lines matter.

use std::path::Path;

use super::lines;
use crate::Result;

#[derive(Default)]
pub(super) struct Sections(String);

impl Sections {
    pub fn read(path: &Path) -> Result<Self> {
        lines::read_whole(path).map(Self)
    }

    /// The lines of a section, whose name may be in any case.
    pub fn lines<'a>(&'a self, section: &'a str) -> impl Iterator<Item = &'a str> {
        let mut is_within = false;
        self.0.lines().map(str::trim).filter(move |line| {
            let title = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
            is_within = title.map_or(is_within, |title| title.trim().eq_ignore_ascii_case(section));
            is_within && title.is_none() && !line.is_empty() && !line.starts_with(';')
        })
    }

    /// Both sides of each `key=value` in a section.
    pub fn pairs<'a>(&'a self, section: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.lines(section).filter_map(|line| line.split_once('=')).map(|(key, value)| (key.trim(), value.trim()))
    }

    /// A key's value, or nothing.
    pub fn get<'a>(&'a self, section: &'a str, key: &str) -> &'a str {
        self.pairs(section).find(|(own, _)| own.eq_ignore_ascii_case(key)).map_or("", |(_, value)| value)
    }
}
