//! The server and its client, over real loopback sockets.

mod access;
#[path = "../support/adapter.rs"]
mod adapter;
mod agreement;
mod bad_input;
mod clients;
mod command;
mod faults;
mod files;
mod later_versions;
mod limits;
mod monitor;
mod operation;
mod scheduling;
#[path = "../support/serve.rs"]
mod serve;
mod support;
#[path = "../formats/write/mod.rs"]
#[allow(dead_code, reason = "the readers' tests use the rest")]
mod write;
