//! `GetInfo`.

use crate::service::convert::Wire;
use crate::service::proto;
use crate::service::server::call::Call;
use crate::service::server::shared::Shared;
use crate::service::server::stop::Outcome;
use crate::service::server::wire::frame;
use crate::settings::Preset;

/// Its clients stop at an enum value that they do not know, so later presets are listed only by name.
const PRESETS_OF_THE_FIRST_RELEASE: usize = 6;

pub(super) async fn handle(call: &mut Call) -> Outcome {
    call.receive::<proto::GetInfoRequest>().await?;
    let mut frames = Vec::new();
    frame(&info(&call.shared), &mut frames);
    call.outbox.send(frames, None).await
}

fn info(shared: &Shared) -> proto::GetInfoResponse {
    let options = &shared.options;
    let limits = &shared.analyzer.limits;
    let engine = &shared.analyzer.engine;
    let device = |(kind, name, working)| proto::Device { name, backend: crate::BackendKind::into_wire(kind), working };
    let narrow = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
    proto::GetInfoResponse {
        version: crate::VERSION.to_owned(),
        backend: engine.backend().into_wire(),
        devices: engine.devices().into_iter().map(device).collect(),
        presets: Preset::ALL[..PRESETS_OF_THE_FIRST_RELEASE].to_vec().into_wire(),
        preset_names: Preset::ALL.iter().map(|preset| preset.name().to_owned()).collect(),
        limits: Some(proto::Limits {
            max_channels: narrow(limits.max_channels),
            max_rate_hz: limits.max_rate_hz,
            max_windows: narrow(limits.max_windows),
            max_recordings: narrow(options.max_recordings),
            max_message_bytes: options.max_message_size.0.min(shared.budget.messages.largest()),
            max_file_bytes: options.max_file_size.0.min(shared.budget.disk.largest()),
            max_memory_bytes: options.max_memory.0,
            max_disk_bytes: options.max_disk.0,
            idle_timeout_s: options.idle_timeout.0.as_secs_f64(),
        }),
        threads: narrow(shared.workers.cores),
    }
}
