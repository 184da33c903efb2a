//! Jobs whose restarts are instances.

use tspfarm_core::{Method, Plan, paper, rounds::Results};

use super::*;

fn batch(count: u32, is_growing: bool) -> Rig {
    let (instance, plan) = (Arc::new(paper::random_graph(1, 1).unwrap()), Plan::new(Method::Batch, 0));
    let (mut rig, state) = (Rig::new(&[]), State::new(&instance, &plan, 0));
    rig.admit(Record {
        id: JobId(1),
        ..Record::new(instance, Digest::default(), Default::default(), plan, state)
    });
    rig.scheduler.batch_grew(rig.now, JobId(1), count, is_growing);
    rig.settle();
    rig
}

/// Reports a worker's oldest task as complete.
fn answer(rig: &mut Rig, worker: WorkerId, is_saved: bool) {
    let (numbers, mut results) = (rig.parts(worker)[0].numbers(), Results::new(1));
    numbers.clone().for_each(|number| results.record_answer(number, Duration::from_secs(1)));
    rig.scheduler.answers_saved(
        JobId(1),
        &numbers.clone().filter(|_| is_saved).map(|it| it as u32).collect::<Vec<_>>(),
    );
    let report = v1::Report {
        task: rig.tasks.get_mut(&worker).unwrap().pop_front().unwrap().task,
        ending: v1::Ending::Complete.into(),
        done: vec![numbers.into()],
        tally: Some((&results.tally).into()),
        busy_microseconds: results.busy.as_micros() as u64,
        ..Default::default()
    };
    rig.say(worker, Request::Report(report));
}

#[test]
fn only_saved_answers_count_and_a_batch_ends_only_after_its_last_problem() {
    let mut rig = batch(1, true);
    let worker = rig.join(1);
    answer(&mut rig, worker, false);
    assert_eq!(rig.record(1).status().restarts, 0);
    answer(&mut rig, worker, true);
    assert!(rig.record(1).status().restarts == 1 && !rig.record(1).has_ended());
    assert!(crate::store::round_trip(rig.record(1)).state().is_growing);
    rig.scheduler.batch_grew(rig.now, JobId(1), 2, false);
    rig.settle();
    answer(&mut rig, worker, true);
    assert_eq!(rig.record(1).state().reason, Some(StopReason::Completed));
}

#[test]
fn a_problem_that_kills_its_workers_spoils_no_other() {
    let mut rig = batch(5, false);
    let (mut worker, mut deaths) = (rig.join(1), 0);
    while !rig.record(1).has_ended() {
        match rig.parts(worker).first() {
            Some(part) if part.numbers().contains(&3) => {
                rig.lose(worker);
                (worker, deaths) = (rig.join(1), deaths + 1);
            }
            Some(_) => answer(&mut rig, worker, true),
            None => rig.wait(1, &[worker]),
        }
        assert!(deaths < 20);
    }
    assert_eq!((rig.record(1).status().state(), rig.record(1).status().restarts), (JobState::Done, 5));
}
