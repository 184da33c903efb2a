//! The connection between a coordinator and its clients and workers. It knows none of the messages that it carries.
//!
//! This crate serves tspfarm's own crates, and may change with any release. Programs use `tspfarm-client`.
//!
//! A [`Remote`] dials, and gives a [`Channel`] for calls. If a call fails, [`describe`] says why, [`is_transient`]
//! whether to try again, and a [`Backoff`] when. `probe` finds out what a wrong port speaks, and a [`Pulse`] keeps a
//! slow link from looking dead.

mod backoff;
mod channel;
mod failure;
mod probe;
mod pulse;
mod remote;

pub use backoff::Backoff;
pub use channel::{BareChannel, Channel};
pub use failure::{deepest_cause, describe, is_transient, status_of_web_page};
pub use pulse::Pulse;
pub use remote::{Remote, RemoteError, Tls};
