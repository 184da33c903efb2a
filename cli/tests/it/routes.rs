//! Routes with opening hours and precedences, through `solve`, `submit` and `evaluate`.

use std::fmt::Write;

use serde_json::json;

use crate::harness::{Farm, Sandbox, essence};

/// The corners of a 30 by 40 field. The third must be reached first, across it.
const FIELD: &str = "TYPE: TSPTW\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 30 0\n3 30 40\n\
    4 0 40\nTIME_WINDOW_SECTION\n1 0 500\n2 0 150\n3 0 55\n4 200 300\nEOF\n";

#[test]
fn a_route_keeps_its_windows_and_has_a_schedule() {
    let sandbox = Sandbox::new();
    sandbox.write("field", FIELD);
    let result = sandbox.json("solve field --output route.csv");
    assert_eq!(
        [&result["tour"], &result["length"], &result["lower_bound"]],
        [&json!([1, 3, 2, 4]), &json!(180), &json!(180)]
    );
    assert_eq!(
        result["schedule"]["visits"][3],
        json!({ "stop": 4, "arrival": 140, "wait": 60, "departure": 200, "lateness": 0 })
    );
    assert!(sandbox.read("route.csv").ends_with("4,4,0,40,40,180,140,60,200,0\n"));
    assert!(sandbox.run("solve field").succeeds().contains("0 to 240, distance 180, waiting 60"));
    assert_eq!(sandbox.json("solve field --minimize duration")["length"], 240.0);
    assert_eq!(sandbox.json("solve field --ignore-rules")["length"], 140);
    sandbox.run("solve field --method eax").fails(2, "method eax cannot take times");
    sandbox.write("example", include_str!("../../../examples/deliveries.tsptw"));
    assert!(sandbox.run("solve example").succeeds().contains("(optimal)"));
    sandbox.write("round", "1 2 3 4");
    sandbox.run("evaluate field --tour round").fails(2, "it is late by 15 at stop 3");
}

#[test]
fn no_route_is_never_a_success_and_the_stops_to_blame_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("far", FIELD.replace("3 0 55", "3 0 45"));
    sandbox.run("solve far").fails(2, "stop 3 closes at 45, and cannot be reached before 50");
    sandbox.write("both", FIELD.replace("2 0 150", "2 0 40"));
    sandbox.run("solve both").fails(2, "no allowed order serves stops 2 and 3 on time");
    let least_late = sandbox.run("solve both --allow-late --json");
    assert!(least_late.stderr.contains("no route keeps the rules"), "{}", least_late.stderr);
    let result = least_late.json(2);
    assert_eq!([&result["stop_reason"], &result["schedule"]["lateness"]], [&json!("impossible"), &json!(15)]);
    // Here the lateness adds up to more than any route takes.
    let slow = FIELD.replace("4 200 300", "4 0 10").replace("DIMENSION", "SERVICE_TIME: 9000\nDIMENSION");
    sandbox.write("slow", slow);
    assert_eq!(sandbox.run("solve slow --allow-late --json").json(2)["tour"], json!([1, 4, 3, 2]));
    let cycle = "TYPE: SOP\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n\
        5\n0 1 1 1 9\n-1 0 2 -1 1\n-1 -1 0 2 1\n-1 2 -1 0 1\n-1 -1 -1 -1 0\n";
    sandbox.write("cycle", cycle);
    sandbox.run("solve cycle").fails(2, "the precedences form a cycle");
    sandbox.write("chain", cycle.replace("0 2 -1 1", "0 2 1 1"));
    assert_eq!(sandbox.json("solve chain")["tour"], json!([1, 2, 3, 4, 5]));
}

#[test]
fn a_farm_gives_the_same_route_with_each_pickup_before_its_delivery() {
    let (mut points, mut pairs) = (String::new(), String::from("1 0 0 0 0 0 0\n"));
    for id in 1..=81 {
        writeln!(points, "{id} {} {}", id * id * 37 % 101, id * id * id * 11 % 103).unwrap();
    }
    for id in 2..=41 {
        writeln!(pairs, "{id} 1 0 0 0 0 {0}\n{0} -1 0 0 0 {id} 0", id + 40).unwrap();
    }
    let head = "TYPE: PDTSP\nDIMENSION: 81\nEDGE_WEIGHT_TYPE: EUC_2D\n";
    let file = format!(
        "{head}NODE_COORD_SECTION\n{points}PICKUP_AND_DELIVERY_SECTION\n{pairs}DEPOT_SECTION\n1\n-1\n"
    );
    let farm = Farm::new();
    let _workers = [farm.worker(), farm.worker()];
    farm.sandbox.write("pairs", &file);
    let [solved, submitted] =
        ["solve", "submit"].map(|command| farm.json(&format!("{command} pairs --samples 1e5")));
    let place = |id: u32| solved["tour"].as_array().unwrap().iter().position(|stop| stop == id).unwrap();
    assert!(place(1) == 0 && (2..=41).all(|pickup| place(pickup) < place(pickup + 40)));
    assert_eq!(essence(solved), essence(submitted));
    farm.sandbox.write("small", format!("CAPACITY: 39\n{file}"));
    farm.run("solve small").fails(2, "CAPACITY: 39");
}

#[test]
fn a_spreadsheets_day_is_proven_and_a_farm_keeps_its_columns() {
    let farm = Farm::new();
    let _worker = farm.worker();
    farm.sandbox.write("day.csv", include_str!("../../../examples/day.csv"));
    farm.run("solve day.csv").fails(2, "give --speed KM_PER_HOUR or --travel-times or --ignore-rules");
    let solved = farm.json("solve day.csv --speed 25 --output here.csv --output here.xlsx");
    assert_eq!((&solved["length"], &solved["schedule"]["lateness"]), (&solved["lower_bound"], &json!(0)));
    assert_eq!(solved["schedule"]["visits"][0]["departure_text"], "07:30");
    farm.run("submit day.csv --speed 25 --detach").succeeds();
    farm.run("job result last --output there.csv").succeeds();
    let sheet = farm.sandbox.read("there.csv");
    assert!(sheet == farm.sandbox.read("here.csv") && sheet.contains(",32 Abbey Lane,"), "{sheet}");
    assert_eq!(farm.json("evaluate day.csv --speed 25 --tour here.xlsx")["length"], solved["length"]);

    let plain = farm.json("solve day.csv --ignore-rules --method auto --output plain.csv");
    assert!(plain["length"].as_f64() < solved["length"].as_f64());
    farm.run("evaluate day.csv --speed 25 --tour plain.csv").fails(2, "plain.csv: it ");
    farm.run("solve day.csv --speed 25 --shift 11:00-17:00").fails(2, "closes at 10:00");
}

#[test]
fn the_manuals_table_solves_and_the_start_is_the_depot_for_the_flags_too() {
    let (sandbox, page) = (Sandbox::new(), include_str!("../../../docs/routes.md"));
    sandbox.write("stops", page.split("```").nth(1).unwrap().split_once('\n').unwrap().1);
    let tour = sandbox.json("solve stops --speed 25")["tour"].clone();
    assert_eq!(tour, json!(["Depot", "Linden Bakery", "Mill Deli", "Harbour Café"]));
    sandbox.write("plain", "name,x,y\nA,0,0\nB,30,0\nC,30,40");
    let visits =
        sandbox.json("solve plain --start B --speed 60 --service 5min --shift 8-17")["schedule"]["visits"]
            .clone();
    assert_eq!([&visits[0]["departure_text"], &visits[3]["arrival_text"]], ["08:00", "10:10"]);
}

#[test]
fn a_batch_takes_the_flags_of_a_route() {
    let sandbox = Sandbox::new();
    let line = |closes: u32| {
        format!(r#"[{{"x": 0, "y": 0}}, {{"x": 30, "y": 0}}, {{"x": 30, "y": 40, "latest": {closes}}}]"#)
    };
    sandbox.write("days.jsonl", format!("{}\n{}\n", line(25), line(24)));
    let run = sandbox.run("solve days.jsonl --batch --speed 2 --json");
    let answers: Vec<serde_json::Value> =
        run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(answers[0]["tour"], json!([1, 3, 2]));
    assert!(answers[1]["error"].as_str().unwrap().contains("cannot be reached before 25"), "{}", answers[1]);
}
