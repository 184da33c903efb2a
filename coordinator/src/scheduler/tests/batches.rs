//! Jobs of many instances.

use tspfarm_core::internal::{self, Batch, Output};

use super::*;

fn change(rig: &mut Rig, change: impl FnOnce(&mut Batch)) {
    rig.scheduler.job_changed(rig.now, JobId(1), |job| {
        let internal::Job::Batch(batch) = job else { panic!("the job is no batch") };
        change(batch);
    });
    rig.settle();
}

fn batch(count: u32, is_growing: bool) -> Rig {
    let (mut rig, job) = (Rig::new(&[]), internal::Job::Batch(Batch::new("batch".into())));
    rig.admit(Record { id: JobId(1), ..Record::new(job, Digest::default(), Default::default()) });
    change(&mut rig, |batch| batch.grow(count, 0, is_growing));
    rig
}

/// Reports a worker's oldest chunk as complete.
fn answer(rig: &mut Rig, worker: WorkerId, is_saved: bool) {
    let (numbers, mut output) = (rig.parts(worker)[0].numbers(), Output::default());
    numbers.clone().for_each(|number| output.note_done(number, Duration::from_secs(1)));
    if is_saved {
        change(rig, |batch| batch.saved.insert(numbers));
    }
    let chunk = rig.chunks.get_mut(&worker).unwrap().pop_front().unwrap().chunk.unwrap();
    rig.say(worker, Request::Report(v2::Report::new(chunk, v1::Ending::Complete, &output, None)));
}

#[test]
fn only_saved_answers_count_and_a_batch_ends_only_after_its_last_problem() {
    let mut rig = batch(1, true);
    let worker = rig.join(1);
    answer(&mut rig, worker, false);
    assert_eq!(rig.record(1).status().restarts, 0);
    answer(&mut rig, worker, true);
    assert!(rig.record(1).status().restarts == 1 && !rig.record(1).has_ended());
    let reopened = crate::store::round_trip(rig.record(1)).job;
    assert!(matches!(reopened, internal::Job::Batch(batch) if batch.is_growing));
    change(&mut rig, |batch| batch.grow(2, 0, false));
    answer(&mut rig, worker, true);
    assert_eq!(rig.record(1).job.standing().reason, Some(StopReason::Completed));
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
