"""An instance, and warnings about its input."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from . import _native


class InputWarning(UserWarning):
    """Something in an input looks unintended."""


def warn(texts: Iterable[str], category: type[Warning] = InputWarning) -> None:
    """Blames the line that called into this package."""
    for text in texts:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(text, category, stacklevel=level)


class Instance:
    """A problem that has been read and checked. `read` makes one, and `len` gives its number of cities."""

    __slots__ = ("_aliases", "_labels", "_native")

    def __init__(
        self,
        native: _native.Instance,
        labels: Sequence[Hashable] | None = None,
        aliases: Sequence[Sequence[Hashable]] = (),
    ) -> None:
        self._native, self._labels = native, labels
        # Further lists by which `start` and `end` find a city, such as a frame's index where names are the labels.
        self._aliases = aliases

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self._native, self._labels, self._aliases)

    @property
    def name(self) -> str:
        """What the input calls itself."""
        return self._native.name()

    @property
    def description(self) -> str:
        """How the input was understood."""
        return self._native.description()

    @property
    def labels(self) -> list[Hashable]:
        """What each city is called: its name or id in a file, its key, node or index, or else its position."""
        return list(self._native.labels() if self._labels is None else self._labels)

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<tspfarm.Instance {self.name!r} of {len(self)} cities>"
