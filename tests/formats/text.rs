//! Encodings, separators, titles and cells.

use eegdfa::ErrorCode;
use eegdfa::formats::DecimalMark;

use crate::support::*;
use crate::write::{csv, file, lines, signals};

const NAN: f64 = f64::NAN;

fn rows() -> Vec<Vec<f64>> {
    signals(3, 500).iter().map(|row| scaled(row, 12.5, 0.25)).collect()
}

#[track_caller]
fn read(content: impl Into<Vec<u8>>) -> Opened {
    try_open(&file("a.csv", content), &at_250_hz()).unwrap()
}

fn table(separator: &str, cell: impl Fn(f64) -> String) -> String {
    format!("{}\n{}\n", LABELS.join(separator), lines(&rows(), separator, cell).join("\n"))
}

fn comma(value: f64) -> String {
    value.to_string().replace('.', ",")
}

fn grouped(value: f64, group: &str, mark: &str) -> String {
    let plain = format!("{value:.2}").replace('.', mark);
    let at = plain.len().saturating_sub(6);
    if value.abs() < 1000.0 { plain } else { [&plain[..at], group, &plain[at..]].concat() }
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let clean = csv(&LABELS, &rows());
    let each_line = |change: fn(usize, &str) -> String| {
        clean.lines().enumerate().map(|(at, line)| change(at, line) + "\n").collect::<String>()
    };
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\r\r\n"),
        clean.replace('\n', "\n\n"),
        clean.replace('\n', ",\n"),
        clean.trim_end().to_owned(),
        format!("{clean}\n\n,,\n\u{1a}"),
        format!("Resting EEG, subject 12\n\n{clean}"),
        format!("Export 2024,,\n2024,,\nGain,24,\n,,\n{clean}"),
        format!("% made by \"a script\n#  version 2, build 7, x\n{clean}"),
        format!("# {clean}"),
        clean.replacen('\n', "\n-,-,-\n", 1),
        format!("sep=;\n{}", table(";", comma)),
        format!("Frontal,Central,Occipital\n{}", clean.replacen('\n', "\nuV,uV,uV\n", 1)),
        clean.replacen("Fp1", "\"Fp1\n(µV)\"", 1),
        table("\t", comma),
        table("  ", comma),
        table(" | ", |value| format!("{value:+e}")),
        table(", ", |value| format!("\"{value}\"")),
        table(",", |value| format!("\"{}\"", comma(value))),
        table(",", |value| format!("\"{}\"", grouped(value, ",", "."))),
        table(";", |value| grouped(value, ".", ",")),
        table(";", |value| grouped(value, "\u{202f}", ",").replace('-', "\u{2212}")),
        table(";", |value| format!("{value:.3}")),
        table(";", |value| format!("{value:.3}").replace('.', ",")),
        each_line(|at, line| if at == 0 { format!(",{line}") } else { format!("{},{line}", at - 1) }),
        each_line(|at, line| if at == 0 { line.to_owned() } else { format!("\"{at}\",{line}") }),
        each_line(|at, line| format!("{line},{}", ["state", "\"eyes, closed\""][at.min(1)])),
        each_line(|at, line| format!("{line},{}", ["class", "1"][at.min(1)])),
        each_line(|at, line| {
            format!(
                "{line},{}",
                if at == 0 {
                    "notes"
                } else if at == 450 {
                    "blink"
                } else {
                    ""
                }
            )
        }),
    ];
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let encoded = [
        utf16(format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(format!("\u{feff}{}", table("\t", comma)), u16::to_be_bytes),
        utf16(clean.clone(), u16::to_le_bytes),
        [b"M\xfcller\nFp1 [\xb5V]", &clean.as_bytes()[3..]].concat(),
    ];
    for (case, content) in texts.map(String::into_bytes).into_iter().chain(encoded).enumerate() {
        println!("case {case}");
        let opened = read(content);
        assert_eq!((opened.assert_holds(&rows()).names(), opened.warnings()), (LABELS.to_vec(), vec![]));
    }
}

#[test]
fn unnamed_columns_are_numbered_and_a_title_names_none() {
    let body = lines(&rows(), " ", |value| value.to_string()).join("\n");
    for text in [body.clone(), format!("Patient Name Here\n{body}")] {
        assert_eq!(read(text).assert_holds(&rows()).names(), ["1", "2", "3"]);
    }
    assert_eq!(read(format!("0,1,2\n{}", body.replace(' ', ","))).assert_holds(&rows()).names(), ["0", "1", "2"]);
    let single = lines(&rows()[..1], "", |value| value.to_string()).join("\n");
    assert_eq!(read(format!("Patient Name\n{single}")).assert_holds(&rows()[..1]).names(), ["1"]);
    read(format!("sample\n{single}")).assert_holds(&rows()[..1]);
    assert_eq!(read(format!("EEG Fp1\n{single}")).names(), ["EEG Fp1"]);
}

#[test]
fn an_empty_cell_is_a_missing_sample_and_shifts_nothing() {
    for separator in [",", ";", "\t"] {
        let text = "Fp1,Cz,O2\n,2,3\n4,,6\n7,8,\n#DIV/0!,NaN,#N/A\n1,2,3\n1,2,3\n".replace(',', separator);
        read(text).assert_holds(&[
            vec![NAN, 4.0, 7.0, NAN, 1.0, 1.0],
            vec![2.0, NAN, 8.0, NAN, 2.0, 2.0],
            vec![3.0, 6.0, NAN, NAN, 3.0, 3.0],
        ]);
    }
    read("Cz\n1.5\n\"\"\n2.5\n").assert_holds(&[vec![1.5, NAN, 2.5]]);
}

#[test]
fn a_blank_row_is_skipped_with_a_warning_unless_it_is_said_to_be_missing() {
    for text in ["Cz\n1.5\n\n2.5\n3.5\n\n", "Cz,Pz\n1.5,1\n,\n2.5,1\n3.5,1\n"] {
        assert_eq!(read(text).assert_holds(&[vec![1.5, 2.5, 3.5]]).warnings(), ["blank_rows"]);
        let mut options = at_250_hz();
        options.blank_is_missing = true;
        try_open(&file("a.csv", text), &options).unwrap().assert_holds(&[vec![1.5, NAN, 2.5, 3.5]]);
    }
}

#[test]
fn an_ambiguous_mark_names_the_option_that_settles_it() {
    let cases =
        [("12,5\n13,25\n", [12.0, 13.0], [12.5, 13.25]), ("Cz;Pz\n1,234;1\n987;1\n", [1234.0, 987.0], [1.234, 987.0])];
    for (text, with_point, with_comma) in cases {
        let files = file("a.csv", text);
        assert_refused(&files, &at_250_hz(), ErrorCode::AmbiguousInput, "`decimal`");
        for (mark, want) in [(DecimalMark::Point, with_point), (DecimalMark::Comma, with_comma)] {
            let mut options = at_250_hz();
            options.decimal = Some(mark);
            assert_eq!(try_open(&files, &options).unwrap().values(0), want);
        }
    }
    assert_eq!(read("Cz\n12,5\n13,25\n14,05\n").values(0), [12.5, 13.25, 14.05]);
    assert_eq!(read("Cz,Pz\n12,5\n13,25\n").values(1), [5.0, 25.0]);
}

#[test]
fn a_footer_or_a_last_line_cut_short_ends_the_samples() {
    for ending in ["1.5,2", "End of data\nExported,by,someone\n"] {
        assert_eq!(read(csv(&LABELS, &rows()) + ending).assert_holds(&rows()).warnings(), ["truncated"]);
    }
}

#[test]
fn a_row_of_totals_is_no_sample() {
    let body: String = (0..20).map(|at| format!("12:00:00.{:03},{at}.5\n", 4 * at)).collect();
    let opened = read(format!("Time,Cz\n{body}Total,200.0\nMean,10.0\n"));
    assert_eq!((opened.values(0).len(), opened.warnings()), (20, vec!["truncated"]));
    assert_damaged(&file("a.csv", format!("Time,Cz\n11:59:59.996,about 3\n{body}")), "line 2: column 2");
}

#[test]
fn a_header_that_does_not_fit_the_rows_is_never_shifted_onto_them() {
    assert_damaged(&file("a.csv", csv(&LABELS[..2], &rows())), "line 2: 3 cells, and the header has 2 names");
    let unquoted = lines(&rows(), ",", |value| comma(value + 0.3)).join("\n");
    assert_refused(&file("a.csv", unquoted), &at_250_hz(), ErrorCode::AmbiguousInput, "semicolons");
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    let cases = [
        ("1,2", "2 cells, not 3"),
        ("1,2,3,4", "4 cells, not 3"),
        ("1,x,3", "column 2 is not a number"),
        ("1,\"2,3", "a quote is never closed"),
        ("1,\"2,5\",3", "2,5 in column 2"),
    ];
    for (row, problem) in cases {
        for line in [3, 480] {
            let mut lines: Vec<_> = csv(&LABELS, &rows()).lines().map(str::to_owned).collect();
            lines[line - 1] = row.to_owned();
            assert_damaged(&file("a.csv", lines.join("\n")), &format!("line {line}: {problem}"));
        }
    }
    assert_damaged(&file("a.csv", csv(&LABELS, &rows()).replacen('\n', "\n1,x,3\n", 1)), "line 2");
    assert_damaged(&file("a.csv", table(",", comma)), "line 1: 3 names, and the rows have 6 cells");
}
