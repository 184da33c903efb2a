//! The messages of `tspfarm.v2`, to and from the core's tasks and outputs. What comes from a peer is checked in full.
//!
//! `id` names a chunk, `assign` carries its input, and `report` its result. `plan` and `parts` are what those hold.

mod assign;
mod id;
mod parts;
mod plan;
mod report;

pub use self::id::{ChunkId, Part};
