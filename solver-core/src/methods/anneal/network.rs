//! What the windows and precedences leave of a problem: the arcs that a route on time can use, and the order that it
//! must keep. It also has each node's candidates, and a lower bound.

use super::{assignment::Assignment, precedence::Precedence, problem::Problem};
use crate::{Control, model::constraints::timer::NEVER};

/// Up to this many nodes, the quickest times between all pairs are worked out, which takes n³ steps.
const QUICKEST_NODES: usize = 420;
/// How many candidates each node has to come after it, and how many to come before it.
pub(super) const CANDIDATES: usize = 12;

/// A problem with all that its searches share.
pub(super) struct Network {
    pub(super) problem: Problem,
    /// The precedences that the user gave.
    pub(super) given: Precedence,
    /// An order of all nodes that keeps `given`, and otherwise goes by closing times.
    pub(super) sorted: Vec<u32>,
    /// What a route on time must keep: `given`, the places of the nodes that are not free, and what the windows imply.
    pub(super) implied: Precedence,
    pub(super) reach: Reach,
    pub(super) assignment: Assignment,
    /// Each node's likeliest successors, the best first.
    pub(super) successors: Vec<[u32; CANDIDATES]>,
    /// Each node's likeliest predecessors, the best first.
    pub(super) predecessors: Vec<[u32; CANDIDATES]>,
}

/// Lower bounds on the times in any route. They allow for a detour that is quicker than the direct arc.
pub(super) struct Reach {
    /// The least time from one node to another, row by row, or empty beyond [`QUICKEST_NODES`].
    quickest: Vec<i64>,
    /// The least time of any arc out of each node.
    least_out: Vec<i64>,
    /// The least time of any arc into each node.
    pub(super) least_in: Vec<i64>,
    /// The earliest time at which each node can be served.
    pub(super) earliest: Vec<i64>,
}

impl Reach {
    fn new(problem: &Problem) -> Self {
        let n = problem.nodes;
        let [mut least_out, mut least_in] =
            [(); 2].map(|()| vec![if problem.is_timed { NEVER } else { 0 }; n]);
        let mut quickest = vec![NEVER; if problem.is_timed && n <= QUICKEST_NODES { n * n } else { 0 }];
        for from in (0..n - 1).filter(|_| problem.is_timed) {
            for to in (1..n).filter(|&to| to != from) {
                let time = problem.time(from as u32, to as u32);
                (least_out[from], least_in[to]) = (least_out[from].min(time), least_in[to].min(time));
                quickest.get_mut(from * n + to).into_iter().for_each(|quickest| *quickest = time);
            }
        }
        for via in (1..n - 1).filter(|_| problem.is_timed && n <= QUICKEST_NODES) {
            let onward = quickest[via * n..][..n].to_vec();
            for row in quickest.chunks_exact_mut(n) {
                let first = row[via];
                row.iter_mut().zip(&onward).for_each(|(time, second)| *time = (first + second).min(*time));
            }
        }
        let mut reach = Self { quickest, least_out, least_in, earliest: Vec::new() };
        let begins = problem.hours[0].opens;
        let arrival = |node| {
            if node == 0 || !problem.is_timed { begins } else { begins + reach.between(problem, 0, node) }
        };
        reach.earliest = (0..n as u32).map(|node| problem.served(node, arrival(node))).collect();
        reach
    }

    /// A lower bound on the time from the beginning of the service at one node to the arrival at a later one.
    #[inline(always)]
    pub(super) fn between(&self, problem: &Problem, from: u32, to: u32) -> i64 {
        let known = self.quickest.get(from as usize * problem.nodes + to as usize);
        known.copied().unwrap_or_else(|| {
            problem.time(from, to).min(self.least_out[from as usize] + self.least_in[to as usize])
        })
    }

    /// A time before which no route can end.
    pub(super) fn earliest_end(&self, problem: &Problem) -> i64 {
        let through = |node: u32| self.earliest[node as usize] + self.between(problem, node, problem.last());
        (0..problem.last()).map(through).max().unwrap_or(0)
    }
}

impl Network {
    /// Returns `None` if stopped.
    pub(super) fn new(problem: Problem, control: &dyn Control) -> Option<Self> {
        let (given, sorted) = Precedence::given(&problem);
        // On thousands of stops the rest takes seconds, so the job gets a route to fall back on.
        problem.show(&sorted, control);
        let reach =
            (!control.should_stop()).then(|| Reach::new(&problem)).filter(|_| !control.should_stop())?;
        let is_too_late = |from: u32, to: u32| {
            let closes = problem.hours[to as usize].closes;
            closes < NEVER && reach.earliest[from as usize] + reach.between(&problem, from, to) > closes
        };
        let implied = Precedence::new(&sorted, |a, b| {
            is_pinned(&problem, a, b) || given.is_before(a, b) || is_too_late(b, a)
        });
        let (assignment, successors, predecessors) = Default::default();
        let mut network =
            Self { problem, given, sorted, implied, reach, assignment, successors, predecessors };
        let usable = network.usable_arcs(control)?;
        network.assignment = Assignment::new(&network.problem, &usable, control)?;
        network.choose_candidates(&usable);
        Some(network)
    }

    /// For each node, the nodes that may come straight after it in a route on time. Returns `None` if stopped.
    pub(super) fn usable_arcs(&self, control: &dyn Control) -> Option<Vec<Vec<u16>>> {
        let Self { problem, implied, reach, .. } = self;
        let is_usable = |from: u32, to: u32| {
            let is_in_order = match implied.is_before(from, to) {
                true => implied.before[to as usize].contains(&from),
                false => from != to && !implied.is_before(to, from),
            };
            let closes = problem.hours[to as usize].closes;
            let is_in_time =
                || closes == NEVER || reach.earliest[from as usize] + problem.time(from, to) <= closes;
            is_in_order
                && is_in_time()
                && !(problem.instance.has_forbidden() && problem.is_forbidden(from, to))
        };
        let row = |from| (0..=problem.last()).filter(|&to| is_usable(from, to)).map(|to| to as u16).collect();
        (0..=problem.last()).map(|from| (!control.should_stop()).then(|| row(from))).collect()
    }

    /// The cost of an arc beyond what the lower bound has counted for its two nodes.
    pub(super) fn reduced_cost(&self, from: u32, to: u32) -> i64 {
        self.problem.cost(from, to)
            - self.assignment.leaving[from as usize]
            - self.assignment.entering[to as usize]
    }

    /// The [`Self::reduced_cost`] of an arc, less the reward for a fixed edge.
    #[inline(always)]
    pub(super) fn reduced_charge(&self, from: u32, to: u32) -> i64 {
        self.problem.charge(from, to)
            - self.assignment.leaving[from as usize]
            - self.assignment.entering[to as usize]
    }

    /// Ranks each node's usable arcs by their reduced costs, with fixed edges first. A short list repeats itself.
    fn choose_candidates(&mut self, usable: &[Vec<u16>]) {
        let [mut out, mut into] = [(); 2].map(|()| vec![Vec::<(i64, u32)>::new(); self.problem.nodes]);
        let offer = |list: &mut Vec<(i64, u32)>, entry| {
            if list.get(CANDIDATES - 1).is_none_or(|&worst| entry < worst) {
                list.insert(list.partition_point(|&better| better < entry), entry);
                list.truncate(CANDIDATES);
            }
        };
        for (from, row) in (0..).zip(usable) {
            for to in row.iter().map(|&to| u32::from(to)) {
                let key = self.reduced_charge(from, to);
                offer(&mut out[from as usize], (key, to));
                offer(&mut into[to as usize], (key, from));
            }
        }
        let filled = |lists: Vec<Vec<(i64, u32)>>, spare: u32| {
            let of = |list: Vec<(i64, u32)>| {
                std::array::from_fn(|at| list.get(at % list.len().max(1)).map_or(spare, |it| it.1))
            };
            lists.into_iter().map(of).collect()
        };
        (self.successors, self.predecessors) = (filled(out, self.problem.last()), filled(into, 0));
    }
}

/// Whether one node comes before another in every route, because one of them is not free.
pub(super) fn is_pinned(problem: &Problem, first: u32, second: u32) -> bool {
    first < second && (first == 0 || second as usize > problem.free)
}
