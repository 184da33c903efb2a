//! Released messages and interfaces that the farm itself no longer uses, as adapters.
//!
//! `messages` gives the public messages that have grown since the conversions and methods of their whole forms. Release
//! 0.2 packed what it added into old fields: [`plan`] and `proof` pack and unpack that. [`work`] translates the whole of the
//! workers' protocol, and `task` has its names for tasks. `link` offers the connection to a coordinator, and
//! `json` the results as JSON; each of those has a crate of its own.

pub(crate) mod json;
pub(crate) mod link;
mod messages;
pub mod plan;
mod proof;
pub(crate) mod task;
pub mod work;

pub use messages::{completed_job, whole_job};
use prost::Message;

/// A message as another type that has the same fields under the same numbers. Fields that `T` lacks are dropped.
pub fn twin<T: Message + Default>(message: &impl Message) -> T {
    T::decode(&*message.encode_to_vec()).unwrap_or_default()
}
