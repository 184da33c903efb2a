#!/usr/bin/env python3
"""Solves small uniform instances on one thread, beside elkai (LKH, one run) and fast-tsp, and prints a table.

    pip install -r bench/requirements.txt . && bench/small.py

Times are the processor's, for all threads of this process. The solvers take turns, so that noise hits all alike. The
peers get whole-number costs, and only the first instances. The optimum is tspfarm's proof.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from typing import TypeAlias

import elkai
import fast_tsp
import numpy as np
import tspfarm
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# The instances of each size, and the peers' share of them.
COUNTS = {20: (20_000, 1000), 50: (5000, 300), 100: (1000, 100), 500: (200, 20)}
TURNS = 10


def by_tspfarm(batch: Array) -> list[list[int]]:
    return [result.tour.tolist() for result in tspfarm.solve_many(batch, threads=1)]


def by_elkai(batch: Array) -> list[list[int]]:
    instances = (
        elkai.Coordinates2D({str(city): (x, y) for city, (x, y) in enumerate(points)})
        for points in (batch * 1e6).tolist()
    )
    return [[int(city) for city in instance.solve_tsp(runs=1)[:-1]] for instance in instances]


def by_fast_tsp(batch: Array) -> list[list[int]]:
    """It takes 16-bit costs, and gets a microsecond for each cell and a millisecond more."""
    matrices = (np.linalg.norm(points[:, None] - points, axis=-1) * 46_000 for points in batch)
    return [fast_tsp.find_tour(matrix.round().astype(int).tolist(), (matrix.size + 1000) / 1e6) for matrix in matrices]


SOLVERS: dict[str, Callable[[Array], list[list[int]]]] = {
    "tspfarm": by_tspfarm,
    "elkai": by_elkai,
    "fast-tsp": by_fast_tsp,
}


def lengths(batch: Array, tours: list[list[int]]) -> Array:
    visits = np.take_along_axis(batch[: len(tours)], np.array(tours)[:, :, None], axis=1)
    return np.asarray(np.linalg.norm(visits - np.roll(visits, 1, axis=1), axis=-1).sum(axis=1))


def compare(cities: int) -> None:
    (count, shared), seconds = COUNTS[cities], defaultdict[str, float](float)
    tours: dict[str, list[list[int]]] = defaultdict(list)
    batch = np.random.default_rng(cities).random((count, cities, 2))
    for turn in range(TURNS):
        for name, solver in SOLVERS.items():
            part, began = (
                np.array_split(batch[: count if name == "tspfarm" else shared], TURNS)[turn],
                time.process_time(),
            )
            tours[name] += solver(part)
            seconds[name] += time.process_time() - began
    optima = np.array([result.length for result in tspfarm.solve_many(batch, prove=True)])
    for name in SOLVERS:
        gaps = lengths(batch, tours[name]) / optima[: len(tours[name])] - 1
        assert gaps.min() > -1e-7, "a tour is shorter than a proven one"
        each = seconds[name] / len(gaps)
        cells = [f"{np.mean(gaps < 1e-9):.2%} of {len(gaps):,}", f"{abs(gaps.mean()):.4%}", f"{1e3 * each:.3g}"]
        print(f"| {cities} | {name} | {' | '.join(cells)} | {seconds['elkai'] / shared / each:.1f}x |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cities", nargs="*", type=int, default=list(COUNTS))
    print("| Cities | Solver | Optimal | Mean excess | ms each | Speed against elkai |\n|---|---|---|---|---|---|")
    for size in parser.parse_args().cities:
        compare(size)
