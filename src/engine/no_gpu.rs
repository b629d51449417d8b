//! What stands in for the GPU back end in a build without the `gpu` feature: a machine that has no adapter.

use std::fmt;
use std::time::Duration;

use super::backend::{Backend, Batch};
use super::job::Job;
use crate::Result;

/// No value of this type exists.
#[derive(Clone, Debug)]
pub enum Adapter {}

/// No value of this type exists.
pub enum Gpu {}

#[allow(missing_docs, reason = "the real back end documents them")]
impl Adapter {
    pub fn all() -> Vec<Self> {
        Vec::new()
    }

    pub fn is_software(&self) -> bool {
        match *self {}
    }

    pub(super) fn found_again(&self) -> Option<Self> {
        match *self {}
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {}
    }
}

#[allow(missing_docs, reason = "the real back end documents them")]
impl Gpu {
    pub fn open(adapter: &Adapter, _: Duration) -> Result<Self> {
        match *adapter {}
    }

    pub fn with_launch_samples(self, _: usize) -> Self {
        match self {}
    }

    pub fn run_naive(&self, _: &Job) -> Result<Vec<f64>> {
        match *self {}
    }
}

impl Backend for Gpu {
    fn name(&self) -> String {
        match *self {}
    }

    fn merge(&self, _: &[&Job]) -> Result<Batch> {
        match *self {}
    }
}
