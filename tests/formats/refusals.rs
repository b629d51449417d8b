//! What is not read, and the limits.

use eegdfa::{ErrorCode, Limits, formats};

use crate::support::*;
use crate::write::samples::in_every_format;
use crate::write::{file, signals};

#[test]
fn formats_are_told_by_content_whatever_the_extension() {
    let rows = signals(3, 100);
    for (name, mut files) in in_every_format(&LABELS, &rows).into_iter().filter(|(_, files)| files.len() == 1) {
        for wrong in ["A.EDF", "a.txt", "a"] {
            files[0].0 = wrong.to_owned();
            assert_eq!(
                try_open(&files, &at_250_hz()).map(|opened| opened.values(2)),
                Ok(rows[2].clone()),
                "{name} as {wrong}"
            );
        }
    }
}

#[test]
fn other_formats_are_recognised_with_the_way_to_go_on() {
    let dicom = [&[0; 128][..], b"DICM"].concat();
    let cases: [(&str, &[u8], &str); 7] = [
        ("a.cnt", b"RIFF\0\0\0\0CNT LIST", "ANT Neuro"),
        ("b.cnt", b"RF64\0\0\0\0\0\0\0\0CNT LIST", "ANT Neuro"),
        ("a.cdt", b"\x01\x02\x03\x04", "Curry"),
        ("a.e", b"\x01\0\0\0\x02\0\0\0", "Nicolet"),
        ("a", &dicom, "DICOM"),
        ("a.hea", b"a 1 250 100\na.dat 516 200\n", "FLAC"),
        ("a.dap", b"FileVersion = 602\n", "Curry"),
    ];
    for (name, content, format) in cases {
        for words in [format, "Python client"] {
            assert_refused(&file(name, content), &at_250_hz(), ErrorCode::UnsupportedFormat, words);
        }
    }
    assert_refused(
        &file("notes.txt", "Slept badly.\nNo coffee.\n"),
        &at_250_hz(),
        ErrorCode::UnsupportedFormat,
        "no columns",
    );
}

#[test]
fn limits_hold_in_every_format_and_name_their_flag() {
    for (_, files) in in_every_format(&LABELS, &signals(3, 100)) {
        let (mut few, mut slow) = (at_250_hz(), at_250_hz());
        (few.limits.max_channels, slow.limits.max_rate_hz) = (2, 200.0);
        assert_refused(&files, &few, ErrorCode::LimitExceeded, "`max_channels`");
        assert_refused(&files, &slow, ErrorCode::LimitExceeded, "`max_rate_hz`");
    }
}

#[test]
fn an_error_that_becomes_a_warning_names_flags() {
    let hypnogram = [file("a.csv", "Cz\n1.5\n2.25\n"), file("a_stages.txt", "0\n2\n4\n")].concat();
    let last_row = file("a.csv", "Cz;Pz\n1.5;2.5\n2.5;3.5\n3.5;4,5\n");
    for (files, words) in [(hypnogram, "give --stage-codes aasm"), (last_row, "see --decimal")] {
        let opened = try_open(&files, &at_250_hz()).unwrap();
        let warnings = &opened.header().warnings;
        assert!(warnings[0].message.contains(words), "{warnings:?}");
    }
}

#[test]
fn a_refusal_lists_the_formats_that_would_do() {
    let cases = [
        (
            "a.bin",
            "not EDF, BDF, EGI, WFDB, BrainVision, FIF, Nihon Kohden, Persyst, EEGLAB, MAT, NPY or text with a row for each sample",
        ),
        ("a.fdt", "bare samples, and no .vhdr, .hea, .set or .lay header of the same name lies beside them"),
    ];
    for (name, message) in cases {
        assert_refused(&file(name, [1; 100]), &at_250_hz(), ErrorCode::UnsupportedFormat, message);
    }
    let upload = formats::open_upload(tempfile::tempfile().unwrap(), &Limits::default());
    assert_eq!(
        upload.err().unwrap().message,
        "not an EDF, BDF, EGI simple binary, FIF, Nihon Kohden, EEGLAB, MAT or NPY file"
    );
}
