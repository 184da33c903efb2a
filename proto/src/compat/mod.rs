//! Released messages and interfaces that the farm itself no longer uses, as adapters.
//!
//! `messages` has the conversions and methods of the public messages. Release 0.2 packed what it added into old fields,
//! which [`plan`] and `proof` pack and unpack. [`work`] translates the workers' protocol, and `task` has the old
//! protocol's names for tasks. `link` and `json` adapt the crates `tspfarm-link` and `tspfarm-json`.

pub(crate) mod json;
pub(crate) mod link;
mod messages;
pub mod plan;
mod proof;
pub(crate) mod task;
pub mod work;

pub use messages::{completed_job, whole_job};
use prost::Message;

/// Converts a message to another type that has the same fields under the same numbers, by encoding and decoding it.
/// Fields that `T` lacks are dropped.
pub fn twin<T: Message + Default>(message: &impl Message) -> T {
    T::decode(&*message.encode_to_vec()).unwrap_or_default()
}
