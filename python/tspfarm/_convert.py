"""From whatever a caller has to an instance. Other libraries' types are known by their methods, not imported."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _native
from ._arrays import labelled, of_array, of_graph, of_sparse
from ._finder import Finder
from ._frames import frame_of, of_frame
from ._instance import Instance, warn
from ._options import Keywords
from ._read import of_file
from ._result import Result
from ._route import with_route


def instance_of(points: Any, matrix: Any, keywords: Keywords) -> Instance:
    if (points is None) == (matrix is None):
        raise TypeError("give either points or matrix=")
    return _with_rules(_convert(matrix if points is None else points, points is None, keywords), keywords)


def problems_of(batch: Any, matrices: Any, keywords: Keywords) -> Iterator[Instance | Exception]:
    """What is wrong with the batch as a whole is raised at once. What is wrong with an instance takes its place."""
    if (batch is None) == (matrices is None):
        raise TypeError("give either a batch of points or matrices=")
    if keywords.tour is not None:
        raise ValueError("in a batch, initial can only name a way to build a tour")
    source = matrices if batch is None else batch
    if isinstance(source, str | os.PathLike):
        os.stat(source)
        source = _entries(_native.Entries(source, keywords.reading | ({"format": "matrix"} if batch is None else {})))
    elif getattr(source, "ndim", 3) < (2 if batch is None else 3) and getattr(source, "dtype", 0) not in (
        object,
        complex,
    ):
        raise ValueError(
            f"a batch has the shape (instances, cities, 2), not {source.shape}; for one instance, use solve"
        )
    elif isinstance(source, Mapping) or not (isinstance(source, Iterable) or hasattr(source, "__getitem__")):
        raise TypeError(f"a batch is an array, a path or an iterable of instances, not {type(source).__name__}")

    def problem(item: Any) -> Instance | Exception:
        try:
            return (
                item if isinstance(item, Exception) else _with_rules(_convert(item, batch is None, keywords), keywords)
            )
        except (ValueError, TypeError, OSError) as error:
            return error.with_traceback(None)

    return map(problem, source)


def _entries(entries: _native.Entries) -> Iterator[Instance | Exception]:
    while True:
        try:
            entry = entries.next()
        except ValueError as error:
            yield error.with_traceback(None)
            continue
        if entry is None:
            return
        warn(entry[1])
        yield Instance(entry[0])


def _convert(value: Any, is_matrix: bool, keywords: Keywords) -> Instance:
    options: dict[str, Any] = keywords.reading | {"format": "matrix"} if is_matrix else keywords.reading
    if type(value) is np.ndarray and value.dtype.names is None and value.dtype.kind != "O":
        return of_array(value, is_matrix, options)
    if isinstance(value, Instance):
        if any(options.get(key) is not None for key in ("metric", "no_edge", "directed")):
            raise ValueError("metric, no_edge and directed belong to read, for an instance that is read already")
        return value
    if isinstance(value, str | os.PathLike):
        return of_file(value, options)
    if hasattr(value, "tocoo"):
        return of_sparse(value, options)
    if hasattr(value, "is_directed") and hasattr(value, "edges"):
        return of_graph(value, keywords.weight, options)
    if isinstance(value, Mapping) and not is_matrix:
        return labelled(_convert(list(value.values()), False, keywords), value)
    value = list(value) if isinstance(value, Iterator | set | frozenset) else value
    frame = frame_of(value)
    return of_array(value, is_matrix, options) if frame is None else of_frame(frame, options)


def _with_rules(instance: Instance, keywords: Keywords) -> Instance:
    native = instance._native
    if (
        keywords.open
        or keywords.fixed_edges
        or keywords.precedences
        or keywords.start is not None
        or keywords.end is not None
    ):
        finder = Finder(instance)

        def find(city: Hashable, keyword: str) -> int:
            try:
                return finder.position(city)
            except (ValueError, TypeError) as error:
                raise type(error)(f"{keyword}: {error}") from None

        start = None if keywords.start is None else find(keywords.start, "start")
        end = None if keywords.end is None else find(keywords.end, "end")
        fixed = [(find(a, "fixed_edges"), find(b, "fixed_edges")) for a, b in keywords.fixed_edges]
        native = native.with_rules(keywords.open, start, end, fixed)
        if keywords.precedences:
            pairs = [(find(a, "precedences"), find(b, "precedences")) for a, b in keywords.precedences]
            native = native.with_precedences(pairs)
    if keywords.tour is not None:
        native = native.with_starting_tour(_order(keywords.tour, len(native)))
    if native is not instance._native:
        instance = Instance(native, instance._labels, instance._aliases)
    return with_route(instance, keywords.reading)


def _order(tour: Any, cities: int) -> list[int]:
    array = np.asarray(tour.tour if isinstance(tour, Result) else tour)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise TypeError("initial must be positions from 0, a Result, or the name of a way to build a tour")
    order: list[int] = array.tolist()
    if len(order) == cities + 1 and order[0] == order[-1]:
        order.pop()
    if sorted(order) != list(range(cities)):
        raise ValueError(f"initial must have each position from 0 to {cities - 1} once")
    return order
