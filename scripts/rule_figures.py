"""The figures under resources and lags: python scripts/rule_figures.py BENCHMARKS [TABLE...].

Every run has 10 s on all cores. It stops at a published lower bound. `peer` needs PyJobShop.
"""

import csv
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from precedence_figures import report, solve

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.resources import Resource
from changeover.core.runs.run import Budget, Run
from changeover.heuristics.search.lists.method import tuned_rule

SETS = ("job-shop-operators", "flow-shop-no-wait", "upmr")
PLANTS = ("busy_flow_500x4x4", "busy_flow_1000x2x6", "busy_random_400x6x3")
"""Tuning used the first."""


def instances(folder: Path) -> Iterator[tuple[co.Problem, int, int, str]]:
    """Each problem, its two published bounds, and its half. Tuning used every other row, from the first."""
    for number, row in enumerate(csv.DictReader((folder / "best_known.csv").read_text().splitlines())):
        name, options = row["instance"], {"format": folder.name}
        if folder.name == "job-shop-operators":
            name, crew = name.removesuffix("opers").split("-")
            options = {"operators": int(crew)}
        problem, half = co.read(folder / f"{name}.txt", **options), ("tuned on", "held out")[number % 2]
        yield problem, int(row["lower_bound"]), int(row["upper_bound"]), half


def public(folder: Path) -> None:
    """The gap of `auto`."""
    gaps = []
    for problem, least, best, half in instances(folder):
        result = solve(problem, (least,))
        gaps.append((half, 100 * (result.objective[0] / best - 1)))
        print(problem.name, half, result.objective[0], f"{gaps[-1][1]:.2f} % in {result.seconds:.1f} s", flush=True)
    report(folder.name, gaps)


def peer(sets: Path) -> None:
    """PyJobShop on every second instance that is held out. A run without a schedule is left out of its mean."""
    from pyjobshop_solver import pyjobshop

    for name in SETS:
        ours, theirs = [], []
        for problem, least, best, _ in list(instances(sets / name))[1::4]:
            ours.append(100 * (solve(problem, (least,)).objective[0] / best - 1))
            try:
                verdict = co.check(problem, pyjobshop(problem, 10, 2, 0))
                theirs += [100 * (verdict.objective[0] / best - 1)] * verdict.ok
            except TimeoutError:
                pass
        print(
            f"= {name}: {mean(ours):.2f} % on {len(ours)}; PyJobShop {mean(theirs):.2f} % on {len(theirs)}", flush=True
        )


def with_fitters(path: Path, share: float) -> co.Problem:
    """A plant in which each changeover needs one fitter, with so many of them for each machine."""
    problem = co.read(path)
    crew = Resource("fitters", int(share * len(problem.machines)))
    return replace(problem, resources=(crew,), setups=tuple(replace(s, uses={"fitters": 1}) for s in problem.setups))


def crews(sets: Path) -> None:
    """`search` against its own dispatch rule, tuned for all of the same time; and with more fitters than machines."""
    for name in PLANTS:
        path = sets / "plants" / f"{name}.json"
        found = co.solve(problem := with_fitters(path, 0.25), "search").objective[0]
        rule = tuned_rule(Indexed(problem), Run(Budget(10, None, 0, 2), 1))[1]
        print(
            f"= {name}: search {found:,}, the tuned rule {rule:,}: {100 * (1 - found / rule):.1f} % below", flush=True
        )
        pair = [co.solve(own, "search", iterations=10**7, workers=1) for own in (with_fitters(path, 2), co.read(path))]
        print("  with many fitters, and without:", *(f"{r.objective[0]:,} in {r.seconds:.1f} s" for r in pair))


def measured(path: Path) -> str:
    """A run on 10,000 operations, in a process of its own."""
    problem = with_fitters(path, 0.25)
    co.solve(problem, time_limit=0)  # Loading the compiled code is outside every time limit.
    began, result = time.perf_counter(), co.solve(problem)
    seconds, memory = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{problem.name}: {result.objective[0]:,} in {seconds:.1f} s, {memory >> 10} MB"


def size(sets: Path) -> None:
    """Time and memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        print("=", pool.submit(measured, sets / "plants" / "busy_flow_2000x5x8.json").result(), flush=True)


if __name__ == "__main__":
    for table in sys.argv[2:] or [*SETS, "peer", "crews", "size"]:
        if table in SETS:
            public(Path(sys.argv[1]) / table)
        else:
            {"peer": peer, "crews": crews, "size": size}[table](Path(sys.argv[1]))
