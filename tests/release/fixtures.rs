//! Screenings, a cohort and a model that release 0.1.0 wrote, which every later one must open and carry on.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::compare::{Kind, difference};
use crate::desk::Desk;
use crate::recordings::{SUBJECTS, two_groups};
use crate::reports::outline;
use crate::screen::parquet_as_csv;
use crate::snapshot::Snapshot;
use crate::stored;

/// Each screening's folder and options. With a list for input, a manifest holds no absolute path.
const SCREENINGS: [(&str, &str); 4] = [
    ("two-region", "list.txt --spectral --model model.json"),
    ("classic", "list.txt --preset classic --channels O1 --windows 8,16,32,64"),
    ("long-range", "list.txt --preset long-range --channels O1 --windows 100,150,200,300"),
    ("sleep", "short_list.txt --preset sleep --channels O1 --duration 1"),
];

fn inputs() -> Desk {
    let desk = two_groups(1);
    desk.write("short_list.txt", "s1.edf\ns2.edf\nempty.edf\n");
    desk
}

fn write_fixtures(folder: &Path) {
    // Two of a model's own controls lie on the edges of its wedge, where rounding decides. So it is fitted to others.
    let others = two_groups(2);
    others.write("results.json", others.ends_with(1, &format!("analyze {SUBJECTS} --curves --format json")));
    let cohort = others.ends_with(0, "cohort results.json --labels groups.csv --save-model model.json --format json");
    fs::create_dir(folder).unwrap();
    fs::write(folder.join("cohort.json"), cohort).unwrap();
    copy(&others.path("model.json"), &folder.join("model.json"));
    let desk = inputs();
    desk.write("model.json", others.read("model.json"));
    for (out, options) in SCREENINGS {
        desk.ends_with(1, &format!("screen {options} --out {out}"));
        copy(&desk.path(out), &folder.join(out));
    }
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    for name in from.read_dir().unwrap().map(|entry| entry.unwrap().file_name()) {
        copy(&from.join(&name), &to.join(&name));
    }
}

/// A desk with the fixtures, and the recordings that they were made from.
fn released() -> Desk {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| stored::frozen("fixtures/0.1.0", write_fixtures));
    let desk = inputs();
    copy(&FOLDER, &desk.path(""));
    desk
}

#[test]
fn screenings_and_the_cohort_are_drawn() {
    let desk = released();
    let mut snapshot = Snapshot::on(&desk);
    for input in SCREENINGS.map(|(out, _)| out).into_iter().chain(["cohort.json"]) {
        snapshot = snapshot.run(&format!("report {input} --out page.html"));
        snapshot = snapshot.text("page.html", Kind::Table, &outline(&desk.read("page.html")));
    }
    snapshot.check("fixtures/report");
}

#[test]
fn screenings_are_compared() {
    Snapshot::on(&released())
        .run("cohort two-region --labels groups.csv")
        .run("cohort classic --labels groups.csv")
        .run("cohort long-range --labels groups.csv")
        .check("fixtures/cohort");
}

#[test]
fn the_model_scores_recordings() {
    Snapshot::on(&released())
        .run("analyze s1.edf s8.edf --model model.json")
        .run("analyze s1.edf s8.edf empty.edf --model model.json --format csv --rows recording")
        .run("analyze s8.edf --model model.json --channels O1,O2 --format json")
        .run("analyze s8.edf --model model.json --channels O1 --format fhir")
        .run("analyze s8.edf --model model.json --channels O1 --preset classic")
        .check("fixtures/model");
}

#[test]
fn screenings_are_resumed() {
    for (out, options) in SCREENINGS {
        let desk = released();
        let screen = |out: &str| -> Value {
            serde_json::from_str(&desk.ends_with(1, &format!("screen {options} --out {out} --format json"))).unwrap()
        };
        let counts = screen(out);
        assert!(counts["screened"] == 0 && counts["unchanged"] == counts["inputs"], "{out}: {counts}");

        // The rows of a changed file go, so the stored part is read and written again.
        fs::copy(desk.path("s8.edf"), desk.path("s1.edf")).unwrap();
        fs::File::options().write(true).open(desk.path("s1.edf")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        assert_eq!(screen(out)["screened"], json!(1), "{out}");
        assert_eq!(screen("fresh")["failed"], json!(1), "{out}: only empty.edf should fail");
        let tables = |out: &str| {
            let [epochs, channels] = ["epochs", "channels"].map(|name| parquet_as_csv(&desk, &format!("{out}/{name}")));
            [desk.read(&format!("{out}/recordings.csv")), epochs, channels]
        };
        for (resumed, fresh) in tables(out).iter().zip(tables("fresh")) {
            assert_eq!(difference(Kind::Csv, resumed, &fresh), None, "{out}");
        }
    }
}
