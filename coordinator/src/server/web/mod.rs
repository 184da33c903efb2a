//! The read-only HTTP side: the dashboard's [`page`], the [`api`] that feeds it, and [`metrics`].
//!
//! It accepts the same tokens as the API. A browser gives the clients' token as the password, with any user name. A
//! scraper of metrics may give either token as a bearer token.

mod api;
mod metrics;
mod page;

use std::{io, net::IpAddr, sync::Arc};

use axum::{
    Router,
    extract::{ConnectInfo, Request, State, connect_info::Connected},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
    serve::{IncomingStream, Listener},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use tokio::{net::TcpListener, sync::mpsc};
use tokio_util::sync::CancellationToken;

use super::{
    ServeError, ServerTls, Tokens,
    auth::{self, Guard, Role},
    listener::{self, Connection, Peer},
};
use crate::Coordinator;

/// The content security policy: the page may run and load only our own files.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; frame-ancestors 'none'";

/// What `guard` needs to decide who may see the dashboard.
#[derive(Clone, Copy)]
struct Gate {
    tokens: Option<Tokens>,
    /// Whether the dashboard listens on a loopback address.
    is_loopback: bool,
}

/// Serves the dashboard and `/metrics` on a listener, if there is one.
pub(super) async fn serve(
    listener: Option<TcpListener>,
    (tokens, tls): (Option<Tokens>, Option<&ServerTls>),
    coordinator: Coordinator,
    shutdown: &CancellationToken,
) -> Result<(), ServeError> {
    let Some(listener) = listener else { return Ok(()) };
    let address = listener.local_addr().map_err(Box::from)?.ip().to_canonical();
    let gate = Gate { tokens, is_loopback: address.is_loopback() };
    let routes =
        Router::new().route("/metrics", get(metrics::scrape)).merge(api::routes()).merge(page::routes());
    let app = routes.layer(middleware::from_fn_with_state(gate, guard)).with_state(coordinator);
    let connections =
        Connections(listener::accept(listener, tls.map(|tls| tls.acceptor(b"http/1.1")), shutdown.clone()));
    Ok(axum::serve(connections, app.into_make_service_with_connect_info::<Visitor>())
        .await
        .map_err(Box::from)?)
}

/// Checks each request's token and host, and adds the security headers to its response.
async fn guard(
    State(gate): State<Gate>,
    ConnectInfo(visitor): ConnectInfo<Visitor>,
    request: Request,
    next: Next,
) -> Response {
    let role = if request.uri().path() == "/metrics" { Role::Either } else { Role::Client };
    if let Err(refusal) = (Guard { tokens: gate.tokens, role }).check(token(request.headers()).as_deref()) {
        let challenge =
            [(header::WWW_AUTHENTICATE, "Basic realm=\"tspfarm: any name, and the token as the password\"")];
        return (StatusCode::UNAUTHORIZED, challenge, refusal.message().to_string()).into_response();
    }
    // Guard against DNS rebinding: a foreign page whose name points at this machine could otherwise read everything.
    if gate.tokens.is_none() && gate.is_loopback && !is_for_localhost(request.headers()) {
        return (StatusCode::FORBIDDEN, "with no token, the dashboard answers only to localhost")
            .into_response();
    }
    visitor.0.trust();
    let mut response = next.run(request).await;
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// The token in a request: the password of basic authentication, or a bearer token.
fn token(headers: &HeaderMap) -> Option<Vec<u8>> {
    let header = headers.get(header::AUTHORIZATION)?.as_bytes();
    let Some(encoded) = header.strip_prefix(b"Basic ") else { return auth::bearer(header).map(Vec::from) };
    Some(BASE64_STANDARD.decode(encoded).ok()?.splitn(2, |&byte| byte == b':').nth(1)?.to_vec())
}

/// Whether a request's host is `localhost` or an IP address, neither of which DNS rebinding can produce.
fn is_for_localhost(headers: &HeaderMap) -> bool {
    let authority =
        headers.get(header::HOST).and_then(|host| axum::http::uri::Authority::try_from(host.as_bytes()).ok());
    authority.is_some_and(|named| {
        named.host() == "localhost" || named.host().trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

/// Offers the connections from `listener::accept` to axum as a listener.
struct Connections(mpsc::Receiver<Connection>);

impl Listener for Connections {
    type Io = Connection;
    type Addr = ();

    async fn accept(&mut self) -> (Connection, ()) {
        match self.0.recv().await {
            Some(connection) => (connection, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

/// The peer of an HTTP request, which `guard` marks as trusted once a request has passed.
#[derive(Clone)]
struct Visitor(Arc<Peer>);

impl Connected<IncomingStream<'_, Connections>> for Visitor {
    fn connect_info(stream: IncomingStream<'_, Connections>) -> Self {
        Self(stream.io().peer.clone())
    }
}
