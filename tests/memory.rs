//! Peak memory, in a process of its own. Linux reports it without any instrumentation.
#![cfg(target_os = "linux")]

use std::ops::Range;

use eegdfa::recording::{Channel, Header, Recording, Samples};
use eegdfa::settings::{Preset, Reference, Settings};
use eegdfa::{Analyzer, BackendChoice, Engine, Result};

const CHANNELS: usize = 64;
const SAMPLES: usize = 200_000;

/// Every channel is a different stretch of one short series, so the recording itself takes no room.
struct Endless {
    header: Header,
    series: Vec<f64>,
}

impl Recording for Endless {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        for (position, channel) in channels.iter().enumerate() {
            row(position, Samples::F64(&self.series[100 * channel..][range.start as usize..range.end as usize]));
        }
        Ok(())
    }
}

fn peak_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
    1024 * line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()
}

#[test]
fn no_preset_holds_more_than_a_few_channels() {
    let channels = (1..=CHANNELS).map(|number| Channel::new(&format!("E{number}"), 250.0, SAMPLES as u64)).collect();
    let recording = Endless {
        header: Header::continuous("", channels),
        series: eegdfa::synthetic::channel(SAMPLES + 100 * CHANNELS, 250.0, 1),
    };
    let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu).unwrap());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let before = peak_bytes();
    for &preset in Preset::ALL {
        let mut settings = Settings::new(preset);
        settings.reference = Reference::Average;
        assert_eq!(
            pool.install(|| analyzer.analyze("test", &recording, &settings)).unwrap().source.channels as usize,
            CHANNELS
        );
        let (grown, whole) = (peak_bytes() - before, CHANNELS * SAMPLES * size_of::<f64>());
        assert!(grown < whole / 3, "{preset} took {grown} bytes for a recording of {whole}");
    }
}
