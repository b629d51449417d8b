//! The engine: every back end against the float64 reference, and faults and routing.

mod accuracy;
#[path = "../support/adapter.rs"]
mod adapter;
mod fakes;
mod faults;
mod routing;
