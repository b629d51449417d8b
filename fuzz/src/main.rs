//! Fuzzes the readers. An input's first two bytes choose a sample and one of its files; the rest replaces that file.

#![no_main]

#[macro_use]
#[path = "../../src/named.rs"]
mod named;

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/formats/mod.rs"]
mod formats;
#[path = "../../src/limits.rs"]
mod limits;
#[path = "../../src/prepare/montage.rs"]
mod montage;
#[path = "../../src/prepare/rates.rs"]
mod rates;
#[path = "../../src/recording/mod.rs"]
mod recording;
#[path = "../../src/prepare/selection.rs"]
mod selection;
#[path = "../../src/settings.rs"]
mod settings;
#[path = "../../tests/formats/write/mod.rs"]
mod write;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use error::{Error, ErrorCode, Result, Warning};
use limits::Limits;
use write::Files;

/// The samples of the parser that `FUZZ_PARSER` names, each saved in a folder of its own under `FUZZ_SCRATCH`.
static SAMPLES: LazyLock<Vec<(PathBuf, PathBuf, Files)>> = LazyLock::new(|| {
    let parser = variable("FUZZ_PARSER");
    let samples = write::samples::for_every_parser().into_iter().filter(|(name, _)| name.starts_with(&parser));
    let saved = samples.map(|(name, files)| {
        let folder = Path::new(&variable("FUZZ_SCRATCH")).join(name);
        (write::samples::save(&folder, &files), folder, files)
    });
    saved.collect()
});

fn variable(name: &str) -> String {
    std::env::var(name).expect("fuzz/run sets this variable")
}

fn seed_corpus() {
    for (sample, (_, _, files)) in (0..).zip(&*SAMPLES) {
        for (file, (_, content)) in (0..).zip(files) {
            let seed = Path::new(&variable("FUZZ_CORPUS")).join(format!("seed-{sample}-{file}"));
            std::fs::write(seed, [&[sample, file], &content[..]].concat()).unwrap();
        }
    }
}

libfuzzer_sys::fuzz_target!(init: seed_corpus(), |input: &[u8]| {
    let [sample, file, content @ ..] = input else { return };
    let (path, folder, files) = &SAMPLES[usize::from(*sample) % SAMPLES.len()];
    let (name, original) = &files[usize::from(*file) % files.len()];
    std::fs::write(folder.join(name), content).unwrap();
    exercise(path, sample >> 7 == 1);
    std::fs::write(folder.join(name), original).unwrap();
});

fn exercise(path: &Path, as_archive: bool) {
    if as_archive {
        let _ = (formats::is_recording(path), formats::companions(path));
        let _ = (formats::read_table(path), formats::read_positions(path));
    }
    let options = formats::ReadOptions { rate_hz: (!as_archive).then_some(250.0), ..Default::default() };
    let Ok(recording) = formats::open(path, &options) else { return };
    let montage = as_archive.then_some(settings::Montage::TenTwenty);
    let _ = selection::select(recording.header(), &settings::Settings { montage, ..Default::default() });
    for (index, channel) in recording.header().channels.iter().enumerate().take(8) {
        for range in [0..channel.samples.min(500), channel.samples.saturating_sub(7)..channel.samples] {
            let length = (range.end - range.start) as usize;
            recording
                .read(&[index], range, &mut |_, row| assert_eq!(row.len(), length))
                .expect("what opens can be read");
        }
    }
}
