"""When a route is where."""

import json
from collections.abc import Hashable
from dataclasses import dataclass

from ._instance import Instance


@dataclass(frozen=True)
class Visit:
    """One stop of a `Schedule`. Times are in the input's unit. Clock times are seconds since the first midnight, and
    dates are seconds since 1970."""

    #: The stop's label, and its position in the input.
    stop: Hashable
    position: int
    arrival: float
    wait: float
    departure: float
    #: How long after its last window the stop is reached. The last visit also has the time beyond the shift.
    lateness: float
    #: The arrival and the departure in words, such as "08:30", unless times are plain numbers.
    arrival_text: str | None = None
    departure_text: str | None = None


@dataclass(frozen=True)
class Schedule:
    """A route's times. `pandas.DataFrame(schedule.visits)` makes a table of them."""

    #: The stops in their order. A closed route has its depot first and last.
    visits: list[Visit]
    distance: float
    #: The time from the route's beginning to its end.
    duration: float
    #: The sum of the visits' lateness.
    lateness: float


def schedule_of(instance: Instance, tour: list[int]) -> Schedule | None:
    if (text := instance._native.schedule(tour)) is None:
        return None
    fields, labels = json.loads(text), instance.labels
    pairs = zip(fields.pop("visits"), [*tour, tour[0]], strict=False)
    return Schedule([Visit(**visit | {"stop": labels[city], "position": city}) for visit, city in pairs], **fields)
