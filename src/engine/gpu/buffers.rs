//! The buffers of one launch in flight. They are reused, and grow in powers of two.

use wgpu::BufferUsages as Usage;

use super::launch::{Launch, Place};

/// The host writes these, and they are mapped whenever no launch uses them.
pub(super) const STAGING: Usage = Usage::MAP_WRITE.union(Usage::COPY_SRC);

pub(super) struct Buffers {
    /// The tables, and then any samples.
    pub staging: wgpu::Buffer,
    tables: wgpu::Buffer,
    stored: wgpu::Buffer,
    work: wgpu::Buffer,
    pub read_back: wgpu::Buffer,
    /// Times the kernels, where the device can.
    pub clock: Option<wgpu::QuerySet>,
}

impl Buffers {
    /// Keeps those of `used` that are large enough.
    pub fn for_launch(device: &wgpu::Device, launch: &Launch<'_>, used: Option<Self>) -> Self {
        let sized = |pick: fn(&Self) -> &wgpu::Buffer, bytes: usize, usage: Usage| {
            let kept = used.as_ref().map(pick).filter(|buffer| buffer.size() >= bytes as u64);
            kept.cloned().unwrap_or_else(|| create(device, bytes, usage))
        };
        let storage = Usage::STORAGE | Usage::COPY_DST;
        let new_clock = || {
            let readings = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| device.create_query_set(&readings))
        };
        Self {
            staging: sized(|used| &used.staging, launch.tables.len() + launch.sample_bytes(), STAGING),
            tables: sized(|used| &used.tables, launch.tables.len(), storage),
            stored: sized(|used| &used.stored, launch.stored_bytes(), storage),
            work: sized(|used| &used.work, launch.work_bytes, storage | Usage::COPY_SRC | Usage::QUERY_RESOLVE),
            read_back: sized(|used| &used.read_back, launch.fetched_bytes(), Usage::MAP_READ | Usage::COPY_DST),
            clock: used.as_ref().and_then(|used| used.clock.clone()).or_else(new_clock),
        }
    }

    pub fn at(&self, place: Place) -> &wgpu::Buffer {
        match place {
            Place::Tables => &self.tables,
            Place::Stored => &self.stored,
            Place::Work => &self.work,
        }
    }
}

pub(super) fn create(device: &wgpu::Device, bytes: usize, usage: Usage) -> wgpu::Buffer {
    let size = (bytes as u64).next_power_of_two().max(wgpu::MAP_ALIGNMENT);
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: usage == STAGING })
}
