//! Repairs a child that has split into subtours: joins the smallest subtour to another by the cheapest exchange of two
//! edges, until one is left.

use super::{
    draft::{Draft, Join},
    member::Member,
};
use crate::search::{graph::NO_EDGE, space::SearchSpace};

/// The search for an exchange looks at only this many nodes from either end of each stretch. Looking further seldom
/// finds a cheaper one, and on a large instance would take most of the time.
const REACH: u32 = 100;
/// A subtour of up to this many nodes tries all neighbours of its nodes, however far, because it often fits best into a
/// long edge that passes by. A larger one skips neighbours that are much farther than the edge it would lose.
const SMALL_SUBTOUR: u32 = 30;

/// The search for the cheapest exchange of two edges that joins one subtour to any other.
struct Search<'a> {
    space: &'a SearchSpace,
    parent: &'a Member,
    draft: &'a Draft,
    /// For each subtour of the trace, the subtour that it has since been merged into, or itself.
    owners: &'a [u32],
    /// The subtour that is to be joined to another.
    subtour: u32,
    /// Whether that subtour has at most [`SMALL_SUBTOUR`] nodes.
    is_small: bool,
    /// What the best exchange so far adds to the cost. It starts as the child's gain, which an exchange must stay
    /// below.
    change: i64,
    /// The two new edges of the best exchange so far.
    joins: Option<[Join; 2]>,
}

/// Joins a draft's subtours into one tour. `gain` is what the draft saves before that. Returns what it saves
/// afterwards, or `None` once nothing is left of it.
pub(super) fn repair(space: &SearchSpace, parent: &Member, draft: &mut Draft, mut gain: i64) -> Option<i64> {
    let (n, count) = (parent.order.len() as u32, draft.trace() as u32);
    // Exchanges only ever merge the subtours that were traced, so one trace does for all of them.
    let mut owners: Vec<u32> = (0..count).filter(|_| count > 1).collect();
    for _ in 1..count {
        let whole = (0..count).filter(|&subtour| owners[subtour as usize] == subtour);
        let subtour = whole.min_by_key(|&subtour| draft.sizes[subtour as usize])?;
        let (change, is_small) = (gain.min(NO_EDGE / 2), draft.sizes[subtour as usize] <= SMALL_SUBTOUR);
        let mut search =
            Search { space, parent, draft, owners: &owners, subtour, is_small, change, joins: None };
        let parts = (0..count).filter(|&part| owners[part as usize] == subtour);
        for (first, length) in parts.flat_map(|part| draft.stretches(part)) {
            let head = length.min(REACH);
            for offset in (0..head).chain(length.saturating_sub(REACH).max(head)..length) {
                search.look_at(
                    if first + offset >= n { first + offset - n } else { first + offset },
                    first,
                    length,
                );
            }
        }
        let (change, joins) = (search.change, search.joins?);
        let other = owners[draft.label_at(joins[0].1 / 2) as usize];
        owners.iter_mut().filter(|owner| **owner == subtour).for_each(|owner| *owner = other);
        draft.sizes[other as usize] += draft.sizes[subtour as usize];
        joins.into_iter().for_each(|join| draft.join(join));
        gain -= change;
    }
    (gain > 0).then_some(gain)
}

impl Search<'_> {
    /// Tries the exchanges between the node at `position` and its neighbours in other subtours. The node lies in the
    /// stretch of `length` positions from `first`.
    #[inline(always)]
    fn look_at(&mut self, position: u32, first: u32, length: u32) {
        let Self { space, parent, draft, .. } = *self;
        let (graph, node) = (&space.graph, |end: u32| parent.order[end as usize / 2]);
        let a = parent.order[position as usize];
        let own = [2 * position, 2 * position + 1].map(|end| (end, draft.edge(parent, end)));
        let longer = own[0].1.1.max(own[1].1.1);
        for b in space.near.of(a) {
            let at = parent.positions[b.node as usize];
            if b.cost - longer >= self.change && !self.is_small {
                break;
            } else if at.wrapping_sub(first) < length
                || 2 * b.cost - longer - draft.edge(parent, 2 * at).1.max(draft.edge(parent, 2 * at + 1).1)
                    >= self.change
                || self.owners[draft.label_at(at) as usize] == self.subtour
            {
                continue;
            }
            for other_end in [2 * at, 2 * at + 1] {
                let (other_mate, other_cost) = draft.edge(parent, other_end);
                for (own_end, (own_mate, own_cost)) in own {
                    // If the second new edge is the cheaper one, the exchange is found from its node.
                    let partial = b.cost - own_cost - other_cost;
                    if partial + b.cost >= self.change {
                        continue;
                    }
                    let (c, d) = (node(own_mate), node(other_mate));
                    let second = graph.cost(c, d);
                    if partial + second < self.change && !graph.is_fixed(a, c) && !graph.is_fixed(b.node, d) {
                        self.change = partial + second;
                        self.joins = Some([(own_end, other_end, b.cost), (own_mate, other_mate, second)]);
                    }
                }
            }
        }
    }
}
