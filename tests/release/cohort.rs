//! `eegdfa cohort` on fresh results, and the model that it saves.

use crate::compare::Kind;
use crate::desk::Desk;
use crate::recordings::{SUBJECTS, two_groups};
use crate::snapshot::Snapshot;

pub const COMPARE: &str = "cohort results.json --labels groups.csv";

/// A desk on which [`COMPARE`] can run.
pub fn analysed(options: &str) -> Desk {
    let desk = two_groups(1);
    desk.write("results.json", desk.ends_with(1, &format!("analyze {SUBJECTS} {options} --format json")));
    desk
}

fn compared(desk: &Desk) -> Snapshot<'_> {
    Snapshot::on(desk).run(COMPARE).run(&format!("{COMPARE} --format json"))
}

#[test]
fn two_region() {
    let desk = analysed("--spectral --curves");
    desk.ends_with(0, &format!("{COMPARE} --save-model model.json"));
    let model = String::from_iter(desk.read("model.json").lines().map(str::trim)) + "\n";
    compared(&desk).text("model.json", Kind::Json, &model).check("cohort/two-region");
}

#[test]
fn classic() {
    compared(&analysed("--preset classic --channels O1,O2")).check("cohort/classic");
}

#[test]
fn envelope() {
    compared(&analysed("--preset envelope --channels O1 --fit-range 0.5,2")).check("cohort/envelope");
}

#[test]
fn long_range() {
    compared(&analysed("--preset long-range --channels O1")).check("cohort/long-range");
}

#[test]
fn sleep_is_refused() {
    Snapshot::on(&analysed("--preset sleep --channels O1 --duration 2")).run(COMPARE).check("cohort/sleep");
}
