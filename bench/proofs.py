#!/usr/bin/env python3
"""Times proofs on one thread, beside OR-Tools' CP-SAT on one thread, and prints a table.

    pip install -r bench/requirements.txt . && bench/proofs.py 100x200 200x100 FILE...

100x200 stands for the mean of 200 uniform instances of 100 cities, of which CP-SAT gets the first few. It is run on
up to so many cities as --peer-cities says, with points in the plane.
"""

import argparse
import re
import time
from pathlib import Path

import numpy as np
import tspfarm
from ortools.sat.python import cp_model
from peers import matrix

PEER_INSTANCES = 3


def by_cp_sat(costs: list[list[int]], seconds: float) -> float | None:
    """The time of its proof, without that of building the model."""
    model, solver, cities = cp_model.CpModel(), cp_model.CpSolver(), range(len(costs))
    arcs = [(a, b, model.new_bool_var("")) for a in cities for b in cities if a != b]
    model.add_circuit(arcs)
    model.minimize(sum(costs[a][b] * is_used for a, b, is_used in arcs))
    # Alone, its worker needs to be told to use the cuts.
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.max_time_in_seconds = seconds
    return float(solver.wall_time) if solver.solve(model) == cp_model.OPTIMAL else None


def row(name: str, seconds: float, peer_cities: int) -> str:
    if uniform := re.fullmatch(r"(\d+)x(\d+)", name):
        cities, count = map(int, uniform.groups())
        batch = np.random.default_rng(cities).random((count, cities, 2))
        instances, name = list(batch), f"Uniform, {cities} cities, mean of {count}"
        scaled = batch[: PEER_INSTANCES * (cities <= peer_cities)] * 1e6
        matrices = [np.linalg.norm(each[:, None] - each, axis=-1).round().astype(int).tolist() for each in scaled]
    else:
        instances, text, name = [tspfarm.read(name)], Path(name).read_text(), Path(name).stem
        is_apt = len(instances[0]) <= peer_cities and "EUC_2D" in text and "FIXED" not in text
        matrices = [matrix(text)] if is_apt else []
    began = time.monotonic()
    results = [tspfarm.solve(instance, prove=True, threads=1, time_limit=seconds) for instance in instances]
    ours = f"{(time.monotonic() - began) / len(results):.2g}"
    if gaps := [result.length / (result.lower_bound or np.nan) - 1 for result in results if not result.optimal]:
        ours = f"no proof; within {max(gaps):.3%}"
    times = [by_cp_sat(costs, seconds) for costs in matrices]
    theirs = "not run" if not times else "no proof" if None in times else f"{np.array(times).mean():.3g}"
    return f"| {name} | {ours} | {theirs} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--peer-cities", type=int, default=200)
    args = parser.parse_args()
    print("| Instance | tspfarm, seconds | CP-SAT, seconds |\n|---|---|---|")
    for instance_name in args.instances:
        print(row(instance_name, args.seconds, args.peer_cities), flush=True)
