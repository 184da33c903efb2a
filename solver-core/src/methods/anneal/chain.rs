//! The deep move of annealing, for routes with precedences and no times: a chain of swaps of neighbouring stretches
//! (Kanellakis and Papadimitriou 1980).
//!
//! One swap makes three new arcs. Two can be chosen among the candidates, and the third is then mostly dear. So the next
//! swap takes that arc out again, until one happens to close the route cheaply.

use std::ops::Range;

use super::{moves::in_order, route::Route};

/// The most swaps in one chain.
const MOST_SWAPS: usize = 8;

/// A swap by its three cuts, in their order in the route. A cut is the number of the place after it.
type Cuts = [usize; 3];

/// The best way found to go on with a chain.
struct Link {
    cuts: Cuts,
    /// The two chosen arcs, by the nodes that they enter.
    entered: [u32; 2],
    /// The node from which the dear arc leaves.
    loose: u32,
    /// How much that arc may cost, for the chain to be taken.
    room: i64,
}

/// The buffers for trying chains.
#[derive(Default)]
pub(super) struct Chain {
    /// The swaps that have been made in the route.
    swaps: Vec<Cuts>,
    /// The nodes that the chain's new arcs enter. Those arcs stay, so that the chain cannot undo itself.
    entered: Vec<u32>,
    /// The swaps that have been looked at so far, which counts toward a search's work.
    pub(super) tries: u64,
}

impl Chain {
    /// Looks for a chain that begins by taking out the arc before the place `cut`, and adds at most `allowance` to the
    /// route's charge. If there is one, it replaces `nodes` by those of the changed places, and returns the first of
    /// those places and what the chain adds. The route itself is left as it was.
    pub(super) fn find(
        &mut self,
        route: &mut Route,
        cut: usize,
        allowance: i64,
        nodes: &mut Vec<u32>,
    ) -> Option<(usize, i64)> {
        let (network, mut loose, end) = (route.network, route.order[cut - 1], route.order[cut]);
        let (mut room, mut found) = (allowance + network.reduced_charge(loose, end), None);
        self.entered.clear();
        while found.is_none() && self.swaps.len() < MOST_SWAPS {
            let Some(link) = self.best_link(route, [loose, end], room) else { break };
            route.swap_stretches(link.cuts);
            self.tries += (link.cuts[2] - link.cuts[0]) as u64 / 8;
            self.swaps.push(link.cuts);
            self.entered.extend(link.entered);
            (loose, room) = (link.loose, link.room);
            let left = room - network.reduced_charge(loose, end);
            if left >= 0 {
                let changed = self.changed();
                nodes.clear();
                nodes.extend(&route.order[changed.clone()]);
                found = Some((changed.start, allowance - left));
            }
        }
        while let Some([first, middle, last]) = self.swaps.pop() {
            route.swap_stretches([first, first + last - middle, last]);
        }
        found
    }

    /// The places that the swaps have changed.
    fn changed(&self) -> Range<usize> {
        let [first, last] = self
            .swaps
            .iter()
            .fold([usize::MAX, 0], |[first, last], cuts| [first.min(cuts[0]), last.max(cuts[2])]);
        first..last
    }

    /// Chooses a swap that takes out the arc from `loose` to `end`, and whose chosen arcs never use up the `room`. It is
    /// the first that ends the chain, or else the one that leaves the most room.
    fn best_link(&mut self, route: &Route, [loose, end]: [u32; 2], room: i64) -> Option<Link> {
        let (network, own, mut best) = (route.network, route.places[end as usize] as usize, None::<Link>);
        // Joins a node to each of its candidates in turn, and takes out the arc that entered the candidate.
        let steps = |from: u32, room: i64| {
            let joined = network.successors[from as usize]
                .iter()
                .map(move |&to| (to, room - network.reduced_charge(from, to)));
            joined.take_while(|&(_, room)| room >= 0).map(|(to, room)| {
                let cut = route.places[to as usize] as usize;
                (to, cut, route.order[cut - 1], room + network.reduced_charge(route.order[cut - 1], to))
            })
        };
        for (first, other, next, room) in steps(loose, room) {
            if other == own || self.entered.contains(&first) {
                continue;
            }
            for (second, third, loose, room) in steps(next, room) {
                self.tries += 1;
                let Some(cuts) = in_order(own, other, third) else { continue };
                let is_last = room >= network.reduced_charge(loose, end);
                let is_better = is_last || best.as_ref().is_none_or(|best| room > best.room);
                if is_better
                    && !self.entered.contains(&second)
                    && !route.is_tied(&(cuts[0]..cuts[1]), &(cuts[1]..cuts[2]))
                {
                    best = Some(Link { cuts, entered: [first, second], loose, room });
                    if is_last {
                        return best;
                    }
                }
            }
        }
        self.tries += 1;
        best
    }
}
