//! A lower bound from the assignment problem, in which each node gets a successor but subtours are allowed.
//!
//! It is solved by shortest augmenting paths (Jonker and Volgenant 1987), for its dual values alone. Those are a valid
//! bound at any moment, so a large problem is solved only as far as the work allows.

use super::{beam::Outlook, problem::Problem};
use crate::Control;

/// The most arcs that the augmenting paths may look at, which takes about a tenth of a second.
const MOST_WORK: usize = 40_000_000;

/// A charge for leaving each node and one for entering it. No usable arc costs less than its two charges together.
#[derive(Default)]
pub(super) struct Assignment {
    pub(super) leaving: Vec<i64>,
    pub(super) entering: Vec<i64>,
}

impl Assignment {
    /// `usable` has the nodes that may follow each node. Returns `None` if stopped.
    pub(super) fn new(problem: &Problem, usable: &[Vec<u16>], control: &dyn Control) -> Option<Self> {
        let n = problem.nodes;
        let arcs = |from: usize| {
            usable[from].iter().map(move |&to| (usize::from(to), problem.cost(from as u32, to.into())))
        };
        let leaving: Vec<i64> =
            (0..n).map(|from| arcs(from).map(|(_, cost)| cost).min().unwrap_or(0)).collect();
        let mut entering = vec![None; n];
        for (from, (to, cost)) in (0..n).flat_map(|from| arcs(from).map(move |arc| (from, arc))) {
            entering[to] = Some((cost - leaving[from]).min(entering[to].unwrap_or(i64::MAX)));
        }
        let mut this =
            Self { leaving, entering: entering.into_iter().map(Option::unwrap_or_default).collect() };
        let (mut owners, mut work) = (vec![None; n], 0);
        for from in 0..n - 1 {
            if control.should_stop() {
                return None;
            } else if work < MOST_WORK {
                work += n * this.augment(from, &mut owners, arcs);
            }
        }
        Some(this)
    }

    /// Gives `root` a successor, along the cheapest path of changes. `owners` has the node that each is the successor
    /// of. Returns the number of nodes that the path's search went through.
    fn augment<Arcs: Iterator<Item = (usize, i64)>>(
        &mut self,
        root: usize,
        owners: &mut [Option<usize>],
        arcs: impl Fn(usize) -> Arcs,
    ) -> usize {
        let n = owners.len();
        let (mut distances, mut came_by, mut is_settled) = (vec![i64::MAX; n], vec![None; n], vec![false; n]);
        let (mut settled, mut from, mut via, mut so_far) = (Vec::new(), root, None, 0);
        let mut end = loop {
            for (to, cost) in arcs(from).filter(|&(to, _)| !is_settled[to]) {
                let distance = so_far + cost - self.leaving[from] - self.entering[to];
                if distance < distances[to] {
                    (distances[to], came_by[to]) = (distance, via);
                }
            }
            let open = (0..n).filter(|&to| !is_settled[to] && distances[to] < i64::MAX);
            let Some(nearest) = open.min_by_key(|&to| (distances[to], owners[to].is_some())) else {
                return settled.len() + 1;
            };
            (so_far, is_settled[nearest]) = (distances[nearest], true);
            let Some(owner) = owners[nearest] else { break nearest };
            settled.push((owner, nearest));
            (from, via) = (owner, Some(nearest));
        };
        self.leaving[root] += so_far;
        for &(owner, to) in &settled {
            self.leaving[owner] += so_far - distances[to];
            self.entering[to] -= so_far - distances[to];
        }
        while let Some(before) = came_by[end] {
            (owners[end], end) = (owners[before], before);
        }
        owners[end] = Some(root);
        settled.len() + 1
    }

    /// A cost that no route on time is below.
    pub(super) fn bound(&self) -> i64 {
        self.leaving.iter().chain(&self.entering).sum()
    }
}

impl Outlook for Assignment {
    fn toll(&self, node: u32) -> f64 {
        (self.leaving[node as usize] + self.entering[node as usize]) as f64
    }

    fn onward(&self, _: usize, node: u32, _: i64, _: &[u64]) -> f64 {
        self.leaving[node as usize] as f64
    }

    fn magnitude(&self) -> f64 {
        self.leaving.iter().chain(&self.entering).map(|&charge| charge.abs() as f64).sum()
    }
}
