//! How soon work on a day's recording stops once it is cancelled: `cargo bench --bench cancellation`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use eegdfa::settings::Settings;
use eegdfa::{Analyzer, BackendChoice, Engine, synthetic};

/// Each analysis is cancelled at this many evenly spread moments.
const MOMENTS: u32 = 6;

const CASES: [&str; 8] = [
    r#"{"notch_hz": 50, "spectral": true, "epoch_s": 600}"#,
    r#"{"preset": "classic", "notch_hz": 50, "curves": true}"#,
    r#"{"preset": "classic", "order": 3, "both_ends": true, "overlap": 0.5}"#,
    r#"{"preset": "classic", "order": 3, "overlap": 0.95, "windows": [33, 1001, 1000001, 5000001]}"#,
    r#"{"preset": "envelope"}"#,
    r#"{"preset": "long-range", "remove_alpha": true}"#,
    r#"{"preset": "sleep"}"#,
    r#"{"preset": "sleep", "surrogate": true}"#,
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let recording = synthetic::recording(1, 256.0, 86_400.0, 1);
    let engine = Engine::new(BackendChoice::Cpu)?;
    println!("Whole ms  Slowest stop ms  Settings");
    for case in CASES {
        let settings: Settings = serde_json::from_str(case)?;
        let began = Instant::now();
        Analyzer::new(engine.clone()).analyze("bench", &recording, &settings)?;
        let whole = began.elapsed();

        let stop_after = |delay: Duration| {
            let cancelled = Arc::new(AtomicBool::new(false));
            let analyzer = Analyzer::new(engine.cancelled_by(Arc::clone(&cancelled)));
            let cancelled_at = std::thread::scope(|scope| {
                scope.spawn(|| analyzer.analyze("bench", &recording, &settings));
                std::thread::sleep(delay);
                cancelled.store(true, Ordering::Relaxed);
                Instant::now()
            });
            cancelled_at.elapsed()
        };
        let slowest = (1..=MOMENTS).map(|moment| stop_after(whole * moment / (MOMENTS + 1))).max().unwrap_or_default();
        println!("{:8} {:16}  {case}", whole.as_millis(), slowest.as_millis());
    }
    Ok(())
}
