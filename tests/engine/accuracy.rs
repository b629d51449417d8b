use std::sync::{Arc, LazyLock};

use eegdfa::engine::{
    Backend, Cpu, DEFAULT_TIMEOUT, Detrending, Gpu, Job, Plan, Powers, TOLERANCE, default_windows, reference,
};
use eegdfa::settings::Average;
use eegdfa::synthetic::noise;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::adapter::adapter;

const INTEGRATED: Detrending = Detrending { integrate: true, ..Detrending::LINEAR };

/// Each instruction set, the GPU, and the GPU again with launches so small that most jobs need several.
static BACKENDS: LazyLock<Vec<Box<dyn Backend>>> = LazyLock::new(|| {
    let mut backends: Vec<Box<dyn Backend>> =
        Cpu::every_instruction_set().into_iter().map(|cpu| Box::new(cpu) as _).collect();
    if let Some(adapter) = adapter() {
        backends.push(Box::new(Gpu::open(&adapter, 6 * DEFAULT_TIMEOUT).unwrap()));
        backends.push(Box::new(Gpu::open(&adapter, 6 * DEFAULT_TIMEOUT).unwrap().with_launch_samples(30_011)));
    }
    backends
});

fn job_of(series: &[Vec<f64>], sizes: &[usize], detrending: Detrending) -> (Job, Vec<f64>) {
    let mut job = Job::new(Arc::new(Plan::new(sizes.to_vec(), detrending)));
    let units = series.iter().map(|values| job.push(values)).collect();
    (job, units)
}

fn assert_matches_reference(series: &[Vec<f64>], sizes: &[usize], detrending: Detrending) {
    let (job, units) = job_of(series, sizes, detrending);
    let sizes = job.plan().sizes();
    let expected: Vec<_> = series.iter().map(|values| reference::fluctuations(values, sizes, detrending)).collect();
    let mut direct_kernels = Cpu::every_instruction_set().into_iter();
    for backend in BACKENDS.iter() {
        let mut sums = backend.merge(&[&job]).unwrap().answers.concat();
        // No device has a direct kernel, so the CPUs each test their own and lend the GPU one.
        direct_kernels.next().unwrap_or_default().add_direct(&job, &mut sums);
        assert_eq!(sums.len(), series.len() * sizes.len());
        for (index, &sum) in sums.iter().enumerate() {
            let (row, place) = (index / sizes.len(), index % sizes.len());
            let (size, len) = (sizes[place], series[row].len());
            let count = detrending.count(size, len);
            let found = units[row] * detrending.fluctuation(size, sum, count);
            let right = if count == 0 { sum == 0.0 } else { (found / expected[row][place] - 1.0).abs() <= TOLERANCE };
            let name = backend.name();
            assert!(
                right,
                "{name}, {detrending:?}: F({size}) of {len} samples is {found}, not {}",
                expected[row][place]
            );
        }
    }
}

fn detrendings() -> impl Strategy<Value = Detrending> {
    let overlaps = prop::sample::select(vec![0.0, 0.3, 0.5, 0.9]);
    let averages = prop::sample::select(Average::ALL);
    (1..=3usize, any::<bool>(), overlaps, averages).prop_map(|(order, integrate, overlap, average)| Detrending {
        order,
        integrate,
        overlap,
        average,
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(2002), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_channel_count_unit_and_offset(
        channels in prop_oneof![Just(1usize), Just(300), 1..=300usize],
        half_len in 50..400usize,
        exponent in prop_oneof![Just(-6.0), Just(6.0), -6.0..6.0f64],
        offset in prop::sample::select(vec![0.0, 1e4, -1e4]),
        integrate: bool,
    ) {
        let unit = 10f64.powf(exponent);
        let channel = |seed| noise(2 * half_len + 1, 0.9, seed).iter().map(|value| (value / 2.3 + offset) * unit).collect();
        let series: Vec<_> = (0..channels as u64).map(channel).collect();
        assert_matches_reference(&series, &default_windows(3, half_len / 2), Detrending { integrate, ..Detrending::LINEAR });
    }

    #[test]
    fn ragged_series_and_any_window_list(
        lengths in prop::collection::vec(prop_oneof![0..40usize, 100..9000usize, 8000..40_000usize], 1..8),
        sizes in prop::collection::vec(prop_oneof![3..40usize, 3..1100usize, 3..20_000usize], 0..24),
        memory in prop::sample::select(vec![-0.5, 0.0, 0.95, 1.0]),
        integrate: bool,
    ) {
        let series: Vec<_> = lengths.iter().zip(0..).map(|(&len, seed)| noise(len, memory, seed)).collect();
        assert_matches_reference(&series, &sizes, Detrending { integrate, ..Detrending::LINEAR });
    }

    #[test]
    fn any_order_overlap_and_average(
        lengths in prop::collection::vec(prop_oneof![100..3000usize, 20_000..50_000usize], 1..4),
        sizes in prop::collection::vec(prop_oneof![3..40usize, 3..3000usize, 16_000..40_000usize], 1..8),
        detrending in detrendings(),
    ) {
        let series: Vec<_> = lengths.iter().zip(0..).map(|(&len, seed)| noise(len, 0.9, seed)).collect();
        assert_matches_reference(&series, &sizes, detrending);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_option_on_sizes_that_merge_and_sizes_that_do_not(
        lengths in prop::collection::vec(prop_oneof![0..300usize, 8000..22_000usize], 1..3),
        sizes in prop::collection::vec((prop_oneof![3..34usize, 3..600usize], 0..7u32), 1..10),
        memory in prop::sample::select(vec![-0.5, 0.0, 0.95, 1.0]),
        detrending in detrendings(),
    ) {
        let series: Vec<_> = lengths.iter().zip(0..).map(|(&len, seed)| noise(len, memory, seed)).collect();
        let sizes = Vec::from_iter(sizes.into_iter().map(|(base, doublings)| base << doublings));
        assert_matches_reference(&series, &sizes, detrending);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(316), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_powers_with_any_option(
        lengths in prop::collection::vec(prop_oneof![0..300usize, 8000..22_000usize], 1..3),
        sizes in prop::collection::vec((prop_oneof![12..34usize, 12..600usize], 0..9u32), 1..6),
        tenths in prop::collection::btree_set(prop_oneof![Just(0), -100..200], 1..9),
        memory in prop::sample::select(vec![-0.5, 0.0, 0.95]),
        detrending in detrendings(),
    ) {
        let q = Vec::from_iter(tenths.into_iter().map(|tenths| f64::from(tenths) / 10.0));
        let sizes = Vec::from_iter(sizes.into_iter().map(|(base, doublings)| base << doublings));
        let mut job = Job::new(Arc::new(Plan::new(sizes, detrending).with_powers(&q)));
        // A job pools its series, so they are scaled as it scales them.
        let scaled = |(&len, seed)| {
            let series = noise(len, memory, seed);
            let unit = job.push(&series);
            Vec::from_iter(series.iter().map(|value| value / unit))
        };
        let series = Vec::from_iter(lengths.iter().zip(0..).map(scaled));
        let runs = Vec::from_iter(series.iter().map(Vec::as_slice));
        let (sizes, powers) = (job.plan().sizes(), job.plan().powers().unwrap());
        let expected = Vec::from_iter(sizes.iter().map(|&size| reference::power_means(&runs, size, detrending, &q)));
        for backend in BACKENDS.iter() {
            let mut sums = backend.merge(&[&job]).unwrap().answers.concat();
            Cpu::default().add_direct(&job, &mut sums);
            for ((&size, sums), expected) in sizes.iter().zip(sums.chunks(powers.width())).zip(&expected) {
                let count: usize = lengths.iter().map(|&len| detrending.count(size, len)).sum();
                prop_assert_eq!(Powers::windows(sums), count, "{}: size {}", backend.name(), size);
                for (found, expected) in powers.log_fluctuations(size, sums).zip(expected).filter(|_| count > 0) {
                    prop_assert!((found - expected.ln()).abs() <= TOLERANCE, "{}: F({size}) is {}, not {expected}", backend.name(), found.exp());
                }
            }
        }
    }
}

/// Whole series and ones that are cut into rows, with lengths that end a row, a window and a half window just so.
#[test]
fn the_default_windows_merge_for_every_order_average_and_half_overlap() {
    let series = [(2500, 0.9), (8193, 1.0), (2 * 4992 + 1, 0.0), (3 * 4928 + 2464, -0.5)]
        .map(|(len, memory)| noise(len, memory, 1));
    for (order, overlap) in (1..=3).flat_map(|order| [(order, 0.0), (order, 0.5)]) {
        for (&average, integrate) in Average::ALL.iter().flat_map(|average| [(average, false), (average, true)]) {
            let detrending = Detrending { order, integrate, overlap, average };
            assert_matches_reference(&series, &default_windows(3, 12_000), detrending);
        }
    }
}

/// Running sums lose the residual of such series to rounding, and have to hand them on.
#[test]
fn smooth_drifting_and_partly_flat_series_with_windows_that_cannot_merge() {
    let rough = noise(12_000, 0.0, 1);
    let shaped = |shape: fn(f64) -> f64, roughness: f64| {
        Vec::from_iter(rough.iter().zip(0..).map(|(rough, time)| shape(f64::from(time)) + roughness * rough))
    };
    let mut partly_flat = noise(12_000, 0.9, 2);
    partly_flat[3000..9000].fill(40.0);
    let series = [shaped(|time| (time / 300.0).sin(), 2e-3), shaped(|time| time / 6.0, 1.0), partly_flat];
    for (order, &average) in (1..=3).flat_map(|order| Average::ALL.iter().map(move |average| (order, average))) {
        let detrending = Detrending { order, integrate: true, overlap: 0.75, average };
        assert_matches_reference(&series, &[33, 50, 129, 260, 1000], detrending);
    }
}

#[test]
fn windows_longer_than_65535_samples() {
    let series = [noise(300_001, 0.95, 1)];
    for detrending in [Detrending::LINEAR, INTEGRATED, Detrending { order: 3, overlap: 0.5, ..INTEGRATED }] {
        assert_matches_reference(&series, &[65_536, 65_537, 511 << 8, 15 << 14, 299_999], detrending);
    }
}

#[test]
fn every_window_from_3_to_500() {
    assert_matches_reference(
        &[noise(2500, 0.95, 2), noise(9001, 0.95, 3)],
        &Vec::from_iter(3..=500),
        Detrending::LINEAR,
    );
}

#[test]
fn the_reference_gives_the_known_residual_of_a_parabola() {
    let parabola: Vec<f64> = (0..1000).map(|time| f64::from(time).powi(2)).collect();
    let sizes = [3, 8, 25, 500];
    for (size, found) in sizes.iter().zip(reference::fluctuations(&parabola, &sizes, Detrending::LINEAR)) {
        let square = (size * size) as f64;
        assert!((found / ((square - 1.0) * (square - 4.0) / 180.0).sqrt() - 1.0).abs() < 1e-9);
    }
    let quadratic = Detrending { order: 2, ..Detrending::LINEAR };
    assert!(reference::fluctuations(&parabola, &[8], quadratic)[0] < 1e-8);
}

#[test]
fn sums_do_not_depend_on_batch_mates() {
    let jobs = [
        job_of(&[noise(2500, 0.9, 1), noise(777, 0.0, 2)], &default_windows(3, 500), Detrending::LINEAR).0,
        job_of(&[noise(50_000, 1.0, 3)], &default_windows(3, 500), Detrending::LINEAR).0,
        job_of(&[noise(20_000, 0.5, 4)], &[5, 64, 17_001], Detrending { order: 2, ..INTEGRATED }).0,
        job_of(&[], &[4], INTEGRATED).0,
    ];
    for backend in BACKENDS.iter() {
        let alone: Vec<_> = jobs.iter().flat_map(|job| backend.merge(&[job]).unwrap().answers).collect();
        assert_eq!(backend.merge(&Vec::from_iter(&jobs)).unwrap().answers, alone, "{}", backend.name());
    }
}

#[test]
fn there_are_53_default_windows_up_to_500() {
    let windows = default_windows(3, 500);
    assert_eq!((windows.len(), &windows[11..16], windows[52]), (53, &[14, 15, 16, 18, 20][..], 480));
}
