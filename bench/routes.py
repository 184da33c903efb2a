#!/usr/bin/env python3
"""Runs tspfarm and other solvers on routes with windows, precedences or pickups, on one thread each.

    ROUTES_DIR=... bench/routes.py --seconds 5 --solvers tspfarm,makespan,lkh,pyvrp,or-tools
    ROUTES_DIR=... bench/routes.py --report

The folder has `best.csv`, with the columns file, cost and makespan, and the files that it names, under `windows/`,
`precedence/` and `pickups/`. The solver `makespan` is tspfarm with `--minimize duration`. Each run is added to
bench/routes.csv, and runs that are there already are skipped. Every route is checked and measured here, apart from
its solver. The best known value is used only to end tspfarm's run on reaching it.
"""

import argparse
import csv
import json
import multiprocessing
import os
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from route_peers import PEERS
from route_problem import Problem, read

HERE = Path(__file__).resolve().parent
TSPFARM = os.environ.get("TSPFARM", str(HERE.parent / "target/release/tspfarm"))
RESULTS = HERE / "routes.csv"
# The best known values of some files are rounded, by up to this much.
ROUNDING = 0.006
# A peer that takes this many times its limit, and five seconds, counts as having no route.
OVERRUN = 2


def run_tspfarm(problem: Problem, seconds: float, target: float, is_makespan: bool) -> list[int] | None:
    with tempfile.NamedTemporaryFile("w") as file:
        print(problem.as_tsplib(), file=file, flush=True)
        options = f"--threads 1 --time-limit {seconds} --target {target + ROUNDING} --json --quiet".split()
        options += ["--minimize", "duration"] if is_makespan else []
        run = subprocess.run([TSPFARM, "solve", file.name, *options], capture_output=True, check=False)
    return [city - 1 for city in json.loads(run.stdout)["tour"]] if run.returncode == 0 else None


def run_peer(solver: str, problem: Problem, seconds: float) -> list[int] | None:
    with multiprocessing.Pool(1) as pool:
        try:
            return pool.apply_async(PEERS[solver], (problem, seconds)).get(OVERRUN * seconds + 5)
        except multiprocessing.TimeoutError:
            return None


def measure(directory: Path, solvers: list[str], seconds: float) -> None:
    if not RESULTS.exists():
        RESULTS.write_text("file,solver,gap,is_best,seconds\n")
    done = {(row["file"], row["solver"]) for row in csv.DictReader(RESULTS.open())}
    for row in csv.DictReader((directory / "best.csv").open()):
        problem = read(directory / row["file"])
        for solver in solvers:
            is_makespan = solver == "makespan"
            known = row["makespan" if is_makespan else "cost"]
            # PyVRP cannot take a precedence that is no pickup with its delivery.
            if (row["file"], solver) in done or not known or solver == "pyvrp" and problem.kind == "SOP":
                continue
            best, began = float(known), time.monotonic()
            if solver in PEERS:
                route = run_peer(solver, problem, seconds)
            else:
                route = run_tspfarm(problem, seconds, best, is_makespan)
            took, value = time.monotonic() - began, problem.judge(route, is_makespan) if route else None
            is_best = value is not None and value <= best + ROUNDING
            gap = "" if value is None else 0 if abs(value - best) <= ROUNDING else f"{100 * (value / best - 1):.4f}"
            line = f"{row['file']},{solver},{gap},{int(is_best)},{took:.2f}"
            print(line, flush=True)
            with RESULTS.open("a") as results:
                print(line, file=results)


def report() -> None:
    runs: dict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)
    for row in csv.DictReader(RESULTS.open()):
        runs[row["file"].split("/")[0], row["solver"]].append(row)
    print("| Files | Solver | At the best known | Mean gap | No route |\n|---|---|---|---|---|")
    for (folder, solver), rows in runs.items():
        gaps = [float(row["gap"]) for row in rows if row["gap"]]
        best, mean = sum(row["is_best"] == "1" for row in rows), f"{statistics.mean(gaps):.3f}%" if gaps else ""
        print(f"| {folder} | {solver} | {best} of {len(rows)} | {mean} | {len(rows) - len(gaps)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--solvers", type=lambda names: names.split(","), default=["tspfarm", "makespan", *PEERS])
    parser.add_argument("--report", action="store_true", help="only print the table of the runs so far")
    args = parser.parse_args()
    if not args.report:
        measure(Path(os.environ["ROUTES_DIR"]), args.solvers, args.seconds)
    report()
