//! Results that come in parts, or that have figures for each window size.

use serde_json::Value;

use crate::desk::{CHANNELS, Desk};
use crate::{study, warning_codes};

fn lines(desk: &Desk, arguments: &str) -> Vec<Value> {
    let printed = desk.succeeds(&format!("{arguments} --format json")).stdout;
    printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn analyze_all(desk: &Desk, options: &str) -> Vec<Value> {
    let files = Vec::from_iter((1..=8).map(|subject| format!("archive/sub-{subject}_eeg.csv"))).join(" ");
    let results = lines(desk, &format!("analyze {files} {options}"));
    desk.write("results.json", String::from_iter(results.iter().map(|result| format!("{result}\n"))));
    results
}

#[test]
fn each_band_is_compared_as_it_would_be_alone_from_lines_and_from_a_screening() {
    let desk = study();
    let envelope = "--preset envelope --fit-range 1,4";
    let bands = format!("{envelope} --band theta --band 15,20");
    assert_eq!(analyze_all(&desk, &bands).len(), 16);
    let of_lines = lines(&desk, "cohort results.json --labels labels.csv --report cohort.html");
    desk.succeeds(&format!("screen archive --out screened {bands}"));
    let of_folder = lines(&desk, "cohort screened --labels labels.csv");
    for (nth, (band, edges)) in [("theta", "4,8"), ("15-20 Hz", "15,20")].into_iter().enumerate() {
        analyze_all(&desk, &format!("{envelope} --band {edges}"));
        let alone = desk.json("cohort results.json --labels labels.csv");
        for cohort in [&of_lines[nth], &of_folder[nth]] {
            assert_eq!((&cohort["band"], warning_codes(cohort)), (&band.into(), vec!["small_cohort"]));
            assert!(["measures", "channels", "curves"].iter().all(|part| cohort[part] == alone[part]), "{band}");
        }
        assert!(desk.read("cohort.html").contains(&format!("{band}: Distributions")));
    }

    let table = desk.read("screened/recordings.csv");
    assert!(table.starts_with("path,status,reason,error_code,band,") && table.lines().count() == 17, "{table}");
    assert!(desk.succeeds(&format!("screen archive --out screened {bands}")).stdout.contains("8 unchanged"));
    desk.fails(&format!("screen archive --out screened {envelope}"), 2, "bands was");
    desk.succeeds("report screened --out screening.html");
    assert!(desk.read("screening.html").contains("Distribution of α, theta"));
    desk.write("cohorts.json", String::from_iter(of_lines.iter().map(|cohort| format!("{cohort}\n"))));
    desk.succeeds("report cohorts.json --out again.html");
    assert_eq!(desk.read("again.html"), desk.read("cohort.html"));
}

#[test]
fn the_mean_over_pairs_is_compared_at_each_window_size() {
    let desk = study();
    let results = analyze_all(&desk, "--preset cross-correlation");
    let cohort = desk.json("cohort results.json --labels labels.csv");
    let compared = cohort["windows"].as_array().unwrap();
    assert_eq!((compared.len(), &compared[2]["measure"], &compared[2]["window"]), (16, &"abs_rho".into(), &32.into()));
    let mean = results[..4].iter().map(|result| result["by_window"]["abs_rho"][2].as_f64().unwrap()).sum::<f64>() / 4.0;
    assert!((compared[2]["control"]["mean"].as_f64().unwrap() - mean).abs() < 1e-12);

    // The largest default size grows with the recording.
    (5..=8)
        .for_each(|subject| desk.write_recording(&format!("archive/sub-{subject}_eeg.csv"), &CHANNELS, 40.0, subject));
    analyze_all(&desk, "--preset cross-correlation");
    assert!(warning_codes(&desk.json("cohort results.json --labels labels.csv")).contains(&"groups_differ"));
}
