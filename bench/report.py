#!/usr/bin/env python3
"""Rewrites the tables of gaps and speed-ups in docs/benchmarks.md, and their plots, from the CSV files here."""

import csv
import math
import re
import statistics
from collections import defaultdict
from pathlib import Path

from matplotlib import pyplot, ticker

ROOT = Path(__file__).resolve().parent.parent
SOLVERS = {
    "tspfarm": "tspfarm",
    "lkh": "LKH",
    "fast-tsp": "fast-tsp",
    "or-tools": "OR-Tools",
}
TABLE_LIMITS = (1, 10, 60)
PLOTTED = ("pr1002", "fnl4461", "usa13509")
# LKH returns its starting tour, thousands of per cent too long, if its time ends during set-up.
UNSOLVED = 100

# By cities, instance and limit, and then by solver: the gap and the wall time of each seed.
Runs = dict[tuple[int, str, float], dict[str, list[tuple[float, float]]]]
# By instance and limit, then by workers, threads and kind: the speed-up of each seed, or 0 if it missed the length.
SpeedUps = dict[tuple[str, int], dict[tuple[int, int, str], list[float]]]


def read() -> Runs:
    runs: Runs = defaultdict(lambda: defaultdict(list))
    with (ROOT / "bench/quality.csv").open() as file:
        for row in csv.DictReader(file):
            key = int(row["cities"]), row["instance"], float(row["limit"])
            gap = float(row["gap"] or "inf")
            runs[key][row["solver"]].append((gap if gap < UNSOLVED else math.inf, float(row["seconds"])))
    return runs


def median(seeds: list[tuple[float, float]]) -> tuple[float, float]:
    return statistics.median_low(seeds)


def cell(seeds: list[tuple[float, float]], limit: float, best: float) -> str:
    gap, seconds = median(seeds)
    if math.isinf(gap):
        return "no tour"
    figure = f"{gap:.{3 if gap >= 0.001 else 4}f}" if gap else "0"
    early = f" ({seconds:.1f} s)" if gap == 0 and seconds < 0.95 * limit else ""
    return (f"**{figure}**" if gap == best else figure) + early


def table(runs: Runs) -> str:
    lines = [f"| Instance | Time | {' | '.join(SOLVERS.values())} |", "|---" * (2 + len(SOLVERS)) + "|"]
    for limit in TABLE_LIMITS:
        for (_, name, time), solvers in sorted(runs.items()):
            if time == limit and "tspfarm" in solvers and len(solvers) > 1:
                best = min(median(seeds)[0] for seeds in solvers.values())
                cells = [cell(solvers[solver], limit, best) if solver in solvers else "not run" for solver in SOLVERS]
                lines.append(f"| {name} | {limit} s | {' | '.join(cells)} |")
    return "\n".join(lines)


def plot(runs: Runs) -> None:
    figure, panels = pyplot.subplots(1, len(PLOTTED), figsize=(10, 3.6), sharey=True, layout="constrained")
    for name, panel in zip(PLOTTED, panels, strict=True):
        own = {limit: solvers for (_, instance, limit), solvers in sorted(runs.items()) if instance == name}
        for (solver, label), marker in zip(SOLVERS.items(), "os^D", strict=True):
            gaps = [median(solvers[solver])[0] if solver in solvers else math.inf for solvers in own.values()]
            panel.plot(list(own), gaps, marker=marker, label=label, clip_on=False, zorder=4 - (solver != "tspfarm"))
        panel.set(title=name, xscale="log", xlabel="Time limit, seconds")
        panel.set_xticks(list(own), [f"{limit:g}" for limit in own])
        panel.set_yscale("symlog", linthresh=0.001, linscale=0.5)
        panel.set_ylim(0, 100)
        panel.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Per cent above the optimum")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(ROOT / "docs/gaps.svg", metadata={"Date": None})


def read_speed_ups() -> SpeedUps:
    speed_ups: SpeedUps = defaultdict(lambda: defaultdict(list))
    with (ROOT / "bench/scaling.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: (row["instance"], int(row["limit"]), int(row["workers"])))
    farms = [row for row in rows if (row["workers"], row["threads"]) != ("1", "1")]
    alone = {(row["instance"], row["limit"], row["seed"]): row["seconds"] for row in rows if row not in farms}
    for row in farms:
        ratio = float(alone[row["instance"], row["limit"], row["seed"]]) / float(row["seconds"] or "inf")
        farm = int(row["workers"]), int(row["threads"]), row["kind"]
        speed_ups[row["instance"], int(row["limit"])][farm].append(ratio)
    return speed_ups


def speed_up_table(speed_ups: SpeedUps) -> str:
    lines = ["| Instance | Limit | Workers x threads | Speed-up | Each seed |", "|---" * 5 + "|"]
    for (name, limit), farms in speed_ups.items():
        for (workers, threads, kind), seeds in farms.items():
            middle, *each = (
                f"{ratio:.2f}x" if ratio else "not reached" for ratio in [statistics.median(seeds), *seeds]
            )
            lines.append(f"| {name} | {limit} s | {workers} x {threads}, {kind} | {middle} | {', '.join(each)} |")
    return "\n".join(lines)


def plot_speed_ups(speed_ups: SpeedUps) -> None:
    figure, panel = pyplot.subplots(figsize=(7, 4), layout="constrained")
    ticks = [1, 2, 4, 8, 16, 32, 64]
    panel.plot(ticks, ticks, ":", color="grey", label="Ideal")
    for ((name, limit), farms), marker in zip(speed_ups.items(), "os^Dv", strict=False):
        points = [(count * each, statistics.median(seeds), kind) for (count, each, kind), seeds in farms.items()]
        reached = [point for point in points if point[1]]
        if not reached:
            continue
        line = {1: 1.0} | {workers: ratio for workers, ratio, kind in sorted(reached, key=lambda it: it[2] == "real")}
        colour = panel.plot(*zip(*sorted(line.items()), strict=True), label=f"{name}, {limit} s")[0].get_color()
        for workers, ratio, kind in reached:
            panel.plot(workers, ratio, marker, color=colour, markerfacecolor=colour if kind == "real" else "none")
    panel.set(xscale="log", yscale="log", xlabel="Threads in all; hollow marks are simulated", ylabel="Speed-up")
    panel.set_xticks(ticks, map(str, ticks))
    panel.set_yticks(ticks, map(str, ticks))
    panel.minorticks_off()
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(ROOT / "docs/speed-up.svg", metadata={"Date": None})


def plot_cores() -> None:
    """The gap against the number of threads, at a fixed time."""
    gaps: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    with (ROOT / "bench/cores.csv").open() as file:
        for row in csv.DictReader(file):
            threads = int(row["workers"]) * int(row["threads"])
            gaps[f"{row['instance']}, {row['limit']} s"][threads].append(float(row["gap"]))
    figure, panel = pyplot.subplots(figsize=(7, 4), layout="constrained")
    for label, farms in gaps.items():
        ticks = sorted(farms)
        panel.plot(ticks, [statistics.median(farms[count]) for count in ticks], "o-", label=label, clip_on=False)
    ticks = sorted({count for farms in gaps.values() for count in farms})
    panel.set(xscale="log", xlabel="Threads in all, simulated", ylabel="Per cent above the optimum")
    panel.set_xticks(ticks, map(str, ticks))
    panel.set_ylim(bottom=0)
    panel.minorticks_off()
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(ROOT / "docs/cores.svg", metadata={"Date": None})


if __name__ == "__main__":
    peers, farms, page = read(), read_speed_ups(), ROOT / "docs/benchmarks.md"
    text = page.read_text()
    for new in [table(peers), speed_up_table(farms)]:
        head = "|".join(new.split("|")[:3])
        text = re.sub(rf"^{re.escape(head)}.*?(?=\n\n)", new, text, count=1, flags=re.DOTALL | re.MULTILINE)
    page.write_text(text)
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "tspfarm"})
    plot(peers)
    plot_speed_ups(farms)
    plot_cores()
