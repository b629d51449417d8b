//! `eegdfa devices`.

use std::io::Write;

use super::console::{Outcome, stdout};
use super::spelling::in_flags;
use crate::engine::{Adapter, Backend, Cpu, open_tested};
use crate::output::{Format, write_json_line};
use crate::table::Grid;
use crate::text::for_spreadsheet;
use crate::{BackendChoice, BackendKind, Engine};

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

pub(super) fn run(args: Args) -> Outcome {
    let engine = Engine::new(args.backend).map_err(in_flags)?;
    let in_use = engine.devices();
    let device = |name: String, backend, software, error| {
        let chosen = backend == engine.backend() && in_use.iter().any(|(_, used, _)| *used == name);
        Device { name, backend, software, error, chosen }
    };
    let tested = |adapter: Adapter| {
        device(
            adapter.to_string(),
            BackendKind::Gpu,
            adapter.is_software(),
            open_tested(&adapter).err().map(|error| error.message),
        )
    };
    let cpu = device(Cpu::default().name(), BackendKind::Cpu, false, None);
    let devices: Vec<Device> = Adapter::all().into_iter().map(tested).chain([cpu]).collect();

    let mut out = stdout();
    match args.format {
        Format::Json => write_json_line(&mut out, &serde_json::json!({ "devices": devices }))?,
        Format::Csv => {
            let mut csv = csv::Writer::from_writer(&mut out);
            for device in devices {
                csv.serialize(Device { name: for_spreadsheet(&device.name).into_owned(), ..device })
                    .map_err(std::io::Error::from)?;
            }
        }
        _ => write!(out, "{}", table(&devices))?,
    }
    Ok(out.flush()?)
}

fn table(devices: &[Device]) -> Grid {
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
