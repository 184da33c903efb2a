//! Problems as people have them, through `solve` and `submit` alike; and the files that come out.

use std::{fmt::Write, fs, path::Path};

use serde_json::{Value, json};

use crate::harness::{Farm, Sandbox, essence};

/// A farm whose directory holds the cases: small inputs of the kinds that break solvers.
fn farm_with_cases() -> Farm {
    let farm = Farm::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")).unwrap().flatten() {
        fs::copy(entry.path(), farm.sandbox.path("").join(entry.file_name())).unwrap();
    }
    farm
}

#[track_caller]
fn assert_close(length: &Value, expected: f64) {
    assert!((length.as_f64().unwrap() - expected).abs() <= 1e-6 * expected, "{length} for {expected}");
}

#[test]
fn every_case_has_its_optimum_or_its_error() {
    let (farm, mut cases) = (farm_with_cases(), 0);
    let _worker = farm.worker();
    let causes = [
        ("short", "9 cities were declared, and 8"),
        ("nan", "line 8"),
        ("huge", "limit"),
        ("island", "city 6 cannot be reached"),
    ];
    for row in
        csv::Reader::from_path(farm.sandbox.path("expected.csv")).unwrap().records().map(Result::unwrap)
    {
        let (job, optimum) = (format!("{} {} --method auto --json", &row[0], &row[1]), row[2].parse::<f64>());
        let [solved, submitted] = ["solve", "submit"].map(|command| farm.run(&format!("{command} {job}")));
        if let Ok(optimum) = optimum {
            assert_close(&solved.json(0)["length"], optimum);
            assert_eq!(essence(solved.json(0)), essence(submitted.json(0)));
        } else {
            let (_, cause) = causes.iter().find(|(name, _)| row[0].starts_with(name)).unwrap();
            [solved, submitted].iter().for_each(|ended| ended.fails(2, cause));
        }
        cases += 1;
    }
    assert_eq!(cases, 26);
}

#[test]
fn tours_use_the_inputs_own_names_and_ids() {
    let farm = farm_with_cases();
    let path = farm.json("solve towns-excel.csv --start zürich --end Genève");
    assert_eq!([&path["tour"][0], &path["tour"][7], &path["unit"]], ["Zürich", "Genève", "km"]);
    let (closed, rotated) = (farm.json("solve towns.csv"), farm.json("solve towns.csv --start 3"));
    assert!(rotated["tour"][0] == "Besançon" && rotated["length"] == closed["length"]);
    assert_eq!(farm.json("solve zero-based.tsp")["tour"][0], 0);
    assert!(
        farm.run("solve towns-excel.csv")
            .succeeds()
            .contains("decimal commas, 1 title row skipped, windows-1252")
    );
    farm.run("solve towns.csv --start Bern").fails(2, "no city \"Bern\"");
    farm.run("solve unit-square.tsp").fails(0, "swamps");
}

#[test]
fn the_default_method_gives_way_and_an_explicit_one_refuses() {
    let farm = farm_with_cases();
    for job in ["one-way.csv", "towns.csv --open", "closed-roads.json"] {
        farm.run(&format!("solve {job}")).fails(0, "so this uses --method auto");
        farm.run(&format!("solve {job} --method hars")).fails(2, "method hars cannot take");
    }
}

#[test]
fn a_problem_with_no_allowed_tour_never_succeeds() {
    let sandbox = Sandbox::new();
    // Every edge joins the first few cities to the more numerous rest, which no quick test notices.
    let (proven, unproven) = ((2, "no tour is possible"), (1, "no allowed tour was found"));
    for (few, cities, method, (code, words)) in
        [(3, 8, "eax", proven), (8, 20, "auto", proven), (8, 20, "eax", unproven)]
    {
        let row = |a: usize| {
            (0..cities)
                .map(|b| if (a < few) == (b < few) { json!(null) } else { json!(a + b) })
                .collect::<Value>()
        };
        sandbox.write("sides.json", (0..cities).map(row).collect::<Value>().to_string());
        sandbox.run(&format!("solve sides.json --method {method} -o never.tour")).fails(code, words);
        assert!(!sandbox.path("never.tour").exists());
    }
}

#[test]
fn every_file_is_the_same_from_solve_and_from_job_result_and_three_read_back() {
    let farm = farm_with_cases();
    let _worker = farm.worker();
    let outputs = |stem: &str| {
        ["tour", "json", "csv", "geojson", "gpx", "svg"].map(|kind| format!("-o {stem}.{kind} ")).concat()
    };
    for problem in ["towns.csv", "date-line.csv --open --start 2"] {
        let length = farm.json(&format!("solve {problem} {}", outputs("here")))["length"].clone();
        farm.run(&format!("submit {problem} --detach")).succeeds();
        farm.run(&format!("job result last {}", outputs("there"))).succeeds();
        for kind in ["tour", "csv", "geojson", "gpx", "svg"] {
            assert_eq!(
                farm.sandbox.read(&format!("here.{kind}")),
                farm.sandbox.read(&format!("there.{kind}"))
            );
        }
        for kind in ["tour", "json", "csv"] {
            assert_eq!(farm.json(&format!("evaluate {problem} --tour there.{kind}"))["length"], length);
        }
    }
    farm.run("solve one-way.csv -o a.svg").fails(2, "needs coordinates");
    farm.run("solve bare.txt -o a.gpx").fails(2, "latitude and longitude");
    farm.run("solve towns.csv -o towns.csv").fails(2, "it is the input");
}

#[test]
fn every_method_gives_the_same_tour_on_a_farm_that_loses_a_worker() {
    let farm = Farm::new();
    let mut points = "x,y\n".to_string();
    (0..1200u64).for_each(|i| writeln!(points, "{},{}.5", i * i % 1009, i * i * i % 997).unwrap());
    farm.sandbox.write("points.csv", points);
    let _steady = farm.spawn("worker --threads 3");
    for method in [
        "lk --restarts 6 --samples 300",
        "eax --restarts 3 --samples 12",
        "km --k 5 --m 3 --restarts 9 --samples 1e6 --limit 1e5",
    ] {
        let (job, doomed) = (format!("points.csv --method {method} --json"), farm.worker());
        let submit = farm.spawn(&format!("submit {job}"));
        submit.wait_to_say("Submitted");
        farm.await_progress();
        drop(doomed);
        assert_eq!(
            essence(submit.wait().json(0)),
            essence(farm.run(&format!("solve {job} --threads 1")).json(0)),
            "{method}"
        );
    }
}

#[test]
fn a_warm_start_never_comes_back_longer() {
    let sandbox = Sandbox::new();
    let best = sandbox.json("solve random:100:1 --method auto -o best.tour");
    assert!(best["lower_bound"].as_i64() <= best["length"].as_i64());
    for method in ["hars", "km", "lk", "eax"] {
        for restarts in [0, 2] {
            let again = sandbox.json(&format!(
                "solve random:100:1 --method {method} --initial best.tour --restarts {restarts}"
            ));
            assert_eq!([&again["start_length"], &again["length"]], [&best["length"]; 2]);
        }
        let polished = sandbox
            .json(&format!("solve random:100:1 --method {method} --initial nearest-neighbor --restarts 0"));
        assert!(
            polished["length"].as_i64() < polished["start_length"].as_i64()
                && polished["start_length"].as_i64() < Some(300_000)
        );
    }
    assert!(
        sandbox.run("evaluate random:100:1 --tour best.tour --bound").succeeds().contains("above optimal")
    );
    sandbox.run("solve random:100:1 --initial nearest").fails(2, "nearest-neighbor");
    sandbox.run("solve random:100:1 --method km --m 5").fails(2, "m must be 2, 3 or 4");
}
