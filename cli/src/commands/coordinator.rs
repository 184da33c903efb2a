//! `tspfarm coordinator`: serves a farm's API and dashboard, and keeps its jobs, until a signal ends it.

use std::{
    env,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

use tokio::net::{TcpListener, TcpSocket};
use tspfarm_client::credentials::{CERTIFICATE, Credentials, KEY, TOKEN, WORKER_TOKEN};
use tspfarm_coordinator::{Config, Coordinator, Server, ServerTls, Tokens};

use crate::{failure::Failure, logs::LogArgs, output, signals, values};

/// The length of the queue of incoming connections: enough for a thousand workers that all reconnect at once.
const BACKLOG: u32 = 4096;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to serve the API; port 0 picks a free one. Beyond loopback this needs a token or --insecure
    #[arg(long, env = "TSPFARM_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:7411", value_parser = address)]
    listen: SocketAddr,
    /// Where to keep the jobs [default: $XDG_STATE_HOME/tspfarm, or ~/.local/state/tspfarm]
    #[arg(long, env = "TSPFARM_STATE_DIR", value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Serve the dashboard and /metrics here, with the same token and TLS as the API
    #[arg(long, env = "TSPFARM_HTTP", value_name = "ADDR", value_parser = address)]
    http: Option<SocketAddr>,
    /// Write the coordinator's URL to this file once it is ready
    #[arg(long, env = "TSPFARM_ADDRESS_FILE", value_name = "FILE")]
    address_file: Option<PathBuf>,
    /// The host in that URL [default: the address listened on, or for all addresses the host's name]
    #[arg(long, env = "TSPFARM_ADVERTISE", value_name = "HOST")]
    advertise: Option<String>,
    /// Also serve gRPC health alone here, with no TLS and no token, for probes
    #[arg(long, env = "TSPFARM_HEALTH_LISTEN", value_name = "ADDR", value_parser = address)]
    health_listen: Option<SocketAddr>,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    logs: LogArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Security")]
struct SecurityArgs {
    /// The tokens and certificates that `tspfarm credentials` made
    #[arg(long, env = "TSPFARM_CREDENTIALS", value_name = "DIR")]
    credentials: Option<PathBuf>,
    /// A file that holds the clients' token. TSPFARM_TOKEN may hold the token itself
    #[arg(long, env = "TSPFARM_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The same for workers, or TSPFARM_WORKER_TOKEN [default: the clients' token]
    #[arg(long, env = "TSPFARM_WORKER_TOKEN_FILE", value_name = "FILE")]
    worker_token_file: Option<PathBuf>,
    /// Serve TLS with this certificate chain
    #[arg(long, env = "TSPFARM_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// That certificate's key
    #[arg(long, env = "TSPFARM_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Accept only peers with a certificate that this authority signed
    #[arg(long, env = "TSPFARM_TLS_CLIENT_CA", value_name = "FILE")]
    tls_client_ca: Option<PathBuf>,
    /// Serve beyond loopback with no token, so that anyone who can connect may run and delete jobs
    #[arg(long, env = "TSPFARM_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    insecure: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// Give a worker's chunks to others after this long without a heartbeat
    #[arg(long, env = "TSPFARM_LEASE_TIMEOUT", value_name = "TIME", default_value = "15s", value_parser = values::duration)]
    lease_timeout: Duration,
    /// The most unfinished jobs
    #[arg(long, env = "TSPFARM_MAX_JOBS", value_name = "N", default_value = "100000")]
    max_jobs: usize,
    /// Delete a job this long after it has ended, such as 30d [default: never]
    #[arg(long, env = "TSPFARM_RETENTION", value_name = "TIME", value_parser = values::duration)]
    retention: Option<Duration>,
    /// The largest instance, serialised, in mebibytes
    #[arg(long, env = "TSPFARM_MAX_UPLOAD", value_name = "MIB", default_value = "1024", value_parser = clap::value_parser!(u64).range(1..=1024))]
    max_upload: u64,
}

/// Parses the value of a flag such as `--listen`. Of a name's several addresses it takes the least, so IPv4 wins.
fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|addresses| addresses.min());
    found.ok_or("expected an address with a port, such as 127.0.0.1:7411 or 0.0.0.0:7411".into())
}

pub(crate) async fn run(args: Args) -> Result<(), Failure> {
    let (tokens, tls) = args.security.load()?;
    let exposed =
        [args.listen].into_iter().chain(args.http).find(|address| !address.ip().to_canonical().is_loopback());
    if let Some(address) = exposed.filter(|_| tokens.is_none() && !args.security.insecure) {
        let remedy =
            "Run `tspfarm credentials DIR` and give --credentials DIR, or give --token-file, or --insecure";
        return Err(Failure::Input(format!(
            "{address} is open to other machines, so it needs a token. {remedy}"
        )));
    }
    if args.limits.lease_timeout < Duration::from_millis(100) {
        return Err(Failure::Input("--lease-timeout must be at least 100ms".into()));
    }
    args.logs.start();
    let shutdown = signals::listen()?;
    // Each worker is an open file, and the usual soft limit is 1,024.
    _ = rlimit::increase_nofile_limit(1 << 20);

    let mut server = Server::new(bind(args.listen)?);
    server.http_listener = args.http.map(bind).transpose()?;
    server.health_listener = args.health_listen.map(bind).transpose()?;
    (server.tokens, server.tls, server.max_upload) = (tokens, tls, args.limits.max_upload << 20);
    let state_dir = args.state_dir.map_or_else(default_state_dir, Ok)?;
    let mut config = Config::default();
    (config.lease, config.max_jobs) = (args.limits.lease_timeout, args.limits.max_jobs);
    (config.state_dir, config.retention) = (Some(state_dir.clone()), args.limits.retention);
    let coordinator = start(config)?;

    if let Some(listener) = &server.http_listener {
        tracing::info!(url = %url(listener, None, server.tls.is_some())?, "serving the dashboard");
    }
    let url = url(&server.listener, args.advertise.as_deref(), server.tls.is_some())?;
    if let Some(path) = &args.address_file {
        let written = output::write_atomically(path, |out| writeln!(out, "{url}"));
        written.map_err(|error| Failure::input(format!("cannot write {}", path.display()), error))?;
    }
    tracing::info!(%url, state_dir = %state_dir.display(), "listening");
    if exposed.is_some() && server.tls.is_none() {
        tracing::warn!("TLS is off, so tokens and instances cross the network in the clear");
    }
    let served = server.serve(coordinator.clone(), shutdown).await;
    coordinator.save().await?;
    tracing::info!("stopped; all progress is saved");
    served.map_err(|error| Failure::Other(error.to_string()))
}

/// Starts a coordinator, with a failure that names the state directory if that cannot be used.
pub(super) fn start(config: Config) -> Result<Coordinator, Failure> {
    let directory = config.state_dir.clone().unwrap_or_default();
    Coordinator::start(config).map_err(|error| {
        Failure::other(format!("cannot use the state directory {}", directory.display()), error)
    })
}

impl SecurityArgs {
    /// Reads the tokens and the TLS files, and checks that they make sense together.
    fn load(&self) -> Result<(Option<Tokens>, Option<ServerTls>), Failure> {
        let credentials = Credentials::of(self.credentials.as_deref(), "coordinator");
        let client = credentials.token(self.token_file.as_deref(), &["TSPFARM_TOKEN"], TOKEN)?;
        let worker =
            credentials.token(self.worker_token_file.as_deref(), &["TSPFARM_WORKER_TOKEN"], WORKER_TOKEN)?;
        if client.is_none() && worker.is_some() {
            return Err(Failure::Input(
                "a workers' token needs a clients' token too: give --token-file".into(),
            ));
        }
        let chain = credentials.file(self.tls_cert.as_deref(), CERTIFICATE)?;
        let identity = chain.zip(credentials.file(self.tls_key.as_deref(), KEY)?);
        let authority = self.tls_client_ca.as_deref().map(tspfarm_client::credentials::read).transpose()?;
        if identity.is_none() && authority.is_some() {
            return Err(Failure::Input(
                "--tls-client-ca needs --tls-cert and --tls-key, or --credentials".into(),
            ));
        }
        let tls = identity.map(|(chain, key)| ServerTls::new(&chain, &key, authority.as_deref())).transpose();
        Ok((
            client.map(|client| Tokens::new(&client, worker.as_deref())),
            tls.map_err(|error| Failure::Input(error.to_string()))?,
        ))
    }
}

fn default_state_dir() -> Result<PathBuf, Failure> {
    let configured = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let base = configured.or_else(|| Some(env::home_dir()?.join(".local/state")));
    Ok(base.ok_or(Failure::Input("there is no home directory; give --state-dir".into()))?.join("tspfarm"))
}

fn bind(address: SocketAddr) -> Result<TcpListener, Failure> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| Failure::other(format!("cannot listen on {address}"), error))
}

/// The URL at which others reach a listener. An advertised `host` replaces its address, and may include a port.
fn url(listener: &TcpListener, host: Option<&str>, encrypted: bool) -> Result<String, Failure> {
    let bound = listener.local_addr().map_err(|error| Failure::other("cannot tell the port", error))?;
    let scheme = if encrypted { "https" } else { "http" };
    Ok(match host {
        Some(host) if host.parse::<std::net::Ipv6Addr>().is_ok() => {
            format!("{scheme}://[{host}]:{}", bound.port())
        }
        Some(host) if host.rsplit_once(':').is_some_and(|(_, port)| !port.contains(']')) => {
            format!("{scheme}://{host}")
        }
        Some(host) => format!("{scheme}://{host}:{}", bound.port()),
        None if bound.ip().is_unspecified() => {
            format!("{scheme}://{}:{}", gethostname::gethostname().display(), bound.port())
        }
        None => format!("{scheme}://{bound}"),
    })
}
