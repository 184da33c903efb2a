"""The keywords that the calls share."""

import difflib
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from typing import Any, TypedDict

from . import _native
from ._progress import Progress
from ._route import plain_route


class ReadOptions(TypedDict, total=False):
    """How an input is understood. Each is the command line's flag of that name, and an error names the one it needs.

    For a route with hours, a time is a number, a text such as "8:30", or one of datetime's types.

    windows: for each stop None, a pair of times, a list of pairs, or a text such as "8-12, 14-18".
    service: how long the vehicle stays at each stop, or one time for all but the depot.
    shift: when the route may begin and must have ended, as one window.
    speed: km/h on the Earth, and elsewhere the distance in an hour or in one unit of plain times.
    travel_times, distances: a matrix or its file, in place of a speed and of straight lines.
    minimize: "distance", the default, or "duration".
    allow_late: whether to give the least late route, with a warning, if none is on time.
    ignore_rules: whether to drop the input's hours and precedences.
    """

    metric: str | None
    lon_first: bool
    no_edge: float | str | None
    directed: bool | None
    transpose: bool
    format: str | None
    labels: str | None
    table: str | None
    delimiter: str | None
    decimal_mark: str | None
    encoding: str | None
    x_column: str | int | None
    y_column: str | int | None
    z_column: str | int | None
    lat_column: str | int | None
    lon_column: str | int | None
    id_column: str | int | None
    name_column: str | int | None
    from_column: str | int | None
    to_column: str | int | None
    cost_column: str | int | None
    opens_column: str | int | None
    closes_column: str | int | None
    hours_column: str | int | None
    service_column: str | int | None
    after_column: str | int | None
    before_column: str | int | None
    windows: Any
    service: Any
    shift: Any
    speed: float | str | None
    travel_times: Any
    distances: Any
    time_unit: str | None
    travel_time_unit: str | None
    minimize: str | None
    allow_late: bool
    ignore_rules: bool


class Options(ReadOptions, total=False):
    """The keywords of `solve` and its kin. In a batch they apply to each instance.

    time_limit: seconds, or a timedelta. With none, the effort is fixed and the tour is always the same.
    target: a length that is short enough, and ends the search.
    prove: whether to go on until the tour is proven to be the shortest, or the time limit.
    threads: of this machine. The default is all.
    seed: picks a family of searches.
    start, end: the first and the last city, by label, or by a frame's index. An end makes the tour a path.
    open: whether the tour is a path, which does not return to its first city.
    fixed_edges: pairs of labels that must follow each other.
    precedences: pairs of labels of which the first must come before the second, such as pickups and deliveries.
    initial: a tour to improve on, as positions from 0 or a `Result`; or the name of a way to build one.
    method: "auto", the default; "hars", "km", "lk", "eax", "regions" or "anneal".
    restarts, samples, limit, k, m: the method's parameters.
    progress: True for a bar, or a function that gets a `Progress`. It may raise StopIteration to end the search.
    weight: the attribute that holds the length of a graph's edge. The default is "weight".
    """

    time_limit: float | timedelta | None
    target: float | None
    threads: int | None
    seed: int
    start: Hashable | None
    end: Hashable | None
    open: bool
    fixed_edges: Iterable[tuple[Hashable, Hashable]] | None
    precedences: Iterable[tuple[Hashable, Hashable]] | None
    initial: Any
    prove: bool
    method: str
    restarts: int | None
    samples: int | None
    limit: int | None
    k: int | None
    m: int | None
    progress: bool | Callable[[Progress], object] | None
    weight: str


class Keywords:
    """Checked keywords, sorted by what takes them."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        check_names(given, Options.__annotations__)
        rest = dict(given)
        self.reading = plain_route({key: rest.pop(key) for key in given if key in ReadOptions.__annotations__})
        _native.check_reading(self.reading)
        self.start, self.end, self.open = rest.pop("start", None), rest.pop("end", None), bool(rest.pop("open", False))
        self.weight, self.progress = rest.pop("weight", "weight"), rest.pop("progress", None)
        self.fixed_edges = _pairs(rest.pop("fixed_edges", None), "fixed_edges")
        self.precedences = _pairs(rest.pop("precedences", None), "precedences")
        self.tour = None if isinstance(rest.get("initial"), str) else rest.get("initial")
        if rest.pop("prove", False):
            if rest.get("method") not in (None, "auto", "proof"):
                raise ValueError("prove has its own search, so leave out method")
            rest["method"] = "proof"
        if self.tour is not None:
            rest["initial"] = "input"
        if isinstance(rest.get("time_limit"), timedelta):
            rest["time_limit"] = rest["time_limit"].total_seconds()
        if rest.get("threads") is None:
            granted = (os.environ.get(name, "") for name in ("TSPFARM_THREADS", "SLURM_CPUS_PER_TASK"))
            rest["threads"] = next((int(count) for count in granted if count.isdecimal()), None)
        if not (self.progress in (None, True, False) or callable(self.progress)):
            raise TypeError(f"progress must be True or a function, not {self.progress!r}")
        self.search = _native.Options(rest)
        self.time_limit: float | None = rest.get("time_limit")


def check_names(given: Iterable[str], known: Mapping[str, object]) -> None:
    for key in given:
        if key not in known:
            near = "".join(f"; did you mean {name!r}?" for name in difflib.get_close_matches(key, known, 1))
            raise TypeError(f"unexpected keyword argument {key!r}{near}")


def _pairs(edges: Any, keyword: str) -> list[tuple[Hashable, Hashable]]:
    try:
        return [] if edges is None else [(a, b) for a, b in edges]
    except (TypeError, ValueError):
        raise TypeError(f"{keyword} must be pairs of cities") from None
