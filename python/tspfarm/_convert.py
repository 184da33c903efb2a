"""From whatever a caller has to an instance. Other libraries' types are known by their methods, not imported."""

import csv
import io
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._instance import Instance, read, warn
from ._options import Keywords
from ._result import Result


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
    if type(value) is np.ndarray and value.dtype.names is None:
        return _of_array(value, is_matrix, options)
    if isinstance(value, Instance):
        if any(options.get(key) is not None for key in ("metric", "no_edge", "directed")):
            raise ValueError("metric, no_edge and directed belong to read, for an instance that is read already")
        return value
    if isinstance(value, str | os.PathLike):
        return read(value, **options)
    if hasattr(value, "to_csv") and hasattr(value, "columns"):
        return _of_square_frame(value, options) if is_matrix else _of_frame(value, options)
    if hasattr(value, "tocoo"):
        return _of_sparse(value, options)
    if hasattr(value, "is_directed") and hasattr(value, "edges"):
        return _of_graph(value, keywords.weight, options)
    if isinstance(value, Mapping) and not is_matrix:
        return _labelled(_of_array(list(value.values()), False, options), value)
    if getattr(getattr(value, "dtype", None), "names", None) and not is_matrix:
        text = io.StringIO()
        csv.writer(text).writerows([value.dtype.names, *value.tolist()])
        return _of_table(text.getvalue(), range(len(value)), options)
    return _of_array(list(value) if isinstance(value, Iterator | set | frozenset) else value, is_matrix, options)


def _numbers(value: Any, is_matrix: bool) -> NDArray[np.float64]:
    what = "the matrix" if is_matrix else "the points"
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    if array.dtype.kind == "c" and array.ndim == 1 and not is_matrix:
        array = np.column_stack([array.real, array.imag])
    elif array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    if array.ndim == 0 or array.dtype.kind in "cMV":
        raise TypeError(f"{what} must be real numbers, not {array.dtype if array.ndim else type(value).__name__}")
    try:
        numbers = array.astype(np.float64, copy=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{what} must be numbers: {error}") from None
    if isinstance(numbers, np.ma.MaskedArray):
        numbers = numbers.filled(np.inf if is_matrix else np.nan)
    return np.asarray(numbers)


def _of_array(value: Any, is_matrix: bool, options: dict[str, Any]) -> Instance:
    array = _numbers(value, is_matrix)
    is_matrix = options.get("format") == "matrix"
    if array.size == 0 and (not is_matrix or array.ndim != 1):
        raise ValueError("there are no cities")
    if not is_matrix and (array.ndim != 2 or array.shape[1] > 3):
        advice = "for many instances, use solve_many" if array.ndim == 3 else "for distances, use matrix="
        raise ValueError(f"points have the shape (cities, 2) or (cities, 3), not {array.shape}; {advice}")
    if is_matrix and options.get("metric") is not None:
        raise ValueError("a matrix takes no metric")
    try:
        native, doubts = _native.read_array(array.shape, array.tobytes(), "matrix" if is_matrix else "points", options)
    except ValueError:
        bad = np.argwhere(np.isnan(array) if is_matrix else ~np.isfinite(array)).tolist()
        if bad and not is_matrix:
            raise ValueError(f"point {bad[0][0]} is {array[bad[0][0]].tolist()}, which is no place") from None
        bad = [cell for cell in bad if len(cell) == 1 or cell[0] != cell[1]]
        if bad and options.get("no_edge") is None:
            raise ValueError(f"matrix{bad[0]} is NaN; for a forbidden edge, use inf or give no_edge='nan'") from None
        raise
    warn(doubts)
    return Instance(native)


def _labelled(instance: Instance, labels: Iterable[Hashable]) -> Instance:
    labels = list(labels)
    return Instance(instance._native.with_names([str(label) for label in labels]), labels)


def _of_table(text: str, index: Any, options: dict[str, Any]) -> Instance:
    fixed = {"labels": "top", "delimiter": ",", "decimal_mark": "point"}
    native, doubts = _native.read_text(text.encode(), "table", fixed | options)
    warn(doubts)
    if not native.has_points():
        return Instance(native)
    if len(native) != len(index):
        raise ValueError(f"only {len(native)} of the table's {len(index)} rows are points")
    is_counted = list(index) == list(range(len(index)))
    return Instance(native) if native.has_labels() and is_counted else _labelled(Instance(native), index)


def _of_frame(frame: Any, options: dict[str, Any]) -> Instance:
    """Its headings say which columns are coordinates or edges, as those of a CSV file do."""
    if list(frame.columns) == list(range(frame.shape[1])) and not any(key.endswith("_column") for key in options):
        return _labelled(_of_array(frame.to_numpy(), False, options), frame.index)
    if frame.shape[1] > 3 and set(frame.columns) == set(frame.index):
        raise ValueError("the table's rows and columns have the same labels; for distances, use matrix=")
    return _of_table(frame.to_csv(index=False), frame.index, options)


def _of_square_frame(frame: Any, options: dict[str, Any]) -> Instance:
    rows, columns = list(frame.index), list(frame.columns)
    counted = list(range(len(rows)))
    if rows != columns and set(rows) == set(columns) and len(set(rows)) == len(rows):
        frame = frame.loc[:, rows]
    elif (
        frame.shape[0] == frame.shape[1]
        and counted not in (rows, columns)
        and [*map(str, rows)] != [*map(str, columns)]
    ):
        raise ValueError("the matrix's rows and columns have different labels")
    return _labelled(_of_array(frame.to_numpy(na_value=np.nan), True, options), columns if rows == counted else rows)


def _of_edges(cities: int, edges: Any, is_directed: bool, options: dict[str, Any]) -> Instance:
    edges = _numbers(edges, True).reshape(-1, 3)
    if options.get("no_edge") is not None:
        no_edge = np.nan if options["no_edge"] == "blank" else float(options["no_edge"])
        edges = edges[~np.isnan(edges[:, 2]) if np.isnan(no_edge) else edges[:, 2] != no_edge]
    if options.get("transpose"):
        edges = edges[:, [1, 0, 2]]
    directed = is_directed if options.get("directed") is None else bool(options["directed"])
    return Instance(_native.read_edges(cities, edges.tobytes(), "graph", directed))


def _of_sparse(matrix: Any, options: dict[str, Any]) -> Instance:
    """The stored cells are the allowed edges. If all are on one side of the diagonal, they serve both ways."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"a matrix is square, not {matrix.shape}")
    cells = matrix.tocsr().tocoo()
    is_directed = bool((cells.row < cells.col).any() and (cells.row > cells.col).any())
    return _of_edges(matrix.shape[0], np.column_stack([cells.row, cells.col, cells.data]), is_directed, options)


def _of_graph(graph: Any, weight: str, options: dict[str, Any]) -> Instance:
    """As in NetworkX, an edge with no weight has length 1."""
    position = {node: index for index, node in enumerate(graph)}
    edges = [(position[a], position[b], length) for a, b, length in graph.edges(data=weight)]
    if any(edge[2] is None for edge in edges):
        warn([f"edges with no {weight!r} have length 1; to change that, give weight=..."])
    edges = [(a, b, 1 if length is None else length) for a, b, length in edges]
    return _labelled(_of_edges(len(position), edges, graph.is_directed(), options), position)


def _with_rules(instance: Instance, keywords: Keywords) -> Instance:
    native = instance._native
    if keywords.open or keywords.fixed_edges or keywords.start is not None or keywords.end is not None:
        positions: dict[Hashable, int | None] = {}
        for index, label in enumerate(instance.labels):
            positions[label] = None if label in positions else index

        def find(city: Hashable, keyword: str) -> int:
            try:
                position = positions.get(city)
                return native.find(str(city)) if position is None else position
            except (ValueError, TypeError) as error:
                raise type(error)(f"{keyword}: {error}") from None

        start = None if keywords.start is None else find(keywords.start, "start")
        end = None if keywords.end is None else find(keywords.end, "end")
        fixed = [(find(a, "fixed_edges"), find(b, "fixed_edges")) for a, b in keywords.fixed_edges]
        native = native.with_rules(keywords.open, start, end, fixed)
    if keywords.tour is not None:
        native = native.with_starting_tour(_order(keywords.tour, len(native)))
    return instance if native is instance._native else Instance(native, instance._labels)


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
