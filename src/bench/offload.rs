//! What a GPU gains from a file to its result, and what it costs the host.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::ThreadId;
use std::time::Duration;

use super::edf::EdfFile;
use super::{TURNS, checked, fastest, milliseconds};
use crate::engine::{Adapter, Candidate, DEFAULT_TIMEOUT, Event, Rehearsal, trial};
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Analyzer, BackendChoice, BackendKind, Engine, ErrorCode, Result};

/// Channels, hertz and seconds: a research net, and a clinical recording that has to be resampled.
const SHAPES: [[usize; 3]; 2] = [[128, 250, 640], [19, 256, 4800]];
/// A software adapter would take minutes for those.
const SHORTER_IN_SOFTWARE: usize = 4;

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Measurement {
    pub device: String,
    pub channels: usize,
    pub rate_hz: usize,
    /// On all threads.
    pub cpu_ms: f64,
    /// Of `--backend gpu` and of `auto` with this adapter open, over the CPU.
    pub gpu_speedup: f64,
    pub auto_speedup: f64,
    /// The CPU time of eegdfa's own threads with the GPU, over that without it. A software adapter's shaders are skipped
    /// for this. Absent where threads have no clock.
    pub host_share: Option<f64>,
    /// To the device and back.
    pub bytes_per_sample: f64,
    /// The largest relative difference in F(k) from the CPU's, in the first epoch.
    pub max_error: f64,
}

/// What the threads that feed the device have done so far.
#[derive(Default)]
struct Feeding {
    bus_bytes: u64,
    cpu_times: HashMap<ThreadId, Duration>,
}

#[cfg(unix)]
fn thread_cpu_time() -> Option<Duration> {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().ok()
}

#[cfg(not(unix))]
fn thread_cpu_time() -> Option<Duration> {
    None
}

/// Gives each timing about `budget`.
pub(crate) fn measure(adapter: &Adapter, threads: usize, budget: Duration) -> Result<Vec<Measurement>> {
    let timed = || Candidate::timed(adapter, DEFAULT_TIMEOUT);
    let analyzer = |device, cpu| Engine::with_devices(vec![device], cpu, DEFAULT_TIMEOUT).map(Analyzer::new);
    let cpu = Analyzer::new(Engine::new(BackendChoice::Cpu)?);
    let gpu = analyzer(timed()?, None)?;
    let auto = analyzer(timed()?, Some(trial::of_cpu()?))?;
    let Candidate { backend, reopen, .. } = timed()?;
    let backend = if adapter.is_software() { Arc::new(Rehearsal::of(backend)) } else { backend };
    let watched = analyzer(Candidate::new(backend, reopen), None)?;
    let feeding = observed(&watched.engine);
    let fed = || {
        let feeding = feeding.lock().unwrap_or_else(PoisonError::into_inner);
        (feeding.bus_bytes, feeding.cpu_times.values().sum::<Duration>())
    };
    let (one_thread, all_threads) = (super::pool(1)?, super::pool(threads)?);

    let mut measurements = Vec::new();
    for [channels, rate_hz, seconds] in SHAPES {
        let seconds = if adapter.is_software() { seconds / SHORTER_IN_SOFTWARE } else { seconds };
        let file = EdfFile::new(channels, rate_hz, seconds)?;
        let run = |analyzer: &Analyzer| file.analyze(analyzer, &Settings::default());
        let max_error = check(&file, &gpu, &cpu)?;
        let bytes_before = fed().0;
        if one_thread.install(|| run(&watched))?.backend != BackendKind::Gpu {
            return Err(ErrorCode::Unavailable.because(format!("{adapter} failed during the benchmark")));
        }
        let bytes_per_sample = (fed().0 - bytes_before) as f64 / (channels * rate_hz * seconds) as f64;

        let wall = |analyzer, budget| all_threads.install(|| fastest(budget, || run(analyzer))).map(|(time, _)| time);
        let gpu_time = wall(&gpu, budget)?;
        let [mut cpu_time, mut auto_time] = [Duration::MAX; 2];
        for _ in 0..TURNS {
            cpu_time = wall(&cpu, budget / TURNS)?.min(cpu_time);
            auto_time = wall(&auto, budget / TURNS)?.min(auto_time);
        }
        let host_time = |analyzer| {
            let spent = || Some(one_thread.install(thread_cpu_time)? + fed().1);
            let mut least = Some(Duration::MAX);
            fastest(budget, || {
                let before = spent();
                one_thread.install(|| run(analyzer))?;
                least = before.zip(spent()).map(|(before, after)| after - before).min(least);
                Ok(())
            })
            .map(|_| least)
        };
        measurements.push(Measurement {
            device: adapter.to_string(),
            channels,
            rate_hz,
            cpu_ms: milliseconds(cpu_time),
            gpu_speedup: cpu_time.div_duration_f64(gpu_time),
            auto_speedup: cpu_time.div_duration_f64(auto_time),
            host_share: host_time(&watched)?
                .zip(host_time(&cpu)?)
                .map(|(with, without)| with.div_duration_f64(without)),
            bytes_per_sample,
            max_error,
        });
    }
    Ok(measurements)
}

/// The engine tells of a batch on the thread that fed it to the device.
fn observed(engine: &Engine) -> Arc<Mutex<Feeding>> {
    let feeding = Arc::<Mutex<Feeding>>::default();
    let shared = Arc::clone(&feeding);
    engine.observe(move |event| {
        if let Event::Batch { backend: BackendKind::Gpu, phases, .. } = event {
            let mut feeding = shared.lock().unwrap_or_else(PoisonError::into_inner);
            feeding.bus_bytes += phases.bus_bytes;
            feeding.cpu_times.extend(thread_cpu_time().map(|time| (std::thread::current().id(), time)));
        }
    });
    feeding
}

fn check(file: &EdfFile, gpu: &Analyzer, cpu: &Analyzer) -> Result<f64> {
    let settings = Settings { curves: true, duration_s: Some(10.0), ..Settings::default() };
    let curves = |analysis: Analysis| {
        let epochs = analysis.two_region().into_iter().flat_map(|figures| &figures.epochs);
        Vec::from_iter(epochs.flat_map(|epoch| &epoch.channels).flat_map(|channel| channel.fluctuation.clone()))
    };
    checked("the GPU", curves(file.analyze(gpu, &settings)?), &curves(file.analyze(cpu, &settings)?))
}
