//! `AnalyzeFile`.

use eegdfa::formats::{self, ReadOptions};
use eegdfa::service::proto;
use eegdfa::{ErrorCode, Result};
use serde_json::json;

use crate::support::*;
use crate::write::edf::Edf;
use crate::write::signals;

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
    for content in ["", &path, &brainvision, &format!("a 1 250 5000\n{path} 16\n")] {
        let error = upload(&server.url(), file_parts(start(), content.as_bytes(), 100)).unwrap().unwrap_err();
        assert_eq!(error.code, ErrorCode::UnsupportedFormat);
    }
}
