"""Frames reach the reader as typed columns, and their rows can be had in the order of the tour."""

import pickle
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
import tspfarm
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error::tspfarm.InputWarning")

RANDOM = np.random.default_rng(3)
LAT, LON = RANDOM.uniform(47, 54, 60), RANDOM.uniform(6, 14, 60)
X, Y = RANDOM.uniform(0, 9000, (2, 60))
NAMES = [f"stop {number}" for number in range(60)]
ON_EARTH = tspfarm.solve(np.column_stack([LAT, LON]), metric="great-circle")
IN_PLANE = tspfarm.solve(np.column_stack([X, Y]))
PLACES = gpd.GeoDataFrame({"name": NAMES}, geometry=gpd.points_from_xy(LON, LAT), crs=4326)
STOPS = pd.DataFrame({"name": NAMES[:9], "x": X[:9], "y": Y[:9]})


def same(result, expected):
    return (result.tour.tolist(), result.length) == (expected.tour.tolist(), expected.length)


@pytest.mark.parametrize(
    "places",
    [
        PLACES,
        PLACES[["geometry"]],
        PLACES.geometry,
        PLACES.rename_geometry("where").assign(area=PLACES.to_crs(3857).buffer(9)),
        PLACES.assign(x=LON, y=LAT),
        PLACES.assign(lat=LAT, lon=LON).set_geometry(PLACES.to_crs(3857).buffer(9)),
        pl.DataFrame({"lon": LON, "lat": LAT}),
        pl.DataFrame({"name": NAMES, "lat": LAT, "lon": LON}).lazy(),
        pd.DataFrame({"lat": [Decimal(value) for value in LAT], "lon": pd.array(LON, "Float64")}),
        pd.DataFrame({"Latitude": [repr(value) for value in LAT.tolist()], "Longitude": LON}),
        np.rec.fromarrays([LON, LAT], names="lon,lat"),
    ],
)
def test_places_are_on_the_earth(places):
    assert same(tspfarm.solve(places), ON_EARTH)


@pytest.mark.parametrize(
    "points",
    [
        gpd.GeoSeries.from_xy(X, Y, crs=27700),
        gpd.GeoSeries.from_xy(X, Y),
        gpd.points_from_xy(X, Y),
        shapely.points(X, Y),
        list(shapely.points(X, Y)),
        iter(shapely.points(X, Y)),
        pd.Series(shapely.points(X, Y)),
        dict(zip(NAMES, shapely.points(X, Y), strict=True)),
        shapely.MultiPoint(np.column_stack([X, Y])),
        pl.DataFrame({"demand": np.ones(60), "y": Y, "x": X}),
        pl.DataFrame(np.column_stack([X, Y])),
        pd.DataFrame({"x": X, "y": Y, "seen": pd.Timestamp(2024, 1, 1), "note": ['a,"b"\nx,y', None] * 30}),
    ],
)
def test_points_are_in_the_plane(points):
    assert same(tspfarm.solve(points), IN_PLANE)


def test_the_reference_system_outranks_what_the_numbers_look_like():
    with pytest.warns(tspfarm.InputWarning, match="look like degrees"):
        projected = tspfarm.solve(PLACES.set_crs(27700, allow_override=True))
    assert same(projected, tspfarm.solve(np.column_stack([LON, LAT])))
    whole = gpd.GeoSeries.from_xy([10, 100, 10], [0, 0, 90], crs=4326)
    assert tspfarm.solve(whole).length == pytest.approx(30023, rel=1e-3)


def test_with_no_reference_system_degrees_are_never_assumed_silently():
    with pytest.warns(tspfarm.InputWarning, match="longitude, then latitude"):
        assert same(tspfarm.solve(gpd.GeoSeries.from_xy(LON, LAT)), ON_EARTH)
    with pytest.warns(tspfarm.InputWarning, match="great-circle"):
        tspfarm.solve(list(PLACES.geometry))
    assert same(tspfarm.solve(list(PLACES.geometry), metric="great-circle"), ON_EARTH)


def test_polars_columns_with_other_headings_are_taken_in_order():
    with pytest.warns(tspfarm.InputWarning, match="in their order"):
        assert same(tspfarm.solve(pl.DataFrame({"a": X, "b": Y})), IN_PLANE)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (gpd.GeoSeries([shapely.Point(1, 2), shapely.box(0, 0, 1, 1)]), "geometry 1 is a Polygon"),
        (gpd.GeoSeries([shapely.Point(1, 2), None]), "geometry 1 is missing"),
        ([shapely.Point(1, 2), shapely.Point()], "geometry 1 is empty"),
        (PLACES.to_crs(4807), "degrees"),
        (pl.DataFrame({"x": [1.0, None], "y": [2, 3]}), "row 2: expected a number for x"),
        (pl.DataFrame({"lat": [95.0, 3.0], "lon": [2, 3]}), "swapped"),
        (pd.DataFrame({"x": pd.array([1, None], "Int64"), "y": [2, 3]}), "row 2"),
        (pd.DataFrame({"x": [1, np.inf], "y": [2, 3]}), "not a usable number"),
        (np.ma.array([(1, 2), (3, 4)], [("x", int), ("y", int)], mask=[(0, 0), (0, 1)]), "row 2"),
        (STOPS[:0], "no cities"),
    ],
)
def test_a_row_that_is_no_city_is_an_error(frame, words):
    with pytest.raises(ValueError, match=words):
        tspfarm.solve(frame)


@pytest.mark.parametrize("columns", [["x", "y"], ["name", "x", "y"], ["demand", "x", "y"]])
@pytest.mark.parametrize("arrange", [lambda it: it, lambda it: it.sort_values("x"), lambda it: it[it.index != 1]])
def test_a_number_is_the_index_and_labels_keep_their_kind(columns, arrange):
    frame = arrange(STOPS.assign(demand=range(9, 0, -1))[columns])
    result = tspfarm.solve(frame, start=2, end=5)
    rows = result.reorder(frame)
    assert (rows.index[0], rows.index[-1]) == (2, 5)
    assert result.labels == list(rows["name"] if "name" in columns else rows.index)
    assert same(tspfarm.solve(frame, start=result.labels[0], end=result.labels[-1]), result)


def test_an_index_that_was_set_gives_the_labels_and_names_still_find_a_city():
    for frame in [STOPS.set_axis(list("abcdefghi")), STOPS.set_axis(pd.Index(range(50, 59), name="key"))]:
        result = tspfarm.solve(frame.sort_values("y"), start="Stop 4")
        assert result.labels[0] == frame.index[4] and sorted(result.labels) == list(frame.index)
        again = pickle.loads(pickle.dumps(result)).instance
        assert tspfarm.solve(again, start="stop 6").labels[0] == frame.index[6]


def test_a_column_of_ids_comes_before_the_index():
    frame = STOPS.assign(id=range(1, 10))
    assert tspfarm.solve(frame, start=2).tour[0] == 1
    with pytest.warns(tspfarm.InputWarning, match="both a label and in the index"):
        assert tspfarm.solve(frame.sort_values("x"), start=2).labels[0] == 2


def test_a_city_is_never_found_by_a_count_from_one():
    assert tspfarm.solve(pl.DataFrame(STOPS.to_dict("list")), start=2).labels[0] == "stop 2"
    for source in [STOPS, {"a": (0, 0), "b": (1, 1)}]:
        with pytest.raises(ValueError, match="no city"):
            tspfarm.solve(source, start=len(source))
    with pytest.raises(ValueError, match="several cities"):
        tspfarm.solve(pd.concat([STOPS, STOPS]), start=2)


def test_rows_of_any_kind_are_reordered_by_position():
    frame = STOPS.set_axis([7] * 9).assign(name="same")
    result = tspfarm.solve(frame)
    expected = X[result.tour].tolist()
    assert list(result.reorder(frame).x) == list(result.reorder(frame.x)) == expected
    assert list(result.reorder(pl.DataFrame({"x": X[:9]}))["x"]) == expected
    assert result.reorder(X[:9]).tolist() == result.reorder(X[:9].tolist()) == expected
    assert list(result.reorder(dict.fromkeys(X[:9]))) == expected
    with pytest.raises(ValueError, match="9 cities"):
        result.reorder(X)


def test_columns_that_are_not_used_are_named():
    with pytest.warns(tspfarm.InputWarning, match="due_time"):
        result = tspfarm.solve(STOPS.assign(fee=1, due_time=60))
    assert 'left out: "fee", "due_time"' in result.instance.description


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_of_edges_and_of_matrices(library):
    costs = RANDOM.integers(1, 99, (6, 6)) * (1 - np.eye(6, dtype=int))
    best, (a, b) = tspfarm.solve(matrix=costs), np.triu_indices(6, 1)
    edges = {
        "source": a,
        "target": b,
        "cost": costs[a, b].astype("m8[s]").astype("m8[ms]"),
        "reverse_cost": costs[b, a],
    }
    assert same(tspfarm.solve(library.DataFrame(edges)), best)
    columns = dict(zip(NAMES, costs.T, strict=False))
    assert same(tspfarm.solve(library.DataFrame(columns)), best)
    labelled = tspfarm.solve(matrix=library.DataFrame({"from": NAMES[:6], **dict(reversed(columns.items()))}))
    assert same(labelled, best) and labelled.labels == best.reorder(NAMES[:6])


@pytest.mark.parametrize(("kind", "no_edge"), [("f4", -0.1), ("f2", -0.1), ("f4", 1e30), ("f8", np.float32(-0.1))])
def test_no_edge_matches_in_the_precision_of_the_costs(kind, no_edge):
    costs = np.array([[0, 1, no_edge, 2], [1, 0, 3, no_edge], [no_edge, 3, 0, 4], [2, no_edge, 4, 0]], kind)
    a, b = np.triu_indices(4, 1)
    edges = {"from": a, "to": b, "cost": costs[a, b]}
    forms = [
        {"matrix": costs},
        {"matrix": costs[a, b]},
        {"matrix": list(costs)},
        {"matrix": pd.DataFrame(costs)},
        {"matrix": pd.DataFrame(costs).astype({1: "f8"}).replace({1: {float(costs[0, 2]): float(no_edge)}})},
        {"points": pd.DataFrame(edges)},
    ]
    if kind != "f2":
        forms += [{"matrix": sparse.csr_array(costs)}, {"matrix": pl.DataFrame(costs)}, {"points": pl.DataFrame(edges)}]
    for form in forms:
        assert tspfarm.solve(**form, no_edge=no_edge).length == 10
        with pytest.raises(tspfarm.NoTourError):
            tspfarm.solve(**form, no_edge=no_edge, start=0, end=2)
