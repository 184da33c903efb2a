"""How a search stands, for a function of the caller's or a bar."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

BAR_WIDTH = 20
BAR_SECONDS = 0.2


@dataclass(frozen=True)
class Progress:
    """The best `length` so far and its `lower_bound`, if there are any; the restarts that are `done`, or of a batch the
    instances; their `total`, if that is known; and the `seconds` so far."""

    length: float | None
    lower_bound: float | None
    done: int
    total: int | None
    seconds: float


class Watcher:
    """Passes progress on as the keyword `progress` says. As a context, it ends the bar's line."""

    def __init__(self, wanted: bool | Callable[[Progress], object] | None, time_limit: float | None = None) -> None:
        self.wanted, self.time_limit, self.due, self.width = wanted, time_limit, 0.0, 0
        self.last: Progress | None = None

    def show(self, progress: Progress) -> None:
        if callable(self.wanted):
            self.wanted(progress)
        elif self.wanted:
            self.last = progress
            if time.monotonic() >= self.due:
                self._draw(progress, "")

    def _draw(self, progress: Progress, end: str) -> None:
        parts = [f"{progress.seconds:.1f} s"]
        if progress.length is not None:
            parts.append(f"length {progress.length:.9g}")
            parts += [f"bound {progress.lower_bound:.9g}"] if progress.lower_bound is not None else []
        elif progress.done:
            parts.append(f"{progress.done}/{progress.total}" if progress.total else f"{progress.done} done")
        line = ", ".join(parts)
        if self.time_limit or progress.total:
            share = progress.seconds / self.time_limit if self.time_limit else progress.done / (progress.total or 1)
            line = f"[{'#' * round(BAR_WIDTH * min(share, 1)):-<{BAR_WIDTH}}] {line}"
        print(f"\r{line:<{self.width}}", end=end, file=sys.stderr, flush=True)
        self.due, self.width = time.monotonic() + BAR_SECONDS, len(line)

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *_: object) -> None:
        if self.last:
            self._draw(self.last, "\n")
