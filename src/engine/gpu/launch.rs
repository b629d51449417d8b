//! One submission's worth of work, laid out on the host: what goes up, which shaders run on it, and what comes back.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use bytemuck::{Pod, cast_slice};

use super::faults::fault;
use super::shaders::Shader;
use crate::Result;

const BINDING_ALIGNMENT: usize = 256;

/// The device's buffers. A dispatch may not both read and write one, even in different places.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Tables,
    Stored,
    Work,
}

#[derive(Clone)]
pub(super) struct Region {
    pub place: Place,
    pub bytes: Range<usize>,
}

impl Region {
    /// In place of a binding that a shader does not use.
    pub const UNUSED: Self = Self { place: Place::Tables, bytes: 0..0 };
}

pub(super) struct Stage {
    pub shader: Shader,
    /// In the order of their numbers. An empty one is not bound.
    pub bindings: Vec<Region>,
    pub workgroups: usize,
}

#[derive(Default)]
pub(super) struct Launch<'a> {
    /// Every stage stamps its results with this, if its inputs bear it too. Buffers are reused, so without it a launch
    /// that the driver skipped would seem to have an earlier one's answer.
    pub serial: u32,
    pub tables: Vec<u8>,
    /// Go to the start of the work buffer, end to end.
    pub samples: Vec<&'a [f32]>,
    /// Blocks, each with where its first bytes go among the stored ones.
    pub blocks: Vec<(usize, Range<usize>)>,
    pub work_bytes: usize,
    pub stages: Vec<Stage>,
    /// Parts of the work buffer, which come back end to end.
    pub fetches: Vec<Range<usize>>,
}

impl<'a> Launch<'a> {
    pub fn new() -> Self {
        /// Odd, so never the zero of a fresh buffer.
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self { serial: NEXT.fetch_add(2, Ordering::Relaxed), ..Self::default() }
    }

    /// A launch on series that the host has prepared, and where they lie.
    pub fn of_samples(samples: Vec<&'a [f32]>) -> (Self, Region) {
        let mut launch = Self { samples, ..Self::new() };
        let region = launch.scratch::<u8>(launch.sample_bytes());
        (launch, region)
    }

    pub fn table<T: Pod>(&mut self, entries: &[T]) -> Region {
        let start = self.tables.len().next_multiple_of(BINDING_ALIGNMENT);
        self.tables.resize(start, 0);
        self.tables.extend_from_slice(cast_slice(entries));
        Region { place: Place::Tables, bytes: start..self.tables.len() }
    }

    pub fn block(&mut self, block: usize, bytes: usize) -> Region {
        let start = self.stored_bytes().next_multiple_of(BINDING_ALIGNMENT);
        self.blocks.push((block, start..start + bytes));
        Region { place: Place::Stored, bytes: start..start + bytes }
    }

    /// Room for `count` values, which holds whatever an earlier launch left.
    pub fn scratch<T>(&mut self, count: usize) -> Region {
        let start = self.work_bytes.next_multiple_of(BINDING_ALIGNMENT);
        self.work_bytes = start + count * size_of::<T>();
        Region { place: Place::Work, bytes: start..self.work_bytes }
    }

    pub fn run(&mut self, shader: Shader, bindings: &[&Region], workgroups: usize) {
        self.stages.push(Stage { shader, bindings: bindings.iter().copied().cloned().collect(), workgroups });
    }

    pub fn fetch(&mut self, bytes: Range<usize>) {
        self.fetches.push(bytes);
    }

    pub fn sample_bytes(&self) -> usize {
        self.samples.iter().copied().map(size_of_val).sum()
    }

    pub fn stored_bytes(&self) -> usize {
        self.blocks.last().map_or(0, |(_, bytes)| bytes.end)
    }

    pub fn fetched_bytes(&self) -> usize {
        self.fetches.iter().map(Range::len).sum()
    }
}

/// What a launch fetched, to be taken in the same order.
pub(super) struct Fetched<'a> {
    pub serial: u32,
    pub bytes: &'a [u8],
}

impl<'a> Fetched<'a> {
    pub fn take<T: Pod>(&mut self, count: usize) -> Result<&'a [T]> {
        let bytes = self.bytes.split_off(..count * size_of::<T>()).ok_or_else(|| fault("its answer is too short"))?;
        bytemuck::try_cast_slice(bytes).map_err(fault)
    }

    /// The same for results that bear a stamp, which must be this launch's.
    pub fn take_stamped<T: Pod>(&mut self, count: usize, stamp: impl Fn(&T) -> u32) -> Result<&'a [T]> {
        let results = self.take(count)?;
        results.iter().try_for_each(|result| self.check(stamp(result)))?;
        Ok(results)
    }

    pub fn check(&self, stamp: u32) -> Result<()> {
        if stamp == self.serial { Ok(()) } else { Err(fault("it skipped some of its work")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_results_with_this_launchs_stamp_are_taken() {
        let [earlier, serial] = [Launch::new().serial, Launch::new().serial];
        let is_taken = |stamps: [u32; 2]| {
            Fetched { serial, bytes: cast_slice(&stamps) }.take_stamped(2, |&stamp: &u32| stamp).is_ok()
        };
        assert!(is_taken([serial; 2]));
        assert!(!is_taken([earlier; 2]) && !is_taken([serial, earlier]) && !is_taken([0, serial]));
    }
}
