//! The one way in which text enters a page.

use std::fmt::{self, Write};

use crate::text::for_terminal;

/// Displays as inert text, between tags or in a quoted attribute.
pub(super) struct Text<'a>(pub &'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for_terminal(self.0).chars().try_for_each(|c| match c {
            '&' => formatter.write_str("&amp;"),
            '<' => formatter.write_str("&lt;"),
            '>' => formatter.write_str("&gt;"),
            '"' => formatter.write_str("&quot;"),
            '\'' => formatter.write_str("&#39;"),
            c => formatter.write_char(c),
        })
    }
}

/// The same between tags, with no line break inside a flag such as `--start`.
pub(super) fn prose(text: &str) -> String {
    let word = |word: &str| match word.trim_start_matches('(').starts_with("--") {
        true => format!(r#"<span class="flag">{}</span>"#, Text(word)),
        false => Text(word).to_string(),
    };
    Vec::from_iter(text.split(' ').map(word)).join(" ")
}

/// What a mark stands for, as attributes. Marks that share a key are highlighted together.
#[derive(Clone, Debug)]
pub(super) struct Tag {
    key: String,
    /// What the page says of the mark when it is pointed at.
    pub tip: String,
}

impl Tag {
    pub fn new(key: impl ToString, tip: impl Into<String>) -> Self {
        Self { key: key.to_string(), tip: tip.into() }
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, r#"data-key="{}" data-tip="{}""#, Text(&self.key), Text(&self.tip))
    }
}

/// The end of a name that is too long for its place in a figure.
pub(super) fn shortened(name: &str, most: usize) -> String {
    match name.chars().count().checked_sub(most) {
        Some(excess @ 1..) => std::iter::once('…').chain(name.chars().skip(excess + 1)).collect(),
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_stays_text() {
        assert_eq!(
            Text("<b a='1' c=\"&\">\u{202e}").to_string(),
            r"&lt;b a=&#39;1&#39; c=&quot;&amp;&quot;&gt;\u{202e}"
        );
    }

    #[test]
    fn a_long_name_keeps_its_end() {
        assert_eq!([shortened("archive/µ1.edf", 7), shortened("µ1.edf", 6)], ["…µ1.edf", "µ1.edf"]);
    }
}
