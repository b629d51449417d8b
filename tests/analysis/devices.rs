//! Stored samples that a device takes all the way: the same figures, exclusions, flags and warnings as on the host.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use eegdfa::engine::stored::{Recipe, StoredFigures, StoredJob};
use eegdfa::engine::{Backend, Batch, BlockWriter, Candidate, DEFAULT_TIMEOUT, Gpu, Job, Pace};
use eegdfa::result::{EpochFlag, Reason};
use eegdfa::settings::{Average, Reference};
use eegdfa::synthetic::rows;
use eegdfa::{BackendKind, ErrorCode};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::signals::add_sine;
use crate::two_region::{assert_follows_the_method, average_referenced};
use crate::*;

static GPU: LazyLock<Option<Arc<Gpu>>> =
    LazyLock::new(|| adapter::adapter().map(|adapter| Arc::new(Gpu::open(&adapter, 6 * DEFAULT_TIMEOUT).unwrap())));
/// An engine owns its device's blocks, so the tests take turns with this one.
static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());

/// The GPU, with a count of the jobs of each kind that reach it.
struct Counted {
    gpu: Arc<Gpu>,
    stored: AtomicUsize,
    prepared: AtomicUsize,
    fails_after: usize,
}

impl Backend for Counted {
    fn name(&self) -> String {
        self.gpu.name()
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        self.prepared.fetch_add(jobs.len(), Ordering::Relaxed);
        self.gpu.merge(jobs)
    }

    fn most_epochs(&self, recipe: &Recipe) -> usize {
        self.gpu.most_epochs(recipe).min(4)
    }

    fn fill(&self, block: usize, fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        self.gpu.fill(block, fill)
    }

    fn run_stored(&self, jobs: &[&StoredJob]) -> Result<Batch<StoredFigures>> {
        if self.stored.fetch_add(jobs.len(), Ordering::Relaxed) >= self.fails_after {
            return Err(ErrorCode::Unavailable.because("it skipped some of its work"));
        }
        self.gpu.run_stored(jobs)
    }
}

#[derive(Clone, Copy)]
struct Device {
    fails_after: usize,
    /// Its own and the CPU's, for `auto`.
    paces: Option<[Pace; 2]>,
}

const SOUND: Device = Device { fails_after: usize::MAX, paces: None };

/// The analysis with a device, which must agree with the host's, and the stored and the prepared jobs that it got.
#[track_caller]
fn compared(device: Device, recording: &MemoryRecording, settings: &Settings) -> Option<(Analysis, [usize; 2])> {
    let _turn = TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let [stored, prepared] = [0; 2].map(AtomicUsize::new);
    let counted = Arc::new(Counted { gpu: GPU.clone()?, stored, prepared, fails_after: device.fails_after });
    let mut candidate = Candidate::new(counted.clone(), Arc::new(|| Err(ErrorCode::Unavailable.because("it is gone"))));
    candidate.paces = [device.paces.unwrap_or_default()[0]; 4];
    let engine = Engine::with_devices(vec![candidate], device.paces.map(|[_, cpu]| [cpu; 4]), 6 * DEFAULT_TIMEOUT);
    let found = Analyzer::new(engine.unwrap()).analyze("test", recording, settings).unwrap();
    let [ours, hosts] = [&found, &analyze(recording, settings).unwrap()].map(|one| serde_json::to_value(one).unwrap());
    assert_alike("", &ours, &hosts);
    Some((found, [&counted.stored, &counted.prepared].map(|count| count.load(Ordering::Relaxed))))
}

#[track_caller]
fn assert_alike(path: &str, found: &Value, expected: &Value) {
    match (found, expected) {
        _ if path == ".backend" || path == ".timing" => {}
        (Value::Object(found), Value::Object(expected)) => {
            assert!(found.keys().eq(expected.keys()), "{path}: {found:?}, not {expected:?}");
            found.iter().for_each(|(key, value)| assert_alike(&format!("{path}.{key}"), value, &expected[key]));
        }
        (Value::Array(found), Value::Array(expected)) => {
            assert_eq!(found.len(), expected.len(), "{path}");
            found.iter().zip(expected).for_each(|(found, expected)| assert_alike(path, found, expected));
        }
        (Value::Number(found), Value::Number(expected)) => {
            let [found, expected] = [found, expected].map(|number| number.as_f64().unwrap());
            // Moments and their ratios magnify the exponents' errors.
            let tolerance = if path.contains(".channels.") && !path.contains("crossover") { 1e-4 } else { 2e-3 };
            let scale = if path.ends_with("fluctuation") { expected } else { expected.abs().max(1.0) };
            assert!((found - expected).abs() <= tolerance * scale, "{path}: {found}, not {expected}");
        }
        _ => assert_eq!(found, expected, "{path}"),
    }
}

type Store = fn(&[f64]) -> SampleBuffer;
const INT16: Store = |row| SampleBuffer::I16(row.iter().map(|&value| value as i16).collect());
const INT32: Store = |row| SampleBuffer::I32(row.iter().map(|&value| value as i32).collect());
const FLOAT32: Store = |row| SampleBuffer::F32(row.iter().map(|&value| value as f32).collect());

/// EEG in whole steps of a tenth of a microvolt.
fn steps(channels: usize, rate_hz: f64, seconds: f64) -> Vec<Vec<f64>> {
    let stored = |row: Vec<f64>| row.iter().map(|value| (10.0 * value).round()).collect();
    rows(channels, rate_hz, seconds, 5).into_iter().map(stored).collect()
}

fn stored(rows: &[Vec<f64>], rate_hz: f64, store: Store, change: impl FnOnce(&mut Header)) -> MemoryRecording {
    let mut header = plain(rows, rate_hz).header().clone();
    for channel in &mut header.channels {
        (channel.gain, channel.digital_range) = (0.1, Some([-32768.0, 32767.0]));
    }
    change(&mut header);
    MemoryRecording::new(header, rows.iter().map(|row| store(row)).collect()).unwrap()
}

fn curves_and(change: impl FnOnce(&mut Settings)) -> Settings {
    settings(Preset::TwoRegion, |settings| {
        settings.curves = true;
        change(settings);
    })
}

fn with_curves() -> Settings {
    curves_and(|_| {})
}

fn reasons(analysis: &Analysis, epoch: usize) -> Vec<(u32, Reason)> {
    analysis.two_region().unwrap().epochs[epoch].excluded.iter().map(|one| (one.index, one.reason)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(2013), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn stored_samples_follow_the_method_on_both_paths(
        channels in prop_oneof![1..8usize, 8..40usize, Just(131)],
        len in prop_oneof![1001..2500usize, Just(2500)],
        store in prop::sample::select(vec![INT16, INT32, FLOAT32]),
        exponent in -9.0..9.0f64,
        offset in prop::sample::select(vec![0.0, 20_000.0]),
        preset in prop::sample::select(vec![Preset::TwoRegion, Preset::TwoRegion2005]),
    ) {
        let signal = steps(channels, 250.0, len as f64 / 250.0);
        let gain = |row: usize| 10f64.powf(exponent) * [1.0, -0.5, 3.0][row % 3];
        let shifted = Vec::from_iter(signal.iter().map(|row| Vec::from_iter(row.iter().map(|value| value + offset))));
        let recording = stored(&shifted, 250.0, store, |header| {
            header.channels.iter_mut().enumerate().for_each(|(row, channel)| channel.gain = gain(row));
        });
        let calibrated = Vec::from_iter(signal.iter().enumerate().map(|(nth, row)| Vec::from_iter(row.iter().map(|value| value * gain(nth)))));
        let referenced = if channels < 8 { calibrated } else { average_referenced(&calibrated) };
        let settings = curves_and(|settings| settings.preset = preset);
        assert_follows_the_method(&analyze(&recording, &settings).unwrap().two_region().unwrap().epochs[0], &referenced, preset);
        if let Some((analysis, jobs)) = compared(SOUND, &recording, &settings) {
            assert_follows_the_method(&analysis.two_region().unwrap().epochs[0], &referenced, preset);
            prop_assert_eq!(jobs, [1, 0]);
        }
    }
}

#[test]
fn a_device_resamples_as_the_host_does() {
    for (rate_hz, store) in [(256.0, INT16), (500.0, INT32), (160.0, FLOAT32), (173.61, INT16), (2048.0, INT16)] {
        let recording = stored(&steps(9, rate_hz, 31.0), rate_hz, store, |_| {});
        for native_rate in [false, true] {
            let Some((_, jobs)) =
                compared(SOUND, &recording, &curves_and(|settings| settings.native_rate = native_rate))
            else {
                return;
            };
            // At 2,048 Hz the native windows outgrow a span, so the host prepares those.
            assert_eq!(jobs, if native_rate && rate_hz > 2000.0 { [0, 1] } else { [1, 0] }, "{rate_hz} Hz");
        }
    }
}

#[test]
fn a_device_excludes_and_flags_what_the_host_does() {
    for store in [INT16, INT32, FLOAT32] {
        let mut signal = steps(19, 256.0, 60.0);
        // Each fault is just enough in one channel, and just too little in the next.
        signal[0][777..777 + 128].fill(55.0);
        signal[1][777..777 + 127].fill(555.0);
        (0..26).for_each(|nth| signal[2][nth * 90] = [32767.0, -32768.0][nth % 2]);
        (0..25).for_each(|nth| signal[3][2560 + nth * 90] = 32767.0);
        signal[4][2560 - 64..2560 + 64].fill(555.0);
        signal[5][5120..7680].fill(0.0);
        signal[8..12].iter_mut().for_each(|row| row[8000..8100].iter_mut().for_each(|value| *value += 4000.0));
        // A steep trend is no artefact.
        signal[12..16]
            .iter_mut()
            .for_each(|row| row[10_240..].iter_mut().zip(0..).for_each(|(value, time)| *value += f64::from(time)));
        let recording = stored(&signal, 256.0, store, |header| header.channels[18].bad = true);
        let Some((analysis, jobs)) = compared(SOUND, &recording, &with_curves()) else { return };
        assert_eq!(jobs, [2, 0]);
        assert_eq!(reasons(&analysis, 0), [(0, Reason::Flat), (2, Reason::Clipped), (18, Reason::MarkedBad)]);
        assert_eq!(reasons(&analysis, 1), [(18, Reason::MarkedBad)]);
        assert_eq!(reasons(&analysis, 2), [(5, Reason::Flat), (18, Reason::MarkedBad)]);
        let epochs = &analysis.two_region().unwrap().epochs;
        assert_eq!([3, 4].map(|epoch| epochs[epoch].flags.clone()), [vec![EpochFlag::Artefact], Vec::new()]);
    }
}

#[test]
fn missing_samples_a_ramp_and_zeros_of_either_sign() {
    let mut signal = steps(5, 250.0, 10.0);
    (signal[0][0], signal[1][2499]) = (f64::NAN, f64::NEG_INFINITY);
    signal[2] = (0..2500).map(f64::from).collect();
    (0..125).for_each(|time| signal[3][time] = [0.0, -0.0][time % 2]);
    let Some((analysis, jobs)) = compared(SOUND, &stored(&signal, 250.0, FLOAT32, |_| {}), &with_curves()) else {
        return;
    };
    let expected =
        [(0, Reason::MissingSamples), (1, Reason::MissingSamples), (2, Reason::NoFluctuation), (3, Reason::Flat)];
    assert_eq!((reasons(&analysis, 0), jobs), (expected.to_vec(), [1, 0]));
}

#[test]
fn an_epoch_with_extreme_values_goes_back_to_the_host() {
    for (store, scale) in [(FLOAT32, 1e30), (FLOAT32, 1e-41), (INT32, 1e7)] {
        let mut signal = steps(3, 250.0, 30.0);
        signal[1][2500..5000].iter_mut().for_each(|value| *value *= scale);
        let Some((_, jobs)) = compared(SOUND, &stored(&signal, 250.0, store, |_| {}), &with_curves()) else { return };
        assert_eq!(jobs, [1, 1], "{scale}");
    }
}

#[test]
fn a_named_reference_is_subtracted_unless_it_is_zero_or_unusable() {
    let mut signal = steps(19, 250.0, 30.0);
    signal[9][2500..5000].fill(0.0);
    signal[9][5000..].fill(125.0);
    let to_cz = curves_and(|settings| settings.reference = Reference::Channel("Cz".to_owned()));
    let Some((analysis, jobs)) = compared(SOUND, &stored(&signal, 250.0, INT16, |_| {}), &to_cz) else { return };
    assert_eq!(([0, 1, 2].map(|epoch| reasons(&analysis, epoch).len()), jobs), ([0, 0, 18], [1, 0]));
}

#[test]
fn the_mains_is_noticed_whether_or_not_every_channel_is_usable() {
    for (amplitude, has_flat_channel) in [(0.0, false), (0.0, true), (300.0, false), (300.0, true)] {
        let mut signal = steps(19, 250.0, 50.0);
        signal.iter_mut().step_by(2).for_each(|row| add_sine(row, amplitude, 50.0, 250.0));
        if has_flat_channel {
            signal[3].fill(0.0);
        }
        let Some((analysis, _)) = compared(SOUND, &stored(&signal, 250.0, FLOAT32, |_| {}), &Settings::default())
        else {
            return;
        };
        assert_eq!(warnings(&analysis).contains(&"line_noise"), amplitude > 0.0);
    }
}

#[test]
fn rare_options_and_float64_are_prepared_on_the_host() {
    let signal = steps(8, 250.0, 20.0);
    let whole = stored(&signal, 250.0, INT16, |_| {});
    let cases = [
        (&whole, curves_and(|settings| settings.notch_hz = Some(50.0))),
        (&whole, curves_and(|settings| settings.spectral = true)),
        (&whole, curves_and(|settings| settings.windows = vec![3, 5, 8, 40, 99, 300, 1001])),
        (&plain(&signal, 250.0), with_curves()),
    ];
    for (recording, settings) in cases {
        let Some((analysis, jobs)) = compared(SOUND, recording, &settings) else { return };
        assert_eq!((analysis.backend, jobs), (BackendKind::Gpu, [0, 1]));
    }
}

#[test]
fn a_device_takes_whole_channels_as_they_are_stored() {
    let mut signal = steps(3, 250.0, 70.0);
    signal[0].iter_mut().for_each(|value| *value += 20_000.0);
    signal[1][8100..8300].fill(55.0);
    let changes: [fn(&mut Settings); 4] = [
        |_| {},
        |settings| (settings.order, settings.both_ends) = (Some(3), true),
        |settings| (settings.overlap, settings.average) = (Some(0.5), Some(Average::Mean)),
        |settings| (settings.no_integrate, settings.both_ends, settings.start_s) = (true, true, Some(3.3)),
    ];
    for (change, store) in changes.into_iter().zip([INT16, INT32, FLOAT32, INT16]) {
        let recording = stored(&signal, 250.0, store, |header| header.channels[2].gain = -3e-7);
        let Some((analysis, [stored, prepared])) = compared(SOUND, &recording, &settings(Preset::Classic, change))
        else {
            return;
        };
        assert_eq!((warnings(&analysis), stored > 0, prepared), (vec!["flat_stretch"], true, 0));
    }
}

#[test]
fn a_device_sums_the_powers_of_stored_channels() {
    let mut signal = steps(3, 250.0, 70.0);
    signal[1][8100..8300].fill(55.0);
    let both_ends = settings(Preset::Multifractal, |settings| (settings.both_ends, settings.curves) = (true, true));
    let Some((analysis, [stored, prepared])) = compared(SOUND, &stored(&signal, 250.0, INT16, |_| {}), &both_ends)
    else {
        return;
    };
    assert!(warnings(&analysis).contains(&"flat_windows") && stored > 0 && prepared == 0);
}

#[test]
fn the_host_redoes_the_whole_channels_that_a_device_cannot_judge() {
    let mut signal = steps(5, 250.0, 20.0);
    signal[0].fill(3.0);
    signal[1][4000] = f64::NAN;
    signal[2].iter_mut().for_each(|value| *value *= 1e30);
    let recording = stored(&signal, 250.0, FLOAT32, |header| header.channels[3].bad = true);
    let Some((analysis, [_, prepared])) = compared(SOUND, &recording, &Settings::new(Preset::Classic)) else { return };
    assert_eq!((warnings(&analysis), prepared), (vec!["channels_excluded", "missing_samples"], 2));
}

#[test]
fn the_host_takes_over_from_a_device_that_fails_midway() {
    let recording = stored(&steps(8, 250.0, 600.0), 250.0, INT16, |_| {});
    let Some((analysis, _)) = compared(Device { fails_after: 3, ..SOUND }, &recording, &Settings::default()) else {
        return;
    };
    assert_ne!(analysis.backend, BackendKind::Gpu);
}

#[test]
fn auto_shares_a_long_recording_between_the_cores_and_a_device() {
    let pace = |seconds_per_visit| Pace { latency: Duration::ZERO, seconds_per_visit };
    let recording = stored(&steps(8, 250.0, 1200.0), 250.0, INT16, |_| {});
    // It seems a little faster than a core, so it takes the first jobs but would be late with the last.
    let device = Device { paces: Some([pace(0.9), pace(1.0)]), ..SOUND };
    let Some((analysis, [stored, _])) = compared(device, &recording, &Settings::default()) else { return };
    assert!(stored > 0 && (analysis.backend == BackendKind::Mixed || stored == 30), "{stored} jobs");
}
