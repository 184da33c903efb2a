//! What a release stored opens in every later one.

use std::fs;

use crate::harness::{Farm, Sandbox};

/// Job 1 has ended. Job 2, with `lk`'s several finalists, was stopped part of the way through its restarts, and job 3
/// has not begun.
#[test]
fn a_version_1_store_opens_and_its_jobs_run_on() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("state")).unwrap();
    sandbox.write("state/tspfarm.sqlite", include_bytes!("../stores/version-1.sqlite"));
    sandbox.write("towns.csv", include_bytes!("../cases/towns.csv"));
    let farm = Farm::with(sandbox, "");
    assert_eq!(farm.json("job result 1")["length"], 219_576);
    let stopped = farm.json("job status 2");
    assert!(stopped["state"] == "restarting" && stopped["restarts"].as_u64() > Some(0));
    let _worker = farm.worker();
    for (id, job) in
        [(2, "random:150:1 --method lk --restarts 60"), (3, "towns.csv --start Zürich --end Genève")]
    {
        // The stored restarts took the tries that they took then.
        let [stored, fresh] =
            [format!("job result {id}"), format!("solve {job}")].map(|line| farm.json(&line));
        assert_eq!((&stored["tour"], &stored["restarts"]), (&fresh["tour"], &fresh["restarts"]));
    }
}

/// Release 1 rounded this instance's costs away, and called 2865 optimal. Job 1 has ended so, and job 2 has not begun.
#[test]
fn a_version_1_store_keeps_its_tours_and_loses_its_false_claims() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("state")).unwrap();
    sandbox.write("state/tspfarm.sqlite", include_bytes!("../stores/version-1-outliers.sqlite"));
    let farm = Farm::with(sandbox, "");
    let ended = farm.json("job result 1");
    assert!(
        ended["length"] == 2865 && ended["stop_reason"] == "completed" && ended["lower_bound"].is_null(),
        "{ended}"
    );
    let _worker = farm.worker();
    assert_eq!(farm.json("job result 2")["length"], 1818);
}

/// Both jobs are on a graph that is kept as a list. Job 1 has ended, and job 2 has not begun.
#[test]
fn a_version_2_store_opens_and_its_jobs_run_on() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("state")).unwrap();
    sandbox.write("state/tspfarm.sqlite", include_bytes!("../stores/version-2.sqlite"));
    let farm = Farm::with(sandbox, "");
    assert_eq!(farm.json("job result 1")["length"], 600);
    let _worker = farm.worker();
    assert_eq!(farm.json("job result 2")["length"], 600);
}

/// Release 2 rounded these whole costs, and called a longer tour than the optimum of 130000000000024 optimal.
#[test]
fn a_version_2_store_keeps_its_tours_and_loses_its_false_claims() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("state")).unwrap();
    sandbox.write("state/tspfarm.sqlite", include_bytes!("../stores/version-2-rounded.sqlite"));
    let ended = Farm::with(sandbox, "").json("job result 1");
    assert!(ended["length"].as_i64() > Some(130_000_000_000_024), "{ended}");
    assert!(ended["stop_reason"] == "completed" && ended["lower_bound"].is_null(), "{ended}");
}
