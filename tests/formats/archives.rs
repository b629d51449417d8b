//! What a screening makes of a folder with the formats that archives hold.

use eegdfa::formats;

use crate::support::LABELS;
use crate::write::edf::{Edf, hypnogram};
use crate::write::eeglab::Eeglab;
use crate::write::fif::{Fif, block, fif_file, int};
use crate::write::mat::{Mat, Value};
use crate::write::nihon_kohden::{NihonKohden, electrodes, log};
use crate::write::persyst::persyst;
use crate::write::samples::save;
use crate::write::{Files, csv, file, packed, signals};

/// Each recording's name, and then those of its companions.
fn found_among(files: Files) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), &files);
    let name = |path: std::path::PathBuf| path.file_name().unwrap().to_str().unwrap().to_owned();
    let paths = files.iter().map(|(name, _)| folder.path().join(name)).filter(|path| formats::is_recording(path));
    paths
        .map(|path| Vec::from_iter([path.clone()].into_iter().chain(formats::companions(&path)).map(name)).join(" "))
        .collect()
}

#[test]
fn a_split_recording_counts_once() {
    let parts = Fif { parts: 3, ..Fif::default() }.files(&LABELS, &signals(3, 300));
    assert_eq!(found_among(parts.clone()), ["a.fif a-1.fif a-2.fif"]);
    assert_eq!(found_among(parts[1..].to_vec()), ["a-1.fif a-2.fif"]);
    let all_packed = parts.into_iter().flat_map(|part| packed(vec![part])).collect();
    assert_eq!(found_among(all_packed), ["a.fif.gz a-1.fif.gz a-2.fif.gz"]);
}

#[test]
fn one_path_stands_for_each_recording_and_has_its_companions() {
    let rows = signals(3, 300);
    let kohden = NihonKohden { extended: false, blocks: &[(0, 300)] }.files(&[0, 1, 2], &rows);
    let patient = file("a.PNT", [&b"EEG-1100C V01.00"[..], &[0; 7000]].concat());
    let set = Eeglab { hdf5: true, with_fdt: true, ..Eeglab::default() }.files(&LABELS, &rows);
    let matrix = Mat { compressed: true, ..Mat::default() }.files(&[("x", Value::wide(&rows))]);
    let edf = packed(Edf::new(&LABELS, &rows, 100).files());
    for (files, found) in [
        ([kohden, electrodes(""), log(&[]), patient].concat(), "a.EEG a.21E a.LOG"),
        (persyst("<i2", &LABELS, &rows, ""), "a.lay a.dat"),
        (set, "a.set a.fdt"),
        (matrix.clone(), "a.mat"),
        ([file("a.hea", "a 1 250\na.mat 16+24\n"), matrix].concat(), "a.hea a.mat"),
        ([edf, file("a_stages.txt", "W\n")].concat(), "a.edf.gz a_stages.txt"),
        (packed(file("a.csv", csv(&LABELS, &rows))), "a.csv.gz"),
        (file("a.edf.gz", b"\x1f\x8b\x08 cut short"), "a.edf.gz"),
        (file("a.fif", [1; 100]), "a.fif"),
        ([file("a.dap", "x"), file("a.dat", [1; 100]), file("a.rs3", "x")].concat(), "a.dap"),
    ] {
        assert_eq!(found_among(files), [found]);
    }
}

#[test]
fn what_lies_among_recordings_is_passed_over() {
    let table = csv(&LABELS, &signals(3, 300));
    let files = [
        file("a-ave.fif", fif_file(&block(100, &[block(104, &[int(200, 1)])]))),
        Mat::default().files(&[("ages", Value::wide(&signals(2, 88)))]),
        packed(file("sub-1_physio.tsv", table)),
        packed(file("notes.txt", "Slept badly.\n")),
        packed(file("sub-1_T1w.nii", [1; 400])),
        packed(file("b.edf", hypnogram(&[(0, 30, "Sleep stage W")]).bytes())),
    ];
    assert_eq!(found_among(files.concat()), [""; 0]);
}
