use serde_json::json;

use crate::support::{Site, edf};

fn run_at_once(site: &Site, shards: impl Iterator<Item = u32>, count: u32) {
    let start = |index| site.start(&format!("archive --out out --checkpoint 0 --shard {index}/{count}"));
    for mut run in shards.map(start).collect::<Vec<_>>() {
        assert!(run.0.wait().unwrap().success());
    }
}

#[test]
fn shards_that_run_at_once_read_as_one() {
    let site = Site::with(40);
    run_at_once(&site, 1..=4, 4);
    assert_eq!(site.contents("out"), site.expected());
    assert_eq!(site.manifest("out")["finished_shards"], json!([0, 1, 2, 3]));
}

#[test]
fn the_number_of_shards_may_change_between_runs() {
    let site = Site::with(30);
    run_at_once(&site, 0..2, 3);
    assert_eq!(site.manifest("out")["finished_shards"], json!([0, 1]));
    let done = site.paths("out");
    assert!((10..30).contains(&done.len()));
    done[..6].iter().for_each(|path| site.put(format!("archive/{path}"), edf(20, 99)));
    std::fs::remove_file(site.path("archive").join(&done[6])).unwrap();
    run_at_once(&site, 0..5, 5);
    assert_eq!(site.contents("out"), site.expected());
    assert_eq!(site.screen("archive --out out").count("unchanged"), 29);
}

#[test]
fn a_shard_without_inputs_finishes() {
    let site = Site::with(1);
    run_at_once(&site, 0..3, 3);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn a_second_run_on_the_same_inputs_is_refused() {
    let site = Site::with(1);
    site.screen("archive --out out --shard 1/2");
    let running = std::fs::File::open(site.path("out/state/shards/1-of-2.lock")).unwrap();
    running.lock().unwrap();
    site.screen("archive --out out --shard 1/2").assert_says(1, "another run is writing to it as shard 1/2");
    site.screen("archive --out out").assert_says(1, "must divide the archive alike");
    assert_eq!(site.screen("archive --out out --shard 0/2").status, 0);
}
