//! This crate's released interface for connecting to a coordinator, as adapters over `tspfarm-link`.

use std::{error::Error, fmt, time::Duration};

use tokio_stream::Stream;
use tonic::{
    Request, Status, Streaming,
    body::Body,
    codegen::{self, Bytes, StdError, http},
    transport,
};
use tspfarm_link as link;

/// A connection that sends the token with every call.
pub type Channel = link::BareChannel;

/// A client's TLS settings: how it verifies the coordinator, and its own certificate, if any. Certificates and keys are
/// in PEM.
#[derive(Clone, Default)]
pub struct Tls {
    /// The authority that signed the coordinator's certificate.
    pub authority: Vec<u8>,
    /// The name that the certificate must have, if not the host in the address.
    pub name: Option<String>,
    /// The client's certificate and key.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
}

impl From<Tls> for link::Tls {
    fn from(Tls { authority, name, identity }: Tls) -> Self {
        Self { authority, name, identity }
    }
}

impl From<Tls> for transport::ClientTlsConfig {
    fn from(tls: Tls) -> Self {
        link::Tls::from(tls).into()
    }
}

/// Why a [`Remote`] cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RemoteError {
    /// The given text is not a coordinator's address.
    #[error("{}", link::RemoteError::Address(.0.clone()))]
    Address(String),
    /// This address is encrypted, and no authority was given.
    #[error("{}", link::RemoteError::NoAuthority(.0.clone()))]
    NoAuthority(String),
    /// This address is not encrypted, and TLS was asked for.
    #[error("{}", link::RemoteError::NotEncrypted(.0.clone()))]
    NotEncrypted(String),
    /// The token is not printable ASCII.
    #[error("{}", link::RemoteError::Token)]
    Token,
    /// The certificates or the key are not valid.
    #[error("the TLS files cannot be used: {}", link::deepest_cause(.0))]
    Tls(#[from] transport::Error),
}

impl From<link::RemoteError> for RemoteError {
    fn from(error: link::RemoteError) -> Self {
        match error {
            link::RemoteError::Address(address) => Self::Address(address),
            link::RemoteError::NoAuthority(url) => Self::NoAuthority(url),
            link::RemoteError::NotEncrypted(url) => Self::NotEncrypted(url),
            link::RemoteError::Token => Self::Token,
            link::RemoteError::Tls(error) => Self::Tls(error),
        }
    }
}

/// A coordinator's address and the credentials for it, from which connections are opened.
#[derive(Clone)]
pub struct Remote(#[doc(hidden)] pub link::Remote);

impl Remote {
    /// The port of an address that names none.
    pub const DEFAULT_PORT: u16 = link::Remote::DEFAULT_PORT;

    /// Checks the credentials and the address, which is `HOST`, `HOST:PORT` or a URL. Connects to nothing yet.
    pub fn new(address: &str, token: Option<&str>, tls: Option<Tls>) -> Result<Self, RemoteError> {
        Ok(Self(link::Remote::new(address, token, tls.map(Into::into))?))
    }

    /// Opens a new connection.
    pub async fn connect(&self) -> Result<Channel, Status> {
        Ok(self.0.connect().await?.0)
    }

    /// The connection that this `Remote` shares with its clones. It connects whenever a call finds it unopened or
    /// broken.
    pub fn shared(&self) -> Channel {
        self.0.shared().0
    }

    /// Opens a new connection, and makes the first call on it. If that fails because the port speaks another protocol,
    /// the error names that protocol.
    pub async fn greet<T, F>(&self, call: impl FnOnce(Channel) -> F) -> Result<T, Status>
    where
        F: Future<Output = Result<T, Status>>,
    {
        self.0.greet(|channel| call(channel.0)).await
    }
}

impl fmt::Display for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Whether a call's failure may be temporary, such as a lost connection or a timeout, so that it is worth repeating.
pub fn is_transient(status: &Status) -> bool {
    link::is_transient(web_page(status).as_ref().unwrap_or(status))
}

/// A failed call's deepest cause, in words.
pub fn describe(status: &Status) -> String {
    link::describe(web_page(status).as_ref().unwrap_or(status))
}

/// The error to report in place of `status`, if the call was answered with a web page. A [`Channel`] hands such a page
/// on to tonic, so its HTTP status must be parsed from tonic's message.
fn web_page(status: &Status) -> Option<Status> {
    let cause = status.source().map_or_else(|| status.message().into(), link::deepest_cause);
    let signs =
        [("grpc-status header missing", "HTTP status code "), ("protocol error", "response with status: ")];
    let (_, sign) = signs.into_iter().find(|(start, _)| cause.starts_with(start))?;
    cause.split_once(sign)?.1.get(..3)?.parse().ok().map(link::status_of_web_page)
}

/// The waits between attempts at a failing call. They double from 50 ms to 3 s, each shortened at random.
#[derive(Debug, Default)]
pub struct Backoff(link::Backoff);

impl Backoff {
    /// Counts a failure, and returns how long to wait before the next attempt.
    pub fn next_wait(&mut self) -> Duration {
        self.0.next_wait()
    }
}

/// Gives the reader of a stream empty messages while a long one is arriving, so that a slow link does not look dead.
#[derive(Clone, Debug, Default)]
pub struct Pulse(link::Pulse);

impl Pulse {
    /// For a client: wraps a response's body, so that this pulse notices when its bytes arrive.
    pub fn feel(
        &self,
        body: impl codegen::Body<Data = Bytes, Error: Into<StdError>> + Send + 'static,
    ) -> Body {
        self.0.feel(body)
    }

    /// Adds empty messages to a stream while a long one is arriving. The stream's body must have gone through
    /// [`Self::feel`].
    pub fn beat<T>(self, messages: Streaming<T>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        self.0.beat(messages)
    }

    /// For a server: gives a request a pulse that notices when its body's bytes arrive, for [`Self::of`] to use.
    pub fn attach(request: http::Request<Body>) -> http::Request<Body> {
        link::Pulse::attach(request)
    }

    /// The messages of a request that went through [`Self::attach`], with empty ones added while a long one is
    /// arriving.
    pub fn of<T>(request: Request<Streaming<T>>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        link::Pulse::of(request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_web_page_is_known_by_the_words_of_tonic() {
        let bare = |http| {
            Status::unknown(format!("grpc-status header missing, mapped from HTTP status code {http}"))
        };
        let page = |http| {
            Status::internal(format!("protocol error: a flag while receiving response with status: {http} X"))
        };
        for answer in [bare, page] {
            assert_eq!([200, 413, 502].map(|http| is_transient(&answer(http))), [false, false, true]);
            assert!(describe(&answer(413)).contains("client_max_body_size"));
        }
    }
}
