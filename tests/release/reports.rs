//! The headings and tables of the HTML reports. `tests/browser` looks at their figures.

use crate::cohort::{COMPARE, analysed};
use crate::compare::Kind;
use crate::recordings::single_recordings;
use crate::snapshot::Snapshot;

/// A line for each heading and each row of a table.
pub fn outline(html: &str) -> String {
    let mut outline = String::new();
    let mut is_inside = false;
    for (tag, text) in html.split('<').filter_map(|piece| piece.split_once('>')) {
        match tag.split(' ').next().unwrap() {
            "h1" | "h2" | "h3" | "caption" | "tr" => is_inside = true,
            "/h1" | "/h2" | "/h3" | "/caption" | "/tr" => {
                is_inside = false;
                outline.push('\n');
            }
            "th" | "td" => outline.push_str(" | "),
            _ => {}
        }
        if is_inside {
            outline.push_str(text);
        }
    }
    outline
}

#[test]
fn of_recordings() {
    let desk = single_recordings();
    let mut snapshot = Snapshot::on(&desk);
    for arguments in [
        // The page shows the epoch nearest the median. Between two clean epochs, rounding would decide.
        "rest.edf --spectral --epoch 7",
        "night.edf --preset two-region-2005",
        "rest.edf --preset classic",
        "night.edf --preset envelope",
        "pair.edf --preset long-range",
        "night.edf --preset sleep",
    ] {
        desk.ends_with(0, &format!("report {arguments} --out page.html"));
        snapshot = snapshot.text(arguments, Kind::Table, &outline(&desk.read("page.html")));
    }
    snapshot.check("reports/recordings");
}

#[test]
fn of_a_whole_recording_cohort() {
    let desk = analysed("--preset long-range --channels O1,O2");
    desk.ends_with(0, &format!("{COMPARE} --report page.html"));
    Snapshot::on(&desk).text("long-range", Kind::Table, &outline(&desk.read("page.html"))).check("reports/cohort");
}
