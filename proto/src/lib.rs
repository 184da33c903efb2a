//! The gRPC API. The `.proto` files beside this crate's source are its reference.
//!
//! [`v1`] is the generated code for clients, as it was released. tspfarm's own crates use `internal::v1`, which also
//! has what was added since. Messages convert from core types with `From`, and back with `TryFrom`, which checks
//! everything: `instance`, `options`, `plan` and `batch` hold those conversions, and `job` reads a job's status.
//! [`pieces`] carries instances of any size. Workers speak `v2`, whose conversions are in `work`. `compat` translates
//! for released programs.

mod batch;
mod codec;
#[doc(hidden)]
pub mod compat;
mod constraints;
mod instance;
mod job;
mod options;
pub mod pieces;
mod plan;
mod version;
mod wire;
#[doc(hidden)]
pub mod work;

pub use batch::MAX_PROBLEM_BYTES;
pub use compat::{
    json::json_length,
    link::{Backoff, Channel, Pulse, Remote, RemoteError, Tls, describe, is_transient},
    task::{Part, Task},
};
pub use version::{PROTOCOL, VersionMismatch};

/// The generated messages, clients and servers. They keep the fields of release 0.2, and drop later ones on decoding.
#[allow(missing_docs, clippy::all, reason = "generated; the `.proto` files are the reference")]
pub mod v1 {
    tonic::include_proto!("released/tspfarm.v1");
}

/// What only tspfarm's own crates use. This is no public interface, so its messages may get new fields.
#[doc(hidden)]
pub mod internal {
    /// The package `tspfarm.v1` with all its fields. Types that have gained none since release 0.2 are re-exported from
    /// the public module.
    #[allow(missing_docs, clippy::all, reason = "generated; the `.proto` files are the reference")]
    pub mod v1 {
        pub use crate::v1::*;
        tonic::include_proto!("tspfarm.v1");
    }
}

/// The generated code of the workers' protocol. This is no public interface, so its messages may get new fields.
#[doc(hidden)]
#[allow(missing_docs, clippy::all, reason = "generated; the `.proto` files are the reference")]
pub mod v2 {
    tonic::include_proto!("tspfarm.v2");
}

/// The encoded `FileDescriptorSet` of all services, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The size limit, in bytes, of the gRPC messages that carry tours.
pub const MAX_MESSAGE_BYTES: usize = 128 << 20;

/// Why a message does not describe a valid value.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Invalid {
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error("{0} is not valid")]
    Field(&'static str),
    #[error("{0} has a value that this release does not know; upgrade it")]
    Unknown(&'static str),
    #[error("the instance has more or larger parts than the limit on cities allows")]
    Oversized,
    #[error("the instance does not decode: {0}")]
    Decode(#[from] prost::DecodeError),
    #[error(transparent)]
    Instance(#[from] tspfarm_core::InstanceError),
    #[error("the tour is not valid: {0}")]
    Tour(#[from] tspfarm_core::TourError),
    #[error("the tour costs {actual}, not {claimed} as claimed")]
    WrongCost { claimed: i64, actual: i64 },
}
