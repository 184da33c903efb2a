"""Finding a city by what the caller calls it."""

import unicodedata
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from numbers import Integral

from ._instance import Instance, warn


def _folded(label: Hashable) -> Hashable:
    return unicodedata.normalize("NFC", str(label)).strip().lower()


#: How a city is compared with labels, the strictest first: as it is, as text, and as text in any letter case.
_SPELLINGS: list[Callable[[Hashable], Hashable]] = [lambda label: label, str, _folded]


class Finder:
    """Looks a city up among an instance's labels, and then among its aliases."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._lists: list[Sequence[Hashable]] = [instance.labels, *instance._aliases]
        self._positions = cache(self._positions_in)

    def _positions_in(self, which: int, spelling: int) -> dict[Hashable, int | None]:
        """A label that several cities share has no position."""
        positions: dict[Hashable, int | None] = {}
        for position, label in enumerate(map(_SPELLINGS[spelling], self._lists[which])):
            positions[label] = None if label in positions else position
        return positions

    def position(self, city: Hashable) -> int:
        if self._instance._labels is None:
            # The cities of a file are found as on the command line, by name or by id.
            position = self._positions(0, 0).get(city)
            return self._instance._native.find(str(city)) if position is None else position
        for which in range(len(self._lists)):
            for spelling, spell in enumerate(_SPELLINGS):
                if spell(city) in (positions := self._positions(which, spelling)):
                    if (position := positions[spell(city)]) is None:
                        raise ValueError(f"several cities are called {city!r}")
                    self._warn_of_index(city, position)
                    return position
        examples = ", ".join(map(repr, self._lists[0][:5]))
        raise ValueError(f"the instance has no city {city!r}; its cities are {examples}, ...")

    def _warn_of_index(self, city: Hashable, position: int) -> None:
        """A frame that was sorted or filtered may have a number both as one row's id and as another row's index."""
        index: Sequence[Hashable] = self._lists[1] if len(self._lists) > 1 and isinstance(city, Integral) else []
        if index and self._positions(1, 0).get(city, position) != position and list(index) != list(range(len(index))):
            warn([f"{city!r} is both a label and in the index, for different rows; the label counts"])
