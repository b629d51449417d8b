//! `eegdfa devices`.

use std::io::Write;

use super::console::{Outcome, stdout};
use super::spelling::in_flags;
use crate::engine::{Adapter, Backend, Candidate, Cpu, DEFAULT_TIMEOUT, LONG_RUN, Pace, Task, trial};
use crate::output::{Format, write_json_line};
use crate::table::Grid;
use crate::text::{for_spreadsheet, rounded};
use crate::{BackendChoice, BackendKind, Engine, Result};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  eegdfa devices --backend gpu")]
pub(super) struct Args {
    /// The choice to show
    #[arg(long, env = "EEGDFA_BACKEND", default_value_t)]
    backend: BackendChoice,
    /// How to print the list
    #[arg(long, default_value_t)]
    format: Format,
}

#[derive(serde::Serialize)]
struct Device {
    name: String,
    backend: BackendKind,
    /// An adapter whose shaders run on the processor.
    software: bool,
    /// Why it failed the self-test, if it did.
    error: Option<String>,
    chosen: bool,
}

/// One kind of work on one adapter.
#[derive(serde::Serialize)]
struct Route {
    device: String,
    work: Task,
    /// For a million samples with the default windows, on the adapter and on one thread of the CPU.
    device_ms: f64,
    cpu_ms: f64,
    /// What even the smallest job takes on the adapter.
    latency_ms: f64,
    /// With `mixed`, each job goes wherever it would be done first.
    goes_to: BackendKind,
    reason: &'static str,
}

pub(super) fn run(args: Args) -> Outcome {
    let (devices, routes) = survey(args.backend).map_err(in_flags)?;
    let mut out = stdout();
    match args.format {
        Format::Json => write_json_line(&mut out, &serde_json::json!({ "devices": devices, "routes": routes }))?,
        Format::Csv => {
            let mut csv = csv::Writer::from_writer(&mut out);
            for device in devices {
                csv.serialize(Device { name: for_spreadsheet(&device.name).into_owned(), ..device })
                    .map_err(std::io::Error::from)?;
            }
        }
        _ => {
            write!(out, "{}", device_grid(&devices))?;
            for of_one in routes.chunks(Task::ALL.len()) {
                let name = &of_one[0].device;
                write!(out, "\n{name}, in ms for a million samples\n{}", route_grid(of_one))?;
            }
            if args.backend == BackendChoice::Auto
                && devices.iter().any(|device| device.chosen && device.backend == BackendKind::Gpu)
            {
                let seconds = LONG_RUN.as_secs();
                writeln!(out, "\nA server opens its GPUs at once. Other commands do so after {seconds} s of fitting.")?;
            }
        }
    }
    Ok(out.flush()?)
}

fn survey(choice: BackendChoice) -> Result<(Vec<Device>, Vec<Route>)> {
    // This fails as any command would, if `gpu` finds no adapter that works.
    let required = Engine::new(choice)?.devices();
    let cpu_paces = trial::of_cpu()?;
    let (mut devices, mut routes) = (Vec::new(), Vec::new());
    for adapter in Adapter::all() {
        let name = adapter.to_string();
        let is_required = required.iter().any(|(_, required, _)| *required == name);
        let opened = Candidate::timed(&adapter, DEFAULT_TIMEOUT);
        let own =
            opened.as_ref().map_or(Vec::new(), |opened| routes_of(&adapter, opened, &cpu_paces, choice, is_required));
        let chosen = own.iter().any(|route| route.goes_to != BackendKind::Cpu);
        let error = opened.err().map(|error| error.message);
        devices.push(Device { name, backend: BackendKind::Gpu, software: adapter.is_software(), error, chosen });
        routes.extend(own);
    }
    let chosen = choice != BackendChoice::Gpu;
    devices.push(Device {
        name: Cpu::default().name(),
        backend: BackendKind::Cpu,
        software: false,
        error: None,
        chosen,
    });
    Ok((devices, routes))
}

fn routes_of(
    adapter: &Adapter,
    opened: &Candidate,
    cpu: &[Pace; 4],
    choice: BackendChoice,
    is_required: bool,
) -> Vec<Route> {
    let route = |&work: &Task| {
        let (goes_to, reason) = match choice {
            BackendChoice::Cpu => (BackendKind::Cpu, "--backend cpu"),
            BackendChoice::Gpu if is_required => (BackendKind::Gpu, "--backend gpu"),
            _ if adapter.is_software() => (BackendKind::Cpu, "a software adapter"),
            _ if opened.wins(cpu).contains(&work) => (BackendKind::Mixed, "faster than a core"),
            _ => (BackendKind::Cpu, "slower than a core"),
        };
        let pace = opened.paces[work as usize];
        let [device_ms, cpu_ms] =
            [pace, cpu[work as usize]].map(|pace| 1e3 * trial::for_a_million_samples(work, pace).as_secs_f64());
        Route {
            device: adapter.to_string(),
            work,
            device_ms,
            cpu_ms,
            latency_ms: 1e3 * pace.latency.as_secs_f64(),
            goes_to,
            reason,
        }
    };
    Task::ALL.iter().map(route).collect()
}

fn device_grid(devices: &[Device]) -> Grid {
    let mut grid = Grid::new(["Chosen", "Device", "Note"]);
    for device in devices {
        let note = match &device.error {
            Some(error) => error,
            None if device.software => "passed the self-test; runs on the CPU, so only --backend gpu takes it",
            None if device.backend == BackendKind::Gpu => "passed the self-test",
            None => "",
        };
        grid.push([if device.chosen { "yes" } else { "" }, &device.name, note]);
    }
    grid
}

fn route_grid(routes: &[Route]) -> Grid {
    let mut grid = Grid::new(["Work", ">Adapter", ">One core", "Goes to", "Why"]);
    for route in routes {
        let work = match route.work {
            Task::Epochs => "Epochs and channels, from stored samples",
            Task::Lines => "Other fits of order 1",
            Task::Parabolas => "Fits of order 2",
            Task::Cubics => "Fits of order 3",
        };
        let goes_to = match route.goes_to {
            BackendKind::Gpu => "the adapter",
            BackendKind::Mixed => "both, job by job",
            _ => "the CPU",
        };
        grid.push([work, &rounded(route.device_ms), &rounded(route.cpu_ms), goes_to, route.reason]);
    }
    grid
}
