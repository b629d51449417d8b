//! What `eegdfa report` puts on a page and what it refuses. tests/browser checks how the page draws and behaves.

#[path = "../support/desk.rs"]
mod desk;

use desk::{CHANNELS, Desk};

fn report(desk: &Desk, arguments: &str) -> String {
    desk.succeeds(&format!("report {arguments} --out page.html"));
    let page = desk.read("page.html");
    assert!(page.contains("For research use only") && !page.contains("NaN"), "{arguments}");
    page
}

#[track_caller]
fn assert_shows(page: &str, expected: &[&str]) {
    let missing = Vec::from_iter(expected.iter().filter(|text| !page.contains(**text)));
    assert!(missing.is_empty(), "the page lacks {missing:?}");
}

#[test]
fn each_preset_has_its_figures() {
    let desk = Desk::new();
    desk.write_recording("a.csv", &CHANNELS, 60.0, 1);
    desk.write("stages.txt", "W\nN2\n");
    let two_region = [
        "Traces",
        "F(k) with both fits",
        "α2 against α1",
        "<h3>α1 over the scalp",
        "<h3>α2 over the scalp",
        "Distribution of β",
        "ln Mq and ln Nq against q",
        "ln Mq(α2) against ln Mq(α1)",
        "The indices over time",
        "Medians by sleep stage",
    ];
    assert_shows(&report(&desk, "a.csv --stages stages.txt"), &two_region);
    let long_range = ["F(k) of the signal Y", "F(k) of their sign", "Spectrum", "θ(|dY|) over the scalp"];
    assert_shows(&report(&desk, "a.csv --preset long-range"), &long_range);
    assert_shows(&report(&desk, "a.csv --preset classic"), &["F(k) of the signal", "Spectrum", "<h3>α over the scalp"]);
    assert_shows(&report(&desk, "a.csv --preset envelope"), &["s amplitude", "Spectrum", "<h3>α over the scalp"]);
    let sleep = ["P(0, s) against s", "τ of the q-exponential", "Stage W", "Stage N2, shuffled", "first 4 channels"];
    assert_shows(&report(&desk, "a.csv --preset sleep --surrogate --stages stages.txt"), &sleep);
}

#[test]
fn a_cohort_and_a_screening_have_theirs() {
    let desk = Desk::new();
    let files = Vec::from_iter((0..8).map(|subject| format!("archive/s{subject}.csv")));
    files.iter().zip(0..).for_each(|(file, seed)| desk.write_recording(file, &CHANNELS, 20.0, seed));
    let rows = (0..8).map(|subject| format!("s{subject},{}\n", ["control", "case"][subject % 2]));
    desk.write("labels.csv", format!("subject,group\n{}", String::from_iter(rows)));
    desk.write("results.json", desk.succeeds(&format!("analyze {} --curves --format json", files.join(" "))).stdout);
    desk.write(
        "cohort.json",
        desk.succeeds("cohort results.json --labels labels.csv --format json --report direct.html").stdout,
    );
    let page = report(&desk, "cohort.json");
    assert_shows(&page, &["ν against η", "wedge", "μ2 against μ1", "separatrix", "Histogram of T", "ROC", "Mean F(k)"]);
    assert!(page == desk.read("direct.html"), "the JSON holds all that the page needs");

    desk.write("archive/broken.edf", "not a recording");
    let walks = Vec::from_iter((0..9).map(|seed| eegdfa::synthetic::noise(5000, 1.0, seed)));
    let lines = (0..5000).map(|nth| {
        format!("{}{}\n", nth as f64 / 250.0, String::from_iter(walks.iter().map(|walk| format!(",{}", walk[nth]))))
    });
    desk.write("archive/odd.csv", format!("time,{}\n{}", CHANNELS.join(","), String::from_iter(lines)));
    desk.run("screen archive --out screened");
    let expected =
        ["10 inputs: 9 analysed", "Failures by cause", "broken.edf", "Distribution of ⟨α2⟩", "<td>odd.csv</td>"];
    assert_shows(&report(&desk, "screened"), &expected);

    desk.fails("report results.json --out page.html", 1, "give the recording itself");
    desk.fails("report screened --preset sleep --out page.html", 2, "do not apply");
}

#[test]
fn a_page_without_a_map_says_why_and_positions_give_it_one() {
    let desk = Desk::new();
    desk.write_recording("a.csv", &["E3", "E4", "E5"], 10.0, 1);
    let page = report(&desk, "a.csv");
    assert!(page.contains("There is no scalp map") && !page.contains("<h3>α1 over the scalp"));
    desk.write("net.sfp", "E3 -5 0 5\nE4 5 0 5\n");
    assert_shows(&report(&desk, "a.csv --positions net.sfp"), &["<h3>α1 over the scalp", "with none for E5"]);
    desk.write("net.sfp", "X -5 0 5\n");
    assert_shows(&report(&desk, "a.csv --positions net.sfp"), &["positions_unmatched"]);
}

#[test]
fn short_lone_and_flat_recordings_still_get_a_page() {
    let desk = Desk::new();
    desk.write_recording("short.csv", &["Cz"], 5.0, 1);
    assert_shows(&report(&desk, "short.csv"), &["the only epoch", "F(k) with both fits", "Traces", "too few channels"]);
    desk.write("flat.csv", format!("C3,C4\n{}", "1,2\n".repeat(7500)));
    for preset in ["two-region", "classic", "long-range", "sleep"] {
        assert_shows(&report(&desk, &format!("flat.csv --rate 250 --preset {preset}")), &["flat"]);
    }
}

#[test]
fn a_page_replaces_only_a_page() {
    let desk = Desk::new();
    desk.write_recording("a.csv", &CHANNELS, 10.0, 1);
    let recording = desk.read("a.csv");
    desk.fails("report a.csv --out a.csv", 2, "is not a web page");
    desk.fails("report a.csv --out nowhere/a.html", 2, "does not exist");
    assert_eq!(desk.read("a.csv"), recording);

    let page = report(&desk, "a.csv");
    desk.fails("report a.csv --duration 1 --out page.html", 1, "a.csv");
    assert!(desk.read("page.html") == page, "a failure leaves the old page");
}
