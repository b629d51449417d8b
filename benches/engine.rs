//! Criterion benchmarks of the kernels and of the whole analysis: `cargo bench --bench engine`.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use eegdfa::engine::{Adapter, Backend, Cpu, Detrending, Gpu, Job, Plan, TOLERANCE, default_windows, reference};
use eegdfa::settings::{Preset, Settings};
use eegdfa::{Analyzer, BackendChoice, Engine, synthetic};

fn kernels(criterion: &mut Criterion) {
    let integrated = Detrending { integrate: true, ..Detrending::LINEAR };
    let jobs = [
        ("standard", 128, 10.0, default_windows(3, 500), Detrending::LINEAR),
        ("19-channel", 19, 10.0, default_windows(3, 500), Detrending::LINEAR),
        ("long-channel", 1, 3600.0, default_windows(4, 225_000), integrated),
        ("every-window", 128, 10.0, (3..=500).collect(), Detrending::LINEAR),
        (
            "quadratic-overlapping",
            1,
            600.0,
            default_windows(4, 37_500),
            Detrending { order: 2, overlap: 0.5, ..integrated },
        ),
    ];
    let cpus = Cpu::every_instruction_set().into_iter().map(|cpu| Box::new(cpu) as Box<dyn Backend>);
    let gpus = Adapter::all().into_iter().map(|adapter| Box::new(Gpu::open(&adapter).unwrap()) as Box<dyn Backend>);
    let backends: Vec<_> = cpus.chain(gpus).collect();

    for (name, channels, seconds, sizes, detrending) in jobs {
        let rows = synthetic::rows(channels, 250.0, seconds, 1);
        let mut job = Job::new(Arc::new(Plan::new(sizes.clone(), detrending)));
        let units: Vec<f64> = rows.iter().map(|row| job.push(row)).collect();
        let expected = reference::fluctuations(&rows[0], &sizes, detrending);

        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(job.sample_count() as u64)).sample_size(20);
        for backend in &backends {
            for ((&size, sum), expected) in sizes.iter().zip(backend.run(&[&job]).unwrap().sums.concat()).zip(&expected)
            {
                let found = units[0] * detrending.fluctuation(size, sum, detrending.count(size, rows[0].len()));
                assert!((found / expected - 1.0).abs() <= TOLERANCE, "{} is wrong at {size}", backend.name());
            }
            group.bench_function(backend.name(), |bencher| bencher.iter(|| backend.run(&[&job]).unwrap()));
        }
    }
}

fn presets(criterion: &mut Criterion) {
    let analyzer = Analyzer::new(Engine::new(BackendChoice::Cpu).unwrap());
    let mut group = criterion.benchmark_group("presets");
    for rate_hz in [250.0, 256.0] {
        let recording = synthetic::recording(19, rate_hz, 300.0, 1);
        group.throughput(Throughput::Elements((19.0 * rate_hz * 300.0) as u64)).sample_size(10);
        for &preset in Preset::ALL {
            let analyze = || analyzer.analyze("bench", &recording, &Settings::new(preset)).unwrap();
            group.bench_function(BenchmarkId::new(preset.name(), rate_hz), |bencher| bencher.iter(analyze));
        }
    }
}

criterion_group!(benches, kernels, presets);
criterion_main!(benches);
