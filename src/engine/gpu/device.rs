//! Moving launches through a wgpu device: upload, dispatch and read-back.

use std::num::NonZeroU64;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, mpsc};
use std::time::{Duration, Instant};

use bytemuck::cast_slice;

use super::adapter::Adapter;
use super::buffers::{self, Buffers, STAGING};
use super::faults::fault;
use super::launch::{Fetched, Launch, Place, Stage};
use super::shaders::Shader;
use crate::Result;
use crate::engine::backend::{BLOCKS, BlockWriter, Phases};

/// Four million int16 samples: enough that a launch's fixed cost on the host is a small share.
pub(super) const BLOCK_BYTES: usize = 8 << 20;

/// A launch that the device is working on.
struct InFlight {
    serial: u32,
    buffers: Buffers,
    /// Its results, then the clock's two readings.
    fetched_bytes: usize,
    submitted: Instant,
    submission: wgpu::SubmissionIndex,
    /// Closes once all of its buffers are mapped again.
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

pub(super) struct Device {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// How long a launch may take.
    timeout: Duration,
    pipelines: [OnceLock<(wgpu::ComputePipeline, wgpu::BindGroupLayout)>; Shader::COUNT],
    /// Callers write stored samples straight into these.
    blocks: Vec<wgpu::Buffer>,
    pool: Mutex<Vec<Buffers>>,
    /// Shared while a mapped view exists, since wgpu panics if the device is destroyed under one.
    viewing: RwLock<()>,
    /// The first error that wgpu reported. The device is not trusted afterwards.
    error: Arc<OnceLock<String>>,
    finished_launches: AtomicU64,
}

impl Device {
    pub(super) fn open(adapter: &Adapter, timeout: Duration) -> Result<Self> {
        let required_features = adapter.handle.features() & wgpu::Features::TIMESTAMP_QUERY;
        let request =
            adapter.handle.request_device(&wgpu::DeviceDescriptor { required_features, ..Default::default() });
        let (device, queue) = pollster::block_on(request).map_err(fault)?;
        let error = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&error), Arc::clone(&error));
        device.on_uncaptured_error(Arc::new(move |cause: wgpu::Error| drop(on_error.set(cause.to_string()))));
        device
            .set_device_lost_callback(move |reason, _| drop(on_loss.set(format!("the device was lost ({reason:?})"))));
        Ok(Self {
            blocks: (0..BLOCKS).map(|_| buffers::create(&device, BLOCK_BYTES, STAGING)).collect(),
            device,
            queue,
            timeout,
            pipelines: Default::default(),
            pool: Mutex::default(),
            viewing: RwLock::default(),
            error,
            finished_launches: AtomicU64::new(0),
        })
    }

    pub(super) fn destroy(&self) {
        let _no_views = self.viewing.write();
        self.device.destroy();
    }

    pub(super) fn finished_launches(&self) -> u64 {
        self.finished_launches.load(Ordering::Relaxed)
    }

    pub(super) fn fill(&self, block: usize, fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        self.write(&self.blocks[block], fill)
    }

    fn write(&self, buffer: &wgpu::Buffer, fill: &mut dyn FnMut(BlockWriter<'_>)) -> Result<()> {
        let _viewing = self.viewing.read();
        self.check()?;
        let mut view = buffer.get_mapped_range_mut(..).map_err(fault)?;
        fill(&mut |offset, bytes| view.slice(offset..offset + bytes.len()).copy_from_slice(bytes));
        Ok(())
    }

    /// Runs launches with two in flight, so that one is staged and uploaded while the other computes. Each comes with
    /// what `collect` needs to read its results.
    pub(super) fn run_all<'a, Receipt>(
        &self,
        launches: impl Iterator<Item = (Launch<'a>, Receipt)>,
        mut collect: impl FnMut(Receipt, Fetched<'_>) -> Result<()>,
        phases: &mut Phases,
    ) -> Result<()> {
        let mut earlier = None;
        for next in launches.map(Some).chain([None]) {
            let started = match next {
                Some((launch, receipt)) => Some((self.start(launch, phases)?, receipt)),
                None => None,
            };
            if let Some((flight, receipt)) = std::mem::replace(&mut earlier, started) {
                self.finish(flight, phases, |fetched| collect(receipt, fetched))?;
            }
        }
        Ok(())
    }

    fn start(&self, mut launch: Launch<'_>, phases: &mut Phases) -> Result<InFlight> {
        let readings = launch.scratch::<u64>(2).bytes;
        launch.fetch(readings.clone());
        let used = self.pool.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let buffers = Buffers::for_launch(&self.device, &launch, used);
        self.write(&buffers.staging, &mut |write| {
            let mut offset = 0;
            for piece in
                [&launch.tables[..]].into_iter().chain(launch.samples.iter().map(|samples| cast_slice(samples)))
            {
                write(offset, piece);
                offset += piece.len();
            }
        })?;
        let blocks = launch.blocks.iter().map(|(block, _)| &self.blocks[*block]);
        let written = Vec::from_iter(blocks.chain([&buffers.staging]));
        written.iter().for_each(|buffer| buffer.unmap());

        let commands = self.encode(&launch, &buffers, readings.start as u64, &mut phases.bus_bytes);
        let submitted = Instant::now();
        let submission = self.queue.submit([commands]).ok_or_else(|| fault("it took no more work"))?;

        let (sender, mapped) = mpsc::channel();
        let modes = written.into_iter().map(|buffer| (buffer, wgpu::MapMode::Write));
        for (buffer, mode) in modes.chain([(&buffers.read_back, wgpu::MapMode::Read)]) {
            let sender = sender.clone();
            buffer.map_async(mode, .., move |outcome| drop(sender.send(outcome)));
        }
        let fetched_bytes = launch.fetched_bytes();
        Ok(InFlight { serial: launch.serial, buffers, fetched_bytes, submitted, submission, mapped })
    }

    /// The clock's readings go to `readings` in the work buffer.
    fn encode(
        &self,
        launch: &Launch<'_>,
        buffers: &Buffers,
        readings: u64,
        bus_bytes: &mut u64,
    ) -> wgpu::CommandBuffer {
        let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let mut copy = |encoder: &mut wgpu::CommandEncoder, (from, start), (to, target), bytes: usize| {
            encoder.copy_buffer_to_buffer(from, start as u64, to, target as u64, bytes as u64);
            *bus_bytes += bytes as u64;
        };
        let work = buffers.at(Place::Work);
        copy(&mut encoder, (&buffers.staging, 0), (buffers.at(Place::Tables), 0), launch.tables.len());
        copy(&mut encoder, (&buffers.staging, launch.tables.len()), (work, 0), launch.sample_bytes());
        for (block, bytes) in &launch.blocks {
            copy(&mut encoder, (&self.blocks[*block], 0), (buffers.at(Place::Stored), bytes.start), bytes.len());
        }

        let timestamp_writes = buffers.clock.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        launch.stages.iter().for_each(|stage| self.dispatch(&mut pass, stage, buffers));
        drop(pass);
        if let Some(clock) = &buffers.clock {
            encoder.resolve_query_set(clock, 0..2, work, readings);
        }

        let mut target = 0;
        for bytes in &launch.fetches {
            copy(&mut encoder, (work, bytes.start), (&buffers.read_back, target), bytes.len());
            target += bytes.len();
        }
        encoder.finish()
    }

    fn dispatch(&self, pass: &mut wgpu::ComputePass<'_>, stage: &Stage, buffers: &Buffers) {
        let (pipeline, layout) = self.pipeline(stage.shader);
        let bound = stage.bindings.iter().zip(0..).filter(|(region, _)| !region.bytes.is_empty());
        let entries = Vec::from_iter(bound.map(|(region, binding)| {
            let (offset, size) = (region.bytes.start as u64, NonZeroU64::new(region.bytes.len() as u64));
            let bound = wgpu::BufferBinding { buffer: buffers.at(region.place), offset, size };
            wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(bound) }
        }));
        let group =
            self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(stage.workgroups as u32, 1, 1);
    }

    fn finish(
        &self,
        flight: InFlight,
        phases: &mut Phases,
        collect: impl FnOnce(Fetched<'_>) -> Result<()>,
    ) -> Result<()> {
        self.check()?;
        let until = wgpu::PollType::Wait { submission_index: Some(flight.submission), timeout: Some(self.timeout) };
        self.device.poll(until).map_err(fault)?;
        loop {
            match flight.mapped.recv_timeout(self.timeout) {
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
                outcome => outcome.map_err(fault)?.map_err(fault)?,
            }
        }
        let done = Instant::now();
        let viewing = self.viewing.read();
        let view = flight.buffers.read_back.get_mapped_range(..).map_err(fault)?;
        let (bytes, readings) = view[..flight.fetched_bytes].split_at(flight.fetched_bytes - size_of::<[u64; 2]>());
        collect(Fetched { serial: flight.serial, bytes })?;
        let [began, ended]: [u64; 2] = bytemuck::pod_read_unaligned(readings);
        drop(view);
        flight.buffers.read_back.unmap();
        drop(viewing);

        // Without a clock, or with one that reads zero as Metal's can, the whole submission counts as computing.
        let nanoseconds = ended.saturating_sub(began) as f64 * f64::from(self.queue.get_timestamp_period());
        let is_timed = flight.buffers.clock.is_some() && nanoseconds > 0.0;
        let by_clock = if is_timed { Duration::from_nanos(nanoseconds as u64) } else { Duration::MAX };
        phases.compute += by_clock.min(done - flight.submitted);
        phases.read_back += done.elapsed();
        self.pool.lock().unwrap_or_else(PoisonError::into_inner).push(flight.buffers);
        self.finished_launches.fetch_add(1, Ordering::Relaxed);
        self.check()
    }

    fn check(&self) -> Result<()> {
        self.error.get().map_or(Ok(()), |cause| Err(fault(cause)))
    }

    fn pipeline(&self, shader: Shader) -> &(wgpu::ComputePipeline, wgpu::BindGroupLayout) {
        self.pipelines[shader.index()].get_or_init(|| {
            let source = wgpu::ShaderSource::Wgsl(shader.source().into());
            let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&format!("{shader:?}")),
                layout: None,
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: None,
                // No result depends on workgroup memory that its shader has not written.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            let layout = pipeline.get_bind_group_layout(0);
            (pipeline, layout)
        })
    }
}
