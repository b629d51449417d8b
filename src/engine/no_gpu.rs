//! What stands in for the GPU back end in a build without the `gpu` feature: a machine that has no adapter.

use std::convert::Infallible;
use std::fmt;
use std::time::Duration;

use super::backend::{Backend, Batch};
use super::job::Job;
use crate::Result;

/// No value of this type exists.
#[derive(Clone, Debug)]
pub struct Adapter(Infallible);

/// No value of this type exists.
pub struct Gpu(Infallible);

#[allow(missing_docs, reason = "the real back end documents them")]
impl Adapter {
    pub fn all() -> Vec<Self> {
        Vec::new()
    }

    pub fn is_software(&self) -> bool {
        match self.0 {}
    }

    pub(super) fn found_again(&self) -> Option<Self> {
        match self.0 {}
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {}
    }
}

#[allow(missing_docs, reason = "the real back end documents them")]
impl Gpu {
    pub fn open(adapter: &Adapter, _: Duration) -> Result<Self> {
        match adapter.0 {}
    }

    pub fn with_launch_samples(self, _: usize) -> Self {
        match self.0 {}
    }

    pub fn run_naive(&self, _: &Job) -> Result<Vec<f64>> {
        match self.0 {}
    }
}

impl Backend for Gpu {
    fn name(&self) -> String {
        match self.0 {}
    }

    fn merge(&self, _: &[&Job]) -> Result<Batch> {
        match self.0 {}
    }
}
