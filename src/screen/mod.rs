//! Screening an archive: finding its recordings, analysing those that have no result yet, and storing the results so
//! that a run may be killed at any moment.

mod inputs;
mod list;
mod names;
mod output;
mod pipeline;
mod plan;
mod run;
mod shard;
mod stamp;
mod store;
mod suspects;
#[cfg(test)]
mod tests;

pub(crate) use inputs::Inputs;
pub(crate) use output::{Output, Screened, older_rows};
pub(crate) use pipeline::RunOptions;
pub(crate) use plan::{InputCounts, Plan, Request};
pub(crate) use shard::Shard;
pub(crate) use store::is_output;
