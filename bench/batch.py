#!/usr/bin/env python3
"""Sends a batch of 50-city instances through two one-thread workers, and compares its rate with one thread's.

    cargo build --release && bench/batch.py

A worker is killed after a third of the expected time, and the coordinator after two thirds. Each is started again at
once. The farm's time includes sending the batch and writing its answers. One thread solves an eighth before and after.
"""

import argparse
import json
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scaling import TSPFARM

JOB = ["--method", "auto", "--quiet", "--output"]


def alone(directory: Path) -> float:
    began = time.monotonic()
    subprocess.check_output([TSPFARM, "solve", "part.npy", "--threads", "1", *JOB, "here.jsonl"], cwd=directory)
    return time.monotonic() - began


def peak(process: subprocess.Popen[bytes]) -> str:
    return f"{int(Path(f'/proc/{process.pid}/status').read_text().split('VmHWM:')[1].split()[0]) // 1024} MB"


def on_farm(directory: Path, expected: float) -> float:
    with ExitStack() as stack:

        def start(*arguments: str) -> subprocess.Popen[bytes]:
            command = [TSPFARM, *arguments, "--address-file", "address"]
            process = stack.enter_context(subprocess.Popen(command, cwd=directory, stdout=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        coordinator = ["coordinator", "--listen", "127.0.0.1:0", "--state-dir", "state", "--log", "error"]
        worker = ["worker", "--threads", "1", "--log", "error"]
        doomed, survivor = [(start(*worker), worker), (start(*coordinator), coordinator)], start(*worker)
        time.sleep(2)
        began, client = time.monotonic(), start("submit", "all.npy", *JOB, "there.jsonl")
        for process, arguments in doomed:
            time.sleep(expected / 3)
            print(f"Peak memory of the {arguments[0]}: {peak(process)}; of the client: {peak(client)}")
            process.kill()
            process.wait()
            start(*arguments)
        assert client.wait() == 0 and survivor.poll() is None
        return time.monotonic() - began


def measure(count: int, directory: Path) -> None:
    batch, part = np.random.default_rng(0).random((count, 50, 2)), count // 8
    np.save(directory / "all.npy", batch)
    np.save(directory / "part.npy", batch[:part])
    before = alone(directory)
    farm = count / on_farm(directory, 4 * before)
    one = 2 * part / (before + alone(directory))
    here, there = (
        [json.loads(line)["tour"] for line in (directory / name).open()] for name in ("here.jsonl", "there.jsonl")
    )
    assert len(there) == count and there[:part] == here, "the tours differ"
    print(f"One thread: {one:.0f} a second. The farm: {farm:.0f}, which is {farm / one / 2:.0%} of twice that.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="?", type=int, default=128_000)
    with tempfile.TemporaryDirectory() as name:
        measure(parser.parse_args().instances, Path(name))
