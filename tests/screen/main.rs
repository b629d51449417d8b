//! `eegdfa screen` as its users meet it: the binary, on archives that the tests write.
#![cfg(unix)]

mod changes;
mod inputs;
mod interruptions;
mod shards;
mod support;
mod tables;
#[allow(dead_code, unused_imports)]
#[path = "../formats/write/mod.rs"]
mod write;
