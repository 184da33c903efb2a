//! TSPLIB's own files. They are not part of this project: `TSPLIB_DIR` names a folder of them, with `optima.csv`.

use std::{env, fs, path::PathBuf};

use crate::harness::Sandbox;

fn file(name: &str) -> String {
    let directory = PathBuf::from(env::var_os("TSPLIB_DIR").expect("TSPLIB_DIR is not set"));
    directory.join(name).display().to_string()
}

fn optima() -> Vec<(String, i64)> {
    let row =
        |line: &str| line.split_once(',').map(|(name, optimum)| (name.to_string(), optimum.parse().unwrap()));
    fs::read_to_string(file("optima.csv")).unwrap().lines().skip(1).filter_map(row).collect()
}

#[test]
#[ignore = "needs TSPLIB_DIR"]
fn every_file_reads_and_every_optimal_tour_has_its_optimum() {
    let (sandbox, mut tours) = (Sandbox::new(), 0);
    for (name, optimum) in optima() {
        let (instance, tour) = (file(&name), file(&name.replace(".tsp", ".opt.tour")));
        assert!(sandbox.json(&format!("evaluate {instance}"))["length"].as_i64() >= Some(optimum), "{name}");
        if tour != instance && fs::exists(&tour).unwrap() {
            assert_eq!(
                sandbox.json(&format!("evaluate {instance} --tour {tour}"))["length"],
                optimum,
                "{name}"
            );
            tours += 1;
        }
    }
    let is_tour = |entry: &fs::DirEntry| entry.file_name().to_string_lossy().ends_with(".opt.tour");
    assert_eq!(tours, fs::read_dir(file("")).unwrap().flatten().filter(is_tour).count());
}

#[test]
#[ignore = "needs TSPLIB_DIR"]
fn the_canonical_tours_have_their_published_lengths() {
    for (name, length) in [("pcb442.tsp", 221_440), ("gr666.tsp", 423_710), ("att532.tsp", 309_636)] {
        assert_eq!(Sandbox::new().json(&format!("evaluate {}", file(name)))["length"], length, "{name}");
    }
}

#[test]
#[ignore = "needs TSPLIB_DIR"]
fn directed_instances_and_fixed_edges_come_within_a_thousandth() {
    for (name, optimum) in
        optima().into_iter().filter(|(name, _)| name.ends_with(".atsp") || name == "linhp318.tsp")
    {
        let target = optimum + optimum / 1000;
        let length =
            Sandbox::new().json(&format!("solve {} --restarts 50 --target {target}", file(&name)))["length"]
                .as_i64();
        assert!((optimum..=target).contains(&length.unwrap()), "{name}: {length:?}");
    }
}

#[test]
#[ignore = "needs TSPLIB_DIR"]
fn the_bound_does_not_stall_on_clusters() {
    for (name, held_karp) in [("pr107.tsp", 44_303), ("d198.tsp", 15_712), ("ts225.tsp", 115_605)] {
        let bound =
            Sandbox::new().json(&format!("evaluate {} --bound", file(name)))["lower_bound"].as_i64().unwrap();
        assert!((held_karp - held_karp / 500..=held_karp).contains(&bound), "{name}: {bound}");
    }
}

#[test]
#[ignore = "needs TSPLIB_DIR"]
fn files_of_up_to_a_thousand_cities_or_so_are_proven_to_have_their_published_optima() {
    let sandbox = Sandbox::new();
    for (name, optimum) in
        optima().into_iter().filter(|(name, _)| !["ts225.tsp", "dsj1000.tsp"].contains(&&**name))
    {
        if sandbox.json(&format!("evaluate {}", file(&name)))["cities"].as_u64() <= Some(1002) {
            let result = sandbox.json(&format!("solve {} --prove", file(&name)));
            assert!(
                result["stop_reason"] == "optimal"
                    && result["length"] == optimum
                    && result["lower_bound"] == optimum,
                "{name}"
            );
        }
    }
}
