//! `Monitor`: live samples in, and the figures of the latest window out at every step.

use super::intake::{Consumer, Intake, Step};
use super::request::{checked_id, milliseconds};
use crate::Result;
use crate::analysis::two_region::{Preamble, SlidingWindow, Update};
use crate::fhir;
use crate::recording::Recording;
use crate::service::convert::{Wire, invalid};
use crate::service::proto::{self, monitor_request, monitor_response::Part};
use crate::service::server::call::Call;
use crate::service::server::stop::{Outcome, Stop};
use crate::service::server::wire::frame;
use crate::settings::Settings;

/// From one update to the next, unless the client chooses. The API documents this figure.
const DEFAULT_STEP_S: f64 = 1.0;

struct Monitor {
    slider: SlidingWindow,
    step_s: f64,
}

pub(super) async fn handle(call: &mut Call) -> Outcome {
    let mut open = None;
    let draining = call.shared.draining.clone();
    loop {
        // A live stream never ends by itself, so a drain ends it once the current chunk is done.
        let received = tokio::select! {
            biased;
            () = draining.cancelled() => return Err(Stop::shutting_down()),
            received = call.receive::<proto::MonitorRequest>() => received?,
        };
        let Some((request, message_leases)) = received else { return Ok(()) };
        open = Some(match (request.part, open) {
            (Some(monitor_request::Part::Start(proto::MonitorStart { recording, settings, step_s })), None) => {
                let recording = recording.unwrap_or_default();
                let step_s = step_s.unwrap_or(DEFAULT_STEP_S);
                checked_id(&recording.id)?;
                let begin =
                    Intake::open(call, (recording, settings, message_leases), move |analyzer, feed, settings, out| {
                        if feed.layout.has_declared_runs() {
                            return Err(invalid("live samples have no runs; give each gap in Chunk.gap_s"));
                        }
                        let slider = analyzer.sliding_window(feed.header(), settings, step_s)?;
                        respond(started(slider.preamble(feed.header())), out);
                        Ok(Monitor { slider, step_s })
                    });
                begin.await?
            }
            (Some(monitor_request::Part::Chunk(chunk)), Some(intake)) => {
                Intake::add(intake, call, chunk, message_leases).await?
            }
            _ => return Err(Stop::malformed("the first message must be a start, and the others chunks")),
        });
    }
}

fn respond(part: Part, out: &mut Vec<u8>) {
    frame(&proto::MonitorResponse { part: Some(part) }, out);
}

fn started(Preamble { settings, source, left_out, warnings }: Preamble) -> Part {
    Part::Started(proto::MonitorStarted {
        version: crate::VERSION.to_owned(),
        settings: settings.into_wire(),
        source: source.into_wire(),
        left_out: left_out.into_wire(),
        warnings: warnings.into_wire(),
    })
}

impl Consumer for Monitor {
    fn stride_s(&self, _: &Settings) -> Option<f64> {
        Some(self.step_s)
    }

    fn step(
        &mut self,
        Step { feed, request, waited }: Step<'_>,
        most_epochs: usize,
        out: &mut Vec<u8>,
    ) -> Result<usize> {
        feed.layout.forget_gaps();
        let updates = self.slider.advance(feed, most_epochs)?;
        let count = updates.len();
        for Update { end_s, epoch, backend, mut timing } in updates {
            timing.queue_ms += milliseconds(waited);
            let observation =
                |options| fhir::window(&request.id, request.settings.preset, end_s, epoch.as_ref().ok(), options);
            let update = proto::MonitorUpdate {
                end_s,
                fhir: request.fhir.as_ref().map(observation).unwrap_or_default(),
                missing_s: epoch.as_ref().err().copied().unwrap_or(0.0),
                epoch: epoch.ok().map(Wire::into_wire),
                backend: backend.map_or(0, Wire::into_wire),
                timing: timing.into_wire(),
            };
            respond(Part::Update(update), out);
        }
        feed.keep_from(Vec::from_iter(self.slider.needed_from(feed.header())));
        Ok(count)
    }
}
