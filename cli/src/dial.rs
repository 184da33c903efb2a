//! The flags that say which coordinator to call, and with what credentials.

use std::{path::PathBuf, time::Duration};

use tspfarm_client::{Access, Dialer, Role, internal::Client};

use crate::{failure::Failure, text, values};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(crate) struct DialArgs {
    /// The coordinator's address: HOST, HOST:PORT or a URL [default: 127.0.0.1:7411]
    #[arg(long, env = "TSPFARM_COORDINATOR", value_name = "URL", global = true)]
    coordinator: Option<String>,
    /// Without --coordinator: read the address from the coordinator's --address-file, anew on each attempt
    #[arg(long, env = "TSPFARM_ADDRESS_FILE", value_name = "FILE", global = true)]
    address_file: Option<PathBuf>,
    /// Give up after this long without the coordinator [default: never; but 3s for a client's first contact]
    #[arg(long, env = "TSPFARM_RECONNECT_TIMEOUT", value_name = "TIME", value_parser = values::duration, global = true)]
    pub(crate) reconnect_timeout: Option<Duration>,
    /// The token and certificates that `tspfarm credentials` made
    #[arg(long, env = "TSPFARM_CREDENTIALS", value_name = "DIR", global = true)]
    credentials: Option<PathBuf>,
    /// A file that holds the token. TSPFARM_TOKEN may hold the token itself
    #[arg(long, env = "TSPFARM_TOKEN_FILE", value_name = "FILE", global = true)]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust the coordinator's certificate if this authority signed it
    #[arg(long, env = "TSPFARM_TLS_CA", value_name = "FILE", global = true)]
    tls_ca: Option<PathBuf>,
    /// The name in the coordinator's certificate, if not the host in its address
    #[arg(long, env = "TSPFARM_TLS_NAME", value_name = "NAME", global = true)]
    tls_name: Option<String>,
    /// A client certificate, for a coordinator that asks for one
    #[arg(long, env = "TSPFARM_TLS_CERT", value_name = "FILE", requires = "tls_key", global = true)]
    tls_cert: Option<PathBuf>,
    /// That certificate's key
    #[arg(long, env = "TSPFARM_TLS_KEY", value_name = "FILE", requires = "tls_cert", global = true)]
    tls_key: Option<PathBuf>,
}

impl DialArgs {
    /// The flags' values, in the form that the client library takes.
    fn access(&self) -> Access {
        let mut access = Access::default();
        (access.address, access.address_file) = (self.coordinator.clone(), self.address_file.clone());
        (access.credentials, access.token_file) = (self.credentials.clone(), self.token_file.clone());
        (access.tls_ca, access.tls_name) = (self.tls_ca.clone(), self.tls_name.clone());
        (access.tls_cert, access.tls_key) = (self.tls_cert.clone(), self.tls_key.clone());
        access.reconnect_timeout = self.reconnect_timeout;
        access
    }

    /// Makes a client of the coordinator, which tells the user when it loses the connection.
    pub(crate) fn client(&self) -> Result<Client, Failure> {
        let tell = |cause: &str| text::tell(format_args!("Lost the coordinator ({cause}); trying again."));
        Ok(Client::new(&self.access())?.on_loss(tell))
    }

    /// A dialer that uses a worker's credentials.
    pub(crate) fn dialer(&self) -> Result<Dialer, Failure> {
        Ok(self.access().dialer(Role::Worker)?)
    }

    /// The flags that another command needs to find the same coordinator.
    pub(crate) fn to_flags(&self) -> String {
        let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        let flags = [
            ("coordinator", self.coordinator.clone()),
            ("address-file", path(&self.address_file)),
            ("credentials", path(&self.credentials)),
            ("token-file", path(&self.token_file)),
            ("tls-ca", path(&self.tls_ca)),
            ("tls-name", self.tls_name.clone()),
            ("tls-cert", path(&self.tls_cert)),
            ("tls-key", path(&self.tls_key)),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some(format!(" --{flag} {}", value?))).collect()
    }
}
