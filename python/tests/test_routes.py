"""Routes with hours and order, from arrays, frames and real spreadsheets."""

import datetime as dt
import itertools
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import tspfarm

DAY = Path(__file__).resolve().parents[2] / "examples/day.csv"
# The corners of a 30 by 40 field. The third must be reached first, across it.
FIELD = np.array([(0, 0), (30, 0), (30, 40), (0, 40)])
DISTANCES = np.linalg.norm(FIELD[:, None] - FIELD, axis=2)
MINUTES = [(480, 1000), (480, 630), (480, 535), (680, 780)]
NAMES = ["Yard", "Mill", "Quay", "Abbey"]
ARRIVALS = ["08:00", "08:50", "09:35", "10:30", "12:05"]
pytestmark = pytest.mark.filterwarnings("error")


def clock(minutes):
    return dt.time(*divmod(minutes, 60))


def arrivals(result):
    return [visit.arrival_text[-5:] for visit in result.schedule.visits]


def each(convert):
    return [(convert(opens), convert(closes)) for opens, closes in MINUTES]


@pytest.mark.parametrize(
    "windows",
    [
        each(clock),
        each(lambda minutes: dt.timedelta(minutes=minutes)),
        each(lambda minutes: dt.datetime.combine(dt.date(2026, 3, 2), clock(minutes))),
        np.datetime64("2026-03-02T00:00", "ns") + np.array(MINUTES).astype("m8[m]"),
        [f"{opens:%H:%M}-{closes:%H:%M}" for opens, closes in each(clock)],
        pd.DataFrame(each(clock)),
    ],
)
def test_windows_may_be_any_kind_of_time(windows):
    result = tspfarm.solve(FIELD, windows=windows, service=dt.timedelta(minutes=5), speed=60)
    assert (result.tour.tolist(), result.length, result.optimal) == ([0, 2, 1, 3], 180, True)
    assert arrivals(result) == ARRIVALS


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_brings_typed_times(library):
    opens, closes = zip(*each(clock), strict=True)
    service = [dt.timedelta(minutes=minutes) for minutes in (0, 5, 5, 5)]
    columns = {"name": NAMES, "x": FIELD[:, 0], "y": FIELD[:, 1], "open": opens, "close": closes, "service": service}
    result = tspfarm.solve(library.DataFrame(columns), speed=60)
    assert (result.labels, arrivals(result)) == (["Yard", "Quay", "Mill", "Abbey"], ARRIVALS)
    with pytest.raises(ValueError, match="needs travel times.*speed=.*ignore_rules=True"):
        tspfarm.solve(library.DataFrame(columns))
    assert tspfarm.solve(library.DataFrame(columns), ignore_rules=True).length == 140


def test_a_second_matrix_is_matched_by_its_labels_and_an_array_by_position():
    stops = pd.DataFrame({"name": NAMES, "window": each(clock)})
    times = pd.DataFrame(DISTANCES, NAMES, NAMES).iloc[::-1, ::-1]
    for given in (times, DISTANCES):
        result = tspfarm.solve(stops, travel_times=given, travel_time_unit="minutes", service="5 min")
        assert arrivals(result) == ARRIVALS
    with pytest.raises(ValueError, match="travel_time_unit="):
        tspfarm.solve(stops, travel_times=times)


def test_small_routes_agree_with_trying_every_order():
    random, counts = np.random.default_rng(1), [0, 0]
    for _ in range(300):
        times, opens = random.integers(1, 30, (6, 6)), random.integers(0, 70, 6)
        windows, pair = np.column_stack([opens, opens + random.integers(10, 90, 6)]), random.permutation(5)[:2] + 1
        windows[0], lengths = (0, 500), []
        for order in itertools.permutations(range(1, 6)):
            now, legs = 0, list(itertools.pairwise([0, *order, 0]))
            is_on_time = all((now := max(now + times[a, b], windows[b, 0])) <= windows[b, 1] for a, b in legs)
            if is_on_time and order.index(pair[0]) < order.index(pair[1]):
                lengths.append(sum(times[leg] for leg in legs))
        counts[bool(lengths)] += 1
        if lengths:
            assert tspfarm.solve(matrix=times, windows=windows, precedences=[pair]).length == min(lengths)
        else:
            with pytest.raises(tspfarm.NoTourError):
                tspfarm.solve(matrix=times, windows=windows, precedences=[pair])
    assert min(counts) > 30


def test_a_late_route_comes_only_on_request_and_with_a_warning(farm, monkeypatch):
    monkeypatch.chdir(farm.directory)
    for name, value in farm.variables.items():
        monkeypatch.setenv(name, value)
    farm.start("worker")
    options = {"matrix": DISTANCES, "windows": [None, (0, 40), (0, 55), None]}
    for solve in (tspfarm.solve, tspfarm.Farm().solve):
        with pytest.raises(ValueError, match="stops 1 and 2"):
            solve(**options)
        with pytest.warns(Warning) as caught:
            result = solve(**options, allow_late=True)
        assert "is late by 15 at stop 2" in str(caught[-1].message)
        assert (result.schedule.lateness, result.optimal, result.stop_reason) == (15, False, "impossible")
        assert "LATE" in repr(pickle.loads(pickle.dumps(result)))


def test_the_keywords_apply_to_an_instance_and_to_each_of_a_batch():
    day = tspfarm.read(DAY, speed=25)
    shortest, quickest = tspfarm.solve(day), tspfarm.solve(day, minimize="duration")
    assert quickest.length == quickest.schedule.duration < shortest.schedule.duration
    assert tspfarm.solve(day, ignore_rules=True).schedule is None
    results = tspfarm.solve_many([FIELD, FIELD / 10], windows=MINUTES, speed=1)
    assert [result.length for result in results] == [180, 14]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"windows": MINUTES}, "needs travel times"),
        ({"windows": MINUTES[:3], "speed": 1}, "expected 4 lists of windows, found 3"),
        ({"windows": [None, (9, 3), None, None], "speed": 1}, "does not close before it opens.*the stop is 1"),
        ({"windows": [1, 2, 3, 4], "speed": 1}, "a window is a pair"),
        ({"windows": [None, "soon", None, None], "speed": 1}, "the windows of stop 1"),
        ({"speed": -3}, "a speed above 0"),
        ({"precedences": [(1, 9)]}, "precedences: "),
        ({"precedences": [(1, 2), (2, 1)]}, "cycle"),
    ],
)
def test_bad_rules_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        tspfarm.solve(FIELD, **options)


@pytest.mark.parametrize("day", [None, dt.date(2026, 3, 2)])
def test_excels_own_times_go_in_and_come_out(tmp_path, day):
    def typed(time):
        return dt.datetime.combine(day, time) if day else time

    book = openpyxl.Workbook()
    book.active.append(["Name", "X", "Y", "Opens", "Closes", "Service", "Store", "Note"])
    for row, (opens, closes) in enumerate(each(clock)):
        service = dt.time(0, 5 if row else 0)
        book.active.append([NAMES[row], *FIELD[row].tolist(), typed(opens), typed(closes), service, 70 + row, "=1+1"])
        book.active.cell(row + 2, 8).data_type = "s"
    book.save(tmp_path / "in.xlsx")
    tspfarm.solve(tmp_path / "in.xlsx", speed=60).save(tmp_path / "out.xlsx")
    sheet = pd.read_excel(tmp_path / "out.xlsx")
    assert (sheet["name"].tolist(), sheet["Store"].tolist()) == (["Yard", "Quay", "Mill", "Abbey"], [70, 72, 71, 73])
    assert sheet["arrival"].tolist() == [typed(dt.time.fromisoformat(time)) for time in ARRIVALS[:4]]
    assert (sheet["wait"][3], set(sheet["Note"])) == (dt.timedelta(minutes=50), {"=1+1"})
