//! The sections and keys of a `.vhdr` or `.vmrk` file.

use std::collections::HashMap;
use std::path::Path;

use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::{fields, lines};

/// Sections and keys are in lower case.
#[derive(Default)]
pub(super) struct Ini {
    sections: HashMap<String, HashMap<String, String>>,
    /// The first line.
    pub title: String,
    /// The free text at the end.
    pub comment: String,
}

impl Ini {
    pub fn read(path: &Path) -> Result<Self> {
        let text = lines::read_whole(path)?;
        let mut lines = text.lines().map(str::trim);
        let title = text.trim_start().lines().next().unwrap_or("").to_owned();
        let mut ini = Self { title, ..Self::default() };
        let mut section = String::new();
        for line in lines.by_ref().take_while(|line| !line.eq_ignore_ascii_case("[comment]")) {
            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                section = name.to_lowercase();
            } else if let Some((key, value)) = line.split_once('=').filter(|_| !line.starts_with(';')) {
                ini.sections
                    .entry(section.clone())
                    .or_default()
                    .insert(key.trim().to_lowercase(), value.trim().to_owned());
            }
        }
        ini.comment = lines.collect::<Vec<_>>().join("\n");
        Ok(ini)
    }

    /// A key's value, or nothing.
    pub fn get(&self, section: &str, key: &str) -> &str {
        let value = self.sections.get(section).and_then(|keys| keys.get(&key.to_lowercase()));
        value.map_or("", String::as_str)
    }

    /// A key's value as a whole number, if the key is there.
    pub fn count(&self, section: &str, key: &str) -> Result<Option<u64>> {
        let value = Some(self.get(section, key)).filter(|value| !value.is_empty());
        value
            .map(|value| fields::count(value).ok_or_else(|| damaged(format!("{key} is not a whole number"))))
            .transpose()
    }

    /// A section's values, in no order.
    pub fn values(&self, section: &str) -> impl Iterator<Item = &str> {
        self.sections.get(section).into_iter().flat_map(|keys| keys.values().map(String::as_str))
    }
}

/// The first `N` comma-separated fields of a value. Those that it lacks are empty.
pub(super) fn split<const N: usize>(value: &str) -> [&str; N] {
    let mut fields = value.split(',');
    std::array::from_fn(|_| fields.next().unwrap_or("").trim())
}
