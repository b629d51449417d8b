//! Text that has no row for each sample, or its time in an unusual place.

use eegdfa::ErrorCode;

use crate::support::*;
use crate::write::{file, lines, signals};

fn rows() -> Vec<Vec<f64>> {
    signals(3, 2000)
}

fn joined(row: &[f64], separator: &str) -> String {
    Vec::from_iter(row.iter().map(|value| format!("{value:.1}"))).join(separator)
}

#[test]
fn labelled_rows_are_channels() {
    let times = Vec::from_iter((0..2000).map(|at| f64::from(at) * 4.0));
    for (separator, first, end) in
        [("\t", " Time\t", "\t\n"), (",", "time_ms,", "\r\n"), (" ", "", "\n"), (";", ";", "\r")]
    {
        let row = |(label, row): (&&str, &Vec<f64>)| format!("{label}{separator}{}{end}", joined(row, separator));
        let body = String::from_iter(LABELS.iter().zip(&rows()).map(row));
        let text = format!("Exported data{end}{first}{}{end}{body}", joined(&times, separator));
        let text = if separator == ";" { text.replace('.', ",") } else { text };
        let opened = try_open(&file("a.txt", text), &at_250_hz()).unwrap();
        assert_eq!(
            (opened.assert_holds(&rows()).names(), opened.warnings()),
            (LABELS.to_vec(), vec![]),
            "{separator:?}"
        );
    }
}

#[test]
fn bare_rows_are_channels_if_their_shape_or_the_option_says_so() {
    let bare = |rows: &[Vec<f64>]| file("a.csv", String::from_iter(rows.iter().map(|row| joined(row, ",") + "\n")));
    assert_eq!(try_open(&bare(&rows()), &at_250_hz()).unwrap().assert_holds(&rows()).warnings(), ["channels_in_rows"]);
    let quoted = |row: &Vec<f64>| format!("\"{}\"\n", joined(row, "\",\""));
    try_open(&file("a.csv", String::from_iter(rows().iter().map(quoted))), &at_250_hz()).unwrap().assert_holds(&rows());
    let square = signals(70, 100);
    assert_refused(&bare(&square), &at_250_hz(), ErrorCode::AmbiguousInput, "`channel_axis`");
    let along = |axis| {
        try_open(&bare(&square), &options(|given| (given.rate_hz, given.channel_axis) = (Some(250.0), Some(axis))))
    };
    along(0).unwrap().assert_holds(&square);
    assert_eq!(along(1).unwrap().names().len(), 100);
    let mut ragged = rows();
    ragged[1].truncate(1900);
    assert_damaged(&bare(&ragged), "line 2: 1900 cells");
}

#[test]
fn a_row_for_each_channel_and_sample_is_regrouped() {
    let rows = rows();
    let by_channel = Vec::from_iter((0..3).flat_map(|channel| (0..2000).map(move |at| (channel, at))));
    let by_time = Vec::from_iter((0..2000).flat_map(|at| (0..3).map(move |channel| (channel, at))));
    let text = |order: &[(usize, usize)]| {
        let line = |&(channel, at): &(usize, usize)| {
            format!(
                "{},\"{}\",{},{channel},{}\n",
                at / 1000,
                LABELS[channel],
                rows[channel][at],
                (at % 1000) as f64 / 250.0
            )
        };
        file(
            "a.csv",
            format!(
                "trial number,sensor position,sensor value,channel,time\n{}",
                String::from_iter(order.iter().map(line))
            ),
        )
    };
    for order in [&by_channel, &by_time] {
        let opened = open(&text(order));
        assert_eq!(opened.assert_holds(&rows).assert_runs(&[[0.0, 4.0], [4.0, 4.0]]).names(), LABELS);
    }
    assert_damaged(&edited(text(&by_time), 0, "\",", "\",x"), "holds no numbers");
    assert_damaged(&text(&by_channel[..5000]), "\"O2\" has 1000 rows");
}

#[test]
fn a_time_column_is_found_wherever_it_is() {
    let times: [fn(usize) -> String; 3] = [
        |at| format!("{:.3}", 1.7e9 + (at / 10) as f64 * 0.04),
        |at| format!("{:.3}", at as f64 / 250.0),
        |at| format!("{}", 1_700_000_000_000 + 4 * at),
    ];
    for time in times {
        let lines = lines(&rows(), "\t", |value| format!("{value:.2}"));
        let line = |(at, line): (usize, &String)| format!("{}\t{line}\t{}\t{at}\n", at % 256, time(at));
        let opened = open(&file("a.csv", String::from_iter(lines.iter().enumerate().map(line))));
        assert_eq!(opened.assert_holds(&rows()).rates(), [250.0; 3]);
    }
}

#[test]
fn besa_states_an_interval_and_a_scale() {
    let body = lines(&rows(), " ", |value| format!("{:.2}", 2.0 * value)).join("\n");
    let first = "TimePoints=2000 Channels=3 BeginSweep[ms]=0.00 SamplingInterval[ms]=3.906 Bins/uV=2.000";
    let opened = open(&file("a.mul", format!("{first}\nFp1 Cz O2\n{body}\n")));
    assert_eq!((opened.assert_holds(&rows()).names(), opened.rates()[0]), (LABELS.to_vec(), 256.0));
}

#[test]
fn a_column_of_task_labels_changes_no_layout() {
    let rows = signals(70, 200);
    let lines = lines(&rows, ",", |value| value.to_string());
    let text = String::from_iter(lines.iter().enumerate().map(|(at, line)| format!("T{},{line}\n", 1 + at / 100)));
    assert_eq!(try_open(&file("a.csv", text), &at_250_hz()).unwrap().assert_holds(&rows).names().len(), 70);
}
