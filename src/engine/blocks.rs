//! A back end's blocks for stored samples: who may write to which, and how rows lie in one.
//!
//! When none is free, the device has work enough.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::backend::{BLOCKS, Backend};
use super::stored::{Encoding, Recipe, StoredJob};
use crate::Result;

pub(super) struct Blocks {
    free: Mutex<Vec<usize>>,
    freed: Condvar,
}

/// The right to one block, until it is dropped.
pub(super) struct Block {
    pub index: usize,
    owner: Arc<Blocks>,
}

impl Blocks {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { free: Mutex::new((0..BLOCKS).collect()), freed: Condvar::new() })
    }

    /// The last block is kept for urgent work.
    pub fn take(self: &Arc<Self>, is_urgent: bool, longest_wait: Duration) -> Option<Block> {
        let is_short = |free: &mut Vec<usize>| free.len() <= usize::from(!is_urgent);
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.freed.wait_timeout_while(free, longest_wait, is_short);
        let (mut free, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let index = if is_short(&mut free) { None } else { free.pop() }?;
        Some(Block { index, owner: Arc::clone(self) })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.owner.free.lock().unwrap_or_else(PoisonError::into_inner).push(self.index);
        self.owner.freed.notify_all();
    }
}

/// Takes a row's number within a job, the place in it of the first of some stored samples, and those.
pub(crate) type RowWriter<'a> = &'a mut dyn FnMut(usize, usize, Encoding, &[u8]);

/// The outer error is the device's, and the inner one is `read`'s.
pub(super) fn fill_block(
    backend: &dyn Backend,
    block: usize,
    recipe: Arc<Recipe>,
    epochs: usize,
    mut read: impl FnMut(RowWriter<'_>) -> Result<()>,
) -> Result<Result<Option<StoredJob>>> {
    let (rows, mut written, mut outcome) = (&recipe.rows, 0, Ok(()));
    let row_len = rows.source_len * rows.encoding.width();
    backend.fill(block, &mut |write| {
        outcome = read(&mut |row, first, encoding, bytes| {
            let start = first * encoding.width();
            if encoding == rows.encoding && start + bytes.len() <= row_len {
                write(row * rows.row_bytes() + start, bytes);
                written += bytes.len();
            }
        });
    })?;
    let job = StoredJob { recipe, epochs, block, excerpts: Vec::new() };
    Ok(outcome.map(|()| (job.rows() * row_len == written).then_some(job)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bulk_work_leaves_a_block_for_urgent_work() {
        let blocks = Blocks::new();
        let take = |is_urgent| blocks.take(is_urgent, Duration::ZERO);
        let bulk = Vec::from_iter(std::iter::from_fn(|| take(false)));
        let urgent = Vec::from_iter(std::iter::from_fn(|| take(true)));
        assert_eq!([bulk.len(), urgent.len()], [BLOCKS - 1, 1]);
        drop(bulk);
        assert!(take(false).is_some());
    }
}
