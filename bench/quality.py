#!/usr/bin/env python3
"""Runs `--method auto` and other solvers on TSPLIB instances, at equal wall time on one thread.

    pip install -r bench/requirements.txt && cargo build --release
    TSPLIB_DIR=... bench/quality.py --seconds 10 --solvers tspfarm,lkh pr1002 fnl4461
    bench/report.py

The solver `baseline` is another build, which TSPFARM_BASELINE names. Each run is added to bench/quality.csv, and runs
that are there already are skipped. Cities are shuffled first, because some files list them in an optimal order. The
optimum is used only to end tspfarm's run on reaching it.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
TSPFARM = os.environ.get("TSPFARM", str(HERE.parent / "target/release/tspfarm"))
PROGRAMS = {"tspfarm": TSPFARM, "baseline": os.environ.get("TSPFARM_BASELINE", "")}
FIELDS = ["instance", "cities", "limit", "solver", "seed", "gap", "seconds"]
# A run that takes this many times its limit, and two seconds, counts as having no tour.
OVERRUN = 1.5


def shuffled(text: str) -> str:
    """The instance with its coordinates in another order, if nothing else in it names cities."""
    head, _, body = text.partition("NODE_COORD_SECTION")
    if not body or "_SECTION" in head + body:
        return text
    points = [words[1:] for words in map(str.split, body.splitlines()) if len(words) == 3]
    random.Random(1).shuffle(points)
    lines = [f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1)]
    return f"{head}NODE_COORD_SECTION\n{''.join(lines)}EOF\n"


def run(solver: str, path: Path, seconds: float, seed: int, optimum: int) -> tuple[int | None, float]:
    """The length of the solver's tour, measured apart from it, and the wall time."""
    if solver in PROGRAMS:
        options = f"--method auto --threads 1 --time-limit {seconds} --seed {seed} --target {optimum} --json"
        command = [PROGRAMS[solver], "solve", str(path), *options.split()]
    else:
        command = [sys.executable, str(HERE / "peers.py"), solver, str(path), str(seconds), str(seed)]
    began = time.monotonic()
    try:
        output = subprocess.run(command, capture_output=True, check=True, timeout=OVERRUN * seconds + 2).stdout
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return None, time.monotonic() - began
    took, answer = time.monotonic() - began, json.loads(output.splitlines()[-1])
    tour = answer["tour"] if solver in PROGRAMS else [city + 1 for city in answer]
    return evaluate(path, " ".join(map(str, tour)))["length"], took


def evaluate(path: Path, tour: str | None) -> dict[str, int]:
    command = [TSPFARM, "evaluate", str(path), "--json", *(["--tour", "-"] if tour else [])]
    figures: dict[str, int] = json.loads(subprocess.check_output(command, input=tour or "", text=True))
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="+", help="names in optima.csv, without the extension")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solvers", type=lambda names: names.split(","), default="tspfarm,lkh,fast-tsp,or-tools")
    parser.add_argument("--results", type=Path, default=HERE / "quality.csv")
    args = parser.parse_args()
    directory = Path(os.environ["TSPLIB_DIR"])
    optima = {Path(row["file"]).stem: row for row in csv.DictReader((directory / "optima.csv").open())}
    if not args.results.exists():
        args.results.write_text(",".join(FIELDS) + "\n")
    done = {
        (row["instance"], float(row["limit"]), row["solver"], int(row["seed"]))
        for row in csv.DictReader(args.results.open())
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.instances:
            path, optimum = Path(scratch) / optima[name]["file"], int(optima[name]["optimum"])
            path.write_text(shuffled((directory / path.name).read_text()))
            cities = evaluate(path, None)["cities"]
            runs = [(solver, seed) for seed in range(args.seeds) for solver in args.solvers]
            for solver, seed in (pair for pair in runs if (name, args.seconds, *pair) not in done):
                length, took = run(solver, path, args.seconds, seed, optimum)
                gap = "" if length is None else f"{100 * (length / optimum - 1):.4f}"
                line = f"{name},{cities},{args.seconds:g},{solver},{seed},{gap},{took:.2f}"
                print(line, flush=True)
                with args.results.open("a") as results:
                    print(line, file=results)


if __name__ == "__main__":
    main()
