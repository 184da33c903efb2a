//! Looking for cuts that a solution violates.
//!
//! The solution is a [`support`] graph. Its [`clusters`] are subtours or make dominoes, the cuts so far have more
//! dominoes, and [`parity`] puts those together. All of it is heuristic and random, so to try harder is to try again.

mod clusters;
mod parity;
mod support;

use self::{
    clusters::Clusters,
    parity::Term,
    support::{Support, toggle},
};
use super::{check::Cut, relaxation::Used};
use crate::search::random::{Rng, mix};

/// The least that a solution must violate a cut by for the cut to be worth a row.
const LEAST_VIOLATION: f64 = 0.005;
/// The most that a domino or an edge may weigh to be tried in a cut. A heavier one is seldom part of a violated cut.
/// See [`parity`] for weights.
const HEAVIEST: f64 = 0.9;
/// The most that a pass adds at random to the value that leaves a cluster, so that passes find different clusters.
const CLUSTER_NOISE: f64 = 1.0;
/// The most that a pass after the first adds at random to the weight of a domino or an edge, so that passes find
/// different cuts.
const WEIGHT_NOISE: f64 = 0.3;
/// One separation stops adding cuts with dominoes once it has this many.
const MOST_CUTS: usize = 250;
/// Keeps one round's cuts varied: a cut is skipped if more than one in this many of its dominoes and edges are already
/// in better cuts of that round.
const SHARED_TERMS: usize = 5;

/// One of a domino's two sets of nodes.
#[derive(Clone, Copy)]
enum Half<'a> {
    /// A cluster of this separation, by its number.
    Cluster(u32),
    /// The nodes of one half of a domino in a cut that the relaxation already has.
    Known(&'a [u32]),
}

/// A domino that may become part of a cut. [`Cut`] explains dominoes.
struct Domino<'a> {
    halves: [Half<'a>; 2],
    /// The number of nodes in both halves.
    size: u32,
    /// What the solution counts in the domino beyond 3, which is the least that a tour counts there.
    weight: f64,
}

/// The dominoes that one search for cuts has found, from which it builds its cuts. Those with the same signature (see
/// [`support`]) are interchangeable, so it keeps only the lightest, and among equals the smallest.
struct Dominoes<'a> {
    all: Vec<Domino<'a>>,
    /// Each domino's signature: that of the edges between its halves, with bit 0 set.
    signatures: Vec<u64>,
    /// A hash table from signatures to indices in `all`. A collision only lets a duplicate through.
    slots: Vec<u32>,
}

impl<'a> Dominoes<'a> {
    /// Adds a domino, unless it is too heavy or a better one has the same signature.
    fn offer(&mut self, halves: [Half<'a>; 2], size: u32, weight: f64, signature: &[u64]) {
        if weight > HEAVIEST {
            return;
        }
        let (words, hash) = (signature.len(), signature.iter().fold(0, |hash, word| mix(hash ^ word)));
        let (slot, weight) = (hash as usize & (self.slots.len() - 1), weight.max(0.0));
        let (number, domino) = (self.slots[slot] as usize, Domino { halves, size, weight });
        let is_twin = |own: &[u64]| own[0] ^ 1 == signature[0] && own[1..] == signature[1..];
        match self.all.get_mut(number).filter(|_| is_twin(&self.signatures[number * words..][..words])) {
            Some(twin)
                if weight < twin.weight - 1e-6 || (weight < twin.weight + 1e-6 && size < twin.size) =>
            {
                *twin = domino
            }
            Some(_) => {}
            None => {
                self.slots[slot] = self.all.len() as u32;
                self.signatures.push(signature[0] ^ 1);
                self.signatures.extend(&signature[1..]);
                self.all.push(domino);
            }
        }
    }
}

/// Finds cuts that a relaxation's solution violates. It keeps its memory from round to round.
pub(super) struct Separator {
    clusters: Clusters,
    rng: Rng,
    /// Scratch: which half of the current domino each node is in (1 or 2), or 0 if in neither.
    sides: Vec<u8>,
    /// The units of work done since the proof last collected them.
    pub(super) work: u64,
}

impl Separator {
    pub(super) fn new(nodes: usize, rng: Rng) -> Self {
        Self { clusters: Clusters::default(), rng, sides: vec![0; nodes], work: 0 }
    }

    /// Returns cuts that the solution `used` violates, and whether its edges connect all nodes. The dominoes of the
    /// `known` cuts are tried again. More `passes` find more cuts, in proportionally more time.
    pub(super) fn separate<'a>(
        &mut self,
        used: &[Used],
        known: impl Iterator<Item = &'a Cut>,
        passes: u32,
    ) -> (Vec<Cut>, bool) {
        let nodes = self.sides.len();
        let mut support = Support::new(nodes, used.iter().map(|used| (used.edge, used.value)).collect());
        self.work += 30 * used.len() as u64;
        if !support.is_connected() {
            return (subtours(&support, support.components()), false);
        }
        support.sign();
        let slots = vec![u32::MAX; (2 * nodes * passes.min(8) as usize).next_power_of_two()];
        let (all, signatures) = (Vec::with_capacity(nodes), Vec::with_capacity(nodes * support.words));
        let mut dominoes = Dominoes { all, signatures, slots };
        self.clusters.reset(&support, &mut dominoes);
        for pass in 0..passes {
            let noise = if pass == 0 { CLUSTER_NOISE / 5.0 } else { CLUSTER_NOISE * self.rng.fraction() };
            self.clusters.pass(&support, noise, &mut self.rng, &mut dominoes);
        }
        self.work += u64::from(passes) * 100 * support.edges.len() as u64;
        let mut cuts =
            subtours(&support, self.clusters.subtours.iter().map(|&set| self.clusters.members(set)));
        let mut signature = vec![0; support.words];
        known
            .flat_map(|cut| &cut.dominoes)
            .for_each(|domino| self.recall(&support, domino, &mut signature, &mut dominoes));
        self.combine(&support, &dominoes, passes, &mut cuts);
        (cuts, true)
    }

    /// Up to `count` sets to split a subtree on, from the last separation. The solution leaves each with a value near
    /// 3, where a tour has 2, or 4 or more.
    pub(super) fn undecided(&self, count: usize) -> Vec<Cut> {
        self.clusters
            .undecided(self.sides.len(), count)
            .into_iter()
            .map(|handle| Cut { handle, dominoes: Vec::new() })
            .collect()
    }

    /// Calls `look` with each edge of the solution that a domino counts. The flag is true for an edge between the
    /// domino's halves, and false for one that leaves the domino.
    fn each_edge(&mut self, support: &Support, halves: &[Vec<u32>; 2], mut look: impl FnMut(u32, bool)) {
        let members =
            || halves.iter().zip(1..).flat_map(|(half, side)| half.iter().map(move |&node| (node, side)));
        members().for_each(|(node, side)| self.sides[node as usize] = side);
        for (node, side) in members() {
            for &(other, edge) in support.links(node) {
                let other = self.sides[other as usize];
                if other == 0 || other > side {
                    look(edge, other > side);
                }
            }
        }
        members().for_each(|(node, _)| self.sides[node as usize] = 0);
        self.work += 10 * (halves[0].len() + halves[1].len()) as u64;
    }

    /// Weighs a domino of an earlier cut under the current solution, and offers it again. `signature` is scratch.
    fn recall<'a>(
        &mut self,
        support: &Support,
        halves: &'a [Vec<u32>; 2],
        signature: &mut [u64],
        dominoes: &mut Dominoes<'a>,
    ) {
        let size = halves[0].len() + halves[1].len();
        if size > 2 {
            let mut weight = -3.0;
            signature.fill(0);
            self.each_edge(support, halves, |edge, is_between| {
                weight += support.edges[edge as usize].1;
                toggle(signature, if is_between { support.signature(edge) } else { &[] });
            });
            dominoes.offer(halves.each_ref().map(|half| Half::Known(half)), size as u32, weight, signature);
        }
    }

    /// Combines the dominoes and the support's edges into violated cuts, and adds the best of those to `cuts`.
    fn combine(&mut self, support: &Support, dominoes: &Dominoes, passes: u32, cuts: &mut Vec<Cut>) {
        let weights =
            dominoes.all.iter().map(|domino| domino.weight).chain(support.edges.iter().map(|edge| edge.1));
        let signatures =
            dominoes.signatures.chunks(support.words).chain(support.signatures.chunks(support.words));
        let terms: Vec<_> =
            weights.zip(signatures).map(|(weight, signature)| Term { weight, signature }).collect();
        let size = |term: u32| dominoes.all.get(term as usize).map_or(0, |domino| domino.size);
        let mut circuits = Vec::new();
        for pass in 0..passes {
            let noise = if pass == 0 { 0.0 } else { WEIGHT_NOISE * self.rng.fraction() };
            let light = terms.iter().zip(0..).filter(|(term, _)| term.weight <= HEAVIEST);
            let key = |(term, number): (&Term, u32)| {
                let rank = (0.5 + 1024.0 * (term.weight + noise * self.rng.fraction())) as u64;
                rank << 48 | u64::from(size(number)) << 32 | u64::from(number)
            };
            let mut keys = Vec::with_capacity(terms.len());
            keys.extend(light.map(key));
            keys.sort_unstable();
            self.work += 30 * keys.len() as u64;
            let order = keys.into_iter().map(|key| key as u32);
            circuits.extend(parity::odd_circuits(&terms, order, 1.0 - LEAST_VIOLATION, &mut self.work));
        }
        // One domino says no more than the subtours of its three sets do.
        if !cuts.is_empty() {
            circuits.retain(|(_, terms)| terms.iter().filter(|&&term| size(term) > 0).count() > 1);
        }
        // The most violated for their length go first, and circuits that share much are nearly the same cut.
        let length =
            |terms: &[u32]| terms.iter().map(|&term| 2.0 + f64::from(size(term)).sqrt()).sum::<f64>();
        let merit = |(weight, terms): &(f64, Vec<u32>)| (1.0 - weight) / length(terms);
        let mut circuits: Vec<_> = circuits.into_iter().map(|circuit| (merit(&circuit), circuit.1)).collect();
        circuits.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut is_used = vec![false; terms.len()];
        let most = cuts.len() + MOST_CUTS;
        for (_, circuit) in circuits {
            let used = circuit.iter().filter(|&&term| is_used[term as usize]).count();
            if used * SHARED_TERMS <= circuit.len() && cuts.len() < most {
                circuit.iter().for_each(|&term| is_used[term as usize] = true);
                cuts.extend(self.cuts_of(support, dominoes, &circuit));
            }
        }
    }

    /// Turns a circuit of dominoes and edges into one cut or two. Either side of the circuit can be the handle. The two
    /// differ once [`Self::slid`] has made them small, and then both are worth having.
    fn cuts_of(
        &mut self,
        support: &Support,
        all: &Dominoes,
        circuit: &[u32],
    ) -> impl Iterator<Item = Cut> + use<> {
        let (mut is_marked, mut dominoes) = (vec![false; support.edges.len()], Vec::new());
        for &term in circuit {
            let Some(domino) = all.all.get(term as usize) else {
                is_marked[term as usize - all.all.len()] ^= true;
                continue;
            };
            let halves = domino.halves.map(|half| match half {
                Half::Cluster(cluster) => self.clusters.members(cluster),
                Half::Known(members) => members.to_vec(),
            });
            self.each_edge(support, &halves, |edge, is_between| is_marked[edge as usize] ^= is_between);
            dominoes.push(halves);
        }
        self.work += 4 * support.nodes() as u64;
        let cut = Cut { handle: support.side_of(&is_marked), dominoes };
        let twin =
            self.slid(support, Cut { handle: support.others(&cut.handle), dominoes: cut.dominoes.clone() });
        Some(twin)
            .filter(|twin| 2 * twin.handle.len() < support.nodes())
            .into_iter()
            .chain([self.slid(support, cut)])
    }

    /// Shrinks a cut's handle, by sliding each domino that is a single edge along its path of edges with value 1, as
    /// far into the handle as it goes. The cut is as violated as before, and with a smaller handle the next solution
    /// cannot satisfy it by a trivial change as easily.
    fn slid(&mut self, support: &Support, mut cut: Cut) -> Cut {
        let sides = &mut self.sides;
        cut.handle.iter().for_each(|&node| sides[node as usize] = 1);
        for [a, b] in cut.dominoes.iter_mut().filter(|[a, b]| a.len() + b.len() == 2) {
            let (inner, outer) =
                if sides[a[0] as usize] == 1 { (&mut a[0], &mut b[0]) } else { (&mut b[0], &mut a[0]) };
            while let &[(one, _), (other, _)] = support.links(*inner)
                && [one, other].contains(outer)
                && [*inner, *outer, one ^ other ^ *outer].map(|node| sides[node as usize]) == [1, 0, 1]
            {
                (sides[*inner as usize], *outer, *inner) = (0, *inner, one ^ other ^ *outer);
            }
        }
        cut.handle.retain(|&node| std::mem::take(&mut sides[node as usize]) == 1);
        cut
    }
}

/// Makes a subtour cut of each set. Each is written by its smaller side, so that duplicates can be dropped.
fn subtours(support: &Support, sets: impl Iterator<Item = Vec<u32>>) -> Vec<Cut> {
    let smaller = |set: Vec<u32>| {
        if (2 * set.len(), set[0]) > (support.nodes(), 0) { support.others(&set) } else { set }
    };
    let mut cuts: Vec<_> = sets.map(|set| Cut { handle: smaller(set), dominoes: Vec::new() }).collect();
    cuts.sort_unstable_by(|a, b| a.handle.cmp(&b.handle));
    cuts.dedup();
    cuts
}
