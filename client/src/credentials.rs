//! Where tokens, certificates and keys come from: a file that was named, the environment, or a credentials directory.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use crate::ClientError;

/// The name in every certificate that `tspfarm credentials` makes for a coordinator. The farm's own authority signs no
/// other server's, so workers can check this name wherever the coordinator runs.
pub const COORDINATOR_NAME: &str = "tspfarm";

/// The name of the file, in a role's directory, with the certificate of the authority that signs the farm's others.
pub const AUTHORITY: &str = "ca.pem";
/// The name of the file, in a role's directory, with the TLS certificate that the role presents.
pub const CERTIFICATE: &str = "cert.pem";
/// The name of the file, in a role's directory, with the private key of the role's TLS certificate.
pub const KEY: &str = "key.pem";
/// The name of the file, in a role's directory, with the secret token that a client or a worker sends with its calls.
/// The coordinator's file holds the token that it expects of clients.
pub const TOKEN: &str = "token";
/// The name of the file, in the coordinator's directory, with the token that it expects of workers.
pub const WORKER_TOKEN: &str = "worker-token";

/// Reads the token, certificates and key of one role: coordinator, worker or client. It holds that role's directory, if
/// the user gave one.
pub struct Credentials(Option<PathBuf>);

impl Credentials {
    /// Finds a role's credentials. `directory` is the one that `tspfarm credentials` made, or the role's
    /// subdirectory.
    pub fn of(directory: Option<&Path>, role: &str) -> Self {
        Self(directory.map(|directory| {
            Some(directory.join(role)).filter(|own| own.is_dir()).unwrap_or(directory.into())
        }))
    }

    /// Reads the file that is `given`, or else the file `name` in the directory. It is `None` if neither was set.
    pub fn file(&self, given: Option<&Path>, name: &str) -> Result<Option<Vec<u8>>, ClientError> {
        given
            .map(PathBuf::from)
            .or_else(|| Some(self.0.as_ref()?.join(name)))
            .as_deref()
            .map(read)
            .transpose()
    }

    /// Reads a token from the `given` file, or else from the file `name` in the directory, or else from the first of
    /// the environment `variables` that is set.
    pub fn token(
        &self,
        given: Option<&Path>,
        variables: &[&str],
        name: &str,
    ) -> Result<Option<String>, ClientError> {
        let variable = variables.iter().find_map(|&variable| Some((variable, env::var_os(variable)?)));
        let is_in_directory = self.0.as_ref().is_some_and(|directory| directory.join(name).exists());
        let (source, bytes) = match variable.filter(|_| given.is_none() && !is_in_directory) {
            Some((variable, value)) => (variable.into(), Some(value.into_encoded_bytes())),
            None => (given.map_or(name.into(), |path| path.display().to_string()), self.file(given, name)?),
        };
        let Some(bytes) = bytes else { return Ok(None) };
        let token = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes).trim_ascii();
        if token.is_empty() || !token.iter().all(u8::is_ascii_graphic) {
            return Err(ClientError::Credentials {
                place: source,
                cause: "a token is one word of printable ASCII".into(),
            });
        }
        Ok(Some(String::from_utf8_lossy(token).into()))
    }
}

/// Reads the file of a token, certificate or key, and names it in any error.
pub fn read(path: &Path) -> Result<Vec<u8>, ClientError> {
    fs::read(path).map_err(|error| ClientError::Credentials {
        place: path.display().to_string(),
        cause: error.to_string(),
    })
}
