//! The real programs of earlier releases, with this one's coordinator. `.ci/build-releases` builds them.

use serde_json::Value;

use crate::harness::{Farm, Sandbox, essence, wait_for};

/// Jobs that every release computes alike.
const FIRST_JOBS: [&str; 2] = ["random:100:1 --restarts 200", "random:60:2 --method km --restarts 10"];
/// A job of each kind that came with 0.2.0, or whose tours changed then.
const SECOND_JOBS: [&str; 5] = [
    "random:1200:1 --method lk --samples 100 --restarts 4",
    "random:150:1 --method auto",
    "random:9000:1 --method regions --samples 3 --limit 2 --restarts 3",
    "random:300:3 --prove --restarts 0 --limit 0 --initial input",
    "batch.txt --batch --method auto",
];

fn sandbox() -> Sandbox {
    let line =
        |seed: u64| (0..60).map(|i| format!("{} ", (i * i * i * seed + seed) % 1009)).collect::<String>();
    let sandbox = Sandbox::new();
    sandbox.write("batch.txt", (1..30).map(line).collect::<Vec<_>>().join("\n"));
    sandbox
}

/// What a command prints: one result, or those of a batch.
fn results(farm: &Farm, line: &str) -> Vec<Value> {
    let output = farm.run(&format!("{line} --json")).succeeds();
    let results: Vec<_> =
        serde_json::Deserializer::from_str(&output).into_iter().flatten().map(essence).collect();
    assert!(results[0]["tour"].is_array(), "{output}");
    results
}

fn assert_served(release: &str, jobs: &[&str]) {
    let farm = Farm::with(sandbox(), "");
    let _worker = farm.spawn(&format!("@{release} worker --threads 2"));
    for job in jobs {
        let [on_farm, alone] =
            ["submit", "solve"].map(|verb| results(&farm, &format!("@{release} {verb} {job}")));
        // The coordinator lays out the rounds of regions, and does so as its own release does.
        match job.contains("regions") {
            true => assert_eq!(on_farm[0]["stop_reason"], alone[0]["stop_reason"]),
            false => assert_eq!(on_farm, alone, "{job}"),
        }
    }
    farm.run(&format!("@{release} job list")).succeeds();
    farm.run(&format!("@{release} workers")).succeeds();
}

#[test]
#[ignore = "needs the programs of earlier releases"]
fn clients_and_workers_of_the_first_release_are_served() {
    assert_served("0.1.0", &FIRST_JOBS);
}

#[test]
#[ignore = "needs the programs of earlier releases"]
fn clients_and_workers_of_the_second_release_are_served() {
    assert_served("0.2.0", &[&FIRST_JOBS[..], &SECOND_JOBS].concat());
}

/// The coordinator is killed once the job has begun. Its worker carries on, and is joined by one of this release. The
/// tour is then partly of each, so it is only compared for its length.
#[test]
#[ignore = "needs the programs of earlier releases"]
fn every_kind_of_job_runs_on_through_an_upgrade_from_the_second_release() {
    for job in SECOND_JOBS {
        let mut farm = Farm::with(sandbox(), "@0.2.0");
        let _released = farm.spawn("@0.2.0 worker --threads 1");
        farm.run(&format!("@0.2.0 submit {job} --detach")).succeeds();
        wait_for("the job to begin", || {
            let status = farm.json("@0.2.0 job status 1");
            (status["restarts"].as_u64() > Some(0) || status["state"] != "restarting").then_some(())
        });
        farm.restart_with("");
        let _current = farm.worker();
        let [upgraded, alone] =
            ["job result 1".into(), format!("solve {job}")].map(|line| results(&farm, &line));
        assert_eq!(upgraded.len(), alone.len());
        for (upgraded, alone) in upgraded.iter().zip(&alone) {
            let ratio = upgraded["length"].as_f64().unwrap() / alone["length"].as_f64().unwrap();
            assert!(
                upgraded["stop_reason"] == alone["stop_reason"] && (0.98..1.02).contains(&ratio),
                "{job}"
            );
        }
    }
}
