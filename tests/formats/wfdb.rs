use eegdfa::ErrorCode;

use crate::support::*;
use crate::write::wfdb::{FORMATS, packed, record};
use crate::write::{file, signals};

const NAN: f64 = f64::NAN;

#[test]
fn packed_formats_match_bytes_worked_out_by_hand() {
    let cases: [(u32, &[u8], &[f64]); 6] = [
        (212, &[0x23, 0xf1, 0xfe, 0xff, 0x07], &[291.0, -2.0, 2047.0]),
        (310, &[0x02, 0x18, 0xfe, 0x0f], &[1.0, -1.0, 35.0]),
        (311, &[0x01, 0xfc, 0x3f, 0x02, 0x05, 0x18, 0x00], &[1.0, -1.0, 35.0, 5.0, 6.0]),
        (80, &[0x81, 0x7f], &[1.0, -1.0]),
        (61, &[0xff, 0xfe], &[-2.0]),
        (8, &[0x00, 0x05, 0xfe], &[10.0, 15.0, 13.0]),
    ];
    for (format, bytes, values) in cases {
        let header = file("a.hea", format!("a 1\na.dat {format} 1/uV 0 0 10\n"));
        assert_eq!(open(&[header, file("a.dat", bytes)].concat()).values(0), values, "format {format}");
    }
}

#[test]
fn the_lowest_value_of_each_format_is_a_missing_sample() {
    for (format, bits) in FORMATS[1..].iter().zip([16, 24, 32, 16, 8, 16, 12, 10, 10]) {
        let lowest = -2f64.powi(bits - 1);
        let opened = open(&record("a", *format, "1/uV", &["Cz"], &[vec![5.0, lowest, lowest + 1.0]]));
        assert_eq!(
            opened.assert_holds(&[vec![5.0, NAN, lowest + 1.0]]).header().channels[0].digital_range,
            Some([lowest + 1.0, -lowest - 1.0])
        );
    }
}

#[test]
fn gains_may_be_negative_and_have_a_baseline_and_any_unit() {
    let rows = signals(1, 30);
    let cases = [
        ("-500", -2.0, 0.0),
        ("4(100)/uV", 0.25, -25.0),
        ("2/µV", 0.5, 0.0),
        ("1e6/V", 1.0, 0.0),
        ("0,5/nV", 2e-3, 0.0),
        ("0", 0.005, 0.0),
    ];
    for (field, gain, offset) in cases {
        open(&record("a", 16, field, &["Cz"], &rows)).assert_holds(&[scaled(&rows[0], gain, offset)]);
    }
}

#[test]
fn counter_rates_odd_dates_and_comments_are_read_past() {
    let rows = signals(3, 30);
    for line in [
        "a 3 250/0.033(1) 30 23:51:30 24/8/89",
        "# note\r\n\r\na 3 250.0 30 99:99 0/0/0\r",
        "a 3",
        "\u{feff}a\t3\t250 0",
    ] {
        let opened =
            open(&edited(record("a", 212, "1/uV", &["EEG (C4-A1)", "Cz", "Cz"], &rows), 0, "a 3 250 30", line));
        assert_eq!(
            (opened.assert_holds(&rows).rates(), opened.names()),
            (vec![250.0; 3], vec!["EEG (C4-A1)", "Cz", "Cz"])
        );
    }
}

#[test]
fn offsets_skew_samples_per_frame_and_several_files() {
    let header = "a 4 100 3\na.dat 212x2+5 1/uV\na.dat 212:1+5 1/uV\nb.dat 16 1/uV\n~ 0\n";
    let first = [vec![9; 5], packed(&[1.0, 2.0, 10.0, 3.0, 4.0, 20.0, 5.0, 6.0, 30.0], 212)].concat();
    let opened =
        open(&[file("a.hea", header), file("a.dat", first), file("B.DAT", packed(&[7.0, 8.0, 9.0], 16))].concat());
    opened.assert_holds(&[
        vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
        vec![20.0, 30.0, NAN],
        vec![7.0, 8.0, 9.0],
        vec![NAN; 3],
    ]);
    assert_eq!(opened.rates(), [200.0, 100.0, 100.0, 100.0]);
    assert_eq!(
        (opened.block(&[0], 1..4), opened.block(&[2, 1], 1..2)),
        (vec![vec![2.0, 3.0, 4.0]], vec![vec![8.0], vec![30.0]])
    );
}

#[test]
fn segments_may_differ_in_signals_and_gain_and_have_gaps() {
    let files = [
        file("a.hea", format!("a/23 2 250\nlayout 0\none 2\n~ 248\n{}", "two 2\n".repeat(20))),
        file("layout.hea", "layout 2 250 0\n~ 0 1/uV 16 0 0 0 0 Fp1\n~ 0 1/uV 16 0 0 0 0 O2\n"),
        record("one", 16, "1/uV", &["O2", "Fp1"], &[vec![1.0, 2.0], vec![3.0, 4.0]]),
        record("two", 80, "2(10)/uV", &["O2"], &[vec![20.0, 30.0]]),
    ];
    let want = [[vec![3.0, 4.0], vec![NAN; 40]].concat(), [vec![1.0, 2.0], [5.0, 10.0].repeat(20)].concat()];
    open(&files.concat()).assert_holds(&want).assert_runs(&[[0.0, 0.008], [1.0, 0.16]]);
}

#[test]
fn a_short_or_renamed_data_file_is_read() {
    let rows = signals(3, 30);
    let mut files = record("a", 16, "1/uV", &LABELS, &rows);
    assert_eq!(open(&resized(files.clone(), 1, -1)).assert_holds(&cut(&rows, 0..29)).warnings(), ["truncated"]);
    (files[0].0, files[1].0) = ("b.HEA".to_owned(), "b.dat".to_owned());
    open(&files).assert_holds(&rows);
}

#[test]
fn damage_is_named_by_its_line() {
    let files = || record("a", 16, "1/uV", &LABELS, &signals(3, 30));
    assert_damaged(&edited(files(), 0, "a 3 250", "a 3 fast"), "line 1: the sample rate");
    assert_damaged(&edited(files(), 0, "a 3", "a 4"), "promises 4 signals");
    assert_damaged(&edited(files(), 0, " 16 ", " 17 "), "line 2: 17 is not a WFDB signal format");
    assert_damaged(&file("a.hea", "a/1 1 250\na 10\n"), "segment 1");
    assert_refused(&files()[..1].to_vec(), &at_250_hz(), ErrorCode::Io, "signal 1");
}
