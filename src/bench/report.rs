//! All that one run measured, and its tables.

use std::io::Write;

use super::{kernels, methods, offload, pipeline};
use crate::table::Grid;
use crate::text::{counted, rounded, trimmed};

#[derive(serde::Serialize)]
pub(crate) struct Report {
    pub version: &'static str,
    pub cpu: String,
    pub threads: usize,
    pub adapters: Vec<AdapterNote>,
    pub kernels: Vec<kernels::Measurement>,
    pub analysis: Vec<pipeline::Measurement>,
    pub methods: Vec<methods::Measurement>,
    pub offload: Vec<offload::Measurement>,
}

#[derive(serde::Serialize)]
pub(crate) struct AdapterNote {
    pub name: String,
    pub software: bool,
}

pub(crate) fn write_tables(out: &mut impl Write, report: &Report) -> std::io::Result<()> {
    writeln!(out, "{}, {}", report.cpu, counted(report.threads, "thread"))?;
    for (adapter, number) in report.adapters.iter().zip(1..) {
        let caveat = if adapter.software { ": it runs on the CPU, so its times say nothing of a GPU" } else { "" };
        writeln!(out, "Adapter {number}: {}{caveat}", adapter.name)?;
    }
    if !report.kernels.is_empty() {
        writeln!(
            out,
            "\nKernels, in ms per recording. The error is the largest in F(k), relative to float64.\n{}",
            kernel_grid(report)
        )?;
    }
    if !report.analysis.is_empty() {
        write!(
            out,
            "\nWhole analysis on the CPU, from samples in memory to indices\n{}",
            analysis_grid(&report.analysis)
        )?;
    }
    if !report.methods.is_empty() {
        write!(out, "\nFile to result on one thread: an EDF of 20 minutes\n{}", method_grid(&report.methods))?;
    }
    if !report.offload.is_empty() {
        let heading = "File to result with an adapter, for int16 EDF. The host's share is eegdfa's own CPU time, over the CPU path's.";
        write!(out, "\n{heading}\n{}", offload_grid(report))?;
    }
    Ok(())
}

/// Its number in the list above the tables.
fn adapter_label(report: &Report, name: &str) -> Option<String> {
    let (adapter, number) = report.adapters.iter().zip(1..).find(|(adapter, _)| adapter.name == name)?;
    Some(format!("{number}{}", if adapter.software { " (software)" } else { "" }))
}

fn kernel_grid(report: &Report) -> Grid {
    let mut grid =
        Grid::new(["Job", ">Batch", "Back end", ">Time", ">Speed-up", ">Upload", ">Compute", ">Read-back", ">Error"]);
    for row in &report.kernels {
        let label = adapter_label(report, &row.device);
        let backend = label.map_or(row.backend.to_owned(), |label| format!("{} {label}", row.backend));
        let head = [
            row.job.to_string(),
            row.batch.to_string(),
            backend,
            rounded(row.ms_per_recording),
            rounded(row.speedup) + "×",
        ];
        let phases =
            [row.upload_ms, row.compute_ms, row.read_back_ms].map(|phase| phase.map(rounded).unwrap_or_default());
        let error = if row.max_error > 0.0 { format!("{:.0e}", row.max_error) } else { String::new() };
        grid.push(head.into_iter().chain(phases).chain([error]));
    }
    grid
}

fn analysis_grid(rows: &[pipeline::Measurement]) -> Grid {
    let mut grid =
        Grid::new(["Case", ">Recordings", ">Channels", ">Hz", ">Seconds", ">Threads", ">ms", ">ns/sample", ">Error"]);
    for pipeline::Measurement { case, ms, ns_per_sample, max_error } in rows {
        let shape = [case.recordings as f64, case.channels as f64, case.rate_hz, case.seconds, case.threads as f64]
            .map(trimmed);
        grid.push([case.name.to_owned()].into_iter().chain(shape).chain([
            rounded(*ms),
            rounded(*ns_per_sample),
            format!("{max_error:.0e}"),
        ]));
    }
    grid
}

fn method_grid(rows: &[methods::Measurement]) -> Grid {
    let mut grid = Grid::new(["Options", ">Channels", ">ms", ">Times the default", ">Error"]);
    for row in rows {
        let options = if row.options.is_empty() { "none" } else { row.options };
        let error = row.max_error.map(|error| format!("{error:.0e}")).unwrap_or_default();
        grid.push([options, &row.channels.to_string(), &rounded(row.ms), &rounded(row.times_default), &error]);
    }
    grid
}

fn offload_grid(report: &Report) -> Grid {
    let mut grid = Grid::new([
        "Adapter",
        ">Channels",
        ">Hz",
        ">CPU ms",
        ">gpu speed-up",
        ">auto speed-up",
        ">Host's share",
        ">Bytes/sample",
        ">Error",
    ]);
    for row in &report.offload {
        grid.push([
            adapter_label(report, &row.device).unwrap_or_default(),
            row.channels.to_string(),
            row.rate_hz.to_string(),
            rounded(row.cpu_ms),
            rounded(row.gpu_speedup) + "×",
            rounded(row.auto_speedup) + "×",
            row.host_share.map(rounded).unwrap_or_default(),
            rounded(row.bytes_per_sample),
            format!("{:.0e}", row.max_error),
        ]);
    }
    grid
}
