//! `eegdfa screen` as its users meet it: the binary, on archives that the tests write.
#![cfg(unix)]

mod changes;
mod full_disk;
mod inputs;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod interruptions;
mod recovery;
mod shards;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod stepping;
mod support;
mod tables;
#[allow(dead_code, unused_imports)]
#[path = "../formats/write/mod.rs"]
mod write;
