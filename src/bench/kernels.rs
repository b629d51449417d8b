//! The back ends side by side, from prepared series to residual sums.

use std::sync::Arc;
use std::time::Duration;

use super::{checked, fastest, milliseconds};
use crate::engine::{Backend, Cpu, Detrending, Gpu, Job, Phases, Plan, default_windows, reference};
use crate::{Result, synthetic};

named_enum! {
    /// A shape of work.
    pub(crate) enum Shape {
        /// 128 channels × 2,500 samples, with the 53 default windows
        Standard = "standard",
        /// The same with 19 channels
        Clinical = "19-channel",
        /// One integrated channel of 900,000 samples, with the default windows up to a quarter of it
        Long = "long-channel",
        /// The standard job with every window from 3 to 500
        Dense = "every-window",
    }
}

/// One back end's time on one batch.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Measurement {
    pub job: Shape,
    /// Recordings in the batch.
    pub batch: usize,
    /// `float64`, `cpu`, `gpu` or `gpu-naive`.
    pub backend: &'static str,
    pub device: String,
    pub ms_per_recording: f64,
    /// How many times faster than the scalar float64 reference.
    pub speedup: f64,
    pub upload_ms: Option<f64>,
    pub compute_ms: Option<f64>,
    pub read_back_ms: Option<f64>,
    /// The largest relative error in F(k).
    pub max_error: f64,
}

/// One recording of a shape, and its right answer.
struct Workload {
    shape: Shape,
    rows: Vec<Vec<f64>>,
    plan: Arc<Plan>,
    expected: Vec<f64>,
    reference_ms: f64,
}

impl Workload {
    fn new(shape: Shape) -> Self {
        let (channels, seconds, sizes) = match shape {
            Shape::Standard => (128, 10.0, default_windows(3, 500)),
            Shape::Clinical => (19, 10.0, default_windows(3, 500)),
            Shape::Long => (1, 3600.0, default_windows(4, 225_000)),
            Shape::Dense => (128, 10.0, (3..=500).collect()),
        };
        let plan = Arc::new(Plan::new(sizes, Detrending { integrate: shape == Shape::Long, ..Detrending::LINEAR }));
        Self {
            shape,
            rows: synthetic::rows(channels, 250.0, seconds, 1),
            plan,
            expected: Vec::new(),
            reference_ms: 0.0,
        }
    }

    fn solved(self, budget: Duration) -> Result<Self> {
        let solve = |row: &Vec<f64>| reference::fluctuations(row, self.plan.sizes(), self.plan.detrending());
        let (time, expected) = fastest(budget, || Ok(self.rows.iter().flat_map(solve).collect()))?;
        Ok(Self { expected, reference_ms: milliseconds(time), ..self })
    }

    /// Copies of the recording in one job, as the epochs of a long recording would be, and each series' unit.
    fn batch(&self, recordings: usize) -> (Job, Vec<f64>) {
        let mut job = Job::new(Arc::clone(&self.plan));
        let units = (0..recordings).flat_map(|_| &self.rows).map(|row| job.push(row)).collect();
        (job, units)
    }

    fn row(&self, backend: &'static str, device: String, batch: usize, batch_ms: f64) -> Measurement {
        let ms_per_recording = batch_ms / batch as f64;
        Measurement {
            job: self.shape,
            batch,
            backend,
            device,
            ms_per_recording,
            speedup: self.reference_ms / ms_per_recording,
            upload_ms: None,
            compute_ms: None,
            read_back_ms: None,
            max_error: 0.0,
        }
    }

    fn measure(
        &self,
        (backend, device): (&'static str, String),
        batch: usize,
        budget: Duration,
        run: impl Fn(&Job) -> Result<(Vec<f64>, Option<Phases>)>,
    ) -> Result<Measurement> {
        let (job, units) = self.batch(batch);
        let (time, (sums, phases)) = fastest(budget, || run(&job))?;
        let (sizes, detrending, len) = (self.plan.sizes(), self.plan.detrending(), self.rows[0].len());
        let found = sums.chunks(sizes.len()).zip(units).flat_map(|(sums, unit)| {
            sums.iter()
                .zip(sizes)
                .map(move |(&sum, &size)| unit * detrending.fluctuation(size, sum, detrending.count(size, len)))
        });
        let per_recording =
            |phase: fn(Phases) -> Duration| phases.map(|phases| milliseconds(phase(phases)) / batch as f64);
        Ok(Measurement {
            max_error: checked(&device, found, &self.expected.repeat(batch))?,
            upload_ms: per_recording(|phases| phases.upload),
            compute_ms: per_recording(|phases| phases.compute),
            read_back_ms: per_recording(|phases| phases.read_back),
            ..self.row(backend, device, batch, milliseconds(time))
        })
    }
}

/// Times one shape at each batch size, giving each measurement about `budget`.
pub(crate) fn measure(
    shape: Shape,
    batches: &[usize],
    gpus: &[Gpu],
    threads: usize,
    budget: Duration,
) -> Result<Vec<Measurement>> {
    let workload = Workload::new(shape).solved(budget)?;
    let (cpu, pool) = (Cpu::default(), super::pool(threads)?);
    let mut rows = vec![workload.row("float64", "scalar, one thread".to_owned(), 1, workload.reference_ms)];
    for &batch in batches {
        let on_cpu = |job: &Job| Ok((cpu.merge(&[job])?.answers.swap_remove(0), None));
        rows.push(pool.install(|| workload.measure(("cpu", cpu.name()), batch, budget, on_cpu))?);
        for gpu in gpus {
            let tuned =
                |job: &Job| gpu.merge(&[job]).map(|mut batch| (batch.answers.swap_remove(0), Some(batch.phases)));
            rows.push(workload.measure(("gpu", gpu.name()), batch, budget, tuned)?);
            if shape == Shape::Standard && batch <= LARGEST_NAIVE_BATCH {
                rows.push(
                    workload
                        .measure(("gpu-naive", gpu.name()), batch, budget, |job| Ok((gpu.run_naive(job)?, None)))?,
                );
            }
        }
    }
    Ok(rows)
}

/// The naive shader takes a batch in one binding and one submission.
const LARGEST_NAIVE_BATCH: usize = 16;
