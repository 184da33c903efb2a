//! The last phase of an `eax` restart: shortening the population's best tour, by searching its unions with the edges of
//! the founders and of the last generation.

use crate::{
    Control,
    search::{
        control::NodeTour,
        crossover::Legacy,
        random::Rng,
        space::SearchSpace,
        union::{Edge, Pass, Shortener, edges_of},
    },
};

/// The beam of a union search over the founders' edges is this many patterns for each member of the population.
const BEAM_PER_MEMBER: usize = 8;
/// A union search over the last generation's edges gets this many times the beam of one over the founders'. On a grid,
/// a gain takes a long chain of changes that neither gain nor lose, which only a wide beam keeps.
const SURVIVORS_BEAMS: usize = 4;
/// The first pass over the founders' edges takes those that at least one founder in this many has. That union is quick
/// to search.
const FIRST_RARITY: usize = 10;
/// Later passes take the edges that at least one founder in this many has. Rarer edges would make the union too dense
/// for the beam.
const RARITY: usize = 20;
/// The passes over the founders' edges end after this many in a row without a gain.
const MOST_FAILURES: u32 = 2;
/// The passes over the founders' edges also end once all passes have taken about this share of the evolution's work.
const WORK_SHARE: f64 = 0.2;

/// Shortens a population's best tour with the edges that the population left, and then merges it with the `rival`, a
/// tour from earlier restarts, if there is one. `work` is what the evolution took, and limits the passes.
///
/// The rival comes in last. A tour that is good by itself shows other ways through the instance as a whole, which would
/// not pay if they were first tried as changes to a better tour.
pub(super) fn shorten(
    space: &SearchSpace,
    Legacy { best, members, founders, survivors }: Legacy,
    rival: Option<Vec<u32>>,
    work: u64,
    rng: &mut Rng,
    control: &dyn Control,
) -> NodeTour {
    // Edges that a pass has dropped stay in the union, since a later one may want them back.
    let mut known: Vec<Edge> = edges_of(&best.order).collect();
    let (mut shortener, beam) = (Shortener::new(space, best, control), BEAM_PER_MEMBER * members);
    let frequent = |rarity: usize| {
        let least = ((members + rarity / 2) / rarity).max(1);
        founders.edges(least).chain(survivors.edges(least))
    };
    if members > 1 {
        shortener.pass(survivors.edges(1), SURVIVORS_BEAMS * beam, rng);
    }
    let (mut rarity, mut failures, mut last_work) = (FIRST_RARITY, 0, 0);
    let most_work = (WORK_SHARE * work as f64) as u64;
    while members > 1 && failures < MOST_FAILURES && shortener.work() + last_work / 2 < most_work {
        let before = shortener.work();
        failures = match shortener.pass(frequent(rarity).chain(known.iter().copied()), beam, rng) {
            Pass::Exact if rarity == RARITY => MOST_FAILURES,
            Pass::Gained => 0,
            _ => failures + 1,
        };
        (rarity, last_work) = (RARITY, shortener.work() - before);
    }
    if let Some(rival) = rival {
        let own_cost = shortener.tour().cost;
        known.extend(shortener.offer(rival));
        let has_lost = shortener.tour().cost < own_cost;
        known.extend(edges_of(&shortener.tour().order));
        shortener.pass(survivors.edges(1).chain(known.iter().copied()), SURVIVORS_BEAMS * beam, rng);
        if has_lost {
            shortener.pass(frequent(FIRST_RARITY).chain(known), beam, rng);
        }
    }
    shortener.into_tour()
}
