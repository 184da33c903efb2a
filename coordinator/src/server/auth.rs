//! Checking tokens: the clients' token allows managing jobs, and the workers' token allows computing them.

use std::sync::Arc;

use subtle::ConstantTimeEq;
use tonic::{Request, Status, service::Interceptor};
use tspfarm_proto::pieces::Digest;

use super::listener::Peer;

/// The tokens that a coordinator accepts. Only their hashes are kept, so they cannot reach a log.
#[derive(Clone, Copy, Debug)]
pub struct Tokens {
    client: Digest,
    worker: Digest,
}

impl Tokens {
    /// Accepts the `client` token for managing jobs and the `worker` token for computing them. With no `worker` token,
    /// the client's does both.
    pub fn new(client: &str, worker: Option<&str>) -> Self {
        Self {
            client: Digest::of(client.as_bytes()),
            worker: Digest::of(worker.unwrap_or(client).as_bytes()),
        }
    }
}

/// Whose token a service asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Client,
    Worker,
    Either,
}

/// Refuses any request that lacks a token for the guard's role, before any of the request's body is read.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    pub(super) tokens: Option<Tokens>,
    pub(super) role: Role,
}

impl Guard {
    /// Checks that a request's token is valid for the guard's role. If the server has no tokens, every request passes.
    pub(super) fn check(self, token: Option<&[u8]>) -> Result<(), Status> {
        let Some(tokens) = self.tokens else { return Ok(()) };
        let given =
            Digest::of(token.ok_or_else(|| Status::unauthenticated("the coordinator needs a token"))?);
        let (is_client, is_worker) =
            (given.0.ct_eq(&tokens.client.0).into(), given.0.ct_eq(&tokens.worker.0).into());
        match (self.role, is_client, is_worker) {
            (_, false, false) => Err(Status::unauthenticated("the token is wrong")),
            (Role::Client, false, true) => {
                Err(Status::permission_denied("a worker's token cannot manage jobs"))
            }
            (Role::Worker, true, false) => {
                Err(Status::permission_denied("a worker needs the workers' token"))
            }
            _ => Ok(()),
        }
    }
}

impl Interceptor for Guard {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let header = request.metadata().get("authorization");
        self.check(header.and_then(|value| bearer(value.as_bytes())))?;
        request.extensions().get::<Arc<Peer>>().inspect(|peer| peer.trust());
        Ok(request)
    }
}

/// The token in an `authorization` header of the scheme `Bearer`.
pub(super) fn bearer(header: &[u8]) -> Option<&[u8]> {
    header
        .split_at_checked(7)
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"bearer "))
        .map(|(_, token)| token)
}
