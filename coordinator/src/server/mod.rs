//! A [`Coordinator`] on the network.
//!
//! [`listener`] accepts connections and [`tls`] encrypts them, [`auth`] checks tokens, and [`services`] is the API.
//! [`web`] is the dashboard and the metrics.

mod auth;
mod listener;
pub(crate) mod services;
mod tls;
mod web;

use std::{convert::Infallible, error::Error, time::Duration};

pub use auth::Tokens;
pub use tls::{ServerTls, TlsError};
use tokio::{net::TcpListener, sync::watch};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tokio_util::sync::CancellationToken;
use tonic::service::{Routes, interceptor::InterceptedService};
use tonic_health::{
    ServingStatus,
    server::{HealthReporter, health_reporter},
};
use tower::util::MapRequestLayer;
use tspfarm_link::Pulse;
use tspfarm_proto::{
    DESCRIPTORS, MAX_MESSAGE_BYTES, MAX_PROBLEM_BYTES,
    internal::v1::{
        self, batch_service_server::BatchServiceServer, job_service_server::JobServiceServer,
        store_service_server::StoreServiceServer,
    },
    pieces::{MAX_INSTANCE_BYTES, PIECE_BYTES},
    v2::{self, worker_service_server::WorkerServiceServer},
};

use self::{
    auth::{Guard, Role},
    services::Services,
};
use crate::Coordinator;

/// The most calls that one connection may have open at a time.
const MAX_STREAMS: u32 = 64;

/// Why a server stopped.
#[derive(Debug, thiserror::Error)]
#[error("the server failed: {0}")]
pub struct ServeError(#[from] Box<dyn Error + Send + Sync>);

/// The ports, credentials and limits with which a coordinator is served on the network.
#[non_exhaustive]
pub struct Server {
    /// The port for the API, with gRPC health and reflection.
    pub listener: TcpListener,
    /// The port for the dashboard and `/metrics`.
    pub http_listener: Option<TcpListener>,
    /// The port for gRPC health alone. It has no TLS, which Kubernetes's gRPC probes cannot speak.
    pub health_listener: Option<TcpListener>,
    /// The tokens to accept. With none, anyone who can connect may do anything.
    pub tokens: Option<Tokens>,
    /// The certificate to serve. With none, nothing is encrypted.
    pub tls: Option<ServerTls>,
    /// The largest serialised instance that a client may upload, in bytes.
    pub max_upload: u64,
}

impl Server {
    /// A server of the API alone, open to all who can reach the listener.
    pub fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            http_listener: None,
            health_listener: None,
            tokens: None,
            tls: None,
            max_upload: MAX_INSTANCE_BYTES,
        }
    }

    /// Serves until `shutdown`, which closes all connections at once. Workers and clients reconnect by themselves.
    pub async fn serve(
        self,
        coordinator: Coordinator,
        shutdown: CancellationToken,
    ) -> Result<(), ServeError> {
        let ((reporter, health), (probe_reporter, probe_health)) = (health_reporter(), health_reporter());
        let reports =
            report_health([reporter, probe_reporter], coordinator.store_health().is_failing.subscribe());
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let services = Services::new(coordinator.clone(), self.max_upload);
        let guard = |role| Guard { tokens: self.tokens, role };
        let workers = WorkerServiceServer::new(services.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let released_workers = crate::compat::worker_service(services.clone());
        let page_bytes = MAX_PROBLEM_BYTES.min(self.max_upload as usize) + 4 * PIECE_BYTES;
        let batches = BatchServiceServer::new(services.clone()).max_decoding_message_size(page_bytes);
        let routes = Routes::new(health)
            .add_service(InterceptedService::new(batches, guard(Role::Client)))
            .add_service(InterceptedService::new(
                StoreServiceServer::new(services.clone()),
                guard(Role::Client),
            ))
            .add_service(InterceptedService::new(JobServiceServer::new(services), guard(Role::Client)))
            .add_service(InterceptedService::new(workers, guard(Role::Worker)))
            .add_service(InterceptedService::new(released_workers, guard(Role::Worker)))
            .add_service(InterceptedService::new(
                reflection().build_v1().map_err(Box::from)?,
                guard(Role::Either),
            ))
            .add_service(InterceptedService::new(
                reflection().build_v1alpha().map_err(Box::from)?,
                guard(Role::Either),
            ));

        let api = serve_grpc(Some(self.listener), self.tls.as_ref(), routes, &shutdown);
        let probes = serve_grpc(self.health_listener, None, Routes::new(probe_health), &shutdown);
        let web = web::serve(self.http_listener, (self.tokens, self.tls.as_ref()), coordinator, &shutdown);
        let served =
            shutdown.run_until_cancelled(async { tokio::try_join!(reports, api, probes, web) }).await;
        served.transpose().map(drop)
    }
}

/// Keeps the gRPC health services up to date. While the store cannot be written, both ports report the job service as
/// not serving, and the API's port reports that of the whole server too. The port for Kubernetes' probes does not,
/// because Kubernetes would then kill the coordinator with its unsaved progress, and cut off the `job delete` that
/// frees space.
async fn report_health(
    [api, probes]: [HealthReporter; 2],
    mut is_failing: watch::Receiver<bool>,
) -> Result<(), ServeError> {
    use {v1::job_service_server::SERVICE_NAME as JOBS, v2::worker_service_server::SERVICE_NAME as WORKERS};
    loop {
        let status =
            if *is_failing.borrow_and_update() { ServingStatus::NotServing } else { ServingStatus::Serving };
        api.set_service_status("", status).await;
        for reporter in [&api, &probes] {
            reporter.set_service_status(JOBS, status).await;
            for workers in [WORKERS, crate::compat::WORKER_SERVICE] {
                reporter.set_service_status(workers, ServingStatus::Serving).await;
            }
        }
        is_failing.changed().await.map_err(Box::from)?;
    }
}

/// Serves gRPC routes on a listener, if there is one.
async fn serve_grpc(
    listener: Option<TcpListener>,
    tls: Option<&ServerTls>,
    routes: Routes,
    shutdown: &CancellationToken,
) -> Result<(), ServeError> {
    let Some(listener) = listener else { return Ok(()) };
    let connections = listener::accept(listener, tls.map(|tls| tls.acceptor(b"h2")), shutdown.clone());
    let mut server = tonic::transport::Server::builder()
        .layer(MapRequestLayer::new(Pulse::attach))
        .max_concurrent_streams(MAX_STREAMS)
        .http2_keepalive_interval(Some(Duration::from_secs(60)))
        .http2_keepalive_timeout(Some(Duration::from_secs(60)));
    let incoming = ReceiverStream::new(connections).map(Ok::<_, Infallible>);
    Ok(server.add_routes(routes).serve_with_incoming(incoming).await.map_err(Box::from)?)
}
