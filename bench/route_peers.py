"""Other solvers of routes. Each gets its time limit for the search alone, and returns a route from city 0 or None."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from route_problem import Problem


def lkh(problem: Problem, seconds: float) -> list[int] | None:
    from elkai import _elkai

    # elkai reads these types only from a file, and then only with a matrix.
    text = replace(problem.in_whole_numbers(), points=[]).as_tsplib()
    with tempfile.NamedTemporaryFile("w") as file:
        print(text, file=file, flush=True)
        parameters = (
            f"SPECIAL\nPROBLEM_FILE = {file.name}\nRUNS = 1\nMAX_TRIALS = 1000000000\n"
            f"TOTAL_TIME_LIMIT = {seconds}\nTIME_LIMIT = {seconds}\n"
        )
        cities = _elkai.solve_problem(parameters + ("PRECISION = 1\n" if problem.windows else ""), text)
    route = [city - 1 for city in cities if city <= len(problem.costs)]
    if 0 not in route:
        return None
    route = route[route.index(0) :] + route[: route.index(0)]
    # LKH may list a symmetric instance's route backward.
    return route if problem.judge(route, False) is not None else [0, *route[:0:-1]]


def pyvrp(problem: Problem, seconds: float) -> list[int] | None:
    import numpy as np
    import pyvrp as vrp

    whole = problem.in_whole_numbers()
    costs: Any = np.array(whole.costs, np.int64)
    closes = int(whole.windows[0][1]) if whole.windows else 2**60
    hours = enumerate(whole.windows[1:], 1)
    clients = [vrp.Client(city, tw_early=int(opens), tw_late=int(closes)) for city, (opens, closes) in hours]
    data = vrp.ProblemData(
        [vrp.Location(x, y) for x, y in problem.points or [(0, 0)] * len(costs)],
        clients,
        [vrp.Depot(0, tw_late=closes)],
        [vrp.VehicleType(1, tw_late=closes)],
        [costs],
        [costs],
        shipments=[vrp.Shipment(*pair) for pair in problem.pairs],
    )
    route = [0]
    for visit in vrp.solve(data, vrp.stop.MaxRuntime(seconds), collect_stats=False).best.routes()[0].schedule():
        if not visit.is_depot():
            route.append(visit.idx + 1 if visit.is_client() else problem.pairs[visit.idx][visit.is_delivery()])
    return route


def or_tools(problem: Problem, seconds: float) -> list[int] | None:
    """Insertion gives up at once where it finds no first route. The last strategy backtracks until it has one."""
    for strategy in ("LOCAL_CHEAPEST_INSERTION", "PARALLEL_CHEAPEST_INSERTION", "PATH_CHEAPEST_ARC"):
        began = time.monotonic()
        route = or_tools_from(strategy, problem, seconds)
        seconds -= time.monotonic() - began
        if route or seconds <= 0:
            break
    return route


def or_tools_from(strategy: str, problem: Problem, seconds: float) -> list[int] | None:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    whole, n = problem.in_whole_numbers(), len(problem.costs)
    manager = pywrapcp.RoutingIndexManager(n, 1, [0], [n - 1 if problem.kind == "SOP" else 0])
    model = pywrapcp.RoutingModel(manager)
    costs = model.RegisterTransitMatrix([[max(int(cost), 0) for cost in row] for row in whole.costs])
    model.SetArcCostEvaluatorOfAllVehicles(costs)
    parameters, strategies = pywrapcp.DefaultRoutingSearchParameters(), routing_enums_pb2.FirstSolutionStrategy
    parameters.first_solution_strategy = getattr(strategies, strategy)
    if whole.windows:
        horizon = int(whole.windows[0][1])
        model.AddDimension(costs, horizon, horizon, True, "time")
        for city, (opens, closes) in list(enumerate(whole.windows))[1:]:
            model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(city)).SetRange(int(opens), int(closes))
    else:
        model.AddConstantDimension(1, n + 1, True, "place")
        place = model.GetDimensionOrDie("place").CumulVar
        for pair in (pair for pair in problem.pairs if problem.kind != "SOP" or not {0, n - 1} & {*pair}):
            first, second = map(manager.NodeToIndex, pair)
            model.solver().Add(place(first) < place(second))
            if problem.kind == "PDTSP":
                model.AddPickupAndDelivery(first, second)
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(int(1000 * seconds) + 1)
    solution = model.SolveWithParameters(parameters)
    if solution is None:
        return None
    route, index = [], model.Start(0)
    while not model.IsEnd(index):
        route.append(manager.IndexToNode(index))
        index = solution.Value(model.NextVar(index))
    return [*route, n - 1] if problem.kind == "SOP" else route


PEERS: dict[str, Callable[[Problem, float], list[int] | None]] = {"lkh": lkh, "pyvrp": pyvrp, "or-tools": or_tools}
