//! Tasks that kill their workers, and workers that are being killed.

use super::*;

#[test]
fn a_job_that_kills_its_workers_fails_and_spares_the_other() {
    let mut rig = Rig::new(&[1000, 1000]);
    let mut deaths = 0;
    let mut worker = rig.join(4);
    while !rig.record(1).has_ended() || !rig.record(2).has_ended() {
        if rig.chunks[&worker].iter().any(|assign| assign.chunk.unwrap().job == 1) {
            rig.now += Duration::from_millis(100);
            rig.lose(worker);
            (worker, deaths) = (rig.join(4), deaths + 1);
        } else if rig.chunks[&worker].is_empty() {
            rig.wait(1, &[worker]);
        } else {
            rig.complete(worker, MILLISECOND);
        }
    }
    assert_eq!(
        (rig.record(1).status().state(), rig.record(1).state().reason),
        (JobState::Failed, Some(StopReason::Crashes))
    );
    assert!(rig.record(1).error.contains("kept crashing") && deaths <= 8, "{deaths}");
    assert_eq!(rig.record(2).state().best, rig.problem.fault_free(1000).2);
}

#[test]
fn a_reported_failure_ends_the_job_with_its_reason_at_the_third_time() {
    let mut rig = Rig::new(&[5]);
    let worker = rig.join(1);
    for _ in 0..3 {
        assert!(!rig.record(1).has_ended());
        let report = v2::Report {
            ending: v1::Ending::Failed.into(),
            failure: "out of luck".into(),
            ..rig.report(worker, 0.0, 1)
        };
        rig.say(worker, Request::Report(report));
    }
    assert!(rig.record(1).error.contains("out of luck"));
}

#[test]
fn workers_that_say_goodbye_count_against_no_job() {
    let mut rig = Rig::new(&[5]);
    for _ in 0..100 {
        let worker = rig.join(1);
        assert_eq!(rig.parts(worker), [Part::of(1..2)]);
        rig.say(worker, Request::Goodbye(v2::Goodbye {}));
        rig.lose(worker);
    }
    assert!(!rig.record(1).has_ended());
}

#[test]
fn workers_that_are_killed_by_the_clock_fail_no_job_even_if_none_gets_anywhere() {
    let mut random = fastrand::Rng::with_seed(1);
    for lives in [3..4, 1..6, 20..40] {
        let (mut rig, mut served) = (Rig::new(&[1]), 0);
        for _ in 0..200 {
            let worker = rig.join(1);
            rig.wait(random.u64(lives.clone()), &[worker]);
            served += usize::from(!rig.chunks[&worker].is_empty());
            rig.lose(worker);
        }
        assert!(!rig.record(1).has_ended() && served > 100, "{lives:?}: {served}");
    }
}

#[test]
fn a_worker_with_too_little_memory_fails_no_job_that_another_can_run() {
    for is_reported in [false, true] {
        let mut rig = Rig::new(&[3]);
        let (mut small, able) = (rig.join(1), rig.join(1));
        for second in 1..1000 {
            rig.wait(1, &[small, able]);
            if !rig.chunks[&small].is_empty() && is_reported {
                let report = v2::Report { ending: v1::Ending::Failed.into(), ..rig.report(small, 0.0, 1) };
                rig.say(small, Request::Report(report));
            } else if !rig.chunks[&small].is_empty() {
                rig.lose(small);
                small = rig.join(1);
            }
            if second % 100 == 0 && !rig.chunks[&able].is_empty() {
                rig.complete(able, 100_000 * MILLISECOND);
            }
        }
        assert_eq!(rig.record(1).state().reason, Some(StopReason::Completed), "{}", rig.record(1).error);
    }
}

#[test]
fn the_next_worker_gets_the_last_checkpoint_and_a_task_that_gets_further_is_never_on_trial() {
    let mut rig = Rig::new(&[1]);
    let chunk = Some(ChunkId { job: JobId(1), part: Part::of(1..2) }.into());
    let load = |rig: &mut Rig, farm| {
        rig.scheduler.load_checkpoint(v2::LoadCheckpointRequest { farm, chunk }).0.to_vec()
    };
    for count in 0..50 {
        let worker = rig.join(1);
        assert_eq!(
            (rig.parts(worker).len(), load(&mut rig, 1), load(&mut rig, 2)),
            (1, vec![7; count], vec![])
        );
        rig.wait(1, &[worker]);
        rig.scheduler.save_checkpoint(v2::SaveCheckpointRequest {
            farm: 1,
            chunk,
            checkpoint: vec![7; count + 1],
        });
        rig.lose(worker);
    }
    let worker = rig.join(1);
    rig.complete(worker, 1);
    assert!(rig.scheduler.jobs[&JobId(1)].checkpoints.is_empty());
}

#[test]
fn checkpoints_excuse_neither_reported_failures_nor_deaths_that_get_no_further() {
    let chunk = Some(ChunkId { job: JobId(1), part: Part::of(1..2) }.into());
    for is_reported in [false, true] {
        let mut rig = Rig::new(&[1]);
        for _ in 0..8 {
            let worker = rig.join(1);
            while rig.chunks[&worker].is_empty() && !rig.record(1).has_ended() {
                rig.wait(1, &[worker]);
            }
            rig.now += Duration::from_millis(100);
            rig.scheduler.save_checkpoint(v2::SaveCheckpointRequest { farm: 1, chunk, checkpoint: vec![7] });
            if is_reported && !rig.chunks[&worker].is_empty() {
                let report = v2::Report { ending: v1::Ending::Failed.into(), ..rig.report(worker, 0.0, 1) };
                rig.say(worker, Request::Report(report));
                rig.say(worker, Request::Goodbye(v2::Goodbye {}));
            }
            rig.lose(worker);
        }
        assert_eq!(rig.record(1).state().reason, Some(StopReason::Crashes), "{is_reported}");
    }
}
