//! `AnalyzeFile`.

use eegdfa::formats::{self, ReadOptions};
use eegdfa::service::proto;
use eegdfa::{ErrorCode, Result};
use serde_json::json;

use crate::support::*;
use crate::write::edf::Edf;
use crate::write::eeglab::Eeglab;
use crate::write::fif::Fif;
use crate::write::mat::{Mat, Value};
use crate::write::nihon_kohden::NihonKohden;
use crate::write::{gzip, signals};

const LABELS: [&str; 9] = ["Fp1", "Fp2", "C3", "C4", "O1", "O2", "Cz", "Pz", "ECG"];

pub fn edf(seconds: usize) -> Edf {
    Edf::new(&LABELS, &signals(LABELS.len(), 256 * seconds), 256)
}

/// With a gap after 25 s.
pub fn interrupted_edf(seconds: usize) -> Edf {
    let stamps = Vec::from_iter((0..seconds).map(|record| record as f64 + if record < 25 { 0.0 } else { 7.5 }));
    edf(seconds).stamped("EDF+D", &stamps, "")
}

fn named(settings: proto::Settings) -> proto::FileStart {
    proto::FileStart { id: "a".to_owned(), settings: Some(settings), ..Default::default() }
}

fn read_locally(bytes: &[u8], case: serde_json::Value) -> Result<eegdfa::result::Analysis> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a"), bytes).unwrap();
    local(&*formats::open(&folder.path().join("a"), &ReadOptions::default())?, &settings(case))
}

#[test]
fn an_upload_gives_what_reading_the_file_does() {
    let server = server();
    let cut_short = edf(40).bytes()[..150_000].to_vec();
    for bytes in [
        edf(2400).bytes(),
        edf(5).bytes(),
        interrupted_edf(60).bytes(),
        Edf { is_bdf: true, ..edf(30) }.bytes(),
        cut_short,
    ] {
        let curves = proto::Settings { curves: true, epoch_s: Some(4.0), ..Default::default() };
        let classic = proto::Settings { preset: proto::Preset::Classic.into(), ..Default::default() };
        for (wire, case) in [(curves, json!({"curves": true, "epoch_s": 4})), (classic, json!({"preset": "classic"}))] {
            let expected = read_locally(&bytes, case).unwrap();
            assert_eq!(upload(&server.url(), file_parts(named(wire), &bytes, 99_991)).unwrap(), Ok(expected));
        }
    }
    assert_comes_to_rest(&server);
}

#[test]
fn every_binary_one_file_format_is_taken_in_gzip_or_not() {
    let (server, rows) = (server(), signals(LABELS.len(), 6000));
    let files = [
        edf(24).files(),
        Fif { bad: "C3", notes: &[(11.0, 1.0, "BAD", "")], ..Fif::default() }.files(&LABELS, &rows),
        Fif { parts: 2, ..Fif::default() }.files(&LABELS, &rows),
        NihonKohden { extended: false, blocks: &[(0, 3000), (60, 3000)] }.files(&[0, 1, 2, 3, 4, 5, 6, 7, 8], &rows),
        Eeglab { compressed: true, hdf5: true, ..Eeglab::default() }.files(&LABELS, &rows),
        Mat::default().files(&[("x", Value::wide(&rows)), ("fs", Value::Number(250.0))]),
    ];
    for bytes in files.iter().flat_map(|files| [files[0].1.clone(), gzip(&files[0].1)]) {
        let expected = read_locally(&bytes, json!({})).unwrap();
        assert_eq!(upload(&server.url(), file_parts(named(Default::default()), &bytes, 9991)).unwrap(), Ok(expected));
    }
    assert_comes_to_rest(&server);
}

#[test]
fn the_start_gives_what_an_array_does_not_say() {
    let (server, rows) = (server(), signals(5, 3000));
    let bytes = Mat::default().bytes(&[("a", Value::wide(&rows[..2])), ("b", Value::wide(&rows[2..]))]);
    let send = |rate_hz, variable: Option<&str>, channel_axis| {
        let start =
            proto::FileStart { rate_hz, variable: variable.map(Into::into), channel_axis, ..Default::default() };
        upload(&server.url(), file_parts(start, &bytes, 9991)).unwrap()
    };
    assert_eq!(send(Some(250.0), Some("b"), Some(0)).unwrap().source.channels, 3);
    for (outcome, field) in [
        (send(Some(250.0), None, None), "`variable`"),
        (send(None, Some("b"), None), "`rate_hz`"),
        (send(Some(250.0), Some("b"), Some(2)), "`channel_axis`"),
    ] {
        assert!(outcome.unwrap_err().message.contains(field), "{field}");
    }
}

#[test]
fn a_bad_upload_gets_a_named_error() {
    let (server, bytes, start) = (server(), edf(20).bytes(), || named(Default::default()));
    let mut swapped = file_parts(start(), &bytes, 10_000);
    swapped.swap(2, 3);
    let declared = proto::FileStart { size_bytes: Some(bytes.len() as u64), ..start() };
    for (parts, code, words) in [
        (swapped, ErrorCode::InvalidInput, "a chunk at byte 20000 came where byte 10000 was due"),
        (file_parts(declared, &bytes[..50_000], 10_000), ErrorCode::InvalidInput, "50000 bytes came"),
        (file_parts(start(), b"", 1), ErrorCode::UnsupportedFormat, "not an EDF"),
        (file_parts(start(), &bytes[..300], 7), ErrorCode::DamagedFile, ""),
        (file_parts(start(), &edf(3).bytes(), 10_000), ErrorCode::TooShort, "4 s"),
    ] {
        let error = upload(&server.url(), parts).unwrap().unwrap_err();
        assert!(error.code == code && error.message.contains(words), "{error:?}");
    }
    assert_comes_to_rest(&server);
}

#[test]
fn neither_an_id_nor_a_header_makes_the_server_open_a_path() {
    let (server, folder) = (server(), tempfile::tempdir().unwrap());
    let path = folder.path().join("a.edf").display().to_string();
    std::fs::write(&path, edf(20).bytes()).unwrap();
    let start = || proto::FileStart { id: path.clone(), ..Default::default() };
    let brainvision = format!("Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile={path}\n");
    let texts = ["", &path, &brainvision, &format!("a 1 250 5000\n{path} 16\n"), &format!("[FileInfo]\nFile={path}\n")];
    let set = Eeglab { with_fdt: true, ..Eeglab::default() }.files(&LABELS, &signals(LABELS.len(), 10)).remove(0).1;
    for content in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain([set]) {
        let error = upload(&server.url(), file_parts(start(), &content, 100)).unwrap().unwrap_err();
        assert_eq!(error.code, ErrorCode::UnsupportedFormat);
    }
}
