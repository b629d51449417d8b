//! `eegdfa analyze` with every preset in every format, and `eegdfa inspect`.

use crate::recordings::single_recordings;
use crate::snapshot::Snapshot;

/// `arguments` go to the table and the CSV. The JSON and the FHIR, which are long, take their own.
fn check_preset(preset: &str, arguments: &str, json: &[&str], fhir: &str) {
    let desk = single_recordings();
    let analyze = |arguments: &str| format!("analyze --preset {preset} {arguments}");
    let mut snapshot = Snapshot::on(&desk);
    for format in ["table", "csv"] {
        for rows in ["", " --rows recording", " --rows epoch", " --rows channel"] {
            snapshot = snapshot.run(&analyze(&format!("{arguments} empty.edf --format {format}{rows}")));
        }
    }
    for arguments in json {
        snapshot = snapshot.run(&analyze(&format!("{arguments} --format json")));
    }
    snapshot.run(&analyze(&format!("{fhir} --format fhir"))).check(&format!("analyze/{preset}"));
}

#[test]
fn two_region() {
    let json = ["rest.edf empty.edf --spectral", "pair.edf --curves", "night.edf --epoch 30 --start 30 --duration 60"];
    let fhir = "rest.edf empty.edf --spectral --subject Patient/1 --recorded-at 2000-01-01T00:00:00Z";
    check_preset("two-region", "rest.edf pair.edf --spectral", &json, fhir);
}

#[test]
fn two_region_2005() {
    let json = ["rest.edf --duration 10 --notch 50 --native-rate", "pair.edf --duration 10 --curves"];
    let staged = "night.edf --epoch 30 --start 30 --duration 60";
    check_preset("two-region-2005", staged, &json, staged);
}

#[test]
fn classic() {
    let json = [
        "pair.edf --curves",
        "rest.edf --channels O1,O2 --reference C3 --windows 8,16,32..35,200 --fit-range 16,200 --order 2 --overlap 0.25",
        "pair.edf --windows 8,16,32,200 --both-ends --no-integrate --average mean",
    ];
    check_preset("classic", "rest.edf pair.edf", &json, "pair.edf");
}

#[test]
fn envelope() {
    let json = ["night.edf --curves", "pair.edf --band 4,8 --fit-range 1,4 --overlap 0"];
    check_preset("envelope", "night.edf pair.edf", &json, "pair.edf");
}

#[test]
fn bands() {
    let desk = single_recordings();
    let run = |snapshot, format| {
        Snapshot::run(
            snapshot,
            &format!(
                "analyze pair.edf empty.edf --preset envelope --band theta --band 15,20 --fit-range 1,4 --format {format}"
            ),
        )
    };
    ["table", "json", "csv", "csv --rows recording", "fhir"]
        .into_iter()
        .fold(Snapshot::on(&desk), run)
        .check("analyze/bands");
}

#[test]
fn multifractal() {
    let json = ["pair.edf --q -2:2:2,3 --windows 16,32,64,256 --curves --surrogates 3"];
    check_preset("multifractal", "pair.edf --surrogates 3", &json, "pair.edf --surrogates 3");
}

#[test]
fn cross_correlation() {
    let json = ["rest.edf --channels C3,O1,O2 --order 2 --overlap"];
    check_preset("cross-correlation", "rest.edf pair.edf", &json, "pair.edf --windows 8,64");
}

#[test]
fn points() {
    let desk = single_recordings();
    let presets = ["multifractal --q -1,1", "cross-correlation --windows 8,64", "classic"];
    let commands = presets.iter().flat_map(|preset| {
        ["table", "csv"].map(|format| format!("analyze pair.edf --preset {preset} --rows point --format {format}"))
    });
    commands.fold(Snapshot::on(&desk), |snapshot, command| snapshot.run(&command)).check("analyze/points");
}

#[test]
fn long_range() {
    let json = ["pair.edf --curves", "rest.edf --channels O1 --remove-alpha --windows 50,100,200,400,800"];
    check_preset("long-range", "rest.edf pair.edf", &json, "pair.edf");
}

#[test]
fn sleep() {
    let json = ["night.edf", "pair.edf --surrogate --seed 7"];
    check_preset("sleep", "night.edf pair.edf --surrogate", &json, "night.edf --duration 60 --surrogate");
}

#[test]
fn inspect() {
    let desk = single_recordings();
    let run = |snapshot, format| {
        Snapshot::run(snapshot, &format!("inspect rest.edf night.edf empty.edf --format {format}"))
            .run(&format!("inspect pair.edf --stats --exclude O2 --format {format}"))
    };
    ["table", "json", "csv"].into_iter().fold(Snapshot::on(&desk), run).check("inspect");
}
