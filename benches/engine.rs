//! The kernels on each instruction set and adapter: `cargo bench --bench engine`.

use std::sync::Arc;
use std::time::Duration;

use eegdfa::bench::{checked, fastest};
use eegdfa::engine::{Adapter, Backend, Cpu, DEFAULT_TIMEOUT, Detrending, Gpu, Job, Plan, default_windows, reference};
use eegdfa::synthetic;

const RATE_HZ: f64 = 250.0;
const TIME_FOR_EACH: Duration = Duration::from_millis(500);

fn main() -> eegdfa::Result<()> {
    let integrated = Detrending { integrate: true, ..Detrending::LINEAR };
    let quadratic = Detrending { order: 2, overlap: 0.5, ..integrated };
    let jobs = [
        ("standard", 128, 10.0, default_windows(3, 500), Detrending::LINEAR),
        ("19-channel", 19, 10.0, default_windows(3, 500), Detrending::LINEAR),
        ("long-channel", 1, 3600.0, default_windows(4, 225_000), integrated),
        ("every-window", 128, 10.0, (3..=500).collect(), Detrending::LINEAR),
        ("quadratic-overlapping", 1, 600.0, default_windows(4, 37_500), quadratic),
    ];
    let mut backends =
        Vec::from_iter(Cpu::every_instruction_set().into_iter().map(|cpu| Box::new(cpu) as Box<dyn Backend>));
    for adapter in Adapter::all() {
        backends.push(Box::new(Gpu::open(&adapter, DEFAULT_TIMEOUT)?));
    }

    for (name, channels, seconds, sizes, detrending) in jobs {
        let rows = synthetic::rows(channels, RATE_HZ, seconds, 1);
        let mut job = Job::new(Arc::new(Plan::new(sizes.clone(), detrending)));
        let units: Vec<f64> = rows.iter().map(|row| job.push(row)).collect();
        let expected = reference::fluctuations(&rows[0], &sizes, detrending);
        for backend in &backends {
            let (time, batch) = fastest(TIME_FOR_EACH, || backend.merge(&[&job]))?;
            let found = sizes.iter().zip(&batch.answers[0]).map(|(&size, &sum)| {
                units[0] * detrending.fluctuation(size, sum, detrending.count(size, rows[0].len()))
            });
            checked(&backend.name(), found, &expected)?;
            let per_sample = time.as_nanos() as f64 / job.sample_count() as f64;
            println!("{name:22} {per_sample:9.2} ns/sample  {}", backend.name());
        }
    }
    Ok(())
}
