//! Outputs, held against the file in `snapshots/` that has the release's.

use std::fs;

use crate::compare::{Kind, difference, shortened};
use crate::desk::Desk;
use crate::stored;

/// Snapshots whose names start with this variable's value are written, and not checked.
const REWRITE: &str = "EEGDFA_REWRITE";
/// Starts the line that names a section.
const MARK: &str = "=== ";

struct Section {
    title: String,
    kind: Kind,
    text: String,
}

#[must_use = "a snapshot tests nothing until it is checked"]
pub struct Snapshot<'a> {
    desk: &'a Desk,
    sections: Vec<Section>,
}

impl<'a> Snapshot<'a> {
    pub fn on(desk: &'a Desk) -> Self {
        Self { desk, sections: Vec::new() }
    }

    pub fn text(mut self, title: &str, kind: Kind, text: &str) -> Self {
        assert!(text.is_empty() || text.ends_with('\n'), "the last line of {title} has no end");
        self.sections.push(Section { title: title.to_owned(), kind, text: masked(text) });
        self
    }

    /// Adds a command's exit status and all that it prints.
    pub fn run(self, arguments: &str) -> Self {
        let ran = self.desk.run(arguments);
        let kind = match arguments.split_once("--format ").and_then(|(_, rest)| rest.split(' ').next()) {
            Some("json" | "fhir") => Kind::Json,
            Some("csv") => Kind::Csv,
            _ if arguments.ends_with("--help") => Kind::Words,
            _ => Kind::Table,
        };
        let snapshot = self.text(&format!("eegdfa {arguments} (status {})", ran.status), kind, &ran.stdout);
        if ran.stderr.is_empty() { snapshot } else { snapshot.text("standard error", Kind::Words, &ran.stderr) }
    }

    #[track_caller]
    pub fn check(self, name: &str) {
        let path = stored::path(&format!("snapshots/{name}.txt"));
        if std::env::var(REWRITE).is_ok_and(|start| !start.is_empty() && name.starts_with(&start)) {
            let written =
                |Section { title, kind, text }: &Section| format!("{MARK}{title}\n{}", shortened(*kind, text));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, String::from_iter(self.sections.iter().map(written))).unwrap();
        }
        let file = fs::read_to_string(&path).unwrap_or_else(|error| panic!("{name}: {error}; see {REWRITE}"));
        let released = Vec::from_iter(file.split(MARK).skip(1).map(|section| section.split_once('\n').unwrap()));
        let titles = Vec::from_iter(self.sections.iter().map(|section| section.title.as_str()));
        assert_eq!(titles, Vec::from_iter(released.iter().map(|(title, _)| *title)), "{name}");
        let differing = |(section, (title, text)): (&Section, &(&str, &str))| {
            difference(section.kind, text, &section.text).map(|difference| format!("{title}, {difference}"))
        };
        let differences = Vec::from_iter(self.sections.iter().zip(&released).filter_map(differing));
        assert!(differences.is_empty(), "snapshots/{name}.txt differs in\n\n{}", differences.join("\n\n"));
    }
}

/// Hides what differs between runs, releases or systems: times, the version, UUIDs, and the suffix of the program.
fn masked(text: &str) -> String {
    let rules = [
        ("\"queue_ms\":", ',', "0"),
        ("\"compute_ms\":", ',', "0"),
        ("\"batch_size\":", '}', "0"),
        ("\"version\":\"", '"', "VERSION"),
        ("\"eegdfa_version\": \"", '"', "VERSION"),
        ("\"version\": \"", '"', "VERSION"),
        ("urn:uuid:", '"', "UUID"),
    ];
    let mut text = text.replace(concat!("eegdfa ", env!("CARGO_PKG_VERSION")), "eegdfa VERSION").replace(".exe", "");
    for (opening, closes, stand_in) in rules {
        let mut pieces = text.split(opening);
        let first = pieces.next().unwrap().to_owned();
        text = pieces.fold(first, |text, piece| text + opening + stand_in + &piece[piece.find(closes).unwrap()..]);
    }
    text
}
