//! `eegdfa bench --server`.

use std::io::Write;
use std::time::Duration;

use super::console::tell;
use crate::service::load::{LoadClient, Measurement, Workload, measure};
use crate::service::{Client, ClientOptions};
use crate::settings::Settings;
use crate::table::Grid;
use crate::text::number;
use crate::text::{counted, for_terminal, rounded};
use crate::{Limits, Result};

#[derive(serde::Serialize)]
pub(super) struct Report {
    version: &'static str,
    servers: Vec<ServerNote>,
    load: Vec<Measurement>,
}

#[derive(serde::Serialize)]
struct ServerNote {
    url: String,
    version: String,
    threads: u32,
    /// Those in use; the first takes the jobs.
    devices: Vec<String>,
}

/// Runs for about `time` at each concurrency.
pub(super) fn run(options: &ClientOptions, concurrencies: &[u16], time: Duration) -> Result<Report> {
    let describe = |url: &String| {
        let info =
            Client::new(&ClientOptions { servers: vec![url.clone()], ..options.clone() }, Limits::default())?.info()?;
        let devices = info.devices.into_iter().filter(|device| device.working).map(|device| device.name).collect();
        Ok(ServerNote { url: url.clone(), version: info.version, threads: info.threads, devices })
    };
    let servers = options.servers.iter().map(describe).collect::<Result<_>>()?;
    let workload = Workload::standard(&Settings::default())?;
    let runtime = tokio::runtime::Runtime::new()?;
    let at = |&concurrency: &u16| {
        tell("timing", &counted(concurrency.into(), "client"));
        runtime.block_on(async {
            let clients = LoadClient::connect(options, concurrency.into()).await?;
            // An unreported run, a tenth as long, warms up the connections and buffers.
            measure(&clients, &workload, time / 10).await?;
            measure(&clients, &workload, time).await
        })
    };
    Ok(Report { version: crate::VERSION, servers, load: concurrencies.iter().map(at).collect::<Result<_>>()? })
}

impl Report {
    pub fn write_table(&self, out: &mut impl Write) -> std::io::Result<()> {
        for ServerNote { url, version, threads, devices } in &self.servers {
            let line =
                format!("{url}: eegdfa {version}, {}, {}", devices.join("; "), counted(*threads as usize, "thread"));
            writeln!(out, "{}", for_terminal(&line))?;
        }
        let mut grid = Grid::new([">Clients", ">Recordings/s", ">p50 ms", ">p99 ms", ">Answered", ">Refused"]);
        for &Measurement { concurrency, answered, refused, recordings_per_second, p50_ms, p99_ms } in &self.load {
            let figures = [rounded(recordings_per_second), number(p50_ms), number(p99_ms)];
            grid.push(
                [concurrency.to_string()].into_iter().chain(figures).chain([answered, refused].map(|n| n.to_string())),
            );
        }
        write!(out, "\nAnalyze calls of 128 channels × 2,500 float32 samples, each answer checked\n{grid}")
    }
}
