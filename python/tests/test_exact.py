"""Costs of every kind, through the command, a farm and the package, against exact arithmetic.

EXACT_SEEDS sets how many instances there are.
"""

import itertools
import json
import math
import os
import random
import subprocess
import warnings
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import tspfarm

SEEDS = int(os.environ.get("EXACT_SEEDS", "300"))
LIMIT = 2**53


class Case(NamedTuple):
    kind: str
    matrix: list
    rules: dict
    search: dict
    # None if no tour is possible.
    optimum: Fraction | None


def cost_maker(rng, n):
    """A kind of cost, and a function that draws one for a pair of cities."""
    size, offset = 10 ** rng.randint(0, 15), rng.choice([1, -1]) * rng.randint(1, LIMIT // n - 200)
    tolls = [rng.randint(-LIMIT // n // 20, LIMIT // n // 3) for _ in range(n)]
    stand_ins = rng.choice([[99999], [1e15], [1e15, 1e18], [1e30], [1e300, math.inf], [math.inf]])
    gain, share, digits = -(10 ** rng.randint(6, 15)), rng.choice([0.03, 0.2, 0.7]), rng.randint(1, 6)
    kinds = {
        "whole": lambda a, b: rng.randint(0, size),
        "whole to the limit": lambda a, b: rng.randint(0, 3 * LIMIT // n),
        "few decimals": lambda a, b: round(rng.random() * size, digits),
        "decimal": lambda a, b: rng.random() * size / 1e7,
        "negative": lambda a, b: rng.randint(-size, size),
        "negative decimal": lambda a, b: rng.uniform(-size, size),
        "gains": lambda a, b: gain if rng.random() < share / 7 else rng.randint(0, 200),
        "decimal gains": lambda a, b: gain if rng.random() < share / 7 else rng.random() * 200,
        "cancelling": lambda a, b: rng.choice([-size, 0, size]) + rng.randint(0, 50),
        "offset": lambda a, b: offset + rng.randint(0, 100),
        "decimal offset": lambda a, b: offset / 1000 + rng.random() * 100,
        "offset and stand-ins": lambda a, b: (
            rng.choice(stand_ins) if rng.random() < share else size + rng.randint(0, 9)
        ),
        "tolls": lambda a, b: tolls[a] + tolls[b] + rng.randint(0, 100),
        "stand-ins": lambda a, b: rng.choice(stand_ins) if rng.random() < share else rng.randint(1, 100),
        "decimal stand-ins": lambda a, b: rng.choice(stand_ins) if rng.random() < share else rng.random(),
        "whole magnitudes": lambda a, b: rng.randint(1, 9) * 10 ** rng.choice([0, 4, 9, 15, 18]),
        "decimal magnitudes": lambda a, b: math.inf if rng.random() < share / 2 else 10 ** rng.uniform(-8, 16),
    }
    return rng.choice(list(kinds.items()))


def optimum_of(matrix, rules):
    """By dynamic programming on Python's integers, which have no limit."""
    n, cells = len(matrix), [[Fraction(cell) if cell < math.inf else None for cell in row] for row in matrix]
    unit = max(cell.denominator for row in cells for cell in row if cell is not None)
    never = 100 * n * (1 + max(abs(int(cell * unit)) for row in cells for cell in row if cell is not None))
    costs = np.array([[never if cell is None else int(cell * unit) for cell in row] for row in cells], object)
    is_open = rules.get("open") or "end" in rules
    # By the set of cities on a path, and then its last city.
    paths, sets = np.full((1 << n, n), n * never, object), np.arange(1 << n)
    for first in range(n) if is_open and "start" not in rules else [rules.get("start", 0)]:
        paths[1 << first, first] = 0
    sizes = sum(sets >> city & 1 for city in range(n))
    for size, last in itertools.product(range(1, n), range(n)):
        before = sets[(sizes == size) & (sets >> last & 1 == 0)]
        paths[before | 1 << last, last] = (paths[before] + costs[:, last]).min(axis=1)
    ends = paths[-1] + (0 if is_open else costs[:, rules.get("start", 0)])
    least = ends[rules["end"]] if "end" in rules else min(ends)
    return Fraction(least, unit) if least < never // 2 else None


def case_of(seed):
    rng = random.Random(seed)
    n = rng.choice([14, 15]) if seed % 25 == 0 else rng.choice([4, 6, 8, 10, 11, 12, 13, 13])
    (kind, draw), is_directed = cost_maker(rng, n), rng.random() < 0.5
    matrix = [[0.0] * n for _ in range(n)]
    for a, b in itertools.permutations(range(n), 2):
        matrix[a][b] = matrix[b][a] if b < a and not is_directed else float(draw(a, b))
    rules = rng.choice([{}, {}, {}, {"open": True}, {"open": True, "start": 0}, {"end": 2}, {"start": 0, "end": 3}])
    methods = ["auto", "auto", "proof", "proof", "lk", "eax"]
    is_plain = not rules and not is_directed and math.inf not in itertools.chain(*matrix)
    search = {"method": rng.choice(methods + ["hars"] * 2 * is_plain)}
    return Case(kind, matrix, rules, search, optimum_of(matrix, rules))


def length_of(case, tour):
    legs = list(itertools.pairwise(tour if case.rules.keys() & {"open", "end"} else [*tour, tour[0]]))
    lengths = [case.matrix[a][b] for a, b in legs]
    return (None, 0) if math.inf in lengths else (sum(map(Fraction, lengths)), max(map(abs, lengths)))


def check(case, result, warned):
    """`result` has the fields of the command's JSON, with positions in its tour; or is None if there was no tour."""
    method = case.search["method"]
    if result is None:
        assert case.optimum is None or method in ("lk", "eax")
        return "no tour"
    is_whole = all(cell == math.inf or cell.is_integer() for cell in itertools.chain(*case.matrix))

    def slack(tour, share):
        length, longest = length_of(case, tour)
        return 0 if is_whole and max(abs(length), longest) <= LIMIT else abs(length) * Fraction(share)

    tour, bound = result["tour"], result["lower_bound"]
    assert sorted(tour) == list(range(len(case.matrix)))
    assert (tour[0], tour[-1]) == (case.rules.get("start", tour[0]), case.rules.get("end", tour[-1]))
    length, longest = length_of(case, tour)
    assert abs(Fraction(result["length"]) - length) <= slack(tour, 1e-11)
    assert warned or not is_whole or max(abs(length), longest) <= LIMIT
    is_claimed = bound == result["length"]
    if is_claimed:
        assert length - case.optimum <= slack(tour, 1e-6)
    elif bound is not None:
        assert Fraction(bound) - case.optimum <= slack(tour, 1e-11)
    assert is_claimed or (result["stop_reason"] != "optimal" and method not in ("auto", "proof"))
    assert method != "proof" or result["stop_reason"] == "optimal"
    if "start_length" in result:
        # The input's own order, with the path's end moved outward.
        start = sorted(range(len(tour)), key=lambda city: city == case.rules.get("end"))
        expected, _ = length_of(case, start)
        assert (result["start_length"] is None) == (expected is None)
        assert expected is None or abs(Fraction(result["start_length"]) - expected) <= slack(start, 1e-9)
    return "proven" if is_claimed else "unproven"


def by_package(case, solve):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = solve(matrix=case.matrix, directed=True, **case.rules, **case.search)
        except tspfarm.NoTourError:
            return None, False
    fields = {key: getattr(result, key) for key in ("length", "lower_bound", "stop_reason")}
    return fields | {"tour": result.tour.tolist()}, any("2^53" in str(warning.message) for warning in caught)


def by_command(case, farm, command):
    text = "\n".join(",".join(repr(cell) for cell in row) for row in case.matrix)
    flags = ["--format=matrix", "--labels=none", "--directed", "--json", f"--method={case.search['method']}"]
    flags += ["--open" if key == "open" else f"--{key}={city + 1}" for key, city in case.rules.items()]
    ended = subprocess.run(
        [os.environ["TSPFARM"], command, "-", *flags],
        input=text,
        cwd=farm.directory,
        env=farm.variables,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    if ended.returncode != 0:
        assert "no tour is possible" in ended.stderr or "no allowed tour" in ended.stderr, ended.stderr
        return None, False
    result = json.loads(ended.stdout)
    return result | {"tour": [city - 1 for city in result["tour"]]}, "2^53" in ended.stderr


def test_lengths_bounds_and_claims_agree_with_exact_arithmetic(farm):
    farm.start("worker", "--threads", "1", stderr=subprocess.DEVNULL)
    outcomes, failures = Counter(), []
    for seed in range(SEEDS):
        case = case_of(seed)
        runs = {
            "package": by_package(case, tspfarm.solve),
            "command": by_command(case, farm, "solve"),
            "farm": by_command(case, farm, "submit"),
        }
        for way, (result, warned) in runs.items():
            try:
                outcomes[check(case, result, warned)] += 1
            except AssertionError as error:
                failures.append(f"seed {seed}, {case.kind}, {way}, {case.search}: {result}: {error}")
        assert len({result and tuple(result["tour"]) for result, _ in runs.values()}) == 1, seed
    print(f"{SEEDS} instances, each three ways: {dict(outcomes)}")
    assert not failures, "\n".join([f"{len(failures)} failures", *failures[:: len(failures) // 10 + 1]])
    assert outcomes["proven"] > 2 * SEEDS and outcomes["unproven"] and outcomes["no tour"]
