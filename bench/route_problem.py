"""The public test files for routes: reading them, writing them as TSPLIB, and judging a route."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

# Sums of decimal times may be off by this much.
TOLERANCE = 1e-6


@dataclass
class Problem:
    """City 0 is the depot. An SOP is a path from there to the last city, and the other kinds are closed."""

    kind: str
    costs: list[list[float]]
    windows: list[tuple[float, float]] = field(default_factory=list)
    #: Pairs of cities of which the first comes before the second.
    pairs: list[tuple[int, int]] = field(default_factory=list)
    #: The coordinates, if the costs are their rounded distances.
    points: list[tuple[float, float]] = field(default_factory=list)

    def in_whole_numbers(self) -> "Problem":
        """The problem for solvers that take no decimals, in ten-thousandths if it has any."""
        if all(cost == int(cost) for row in self.costs for cost in row):
            return self
        costs: list[list[float]] = [[round(1e4 * cost) for cost in row] for row in self.costs]
        return Problem(self.kind, costs, [(round(1e4 * a), round(1e4 * b)) for a, b in self.windows], self.pairs)

    def as_tsplib(self) -> str:
        n = len(self.costs)
        lines = [f"TYPE : {self.kind}", f"DIMENSION : {n}"]
        if self.points:
            lines += ["EDGE_WEIGHT_TYPE : EUC_2D", "NODE_COORD_SECTION"]
            lines += [f"{city} {x:.12g} {y:.12g}" for city, (x, y) in enumerate(self.points, 1)]
        else:
            lines += ["EDGE_WEIGHT_TYPE : EXPLICIT", "EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
            lines += [str(n)] if self.kind == "SOP" else []
            lines += [" ".join(f"{cost:.12g}" for cost in row) for row in self.costs]
        if self.kind == "TSPTW":
            lines += ["TIME_WINDOW_SECTION", *(f"{i} {a:.12g} {b:.12g}" for i, (a, b) in enumerate(self.windows, 1))]
        elif self.kind == "PDTSP":
            pickups, deliveries = {b: a + 1 for a, b in self.pairs}, {a: b + 1 for a, b in self.pairs}
            lines += ["PICKUP_AND_DELIVERY_SECTION"]
            lines += [f"{i + 1} 0 0 0 0 {pickups.get(i, 0)} {deliveries.get(i, 0)}" for i in range(n)]
        return "\n".join([*lines, *([] if self.kind == "SOP" else ["DEPOT_SECTION", "1", "-1"]), "EOF", ""])

    def judge(self, route: list[int], is_makespan: bool) -> float | None:
        """The route's cost or makespan, or None if it breaks a rule."""
        places = {city: place for place, city in enumerate(route)}
        if sorted(route) != list(range(len(self.costs))) or route[0] != 0:
            return None
        if any(places[first] > places[second] for first, second in self.pairs):
            return None
        legs, clock = list(pairwise(route if self.kind == "SOP" else [*route, 0])), 0.0
        for a, b in legs if self.windows else []:
            clock = max(clock + self.costs[a][b], self.windows[b][0])
            if clock > self.windows[b][1] + TOLERANCE:
                return None
        return clock if is_makespan else sum(self.costs[a][b] for a, b in legs)


def read(path: Path) -> Problem:
    """Reads a file in the layout of its folder."""
    lines = [
        line.split() for line in path.read_text().splitlines() if line.strip() and line.strip()[0] in "-0123456789"
    ]
    rows = [[float(word) for word in line] for line in lines]
    if path.parent.name == "pickups":
        stops = [row for row in rows if len(row) >= 3]
        points = [(x, y) for _, x, y, *_ in stops]
        costs: list[list[float]] = [[math.floor(math.dist(a, b) + 0.5) for b in points] for a in points]
        pairs = [(city, int(row[4] - stops[0][0])) for city, row in enumerate(stops) if len(row) == 5 and row[3] == 0]
        return Problem("PDTSP", costs, pairs=pairs, points=points)
    numbers = [number for row in rows for number in row]
    if path.suffix == ".tsptw":
        n = len(rows[0])
        return Problem("TSPTW", rows[:n], [(row[1], row[2]) for row in rows[n : 2 * n]])
    n = int(numbers.pop(0)) if len(rows[0]) == 1 else len(rows[0])
    costs = [[0 if a == b else numbers[a * n + b] for b in range(n)] for a in range(n)]
    if path.parent.name == "precedence":
        return Problem("SOP", costs, pairs=[(b, a) for a in range(n) for b in range(n) if costs[a][b] == -1])
    return Problem("TSPTW", costs, [(numbers[n * n + 2 * i], numbers[n * n + 2 * i + 1]) for i in range(n)])
