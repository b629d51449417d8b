//! Work stops when it is cancelled. How soon is a matter for `benches/cancellation.rs`.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use eegdfa::recording::{Header, MemoryRecording, Recording, Samples};
use eegdfa::settings::{Preset, Reference};
use eegdfa::{Analyzer, BackendChoice, Engine, ErrorCode, Result, synthetic};

use crate::settings;

/// Cancels its own analysis when it is first read.
struct SelfCancelling {
    inner: MemoryRecording,
    cancelled: Arc<AtomicBool>,
    samples_read: AtomicU64,
}

impl Recording for SelfCancelling {
    fn header(&self) -> &Header {
        self.inner.header()
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        self.cancelled.store(true, Ordering::Relaxed);
        self.samples_read.fetch_add(range.end - range.start, Ordering::Relaxed);
        self.inner.read(channels, range, row)
    }
}

#[test]
fn no_preset_reads_on_once_it_is_cancelled() {
    let inner = synthetic::recording(2, 250.0, 2000.0, 1);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (&preset, reference) in
        Preset::ALL.iter().flat_map(|preset| [Reference::None, Reference::Average].map(|own| (preset, own)))
    {
        let recording = SelfCancelling { inner: inner.clone(), cancelled: Arc::default(), samples_read: 0.into() };
        let engine = Engine::new(BackendChoice::Cpu).unwrap().cancelled_by(Arc::clone(&recording.cancelled));
        let settings = settings(preset, |settings| settings.reference = reference);
        let outcome = one_thread.install(|| Analyzer::new(engine).analyze("test", &recording, &settings));
        assert_eq!(outcome.unwrap_err().code, ErrorCode::Cancelled, "{preset}");
        assert!(recording.samples_read.into_inner() < inner.header().channels[0].samples / 10, "{preset}");
    }
}
