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
use super::rpc::Method;
use super::stop::Outcome;

pub(super) async fn handle(call: &mut Call) -> Outcome {
    match call.method {
        Method::Analyze => analyze::handle(call).await,
        Method::AnalyzeStream => stream::handle(call).await,
        Method::AnalyzeFile => file::handle(call).await,
        Method::Monitor => monitor::handle(call).await,
        Method::GetInfo => info::handle(call).await,
    }
}
