//! `solve`, `evaluate` and `generate`.

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::json;
use tspfarm_core::Kernel;

use crate::harness::{Farm, Process, Sandbox, essence, wait_for};

const ENDLESS: &str = "solve random:300:1 --restarts 4294967295";

#[test]
fn the_papers_first_graph() {
    let result = Sandbox::new().json("solve random:100:1 --restarts 5000");
    let expected = json!({
        "job": 1, "instance": "random:100:1", "cities": 100, "method": "hars", "samples": 30000, "limit": 6187, "seed": 0,
        "start_length": 1_586_606, "best_restart": 2459, "length": 219_576, "restarts": 5000, "stop_reason": "completed",
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&result[key], value, "{key}"));
    assert_eq!((result["tour"].as_array().unwrap().len(), &result["tour"][0]), (100, &json!(1)));
}

#[test]
fn the_summary_is_short_and_nothing_else_is_said_or_left_behind() {
    let sandbox = Sandbox::new();
    let ended = sandbox.run("solve random:100:1 --restarts 5000");
    assert!(["1586606", "2459", "219576"].iter().all(|figure| ended.stdout.contains(figure)));
    assert!(ended.stdout.lines().count() < 12 && ended.stderr.is_empty(), "{ended:?}");
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Chunks follow the clock, so each run also has its own chunking.
    #[test]
    fn any_thread_count_and_kernel_gives_the_same_result(
        graph in "(random|grid):[1-9][0-9]:[0-9]",
        restarts in 0..400u32,
        seed in 0..3u64,
        threads in 2..9u32,
        kernel in prop::sample::select(Kernel::available()),
    ) {
        let (sandbox, job) = (Sandbox::new(), format!("solve {graph} --restarts {restarts} --seed {seed}"));
        let other = sandbox.json(&format!("TSPFARM_KERNEL={kernel} {job} --threads {threads}"));
        prop_assert_eq!(essence(sandbox.json(&format!("{job} --threads 1"))), essence(other));
    }
}

#[test]
fn seeds_give_unrelated_results() {
    let length = |seed| {
        Sandbox::new().json(&format!("solve random:200:1 --restarts 20 --seed {seed}"))["length"].as_i64()
    };
    assert_eq!((0..6).map(length).collect::<std::collections::BTreeSet<_>>().len(), 6);
}

#[test]
fn a_generated_file_solves_like_its_graph_from_a_path_and_from_standard_input() {
    let sandbox = Sandbox::new();
    for graph in ["random:60:3", "grid:40:2"] {
        sandbox.write("graph.tsp", sandbox.run(&format!("generate {graph}")).succeeds());
        let expected = essence(sandbox.json(&format!("solve {graph} -o a.tour")));
        assert_eq!(essence(sandbox.json("solve graph.tsp")), expected);
        assert_eq!(essence(sandbox.json("solve - <graph.tsp")), expected);
        assert_eq!(sandbox.json("evaluate graph.tsp --tour a.tour")["length"], expected["length"]);
        assert_eq!(sandbox.json("evaluate graph.tsp")["length"], expected["start_length"]);
    }
}

#[test]
fn a_target_and_a_time_limit_end_an_endless_job() {
    let sandbox = Sandbox::new();
    let reached = sandbox.json(&format!("{ENDLESS} --target 450000"));
    assert!(reached["stop_reason"] == "target" && reached["length"].as_i64() <= Some(450_000));
    // No restart of this instance ends in that time.
    let timed = sandbox.json("solve random:50000:1 --time-limit 1s -o t.tour");
    assert!(timed["stop_reason"] == "time_limit" && timed["restarts"] == 0);
    assert_eq!(sandbox.json("evaluate random:50000:1 --tour t.tour")["length"], timed["length"]);
    assert_eq!(sandbox.json("solve random:50:1 --time-limit 0s")["tour"].as_array().unwrap().len(), 50);
}

#[test]
fn a_signal_prints_and_saves_the_best_so_far_and_the_same_command_resumes() {
    let (sandbox, line) = (Sandbox::new(), format!("{ENDLESS} --state-dir state -o best.tour --json"));
    let mut before = 0;
    for signal in ["INT", "TERM"] {
        let process = spawn_until_saved(&sandbox, &line);
        process.signal(signal);
        let ended = process.wait();
        let result = ended.json(130);
        assert_eq!(
            (&result["stop_reason"], ended.stderr.contains("resumes after")),
            (&json!("interrupted"), before > 0)
        );
        assert_eq!(sandbox.json("evaluate random:300:1 --tour best.tour")["length"], result["length"]);
        assert!(
            result["restarts"].as_u64().unwrap()
                > std::mem::replace(&mut before, result["restarts"].as_u64().unwrap())
        );
    }
}

/// Starts a `solve` on the directory `state`, and waits until it has saved some progress.
fn spawn_until_saved(sandbox: &Sandbox, line: &str) -> Process {
    let changed = || sandbox.path("state/tspfarm.sqlite").metadata().and_then(|about| about.modified()).ok();
    let (mut saves, process) = (vec![changed()], sandbox.spawn(line));
    // The first few changes may be the store's making; a save comes only after progress.
    wait_for("saved progress", || {
        saves.push(changed());
        saves.dedup();
        let span = saves.iter().flatten().max()?.duration_since(*saves.iter().flatten().min()?).ok()?;
        (span.as_millis() > 1500 && saves.len() > 2).then_some(())
    });
    process
}

#[test]
fn a_killed_run_resumes_to_the_same_result() {
    let (sandbox, job) = (Sandbox::new(), "solve random:100:1 --restarts 50000 --json");
    // The plain kernel is too slow to end before it is killed.
    drop(spawn_until_saved(&sandbox, &format!("{job} --state-dir state --threads 1 --kernel plain")));
    let expected = essence(sandbox.run(job).json(0));
    for words in ["resumes after", "has ended already"] {
        let ended = sandbox.run(&format!("{job} --state-dir state"));
        assert!(ended.stderr.contains(words), "{}", ended.stderr);
        assert_eq!(essence(ended.json(0)), expected);
    }
}

#[test]
fn mistakes_exit_with_2_before_any_work_and_name_their_cause() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("folder.tour")).unwrap();
    for (line, words) in [
        (&*format!("{ENDLESS} -o missing/a.tour"), "cannot write missing/a.tour"),
        (&format!("{ENDLESS} -o folder.tour"), "directory"),
        (&format!("{ENDLESS} -o a.txt"), "extension"),
        ("solve nowhere.tsp", "nowhere.tsp: No such file"),
        ("solve random:100", "random:N:SEED"),
        ("solve random:0:1", "no cities"),
        ("solve random:99999999999:1", "limit"),
        ("solve random:9:1 --restarts 4294967296", "0 to 4294967295"),
        ("solve random:9:1 --threads 0", "1 to 4096"),
        ("solve random:9:1 --time-limit soon", "such as 90s"),
        ("TSPFARM_KERNEL=sse9 solve random:9:1", "portable"),
        ("solve -", "empty"),
    ] {
        sandbox.run(line).fails(2, words);
    }
}

#[test]
fn completions_name_the_commands() {
    assert!(Sandbox::new().run("completions bash").succeeds().contains("coordinator"));
}

#[test]
fn the_library_gives_the_same_tour_with_every_method() {
    use tspfarm_core::{Choice, Options, paper, solve};
    let (sandbox, instance) = (Sandbox::new(), paper::random_graph(120, 4).unwrap());
    for &method in Choice::NAMED {
        let mut options = Options::default();
        options.method = method;
        let solution = solve(&instance, &options).unwrap();
        let result = sandbox.json(&format!("solve random:120:4 --method {}", method.name()));
        let ids: Vec<_> = solution.tour.iter().map(|&city| instance.labels().id(city).to_string()).collect();
        assert_eq!(result["tour"].to_string(), format!("[{}]", ids.join(",")), "{method:?}");
        assert_eq!(
            [&result["length"], &result["lower_bound"]].map(|value| value.as_f64()),
            [Some(solution.length), solution.lower_bound]
        );
    }
}

#[test]
fn a_long_job_of_the_default_method_says_how_long_and_what_else_there_is() {
    let farm = Farm::new();
    let solving = farm.spawn("solve random:100000:1 --restarts 1e6 --threads 1");
    solving.wait_to_say("on 1 thread. --method auto");
    assert!(solving.stderr().contains("1000000 restarts of hars, the paper's method, should take about "));
    farm.run("submit random:100000:1 --restarts 1e6 --detach").fails(0, "--method auto");
    for other in ["--method hars", "--time-limit 1h", "--samples 100"] {
        let submitted = farm.run(&format!("submit random:100000:1 --detach {other}"));
        assert!(submitted.stderr.starts_with("Submitted"), "{}", submitted.stderr);
    }
}
