"""The columns of a data frame as typed values for the reader. Libraries are known by their methods, not imported."""

import datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import numbers_of

#: The kind of a column's values, and the values in the form that `_native.read_frame` takes for that kind.
Typed = tuple[str, bytes | list[str]]


class NoPointError(ValueError):
    """A column of geometries has one that is not a point."""


def has_geometries(values: Any) -> bool:
    """Whether a series, an array or a list holds shapely's geometries."""
    if hasattr(values, "geom_type"):
        return hasattr(values, "__len__")
    if not isinstance(values, list | tuple) and str(getattr(values, "dtype", "")).lower() != "object":
        return False
    return hasattr(next((value for value in values if value is not None), None), "geom_type")


def points_of(geometries: Any) -> Typed:
    """Takes a GeoSeries, or any sequence of shapely's points. Only the former can have a reference system."""
    if hasattr(geometries, "crs"):
        kinds = np.where(np.asarray(geometries.is_empty), "empty", np.asarray(geometries.geom_type, object)).tolist()
    else:
        kinds = ["empty" if getattr(each, "is_empty", False) else _kind_of(each) for each in geometries]
    for position, kind in enumerate(kinds):
        if kind != "Point":
            found = "missing" if is_missing(kind) else kind if kind == "empty" else f"a {kind}"
            raise NoPointError(f"geometry {position} is {found}, and a city is a Point; drop it, or take its centroid")
    if not hasattr(geometries, "crs"):
        return "plane", np.array([(*point.coords[0], 0)[:3] for point in geometries], np.float64).tobytes()
    points = np.column_stack([geometries.x, geometries.y, np.nan_to_num(np.asarray(geometries.z))])
    return _space_of(geometries.crs), points.astype(np.float64).tobytes()


def _kind_of(geometry: Any) -> str | None:
    return None if geometry is None else str(getattr(geometry, "geom_type", type(geometry).__name__))


def _space_of(crs: Any) -> str:
    if crs is None:
        return "points"
    if crs.is_geographic and not crs.axis_info[0].unit_name.lower().startswith("degree"):
        raise ValueError(f"the crs {crs.name} does not measure in degrees; convert it with to_crs(4326)")
    return "degrees" if crs.is_geographic else "plane"


def array_of(series: Any) -> NDArray[Any]:
    """A column as an array. One of objects that are all numbers gets a numeric type, with NaN for what is missing."""
    array = np.array(series.tolist(), object) if isinstance(series, np.ma.MaskedArray) else np.asarray(series)
    if array.dtype.kind != "O" or array.ndim != 1:
        return array
    values = array.tolist()
    if all(isinstance(value, Integral) and not isinstance(value, bool) for value in values):
        return array.astype(np.int64) if all(abs(int(value)) < 2**63 for value in values) else array
    if all(isinstance(value, Real | Decimal) and not isinstance(value, bool) or is_missing(value) for value in values):
        return np.array([np.nan if is_missing(value) else float(value) for value in values])
    return array


def typed(series: Any, no_edge: Any) -> Typed:
    """Numbers stay numbers, and durations become seconds. Anything else can only be a label or text to be parsed."""
    array = array_of(series)
    kind = array.dtype.kind if array.ndim == 1 else "O"
    if kind == "i" or kind == "u" and array.max(initial=0) < np.uint64(2**63):
        return "integers", array.astype(np.int64).tobytes()
    if kind in "fm":
        return "numbers" if kind == "f" else "seconds", numbers_of(array, True, no_edge).tobytes()
    if kind == "M" and ((days := array.astype("M8[D]")) == array)[~np.isnat(array)].all():
        array = days
    return "texts", [_text(value) for value in (array.astype(str) if kind == "M" else array).tolist()]


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, tuple | list | np.ndarray):
        return str(_plain(value))
    return "" if is_missing(value) else str(value)


def _plain(value: Any) -> Any:
    """A cell's nested lists with Python's own numbers in them, and texts for their times."""
    if isinstance(value, tuple | list | np.ndarray):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    if isinstance(value, datetime.date | datetime.time | np.datetime64):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value
