//! Moving launches through a wgpu device: pooled buffers, upload, dispatch and read-back.

use std::num::NonZeroU64;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, mpsc};
use std::time::{Duration, Instant};

use wgpu::BufferUsages as Usage;

use super::Adapter;
use super::faults::fault;
use super::shaders::Shader;
use crate::Result;
use crate::engine::Phases;

/// Far longer than any launch takes. A device that is silent for this long is treated as lost.
const PATIENCE: Duration = Duration::from_secs(60);
const BINDING_ALIGNMENT: u64 = 256;
const CLOCK_BYTES: u64 = 16;

/// One submission's worth of work.
pub(super) struct Launch<'a> {
    /// Each input is its pieces laid end to end, which spares the host a copy.
    pub(super) inputs: Vec<Vec<&'a [u8]>>,
    pub(super) scratch_bytes: usize,
    pub(super) output_bytes: usize,
    pub(super) stages: Vec<Stage>,
}

pub(super) struct Stage {
    pub(super) shader: Shader,
    pub(super) bindings: &'static [Binding],
    pub(super) workgroups: usize,
}

pub(super) enum Binding {
    Input(usize),
    Scratch,
    Output,
}

/// The buffers of one launch in flight. They are reused, and grow in powers of two.
struct Buffers {
    /// Mapped whenever it is in the pool.
    staging: wgpu::Buffer,
    input: wgpu::Buffer,
    scratch: wgpu::Buffer,
    output: wgpu::Buffer,
    read_back: wgpu::Buffer,
    /// Times the kernels, where the device can. Elsewhere the whole submission counts as theirs.
    clock: Option<wgpu::QuerySet>,
}

/// A launch that the device is working on.
pub(super) struct InFlight {
    buffers: Buffers,
    output_bytes: u64,
    /// The output, then the clock's two readings.
    returned_bytes: u64,
    submitted: Instant,
    submission: wgpu::SubmissionIndex,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

pub(super) struct Device {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: [OnceLock<wgpu::ComputePipeline>; Shader::ALL.len()],
    pool: Mutex<Vec<Buffers>>,
    /// Shared while a mapped view exists, since wgpu panics if the device is destroyed under one.
    viewing: RwLock<()>,
    /// The first error that wgpu reported. The device is not trusted afterwards.
    error: Arc<OnceLock<String>>,
}

impl Device {
    pub(super) fn open(adapter: &Adapter) -> Result<Self> {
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
            device,
            queue,
            pipelines: Default::default(),
            pool: Mutex::default(),
            viewing: RwLock::default(),
            error,
        })
    }

    pub(super) fn destroy(&self) {
        let _no_views = self.viewing.write();
        self.device.destroy();
    }

    /// Runs launches with two in flight, so that one is staged and uploaded while the other computes.
    pub(super) fn run_all<Work>(
        &self,
        work: impl Iterator<Item = Work>,
        launch: impl Fn(&Work) -> Launch<'_>,
        mut collect: impl FnMut(Work, &[u32]) -> Result<()>,
        phases: &mut Phases,
    ) -> Result<()> {
        let mut earlier = None;
        for work in work.map(Some).chain([None]) {
            let started = work.map(|work| self.start(&launch(&work)).map(|flight| (work, flight))).transpose()?;
            if let Some((work, flight)) = std::mem::replace(&mut earlier, started) {
                self.finish(flight, phases, |words| collect(work, words))?;
            }
        }
        Ok(())
    }

    fn start(&self, launch: &Launch<'_>) -> Result<InFlight> {
        self.check()?;
        let mut input_bytes: u64 = 0;
        let mut place = |pieces: &Vec<&[u8]>| {
            let start = input_bytes.next_multiple_of(BINDING_ALIGNMENT);
            input_bytes = start + pieces.iter().map(|piece| piece.len() as u64).sum::<u64>();
            start..input_bytes
        };
        let places: Vec<_> = launch.inputs.iter().map(&mut place).collect();
        let (scratch_bytes, output_bytes) = (launch.scratch_bytes as u64, launch.output_bytes as u64);
        let returned_bytes = output_bytes.next_multiple_of(wgpu::QUERY_RESOLVE_BUFFER_ALIGNMENT) + CLOCK_BYTES;
        let buffers = self.buffers(input_bytes, scratch_bytes, returned_bytes);

        let viewing = self.viewing.read();
        let mut staged = buffers.staging.get_mapped_range_mut(..input_bytes.next_multiple_of(8)).map_err(fault)?;
        for (pieces, place) in launch.inputs.iter().zip(&places) {
            let mut offset = place.start as usize;
            for piece in pieces {
                staged.slice(offset..offset + piece.len()).copy_from_slice(piece);
                offset += piece.len();
            }
        }
        drop(staged);
        buffers.staging.unmap();
        drop(viewing);

        let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        encoder.copy_buffer_to_buffer(&buffers.staging, 0, &buffers.input, 0, input_bytes);
        // Counts left by an earlier launch must not vouch for this one.
        encoder.clear_buffer(&buffers.scratch, 0, Some(scratch_bytes));
        encoder.clear_buffer(&buffers.output, 0, Some(output_bytes));
        let timestamp_writes = buffers.clock.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for stage in &launch.stages {
            let regions = stage.bindings.iter().map(|binding| match *binding {
                Binding::Input(index) => (&buffers.input, places[index].clone()),
                Binding::Scratch => (&buffers.scratch, 0..scratch_bytes),
                Binding::Output => (&buffers.output, 0..output_bytes),
            });
            let pipeline = self.pipeline(stage.shader);
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.bind_group(pipeline, regions), &[]);
            pass.dispatch_workgroups(stage.workgroups as u32, 1, 1);
        }
        drop(pass);
        if let Some(clock) = &buffers.clock {
            encoder.resolve_query_set(clock, 0..2, &buffers.output, returned_bytes - CLOCK_BYTES);
        }
        encoder.copy_buffer_to_buffer(&buffers.output, 0, &buffers.read_back, 0, returned_bytes);
        let submitted = Instant::now();
        let submission = self.queue.submit([encoder.finish()]).ok_or_else(|| fault("it took no more work"))?;

        let (sender, mapped) = mpsc::channel();
        for (buffer, mode) in [(&buffers.staging, wgpu::MapMode::Write), (&buffers.read_back, wgpu::MapMode::Read)] {
            let sender = sender.clone();
            buffer.map_async(mode, .., move |outcome| drop(sender.send(outcome)));
        }
        Ok(InFlight { buffers, output_bytes, returned_bytes, submitted, submission, mapped })
    }

    fn finish(&self, flight: InFlight, phases: &mut Phases, collect: impl FnOnce(&[u32]) -> Result<()>) -> Result<()> {
        self.check()?;
        let until = wgpu::PollType::Wait { submission_index: Some(flight.submission), timeout: Some(PATIENCE) };
        self.device.poll(until).map_err(fault)?;
        for _ in 0..2 {
            flight.mapped.recv_timeout(PATIENCE).map_err(fault)?.map_err(fault)?;
        }
        let done = Instant::now();
        let viewing = self.viewing.read();
        let view = flight.buffers.read_back.get_mapped_range(..flight.returned_bytes).map_err(fault)?;
        collect(bytemuck::try_cast_slice(&view[..flight.output_bytes as usize]).map_err(fault)?)?;
        let [began, ended]: [u64; 2] = bytemuck::pod_read_unaligned(&view[view.len() - CLOCK_BYTES as usize..]);
        let nanoseconds = ended.saturating_sub(began) as f64 * f64::from(self.queue.get_timestamp_period());
        let by_clock =
            flight.buffers.clock.as_ref().map_or(Duration::MAX, |_| Duration::from_nanos(nanoseconds as u64));
        drop(view);
        flight.buffers.read_back.unmap();
        drop(viewing);
        self.pool.lock().unwrap_or_else(PoisonError::into_inner).push(flight.buffers);
        phases.compute += by_clock.min(done - flight.submitted);
        phases.read_back += done.elapsed();
        self.check()
    }

    fn check(&self) -> Result<()> {
        self.error.get().map_or(Ok(()), |cause| Err(fault(cause)))
    }

    fn buffers(&self, input_bytes: u64, scratch_bytes: u64, output_bytes: u64) -> Buffers {
        let pooled = self.pool.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let sized = |pick: fn(&Buffers) -> &wgpu::Buffer, bytes: u64, usage: Usage| {
            pooled.as_ref().map(pick).filter(|buffer| buffer.size() >= bytes).cloned().unwrap_or_else(|| {
                self.device.create_buffer(&wgpu::BufferDescriptor {
                    label: None,
                    size: bytes.next_power_of_two().max(BINDING_ALIGNMENT),
                    usage,
                    mapped_at_creation: usage.contains(Usage::MAP_WRITE),
                })
            })
        };
        let storage = Usage::STORAGE | Usage::COPY_DST;
        Buffers {
            staging: sized(|pooled| &pooled.staging, input_bytes, Usage::MAP_WRITE | Usage::COPY_SRC),
            input: sized(|pooled| &pooled.input, input_bytes, storage),
            scratch: sized(|pooled| &pooled.scratch, scratch_bytes, storage),
            output: sized(|pooled| &pooled.output, output_bytes, storage | Usage::COPY_SRC | Usage::QUERY_RESOLVE),
            read_back: sized(|pooled| &pooled.read_back, output_bytes, Usage::MAP_READ | Usage::COPY_DST),
            clock: pooled.as_ref().and_then(|pooled| pooled.clock.clone()).or_else(|| {
                let readings = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
                self.device
                    .features()
                    .contains(wgpu::Features::TIMESTAMP_QUERY)
                    .then(|| self.device.create_query_set(&readings))
            }),
        }
    }

    fn pipeline(&self, shader: Shader) -> &wgpu::ComputePipeline {
        self.pipelines[shader as usize].get_or_init(|| {
            let source = wgpu::ShaderSource::Wgsl(shader.source().into());
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&format!("{shader:?}")),
                layout: None,
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: None,
                // Each shader writes its workgroup memory before reading it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        })
    }

    fn bind_group<'a>(
        &self,
        pipeline: &wgpu::ComputePipeline,
        regions: impl Iterator<Item = (&'a wgpu::Buffer, std::ops::Range<u64>)>,
    ) -> wgpu::BindGroup {
        let entries: Vec<_> = regions
            .zip(0..)
            .map(|((buffer, bytes), binding)| {
                let region =
                    wgpu::BufferBinding { buffer, offset: bytes.start, size: NonZeroU64::new(bytes.end - bytes.start) };
                wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(region) }
            })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}
