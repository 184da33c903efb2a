//! A coordinator, workers and clients as separate processes, with nothing going wrong.

use std::fmt::Write;

use serde_json::json;

use crate::harness::{Farm, Sandbox, essence};

pub(crate) const ENDLESS: &str = "random:200:1 --restarts 4294967295";

#[test]
fn three_workers_give_what_solve_gives() {
    let farm = Farm::new();
    let _workers = [farm.worker(), farm.worker(), farm.worker()];
    let result = farm.json("submit random:100:1 --restarts 5000 -o submit.tour");
    assert_eq!(
        [&result["start_length"], &result["best_restart"], &result["length"]],
        [1_586_606, 2459, 219_576]
    );
    assert_eq!(
        essence(farm.json("solve random:100:1 --restarts 5000 -o solve.tour")),
        essence(result.clone())
    );
    assert_eq!(farm.json("job result last -o later.tour"), result);
    assert_eq!(
        ["submit.tour", "later.tour"].map(|name| farm.sandbox.read(name)),
        [0; 2].map(|_| farm.sandbox.read("solve.tour"))
    );
    let workers = farm.json("workers");
    assert_eq!(
        workers.as_array().unwrap().iter().map(|worker| worker["restarts"].as_u64().unwrap()).sum::<u64>(),
        5000
    );
}

#[test]
fn an_instance_larger_than_a_message_works() {
    let (farm, mut text) =
        (Farm::new(), "DIMENSION: 1100\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n".to_string());
    (0..1100 * 1099 / 2u64).for_each(|cell| writeln!(text, "{}", cell * cell % 9973).unwrap());
    farm.sandbox.write("large.tsp", text);
    let (_worker, job) = (farm.worker(), "large.tsp --restarts 2 --samples 1e5 --limit 1e3");
    let expected = essence(farm.json(&format!("solve {job}")));
    assert_eq!(essence(farm.json(&format!("submit {job}"))), expected);
    assert_eq!(essence(farm.json("job result last")), expected);
}

#[test]
fn submit_says_that_it_waits_for_workers_and_ctrl_c_detaches() {
    let farm = Farm::new();
    let submit = farm.spawn("submit random:50:1");
    submit.wait_to_say("No workers are connected");
    submit.signal("INT");
    submit.wait().fails(130, "tspfarm job result 1");
    let _worker = farm.worker();
    assert_eq!(essence(farm.json("job result 1")), essence(farm.json("solve random:50:1")));
}

#[test]
fn a_small_job_is_not_held_up_by_an_endless_one_which_can_be_stopped_or_cancelled() {
    let farm = Farm::new();
    let _worker = farm.worker();
    for (command, state, reason) in [("stop", "done", "stopped"), ("cancel", "cancelled", "cancelled")] {
        let id = farm.json(&format!("submit {ENDLESS} --detach"))["job"].clone();
        farm.await_progress();
        assert_eq!(farm.json("submit random:30:1")["stop_reason"], "completed");
        farm.run(&format!("job delete {id}")).fails(1, "still running");
        farm.run(&format!("job {command} {id}")).succeeds();
        let result = farm.json(&format!("job result {id}"));
        assert!(
            result["stop_reason"] == reason
                && result["length"].as_i64() <= result["best_restart_length"].as_i64()
        );
        assert_eq!(farm.json(&format!("job watch {id}"))["state"], state);
    }
    farm.run("job delete 1").succeeds();
    farm.run("job status 1").fails(2, "there is no job 1");
    let ids: Vec<_> =
        farm.json("job list").as_array().unwrap().iter().map(|job| job["job"].clone()).collect();
    assert_eq!(ids, [2, 3, 4]);
}

#[test]
fn an_extended_job_runs_only_the_new_restarts_and_equals_a_fresh_one() {
    let mut farm = Farm::new();
    let worker = farm.worker();
    // 1,000 restarts happen to finish shorter than 5,000 do, so keeping the old result would show.
    assert_eq!(farm.json("submit random:100:1 --restarts 1000")["length"], 218_856);
    drop(worker);
    farm.restart();
    let _worker = farm.worker();
    farm.run("job extend last --restarts 999").fails(2, "restart 1000");
    farm.run("job extend last --restarts 5000").succeeds();
    // The smaller job was too short to be worth a bound.
    let mut fresh = essence(farm.json("solve random:100:1 --restarts 5000"));
    fresh["lower_bound"].take();
    assert_eq!(essence(farm.json("job result last")), fresh);
    assert_eq!(farm.json("workers")[0]["restarts"], 4000);
}

#[test]
fn an_extension_that_is_given_up_keeps_the_earlier_result() {
    let mut farm = Farm::new();
    let worker = farm.worker();
    let tour = farm.json("submit random:100:1 --restarts 10 --samples 5000")["tour"].clone();
    drop(worker);
    farm.run("job extend last --restarts 5000").succeeds();
    farm.restart();
    assert_eq!(farm.json("job result last --now")["tour"], tour);
    farm.run("job cancel last").succeeds();
    assert_eq!(farm.json("job result last")["tour"], tour);
}

#[test]
fn a_job_that_got_no_worker_in_its_time_is_no_success() {
    let farm = Farm::new();
    farm.run("submit random:50:1 --time-limit 0.3s").fails(1, "no worker got to it");
    let ended = farm.run("job result last --now --json");
    assert_eq!(ended.json(0)["stop_reason"], "time_limit");
    assert!(ended.stderr.contains("the input's own order"));
}

#[test]
fn an_extended_job_of_a_merging_method_equals_a_fresh_one() {
    let farm = Farm::new();
    let _worker = farm.worker();
    for job in ["random:300:1 --method lk --samples 200", "random:300:1 --method eax --samples 8"] {
        farm.run(&format!("submit {job} --restarts 1")).succeeds();
        farm.run("job extend last --restarts 5").succeeds();
        assert_eq!(
            essence(farm.json("job result last")),
            essence(farm.json(&format!("solve {job} --restarts 5")))
        );
    }
}

#[test]
fn a_repeated_request_makes_one_job() {
    let mut farm = Farm::new();
    let line = "submit random:50:1 --detach --request-id nightly";
    assert_eq!(farm.json(line), json!({ "job": 1 }));
    farm.restart();
    assert_eq!(farm.json(line), json!({ "job": 1 }));
    farm.run("submit random:50:2 --detach --request-id nightly").fails(2, "another instance");
    farm.run(&format!("{line} --restarts 200")).fails(2, "other options");
    farm.run("job cancel 1").succeeds();
    farm.run("job extend 1 --restarts 200").succeeds();
    assert_eq!(farm.json(line), json!({ "job": 1 }));
}

#[test]
fn limits_on_jobs_and_uploads_are_enforced() {
    let farm = Farm::with(Sandbox::new(), "--max-jobs 1 --max-upload 1");
    farm.run("submit random:100000:1 --detach").fails(1, "the limit is 1048576");
    farm.run("submit random:50:1 --detach").succeeds();
    farm.run("submit random:50:1 --detach").fails(1, "limit of 1 unfinished jobs");
}

#[test]
fn logs_can_be_json_and_the_address_file_has_the_advertised_host() {
    let farm = Farm::with(Sandbox::new(), "--log-format json --advertise localhost");
    assert!(farm.url().starts_with("http://localhost:"));
    farm.run("submit random:50:1 --detach").succeeds();
    let log = farm.coordinator.unwrap().stderr();
    let lines: Vec<serde_json::Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["message"] == "submitted" && line["job"] == 1));
}

#[test]
fn a_small_job_behind_an_endless_restart_is_solved() {
    let farm = Farm::new();
    let _worker = farm.worker();
    farm.run("submit random:2000:1 --restarts 1 --samples 1e15 --detach").succeeds();
    farm.job_once(|job| !job["start_length"].is_null() || job["history"][0].is_object());
    let job = "random:60:1 --method auto";
    assert_eq!(essence(farm.json(&format!("submit {job}"))), essence(farm.json(&format!("solve {job}"))));
    assert_eq!(farm.json("job status 1")["state"], "restarting");
}

#[test]
fn more_time_goes_on_from_the_best_tour() {
    let farm = Farm::new();
    let _worker = farm.worker();
    for job in
        ["random:3000:1 --method regions --restarts 0", "random:300:1 --restarts 1 --samples 100 --limit 0"]
    {
        let mut before = farm.json(&format!("submit {job}"));
        for more in ["1ms", "3s", "1ms"] {
            farm.run(&format!("job extend last --time-limit {more}")).succeeds();
            let after = farm.json("job result last");
            let [was, is] = [&before, &after].map(|job| job["length"].as_i64().unwrap());
            assert!(is < was || (is == was && more == "1ms"), "{job}: {is} after {was}");
            assert_eq!(after["stop_reason"], "time_limit");
            before = after;
        }
    }
    let (status, json) = (farm.run("job status 1").succeeds(), farm.json("job status 1"));
    assert!(status.contains("Rounds") && status.contains("Length by time"), "{status}");
    assert!(
        json["round"].is_u64()
            && json["history"].as_array().unwrap().last().unwrap()["length"] == json["length"]
    );
    farm.run("job extend 1").fails(2, "--time-limit");
}

#[test]
fn a_job_that_is_extended_while_it_runs_equals_a_fresh_one() {
    let farm = Farm::new();
    let _worker = farm.worker();
    for job in ["random:400:1 --samples 1e6", "random:1200:1 --method regions --samples 8"] {
        farm.run(&format!("submit {job} --restarts 100000 --target 1 --detach")).succeeds();
        let done = farm.job_once(|job| job["restarts"].as_u64() > Some(0))["restarts"].as_u64().unwrap();
        // The job runs on meanwhile, so the budget is raised until it is ahead.
        let mut budgets = (1..).map(|doublings| done << doublings);
        let is_taken =
            |budget: &u64| farm.run(&format!("job extend last --restarts {budget}")).code == Some(0);
        budgets.find(is_taken);
        let result = farm.json("job result last");
        assert_eq!(result["restarts"], farm.json("job status last")["restart_budget"]);
        let fresh = farm.json(&format!("solve {job} --restarts {}", result["restarts"]));
        assert_eq!((&result["tour"], &result["stop_reason"]), (&fresh["tour"], &"completed".into()));
    }
}

#[test]
fn more_time_for_a_running_job_is_added_to_its_limit() {
    let farm = Farm::new();
    farm.run("submit random:3000:1 --method auto --time-limit 1h --detach").succeeds();
    let job = farm.json("job extend last --time-limit 2h");
    assert!(job["seconds_left"].as_f64().is_some_and(|left| (10_000.0..=10_800.0).contains(&left)), "{job}");
    farm.run("submit random:3000:1 --restarts 1000 --detach").succeeds();
    farm.run("job extend last --time-limit 2h").fails(1, "no time limit");
}

#[test]
fn a_worker_takes_the_cores_that_slurm_grants() {
    let farm = Farm::new();
    for (line, threads) in [
        ("SLURM_CPUS_PER_TASK=1 SLURM_CPUS_ON_NODE=8 worker", 1),
        ("SLURM_CPUS_ON_NODE=1 worker", 1),
        ("SLURM_CPUS_PER_TASK=1 worker --threads 3", 3),
    ] {
        let worker = farm.spawn(line);
        worker.wait_to_say("connected");
        assert!(worker.stderr().contains(&format!("threads={threads} ")), "{}", worker.stderr());
    }
}
