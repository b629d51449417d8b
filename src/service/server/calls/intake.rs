//! A recording's chunks on their way to whatever consumes them, a bounded slice at a time.

use std::sync::Arc;
use std::time::Duration;

use super::request::{RecordingRequest, checked_settings};
use crate::limits::check_limit;
use crate::recording::Header;
use crate::service::convert::invalid;
use crate::service::proto;
use crate::service::received::{Block, CheckedRecording, Feed, Slice};
use crate::service::server::budget::Lease;
use crate::service::server::call::{Call, MessageLeases};
use crate::service::server::demand::{Demand, Extent};
use crate::service::server::stop::{Outcome, Stop};
use crate::service::units::{MIB, Size};
use crate::settings::Settings;
use crate::{Analyzer, Result};

/// The most samples of a chunk that one job takes in. A round figure: larger slices have less overhead, and smaller
/// ones lease less.
const SLICE_SAMPLES: usize = 1 << 20;
/// About the most results that one job should frame, since they stay in memory until the client has read them. A round
/// figure.
pub(super) const STEP_RESULT_BYTES: f64 = 2e6;
/// Samples of a whole-recording preset go to disk when this much has gathered. A round figure: more would mean fewer
/// writes, but every such stream leases it.
pub(super) const SPOOL_BYTES: u64 = 2 * MIB;
/// On a small server a job takes one sample for this many bytes of the `work` pool, so that its samples, in float64,
/// are a sixteenth of the pool.
pub(super) const POOL_BYTES_PER_SAMPLE: u64 = 128;
/// A sample that waits for the rest of its epoch: 8 bytes in float64, and the eighth by which its vector grows.
const KEPT_BYTES_PER_SAMPLE: u64 = 9;
/// A sample that is being taken in: in float64, once in scratch space and once in its channel's buffer.
const ARRIVING_BYTES_PER_SAMPLE: u64 = 16;

/// What a stream does with its samples.
pub(super) trait Consumer: Send + Sized + 'static {
    /// Seconds of signal from one epoch to the next, if there are epochs.
    fn stride_s(&self, settings: &Settings) -> Option<f64>;

    /// Frames up to `most_epochs`, and frees the samples that are done with. Returns how many it framed.
    fn step(&mut self, step: Step<'_>, most_epochs: usize, out: &mut Vec<u8>) -> Result<usize>;

    /// The memory that has grown with the recording's length.
    fn bytes(&self) -> u64 {
        0
    }
}

/// What a consumer works on in one job.
pub(super) struct Step<'a> {
    pub feed: &'a mut Feed,
    pub request: &'a RecordingRequest,
    /// How long this job waited for memory and a thread.
    pub waited: Duration,
}

/// A streamed recording that is still arriving. It moves into each job and back, so a job that outlives its call still
/// owns the leases.
pub(super) struct Intake<C> {
    pub request: RecordingRequest,
    pub feed: Feed,
    pub consumer: C,
    /// How long all its jobs have waited for memory and a thread.
    pub waited: Duration,
    /// What the description takes.
    fixed_bytes: u64,
    /// From `streams`, taken at the start.
    memory: Lease,
    /// From `growth`, for whatever does not fit in `memory`.
    growth: Lease,
    disk: Lease,
    /// How many have come, which is the sequence number that is due.
    chunks: u64,
}

impl<C: Consumer> Intake<C> {
    /// Checks a start message, waits for room, and takes in the samples that came with it.
    pub async fn open(
        call: &Call,
        (recording, settings, message_leases): (proto::Recording, Option<proto::Settings>, MessageLeases),
        consumer: impl FnOnce(&Analyzer, &Feed, &Settings, &mut Vec<u8>) -> Result<C> + Send + 'static,
    ) -> Outcome<Self> {
        let budget = &call.shared.budget;
        let priority = call.priority;
        let id = recording.id.clone();
        let settings = checked_settings(settings, &call.shared)?;
        let CheckedRecording { layout, block, fhir } =
            message_leases.unpack(|| CheckedRecording::new(recording, &settings, &call.shared.analyzer))?;
        let extent = Extent::of(layout.sent(), &settings);
        let fixed_bytes = description_bytes(layout.header(), &settings);
        // What the stream keeps between messages: an unfinished epoch, or the samples that are not yet on disk.
        let kept_bytes = if settings.preset.has_epochs() {
            KEPT_BYTES_PER_SAMPLE * extent.epoch_samples(&settings)
        } else {
            SPOOL_BYTES
        };
        let bytes = fixed_bytes + kept_bytes;
        let what = "the stream";
        let (memory, message_leases): (_, Box<dyn Send + Sync>) = match budget.streams.try_take(bytes, priority, what) {
            Err(Stop::Busy(_)) => {
                // It must wait for other streams to end, and they need the message pools to do so. To avoid a deadlock,
                // the message is counted in `calls` instead.
                let stand_in = budget
                    .calls
                    .try_take(message_leases.bytes(), priority, what)
                    .map_err(|_| Stop::Busy("--max-memory"))?;
                drop(message_leases);
                (budget.streams.take(bytes, priority, what).await?, Box::new(stand_in))
            }
            lease => (lease?, Box::new(message_leases)),
        };
        let growth = budget.growth.try_take(0, priority, what)?;
        let disk = budget.disk.try_take(0, priority, what)?;
        let request = RecordingRequest { id, settings, fhir };
        let begin = call.compute(Demand { bytes: fixed_bytes, ..Demand::default() }, move |context, out| {
            let feed = Feed::new(layout);
            let consumer = consumer(&context.analyzer, &feed, &request.settings, out)?;
            let intake =
                Self { request, feed, consumer, waited: context.waited, fixed_bytes, memory, growth, disk, chunks: 0 };
            Ok((intake, block, message_leases))
        });
        let (intake, block, message_leases) = begin.await?;
        intake.take_in(call, block, message_leases).await
    }

    pub async fn add(mut self, call: &Call, chunk: proto::Chunk, message_leases: MessageLeases) -> Outcome<Self> {
        if let Some(sequence) = chunk.sequence.filter(|&sequence| sequence != self.chunks) {
            return Err(invalid(format!("chunk {sequence} came where chunk {} was due", self.chunks)).into());
        }
        self.chunks += 1;
        let block = Block::new(chunk.samples, self.feed.layout.rows())?;
        self.feed.layout.add_gap(chunk.gap_s)?;
        self.take_in(call, block, Box::new(message_leases)).await
    }

    /// Passes a block to the consumer. `message_leases` is whatever accounts for the block's memory, and is dropped
    /// with it.
    async fn take_in(mut self, call: &Call, block: Block, message_leases: Box<dyn Send + Sync>) -> Outcome<Self> {
        let samples: usize = (0..self.feed.layout.rows()).map(|row| block.len(row)).sum();
        if samples == 0 {
            return self.with_leases_updated(call);
        }
        let (slices, most_epochs, demand) = self.plan(call, &block, samples);
        let mut message = Some(Arc::new((block, message_leases)));
        for nth in 0..slices {
            // The last slice's job frees the message, before its results wait for the client.
            let mut source = if nth + 1 == slices { message.take() } else { message.clone() };
            // A step that frames its maximum may have left epochs behind, so another follows, with no new samples.
            let mut framed = most_epochs;
            while framed == most_epochs {
                let source = source.take();
                let step = call.compute(demand, move |context, out| {
                    if let Some(message) = source {
                        self.feed.push(&message.0, Slice { nth, of: slices }, &self.request.settings);
                    }
                    self.waited += context.waited;
                    let step = Step { feed: &mut self.feed, request: &self.request, waited: context.waited };
                    Ok((self.consumer.step(step, most_epochs, out)?, self))
                });
                (framed, self) = step.await?;
            }
            self = self.with_leases_updated(call)?;
        }
        Ok(self)
    }

    /// How many slices to take a block in, the most epochs in a step, and what a step costs.
    fn plan(&self, call: &Call, block: &Block, samples: usize) -> (usize, usize, Demand) {
        let rows = self.feed.layout.sent().enumerate().map(|(row, (channel, _))| (channel, block.len(row) as u64));
        let extent = Extent::of(rows, &self.request.settings);
        let estimator = self.request.estimator(extent, &call.shared);
        let stride_s = self.consumer.stride_s(&self.request.settings);
        let epochs = stride_s.map_or(0.0, |stride_s| extent.seconds / stride_s);
        let slice_samples =
            SLICE_SAMPLES.min(call.shared.budget.work.largest() as usize / POOL_BYTES_PER_SAMPLE as usize);
        let for_results = epochs.min(epochs * estimator.epoch_result_bytes() / STEP_RESULT_BYTES).ceil() as usize;
        let slices = samples.div_ceil(slice_samples).max(for_results);
        // One more than a slice can complete, so that a step which frames fewer is known to be the last.
        let most_epochs = (epochs / slices as f64).ceil() as usize + 1;
        let demand = if stride_s.is_some() { estimator.epochs(most_epochs) } else { Demand::default() };
        (
            slices,
            most_epochs,
            Demand { bytes: demand.bytes + ARRIVING_BYTES_PER_SAMPLE * (samples / slices) as u64, ..demand },
        )
    }

    /// Brings the leases up to what the recording holds now.
    fn with_leases_updated(mut self, call: &Call) -> Outcome<Self> {
        let budget = &call.shared.budget;
        let spooled = self.feed.spooled_bytes();
        let bytes = self.fixed_bytes + self.feed.buffered_bytes() + self.feed.index_bytes() + self.consumer.bytes();
        let what = "what the stream has gathered, from its length or from channels that are out of step,";
        budget.growth.try_grow(&mut self.growth, bytes.saturating_sub(self.memory.bytes()), what)?;
        check_limit(Size(spooled), call.shared.options.max_file_size, "of samples", "--max-file-size")?;
        budget.disk.try_grow(&mut self.disk, spooled, "the recording")?;
        Ok(self)
    }
}

/// The memory of a header, and of what an analysis derives from it. The sizes are round allowances: a fixed part for
/// each item, and four copies of each text.
pub(super) fn description_bytes(header: &Header, settings: &Settings) -> u64 {
    let channels = header
        .channels
        .iter()
        .map(|channel| 1024 + 4 * (channel.name.len() + channel.unit.len() + channel.reference.len()));
    let options = header.reading.iter().flat_map(|reading| [&reading.decimal, &reading.stages, &reading.stage_codes]);
    let warnings = header.warnings.iter().map(|warning| 128 + 4 * (warning.code.len() + warning.message.len()));
    let names = settings
        .channels
        .iter()
        .chain(&settings.exclude)
        .chain([&header.format])
        .chain(options.flatten())
        .map(|name| 64 + 4 * name.len());
    let spans = 64 * (header.runs.len() + header.stages.len());
    (channels.chain(warnings).chain(names).sum::<usize>() + spans) as u64
}
