//! gRPC's own services: health checks and reflection.

use std::convert::Infallible;

use http::{Request, Response};
use tonic::Status;
use tonic::body::Body;
use tonic::server::NamedService;
use tonic_health::server::HealthReporter;
use tower::util::BoxCloneSyncService;
use tower::{Service, ServiceExt};

use crate::service::proto::DESCRIPTORS;
use crate::{ErrorCode, Result};

/// These services are outside the memory budget. Their requests hold one name at most, so this is ample.
const LARGEST_MESSAGE: usize = 4096;

type Boxed = BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>;

/// The services, by their full names.
pub(super) struct StandardServices([(&'static str, Boxed); 3]);

impl StandardServices {
    /// The services, and the handle that sets what the health service says.
    pub fn new() -> Result<(Self, HealthReporter)> {
        let (reporter, health) = tonic_health::server::health_reporter();
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let failed = |error: tonic_reflection::server::Error| ErrorCode::Internal.because(error.to_string());
        let services = [
            named(health.max_decoding_message_size(LARGEST_MESSAGE)),
            named(reflection().build_v1().map_err(failed)?.max_decoding_message_size(LARGEST_MESSAGE)),
            named(reflection().build_v1alpha().map_err(failed)?.max_decoding_message_size(LARGEST_MESSAGE)),
        ];
        Ok((Self(services), reporter))
    }

    pub async fn answer(&self, request: Request<Body>) -> Response<Body> {
        let wanted = request.uri().path().split('/').nth(1);
        let Some((_, service)) = self.0.iter().find(|(name, _)| Some(*name) == wanted) else {
            return Status::unimplemented("").into_http();
        };
        let Ok(response) = service.clone().oneshot(request).await;
        response
    }
}

fn named<S>(service: S) -> (&'static str, Boxed)
where
    S: NamedService + Clone + Send + Sync + 'static,
    S: Service<Request<Body>, Response = Response<Body>, Error = Infallible, Future: Send>,
{
    (S::NAME, Boxed::new(service))
}
