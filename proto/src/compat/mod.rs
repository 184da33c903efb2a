//! Released messages and interfaces that the farm itself no longer uses, as adapters.
//!
//! The messages of `tspfarm.v1` could get no new fields, so release 0.2 packed what it added into the old ones. `plan` and
//! `proof` pack and unpack that. [`work`] translates the whole of the workers' protocol, and `task` has its names for tasks.
//! `link` offers the connection to a coordinator, which has a crate of its own.

pub(crate) mod link;
mod plan;
mod proof;
pub(crate) mod task;
pub mod work;
