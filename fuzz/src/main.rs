//! Fuzzes the readers. An input's first two bytes choose a sample and one of its files; the rest replaces that file.

#![no_main]

#[allow(dead_code, reason = "the tests use more of the writers")]
#[path = "../../tests/formats/write/mod.rs"]
mod write;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use eegdfa::recording::Recording;
use eegdfa::settings::{Montage, Settings};
use eegdfa::{Analyzer, BackendChoice, Engine, formats};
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
    let mut options = formats::ReadOptions::default();
    options.rate_hz = (!as_archive).then_some(250.0);
    let Ok(recording) = formats::open(path, &options) else { return };
    choose_channels(&*recording, as_archive.then_some(Montage::TenTwenty));
    for (index, channel) in recording.header().channels.iter().enumerate().take(8) {
        for range in [0..channel.samples.min(500), channel.samples.saturating_sub(7)..channel.samples] {
            let length = (range.end - range.start) as usize;
            recording
                .read(&[index], range, &mut |_, row| assert_eq!(row.len(), length))
                .expect("what opens can be read");
        }
    }
}

/// Starts an analysis after the recording's end, so that the labels are judged and no time goes on the samples.
fn choose_channels(recording: &dyn Recording, montage: Option<Montage>) {
    static ANALYZER: LazyLock<Analyzer> =
        LazyLock::new(|| Analyzer::new(Engine::new(BackendChoice::Cpu).expect("the CPU is always there")));
    let mut settings = Settings::default();
    settings.montage = montage;
    settings.start_s = Some(f64::MAX);
    let _ = ANALYZER.analyze("fuzz", recording, &settings);
}
