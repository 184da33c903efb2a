//! The kick of chained Lin-Kernighan: a double bridge (Martin, Otto and Felten 1991) on four edges that lie close
//! together. No sequential move undoes it, and it reverses nothing, so it suits directed instances too.

use super::descent::Descent;
use crate::search::random::Rng;

/// How many nodes a kick looks at to find four different edges that are not fixed, before it gives up.
const ATTEMPTS: u32 = 24;

impl Descent<'_> {
    /// Makes a double bridge near the node `centre`, on edges that are random walks of `reach` steps apart, and queues
    /// their ends. Does nothing if too many edges there are fixed.
    pub(super) fn kick(&mut self, centre: u32, reach: u32, rng: &mut Rng) {
        let (space, graph) = (self.space, &self.space.graph);
        let (mut cuts, mut count, mut node) = ([(0, 0, 0); 4], 0, centre);
        for _ in 0..ATTEMPTS {
            let seen = self.ring.see(node);
            let (from, to) = if graph.is_fixed(node, seen.links[1]) {
                (seen.links[0], node)
            } else {
                (node, seen.links[1])
            };
            if !graph.is_fixed(from, to) && cuts[..count].iter().all(|&(_, other, _)| other != from) {
                cuts[count] = (self.ring.see(from).position, from, to);
                count += 1;
            }
            if count == 4 {
                break;
            }
            for _ in 0..reach {
                let (near, links) = (space.near.of(node), self.ring.links(node));
                let choice = rng.below(near.len() as u32 + 2) as usize;
                node = near.get(choice).map_or_else(|| links[choice - near.len()], |neighbor| neighbor.node);
            }
        }
        if count < 4 {
            return;
        }
        cuts.sort_unstable();
        let [(_, a, a2), (_, b, b2), (_, c, c2), (_, d, d2)] = cuts;
        let cost =
            |edges: [(u32, u32); 4]| edges.into_iter().map(|(from, to)| graph.cost(from, to)).sum::<i64>();
        self.cost += cost([(a, c2), (d, b2), (c, a2), (b, d2)]) - cost([(a, a2), (b, b2), (c, c2), (d, d2)]);
        // Reverse all three stretches as one, and then each back.
        for nodes in [[a, a2, d, d2], [a, d, c2, c], [d, c, b2, b], [c, b, a2, d2]] {
            self.exchange(nodes);
        }
        [a, a2, b, b2, c, c2, d, d2].into_iter().for_each(|node| self.enqueue(node));
    }
}
