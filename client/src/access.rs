//! Which coordinator to call, and with what credentials. Workers and clients share this.

use std::{fmt, fs, path::PathBuf, time::Duration};

use tonic::Status;
use tspfarm_link::{Remote, Tls};

use crate::{
    ClientError, compat,
    credentials::{self, Credentials},
};

const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

/// How to reach a coordinator. The default is this machine's, with the token in `TSPFARM_TOKEN` if that is set.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Access {
    /// The coordinator's address: `HOST`, `HOST:PORT` or a URL.
    pub address: Option<String>,
    /// A file that holds the coordinator's address, and is read anew on each attempt. Ignored if `address` is set.
    pub address_file: Option<PathBuf>,
    /// The directory of tokens and certificates that `tspfarm credentials` made.
    pub credentials: Option<PathBuf>,
    /// A file that holds the token to show to the coordinator.
    pub token_file: Option<PathBuf>,
    /// The certificate of the authority that signed the coordinator's. If it is given, the connection uses TLS.
    pub tls_ca: Option<PathBuf>,
    /// The name in the coordinator's certificate, if not the host in its address.
    pub tls_name: Option<String>,
    /// The client's certificate.
    pub tls_cert: Option<PathBuf>,
    /// The private key of the client's certificate.
    pub tls_key: Option<PathBuf>,
    /// How long a client waits for the coordinator: by default three seconds for the first contact, and then for ever.
    pub reconnect_timeout: Option<Duration>,
}

/// Whether the caller is a client or a worker, which decides whose token and certificate it presents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Role {
    Client,
    Worker,
}

/// Finds the coordinator for each attempt to connect, and holds the credentials. The address may be in a file, and
/// change between attempts.
#[derive(Clone)]
pub struct Dialer(Target);

/// Where a dialler gets the coordinator's address: it is fixed, or read from a file on each attempt.
#[derive(Clone)]
enum Target {
    Fixed(Box<Remote>),
    InFile { path: PathBuf, token: Option<String>, tls: Option<Tls> },
}

impl Access {
    /// The default access, but to the coordinator at `address`.
    pub fn at(address: impl Into<String>) -> Self {
        Self { address: Some(address.into()), ..Self::default() }
    }

    /// Reads and checks the credentials. Connects to nothing yet.
    pub fn dialer(&self, role: Role) -> Result<Dialer, ClientError> {
        let (directory, variables) = match role {
            Role::Client => ("client", &["TSPFARM_TOKEN"][..]),
            Role::Worker => ("worker", &["TSPFARM_WORKER_TOKEN", "TSPFARM_TOKEN"][..]),
        };
        let files = Credentials::of(self.credentials.as_deref(), directory);
        let token = files.token(self.token_file.as_deref(), variables, credentials::TOKEN)?;
        let certificate = files.file(self.tls_cert.as_deref(), credentials::CERTIFICATE)?;
        let identity = certificate.zip(files.file(self.tls_key.as_deref(), credentials::KEY)?);
        let name =
            self.tls_name.clone().or(self.tls_ca.is_none().then(|| credentials::COORDINATOR_NAME.into()));
        let authority = files.file(self.tls_ca.as_deref(), credentials::AUTHORITY)?;
        if authority.is_none() && identity.is_some() {
            return Err(ClientError::NoAuthority);
        }
        let tls = authority.map(|authority| Tls { authority, name, identity });
        let remote =
            Remote::new(self.address.as_deref().unwrap_or(DEFAULT_ADDRESS), token.as_deref(), tls.clone())
                .map_err(compat::unusable)?;
        Ok(Dialer(match self.address_file.clone().filter(|_| self.address.is_none()) {
            Some(path) => Target::InFile { path, token, tls },
            None => Target::Fixed(Box::new(remote)),
        }))
    }
}

impl Dialer {
    /// The coordinator's current address, with the credentials. An address file is read anew.
    #[doc(hidden)]
    pub fn look_up(&self) -> Result<Remote, Status> {
        match &self.0 {
            Target::Fixed(remote) => Ok(*remote.clone()),
            Target::InFile { path, token, tls } => {
                let address =
                    fs::read_to_string(path).map_err(|error| Status::unavailable(error.to_string()))?;
                if address.trim().is_empty() {
                    return Err(Status::unavailable("the file is empty"));
                }
                Remote::new(&address, token.as_deref(), tls.clone())
                    .map_err(|error| Status::invalid_argument(error.to_string()))
            }
        }
    }
}

impl fmt::Display for Dialer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Target::Fixed(remote) => remote.fmt(f),
            Target::InFile { path, .. } => write!(f, "the address in {}", path.display()),
        }
    }
}
