//! The state machine, driven by hand.

use std::{ops::Range, sync::Arc, time::Duration};

use super::rounds::*;
use crate::{Choice, Kernel, Options, Solver, Tour, Unattended, paper};

const NOW: Duration = Duration::ZERO;

fn job(budget: u32) -> (Rounds, Solver) {
    let instance = Arc::new(paper::random_graph(60, 1).unwrap());
    let options = Options { method: Choice::Lk, samples: Some(2), ..Options::default() };
    let (plan, _) = options.plan(&instance).unwrap();
    let solver = Solver::new(instance.clone(), &plan, Kernel::fastest(), &Unattended).unwrap();
    let state = State::new(&instance, &plan, budget);
    (Rounds::new(instance, plan, &options, state), solver)
}

fn run(rounds: &mut Rounds, solver: &Solver, tasks: Range<u64>) -> bool {
    let input: Vec<Tour> =
        rounds.work(tasks.start).unwrap().input.iter().map(|entry| entry.tour.clone()).collect();
    rounds.take(solver.run(tasks, &input, &Unattended), NOW)
}

fn complete(rounds: &mut Rounds, solver: &Solver, chunks: impl IntoIterator<Item = Range<u64>>) {
    chunks.into_iter().for_each(|chunk| assert!(!rounds.is_round_over() && run(rounds, solver, chunk)));
    assert!(rounds.is_round_over());
    rounds.advance(NOW);
    assert!(run(rounds, solver, FINISH..FINISH + 1) && rounds.tasks().is_empty());
}

#[test]
fn neither_the_order_nor_the_grouping_of_results_matters_and_none_counts_twice() {
    let ((mut whole, solver), (mut parts, _)) = (job(30), job(30));
    complete(&mut whole, &solver, Some(1..31));
    assert!(run(&mut parts, &solver, 20..31));
    for unwanted in [15..21, 31..32, 0..1] {
        assert!(!run(&mut parts, &solver, unwanted));
    }
    complete(&mut parts, &solver, [2..20, 1..2]);
    let essence = |state: &State| State { history: Vec::new(), ..state.clone() };
    assert_eq!(essence(parts.state()), essence(whole.state()));
    assert_eq!(whole.state().reason, Some(StopReason::Completed));
}

#[test]
fn an_extended_job_ends_as_a_fresh_one() {
    let ((mut fresh, solver), (mut extended, _)) = (job(9), job(2));
    complete(&mut fresh, &solver, Some(1..10));
    complete(&mut extended, &solver, Some(1..3));
    extended.extend(9, None);
    complete(&mut extended, &solver, Some(3..10));
    assert_eq!(
        (&extended.state().best, &extended.state().tally),
        (&fresh.state().best, &fresh.state().tally)
    );
}

#[test]
fn a_stopped_job_is_finished_and_a_cancelled_one_is_not() {
    for (reason, stage) in [(StopReason::Stopped, Stage::Finish), (StopReason::Cancelled, Stage::Ended)] {
        let (mut rounds, solver) = job(9);
        run(&mut rounds, &solver, 4..6);
        assert!(rounds.cut_short(reason) && rounds.is_round_over());
        rounds.advance(NOW);
        assert_eq!((rounds.state().stage, rounds.state().reason), (stage, Some(reason)));
        assert_eq!(rounds.state().best.cost(), rounds.state().tally.best().unwrap().0);
        assert!(!rounds.cut_short(StopReason::Stopped));
    }
}
