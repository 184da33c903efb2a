//! Edge assembly crossover (Nagata and Kobayashi 2013), on a population of tours.
//!
//! Each generation of a [`population`] pairs its members in a random ring, and every [`member`] takes changes from the
//! next ([`crossing`]): first single [`cycles`], and when those run out, whole [`blocks`]. The [`entropy`] of the edges
//! keeps the population varied. A change is worked out as a [`draft`] of the member, whose subtours need [`repair`].
//! The [`champion`] is the best tour so far.

mod blocks;
mod champion;
mod crossing;
mod cycles;
mod draft;
mod entropy;
mod member;
mod population;
mod repair;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    member::Member,
    population::{Legacy, Population},
};
use super::{random::Rng, space::SearchSpace};
use crate::Control;

/// The share of a pair's children whose changes the parent takes in one generation. A higher share converges sooner,
/// but on a longer tour.
pub(crate) const SHARE: f64 = 0.04;

/// Merges several tours into a better one, by evolving them as a population. Each stage ends after `patience`
/// generations without a gain.
pub(crate) fn merge(
    space: &SearchSpace,
    orders: impl ExactSizeIterator<Item = Vec<u32>>,
    patience: u64,
    rng: &mut Rng,
    control: &dyn Control,
) -> Legacy {
    let mut population = Population::resume(space, orders.len(), rng, control).unwrap_or_else(|| {
        let mut members = orders.map(|order| (Member::new(&space.graph, order), 0));
        let mut population =
            Population::new(space, members.next().expect("there is a tour to finish"), control);
        members.take_while(|_| !control.should_stop()).for_each(|member| population.add(member, rng));
        population
    });
    population.evolve(patience, usize::MAX, rng, || SHARE);
    population.end()
}
