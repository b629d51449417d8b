//! Aligned storage that threads reuse.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use super::lanes::MAX_LANES;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; MAX_LANES]);

thread_local! {
    static SPARE: RefCell<Vec<Vec<CacheLine>>> = const { RefCell::new(Vec::new()) };
}

/// Float32 storage that starts on a cache line. Its memory goes back to the thread, still warm, when it is dropped.
#[derive(Default)]
pub(crate) struct AlignedBuffer {
    lines: Vec<CacheLine>,
    len: usize,
}

impl AlignedBuffer {
    const MOST_SPARES: usize = 24;
    const MOST_SPARE_BYTES: usize = 8 << 20;

    /// A buffer of `len` values, which are whatever its last user left.
    pub(crate) fn recycled(len: usize) -> Self {
        let mut buffer = Self::with_room(len);
        buffer.set_len(len);
        buffer
    }

    /// An empty buffer that can grow to `len` values without moving. Memory is not touched before it is needed.
    pub(crate) fn with_room(len: usize) -> Self {
        if len == 0 {
            return Self::default();
        }
        let wanted = len.div_ceil(MAX_LANES);
        let closest = SPARE.with_borrow_mut(|spare| {
            let index = (0..spare.len()).min_by_key(|&index| spare[index].capacity().abs_diff(wanted))?;
            Some(spare.swap_remove(index))
        });
        let lines = closest.filter(|lines| lines.capacity() >= wanted).unwrap_or_else(|| Vec::with_capacity(wanted));
        Self { lines, len: 0 }
    }

    /// Adds `count` arbitrary values, and returns them.
    pub(crate) fn grow(&mut self, count: usize) -> &mut [f32] {
        let start = self.len;
        self.set_len(start + count);
        &mut self[start..]
    }

    /// Changes the length. New values are arbitrary.
    pub(crate) fn set_len(&mut self, len: usize) {
        let lines = len.div_ceil(MAX_LANES).max(self.lines.len());
        self.lines.resize(lines, CacheLine([0.0; MAX_LANES]));
        self.len = len;
    }
}

impl Deref for AlignedBuffer {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl DerefMut for AlignedBuffer {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

impl Drop for AlignedBuffer {
    fn drop(&mut self) {
        // This fails only while the thread ends, when the memory is simply freed.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            let lines = self.lines.capacity() + spare.iter().map(Vec::capacity).sum::<usize>();
            if !self.lines.is_empty()
                && spare.len() < Self::MOST_SPARES
                && lines * size_of::<CacheLine>() <= Self::MOST_SPARE_BYTES
            {
                spare.push(std::mem::take(&mut self.lines));
            }
        });
    }
}
