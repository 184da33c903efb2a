"""The calls: beside the command line, with Ctrl-C, threads and forks, and in batches."""

import itertools
import json
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
import tspfarm

BATCH = np.random.default_rng(3).random((40, 60, 2))
ENDLESS = {"method": "hars", "restarts": 4e9}


def tours(results):
    return [result.tour.tolist() for result in results]


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "tspfarm", *map(str, arguments)], timeout=120)


def interrupt(_progress):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("cities", [9, 60, 900])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "auto"},
        {"method": "lk", "seed": 7, "restarts": 2, "metric": "manhattan"},
        {"method": "hars", "restarts": 3},
    ],
)
def test_the_same_options_give_the_command_lines_tour(tmp_path, cities, options):
    points = np.random.default_rng(cities).random((cities, 2))
    np.save(tmp_path / "points.npy", points)
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    printed = json.loads(command("solve", tmp_path / "points.npy", "--json", "--start", 3, *flags))
    result = tspfarm.solve(points, start=2, **options)
    assert [(result.tour + 1).tolist(), result.length, result.lower_bound] == [
        printed[key] for key in ("tour", "length", "lower_bound")
    ]


def test_ctrl_c_gives_the_best_tour_while_another_thread_runs():
    has_begun = threading.Event()
    # It can signal only if the search has let go of the interpreter.
    other = threading.Thread(target=lambda: has_begun.wait() and signal.raise_signal(signal.SIGINT))
    other.start()
    with pytest.raises(tspfarm.Interrupted) as caught:
        tspfarm.solve(BATCH[0], **ENDLESS, progress=lambda now: now.done and has_begun.set())
    other.join()
    assert sorted(caught.value.result.tour) == list(range(60)) and caught.value.result.stop_reason == "cancelled"


def test_a_callback_can_stop_the_search_and_its_own_error_gets_through():
    assert tspfarm.solve(BATCH[0], **ENDLESS, progress=lambda _: next(iter([]))).stop_reason == "cancelled"
    with pytest.raises(ZeroDivisionError):
        tspfarm.solve(BATCH[0], **ENDLESS, progress=lambda _: 1 / 0)


def test_the_bar_ends_its_line(capsys):
    tspfarm.solve_many(BATCH, progress=True)
    assert capsys.readouterr().err.endswith("40/40\n")


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_and_forked_processes_get_the_same_tours_and_results_pickle():
    expected = tours(map(tspfarm.solve, BATCH))
    unfinished = tspfarm.solve_each(itertools.cycle(BATCH))
    next(unfinished)
    with ThreadPoolExecutor(4) as threads, multiprocessing.get_context("fork").Pool(2) as processes:
        assert tours(threads.map(tspfarm.solve, BATCH)) == expected
        assert tours(processes.map(tspfarm.solve, BATCH)) == expected
        assert tours(processes.apply(tspfarm.solve_many, [BATCH])) == expected


def test_a_result_draws_itself_and_its_labels_stay_text(tmp_path):
    result = pickle.loads(pickle.dumps(tspfarm.solve({"<script>": (0, 0), ("b", 1): (1, 2), "c": (5, 1)})))
    assert "<script>" in ElementTree.fromstring(result._repr_svg_()).itertext() and ("b", 1) in result.labels
    result.save(tmp_path / "tour.json")
    assert json.loads((tmp_path / "tour.json").read_text())["length"] == result.length
    assert tspfarm.solve(matrix=[[0, 1], [1, 0]])._repr_svg_() is None


def test_every_form_of_a_batch_gives_each_instance_the_tour_that_it_gets_alone(tmp_path):
    np.save(tmp_path / "batch.npy", BATCH)
    np.savez_compressed(tmp_path / "batch.npz", locs=np.asfortranarray(BATCH))
    command("solve", tmp_path / "batch.npy", "--method", "auto", "--output", tmp_path / "batch.txt")
    expected = tours(map(tspfarm.solve, BATCH))
    for form in [BATCH, BATCH.tolist(), iter(BATCH), *tmp_path.iterdir()]:
        assert tours(tspfarm.solve_many(form)) == expected
    matrices = np.linalg.norm(BATCH[:, :, None] - BATCH[:, None], axis=-1)
    assert tours(tspfarm.solve_many(matrices=matrices, threads=3)) == expected
    assert tspfarm.solve_many([]) == []
    with pytest.raises(ValueError, match="use solve"):
        tspfarm.solve_many(BATCH[0])


def test_a_bad_instance_spoils_no_other():
    with pytest.warns(tspfarm.InputWarning, match="no tour for 2 of 4 instances; the first is at position 1"):
        results = tspfarm.solve_many([BATCH[0], [[0, np.nan]], 5, BATCH[1]])
    assert [bool(result.error) for result in results] == [False, True, True, False]
    assert tours(results[::3]) == tours(tspfarm.solve_many(BATCH[:2]))
    with pytest.raises(tspfarm.NoTourError, match="point 0"):
        _ = results[1].length


def test_an_endless_batch_is_taken_only_as_needed_and_ctrl_c_keeps_its_first_results():
    taken = itertools.count()
    each = tspfarm.solve_each((BATCH[0][:9] for _ in taken), threads=1)
    assert len(list(itertools.islice(each, 1000))) == 1000 and next(taken) < 2000
    with pytest.raises(tspfarm.Interrupted) as caught:
        tspfarm.solve_many(itertools.cycle(BATCH), progress=lambda now: now.done and interrupt(now))
    assert tours(caught.value.results[:1]) == tours([tspfarm.solve(BATCH[0])])


@pytest.fixture
def client(farm):
    return tspfarm.Farm(address_file=farm.directory / "address", credentials=farm.directory / "credentials")


@pytest.mark.filterwarnings("ignore:no workers")
def test_a_farm_has_the_same_calls_and_answers(farm, client):
    farm.start("worker")
    places = {(number, "a"): point for number, point in enumerate(BATCH[0])}
    assert client.solve(places, start=(3, "a")).labels == tspfarm.solve(places, start=(3, "a")).labels
    with pytest.warns(tspfarm.InputWarning, match="no tour for 1 of 42"):
        results = client.solve_many([*BATCH, "no/such/file", places])
    assert tours(results[:40]) == tours(tspfarm.solve_many(BATCH)) and results[41].labels[0] == (0, "a")
    assert [(job.id, job.is_batch, job.state()) for job in client.jobs()] == [(1, False, "done"), (2, True, "done")]
    assert tours(itertools.islice(pickle.loads(pickle.dumps(client)).job(2).results(), 40)) == tours(results[:40])


@pytest.mark.filterwarnings("ignore:no workers")
def test_a_job_is_watched_cancelled_and_deleted_and_ctrl_c_cancels_a_call(farm, client):
    farm.start("worker")
    job = client.submit(BATCH[0], **ENDLESS)
    with pytest.raises(KeyboardInterrupt):
        job.result(progress=lambda now: now.done and interrupt(now))
    assert job.state() == "restarting" and job.result(wait=False).stop_reason == "interrupted"
    job.cancel()
    assert job.result().length == job.progress().length
    job.delete()
    with pytest.raises(ValueError, match="no job 1"):
        client.job(1)
    with pytest.raises(tspfarm.Interrupted) as caught:
        client.solve(BATCH[0], **ENDLESS, progress=lambda now: now.done and interrupt(now))
    assert len(caught.value.result.tour) == 60
    with pytest.raises(ZeroDivisionError):
        client.submit_many(BATCH[1 // number] for number in (1, 0))
    assert [job.state() for job in client.jobs()] == ["cancelled", "cancelled"]


def test_a_batch_waits_for_a_worker_and_outlives_the_coordinator(farm, client):
    job = client.submit_many(BATCH)

    def restart(_progress):
        if len(farm.processes) == 1:
            farm.coordinator.kill()
            farm.coordinator.wait()
            farm.start_coordinator()
            farm.start("worker")

    with pytest.warns(RuntimeWarning, match="no workers"):
        assert tours(job.results(progress=restart)) == tours(tspfarm.solve_many(BATCH))


def test_a_farm_that_is_not_there_says_so(tmp_path):
    with pytest.raises(tspfarm.FarmError, match="no coordinator"):
        tspfarm.Farm(address_file=tmp_path / "none", reconnect_timeout=0.1).jobs()


def test_a_proof_says_so_also_in_a_batch():
    batch = np.random.default_rng(4).random((3, 230, 2))
    for result in [tspfarm.solve(batch[0], prove=True, open=True), *tspfarm.solve_many(batch, prove=True)]:
        assert result.optimal and result.stop_reason == "optimal"
    with pytest.raises(ValueError, match="leave out method"):
        tspfarm.solve(batch[0], prove=True, method="lk")
