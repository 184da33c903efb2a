#!/usr/bin/env python3
"""Measures what more threads or workers give: speed at equal work, and the time to an equal length.

    cargo build --release && bench/scaling.py speed
    bench/scaling.py workers INSTANCE SECONDS --real 2,1x2 --simulated 2,1x2,16,4x16
    bench/scaling.py cores INSTANCE SECONDS --optimum LENGTH --simulated 1,2,4,8,16

`workers` runs one real worker for so many seconds, and times farms to the length that it has then. A farm is
a number of one-thread workers, or WORKERSxTHREADS. Each run is added to bench/scaling.csv, and runs that are there
already are skipped. `cores` gives each simulated farm the same seconds, and adds its gap then to bench/cores.csv.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

TSPFARM = os.environ.get("TSPFARM", str(Path(__file__).resolve().parent.parent / "target/release/tspfarm"))
SIMULATE = str(Path(TSPFARM).with_name("simulate"))
RESULTS = Path(__file__).resolve().with_name("scaling.csv")
FIELDS = ["instance", "limit", "seed", "workers", "threads", "kind", "length", "seconds"]
CEILING = "The machine's ceiling: two unrelated processes, half the job each"


class Farm(NamedTuple):
    workers: int
    threads: int
    kind: str


ALONE = Farm(1, 1, "real")


@contextmanager
def farm(workers: int, threads: int = 1) -> Iterator[list[str]]:
    """A coordinator and workers. Yields the arguments that submit to them."""
    with tempfile.TemporaryDirectory() as directory, ExitStack() as processes:
        address = ["--address-file", f"{directory}/address"]
        coordinator = ["coordinator", "--listen", "127.0.0.1:0", "--state-dir", directory]
        for arguments in [coordinator, *[["worker", "--threads", str(threads)]] * workers]:
            process = subprocess.Popen([TSPFARM, *arguments, *address, "--log", "error"])
            processes.callback(processes.enter_context(process).terminate)
        query = [TSPFARM, "workers", *address, "--json", "--reconnect-timeout", "10s"]
        while len(json.loads(subprocess.check_output(query))) < workers:
            time.sleep(0.1)
        yield ["submit", *address]


def timed(arguments: list[str]) -> tuple[float, float, list[int]]:
    """The wall time of a command, its length and its tour."""
    began = time.monotonic()
    result = json.loads(subprocess.check_output([TSPFARM, *arguments, "--json", "--quiet"]))
    return time.monotonic() - began, result["length"], result["tour"]


def speed(rounds: int) -> None:
    """Each way to run keeps its best round. The job takes about ten seconds on two threads."""
    probe, _, _ = timed(["solve", "random:100:1", "--restarts", "20000", "--threads", "2"])
    half = round(20000 * 5 / probe)
    job = ["random:100:1", "--restarts", str(2 * half)]
    apart = ["solve", "random:100:1", "--restarts", str(half), "--threads", "1"]
    with farm(2) as submit:
        runs = {
            "solve --threads 1": ["solve", *job, "--threads", "1"],
            "solve --threads 2": ["solve", *job, "--threads", "2"],
            "submit, two one-thread workers": [*submit, *job],
        }
        best: dict[str, float] = {}
        tours = set()
        for _ in range(rounds):
            for name, arguments in runs.items():
                seconds, _, tour = timed(arguments)
                best[name] = min(seconds, best.get(name, seconds))
                tours.add(tuple(tour))
            with ThreadPoolExecutor() as pool:
                seconds = max(pool.map(timed, [apart, apart]))[0]
            best[CEILING] = min(seconds, best.get(CEILING, seconds))
    if len(tours) > 1:
        sys.exit("the tours differ")
    print(f"{' '.join(job)}\n\n| Run | Seconds | Speed against one thread |\n|---|---|---|")
    for name, seconds in best.items():
        print(f"| {name} | {seconds:.2f} | {best['solve --threads 1'] / seconds:.2f}x |")


def history(instance: str, size: Farm, seconds: float, seed: int, target: str) -> list[tuple[float, float]]:
    """The best length against time, until the time is up or the target, if any, is met."""
    if size.kind == "simulated":
        command = [SIMULATE, instance, f"{size.workers}x{size.threads}", str(seconds), str(seed), target]
        lines = subprocess.check_output(command, text=True)
        return [(float(row["seconds"]), float(row["length"])) for row in csv.DictReader(lines.splitlines())]
    with farm(size.workers, size.threads) as submit:
        job = [instance, "--method", "auto", "--time-limit", str(seconds), "--seed", str(seed)]
        timed([*submit, *job, *(["--target", target] if target else [])])
        status = json.loads(subprocess.check_output([TSPFARM, "job", "status", "last", *submit[1:], "--json"]))
    return [(point["seconds"], point["length"]) for point in status["history"]]


def workers(instance: str, seconds: float, seed: int, farms: list[Farm], patience: float) -> None:
    """A farm that does not reach the length within the patience gets no seconds."""
    if not RESULTS.exists():
        RESULTS.write_text(",".join(FIELDS) + "\n")
    key = [Path(instance).stem, f"{seconds:g}", str(seed)]
    known = {Farm(int(row[3]), int(row[4]), row[5]): row[6] for row in csv.reader(RESULTS.open()) if row[:3] == key}
    for size in (size for size in [ALONE, *farms] if size not in known):
        target = known.get(ALONE, "")
        at, length = history(instance, size, patience if target else seconds, seed, target)[-1]
        known[size] = f"{length:.12g}"
        took = f"{at:.2f}" if not target or length <= float(target) else ""
        line = ",".join([*key, *map(str, size), known[size], took])
        print(line, flush=True)
        with RESULTS.open("a") as results:
            print(line, file=results)


def cores(instance: str, seconds: float, seed: int, farms: list[Farm], optimum: float) -> None:
    """Records each farm's per cent above the optimum, once the seconds are up."""
    path = RESULTS.with_name("cores.csv")
    if not path.exists():
        path.write_text("instance,limit,seed,workers,threads,gap\n")
    for size in farms:
        length = min(length for at, length in history(instance, size, seconds, seed, str(optimum)) if at <= seconds)
        gap = 100 * (length / optimum - 1)
        line = f"{Path(instance).stem},{seconds:g},{seed},{size.workers},{size.threads},{gap:.4f}"
        print(line, flush=True)
        with path.open("a") as results:
            print(line, file=results)


def sizes(text: str, kind: str) -> list[Farm]:
    """The farms in a list such as "2,4x16"."""
    parts = (size.partition("x") for size in text.split(",") if size)
    return [Farm(int(workers), int(threads or 1), kind) for workers, _, threads in parts]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=["speed", "workers", "cores"])
    parser.add_argument("instance", nargs="?", help="a file")
    parser.add_argument("seconds", nargs="?", type=float, default=120)
    parser.add_argument("--rounds", type=int, default=3, help="for workers and cores, the seeds")
    parser.add_argument("--real", default="2")
    parser.add_argument("--simulated", default="")
    parser.add_argument("--patience", type=float, help="the seconds that a farm gets [default: as the one worker]")
    parser.add_argument("--optimum", type=float, help="for cores, the best known length")
    args = parser.parse_args()
    if args.measure == "speed":
        speed(args.rounds)
    elif args.instance is None:
        parser.error(f"{args.measure} needs an instance")
    elif args.measure == "cores":
        if args.optimum is None:
            parser.error("cores needs --optimum")
        for number in range(args.rounds):
            cores(args.instance, args.seconds, number, sizes(args.simulated, "simulated"), args.optimum)
    else:
        chosen = sizes(args.real, "real") + sizes(args.simulated, "simulated")
        for number in range(args.rounds):
            workers(args.instance, args.seconds, number, chosen, args.patience or args.seconds)
