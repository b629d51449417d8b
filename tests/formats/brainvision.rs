use eegdfa::ErrorCode;

use crate::support::*;
use crate::write::brainvision::brainvision;
use crate::write::{Files, encoded, file, multiplexed, signals};

fn rows() -> Vec<Vec<f64>> {
    signals(3, 1000)
}

fn plain() -> Files {
    brainvision("INT_16", false, &LABELS, &rows())
}

#[test]
fn renamed_files_are_found_by_their_stem_and_markers_are_optional() {
    let mut files = edited(plain(), 2, "Stimulus,S  1,20", "New Segment,,501");
    files.iter_mut().for_each(|(name, _)| *name = name.replace("a.", "b.").to_uppercase());
    open(&files).assert_holds(&rows()).assert_runs(&[[0.0, 2.0], [2.0, 2.0]]);
    files.pop();
    assert_eq!(open(&files).assert_holds(&rows()).warnings(), ["no_markers"]);
    files.reverse();
    open(&files).assert_holds(&rows());
}

#[test]
fn a_header_cannot_point_outside_its_folder() {
    let mut files = edited(plain(), 0, "DataFile=a.eeg", "DataFile=../elsewhere.eeg");
    (files[0].0, files[1].0) = ("inner/a.vhdr".to_owned(), "elsewhere.eeg".to_owned());
    assert_refused(&files, &at_250_hz(), ErrorCode::Io, "DataFile");
}

#[test]
fn the_ansi_code_page_is_windows_1252() {
    let mut files = edited(edited(plain(), 0, "UTF-8", "ANSI"), 0, "Cz,,1,", "Cœur\\1 ä,,1,");
    files[0].1 = encoding_rs::WINDOWS_1252.encode(str::from_utf8(&files[0].1).unwrap()).0.into_owned();
    let opened = open(&files);
    assert!(opened.names()[1] == "Cœur, ä" && opened.header().channels[1].is_voltage());
}

#[test]
fn resolutions_come_in_any_unit_and_with_a_decimal_comma() {
    for (fields, gain) in
        [("0.5,mV", 500.0), ("100,nV", 0.1), (",", 1.0), ("0.1", 0.1), ("0,5,μV", 0.5), ("-2,uV", -2.0)]
    {
        let opened = open(&edited(plain(), 0, "Fp1,,1,µV", &format!("Fp1,,{fields}")));
        assert!(opened.assert_holds(&[scaled(&rows()[0], gain, 0.0)]).header().channels[0].is_voltage());
    }
}

#[test]
fn a_new_segment_splits_only_where_its_date_shows_a_pause() {
    let segments = "New Segment,,251,1,0,20240229235959000000\nMk3=New Segment,,751,1,0,20240301000010000000";
    open(&edited(plain(), 2, "Stimulus,S  1,20,1,0", segments)).assert_runs(&[[0.0, 3.0], [12.0, 1.0]]);
}

#[test]
fn byte_order_offsets_and_fractional_intervals_are_honoured() {
    let mut files = edited(plain(), 0, "INT_16", "UINT_16\nUseBigEndianOrder=YES\nDataOffset=3\nTrailerSize=2");
    files[1].1 = [vec![0; 3], encoded(&scaled(&multiplexed(&rows()), 1.0, 40_000.0), ">u2"), vec![0; 2]].concat();
    let opened = open(&edited(files, 0, "=4000", "=3333.333"));
    assert_eq!(
        (opened.assert_holds(&[scaled(&rows()[0], 1.0, 40_000.0)]).rates()[0], opened.warnings()),
        (300.0, vec![])
    );
}

#[test]
fn filters_and_positions_come_from_the_header() {
    let comment = "Ch2=0,0,0\n[Comment]\n#   Name   Phys. Chn.   Low Cutoff [Hz]   High Cutoff [Hz]   Notch [Hz]\n\
                   1   Fp1    1    0.1    250    Off\n\n#   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]\n1   10   70   50\n";
    let opened = open(&edited(plain(), 0, "Ch2=0,0,0\n", comment));
    assert_eq!((opened.filters(0), opened.filters(1)), ([Some(0.1), Some(70.0), Some(50.0)], [None; 3]));
    let places: Vec<_> = opened.header().channels.iter().map(|channel| channel.position).collect();
    assert_close(&places[0].unwrap(), &[-18f64.to_radians().sin(), 18f64.to_radians().cos(), 0.0]);
    assert_eq!(places[1..], [None, None]);
}

#[test]
fn a_short_file_is_read_unless_that_would_mix_up_its_channels() {
    for (format, change) in [("INT_16", -1), ("ASCII", -9)] {
        let opened = open(&resized(brainvision(format, false, &LABELS, &rows()), 1, change));
        assert_eq!(opened.assert_holds(&cut(&rows(), 0..999)).warnings(), ["truncated"]);
    }
    let vectorised = || brainvision("INT_16", true, &LABELS, &rows());
    assert_eq!(open(&resized(vectorised(), 1, 60)).assert_holds(&rows()).warnings(), ["extra_bytes"]);
    assert_damaged(&resized(vectorised(), 1, -6), "DataPoints");
}

#[test]
fn damage_is_named_by_its_key_or_line() {
    assert_damaged(&edited(plain(), 0, "=4000", "=0"), "SamplingInterval");
    assert_damaged(&edited(plain(), 0, "INT_16", "INT_7"), "BinaryFormat");
    assert_damaged(&edited(plain(), 0, "Cz,,1", "Cz,,x"), "resolution of Ch2");
    let ascii = |data: &str| [&brainvision("ASCII", false, &LABELS, &rows())[..1], &file("a.eeg", data)].concat();
    assert_damaged(&ascii("names\n1 2 3\n4 5\n6 7 8\n"), "line 3 of the data file: 2 values, not 3");
    assert_damaged(&ascii("names\r\n1 2 3\r\n4 x 5\r\n"), "line 3 of the data file: column 2");
}
