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

const LEAST_VIOLATION: f64 = 0.005;
/// A heavier domino is seldom part of a violated cut.
const HEAVIEST: f64 = 0.9;
/// The most that a later pass adds at random to what leaves a cluster, and to a term's weight.
const CLUSTER_NOISE: f64 = 1.0;
const WEIGHT_NOISE: f64 = 0.3;
/// The most cuts with dominoes at a time, and the most of a cut's terms that better ones may have used: one in so many.
const MOST_CUTS: usize = 250;
const SHARED_TERMS: usize = 5;

#[derive(Clone, Copy)]
enum Half<'a> {
    Cluster(u32),
    Known(&'a [u32]),
}

struct Domino<'a> {
    halves: [Half<'a>; 2],
    size: u32,
    weight: f64,
}

/// For each signature, the lightest domino, and of those the smallest.
struct Dominoes<'a> {
    all: Vec<Domino<'a>>,
    signatures: Vec<u64>,
    /// A hash table of their numbers. A collision only costs a twin.
    slots: Vec<u32>,
}

impl<'a> Dominoes<'a> {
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

pub(super) struct Separator {
    clusters: Clusters,
    rng: Rng,
    /// Each node's half of a domino, while that is looked at.
    sides: Vec<u8>,
    pub(super) work: u64,
}

impl Separator {
    pub(super) fn new(nodes: usize, rng: Rng) -> Self {
        Self { clusters: Clusters::default(), rng, sides: vec![0; nodes], work: 0 }
    }

    /// Cuts that a solution violates, and whether it hangs together. The time follows the `passes`.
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

    /// Some of the sets that the last separation has come across, which are furthest from being left twice or four times.
    pub(super) fn undecided(&self, count: usize) -> Vec<Cut> {
        self.clusters
            .undecided(self.sides.len(), count)
            .into_iter()
            .map(|handle| Cut { handle, dominoes: Vec::new() })
            .collect()
    }

    /// Shows `look` each edge that leaves a domino, and each one between its halves, with which of the two it is.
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

    /// Either side can be the handle. Those differ once they are made small, and then both are worth having.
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

    /// Moves each domino that is an edge of a whole path along that, as far into the handle as it goes. The cut is as
    /// violated as before, and a smaller handle is the harder to get round.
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

/// Each once, by its smaller side.
fn subtours(support: &Support, sets: impl Iterator<Item = Vec<u32>>) -> Vec<Cut> {
    let smaller = |set: Vec<u32>| {
        if (2 * set.len(), set[0]) > (support.nodes(), 0) { support.others(&set) } else { set }
    };
    let mut cuts: Vec<_> = sets.map(|set| Cut { handle: smaller(set), dominoes: Vec::new() }).collect();
    cuts.sort_unstable_by(|a, b| a.handle.cmp(&b.handle));
    cuts.dedup();
    cuts
}
