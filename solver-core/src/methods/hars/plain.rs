//! The method as the paper states it: the definition that the tuned kernels are tested and timed against.
//!
//! Positions count from 0 here and from 1 in the paper. Edge `u` joins positions `u` and `v = u + 1`.

use super::{TRIES_PER_ITERATION, Until, Walk};
use crate::{Control, Instance, Outcome, Tour, search::random::PaperRng};

/// The most cities for which the paper's full matrix is stored. Beyond that it would pass 150 MB.
const MATRIX_CITIES: usize = 6000;
/// How many tries pass between two checks of the [`Control`].
const TRIES_BETWEEN_CHECKS: u64 = 3 * 64;

/// The paper's full matrix of 32-bit distances, for the instances that fit one.
pub(super) struct Distances(Option<Vec<i32>>);

impl Distances {
    /// Computes the matrix, or leaves it out if the cities are too many or a cost is too large. Returns `None` if
    /// stopped.
    pub(super) fn new(instance: &Instance, control: &dyn Control) -> Option<Self> {
        let n = instance.cities();
        if n > MATRIX_CITIES {
            return Some(Self(None));
        }
        let mut matrix = Vec::with_capacity(n * n);
        for a in 0..n as u32 {
            if control.should_stop() {
                return None;
            }
            for b in 0..n as u32 {
                let Ok(cost) = instance.cost(a, b).try_into() else { return Some(Self(None)) };
                matrix.push(cost);
            }
        }
        Some(Self(Some(matrix)))
    }
}

/// Runs the paper's program from the tour `start` and the state `walk`, until the rule `until` ends it.
pub(super) fn search(
    instance: &Instance,
    distances: &Distances,
    start: &Tour,
    walk: Walk,
    until: Until,
    control: &dyn Control,
) -> Outcome {
    let n = instance.cities();
    match &distances.0 {
        Some(matrix) => run(|a, b| matrix[a as usize * n + b as usize].into(), start, walk, until, control),
        None => run(|a, b| instance.cost(a, b), start, walk, until, control),
    }
}

/// The loop of [`search`], compiled once for each way to get a distance.
fn run(
    dist: impl Fn(u32, u32) -> i64,
    start: &Tour,
    walk: Walk,
    until: Until,
    control: &dyn Control,
) -> Outcome {
    let (mut node, mut cost) = (start.order().to_vec(), start.cost());
    let Walk { mut rng, mut tries, mut last_gain, mut conversions } = walk;
    let complete = loop {
        tries += TRIES_PER_ITERATION;
        let change = improve(&dist, &mut node, &mut rng);
        if change < 0 {
            cost += change;
            conversions += 1;
            last_gain = tries;
        }
        if until.is_reached(tries, last_gain) {
            break true;
        } else if tries % TRIES_BETWEEN_CHECKS == 0 {
            if control.should_stop() {
                break false;
            } else if control.wants_tour(cost) {
                control.show(Tour::with_cost(node.clone(), cost));
            }
            Walk { rng, tries, last_gain, conversions }.save(&|| node.clone(), control);
        }
    };
    Outcome { tour: Tour::with_cost(node, cost), tries, conversions, complete }
}

/// Runs one iteration on the tour `node`. Returns the change in length, which is never positive.
fn improve(dist: impl Fn(u32, u32) -> i64, node: &mut [u32], rng: &mut PaperRng) -> i64 {
    let n = node.len();
    let next = |u: usize| if u + 1 == n { 0 } else { u + 1 };
    let mut sorted = draw_edges(n, rng);
    sorted.sort_unstable();
    let [u1, u2, u3] = sorted;

    let at = |i: usize, j: usize| dist(node[i], node[j]);
    let (mut least, mut best) = (0, None);
    for (a, b) in [(u1, u2), (u1, u3), (u2, u3)] {
        let change = at(a, b) + at(next(a), next(b)) - at(a, next(a)) - at(b, next(b));
        if change < least {
            (least, best) = (change, Some((a, b)));
        }
    }
    if let Some((a, b)) = best {
        node[a + 1..=b].reverse();
    }
    least
}

/// Draws three of a tour's `n` edges, no two of which touch. A draw that touches an earlier one is rejected and
/// repeated.
#[inline(always)]
pub(super) fn draw_edges(n: usize, rng: &mut PaperRng) -> [usize; 3] {
    let mut draw = || rng.below(n as u32) as usize;
    let u1 = draw();
    let mut u2 = draw();
    while touch(n, u2, u1) {
        u2 = draw();
    }
    let mut u3 = draw();
    while touch(n, u3, u1) || touch(n, u3, u2) {
        u3 = draw();
    }
    [u1, u2, u3]
}

/// Whether two of `n` edges share a city.
#[inline(always)]
pub(super) fn touch(n: usize, a: usize, b: usize) -> bool {
    let next = |u: usize| if u + 1 == n { 0 } else { u + 1 };
    a == b || a == next(b) || b == next(a)
}
