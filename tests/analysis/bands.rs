use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use eegdfa::ErrorCode;
use eegdfa::recording::Samples;
use eegdfa::synthetic::{noise, rows};

use crate::*;

fn in_bands(names: &[&str]) -> Settings {
    settings(Preset::Envelope, |settings| settings.bands = names.iter().map(|name| name.parse().unwrap()).collect())
}

/// Counts the samples that are read.
struct Counted(MemoryRecording, AtomicU64);

impl Recording for Counted {
    fn header(&self) -> &Header {
        self.0.header()
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        self.1.fetch_add(channels.len() as u64 * (range.end - range.start), Ordering::Relaxed);
        self.0.read(channels, range, row)
    }
}

#[test]
fn each_band_gives_what_it_gives_alone_from_one_reading() {
    let mut signal = rows(3, 250.0, 100.0, 1);
    signal[1].fill(0.0);
    let recording = Counted(plain(&signal, 250.0), AtomicU64::new(0));
    let together = ANALYZERS[0].analyze("test", &recording, &in_bands(&["delta", "Alpha", "20,25"])).unwrap();
    assert_eq!(recording.1.load(Ordering::Relaxed), 3 * 25_000);
    let names = Vec::from_iter(together.parts().map(|part| part.band.unwrap().to_string()));
    assert_eq!(names, ["delta", "alpha", "20-25 Hz"]);
    for part in together.into_parts() {
        let alone = settings(Preset::Envelope, |settings| settings.band_hz = part.settings.band_hz);
        let alone = analyze(&recording.0, &alone).unwrap();
        assert_eq!(
            (&part.figures, part.settings.fit_range, warnings(&part)),
            (&alone.figures, alone.settings.fit_range, warnings(&alone))
        );
        assert_eq!(analyze(&recording.0, &part.settings).unwrap().band, part.band);
    }
}

#[test]
fn white_noise_gives_a_half_in_the_default_fit_of_any_band() {
    let signal = Vec::from_iter((0..6).map(|seed| noise(100 * 2400, 0.0, seed)));
    let analysis =
        analyze(&plain(&signal, 100.0), &in_bands(&["delta", "theta", "alpha", "beta", "gamma", "0.5,1.5", "10,10.5"]))
            .unwrap();
    let starts = Vec::from_iter(analysis.parts().map(|part| part.settings.fit_range.unwrap()[0]));
    assert!(starts[0] > starts[1] && starts[1] > starts[2] && starts[2..5] == [2.08; 3], "{starts:?}");
    for part in analysis.into_parts() {
        assert_near(
            classic_of(part).channels.iter().map(|channel| channel.alpha.unwrap()).sum::<f64>() / 6.0,
            0.5,
            0.05,
        );
    }
}

#[test]
fn a_band_that_cannot_be_analysed_is_named() {
    let recording = plain(&rows(1, 80.0, 100.0, 1), 80.0);
    let both = settings(Preset::Envelope, |settings| {
        (settings.bands, settings.band_hz) = (in_bands(&["beta"]).bands, Some([8.0, 13.0]))
    });
    for (settings, cause) in [
        (in_bands(&["alpha", "gamma"]), "gamma: `bands` must end below half the sample rate, 40 Hz"),
        (in_bands(&["alpha", "8..13"]), "`bands` has a band twice"),
        (in_bands(&["9,3"]), "the lower first"),
        (both, "not both"),
    ] {
        let error = analyze(&recording, &settings).unwrap_err();
        assert!(error.code == ErrorCode::InvalidSettings && error.message.contains(cause), "{error}");
    }
    assert!("sigma".parse::<eegdfa::settings::Band>().unwrap_err().message.contains("delta, theta"));
}
