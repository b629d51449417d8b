//! One signal in every format, and a sound file for every parser to be damaged in tests and by the fuzzer.

use std::path::{Path, PathBuf};

use super::edf::{Edf, hypnogram};
use super::eeglab::Eeglab;
use super::fif::Fif;
use super::mat::{Mat, Value};
use super::nihon_kohden::{self, NihonKohden};
use super::{Files, brainvision, csv, egi, file, lines, mff, multiplexed, npy, packed, persyst, signals, wfdb};

/// Writes the files, and returns the path to open.
pub fn save(folder: &Path, files: &Files) -> PathBuf {
    for (name, content) in files {
        let path = folder.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder.join(files[0].0.split_inclusive(".mff").next().unwrap())
}

/// `rows` at 250 Hz in each layout of each format. Their length is a multiple of 50.
pub fn in_every_format(labels: &[&str], rows: &[Vec<f64>]) -> Vec<(String, Files)> {
    let mut all = Vec::new();
    let mut add = |name: String, files| all.push((name, files));
    let edf = Edf { record_s: "0.2", ..Edf::new(labels, rows, 50) };
    let stamps: Vec<_> = (0..edf.records).map(|record| record as f64 / 5.0).collect();
    add("edf".into(), edf.files());
    add("edf plus".into(), edf.clone().stamped("EDF+D", &stamps, "+0\x1530\x14Sleep stage 2\x14\0").files());
    add("gzip edf".into(), packed(edf.files()));
    add("edf bdf".into(), Edf { is_bdf: true, ..edf }.stamped("BDF+C", &stamps, "").files());
    for version in 2..=7 {
        add(format!("egi {version}"), egi::egi(version, rows, [0, 0], &[0]));
    }
    add("mff".into(), mff::mff(rows, 40, &[[0, 160_000, 1], [160_000, 4000 * rows[0].len() as u64, 2]], 1.0));
    // Format 80 has only eight bits.
    for format in wfdb::FORMATS.into_iter().filter(|&format| format != 80) {
        add(format!("wfdb {format}"), wfdb::record("a", format, "1/uV", labels, rows));
    }
    let half = rows[0].len() / 2;
    let part = |name, at: usize| {
        wfdb::record(name, 212, "1/uV", labels, &rows.iter().map(|row| row[at..at + half].to_vec()).collect::<Vec<_>>())
    };
    let master = file("a.hea", format!("a/2 {} 250\na1 {half}\na2 {half}\n", rows.len()));
    add("wfdb segments".into(), [master, part("a1", 0), part("a2", half)].concat());
    for (format, vectorised) in brainvision::FORMATS.into_iter().flat_map(|format| [(format, false), (format, true)]) {
        add(format!("brainvision {format} {vectorised}"), brainvision::brainvision(format, vectorised, labels, rows));
    }
    for variant in [0, 1, 2, 4, 7, 8] {
        let [with_fdt, compressed, flat, big_endian] = [1, 2, 4, 8].map(|bit| variant & bit != 0);
        add(
            format!("eeglab {variant}"),
            Eeglab { with_fdt, compressed, flat, big_endian, ..Eeglab::default() }.files(labels, rows),
        );
    }
    for compressed in [false, true] {
        let set = Eeglab { hdf5: true, compressed, flat: compressed, ..Eeglab::default() };
        add(format!("hdf5 set {compressed}"), set.files(labels, rows));
    }
    for kind in [">i2", ">i4", ">f4", ">f8"] {
        add(format!("fif {kind}"), Fif { kind, ..Fif::default() }.files(labels, rows));
    }
    add("fif split".into(), Fif { parts: 3, ..Fif::default() }.files(labels, rows));
    add("gzip fif".into(), packed(Fif::default().files(labels, rows)));
    for kind in ["<i2", "<i4"] {
        add(format!("persyst {kind}"), persyst::persyst(kind, labels, rows, ""));
    }
    for variant in 0..4 {
        let [compressed, hdf5] = [1, 2].map(|bit| variant & bit != 0);
        let parser = if hdf5 { "hdf5" } else { "mat" };
        let file = Mat { compressed, hdf5, big_endian: false };
        add(
            format!("{parser} wide {variant}"),
            file.files(&[("x", Value::wide(rows)), ("labels", Value::cells(labels))]),
        );
        let fields = vec![Value::tall(rows), Value::Number(250.0), Value::padded(labels)];
        add(format!("{parser} tall {variant}"), file.files(&[("s", Value::Structs(vec!["x", "fs", "clab"], fields))]));
    }
    let (wide, tall) = ([rows.len(), rows[0].len()], [rows[0].len(), rows.len()]);
    add("npy wide".into(), npy::npy("<f8", &wide, false, &rows.concat()));
    add("npy tall".into(), npy::npy(">i2", &tall, false, &multiplexed(rows)));
    add("npy wide fortran".into(), npy::npy("<f4", &wide, true, &multiplexed(rows)));
    add("npy tall fortran".into(), npy::npy("<i8", &tall, true, &rows.concat()));
    add("text csv".into(), file("a.csv", csv(labels, rows)));
    add("gzip text".into(), packed(file("a.csv", csv(labels, rows))));
    add("text columns".into(), file("a.txt", lines(rows, " ", |value| format!("{value:12.4e}")).join("\n")));
    all
}

/// Small files that between them reach every parser. The first word of a name is the parser's.
pub fn for_every_parser() -> Vec<(String, Files)> {
    let (labels, rows) = (["Fp1", "EEG C4-A1", "ECG"], signals(3, 100));
    let mut all = in_every_format(&labels, &rows);
    let mut add = |name: &str, files: &[Files]| all.push((name.to_owned(), files.concat()));
    add(
        "mff physiology",
        &[mff::with_ecg(mff::mff(&rows, 50, &[[0, 200_000, 1], [900_000, 1_100_000, 2]], 2.0), &rows[0])],
    );
    add("egi segments", &[egi::egi(3, &rows, [16, 5000], &[0, 900])]);
    add("eeglab boundary", &[Eeglab { boundaries: &[[40.5, 10.0]], ..Eeglab::default() }.files(&labels, &rows)]);
    let notes: &[_] = &[(0.1, 0.02, "BAD_blink", ""), (0.2, 0.1, "BAD", "Fp1"), (0.0, 30.0, "Sleep stage 2", "")];
    let marked = Fif { first_sample: 500, skips: &[(1, 2)], bad: "ECG", notes, parts: 2, ..Fif::default() };
    add("fif marked", &[marked.files(&["Fp1", "A label of more than 15 letters", "ECG"], &rows)]);
    let stamps = "[SampleTimes]\n0=86399.9\n50=7.25\n[Comments]\n0.1,0.02,0,100,BAD\n";
    add("persyst paused", &[persyst::persyst("<i2", &labels, &rows, stamps)]);
    for extended in [false, true] {
        let recording = NihonKohden { extended, blocks: &[(0, 50), (60, 50)] }.files(&[0, 4, 42], &rows);
        let log = nihon_kohden::log(&[(0.0, "REC START"), (0.1, "BAD"), (60.0, "REC START")]);
        add(&format!("nihon {extended}"), &[recording, nihon_kohden::electrodes("0000=Fp1\r\n0042=SpO2"), log]);
    }
    let skewed = "a 2 250/0.03(1) 20 1:2:3\na.dat 212x2:3+6 -200(7)/mV 12 0 0 0 0 Fp1\na.dat 212 0\n";
    add("wfdb skew", &[file("a.hea", skewed), file("a.dat", wfdb::packed(&rows[0], 212))]);
    let layout = file("a0.hea", "a0 2 250 0\n~ 0 2/uV 16 0 0 0 0 Fp1\n~ 0 1/uV 16 0 0 0 0 O2\n");
    add(
        "wfdb layout",
        &[
            file("a.hea", "a/4 2 250\na0 0\na1 100\n~ 50\na1 100\n"),
            layout,
            wfdb::record("a1", 80, "1/uV", &["Fp1"], &rows[..1]),
        ],
    );
    let timed = |(at, line): (usize, &String)| format!("12:00:{:06.3};{line};\"rest\"\r\n", at as f64 / 250.0);
    let body: String = lines(&rows, ";", |value| format!("{value},5")).iter().take(40).enumerate().map(timed).collect();
    let sheet = format!("\u{feff}Title;;;;\r\n% Sample Rate = 250 Hz\r\nTime;Fp1 (µV);Fp2;O1;label\r\n;;;;\r\n{body}");
    add("text sheet", &[file("a.csv", sheet.clone())]);
    add("text utf16", &[file("a.csv", sheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())]);
    let row = |(label, row): (&&str, &Vec<f64>)| {
        format!("{label}\t{}\n", lines(std::slice::from_ref(row), "", |value| value.to_string()).join("\t"))
    };
    add("text rows", &[file("a.txt", format!("dt = 4 ms\n{}", String::from_iter(labels.iter().zip(&rows).map(row))))]);
    let entry = |at: usize| format!("{},{},{}\n", (at / 3 % 20) as f64 / 250.0, labels[at % 3], rows[at % 3][at / 3]);
    add("text long", &[file("a.csv", format!("time,channel,value\n{}", String::from_iter((0..120).map(entry))))]);
    let packet =
        |at: usize| format!("{} {} {:.3}\n", rows[0][at], rows[1][at], 1.7e9 + (at / 5 + at / 70 * 500) as f64 / 50.0);
    add("text packets", &[file("a.txt", String::from_iter((0..100).map(packet)))]);
    let marks = "+0.1\x150.1\x14BAD\x14\0+0.25\x152\x14boundary\x14\0+0\x150.1\x14BAD@@Fp1\x14\0+0\x1530\x14N2\x14\0";
    let with_status = Edf { is_bdf: true, record_s: "0.2", ..Edf::new(&["Fp1", "Cz", "Status"], &rows, 50) };
    add("edf marks", &[with_status.stamped("BDF+D", &[0.0, 0.2], marks).files()]);

    let night = || Edf { record_s: "30", ..Edf::new(&labels, &rows, 25) };
    let nsrr = "<PSGAnnotation><ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>Wake|0</EventConcept>\
                <Start>0</Start><Duration>60</Duration></ScoredEvent></PSGAnnotation>";
    let hypnograms = [
        file("a-Hypnogram.edf", hypnogram(&[(0, 60, "Sleep stage W"), (60, 30, "Sleep stage R")]).bytes()),
        file("a.st", wfdb::annotations(&[(0, "## time resolution: 250"), (1, "W"), (7500, "2 OA")])),
        file("a-nsrr.xml", nsrr),
        file("a_stages.txt", "W\n1\nN2\n5\n"),
        file(
            "a_stages.txt",
            "Export\nStage\tTime\tEvent\tDuration[s]\nW\t22:00:00\tSLEEP-S0\t30\nS2\t22:00:30\tSLEEP-S2\t30\n",
        ),
        file("a_stages.txt", "1;2004-03-02 22:00:00;0\n2;2004-03-02 22:00:30;2\n3;2004-03-02 22:01:00;0\n"),
        file("a_stages.txt", "Wake 30\nN1 60\nREM 120\n"),
        file("a_stages.csv", "onset,duration,stage\n0,30,Sleep stage W\n30,30,N3\n"),
    ];
    for (index, hypnogram) in hypnograms.into_iter().enumerate() {
        add(&format!("stages {index}"), &[night().files(), hypnogram]);
    }
    let bids = [
        file("sub-1_eeg.edf", night().bytes()),
        file("sub-1_eeg.json", r#"{"PowerLineFrequency": 50, "SoftwareFilters": {"Lowpass": {"cutoff (Hz)": 40}}}"#),
        file("sub-1_channels.tsv", "name\ttype\tlow_cutoff\thigh_cutoff\tstatus\nFp1\tEEG\t0.1\t70\tbad\n"),
        file("sub-1_events.tsv", "onset\tduration\ttrial_type\n10\t5\tBAD_blink\n40\t2\tboundary\n"),
        file("sub-1_electrodes.tsv", "name\tx\ty\tz\nFp1\t9\t3\t0\nO1\t-9\t3\t0\n"),
        file("sub-1_coordsystem.json", r#"{"EEGCoordinateSystem": "CTF"}"#),
    ];
    add("bids", &bids);
    all
}
