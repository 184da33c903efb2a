//! A client of a tspfarm coordinator. Its calls carry on through the coordinator's restarts.
//!
//! ```no_run
//! use tspfarm_client::{Access, Client};
//! use tspfarm_core::{Options, paper};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let mut client = Client::new(&Access::at("node7:7411"))?;
//! let job = client.submit(&paper::random_graph(100, 1)?, &Options::default()).await?;
//! let (job, tour) = client.result(&job, |job| eprintln!("{} restarts", job.restarts)).await?;
//! println!("{:?} long: {tour:?}", job.length);
//! # Ok(())
//! # }
//! ```
//!
//! [`Access`] says where the coordinator is, and reads its [`credentials`]. `connection` dials and tries again.
//! `client` has the calls, and `batch` those for an [`Upload`] of many instances. [`Client`], in `compat`, offers them
//! with the public messages. Workers reach their coordinator with the same [`Dialer`].

mod access;
mod batch;
mod client;
mod compat;
mod connection;
pub mod credentials;

pub use access::{Access, Dialer, Role};
pub use compat::{Client, Upload};
use tonic::Status;
use tspfarm_link::describe;
use tspfarm_proto::{Invalid, RemoteError};

/// The client whose messages have the fields that came after release 0.2. This is no public interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{batch::Upload, client::Client};
}

/// Why a coordinator cannot be called, or a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// A token, certificate or key cannot be read.
    #[error("{place}: {cause}")]
    Credentials {
        /// The file or the environment variable that the credential came from.
        place: String,
        /// What is wrong with it.
        cause: String,
    },
    /// There is a client's certificate, and no authority to check the coordinator's by.
    #[error("a client's certificate needs the certificate of the coordinator's authority too")]
    NoAuthority,
    /// The address or the credentials are not usable.
    #[error(transparent)]
    Remote(#[from] RemoteError),
    /// The coordinator stayed away for longer than the client waits.
    #[error("no coordinator at {address}: {cause}")]
    Unreachable {
        /// The address at which the coordinator was looked for.
        address: String,
        /// Why the last attempt failed.
        cause: String,
    },
    /// The coordinator refused the call, for a reason that trying again would not change.
    #[error("{}", describe(.0))]
    Refused(Status),
    /// What the coordinator sent is not a valid instance.
    #[error("the job's instance: {0}")]
    Instance(Invalid),
    /// The system has no random numbers for a request's id.
    #[error("cannot get random numbers: {0}")]
    Random(String),
    /// The coordinator can be reached, and yet the call broke on every attempt.
    #[error(
        "the coordinator answers, but this call keeps breaking ({cause}); a proxy on the way may limit its size or time"
    )]
    Broken {
        /// Why the last attempt failed.
        cause: String,
    },
}
