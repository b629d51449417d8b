//! The engine: every back end against the float64 reference, and the batcher's promises.

mod accuracy;
#[path = "../support/adapter.rs"]
mod adapter;
mod batching;
