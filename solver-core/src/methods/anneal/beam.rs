//! Dynamic programming over the set of nodes that a route has visited (Dumas and others 1995), as a beam search.
//!
//! Each *level* holds the beginnings of routes with the same number of nodes. A beginning is dropped if another has the
//! same nodes, ends at the same one, and is neither dearer nor later; if some node can no longer be reached in time; or
//! if a lower bound shows that it leads to no better route. If no other had to be dropped, the search is exact.
//! Otherwise a level keeps its most promising beginnings, as many as the work allows.

use super::{
    network::Network,
    precedence::{Precedence, flip, has, members},
    problem::Problem,
    taste::Taste,
};
use crate::{Control, search::random::mix};

/// How many of the unvisited nodes that close first are checked for whether they can still be reached.
const URGENT_NODES: usize = 6;
/// A narrow beam tries all the nodes that may come next if they are no more than this, and otherwise only likely ones.
const MANY_NODES: u32 = 16;
/// Keeping a beginning counts as this much work. One unit is trying one arc from one beginning.
const WORK_PER_BEGINNING: u64 = 60;
/// The most 64-bit words of node sets in one level, which limits the memory.
const LEVEL_WORDS: usize = 1 << 22;
/// The most beginnings in all levels together, which take 8 bytes each.
const MOST_BEGINNINGS: usize = 1 << 24;
/// An exact search gives up at a level that is this many times as wide as its work would allow all levels to be.
const WIDEST_SHARE: u64 = 8;

/// The most that rounding adds to a lower bound, for each node and as a share of the numbers that are summed.
pub(super) const ROUNDING: f64 = 1e-15;

/// A lower bound on what is left of a route. It is the sum of the unvisited nodes' tolls, and a part that depends on
/// where the vehicle is.
pub(super) trait Outlook {
    fn toll(&self, node: u32) -> f64;

    /// The part of the bound for a vehicle that begins to serve `node` at `time`, as number `level` in its route.
    /// `visited` holds the nodes before that. It is infinite if no route goes on from there.
    fn onward(&self, level: usize, node: u32, time: i64, visited: &[u64]) -> f64;

    /// An upper bound on the size of the sums that make up the bound, which says how far rounding may have raised it.
    fn magnitude(&self) -> f64;
}

/// What a search minimises, which is called a route's *value*.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// The cost of a route on time.
    Cost,
    /// The time at which a route on time ends.
    End,
    /// The sum of a route's lateness.
    Lateness,
}

impl Goal {
    /// The goal whose value is a route's length.
    pub(super) fn of(problem: &Problem) -> Self {
        if problem.is_by_duration { Self::End } else { Self::Cost }
    }
}

/// One search.
pub(super) struct Beam<'a, O> {
    pub(super) network: &'a Network,
    /// The order to keep. It must put node 0 first and the last node last.
    pub(super) precedence: &'a Precedence,
    pub(super) outlook: &'a O,
    pub(super) goal: Goal,
    /// Only routes with a value below this are sought.
    pub(super) below: i64,
    /// How to choose among too many beginnings. With none, the search gives up once it cannot be exact.
    pub(super) taste: Option<&'a Taste>,
    pub(super) work: u64,
}

/// The result of a search.
pub(super) struct Searched {
    /// The best route that was found with a value below [`Beam::below`].
    pub(super) order: Option<Vec<u32>>,
    /// Whether no better route keeps the precedence.
    pub(super) is_exact: bool,
    pub(super) work: u64,
}

/// The beginning of a route.
#[derive(Clone, Copy)]
struct Beginning {
    value: i64,
    /// When the service at its last node begins.
    time: i64,
    /// How promising it is. Less is better.
    promise: f64,
    /// A hash of its set of nodes.
    hash: u64,
    /// The index in the level before of the beginning that it extends, and of that one's group.
    parent: u32,
    parent_group: u32,
    node: u32,
}

/// The beginnings of a level that have the same set of nodes.
#[derive(Clone, Copy)]
struct Group {
    /// The index of the first one after them.
    end: usize,
    /// The sum of the unvisited nodes' tolls.
    tolls: f64,
    /// The sum of the unvisited nodes' surcharges, less what that was at the start.
    surcharges: f64,
    /// The least time that reaching all unvisited nodes takes.
    time_needed: i64,
}

/// The beginnings with one number of nodes.
#[derive(Default)]
struct Level {
    beginnings: Vec<Beginning>,
    groups: Vec<Group>,
    /// For each group, the set of visited nodes, and then the set of those that the precedence allows next.
    sets: Vec<u64>,
}

/// The beginnings that are on offer for the next level.
struct Offers {
    beginnings: Vec<Beginning>,
    width: usize,
    /// A beginning whose promise is above this cannot be among the best.
    cutoff: f64,
    /// A beginning whose lower bound is above this leads to no better route.
    limit: f64,
}

impl Offers {
    /// Keeps the most promising beginnings, if they are too many.
    fn trim(&mut self) {
        if self.beginnings.len() > self.width {
            let by_promise = |a: &Beginning, b: &Beginning| {
                a.promise.total_cmp(&b.promise).then((a.hash, a.parent).cmp(&(b.hash, b.parent)))
            };
            self.cutoff = self.beginnings.select_nth_unstable_by(self.width, by_promise).1.promise;
            self.beginnings.truncate(self.width);
        }
    }
}

impl<O: Outlook> Beam<'_, O> {
    pub(super) fn search(&self, control: &dyn Control) -> Searched {
        let (problem, words) = (&self.network.problem, self.precedence.words);
        let (mut level, mut trail) = (self.first_level(), Vec::<Vec<(u32, u32)>>::new());
        let (mut searched, mut kept) = (Searched { order: None, is_exact: self.taste.is_none(), work: 0 }, 0);
        let node_of = problem.nodes_of_cities();
        let below = self.below as f64;
        let limit = below - 1.0 + ROUNDING * problem.nodes as f64 * (self.outlook.magnitude() + below.abs());
        let mut work_each = WORK_PER_BEGINNING + members(level.sets[words..].iter().copied()).count() as u64;
        for number in 1..problem.nodes {
            let (levels_left, before) = (problem.nodes - number, searched.work);
            let share = if self.taste.is_some() {
                levels_left as u64
            } else {
                (levels_left as u64 / WIDEST_SHARE).max(1)
            };
            let affordable = (self.work.saturating_sub(before) / share / work_each) as usize;
            let room = MOST_BEGINNINGS.saturating_sub(kept) / share as usize;
            let width = affordable.min(room).min(LEVEL_WORDS / (2 * words)).max(1);
            let mut offers = Offers { beginnings: Vec::new(), width, cutoff: f64::INFINITY, limit };
            for group in 0..level.groups.len() {
                searched.work += self.extend(&level, group, number, &node_of, &mut offers);
                let is_hopeless = self.taste.is_none() && offers.beginnings.len() > width;
                if is_hopeless || (group % 256 == 0 && control.should_stop()) {
                    return Searched { is_exact: false, ..searched };
                } else if offers.beginnings.len() > 2 * width {
                    offers.trim();
                }
            }
            offers.trim();
            work_each = WORK_PER_BEGINNING + (searched.work - before) / level.beginnings.len() as u64;
            level = self.next_level(&level, offers.beginnings);
            if level.beginnings.is_empty() {
                return searched;
            }
            trail.push(level.beginnings.iter().map(|it| (it.parent, it.node)).collect());
            kept += level.beginnings.len();
            searched.work += WORK_PER_BEGINNING * level.beginnings.len() as u64;
        }
        let mut index =
            (0..level.beginnings.len()).min_by_key(|&index| level.beginnings[index].value).unwrap_or(0);
        let is_better = level.beginnings[index].value < self.below;
        let mut order = vec![0; problem.nodes];
        for (place, links) in trail.iter().enumerate().rev() {
            (order[place + 1], index) = (links[index].1, links[index].0 as usize);
        }
        problem.show(&order, control);
        Searched { order: is_better.then_some(order), ..searched }
    }

    /// The lower bound's part for a node that is not yet visited. A route's end also waits for the node's service.
    fn toll(&self, node: u32) -> f64 {
        match self.goal {
            Goal::Cost => self.outlook.toll(node),
            Goal::End => self.outlook.toll(node) + self.stay(node),
            Goal::Lateness => 0.0,
        }
    }

    /// The service time that a route has yet to spend at a node.
    fn stay(&self, node: u32) -> f64 {
        let problem = &self.network.problem;
        if node == problem.last() { 0.0 } else { problem.service[node as usize] as f64 }
    }

    fn surcharge(&self, node: u32, visited: &[u64]) -> f64 {
        self.taste.map_or(0.0, |taste| taste.surcharge(node, visited))
    }

    /// The level of the one beginning that has only node 0.
    fn first_level(&self) -> Level {
        let Network { problem, reach, .. } = self.network;
        let (words, others, time) = (self.precedence.words, || 1..=problem.last(), problem.hours[0].opens);
        let group = Group {
            end: 1,
            tolls: others().map(|node| self.toll(node)).sum(),
            surcharges: 0.0,
            time_needed: reach.least_in[1..].iter().sum(),
        };
        let mut sets = vec![0; 2 * words];
        flip(&mut sets[words..], 0);
        self.visit(&mut sets, 0);
        let value = if self.goal == Goal::End { time } else { 0 };
        let first = Beginning { value, time, promise: 0.0, hash: 0, parent: 0, parent_group: 0, node: 0 };
        Level { beginnings: vec![first], groups: vec![group], sets }
    }

    /// Updates a group's two sets for a visit to `node`.
    fn visit(&self, sets: &mut [u64], node: u32) {
        let (visited, ready) = sets.split_at_mut(self.precedence.words);
        flip(visited, node);
        flip(ready, node);
        for &later in &self.precedence.after[node as usize] {
            if self
                .precedence
                .earlier(later)
                .iter()
                .zip(&*visited)
                .all(|(needed, visited)| needed & !visited == 0)
            {
                flip(ready, later);
            }
        }
    }

    /// Offers each way to extend a group's beginnings by one node, which is number `place` in the route. Returns the
    /// work.
    fn extend(
        &self,
        level: &Level,
        number: usize,
        place: usize,
        node_of: &[u32],
        offers: &mut Offers,
    ) -> u64 {
        let (problem, words, group) = (&self.network.problem, self.precedence.words, level.groups[number]);
        let (visited, ready) = level.sets[2 * words * number..][..2 * words].split_at(words);
        let first = number.checked_sub(1).map_or(0, |before| level.groups[before].end);
        let (mut urgent, mut urgent_count) = ([0; URGENT_NODES], 0);
        if problem.is_timed && self.goal != Goal::Lateness {
            let unvisited =
                members(visited.iter().map(|word| !word)).take_while(|&node| node as usize <= problem.free);
            urgent_count = urgent.iter_mut().zip(unvisited).map(|(slot, node)| *slot = node).count();
        }
        let (limit, per_tick) = (offers.limit, self.taste.map_or(0.0, |it| it.per_tick));
        let mut work = 0;
        // Where many nodes may come next, a narrow beam tries only the candidates and the urgent ones.
        let likely = |word: usize, taste: &Taste| {
            let own = level.beginnings[first..group.end]
                .iter()
                .map(|from| taste.successors[from.node as usize][word]);
            let urgent = urgent[..urgent_count]
                .iter()
                .filter(|&&node| node as usize / 64 == word)
                .map(|node| 1 << (node % 64));
            ready[word] & own.chain(urgent).fold(0, |all, more| all | more)
        };
        let count = |words: &mut dyn Iterator<Item = u64>| words.map(u64::count_ones).sum::<u32>();
        let is_choosy = |taste: &&Taste| {
            count(&mut ready.iter().copied()) > MANY_NODES
                && count(&mut (0..words).map(|word| likely(word, taste))) > 1
        };
        let choosy = self.taste.filter(is_choosy);
        for node in members((0..words).map(|word| choosy.map_or(ready[word], |taste| likely(word, taste)))) {
            let (tolls, own) = (group.tolls - self.toll(node), offers.beginnings.len());
            let (surcharges, closes) =
                (group.surcharges - self.surcharge(node, visited), problem.hours[node as usize].closes);
            work += (group.end - first) as u64;
            for (parent, from) in (first..).zip(&level.beginnings[first..group.end]) {
                let time = if problem.is_timed {
                    problem.served(node, from.time + problem.time(from.node, node))
                } else {
                    0
                };
                let (value, onward) = match self.goal {
                    Goal::Lateness => (from.value + (time - closes).max(0), 0.0),
                    _ if time > closes => continue,
                    Goal::Cost => (
                        from.value + problem.cost(from.node, node),
                        self.outlook.onward(place, node, time, visited),
                    ),
                    Goal::End => (time, self.outlook.onward(place, node, time, visited) + self.stay(node)),
                };
                let bound = value as f64 + tolls + onward;
                let promise = bound + surcharges + per_tick * time as f64;
                if bound > limit || promise > offers.cutoff || problem.is_forbidden(from.node, node) {
                    continue;
                }
                let is_beaten = |other: &Beginning| other.value <= value && other.time <= time;
                if offers.beginnings[own..].iter().any(is_beaten)
                    || !self.keeps_fixed_edges([from.node, node], place, visited, node_of)
                    || !self.may_be_on_time(node, time, &urgent[..urgent_count], group.time_needed)
                {
                    continue;
                }
                let mut index = own;
                while let Some(other) = offers.beginnings.get(index) {
                    match value <= other.value && time <= other.time {
                        true => _ = offers.beginnings.swap_remove(index),
                        false => index += 1,
                    }
                }
                let (hash, parent, parent_group) =
                    (from.hash ^ mix(node.into()), parent as u32, number as u32);
                offers.beginnings.push(Beginning { value, time, promise, hash, parent, parent_group, node });
                work += 4;
            }
        }
        work
    }

    /// Whether a vehicle that serves `node` at `time` may still reach the `urgent` nodes and the end in time.
    /// `time_needed` is that of the group before the visit.
    fn may_be_on_time(&self, node: u32, time: i64, urgent: &[u32], time_needed: i64) -> bool {
        let Network { problem, reach, .. } = self.network;
        if !problem.is_timed || self.goal == Goal::Lateness {
            return true;
        }
        let mut all_served = time;
        let is_in_time = |&other: &u32| {
            all_served += reach.least_in[other as usize];
            all_served.max(time + reach.between(problem, node, other)) <= problem.hours[other as usize].closes
        };
        time + time_needed - reach.least_in[node as usize] <= problem.hours[problem.nodes - 1].closes
            && urgent.iter().filter(|&&other| other != node).all(is_in_time)
    }

    /// Whether a route can still have all fixed edges once it has this arc, which leads to number `place` in it.
    fn keeps_fixed_edges(
        &self,
        [from, to]: [u32; 2],
        place: usize,
        visited: &[u64],
        node_of: &[u32],
    ) -> bool {
        let problem = &self.network.problem;
        if !problem.has_fixed_edges() {
            return true;
        }
        let partners = |node: u32| problem.partners(node).iter().map(|&city| node_of[city as usize]);
        let is_closed = !problem.instance.rules().open;
        if problem.instance.is_directed() {
            return partners(from).all(|next| next == to || (next == 0 && is_closed && to == problem.last()));
        }
        let may_close = is_closed && place == problem.nodes - 2;
        let is_kept_by_arrival =
            |other: u32| other == from || !has(visited, other) || (other == 0 && may_close);
        (from == 0 || partners(from).all(|other| other == to || has(visited, other)))
            && (to == problem.last() || partners(to).all(is_kept_by_arrival))
    }

    /// Sorts the beginnings that extend a level into groups.
    fn next_level(&self, level: &Level, mut beginnings: Vec<Beginning>) -> Level {
        let words = self.precedence.words;
        beginnings.sort_unstable_by_key(|it| (it.hash, it.parent));
        let mut next = Level::default();
        for (index, &Beginning { node, parent_group, hash, .. }) in beginnings.iter().enumerate() {
            let (old, start) =
                (&level.sets[2 * words * parent_group as usize..][..2 * words], next.sets.len());
            let has_same_nodes = |word: usize| {
                let own = old[word] | u64::from(word == node as usize / 64) << (node % 64);
                own == next.sets[start - 2 * words + word]
            };
            if index == 0 || beginnings[index - 1].hash != hash || !(0..words).all(has_same_nodes) {
                next.sets.extend_from_slice(old);
                self.visit(&mut next.sets[start..], node);
                let Group { tolls, surcharges, time_needed, .. } = level.groups[parent_group as usize];
                let visited = &old[..words];
                let surcharges = surcharges - self.surcharge(node, visited)
                    + self.taste.map_or(0.0, |taste| taste.stranding(node, visited));
                let time_needed = time_needed - self.network.reach.least_in[node as usize];
                next.groups.push(Group { end: 0, tolls: tolls - self.toll(node), surcharges, time_needed });
            }
            next.groups.last_mut().into_iter().for_each(|group| group.end = index + 1);
        }
        Level { beginnings, ..next }
    }
}
