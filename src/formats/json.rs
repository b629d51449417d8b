//! JSON sidecars.

use std::path::Path;

use serde_json::Value;

use super::errors::damaged;
use super::lines;
use crate::Result;

pub(super) fn read(path: &Path) -> Result<Value> {
    serde_json::from_str(&lines::read_whole(path)?).map_err(|error| damaged(format!("line {}: not JSON", error.line())))
}
