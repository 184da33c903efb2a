//! One step of the dynamic programme on a union: making a part's table of patterns from the tables of its two halves.
//!
//! Two patterns, one of each half, *fit* if they give exactly two links to each spot that the join closes. Of the pairs
//! that fit, those with the least scores are put together, and the best of the results are kept.

use std::ops::Range;

use super::{
    network::Network,
    table::{LANES, PASSED, Port, Table, Way, degree},
};
use crate::search::{
    graph::NONE,
    random::{Rng, mix},
};

/// A join tries about this many pairs of its halves' patterns for each pattern that the beam lets it keep.
const PAIRS_PER_PATTERN: usize = 8;
/// A part with more ports than this gets a proportionally narrower beam, so that no join takes much longer than others.
const USUAL_PORTS: usize = 64;
/// The share of a spot's risk that still counts in a pattern's score when a join closes that spot. The other half makes
/// up for the difference from the tour there, but mostly by moving it to another port.
const CLOSED_RISK_SHARE: f32 = 0.3;
/// The most bisection steps in [`Joiner::highest_score`], which finds the score that limits the pairs that a join
/// tries.
const BISECTIONS: usize = 12;

/// What a join records so that the best tour can be traced back afterwards: which patterns of the two halves each
/// resulting pattern was made of.
pub(super) struct Origins {
    /// For each pattern of the joined table, the numbers of the two halves' patterns that it was made of.
    pub(super) patterns: Vec<[u16; 2]>,
    /// How many pairs of patterns the join tried, which counts as its work.
    pub(super) pairs: u64,
    /// Whether the join was exact: every fitting pair was tried, and every result kept.
    pub(super) is_whole: bool,
}

/// A spot at which both halves of a join have a port, so that their paths may meet there.
///
/// Two patterns are put together in an array, the *draft*. It begins with the joined part's ports, and goes on with a
/// further place for each port of a half that has none among those.
#[derive(Clone, Copy)]
struct Seam {
    spot: u32,
    /// The spot's index among the ports of each half.
    own: [u16; 2],
    /// The spot's index in the draft, for each half. If the spot stays open, the first is among the joined part's
    /// ports.
    drafted: [u16; 2],
    /// The fewest and the most links that both halves together may use at the spot.
    degrees: [u8; 2],
}

/// A pattern of one half, with what is needed to pair it with the other half's patterns.
#[derive(Clone, Copy)]
struct Candidate {
    /// A hash of how the pattern's links at the closed spots differ from the tour's. Patterns of the two halves fit if
    /// they have the same key.
    key: u64,
    /// The pattern's [`Table::score`]. Pairs with the least sum of scores are tried.
    score: f32,
    /// The part of the pattern's [`Way::price`] that is not at closed spots.
    price: f32,
    /// The pattern's number in its half's table.
    pattern: u16,
}

/// Joins the tables of two parts into one. Each thread has its own, and reuses its buffers from join to join.
#[derive(Default)]
pub(super) struct Joiner {
    /// The seams that stay open, because their spots have links outside the joined part.
    open: Vec<Seam>,
    /// The seams that the join closes.
    closed: Vec<Seam>,
    /// For either half, the place in the draft of each of its ports, and then [`PASSED`].
    places: [Vec<u16>; 2],
    /// For each half, its patterns, sorted by key and then by score.
    candidates: [Vec<Candidate>; 2],
    /// The runs of `candidates` that have the same key in both halves.
    groups: Vec<[Range<usize>; 2]>,
    /// For either half, patterns of the current group with their mates moved to the draft's places, and zeros between.
    drafts: [Vec<u16>; 2],
    /// The pattern that [`Self::sew`] is putting together from one of each half.
    draft: Vec<u16>,
    /// The risk of each of the joined part's ports.
    risks: Vec<f32>,
    /// The joined part's table so far, before it is cut down to the beam.
    results: Table,
    /// For each pattern in `results`, the two halves' patterns that it was made of.
    origins: Vec<[u16; 2]>,
    /// A hash table of the patterns in `results`, by their numbers, for finding duplicates.
    slots: Vec<u32>,
}

impl Joiner {
    /// Joins two tables into one of at most `beam` patterns. `rng` chooses among ways of equal cost.
    pub(super) fn join(
        &mut self,
        network: &Network,
        halves: [&Table; 2],
        beam: usize,
        mut rng: Rng,
    ) -> (Table, Origins) {
        let length = self.lay_out(network, halves);
        let beam = (beam * USUAL_PORTS / self.results.ports.len().max(USUAL_PORTS)).max(2);
        (0..2).for_each(|half| self.rank(network, half, halves[half]));
        self.group();
        let most_pairs = PAIRS_PER_PATTERN * beam;
        let limit = self.highest_score(most_pairs);
        // Equal scores may let in any number of pairs.
        let pairs = self.pairs_within(limit).min(2 * most_pairs) + 1;
        self.slots.clear();
        self.slots.resize((2 * pairs).next_power_of_two(), NONE);
        let may_close = self.results.closed + self.results.ports.len() == network.spots.len();
        let own = [Candidate { key: 0, score: 0.0, price: 0.0, pattern: Table::OWN as u16 }];
        let (candidates, groups) = (std::mem::take(&mut self.candidates), std::mem::take(&mut self.groups));
        let fitting = groups.iter().map(|[a, b]| [&candidates[0][a.clone()], &candidates[1][b.clone()]]);
        let mut left = pairs;
        for [firsts, seconds] in [[&own[..]; 2]].into_iter().chain(fitting) {
            self.drafts[1].clear();
            let limit = if left == pairs { f32::INFINITY } else { limit };
            for first in firsts {
                let count = seconds.partition_point(|second| first.score + second.score <= limit).min(left);
                if count == 0 {
                    break;
                }
                left -= count;
                self.drafts[0].clear();
                self.translate(0, halves[0], first, length);
                for (number, second) in seconds[..count].iter().enumerate() {
                    if self.drafts[1].len() == number * length {
                        self.translate(1, halves[1], second, length);
                    }
                    if self.sew(number, may_close) {
                        let patterns = [first.pattern, second.pattern];
                        let cost =
                            (0..2).map(|half| halves[half].ways[usize::from(patterns[half])].cost).sum();
                        self.keep(
                            Way { cost, price: first.price + second.price, risk: 0.0 },
                            patterns,
                            &mut rng,
                        );
                    }
                }
            }
        }
        (self.candidates, self.groups) = (candidates, groups);
        let is_whole = limit == f32::INFINITY && self.results.ways.len() <= beam;
        let (table, patterns) = self.best_results(beam);
        (table, Origins { patterns, pairs: pairs as u64, is_whole })
    }

    /// Prepares a join: finds the joined part's ports and the seams, and gives each port of the halves its place in the
    /// draft. Returns the draft's length.
    fn lay_out(&mut self, network: &Network, [a, b]: [&Table; 2]) -> usize {
        let Self { results, places, open, closed, risks, .. } = self;
        results.ports.clear();
        results.ports.extend(
            Port::unite(&a.ports, &b.ports).map(|(port, _)| port).filter(|port| port.is_open(network)),
        );
        risks.clear();
        risks.extend(results.ports.iter().map(|port| network.spots[port.spot as usize].risk));
        risks.resize(results.stride(), 0.0);
        places.iter_mut().for_each(Vec::clear);
        [&mut *open, &mut *closed].into_iter().for_each(Vec::clear);
        let (mut ports, mut further) = (0.., results.stride() as u16..);
        for (port, own) in Port::unite(&a.ports, &b.ports) {
            let is_open = port.is_open(network);
            let mut place = is_open.then(|| ports.next()).flatten();
            let drafted = own.map(|own| own.and_then(|_| place.take().or_else(|| further.next())));
            (0..2).for_each(|half| places[half].extend(drafted[half]));
            if let ([Some(a), Some(b)], [Some(x), Some(y)]) = (own, drafted) {
                let seam =
                    Seam { spot: port.spot, own: [a, b], drafted: [x, y], degrees: port.degrees(network) };
                if is_open { open.push(seam) } else { closed.push(seam) }
            }
        }
        places.iter_mut().for_each(|places| places.push(PASSED));
        results.closed = a.closed + b.closed + closed.len();
        results.mates.clear();
        results.ways.clear();
        self.origins.clear();
        let length = usize::from(further.start).next_multiple_of(LANES);
        self.draft.resize(length, 0);
        length
    }

    /// Fills one half's `candidates`: gives each pattern of its table a key and a score, and sorts them.
    fn rank(&mut self, network: &Network, half: usize, table: &Table) {
        let (own, sign) = (table.pattern(Table::OWN), if half == 0 { 1 } else { -1 });
        let candidate = |(number, way): (usize, &Way)| {
            let (mates, mut key, mut price, mut risk) = (table.pattern(number), 0u64, way.price, way.risk);
            for seam in &self.closed {
                let (place, spot) = (seam.own[half], &network.spots[seam.spot as usize]);
                let (mate, own) = (mates[usize::from(place)], own[usize::from(place)]);
                let change = degree(mate, place) as i8 - degree(own, place) as i8;
                key = key.wrapping_add(
                    mix(u64::from(seam.spot) + 1).wrapping_mul(i64::from(sign * change) as u64),
                );
                price -= f32::from(change) * spot.price as f32;
                risk -= f32::from(mate != own) * (1.0 - CLOSED_RISK_SHARE) * spot.risk;
            }
            Candidate { key, score: table.score(way, risk), price, pattern: number as u16 }
        };
        let candidates = &mut self.candidates[half];
        candidates.clear();
        candidates.extend(table.ways.iter().enumerate().map(candidate));
        candidates.sort_unstable_by_key(|it| {
            u128::from(it.key) << 64 | u128::from(in_order(it.score, it.pattern.into()))
        });
    }

    /// Finds which patterns of the two halves fit each other. Patterns fit if they have the same key, a hash of their
    /// links at the closed spots. For each key that both halves have, `groups` gets the two ranges of patterns with it.
    fn group(&mut self) {
        let ([a, b], mut i, mut j) = (&self.candidates, 0, 0);
        self.groups.clear();
        while i < a.len() && j < b.len() {
            let key = a[i].key.min(b[j].key);
            let run = |all: &[Candidate], from: usize| {
                from..from + all[from..].iter().take_while(|it| it.key == key).count()
            };
            let runs = [run(a, i), run(b, j)];
            (i, j) = (runs[0].end, runs[1].end);
            self.groups.extend(runs.iter().all(|run| !run.is_empty()).then_some(runs));
        }
    }

    /// How many fitting pairs have a score of at most `limit`.
    fn pairs_within(&self, limit: f32) -> usize {
        let mut pairs = 0;
        for [firsts, seconds] in &self.groups {
            let (seconds, mut count) = (&self.candidates[1][seconds.clone()], seconds.len());
            for first in &self.candidates[0][firsts.clone()] {
                while count > 0 && first.score + seconds[count - 1].score > limit {
                    count -= 1;
                }
                if count == 0 {
                    break;
                }
                pairs += count;
            }
        }
        pairs
    }

    /// The limit on a pair's score that lets in about `pairs` fitting pairs, or infinity if no more than that many fit.
    fn highest_score(&self, pairs: usize) -> f32 {
        if self.groups.iter().map(|[a, b]| a.len() * b.len()).sum::<usize>() <= pairs {
            return f32::INFINITY;
        }
        let score = |a: usize, b: usize| self.candidates[0][a].score + self.candidates[1][b].score;
        let mut low = self.groups.iter().map(|[a, b]| score(a.start, b.start)).fold(f32::MAX, f32::min);
        let mut high = self.groups.iter().map(|[a, b]| score(a.end - 1, b.end - 1)).fold(f32::MIN, f32::max);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            match self.pairs_within(middle) {
                count if count < pairs * 3 / 4 => low = middle,
                count if count > pairs * 5 / 4 => high = middle,
                _ => return middle,
            }
        }
        high
    }

    /// Appends a candidate's pattern to its half's `drafts`, each of which has this `length`.
    #[inline(always)]
    fn translate(&mut self, half: usize, table: &Table, candidate: &Candidate, length: usize) {
        let (drafts, places) = (&mut self.drafts[half], &self.places[half][..]);
        let (start, last) = (drafts.len(), places.len() - 1);
        drafts.resize(start + length, 0);
        let draft = &mut drafts[start..];
        for (&place, &mate) in places[..last].iter().zip(table.pattern(candidate.pattern.into())) {
            draft[usize::from(place)] = places[usize::from(mate).min(last)];
        }
    }

    /// Combines the first half's current pattern with the second half's pattern `number` in `draft`, by connecting
    /// their paths at the seams. Returns whether the result is valid: a cycle is allowed only if `may_close` says that
    /// the part has all spots, and no other path is left.
    #[inline(always)]
    fn sew(&mut self, number: usize, may_close: bool) -> bool {
        let draft = &mut self.draft[..];
        let (first, second) = (&self.drafts[0][..], &self.drafts[1][number * draft.len()..][..draft.len()]);
        let fits = |&Seam { drafted: [a, b], degrees: [least, most], .. }: &Seam| {
            (least..=most).contains(&(degree(first[usize::from(a)], a) + degree(second[usize::from(b)], b)))
        };
        if !self.open.iter().all(fits) {
            return false;
        }
        draft.iter_mut().zip(first.iter().zip(second)).for_each(|(mate, (a, b))| *mate = a | b);
        let mut cycles = 0;
        for &Seam { drafted: [a, b], .. } in self.closed.iter().chain(&self.open) {
            let (x, y) = (draft[usize::from(a)], draft[usize::from(b)]);
            if y == b {
                continue;
            } else if x == a && y != PASSED {
                (draft[usize::from(a)], draft[usize::from(y)]) = (y, a);
                continue;
            } else if x == b {
                cycles += 1;
            } else if x != PASSED && y != PASSED {
                (draft[usize::from(x)], draft[usize::from(y)]) = (y, x);
            }
            draft[usize::from(a)] = PASSED;
        }
        let is_closed = || draft[..self.results.ports.len()].iter().all(|&mate| mate == PASSED);
        cycles == 0 || (cycles == 1 && may_close && is_closed())
    }

    /// Adds the pattern in `draft` to the results, unless it is there with a cheaper way.
    #[inline(always)]
    fn keep(&mut self, way: Way, origin: [u16; 2], rng: &mut Rng) {
        let (results, mask) = (&mut self.results, self.slots.len() - 1);
        let pattern = &self.draft[..results.stride()];
        let mut slot = hash(pattern) & mask;
        while self.slots[slot] != NONE {
            let known = self.slots[slot] as usize;
            if results.pattern(known) == pattern {
                let cost = &mut results.ways[known].cost;
                // Taking equal ways in turn lets a tour drift among the many equal ones of a grid.
                if way.cost < *cost || (way.cost == *cost && rng.below(2) == 0) {
                    (*cost, self.origins[known]) = (way.cost, origin);
                }
                return;
            }
            slot = (slot + 1) & mask;
        }
        self.slots[slot] = results.ways.len() as u32;
        results.mates.extend_from_slice(pattern);
        results.ways.push(Way { risk: risk_of(pattern, results.pattern(Table::OWN), &self.risks), ..way });
        self.origins.push(origin);
    }

    /// Cuts `results` down to `beam` patterns: the tour's own, and the others with the least scores. Returns their
    /// table and their origins.
    fn best_results(&self, beam: usize) -> (Table, Vec<[u16; 2]>) {
        let (results, ports) = (&self.results, self.results.ports.clone());
        let mut table = Table { ports, closed: results.closed, ..Table::default() };
        if results.ways.len() <= beam {
            (table.mates, table.ways) = (results.mates.clone(), results.ways.clone());
            return (table, self.origins.clone());
        }
        let ranks =
            results.ways.iter().zip(0..).map(|(way, number)| in_order(results.score(way, way.risk), number));
        let mut ranks: Vec<u64> = ranks.collect();
        ranks[Table::OWN] = 0;
        let last = *ranks.clone().select_nth_unstable(beam - 1).1;
        let kept: Vec<usize> = (0..ranks.len()).filter(|&number| ranks[number] <= last).collect();
        table.mates.reserve(beam * results.stride());
        kept.iter().for_each(|&number| table.mates.extend_from_slice(results.pattern(number)));
        table.ways = kept.iter().map(|&number| results.ways[number]).collect();
        (table, kept.iter().map(|&number| self.origins[number]).collect())
    }
}

/// A sort key that orders patterns by their scores, and then by their numbers.
#[inline(always)]
fn in_order(score: f32, pattern: u32) -> u64 {
    let bits = score.to_bits();
    u64::from(if score.is_sign_negative() { !bits } else { bits | 1 << 31 }) << 32 | u64::from(pattern)
}

#[inline(always)]
fn hash(pattern: &[u16]) -> usize {
    let word = |mates: &[u16; 4]| mates.iter().rev().fold(0, |word, &mate| word << 16 | u64::from(mate));
    let words = pattern.as_chunks::<4>().0.iter().map(word);
    (words.fold(0, |hash: u64, word| (hash.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)) >> 40)
        as usize
}

/// The sum of the `risks` of the ports at which a pattern differs from the tour's `own`.
#[inline(always)]
fn risk_of(pattern: &[u16], own: &[u16], risks: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    let chunks = pattern.as_chunks::<LANES>().0.iter().zip(own.as_chunks::<LANES>().0);
    for ((mates, own), risks) in chunks.zip(risks.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] +=
                f32::from_bits(risks[lane].to_bits() & u32::from(mates[lane] != own[lane]).wrapping_neg());
        }
    }
    sums.iter().sum()
}
