//! eegdfa beside the struktura crate, on struktura's own window sizes and one thread: `cargo bench --bench struktura`.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use eegdfa::bench::fastest;
use eegdfa::engine::{Detrending, Job, Plan, default_windows};
use eegdfa::{BackendChoice, DfaOptions, Engine, synthetic};

const CHANNELS: usize = 128;
const TURNS: usize = 10;
const TURN: Duration = Duration::from_millis(50);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let rows = synthetic::rows(CHANNELS, 250.0, 10.0, 1);
    let (sizes, count) = struktura::dfa_box_sizes(rows[0].len());
    let sizes = &sizes[..count];

    let mut options = DfaOptions::default();
    options.windows = sizes.iter().map(|&size| size as u32).collect();
    let mut difference = 0f64;
    for row in &rows {
        difference = difference.max((eegdfa::dfa(row, &options)? - struktura::dfa(row).alpha).abs());
    }
    println!("{CHANNELS} × {} samples; on its sizes {sizes:?} the exponents differ by {difference:.0e}", rows[0].len());

    let theirs = || {
        let mut buffer = Vec::new();
        rows.iter().for_each(|row| _ = black_box(struktura::dfa_fast_into(row, &mut buffer)));
        Ok(())
    };
    let engine = Engine::new(BackendChoice::Cpu)?;
    let together = |sizes: Vec<usize>| {
        let mut job = Job::new(Arc::new(Plan::new(sizes, Detrending { integrate: true, ..Detrending::LINEAR })));
        rows.iter().for_each(|row| _ = job.push(row));
        engine.run(job).map(|answer| _ = black_box(answer))
    };
    let one_by_one = || rows.iter().try_for_each(|row| eegdfa::dfa(row, &options).map(|alpha| _ = black_box(alpha)));
    let cases: [(&str, &dyn Fn() -> eegdfa::Result<()>); 4] = [
        ("struktura::dfa_fast_into, a series at a time", &theirs),
        ("eegdfa::dfa on the same sizes, a series at a time", &one_by_one),
        ("eegdfa's engine on the same sizes, all series at once", &|| together(sizes.to_vec())),
        ("eegdfa's engine on its 53 sizes, all series at once", &|| together(default_windows(3, 500))),
    ];
    let mut best = [Duration::MAX; 4];
    for _ in 0..TURNS {
        for (best, (_, work)) in best.iter_mut().zip(cases) {
            *best = fastest(TURN, work)?.0.min(*best);
        }
    }
    for (time, (name, _)) in best.iter().zip(cases) {
        println!("{:7.3} ms {:6.2}× as fast  {name}", 1e3 * time.as_secs_f64(), best[0].div_duration_f64(*time));
    }
    Ok(())
}
