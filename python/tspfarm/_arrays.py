"""Instances from arrays of numbers: points, matrices, and the edges of graphs and of sparse matrices."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._instance import Instance, warn


def numbers_of(value: Any, is_matrix: bool, no_edge: Any = None) -> NDArray[np.float64]:
    """The values in double precision. Those that are `no_edge` in their own precision are so in the result too."""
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
    return np.asarray(numbers) if no_edge is None else _with_exact(no_edge, np.asarray(array), np.asarray(numbers))


def _with_exact(no_edge: Any, given: NDArray[Any], numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """A float32 cannot hold -0.1 or 1e30, so the nearest value that it can hold must count as that number."""
    with suppress(ValueError, TypeError, OverflowError), np.errstate(over="ignore"):
        # The reader gets `no_edge` as text.
        exact = float(str(no_edge))
        matches = numbers == float(no_edge)
        if given.dtype.kind == "f":
            stored = given.dtype.type(exact)
            # A number that is too small for the type does not turn every real zero into a forbidden edge.
            matches |= (numbers == float(stored)) & (stored != 0)
        return np.where(matches, exact, numbers)
    return numbers


def of_array(value: Any, is_matrix: bool, options: dict[str, Any]) -> Instance:
    array = numbers_of(value, is_matrix, options.get("no_edge") if is_matrix or options.get("format") else None)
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


def labelled(instance: Instance, labels: Iterable[Hashable], aliases: Sequence[Sequence[Hashable]] = ()) -> Instance:
    """The instance with the caller's own objects as its labels."""
    labels = list(labels)
    return Instance(instance._native.with_names([str(label) for label in labels]), labels, aliases)


def _of_edges(cities: int, ends: Any, costs: Any, is_directed: bool, options: dict[str, Any]) -> Instance:
    edges = np.column_stack([np.reshape(ends, (-1, 2)), numbers_of(costs, True, options.get("no_edge"))])
    if options.get("no_edge") is not None:
        no_edge = np.nan if options["no_edge"] == "blank" else float(str(options["no_edge"]))
        edges = edges[~np.isnan(edges[:, 2]) if np.isnan(no_edge) else edges[:, 2] != no_edge]
    if options.get("transpose"):
        edges = edges[:, [1, 0, 2]]
    directed = is_directed if options.get("directed") is None else bool(options["directed"])
    return Instance(_native.read_edges(cities, edges.tobytes(), "graph", directed))


def of_sparse(matrix: Any, options: dict[str, Any]) -> Instance:
    """The stored cells are the allowed edges. If all are on one side of the diagonal, they serve both ways."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"a matrix is square, not {matrix.shape}")
    cells = matrix.tocsr().tocoo()
    is_directed = bool((cells.row < cells.col).any() and (cells.row > cells.col).any())
    return _of_edges(matrix.shape[0], np.column_stack([cells.row, cells.col]), cells.data, is_directed, options)


def of_graph(graph: Any, weight: str, options: dict[str, Any]) -> Instance:
    """As in NetworkX, an edge with no weight has length 1."""
    position = {node: index for index, node in enumerate(graph)}
    edges = [(position[a], position[b], length) for a, b, length in graph.edges(data=weight)]
    if any(edge[2] is None for edge in edges):
        warn([f"edges with no {weight!r} have length 1; to change that, give weight=..."])
    ends, costs = [edge[:2] for edge in edges], [1 if length is None else length for _, _, length in edges]
    return labelled(_of_edges(len(position), ends, costs, graph.is_directed(), options), position)
