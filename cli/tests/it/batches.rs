//! Many instances in one command, on this machine and on a farm.

use serde_json::Value;

use crate::harness::{Farm, Sandbox, essence};

/// Lines of so many cities each, in the text of the neural data sets.
fn lines(count: usize, cities: usize) -> String {
    let number = |index: usize| {
        (index as u64 + 1)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .rotate_left(31)
            .wrapping_mul(0xBF58_476D_1CE4_E5B9)
            >> 50
    };
    let line = |line: usize| {
        (0..2 * cities).map(|place| format!("{} ", number(2 * cities * line + place))).collect::<String>()
    };
    (0..count).map(|number| line(number) + "output\n").collect()
}

fn answers(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| essence(serde_json::from_str(line).unwrap())).collect()
}

#[test]
fn each_instance_gets_the_tour_that_it_gets_alone_and_a_bad_one_only_its_error() {
    let (sandbox, good) = (Sandbox::new(), lines(2, 30));
    sandbox.write("set.txt", good.replacen('\n', "\n1 2 3\n", 1));
    let ended = sandbox.run("solve set.txt --method auto --start 3 --json -o out.jsonl -o out.txt");
    ended.fails(2, "line 2: expected an x and a y");
    ended.fails(2, "no tour for 1 of 3 instances");
    assert_eq!(ended.stdout, sandbox.read("out.jsonl"));
    let (answers, text) = (answers(&ended.stdout), sandbox.read("out.txt"));
    assert!(answers[1]["index"] == 1 && answers[1]["error"].is_string() && text.lines().nth(1) == Some(""));

    let coordinates = good.lines().nth(1).unwrap().trim_end_matches("output");
    let numbers: Vec<_> = coordinates.split_whitespace().collect();
    sandbox.write(
        "one.csv",
        numbers.chunks(2).fold("x,y\n".to_string(), |text, xy| text + &xy.join(",") + "\n"),
    );
    let alone = sandbox.json("solve one.csv --method auto --start 3");
    assert_eq!([&answers[2]["tour"], &answers[2]["length"]], [&alone["tour"], &alone["length"]]);
    let tour: Vec<_> = alone["tour"].as_array().unwrap().iter().map(Value::to_string).collect();
    assert_eq!(text.lines().nth(2).unwrap(), format!("{coordinates}output {} 3", tour.join(" ")));
}

#[test]
fn a_batch_comes_from_a_pipe_and_is_refused_what_it_cannot_take() {
    let sandbox = Sandbox::new();
    sandbox.write("set", lines(5, 20).replace("output", ""));
    assert!(sandbox.run("solve - --batch <set").succeeds().contains("stdin, 5 instances"));
    sandbox.run("solve set --batch -o out.svg").fails(2, ".jsonl or .txt");
    sandbox.run("solve set --batch --state-dir state").fails(2, "submit it");
    sandbox.run("solve set --batch --initial set").fails(2, "a batch takes one of");
}

#[test]
fn an_interrupted_batch_keeps_its_first_answers() {
    let sandbox = Sandbox::new();
    sandbox.write("set.txt", "1 2 3 4 5 7 output\n1 2 3\n".to_string() + &lines(3, 40));
    let process = sandbox.spawn("solve set.txt --restarts 4e9 -o out.jsonl");
    process.wait_to_say("line 2");
    process.signal("INT");
    assert_eq!((process.wait().code, answers(&sandbox.read("out.jsonl")).len()), (Some(130), 2));
}

#[test]
fn an_interrupted_batch_says_so_and_replaces_no_file_that_has_more_answers() {
    let sandbox = Sandbox::new();
    let interrupt_after = |quick: usize| {
        sandbox.write("set.txt", "1 2 3 4 5 7 output\n".repeat(quick) + "1 2 3\n" + &lines(9 - quick, 40));
        let process = sandbox.spawn("solve set.txt --restarts 4e9 -o out.jsonl -o out.txt");
        process.wait_to_say(&format!("line {}", quick + 1));
        process.signal("INT");
        let (ended, words) = (process.wait(), format!("interrupted after {} of 10 instances", quick + 1));
        ended.fails(130, &format!("incomplete: {words}"));
        assert!(ended.stdout.contains("set, 10 instances") && ended.stdout.contains(&words), "{ended:?}");
    };
    let lines_of = |name: &str| {
        ["jsonl", "txt"].map(|extension| sandbox.read(&format!("{name}.{extension}")).lines().count())
    };
    [3, 4, 2, 1].into_iter().for_each(interrupt_after);
    assert_eq!(["out", "out.partial", "out.partial-2"].map(lines_of), [[5; 2], [3; 2], [2; 2]]);
    sandbox.write("set.txt", lines(1, 5));
    sandbox.run("solve set.txt -o out.jsonl -o out.txt").succeeds();
    assert_eq!(lines_of("out"), [1; 2]);
}

#[test]
fn a_farm_s_unfinished_batch_says_so_and_replaces_no_file_that_has_more_answers() {
    let farm = Farm::new();
    farm.sandbox.write("set.txt", lines(3, 10));
    farm.run("solve set.txt -o out.jsonl").succeeds();
    let whole = farm.sandbox.read("out.jsonl");
    farm.json("submit set.txt --detach");
    farm.run("job result 1 --now -o out.jsonl").fails(0, "incomplete: still running after 0 of 3 instances");
    farm.json("job cancel 1");
    farm.run("job result 1 -o out.jsonl").fails(2, "incomplete: ended early after 0 of 3 instances");
    assert_eq!(farm.sandbox.read("out.jsonl"), whole);
    assert_eq!(answers(&farm.sandbox.read("out.partial.jsonl")).len(), 3);
}

#[test]
fn an_output_s_error_does_not_hide_the_input_s() {
    let sandbox = Sandbox::new();
    sandbox.write("set.pkl", b"\x80\x04\x95\0");
    for (line, input, output) in [
        ("set.pkl -o out.jsonl", "pickle", "cannot write out.jsonl"),
        ("set.pkl --batch -o out.svg", "pickle", "cannot write out.svg"),
        ("absent.txt --batch -o nowhere/out.txt", "absent.txt: No such file", "cannot write nowhere"),
    ] {
        let ended = sandbox.run(&format!("solve {line}"));
        [input, output].into_iter().for_each(|words| ended.fails(2, words));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_fails_costs_the_other_files_no_answers() {
    let sandbox = Sandbox::new();
    sandbox.write("set.txt", lines(3000, 4));
    std::os::unix::fs::symlink("/dev/full", sandbox.path("full.txt")).unwrap();
    sandbox.run("solve set.txt -o full.txt -o out.jsonl").fails(1, "cannot write full.txt");
    assert_eq!(answers(&sandbox.read("out.jsonl")).len(), 3000);
}

#[test]
fn a_farm_gives_the_same_answers_whoever_is_killed() {
    let mut farm = Farm::new();
    farm.sandbox.write("set.txt", lines(3000, 50).replacen('\n', "\n1 2 3\n", 1));
    let submit = farm.spawn("submit set.txt --method auto --json");
    submit.wait_to_say("Submitted");
    let first = farm.worker();
    farm.await_progress();
    drop(first);
    let _workers = [farm.worker(), farm.worker()];
    farm.await_progress();
    farm.restart();
    let (there, here) = (submit.wait(), farm.run("solve set.txt --method auto --json"));
    there.fails(2, "no tour for 1 of 3001 instances");
    assert!(answers(&there.stdout) == answers(&here.stdout));
    assert!(farm.run("job result 1 --json").stdout == there.stdout);
    assert_eq!(farm.json("job list").as_array().unwrap().len(), 1);
    farm.run("job extend 1 --restarts 9999").fails(1, "is a batch");
    farm.run("job delete 1").succeeds();
}

#[test]
fn a_request_s_id_names_one_batch_and_a_cancelled_one_answers_for_every_instance() {
    let farm = Farm::new();
    farm.sandbox.write("set.txt", lines(3, 20));
    (0..2).for_each(|_| assert_eq!(farm.json("submit set.txt --detach --request-id a")["job"], 1));
    for other in [lines(3, 21), lines(2, 20)] {
        farm.sandbox.write("set.txt", other);
        farm.run("submit set.txt --detach --request-id a").fails(2, "other instances");
    }
    farm.sandbox.write("set.txt", lines(4, 20));
    farm.run("submit set.txt --detach --request-id a").fails(1, "no more instances");
    assert!(farm.run("job status 1").succeeds().contains("set, 3 instances"));
    assert_eq!(farm.run("job result 1 --now --json").succeeds(), "");
    farm.json("job cancel 1");
    let ended = farm.run("job result 1 --json");
    ended.fails(2, "ended before it was solved");
    assert_eq!(answers(&ended.stdout).len(), 3);
}
