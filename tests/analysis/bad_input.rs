use eegdfa::ErrorCode;
use eegdfa::recording::{Channel, Run};
use eegdfa::result::Reason;
use eegdfa::synthetic::{noise, rows};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::*;

#[test]
fn each_unusable_channel_has_its_reason_and_stays_out_of_the_average() {
    let mut signal = rows(19, 250.0, 20.0, 1);
    signal[0][77] = f64::NAN;
    signal[1][2499] = f64::INFINITY;
    signal[2][1000..1125].fill(3.0);
    signal[3].iter_mut().step_by(100).for_each(|value| *value = 90.0);
    signal[5][1000..1124].fill(3.0);
    let flawed = recording(&signal, 250.0, |header| {
        header.channels[3].digital_range = Some([-90.0, 90.0]);
        header.channels[4].bad = true;
    });
    let figures = epochs_of(&flawed, |_| {});
    let reasons: Vec<_> = figures.epochs[0].excluded.iter().map(|excluded| excluded.reason).collect();
    assert_eq!(
        reasons,
        [Reason::MissingSamples, Reason::MissingSamples, Reason::Flat, Reason::Clipped, Reason::MarkedBad]
    );
    assert_eq!(figures.epochs[1].channels.len(), 17);
    assert_eq!(figures.epochs[0].indices, epochs_of(&plain(&signal[5..], 250.0), |_| {}).epochs[0].indices);
}

#[test]
fn rounding_error_is_never_given_an_exponent() {
    let ramp: Vec<f64> = (0..2500).map(|index| 0.37 * f64::from(index)).collect();
    for rows in [vec![ramp.clone()], vec![noise(2500, 0.9, 1); 9]] {
        let analysis = analyze(&plain(&rows, 250.0), &Settings::default()).unwrap();
        let epoch = &analysis.two_region().unwrap().epochs[0];
        assert_eq!((epoch.channels.len(), epoch.excluded[0].reason), (0, Reason::NoFluctuation));
        assert!(warnings(&analysis).contains(&"no_usable_epoch"));
    }
    let line = classic_of(
        analyze(&plain(&[ramp], 250.0), &settings(Preset::Classic, |settings| settings.no_integrate = true)).unwrap(),
    );
    assert_eq!((line.channels[0].alpha, line.channels[0].absent["alpha"]), (None, Reason::NoFluctuation));
}

#[test]
fn empty_and_short_recordings_are_refused_with_the_length_needed() {
    let needs = [
        (Preset::TwoRegion, "at least 4 s"),
        (Preset::Classic, "24 samples"),
        (Preset::LongRange, "960 samples"),
        (Preset::Sleep, "200 samples"),
        (Preset::Envelope, "2560 samples"),
    ];
    for (preset, needed) in needs {
        for len in [0, 20] {
            let error = analyze(&plain(&[noise(len, 0.0, 1)], 250.0), &Settings::new(preset)).unwrap_err();
            assert!(error.code == ErrorCode::TooShort && error.message.contains(needed), "{preset}: {error}");
        }
        assert_eq!(analyze(&plain(&[], 250.0), &Settings::new(preset)).unwrap_err().code, ErrorCode::NoChannels);
    }
}

#[test]
fn wrong_sizes_rates_and_settings_are_refused_by_name() {
    let header = Header::continuous("", vec![Channel::new("C3", 250.0, 10)]);
    assert!(
        MemoryRecording::new(header, vec![SampleBuffer::I16(vec![0; 9])])
            .unwrap_err()
            .message
            .contains("9 samples, not 10")
    );

    let signal = rows(1, 250.0, 10.0, 1);
    let refusal = |rate_hz: f64, settings: Settings| {
        analyze(&recording(&signal, 250.0, |header| header.channels[0].rate_hz = rate_hz), &settings)
            .unwrap_err()
            .message
    };
    assert!(refusal(f64::NAN, Settings::default()).contains("sample rate"));
    assert!(refusal(2e5, Settings::default()).contains("`max_rate_hz`"));
    assert!(refusal(1.0, Settings::default()).contains("25 Hz or more"));
    assert!(
        refusal(250.0, settings(Preset::TwoRegion, |settings| settings.order = Some(2)))
            .contains("`order` does not apply")
    );
    assert!(
        refusal(250.0, settings(Preset::TwoRegion, |settings| settings.windows = vec![3, 4, 5]))
            .contains("from 34 to 314")
    );
    assert!(
        refusal(250.0, settings(Preset::Classic, |settings| settings.windows = vec![4, 8, 9999]))
            .contains("9999 samples")
    );
    assert!(
        refusal(250.0, settings(Preset::Classic, |settings| settings.windows = (3..2000).collect()))
            .contains("`max_windows`")
    );
    assert!(refusal(20.0, Settings::new(Preset::Envelope)).contains("`band_hz` must end below"));
}

fn odd_values() -> impl Strategy<Value = f64> + Clone {
    prop::sample::select(vec![
        0.0,
        1e-320,
        1e-30,
        0.3,
        1.0,
        4.5,
        13.0,
        124.9,
        1e9,
        1e300,
        f64::MAX,
        -1.0,
        f64::NAN,
        f64::INFINITY,
    ])
}

fn odd_settings() -> impl Strategy<Value = Settings> {
    let rarely = |values| prop::option::weighted(0.25, values);
    let windows = prop::collection::vec(prop_oneof![0..40u32, 0..4000u32, Just(u32::MAX)], 0..9);
    let pairs = || prop::option::weighted(0.25, [odd_values(), odd_values()]);
    (
        prop::sample::select(Preset::ALL),
        rarely(odd_values()),
        rarely(odd_values()),
        pairs(),
        pairs(),
        windows,
        any::<[bool; 6]>(),
    )
        .prop_map(|(preset, start_s, duration_s, fit_range, band_hz, windows, switches)| {
            settings(preset, |settings| {
                (settings.start_s, settings.duration_s, settings.curves) = (start_s, duration_s, true);
                settings.notch_hz = switches[0].then_some(50.0);
                settings.reference = String::from(
                    ["auto", "average", "none", "Fp2"][usize::from(switches[1]) + 2 * usize::from(switches[2])],
                )
                .into();
                settings.windows = if switches[3] && preset != Preset::Sleep { windows } else { Vec::new() };
                match preset {
                    Preset::Classic => {
                        (settings.fit_range, settings.both_ends, settings.order) =
                            (fit_range, switches[4], switches[5].then_some(3))
                    }
                    Preset::Envelope => (settings.fit_range, settings.band_hz) = (fit_range, band_hz),
                    Preset::LongRange => {
                        (settings.fit_range, settings.remove_alpha, settings.native_rate) =
                            (fit_range, switches[4], switches[5])
                    }
                    Preset::Sleep => settings.surrogate = switches[4],
                    _ => (settings.spectral, settings.native_rate) = (switches[4], switches[5]),
                }
            })
        })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    /// JSON has no NaN or infinity, so a result that comes back whole from it holds none.
    #[test]
    fn any_input_gives_an_error_or_a_result_of_finite_numbers(
        settings in odd_settings(),
        len in prop_oneof![1 => 0..50usize, 4 => 900..3500usize],
        rate_hz in prop::sample::select(vec![1e-300, 0.5, 25.0, 33.3, 100.0, 250.0, 250.0, 256.0, 1e5]),
        gain in prop::option::weighted(0.3, odd_values()),
        spikes in prop::collection::vec((0..3usize, 0..3500usize, 1..400usize, odd_values()), 0..3),
        gap in prop::option::weighted(0.3, 0.0..1.0f64),
    ) {
        let mut signal: Vec<_> = (0..3).map(|seed| noise(len, 0.9, seed)).collect();
        for (row, start, count, value) in spikes {
            signal[row].iter_mut().skip(start).take(if count < 200 { 1 } else { count }).for_each(|sample| *sample = value);
        }
        let odd = recording(&signal, rate_hz, |header| {
            header.channels[0].gain = gain.unwrap_or(1.0);
            if let (Some(share), Run { duration_s, .. }) = (gap, header.runs[0]) {
                header.runs = vec![Run { start_s: 0.0, duration_s: share * duration_s }, Run { start_s: 2.0 * duration_s, duration_s: (1.0 - share) * duration_s }];
            }
        });
        match analyze(&odd, &settings) {
            Ok(analysis) => {
                let json = serde_json::to_string(&analysis).unwrap();
                prop_assert!(serde_json::from_str::<Analysis>(&json).is_ok_and(|back| back == analysis), "not finite");
            }
            Err(error) => prop_assert_ne!(error.code, ErrorCode::Internal),
        }
    }
}
