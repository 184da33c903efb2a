"""Instances from data frames: pandas, GeoPandas, Polars, Arrow, structured arrays and series of geometries."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import labelled, numbers_of, of_array
from ._columns import NoPointError, Typed, array_of, has_geometries, points_of, typed
from ._instance import Instance, warn


@dataclass
class Frame:
    """What the libraries' frames have in common."""

    headings: list[Any]
    columns: list[Any]
    #: The index of a pandas frame. The other libraries have none.
    index: Any = None
    #: The heading of the geometry that GeoPandas calls active.
    geometry: Any = None

    @property
    def rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row_labels(self) -> list[Hashable]:
        return list(range(self.rows) if self.index is None else self.index)


def frame_of(value: Any) -> Frame | None:
    """The value as a frame, if it is one or is a sequence of geometries."""
    if hasattr(value, "collect_schema") and hasattr(value, "lazy") and not hasattr(type(value), "get_columns"):
        value = value.collect()
    if hasattr(value, "iloc") and getattr(value, "ndim", 0) == 2:
        columns = [value.iloc[:, column] for column in range(value.shape[1])]
        return Frame(list(value.columns), columns, value.index, getattr(value, "active_geometry_name", None))
    if hasattr(value, "get_columns"):
        return Frame(list(value.columns), value.get_columns())
    if hasattr(value, "column_names") and hasattr(value, "columns"):
        return Frame(list(value.column_names), list(value.columns))
    if names := getattr(getattr(value, "dtype", None), "names", None):
        return Frame(list(names), [value[name] for name in names])
    values = list(value.geoms) if hasattr(value, "geoms") else value
    if has_geometries(values):
        return Frame(["geometry"], [values], values.index if hasattr(values, "iloc") else None)
    return None


def of_frame(frame: Frame, options: dict[str, Any]) -> Instance:
    """The headings say which columns are coordinates or edges, as those of a CSV file do."""
    if options.get("format") == "matrix":
        return _of_matrix(frame, options)
    if frame.rows == 0:
        raise ValueError("there are no cities")
    width = len(frame.columns)
    is_told = any(key.endswith("_column") and value is not None for key, value in options.items())
    is_unnamed = frame.headings in (list(range(width)), [f"column_{column}" for column in range(width)])
    if is_unnamed and not is_told and options.get("format") != "edges" and not any(map(has_geometries, frame.columns)):
        return labelled(of_array(_stacked(frame.columns, None), False, options), frame.row_labels())
    if width > 3 and frame.index is not None and set(frame.headings) == set(frame.index):
        raise ValueError("the table's rows and columns have the same labels; for distances, use matrix=")
    may_be_matrix = not is_told and options.get("format") is None and _has_empty_diagonal(frame)
    try:
        instance = None if may_be_matrix and width > 4 else _of_records(frame, options)
    except ValueError:
        if not may_be_matrix:
            raise
        instance = None
    return _of_matrix(frame, options | {"format": "matrix"}) if instance is None else instance


def _of_records(frame: Frame, options: dict[str, Any]) -> Instance:
    """Reads a frame that has a city or an edge in each row."""
    columns: list[tuple[str, Typed]] = []
    no_point: NoPointError | None = None
    for heading, column in zip(frame.headings, frame.columns, strict=True):
        values: Typed = ("texts", [""] * frame.rows)
        if not has_geometries(column):
            values = typed(column, options.get("no_edge"))
        elif frame.geometry in (None, heading):
            # Lines and areas are no fault if other columns hold the instance.
            try:
                values = points_of(column)
            except NoPointError as error:
                no_point = error
        columns.append((" ".join(map(str, heading)) if isinstance(heading, tuple) else str(heading), values))
    # Without an index, a frame of only a few numbers is also an array of points, whatever its headings.
    is_array = frame.index is None and len(columns) <= 3 and all(kind != "texts" for _, (kind, _) in columns)
    try:
        native, doubts = _native.read_frame(columns, is_array, options)
    except ValueError as error:
        if no_point is None:
            raise
        raise ValueError(f"{no_point}. Without the geometries: {error}") from None
    warn(doubts)
    has_stops = native.has_points() or native.has_pending_times()
    return _with_labels(native, frame) if has_stops else Instance(native, native.labels())


def _with_labels(native: _native.Instance, frame: Frame) -> Instance:
    """Labels the cities by an index that the user has set, or else by a column of ids or names, or else by the index.

    An unnamed index of integers counts as not set, so sorting or filtering a frame does not change its kind of label.
    """
    index, names = frame.row_labels(), native.names()
    others: list[Sequence[Hashable]] = [] if names is None else [names]
    if not native.has_labels():
        return labelled(Instance(native), index)
    if frame.index is None or frame.index.name is None and frame.index.dtype.kind in "iu":
        return Instance(native, native.labels(), [index, *others])
    return labelled(Instance(native), index, [native.labels(), *others])


def _stacked(columns: list[Any], no_edge: Any) -> Any:
    """Each column keeps its own precision until it has been compared with `no_edge`."""
    return np.column_stack([numbers_of(array_of(column), True, no_edge) for column in columns]) if columns else []


def _has_empty_diagonal(frame: Frame) -> bool:
    """Whether a frame is a square of numbers whose diagonal is all zero, all infinite or all missing."""
    if frame.rows != len(frame.columns) or frame.rows < 3 or any(map(has_geometries, frame.columns)):
        return False
    arrays = [array_of(column) for column in frame.columns]
    if any(array.dtype.kind not in "iufm" or array.ndim != 1 for array in arrays):
        return False
    diagonal = np.diagonal(_stacked(arrays, None))
    return bool((diagonal == 0).all() or not np.isfinite(diagonal).any())


def _of_matrix(frame: Frame, options: dict[str, Any]) -> Instance:
    """The rows' labels are the index, or a first column of the same labels as the other columns' headings."""
    rows, headings, columns = frame.row_labels(), frame.headings, frame.columns
    counted = list(range(frame.rows))
    first = [str(label) for label in array_of(columns[0]).tolist()] if len(columns) == frame.rows + 1 else None
    if first is not None and set(first) == set(map(str, headings[1:])):
        rows, headings, columns = array_of(columns[0]).tolist(), headings[1:], columns[1:]
    elif frame.index is None:
        return of_array(_stacked(columns, options.get("no_edge")), True, options)
    row_texts, heading_texts = [*map(str, rows)], [*map(str, headings)]
    if set(row_texts) == set(heading_texts) and len(set(row_texts)) == len(rows) == len(headings):
        position = {text: column for column, text in enumerate(heading_texts)}
        headings, columns = ([each[position[text]] for text in row_texts] for each in (headings, columns))
    elif (
        len(rows) == len(headings)
        and counted not in (rows, headings)
        and row_texts != heading_texts
        and rows != headings
    ):
        raise ValueError("the matrix's rows and columns have different labels")
    labels = headings if rows == counted else rows
    return labelled(of_array(_stacked(columns, options.get("no_edge")), True, options), labels)
