//! One handler for each call.

mod analyze;
mod ending;
mod file;
mod info;
mod intake;
mod monitor;
mod request;
mod stream;

use super::call::Call;
use super::rpc::Rpc;
use super::stop::Outcome;

pub(super) async fn handle(call: &mut Call) -> Outcome {
    match call.rpc {
        Rpc::Analyze => analyze::handle(call).await,
        Rpc::AnalyzeStream => stream::handle(call).await,
        Rpc::AnalyzeFile => file::handle(call).await,
        Rpc::Monitor => monitor::handle(call).await,
        Rpc::GetInfo => info::handle(call).await,
    }
}
