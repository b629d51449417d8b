//! `AnalyzeFile`: a file in chunks, which is written to disk whole, and then opened and analysed as any other.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use super::ending::conclude;
use super::intake::{POOL_BYTES_PER_SAMPLE, STEP_RESULT_BYTES, description_bytes};
use super::request::{RecordingRequest, checked_id, checked_settings};
use super::stream::SUMMARY_BYTES_PER_EPOCH;
use crate::analysis::two_region::EpochSession;
use crate::formats::{ReadOptions, open_upload_with};
use crate::limits::check_limit;
use crate::recording::Recording;
use crate::service::convert::invalid;
use crate::service::proto::{self, analyze_file_request::Part};
use crate::service::received::no_disk;
use crate::service::server::budget::Lease;
use crate::service::server::call::{Call, JobContext};
use crate::service::server::demand::{Demand, Extent, epoch_s};
use crate::service::server::shared::Shared;
use crate::service::server::stop::{Outcome, Stop};
use crate::service::units::{MIB, Size};
use crate::{ErrorCode, Result};

/// A round allowance, added to each job, for what the file's reader fetches at once.
const READER_BYTES: u64 = 8 * MIB;
/// The most samples that one job analyses. A round figure: longer steps have less overhead, and shorter ones let other
/// calls in sooner.
const STEP_SAMPLES: u64 = 1 << 23;

/// An uploaded recording. Jobs share it, and with it its leases.
struct UploadedFile {
    request: RecordingRequest,
    recording: Box<dyn Recording>,
    _leases: [Lease; 2],
}

pub(super) async fn handle(call: &mut Call) -> Outcome {
    let Some((proto::AnalyzeFileRequest { part: Some(Part::Start(start)) }, message_leases)) = call.receive().await?
    else {
        return Err(Stop::malformed("a file must begin with a start"));
    };
    let id = checked_id(&start.id)?;
    // The start is kept for the whole upload. Counting it in `calls` frees the message pools for the chunks.
    let _start_lease = call
        .shared
        .budget
        .calls
        .try_take(message_leases.decoded_bytes(), call.priority, "the start")
        .map_err(|_| Stop::Busy("--max-memory"))?;
    drop(message_leases);
    let outcome = receive_and_analyze(call, start).await;
    conclude(call, &id, outcome).await
}

async fn receive_and_analyze(call: &mut Call, start: proto::FileStart) -> Outcome {
    let shared = Arc::clone(&call.shared);
    let settings = checked_settings(start.settings, &shared)?;
    let fhir = start.fhir.map(proto::Fhir::checked).transpose()?;
    let (file, disk) = receive_file(call, start.size_bytes).await?;
    let request = RecordingRequest { id: start.id, settings, fhir };
    let reading = ReadOptions {
        rate_hz: start.rate_hz,
        channel_axis: start.channel_axis.map(|axis| axis as usize),
        variable: start.variable,
        limits: shared.analyzer.limits,
        ..ReadOptions::default()
    };
    let server = Arc::clone(&shared);
    let open = call.compute(Demand { bytes: READER_BYTES, ..Demand::default() }, move |context, _| {
        let (recording, disk) = match open_file(file, disk, &reading, &server, &context)? {
            Ok(opened) => opened,
            Err(stop) => return Ok(Err(stop)),
        };
        let header = recording.header();
        let settings = &request.settings;
        let read = context.analyzer.channels_read(header, settings)?;
        let read = read.iter().map(|&channel| (&header.channels[channel], header.channels[channel].samples));
        let session =
            settings.preset.has_epochs().then(|| context.analyzer.epoch_session(header, settings)).transpose()?;
        Ok(Ok((Extent::of(read, settings), session, request, recording, disk, context.waited)))
    });
    let (extent, session, request, recording, disk, waited) = open.await??;
    let epochs = if session.is_some() { (extent.seconds / epoch_s(&request.settings)) as u64 } else { 0 };
    let bytes = description_bytes(recording.header(), &request.settings) + epochs * SUMMARY_BYTES_PER_EPOCH;
    let memory = shared.budget.streams.take(bytes, call.priority, "the file's description").await?;
    let upload = Arc::new(UploadedFile { request, recording, _leases: [disk, memory] });
    match session {
        Some(session) => analyze_epochs(call, upload, session, extent, waited).await,
        None => {
            let demand = upload.request.estimator(extent, &shared).all(shared.budget.work.largest() - READER_BYTES);
            let job = call.compute(Demand { bytes: demand.bytes + READER_BYTES, ..demand }, move |context, out| {
                let UploadedFile { request, recording, .. } = &*upload;
                request.frame_result(
                    context.analyzer.analyze(&request.id, &**recording, &request.settings)?,
                    waited + context.waited,
                    out,
                );
                Ok(())
            });
            job.await
        }
    }
}

/// What the file unpacks to counts as an upload would, and its lease on the disk grows by as much.
fn open_file(
    file: File,
    disk: Lease,
    reading: &ReadOptions,
    shared: &Shared,
    context: &JobContext,
) -> Result<Outcome<(Box<dyn Recording>, Lease)>> {
    let (packed, disk, refusal) = (disk.bytes(), RefCell::new(disk), Cell::new(None));
    let reserve = |unpacked: u64| {
        context.analyzer.engine.check_cancelled()?;
        check_limit(Size(unpacked), shared.options.max_file_size, "in one unpacked file", "--max-file-size")?;
        // A reader passes on only errors, and a full server is none of the recording's.
        shared.budget.disk.try_grow(&mut disk.borrow_mut(), packed + unpacked, "the unpacked file").map_err(|stop| {
            refusal.set(Some(stop));
            ErrorCode::Unavailable.because("no room to unpack the file")
        })
    };
    let opened = open_upload_with(file, reading, &reserve);
    match refusal.take() {
        Some(stop) => Ok(Err(stop)),
        None => Ok(Ok((opened?, disk.into_inner()))),
    }
}

/// Writes the chunks to an unnamed temporary file.
async fn receive_file(call: &mut Call, declared: Option<u64>) -> Outcome<(File, Lease)> {
    let shared = Arc::clone(&call.shared);
    let mut lease = shared.budget.disk.try_take(0, call.priority, "the file")?;
    let mut make_room = |bytes: u64| {
        check_limit(Size(bytes), shared.options.max_file_size, "in one file", "--max-file-size")?;
        shared.budget.disk.try_grow(&mut lease, bytes, "the file")
    };
    make_room(declared.unwrap_or(0))?;
    let mut file = tempfile::tempfile().map_err(no_disk)?;
    let mut size = 0;
    while let Some((request, message_leases)) = call.receive::<proto::AnalyzeFileRequest>().await? {
        let Some(Part::Chunk(proto::FileChunk { data, offset })) = request.part else {
            return Err(Stop::malformed("only chunks may follow the start"));
        };
        if let Some(offset) = offset.filter(|&offset| offset != size) {
            return Err(invalid(format!("a chunk at byte {offset} came where byte {size} was due")).into());
        }
        size += data.len() as u64;
        make_room(size)?;
        let written = tokio::task::spawn_blocking(move || file.write_all(&data).map(|()| (file, message_leases)));
        (file, _) = written.await.map_err(|_| Stop::shutting_down())?.map_err(no_disk)?;
    }
    match declared.filter(|&declared| declared != size) {
        Some(declared) => Err(invalid(format!("{size} bytes came of a file of {declared}")).into()),
        None => Ok((file, lease)),
    }
}

/// Analyses a few epochs at a time and sends each step's rows, so that memory does not grow with the recording.
async fn analyze_epochs(
    call: &Call,
    upload: Arc<UploadedFile>,
    mut session: EpochSession,
    extent: Extent,
    mut waited: Duration,
) -> Outcome {
    let estimator = upload.request.estimator(extent, &call.shared);
    let samples = STEP_SAMPLES.min(call.shared.budget.work.largest() / POOL_BYTES_PER_SAMPLE);
    let most_epochs = ((STEP_RESULT_BYTES / estimator.epoch_result_bytes()) as u64)
        .min(samples / extent.epoch_samples(&upload.request.settings).max(1))
        .max(1) as usize;
    let demand = estimator.epochs(most_epochs);
    let demand = Demand { bytes: demand.bytes + READER_BYTES, ..demand };
    loop {
        let upload = Arc::clone(&upload);
        let step = call.compute(demand, move |context, out| {
            let UploadedFile { request, recording, .. } = &*upload;
            let waited = waited + context.waited;
            let epochs = session.advance(&**recording, most_epochs)?;
            let is_last = epochs.len() < most_epochs;
            request.frame_epochs(epochs, out);
            if is_last {
                request.frame_result(session.finish(&request.id, &**recording)?, waited, out);
                return Ok(None);
            }
            Ok(Some((session, waited)))
        });
        let Some(state) = step.await? else { return Ok(()) };
        (session, waited) = state;
    }
}
