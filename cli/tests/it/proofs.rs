//! `--prove`.

use crate::harness::{Farm, Sandbox, essence};

/// Its proof takes several rounds and some seconds.
const HARD: &str = "random:1000:2 --prove";

#[test]
fn a_proof_on_a_farm_survives_crashes_and_gives_the_tour_of_one_machine() {
    let mut farm = Farm::new();
    let await_bound = |farm: &Farm| {
        let before = farm.job_once(|job| job["state"] != "restarting")["lower_bound"].as_f64();
        farm.job_once(|job| job["lower_bound"].as_f64() > before || job["state"] == "done");
    };
    let (first, submit) = (farm.worker(), farm.spawn(&format!("submit {HARD} --json")));
    submit.wait_to_say("Submitted");
    await_bound(&farm);
    drop(first);
    let _workers = [farm.worker(), farm.worker()];
    await_bound(&farm);
    farm.restart();
    let there = essence(submit.wait().json(0));
    assert!(there["stop_reason"] == "optimal" && there["lower_bound"] == there["length"]);
    assert_eq!(there, essence(farm.json(&format!("solve {HARD}"))));
}

#[test]
fn a_proof_shows_its_gap_and_if_cancelled_keeps_its_bound_and_can_go_on() {
    let farm = Farm::new();
    let _worker = farm.worker();
    farm.json("submit random:3000:1 --prove --samples 4 --detach");
    let first = farm.job_once(|job| job["state"] == "finishing")["lower_bound"].as_f64();
    farm.job_once(|job| job["lower_bound"].as_f64() > first);
    assert!(farm.run("job status 1").succeeds().contains("proving (at most "));
    let cancelled = farm.json("job cancel 1");
    assert!(
        cancelled["stop_reason"] == "cancelled"
            && cancelled["lower_bound"].as_f64() < cancelled["length"].as_f64()
    );
    assert_eq!(farm.json("job extend 1 --time-limit 1h")["state"], "finishing");
    farm.job_once(|job| job["lower_bound"].as_f64() > cancelled["lower_bound"].as_f64());
}

#[test]
fn a_proof_takes_no_other_method_and_has_a_limit() {
    let sandbox = Sandbox::new();
    sandbox.run("solve random:50:1 --prove --method lk").fails(2, "leave out --method lk");
    sandbox.run("solve random:10001:1 --prove").fails(2, "up to 10000 cities");
    assert!(sandbox.run("solve random:50:1 --prove --method auto").succeeds().contains("(optimal)"));
}

#[test]
fn more_restarts_are_not_advised_for_an_optimal_tour() {
    let farm = Farm::new();
    let _worker = farm.worker();
    for (method, is_advised) in [("auto", false), ("proof", false), ("hars", true)] {
        farm.json(&format!("submit random:60:1 --method {method}"));
        assert_eq!(farm.run("job status last").succeeds().contains("beat it"), is_advised, "{method}");
    }
}
