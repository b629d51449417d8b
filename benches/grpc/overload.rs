//! 200 bulk clients offer ten times what a server can do, and one interactive client times it meanwhile.
//!
//! The bulk job fits every window from 3 to 500, because loopback could not carry ten times the capacity for the
//! standard job. The clients keep to their schedule whatever the server answers.

#[path = "../../tests/support/serve.rs"]
mod serve;

use std::sync::Arc;
use std::time::{Duration, Instant};

use eegdfa::service::load::{Answer, LoadClient, Measurement, Workload, measure};
use eegdfa::service::{ClientOptions, Priority};
use eegdfa::settings::Settings;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;

use crate::Outcome;
use serve::Serve;

const CLIENTS: usize = 200;
const OVERLOAD: f64 = 10.0;
const BUDGET_MIB: u64 = 256;
const PERIODS: u32 = 4;
const PERIOD: Duration = Duration::from_secs(6);
const PROBE_PAUSE: Duration = Duration::from_millis(20);

pub fn run() -> Outcome {
    let server =
        Serve::start(&["--backend", "cpu", "--max-memory", &format!("{BUDGET_MIB}MiB"), "--log-level", "warn"]);
    let options = |priority| {
        let mut options = ClientOptions::for_server(&server.url);
        options.priority = Some(priority);
        options
    };
    let mut dense = Settings::default();
    dense.windows = (3..=500).collect();
    let (standard, dense) = (Workload::standard(&Settings::default())?, Workload::standard(&dense)?);

    let (bulk, interactive) = (bulk_runtime()?, Builder::new_current_thread().enable_all().build()?);
    let callers = bulk.block_on(LoadClient::connect(&options(Priority::Bulk), CLIENTS))?;
    let capacity = bulk.block_on(measure(&callers[..8], &dense, PERIOD / 2))?.recordings_per_second;
    let mut prober = interactive.block_on(LoadClient::connect(&options(Priority::Interactive), 1))?.remove(0);
    let mut probe = |time| interactive.block_on(probe(&mut prober, &standard, time));
    let idle = Measurement::of(probe(PERIOD)?, 1, PERIOD);
    let [idle_p50, idle_p99] = [idle.p50_ms, idle.p99_ms].map(|latency| latency.unwrap_or(f64::NAN));
    println!("Budget {BUDGET_MIB} MiB; capacity {capacity:.0} bulk calls a second");
    println!("Interactive calls on the idle server: p50 {idle_p50:.2} ms, p99 {idle_p99:.2} ms");

    for (name, workload) in [("Analyze", dense.clone()), ("AnalyzeStream", dense.streamed())] {
        let offered = bulk.spawn(offer(callers.clone(), Arc::new(workload), OVERLOAD * capacity));
        let (mut probes, mut resident_mib) = (Vec::new(), Vec::new());
        for _ in 0..PERIODS {
            probes.extend(probe(PERIOD)?);
            resident_mib.push(server.memory_mib("VmRSS"));
        }
        let (load, probed) = (bulk.block_on(offered)??, Measurement::of(probes, 1, PERIODS * PERIOD));
        let Measurement { answered, refused, .. } = load;
        let times_capacity = (answered + refused) as f64 / (PERIODS * PERIOD).as_secs_f64() / capacity;
        let [p50, p99] = [probed.p50_ms, probed.p99_ms].map(|latency| latency.unwrap_or(f64::NAN));
        println!("\n{name}: {CLIENTS} clients at {times_capacity:.1} times capacity for {:?}", PERIODS * PERIOD);
        println!("  {answered} right results, {refused} refusals with a retry hint, and nothing else");
        println!("  resident memory every {PERIOD:?}: {resident_mib:?} MiB; peak {} MiB", server.memory_mib("VmHWM"));
        println!(
            "  interactive: {} answered, {} refused, p50 {p50:.2} ms, p99 {p99:.2} ms",
            probed.answered, probed.refused
        );
        println!("  that p99 is {:.1} times the idle p50", p99 / idle_p50);
    }
    Ok(())
}

/// Real clients have processors of their own, so these yield to the server's network threads.
fn bulk_runtime() -> std::io::Result<Runtime> {
    let yielding = || {
        #[cfg(target_os = "linux")]
        rustix::process::setpriority_process(Some(rustix::thread::gettid()), 10).expect("any thread may yield");
    };
    Builder::new_multi_thread().on_thread_start(yielding).enable_all().build()
}

async fn probe(caller: &mut LoadClient, workload: &Workload, time: Duration) -> eegdfa::Result<Vec<Answer>> {
    let (mut answers, began) = (Vec::new(), Instant::now());
    while began.elapsed() < time {
        tokio::time::sleep(PROBE_PAUSE).await;
        answers.push(caller.call(workload).await?);
    }
    Ok(answers)
}

async fn offer(callers: Vec<LoadClient>, workload: Arc<Workload>, per_second: f64) -> eegdfa::Result<Measurement> {
    let (mut calls, began) = (JoinSet::new(), Instant::now());
    for (mut caller, nth) in callers.iter().cycle().cloned().zip(0..) {
        tokio::time::sleep_until((began + Duration::from_secs_f64(f64::from(nth) / per_second)).into()).await;
        if began.elapsed() > PERIODS * PERIOD {
            break;
        }
        let workload = Arc::clone(&workload);
        calls.spawn(async move { caller.call(&workload).await });
    }
    let answers = calls.join_all().await.into_iter().collect::<eegdfa::Result<Vec<_>>>()?;
    Ok(Measurement::of(answers, callers.len(), began.elapsed()))
}
