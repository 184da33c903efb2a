//! Every job gets its share, and every worker its work.

use super::*;

fn jobs_of(rig: &Rig, id: WorkerId) -> Vec<u64> {
    rig.chunks[&id].iter().map(|assign| assign.chunk.unwrap().job).collect()
}

#[test]
fn a_new_job_takes_turns_with_long_chunks_at_once_and_none_of_them_is_halted() {
    let mut rig = Rig::new(&[100]);
    let workers = [rig.join(2), rig.join(2)];
    rig.wait(60, &workers);
    rig.admit(rig.problem.record(2, 100));
    assert_eq!(
        (workers.map(|id| jobs_of(&rig, id)), rig.halts.len()),
        ([vec![1, 1, 2, 2], vec![1, 1, 2, 2]], 0)
    );
}

#[test]
fn a_serial_worker_is_not_asked_to_take_turns_and_an_old_one_is_not_counted_for_regions() {
    let mut rig = Rig::new(&[100]);
    let version = Some(v1::Version::speaking(1));
    let hello = v2::Hello { threads: 1, version, is_serial: true, ..Default::default() };
    let old = rig.scheduler.worker_joined(rig.now, hello);
    rig.settle();
    rig.wait(5, &[old]);
    rig.admit(rig.problem.record(2, 100));
    rig.admit(Problem::in_regions(0).record(3, 1));
    rig.wait(5, &[old]);
    assert_eq!((jobs_of(&rig, old), rig.scheduler.capacity_for(JobId(3)).threads), (vec![1], 0));
}

#[test]
fn a_worker_that_would_give_another_tour_serves_a_fixed_budget_only_until_there_is_a_newer_one() {
    let mut rig = Rig { problem: Problem::in_regions(0), ..Rig::new(&[]) };
    let hello = v2::Hello { threads: 1, version: Some(v1::Version::speaking(2)), ..Default::default() };
    let old = rig.scheduler.worker_joined(rig.now, hello);
    rig.admit(rig.problem.record(1, 5));
    assert_eq!(jobs_of(&rig, old), [1]);
    let new = rig.join(1);
    assert_eq!([old, new].map(|worker| rig.scheduler.workers[&worker].load()), [0, 1]);
}

#[test]
fn workers_of_several_threads_each_get_one_population_for_all_of_them() {
    let mut rig = Rig { problem: Problem::in_regions(0), ..Rig::new(&[]) };
    let mut record = rig.problem.record(1, u32::MAX);
    record.options.time_limit_seconds = Some(1000.0);
    record.tamper(|_| {});
    let workers = [4, 4].map(|threads| rig.join(threads));
    rig.admit(record);
    let first = workers.into_iter().find(|&worker| !jobs_of(&rig, worker).is_empty()).unwrap();
    rig.complete(first, MILLISECOND);
    let loads = workers.map(|id| (jobs_of(&rig, id), rig.scheduler.workers[&id].load()));
    assert_eq!(loads, [(vec![1], 4), (vec![1], 4)]);
}

#[test]
fn workers_that_join_in_the_middle_of_a_round_get_tasks_of_it() {
    let mut rig = Rig { problem: Problem::in_regions(0), ..Rig::new(&[]) };
    let mut record = rig.problem.record(1, u32::MAX);
    record.options.time_limit_seconds = Some(1000.0);
    record.tamper(|_| {});
    rig.admit(record);
    let first = rig.join(1);
    rig.complete(first, MILLISECOND);
    let workers: Vec<_> = (0..5).map(|_| rig.join(1)).chain([first]).collect();
    rig.wait(1, &workers);
    let parts: BTreeSet<_> = workers.iter().flat_map(|&id| rig.parts(id)).collect();
    assert_eq!(parts.len(), workers.len());
}

#[test]
fn a_chunk_is_forgotten_only_if_the_worker_has_read_it() {
    let mut rig = Rig::new(&[1]);
    let worker = rig.join(1);
    // The chunk is still on its way when the first heartbeat leaves, and the second follows that one's answer.
    for lost in [0, 1] {
        rig.now += 2 * LEASE;
        rig.say(worker, Request::Heartbeat(v2::Heartbeat::default()));
        assert_eq!(rig.scheduler.counters().lost_leases, lost);
    }
}

#[test]
fn a_worker_holds_few_finishes_however_many_wait() {
    let mut rig = Rig::new(&[0; 30]);
    let worker = rig.join(1);
    assert_eq!(jobs_of(&rig, worker), [1, 2, 3, 4, 5, 6, 7, 8]);
    rig.complete(worker, MILLISECOND);
    assert_eq!(jobs_of(&rig, worker), [2, 3, 4, 5, 6, 7, 8, 9]);
}

#[test]
fn a_chunk_with_an_earlier_deadline_does_not_end_an_extended_job() {
    let mut rig = Rig::new(&[100]);
    let worker = rig.join(1);
    let report = v2::Report { ending: v1::Ending::OutOfTime.into(), ..rig.report(worker, 0.0, MILLISECOND) };
    rig.say(worker, Request::Report(report));
    assert_eq!(rig.record(1).job.standing().reason, None);
}
