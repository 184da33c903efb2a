//! Problems and their answers: an [`instance`] with its metric, rules and [`constraints`], a [`tour`], and the
//! [`paper`]'s graphs. [`sets`] is the union-find that checking an instance needs, and searches too.

pub(crate) mod constraints;
pub(crate) mod instance;
pub mod paper;
#[cfg(test)]
pub(crate) mod samples;
pub(crate) mod sets;
pub(crate) mod tour;
