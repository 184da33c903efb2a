"""Every kind of input gives the tour that the plain one does, and bad ones say what is wrong."""

import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tspfarm
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

POINTS = np.random.default_rng(1).integers(0, 100, (30, 2))
MATRIX = squareform(pdist(POINTS)).round()
NAMES = [f"city {number}" for number in range(30)]


def length_of(matrix, tour):
    return sum(matrix[a][b] for a, b in itertools.pairwise([*tour, tour[0]]))


@pytest.mark.parametrize(
    "points",
    [
        POINTS.tolist(),
        iter(map(tuple, POINTS)),
        *(POINTS.astype(kind) for kind in ["u1", ">i4", "f2", "f4", "longdouble", object, "U5"]),
        np.asfortranarray(POINTS),
        np.repeat(POINTS, 2, axis=0)[::2],
        np.ma.masked_array(POINTS),
        POINTS[:, 0] + 1j * POINTS[:, 1],
        np.column_stack([POINTS, np.zeros(30)]),
        np.rec.fromarrays(POINTS.T, names="x,y"),
        pd.DataFrame(POINTS),
        pd.DataFrame({"demand": 1, "y": POINTS[:, 1], "x": POINTS[:, 0]}),
        dict(enumerate(POINTS)),
    ],
)
def test_points(points):
    result, plain = tspfarm.solve(points), tspfarm.solve(POINTS)
    assert (result.tour.tolist(), result.length, result.labels) == (plain.tour.tolist(), plain.length, plain.labels)
    assert result.length == pytest.approx(length_of(squareform(pdist(POINTS)), result.tour))


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX.tolist(),
        MATRIX.astype("i2"),
        MATRIX.astype("m8[s]"),
        squareform(MATRIX),
        sparse.csr_array(MATRIX),
        sparse.triu(MATRIX),
        pd.DataFrame(MATRIX, NAMES, NAMES)[NAMES[::-1]],
        nx.from_numpy_array(MATRIX),
        nx.from_numpy_array(MATRIX, create_using=nx.MultiDiGraph),
    ],
)
def test_matrices(matrix):
    result = tspfarm.solve(matrix=matrix)
    assert result.optimal and result.length == length_of(MATRIX, result.tour) == tspfarm.solve(matrix=MATRIX).length
    assert type(result.length) is int


def test_rows_are_where_a_directed_cost_comes_from():
    matrix = np.random.default_rng(2).integers(1, 99, (8, 8))
    least = min(length_of(matrix, (0, *rest)) for rest in itertools.permutations(range(1, 8)))
    for form in [matrix, sparse.coo_array(matrix), nx.from_numpy_array(matrix, create_using=nx.DiGraph)]:
        assert length_of(matrix, tspfarm.solve(matrix=form).tour) == least


def test_labels_are_the_callers_own_and_name_the_ends_and_fixed_edges():
    keys = [(number, "a") for number in range(30)]
    for source, labels in [
        (dict(zip(keys, POINTS, strict=True)), keys),
        (pd.DataFrame(POINTS, NAMES, ["x", "y"]), NAMES),
        (pd.DataFrame({"name": NAMES, "x": POINTS[:, 0], "y": POINTS[:, 1]}), NAMES),
        (nx.from_numpy_array(MATRIX, nodelist=range(29, -1, -1)), range(29, -1, -1)),
    ]:
        result = tspfarm.solve(source, start=labels[4], end=labels[9], fixed_edges=[(labels[0], labels[1])])
        tour = result.tour.tolist()
        assert (tour[0], tour[-1], abs(tour.index(0) - tour.index(1))) == (4, 9, 1)
        assert result.labels == [labels[city] for city in tour]


def test_latitude_and_longitude_are_on_the_earth():
    places = pd.DataFrame({"lon": [10, 100, 10], "lat": [0, 0, 90]})
    arrays = [
        tspfarm.solve(places.to_numpy(), lon_first=True),
        tspfarm.solve(places.to_numpy()[:, ::-1], metric="great-circle"),
    ]
    assert [result.length for result in [tspfarm.solve(places), *arrays]] == pytest.approx([30023] * 3, rel=1e-3)


def test_a_starting_tour_is_improved_on():
    best = tspfarm.solve(POINTS)
    for initial in [best, best.tour, [*best.tour, best.tour[0]]]:
        assert tspfarm.solve(POINTS, method="hars", restarts=0, initial=initial).length == best.length


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({}, TypeError, "either points or matrix"),
        ({"points": 7}, TypeError, "real numbers"),
        ({"points": []}, ValueError, "no cities"),
        ({"points": [[0, 1], [2]]}, ValueError, "differ in length"),
        ({"points": [[0, 1], [2, "x"]]}, ValueError, "must be numbers"),
        ({"points": [[0, 1], [2, None]]}, ValueError, "point 1 is"),
        ({"points": [[0, 1], [1e308, -1e308]]}, ValueError, "larger unit"),
        ({"points": MATRIX}, ValueError, "use matrix="),
        ({"points": POINTS[None]}, ValueError, "use solve_many"),
        ({"points": POINTS, "metric": "great-circle"}, ValueError, "lon_first=True"),
        ({"points": "no/such/file"}, FileNotFoundError, "no/such/file"),
        ({"matrix": POINTS}, ValueError, "square"),
        ({"matrix": [1, 2]}, ValueError, "condensed"),
        ({"matrix": np.where(MATRIX[0, 1] == MATRIX, np.nan, MATRIX)}, ValueError, r"matrix\[0, 1\] is NaN"),
        ({"matrix": pd.DataFrame(MATRIX, NAMES, range(1, 31))}, ValueError, "different labels"),
        ({"points": nx.complete_bipartite_graph(9, 11), "weight": None}, tspfarm.NoTourError, "no tour is possible"),
        ({"points": POINTS, "timelimit": 1}, TypeError, "did you mean 'time_limit'"),
        ({"points": POINTS, "time_limit": -1}, ValueError, "time_limit"),
        ({"points": POINTS, "time_limit": "1"}, TypeError, "time_limit"),
        ({"points": POINTS, "method": "fast"}, ValueError, "'auto'"),
        ({"points": POINTS, "threads": 0}, ValueError, "threads"),
        ({"points": POINTS, "seed": 1.5}, ValueError, "seed"),
        ({"points": POINTS, "k": 3}, ValueError, "method km"),
        ({"points": POINTS, "start": 30}, ValueError, "start: .* no city"),
        ({"points": POINTS, "fixed_edges": [1, 2]}, TypeError, "pairs"),
        ({"points": POINTS, "fixed_edges": [(0, 1), (0, 2), (0, 3)]}, ValueError, "city 0 has too many"),
        ({"points": POINTS, "initial": range(1, 31)}, ValueError, "from 0 to 29"),
    ],
)
@pytest.mark.filterwarnings("ignore::tspfarm.InputWarning")
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        tspfarm.solve(**arguments)


def test_doubts_are_warnings_that_point_at_the_caller_and_name_a_keyword():
    matrix = np.where(MATRIX > 60, -1, MATRIX)
    with pytest.warns(tspfarm.InputWarning, match="no_edge=-1") as caught:
        tspfarm.solve(matrix=matrix)
    assert caught[0].filename == __file__
    assert tspfarm.solve(matrix=matrix, no_edge=-1).length == tspfarm.solve(matrix=MATRIX).length


def test_a_file_may_be_open_already():
    instance = tspfarm.read(io.StringIO("a;b;c\nMill;0;0\nQuay;3;4\n"), x_column="b", y_column=3, name_column="a")
    assert (instance.labels, tspfarm.solve(instance).length) == (["Mill", "Quay"], 10)
