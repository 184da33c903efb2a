use std::{
    io::Write,
    process::{Command, Stdio},
    sync::Arc,
};

use super::*;
use crate::{
    Tour, Unattended,
    bound::proof::{Order, Prover, relaxation::Relaxation},
    model::samples,
    paper,
};

/// A Python program that reads a problem from each line, solves it with HiGHS, and prints its least objective, or inf.
const HIGHS: &str = "
import json, sys, numpy, scipy.optimize, scipy.sparse
for line in sys.stdin:
    costs, bounds, entries = map(numpy.array, json.loads(line.replace('inf', 'Infinity')))
    matrix = scipy.sparse.coo_array((entries[:, 2], entries[:, :2].T.astype(int)))
    result = scipy.optimize.linprog(costs, A_eq=matrix, b_eq=numpy.zeros(matrix.shape[0]), bounds=bounds, method='highs-ds')
    print(result.fun if result.status == 0 else 'inf' if result.status == 2 else 'nan')
";

/// Writes a loaded problem as one line for [`HIGHS`]: its costs, its bounds, and its matrix's entries.
fn as_json(simplex: &Simplex) -> String {
    let (costs, bounds): (Vec<_>, Vec<_>) =
        simplex.at.variables.iter().map(|it| (it.cost, it.bounds)).unzip();
    let row = |row: usize| {
        simplex.by_row[row].iter().map(move |&(column, value)| [row as f64, column.into(), value])
    };
    format!("[{costs:?}, {bounds:?}, {:?}]\n", (0..simplex.rows()).flat_map(row).collect::<Vec<_>>())
}

#[test]
#[ignore = "needs python3 with SciPy"]
fn the_relaxations_of_real_proofs_have_the_optima_that_highs_finds() {
    let (mut problems, mut ours) = (String::new(), Vec::new());
    for seed in 0..12 {
        let cities = [100, 200, 400][seed as usize % 3];
        let instance = if seed < 6 {
            Arc::new(paper::random_graph(cities, seed + 1).unwrap())
        } else {
            samples::any(cities / 2, seed.into())
        };
        let prover = Prover::new(instance.clone(), &Unattended).unwrap();
        for work in (18..28).map(|bits| 1 << bits) {
            let proof = prover.explore(
                vec![prover.root(None)],
                Tour::of_input(&instance),
                work,
                Order::LeastBound,
                &Unattended,
            );
            for subtree in proof.open.into_iter().take(4) {
                let mut simplex =
                    Relaxation::new(&prover.graph, &prover.scale, subtree, Simplex::default()).simplex;
                problems += &as_json(&simplex);
                let end = simplex.solve(1e9, u32::MAX);
                ours.push(if end == End::Optimal { simplex.objective() } else { f64::INFINITY });
            }
        }
    }
    let mut python = Command::new("python3")
        .args(["-c", HIGHS])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    python.stdin.take().unwrap().write_all(problems.as_bytes()).unwrap();
    let output = String::from_utf8(python.wait_with_output().unwrap().stdout).unwrap();
    let theirs: Vec<f64> = output.lines().map(|line| line.parse().unwrap()).collect();
    assert!(theirs.len() == ours.len() && ours.len() > 25, "{} of {}", theirs.len(), ours.len());
    for (ours, theirs) in ours.into_iter().zip(theirs) {
        assert!(ours == theirs || (ours - theirs).abs() < 1e-5, "{ours} against {theirs}");
    }
}
