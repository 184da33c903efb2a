"""What a search came to."""

from __future__ import annotations

import json
import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._instance import Instance, warn
from ._schedule import Schedule, schedule_of

# A notebook would choke on a picture of more.
DRAWN_CITIES = 200_000


def _shown(length: float) -> str:
    """A whole length with all its digits."""
    return str(length) if isinstance(length, int) else f"{length:.12g}"


class NoTourError(ValueError):
    """The instance has no tour, or none was found. In a batch, it may also have been unreadable."""


class Result:
    """A tour, with what is known of it.

    In a batch, an instance that has no tour gets a result too. Its `error` says why, and asking for its tour or its
    length raises `NoTourError`.
    """

    # A result that an earlier release has pickled lacks this.
    _is_late = False

    def __init__(self, instance: Instance | None, answer: _native.Answer) -> None:
        length, bound, outlier = answer.length, answer.lower_bound, answer.outlier
        is_whole = instance is not None and instance._native.is_whole()
        self._instance, self._tour = instance, np.frombuffer(answer.tour, np.int64)
        self._length = int(length) if is_whole else length
        #: No tour is shorter than this. None if the method worked out no bound.
        self.lower_bound: float | None = int(bound) if is_whole and bound is not None else bound
        #: Why there is no tour, or None.
        self.error: str | None = answer.error or None
        #: "completed", "optimal", "time_limit", "target", "stopped", "cancelled" or "interrupted". A route that is
        #: late has "impossible" or "no_tour_found".
        self.stop_reason: str = answer.stop_reason
        #: The method that ran, the restarts or rounds that it completed, and the time that it took.
        self.method: str = answer.method
        self.restarts: int = answer.restarts
        self.seconds: float = answer.seconds
        warn([answer.rounding] if answer.rounding else [])
        self._is_late = answer.lateness is not None
        warn([f"no route on time was found, and this one {answer.lateness}"] if self._is_late else [])
        if outlier and instance:
            a, b = (instance.labels[city] for city in outlier)
            warn([f"the tour uses the edge from {a!r} to {b!r}, which is so long that it may stand for no road"])

    def _checked(self) -> Result:
        if self.error:
            raise NoTourError(self.error)
        return self

    @property
    def instance(self) -> Instance:
        """What was solved."""
        if self._instance is None:
            raise NoTourError(self.error)
        return self._instance

    @property
    def tour(self) -> NDArray[np.int64]:
        """The cities' positions, from 0, in the order of their visits. The first is not repeated at the end."""
        return self._checked()._tour

    @property
    def labels(self) -> list[Hashable]:
        """The same cities by their labels."""
        labels = self.instance.labels
        return [labels[city] for city in self.tour.tolist()]

    def reorder(self, rows: Any) -> Any:
        """Puts rows in the order of the visits. There must be one for each city, in the order in which they were given.

        Takes a frame or a series of pandas or Polars, an array, a dict or a list, and gives the same kind. It goes by
        position, so an index, repeated names and how a frame was sorted make no difference.
        """
        if len(rows) != len(self.tour):
            raise ValueError(f"the tour has {len(self.tour)} cities, and there are {len(rows)} rows")
        if hasattr(rows, "iloc"):
            return rows.iloc[self.tour]
        if isinstance(rows, Mapping):
            return dict(self.reorder(list(rows.items())))
        if hasattr(rows, "column_names"):
            return rows.take(self.tour)
        return rows[self.tour] if hasattr(rows, "shape") else [rows[city] for city in self.tour.tolist()]

    @property
    def length(self) -> float:
        """In the input's unit, or on the Earth in kilometres. It is an int if all distances are whole."""
        return self._checked()._length

    @property
    def schedule(self) -> Schedule | None:
        """Each stop's arrival, wait and departure, if the instance has times."""
        return schedule_of(self.instance, self.tour.tolist())

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no tour is shorter."""
        return not self.error and self.lower_bound == self._length

    def _render(self, path: str | os.PathLike[str]) -> bytes:
        about = {"instance": self.instance.name, "cities": len(self.instance)}
        keys = ("method", "length", "lower_bound", "restarts", "seconds", "stop_reason")
        summary = json.dumps(about | {key: getattr(self, key) for key in keys})
        return self.instance._native.render(path, self.tour.tolist(), summary)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the tour. The extension picks the format: .tour, .json, .csv, .xlsx, .html, .geojson, .gpx, .kml or
        .svg."""
        Path(path).write_bytes(self._render(path))

    def _repr_svg_(self) -> str | None:
        try:
            picture = self._render("tour.svg").decode() if len(self.tour) <= DRAWN_CITIES else None
        except ValueError:
            return None
        return picture and picture.replace("<svg ", '<svg width="520" ', 1)

    def __repr__(self) -> str:
        if self.error:
            return f"<tspfarm.Result with no tour: {self.error}>"
        note = ", optimal" if self.optimal else ", LATE" if self._is_late else ""
        if not self.optimal and self.lower_bound is not None:
            note = f", lower bound {_shown(self.lower_bound)}"
        return f"<tspfarm.Result of {len(self._tour)} cities, length {_shown(self._length)}{note}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` is the best tour so far, if there is one. For a batch, `results` are the first
    ones, as far as they are complete."""

    def __init__(self, result: Result | None = None, results: list[Result] | None = None) -> None:
        super().__init__("what was found is in this exception's " + ("result" if results is None else "results"))
        self.result, self.results = result, results or []

    def __reduce__(self) -> tuple[type[Interrupted], tuple[Result | None, list[Result] | None]]:
        return Interrupted, (self.result, self.results or None)
