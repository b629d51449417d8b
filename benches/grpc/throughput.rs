//! Recordings per second through the server, against the same messages sent to a handler that discards them.

use std::time::Duration;

use eegdfa::service::load::{LoadClient, Workload, measure};
use eegdfa::service::proto::analyzer_server::{self, AnalyzerServer};
use eegdfa::service::proto::{AnalyzeRequest, AnalyzeResponse};
use eegdfa::service::{ClientOptions, Server, ServerOptions};
use eegdfa::settings::Settings;
use eegdfa::{Analyzer, BackendChoice, Engine};
use tokio::runtime::Runtime;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use crate::Outcome;

/// The two take turns, so that a busy spell does not fall on one side of the ratio.
const TURNS: usize = 9;
const TURN: Duration = Duration::from_millis(400);

struct Discard;

#[tonic::async_trait]
impl analyzer_server::Analyzer for Discard {
    async fn analyze(&self, _: Request<AnalyzeRequest>) -> Result<Response<AnalyzeResponse>, Status> {
        Ok(Response::new(AnalyzeResponse::default()))
    }
}

pub fn run() -> Outcome {
    let (options, cores) = (ServerOptions::private(), std::thread::available_parallelism()?.get());
    let server = Server::start(Analyzer::new(Engine::new(BackendChoice::Cpu)?), cores, options.clone())?;
    let (discarding, clients) = (Runtime::new()?, Runtime::new()?);
    let incoming = discarding.block_on(async { TcpIncoming::bind(options.listen) })?.with_nodelay(Some(true));
    let discarding_url = format!("http://{}", incoming.local_addr()?);
    discarding.spawn(Server::transport(&options)?.serve_with_incoming(AnalyzerServer::new(Discard), incoming));

    let workload = Workload::standard(&Settings::default())?;
    let sides = [(server.url(), workload.clone()), (discarding_url, workload.discarded())];
    println!("Standard jobs per second on {cores} cores, which the clients share; medians of {TURNS} turns");
    println!("Clients  Analysed  Discarded  Ratio");
    for concurrency in [1, 4, 16, 64] {
        let mut rates = [Vec::new(), Vec::new()];
        clients.block_on(async {
            let mut callers = Vec::new();
            for (url, _) in &sides {
                callers.push(LoadClient::connect(&ClientOptions::for_server(url), concurrency).await?);
            }
            for side in (0..sides.len()).cycle().take(TURNS * sides.len()) {
                rates[side].push(measure(&callers[side], &sides[side].1, TURN).await?.recordings_per_second);
            }
            Outcome::Ok(())
        })?;
        let [analysed, discarded] = rates.map(|mut rates| *rates.select_nth_unstable_by(TURNS / 2, f64::total_cmp).1);
        println!("{concurrency:7}  {analysed:8.0}  {discarded:9.0}  {:5.2}", analysed / discarded);
    }
    Ok(())
}
