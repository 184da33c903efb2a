//! Reaching a coordinator: address, token and TLS.

use std::{
    fmt,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use tonic::{
    Status,
    metadata::AsciiMetadataValue,
    transport::{self, Certificate, ClientTlsConfig, Endpoint, Identity},
};

use crate::{
    BareChannel, Channel,
    channel::Bearer,
    deepest_cause,
    failure::{TlsFault, is_tonics_own},
    is_transient,
    probe::{self, Speech},
};

/// How long a TLS handshake may take.
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// The error message for a port that turns out to be a web server's.
const WEB_PORT: &str =
    "that port speaks HTTP/1, as the dashboard does, and not gRPC: give the port of --listen";
/// The HTTP/2 flow-control window: the most bytes in flight toward this side. A ping's answer waits behind them, so
/// this sets the slowest link that works.
const WINDOW: u32 = 1 << 20;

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

/// Why a [`Remote`] cannot be made.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum RemoteError {
    #[error("{0:?} is not a coordinator's address, such as HOST:7411 or https://HOST:7411")]
    Address(String),
    #[error("{0} needs the certificate of its authority: give --credentials or --tls-ca")]
    NoAuthority(String),
    #[error("{0} is not encrypted, and TLS was asked for: write https://")]
    NotEncrypted(String),
    #[error("a token is printable ASCII")]
    Token,
    #[error("the TLS files cannot be used: {}", deepest_cause(.0))]
    Tls(#[from] transport::Error),
}

/// A coordinator's address and the credentials for it, from which connections are opened.
#[derive(Clone)]
pub struct Remote {
    url: String,
    endpoint: Endpoint,
    bearer: Bearer,
    /// The connection that [`Self::shared`] gives, once it has been asked for.
    shared: Arc<Mutex<Option<transport::Channel>>>,
}

impl Remote {
    /// The port of an address that names none.
    pub const DEFAULT_PORT: u16 = 7411;

    /// Checks the credentials and the address, which is `HOST`, `HOST:PORT` or a URL. Connects to nothing yet.
    pub fn new(address: &str, token: Option<&str>, tls: Option<Tls>) -> Result<Self, RemoteError> {
        let scheme = if tls.is_some() { "https" } else { "http" };
        let (given, host) =
            address.trim().trim_end_matches('/').split_once("://").unwrap_or((scheme, address.trim()));
        let has_port = host.rsplit_once(':').is_some_and(|(_, port)| !port.contains(']'));
        let url = format!(
            "{given}://{host}{}",
            if has_port { String::new() } else { format!(":{}", Self::DEFAULT_PORT) }
        );
        let endpoint = Endpoint::from_shared(url.clone()).ok().filter(|endpoint| {
            let uri = endpoint.uri();
            uri.port_u16().is_some() && uri.host().is_some_and(|host| !host.is_empty()) && uri.path() == "/"
        });
        let mut endpoint = endpoint
            .ok_or_else(|| RemoteError::Address(address.into()))?
            .connect_timeout(Duration::from_secs(5))
            .http2_keep_alive_interval(Duration::from_secs(10))
            .keep_alive_timeout(Duration::from_secs(30))
            .initial_connection_window_size(WINDOW);
        match (given, tls) {
            ("http", None) => {}
            ("https", Some(tls)) => endpoint = endpoint.tls_config(tls.into())?,
            ("https", None) => return Err(RemoteError::NoAuthority(url)),
            ("http", Some(_)) => return Err(RemoteError::NotEncrypted(url)),
            _ => return Err(RemoteError::Address(address.into())),
        }
        let header =
            |token| AsciiMetadataValue::try_from(format!("Bearer {token}")).map_err(|_| RemoteError::Token);
        let mut bearer = token.map(header).transpose()?;
        bearer.iter_mut().for_each(|value| value.set_sensitive(true));
        Ok(Self { url, endpoint, bearer: Bearer(bearer), shared: Arc::default() })
    }

    /// Opens a new connection.
    pub async fn connect(&self) -> Result<Channel, Status> {
        let began = Instant::now();
        let error = match self.endpoint.connect().await {
            Ok(channel) => return Ok(self.with_token(channel)),
            Err(error) => error,
        };
        // tonic's own errors have a private type. Only two can occur here: a slow handshake, and one without HTTP/2.
        let lacks_http2 = self.is_encrypted() && is_tonics_own(&error) && began.elapsed() < HANDSHAKE_TIME;
        Err(match TlsFault::of(&error).or(lacks_http2.then_some(TlsFault::NoHttp2)) {
            Some(TlsFault::NoHttp2) => Status::failed_precondition(WEB_PORT),
            Some(TlsFault::Plain) => {
                Status::unauthenticated("the coordinator does not use TLS, and this side does")
            }
            Some(TlsFault::Refused) => Status::unauthenticated(deepest_cause(&error)),
            None => Status::unavailable(deepest_cause(&error)),
        })
    }

    /// The connection that this `Remote` shares with its clones. It connects whenever a call finds it unopened or
    /// broken.
    pub fn shared(&self) -> Channel {
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        self.with_token(shared.get_or_insert_with(|| self.endpoint.connect_lazy()).clone())
    }

    /// Opens a new connection, and makes the first call on it. If that fails because the port speaks another protocol,
    /// the error names that protocol.
    pub async fn greet<T, F>(&self, call: impl FnOnce(Channel) -> F) -> Result<T, Status>
    where
        F: Future<Output = Result<T, Status>>,
    {
        // What broke the last connection may have broken the shared one, unnoticed.
        self.shared.lock().unwrap_or_else(PoisonError::into_inner).take();
        let status = match async { call(self.connect().await?).await }.await {
            Ok(answer) => return Ok(answer),
            Err(status) if self.is_encrypted() || !is_transient(&status) => return Err(status),
            Err(status) => status,
        };
        let address = self.endpoint.uri().authority().map_or("", |authority| authority.as_str());
        Err(match probe::speech(address).await {
            Some(Speech::Tls) => Status::unauthenticated("the coordinator uses TLS, and this side does not"),
            Some(Speech::Http1) => Status::failed_precondition(WEB_PORT),
            _ => status,
        })
    }

    fn with_token(&self, channel: transport::Channel) -> Channel {
        Channel(BareChannel::new(channel, self.bearer.clone()))
    }

    fn is_encrypted(&self) -> bool {
        self.endpoint.uri().scheme_str() == Some("https")
    }
}

impl From<Tls> for ClientTlsConfig {
    fn from(tls: Tls) -> Self {
        let mut config =
            Self::new().ca_certificate(Certificate::from_pem(tls.authority)).timeout(HANDSHAKE_TIME);
        if let Some(name) = tls.name {
            config = config.domain_name(name);
        }
        match tls.identity {
            Some((certificate, key)) => config.identity(Identity::from_pem(certificate, key)),
            None => config,
        }
    }
}

impl fmt::Display for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_get_a_scheme_and_a_port() {
        for (given, full) in [
            ("node7", "http://node7:7411"),
            ("node7:80", "http://node7:80"),
            ("[::1]", "http://[::1]:7411"),
            ("http://[::1]:9/\n", "http://[::1]:9"),
        ] {
            assert_eq!(Remote::new(given, None, None).unwrap().to_string(), full);
        }
        for bad in ["", "a b", "ftp://x", "x:port", "x:99999", "https://x", "http://x:1/jobs"] {
            assert!(Remote::new(bad, None, None).is_err(), "{bad}");
        }
    }
}
