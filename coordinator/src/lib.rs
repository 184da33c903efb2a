//! The coordinator of tspfarm: it splits jobs into chunks, leases them to workers, and keeps the results.
//!
//! It knows no method's insides. It schedules the tasks that each job's state machine offers, and checks the
//! tours that come back.
//!
//! - `record` is a job's durable state.
//! - `scheduler` advances records. It is a state machine with no I/O.
//! - `store` keeps records in SQLite.
//! - `farm` joins the two, as the [`Coordinator`]. `tspfarm solve` uses that directly.
//! - `server` puts it on the network, as the [`Server`].
//! - `compat` serves what earlier releases expect: their workers' protocol, their Rust messages, and their way to show
//!   a batch.

mod compat;
mod farm;
mod record;
mod scheduler;
mod server;
mod store;

pub use compat::{Submission, WorkerConnection};
pub use farm::{Config, Coordinator, JobError};
pub use server::{ServeError, Server, ServerTls, TlsError, Tokens};
pub use store::StoreError;

/// What tspfarm's own command submits, with the options that came after release 0.2. This is no public interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::farm::Submission;
}
