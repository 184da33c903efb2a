"""Solving on this machine."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sized
from contextlib import closing
from typing import TYPE_CHECKING, Any

from . import _native
from ._convert import instance_of, problems_of
from ._instance import Instance, warn
from ._options import Keywords, Options
from ._progress import Progress, Watcher
from ._result import Interrupted, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(points: Any = None, *, matrix: Any = None, **options: Unpack[Options]) -> Result:
    """Finds a short tour.

    points: coordinates or shapely's points, as a list, an array, a dict, or a frame of pandas, GeoPandas or Polars; or
        a NetworkX graph, a path or an `Instance`.
    matrix: distances from rows to columns, as a list, an array, a DataFrame, or one of SciPy's condensed or sparse
        matrices. Infinity forbids an edge.
    options: see `Options`. The usual ones are `time_limit`, `start`, `end`, `open`, `metric` and `progress`.

    Raises ValueError or TypeError for bad input, `NoTourError` if there is no tour to give, and on Ctrl-C
    `Interrupted`, which has the best tour so far.
    """
    keywords = Keywords(options)
    instance = instance_of(points, matrix, keywords)
    with Watcher(keywords.progress, keywords.time_limit) as watcher:

        def watch(length: float | None, bound: float | None, restarts: int, seconds: float) -> None:
            watcher.show(Progress(length, bound, restarts, None, seconds))

        answer, raised = _native.solve(instance._native, keywords.search, watch)
        result = Result(instance, answer)
        if watcher.last and not result.error:
            watch(result.length, result.lower_bound, result.restarts, result.seconds)
    if isinstance(raised, KeyboardInterrupt):
        raise Interrupted(None if result.error else result) from None
    if raised and not isinstance(raised, StopIteration):
        raise raised
    return result._checked()


def solve_many(batch: Any = None, *, matrices: Any = None, **options: Unpack[Options]) -> list[Result]:
    """Solves many instances, each on one thread and to the tour that `solve` gives. Results are in the input's order.

    batch: an array of the shape (instances, cities, 2), any iterable of what `solve` takes, or the path of a folder, an
        .npy or .npz, JSON lines, or text with an instance on each line.
    matrices: in its place, an array or an iterable of matrices.
    options: see `Options`. A time limit is that of each instance.

    A bad instance gets a result with an `error`, and spoils no other. Ctrl-C raises `Interrupted`, which has the
    results so far.
    """
    return gather(solve_each(batch, matrices=matrices, **options))


def solve_each(batch: Any = None, *, matrices: Any = None, **options: Unpack[Options]) -> Generator[Result, None, None]:
    """As `solve_many`, but takes the instances as it needs them and yields the results, so memory does not grow."""
    keywords, source = Keywords(options), matrices if batch is None else batch
    total = len(source) if isinstance(source, Sized) and not isinstance(source, str) else None
    return _each(problems_of(batch, matrices, keywords), keywords, total)


def _each(
    problems: Iterable[Instance | Exception], keywords: Keywords, total: int | None
) -> Generator[Result, None, None]:
    held: deque[Instance | None] = deque()

    def natives() -> Iterator[_native.Instance | str]:
        for problem in problems:
            held.append(problem if isinstance(problem, Instance) else None)
            yield native_of(problem)

    fed, done, began = natives(), 0, time.monotonic()
    with closing(_native.Batch(keywords.search)) as batch, Watcher(keywords.progress) as watcher:
        while (answers := batch.step(fed)) is not None:
            yield from (Result(held.popleft(), answer) for answer in answers)
            done += len(answers)
            try:
                watcher.show(Progress(None, None, done, total, time.monotonic() - began))
            except StopIteration:
                return


def native_of(problem: Instance | Exception) -> _native.Instance | str:
    return problem._native if isinstance(problem, Instance) else str(problem) or type(problem).__name__


def gather(each: Generator[Result, None, None]) -> list[Result]:
    results: list[Result] = []
    try:
        with closing(each):
            results.extend(each)
    except KeyboardInterrupt:
        raise Interrupted(results=results) from None
    if failed := [index for index, result in enumerate(results) if result.error]:
        first = f"the first is at position {failed[0]}: {results[failed[0]].error}"
        warn([f"no tour for {len(failed)} of {len(results)} instances; {first}"])
    return results
