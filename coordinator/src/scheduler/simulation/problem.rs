//! What simulated workers compute: real tours, looked up, so that a chunk of any size costs next to nothing.

use std::{collections::HashMap, ops::Range, sync::Arc, time::Duration};

use tspfarm_core::{
    Instance, Kernel, Method, Options, Outcome, Plan, Ranked, Ranking, Solver, Tally, Tour, Unattended,
    internal::{Found, Machine, Output, Prepared, Restarted, Search, State},
    paper,
};
use tspfarm_proto::{
    internal::v1,
    pieces::Digest,
    v2::{self, assign::Input},
    work::{ChunkId, Part},
};

use crate::record::{JobId, Record};

/// Restarts below this number have real outcomes. All later ones repeat the worst of those.
const DISTINCT: u64 = 400;

pub(crate) struct Problem {
    pub(crate) instance: Arc<Instance>,
    plan: Plan,
    solver: Solver,
    outcomes: Vec<Outcome>,
    worst: Outcome,
    /// For a job in regions: the output of each task, by number. `rounds` has the tally and tour after each round.
    tasks: HashMap<u64, Output>,
    rounds: Vec<(Tally, Tour)>,
}

impl Problem {
    /// A problem on a grid of cities, where many restarts tie, so that a wrong tie-break shows.
    pub(crate) fn new() -> Self {
        let instance = Arc::new(paper::grid_graph(16, 1).unwrap());
        let plan = Plan::new(Method::Hars { samples: 150, limit: 30 }, 0);
        let solver = Solver::new(instance.clone(), &plan, Kernel::fastest(), &Unattended).unwrap();
        let outcomes: Vec<_> =
            (0..DISTINCT as u32).map(|number| solver.restart(number, &Unattended)).collect();
        let worst = outcomes.iter().max_by_key(|outcome| outcome.tour.cost()).unwrap().clone();
        Self { instance, plan, solver, outcomes, worst, tasks: HashMap::new(), rounds: Vec::new() }
    }

    /// A problem for jobs in regions, computed ahead for up to `rounds` rounds, with whole layers, regions and merges.
    pub(crate) fn in_regions(rounds: u32) -> Self {
        let instance = Arc::new(paper::random_graph(7600, 1).unwrap());
        let mut problem =
            Self { instance, plan: Plan::new(Method::Regions { samples: 2, limit: 1 }, 0), ..Self::new() };
        let state = State::fresh(&problem.instance, &problem.plan, 0);
        let mut job = Search::new(problem.instance.clone(), problem.plan.clone(), &Options::default(), state);
        for budget in 1..=rounds + 1 {
            while !job.round().numbers.is_empty() {
                for number in job.round().numbers {
                    let task = job.task(number).unwrap();
                    let task = task.search().unwrap();
                    let instance = task.subject().instance.clone();
                    let prepared = Prepared::new(instance, &task.needs(), Kernel::fastest(), &Unattended);
                    let output = task.run(number..number + 1, &prepared.unwrap(), &Unattended).unwrap();
                    problem.tasks.insert(number, output.clone());
                    job.take(output, Duration::ZERO);
                }
                job.advance(Duration::ZERO);
            }
            let State { tally, best, .. } = &job.books().state;
            problem.rounds.push((tally.clone(), best.clone()));
            job.extend(budget, None);
        }
        problem
    }

    /// The bound on a job's random budget: `tasks` restarts, or for regions the rounds that were computed ahead.
    pub(crate) fn budget_for(&self, tasks: u32) -> u32 {
        if self.rounds.is_empty() { tasks } else { self.rounds.len() as u32 }
    }

    /// About how many tasks a budget takes.
    pub(crate) fn tasks_of(&self, budget: u32) -> u32 {
        budget * (self.tasks.len() / self.rounds.len().max(1)).max(1) as u32
    }

    pub(crate) fn record(&self, id: u64, budget: u32) -> Record {
        let options = v1::JobOptions { restarts: Some(budget), ..Default::default() };
        let state = State::fresh(&self.instance, &self.plan, budget);
        Record {
            id: JobId(id),
            ..Record::search(self.instance.clone(), Digest::default(), options, self.plan.clone(), state)
        }
    }

    /// The tally and ranking of these restarts. Each counts its number as its tries, so a mix-up shows in the sum.
    fn restarts(&self, numbers: Range<u64>) -> (Tally, Ranking) {
        let (mut tally, mut ranking) = (Tally::default(), Ranking::new(1));
        let distinct_end = numbers.end.min(DISTINCT).max(numbers.start);
        for number in numbers.start..distinct_end {
            tally.record(&self.outcomes[number as usize]);
            ranking
                .offer(Ranked { restart: number as u32, tour: self.outcomes[number as usize].tour.clone() });
        }
        if numbers.end > distinct_end {
            let (cost, count) = (self.worst.tour.cost(), numbers.end - distinct_end);
            tally.merge(&Tally::new((cost, count), 0, vec![count]).unwrap());
            ranking.offer(Ranked { restart: distinct_end as u32, tour: self.worst.tour.clone() });
        }
        tally.tries = (numbers.end - numbers.start) * (numbers.start + numbers.end - 1) / 2;
        (tally, ranking)
    }

    pub(crate) fn fault_free(&self, budget: u32) -> (Tally, Ranking, Tour) {
        if let Some((tally, tour)) = self.rounds.get(budget as usize) {
            return (tally.clone(), Ranking::new(self.plan.finalists(&self.instance)), tour.clone());
        }
        let (tally, ranking) = self.restarts(1..u64::from(budget) + 1);
        let finalists: Vec<_> = ranking.entries().iter().map(|entry| entry.tour.clone()).collect();
        (tally, ranking, self.solver.finish(&finalists, &Unattended).tour)
    }

    /// The report of a worker that has done `share` of a chunk, at `microseconds` for each restart.
    pub(crate) fn report(&self, assign: &v2::Assign, share: f64, microseconds: u64) -> v2::Report {
        let part = ChunkId::try_from(assign.chunk).unwrap().part;
        let ending = if share < 1.0 { v1::Ending::Halted } else { v1::Ending::Complete };
        let (first, count) = (part.numbers().start, part.numbers().end - part.numbers().start);
        let done = first..first + (count as f64 * share.min(1.0)) as u64;
        let (mut output, mut cutoff) = (Output::default(), None);
        match assign.input.as_ref().unwrap() {
            Input::Restarts(task) => {
                let (tally, best) = self.restarts(done.clone());
                output.found = Some(Found::Restarts(Restarted { tally, best, ..Restarted::new(1) }));
                cutoff = task.cutoff;
            }
            _ if done.is_empty() => {}
            Input::Finish(task) => {
                let tour = |tour: &v1::Tour| tour.clone().check(&self.instance).unwrap().tour;
                let finalists: Vec<_> = task.finalists.iter().map(tour).collect();
                output.found = Some(Found::Tour(self.solver.finish(&finalists, &Unattended).tour));
            }
            _ => output = self.tasks[&first].clone(),
        }
        if matches!(part, Part::Numbered { .. }) && !done.is_empty() {
            output.busy = Duration::from_micros(microseconds * (done.end - done.start));
            output.done.insert(done);
        }
        v2::Report::new(assign.chunk.unwrap(), ending, &output, cutoff)
    }
}
