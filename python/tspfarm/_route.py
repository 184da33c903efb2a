"""The keywords for a route with hours, from whatever a caller has to the plain values that the reader takes."""

import datetime
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from . import _native
from ._arrays import of_array
from ._columns import is_missing
from ._frames import frame_of, of_frame
from ._instance import Instance, warn

#: The keywords that give an instance times, or change them.
ROUTE_KEYWORDS = frozenset(
    {"windows", "service", "shift", "speed", "travel_times", "distances"}
    | {"time_unit", "travel_time_unit", "minimize", "allow_late", "ignore_rules"}
)

#: A number, of which NaN is a missing one, or a text.
Time = float | str
#: One window by its two ends, or any number of them in a text.
Hours = str | tuple[Time, Time]


def plain_route(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with their times as numbers or texts, and their matrices read."""
    plain = dict(options)
    if (windows := plain.get("windows")) is not None:
        if not _is_sequence(windows) or isinstance(windows, Mapping):
            raise TypeError("windows must have an entry for each stop, in the order of the stops")
        plain["windows"] = [_windows(own) for own in _items(windows)]
    if (service := plain.get("service")) is not None:
        if isinstance(service, Mapping):
            raise TypeError("service must be one time, or one for each stop in the order of the stops")
        plain["service"] = [_span(time) for time in (_items(service) if _is_sequence(service) else [service])]
    if (shift := plain.get("shift")) is not None:
        if len(hours := _windows(shift)) != 1:
            raise ValueError("shift must be one window, such as '8:00-17:00' or (480, 1020)")
        plain["shift"] = hours[0]
    for key in ("travel_times", "distances"):
        if (matrix := plain.get(key)) is not None:
            plain[key] = _matrix(matrix, key)
            kinds = getattr(matrix, "dtypes", [getattr(matrix, "dtype", None)])
            if key == "travel_times" and all(getattr(kind, "kind", "") == "m" for kind in kinds):
                plain["travel_time_unit"] = "seconds"
    return plain


def with_route(instance: Instance, options: Mapping[str, Any]) -> Instance:
    """Gives an instance the times that its input and the plain `options` have, once its route's start is set."""
    if not instance._native.has_pending_times() and ROUTE_KEYWORDS.isdisjoint(options):
        return instance
    native, doubts = instance._native.with_route(options)
    warn(doubts)
    return Instance(native, instance._labels, instance._aliases)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _items(values: Any) -> list[Any]:
    """The entries of a list, a series or an array, or the rows of a frame."""
    return list(values.to_numpy() if hasattr(values, "columns") else values)


def _windows(own: Any) -> list[Hours]:
    """A stop's windows: none, a text, a pair of times, or a list of those."""
    if is_missing(own):
        return []
    if isinstance(own, str):
        return [own]
    items = _items(own) if _is_sequence(own) else [own]
    if all(_is_sequence(item) or isinstance(item, str) and len(items) != 2 for item in items):
        return [window for item in items for window in _windows(item)]
    if len(items) != 2 or any(map(_is_sequence, items)):
        raise ValueError(f"a window is a pair of times, or a text such as '8:00-12:00, 14:00-18:00', not {own!r}")
    return [(_moment(items[0]), _moment(items[1]))]


def _seconds(value: Any) -> float | None:
    """The seconds in a length of time of Python, pandas or NumPy."""
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    return value.total_seconds() if isinstance(value, datetime.timedelta) else None


def _moment(value: Any) -> Time:
    if (seconds := _seconds(value)) is not None:
        minutes, rest = divmod(seconds, 60)
        return seconds if math.isnan(seconds) else f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
    if isinstance(value, datetime.date | datetime.time | np.datetime64):
        return str(value)
    return _number_or_text(value)


def _span(value: Any) -> Time:
    if (seconds := _seconds(value)) is not None:
        return seconds if math.isnan(seconds) else f"{seconds:f} s"
    return _number_or_text(value)


def _number_or_text(value: Any) -> Time:
    if is_missing(value):
        return math.nan
    if isinstance(value, str):
        return value
    if not isinstance(value, Real):
        raise TypeError(f"a time is a number, a text or one of datetime's types, not {value!r}")
    return float(value)


def _matrix(value: Any, keyword: str) -> _native.TravelMatrix:
    """A file, a frame whose labels are those of the stops, or an array in their order."""
    if isinstance(value, str | os.PathLike):
        os.stat(value)
        return _native.TravelMatrix.read(value, keyword == "travel_times")
    if isinstance(value, Instance):
        return _native.TravelMatrix(value._native, True)
    frame, options = frame_of(value), {"format": "matrix"}
    try:
        instance = of_array(value, True, options) if frame is None else of_frame(frame, options)
    except (ValueError, TypeError) as error:
        raise type(error)(f"{keyword}: {error}") from None
    return _native.TravelMatrix(instance._native, instance._labels not in (None, list(range(len(instance)))))
