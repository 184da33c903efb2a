//! What the methods share. Each module builds only on those above it here.
//!
//! | Module | Holds |
//! |---|---|
//! | [`control`], [`random`], [`team`] | Steering a search, random numbers, and threads |
//! | [`subsets`] | The optimum of a tiny instance |
//! | [`graph`] | Any instance as a symmetric one, with its k-d tree and nearest neighbours |
//! | [`checkpoint`] | A search's state as bytes |
//! | [`fragments`] | Greedy tours |
//! | [`ascent`] | Held-Karp penalties, and the candidates that they give |
//! | [`space`] | All that a local search looks at, worked out once |
//! | [`initial`], [`crowds`] | Tours to start from, and cities at one address |
//! | [`union`] | The shortest tour among some edges |
//! | [`lin_kernighan`], [`crossover`] | The two local searches: on one tour, and on a population |

pub(crate) mod ascent;
pub(crate) mod checkpoint;
pub(crate) mod control;
pub(crate) mod crossover;
pub(crate) mod crowds;
pub(crate) mod fragments;
pub(crate) mod graph;
pub(crate) mod initial;
pub(crate) mod lin_kernighan;
pub(crate) mod random;
pub(crate) mod space;
pub(crate) mod subsets;
pub(crate) mod team;
pub(crate) mod union;
