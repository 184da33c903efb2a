//! Workers of one protocol share jobs, so they must agree on every kind of task.
//!
//! If a test here fails, results have changed. Raise `PROTOCOL` and the method's revision, and only then the figures.

use serde_json::Value;
use tspfarm_proto::{PROTOCOL, pieces::Digest};

use crate::harness::Sandbox;

/// Each result's length, and the start of a hash of its tour and its count of tries.
fn pin(sandbox: &Sandbox, job: &str) -> String {
    let output = sandbox.run(&format!("solve {job} --json")).succeeds();
    let pin = |result: Value| {
        let hash = Digest::of(format!("{} {}", result["tour"], result["tries"]).as_bytes()).to_string();
        format!("{} {}", result["length"], &hash[..8])
    };
    serde_json::Deserializer::from_str(&output).into_iter().flatten().map(pin).collect::<Vec<_>>().join(", ")
}

#[track_caller]
fn assert_pinned(sandbox: &Sandbox, pins: &[(&str, &str)]) {
    let found: Vec<_> = pins.iter().map(|&(job, _)| (job, pin(sandbox, job))).collect();
    let pinned: Vec<_> = pins.iter().map(|&(job, pin)| (job, pin.to_string())).collect();
    assert_eq!((PROTOCOL, found), (3, pinned));
}

/// A sandbox with `directed.txt`, a matrix of 60 cities.
fn with_matrix() -> Sandbox {
    let row = |a: u64| {
        (0..60).map(|b| format!("{} ", (a * 61 + b * b * 7 + a * a * b) % 997 + 1)).collect::<String>()
    };
    let sandbox = Sandbox::new();
    sandbox.write("directed.txt", (0..60).map(row).collect::<Vec<_>>().join("\n"));
    sandbox
}

#[test]
fn restarts_from_a_given_tour_are_those_of_this_protocol() {
    assert_pinned(
        &with_matrix(),
        &[
            ("random:1200:1 --method lk --samples 100 --restarts 2 --initial greedy", "720458 a2fa8162"),
            (
                "random:1200:1 --method eax --samples 4 --restarts 2 --initial nearest-neighbor",
                "722168 089eeab7",
            ),
            ("directed.txt --method eax --samples 6 --initial random --open", "1811 fcc05ed2"),
        ],
    );
}

/// These rounds have restarts from scratch and from a tour, on regions and on the whole, and merges.
#[test]
fn rounds_of_regions_are_those_of_this_protocol() {
    assert_pinned(
        &Sandbox::new(),
        &[
            ("random:9000:1 --method regions --samples 3 --limit 2 --restarts 3", "1933144 c750f6c7"),
            ("grid:2500:2 --method regions --samples 4 --restarts 2 --open", "1411935 64232709"),
        ],
    );
}

/// The first of each pair is proven during set-up. The second has no search before its subtrees, which find the tour.
#[test]
fn proofs_are_those_of_this_protocol() {
    assert_pinned(
        &with_matrix(),
        &[
            ("grid:100:1 --prove", "308000 9338d666"),
            ("random:300:3 --prove --restarts 0 --limit 0 --initial input", "376679 12b144dc"),
            ("directed.txt --prove", "1969 bf60e825"),
            ("directed.txt --prove --restarts 0 --limit 0 --initial input", "1969 e75a5bbe"),
        ],
    );
}

#[test]
fn routes_are_those_of_this_protocol() {
    let row = |stop: u64| {
        let after = if stop % 4 == 3 { format!("{} {}", stop - 1, stop / 2) } else { String::new() };
        format!(
            "{stop},{},{},{},{after}\n",
            stop * stop * 37 % 101,
            stop.pow(3) * 11 % 103,
            3000 - stop % 7 * 300
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("stops.csv", format!("id,x,y,latest,after\n{}", (0..90).map(row).collect::<String>()));
    assert_pinned(
        &sandbox,
        &[
            ("stops.csv --samples 1e5 --restarts 3", "1125.49562793 aac64c4c"),
            ("stops.csv --samples 1e5 --restarts 3 --speed 1", "1155.33003945 66b139c3"),
        ],
    );
}

#[test]
fn batches_are_those_of_this_protocol() {
    let line = |cities: u64| {
        (0..2 * cities).map(|i| format!("{} ", (i * i * i + cities) % 1009)).collect::<String>()
    };
    let sandbox = Sandbox::new();
    sandbox.write("batch.txt", [9, 40, 230].map(line).join("\n"));
    assert_pinned(
        &sandbox,
        &[
            (
                "batch.txt --batch --method auto",
                "2897.03767899 186e07fd, 5285.42041912 76beed4c, 11109.1760377 5d4cdc47",
            ),
            (
                "batch.txt --batch --restarts 3",
                "2897.03767899 186e07fd, 5372.91311067 f8c45d07, 12380.9846503 e90a9ba8",
            ),
        ],
    );
}
