"""The speed and the quality of the answers: python scripts/answer_figures.py BENCHMARKS [speed] [shortages] [steady]"""

import random
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import changeover as co
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.resources import Resource

LARGE = ("plants/planted_flow_500x4x4", "mixed-plants/plain", "mixed-plants/all_2000", "wider-plants/everything")


def clocked(call: Callable[[], Any]) -> tuple[Any, float]:
    """What it returns, and its seconds."""
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def speed(sets: Path) -> None:
    """Orders are taken out of a plan of 3 s, one at a time, and promised; unless their absence breaks a rule."""
    for name in LARGE:
        plan, rows = co.solve(problem := co.read(sets / f"{name}.json"), time_limit=3), []
        for job in problem.jobs[-200::10]:
            own = {step.name for step in problem.operations if job.name in step.jobs}
            rest = [entry for entry in plan.schedule if entry.operation not in own]
            if all(fault.subject in own for fault in co.check(problem, rest).violations):
                result, took = clocked(partial(co.promise, problem, rest))
                old = max(entry.end for entry in plan.schedule if entry.operation in own)
                rows.append((took, not result.violations, result.promises[0].date <= old))
        seconds, valid, soon = zip(*rows, strict=True)
        print(
            f"{name}: promise {median(seconds):.2f} s, at most {max(seconds):.2f}; of {len(rows)}, {sum(valid)} valid"
        )
        print(f"  and {sum(soon)} no later than planned; risk {clocked(partial(co.risk, problem, plan))[1]:.2f} s")


def planted(problem: co.Problem, seed: int) -> tuple[co.Problem, str]:
    """A plant that could be on time, with three crews and three materials; one of them or a machine is short."""
    rng, kind = random.Random(seed), ("machine", "crew", "material")[seed % 3]
    crews, materials = [f"crew {n}" for n in range(3)], [f"material {n}" for n in range(3)]
    short = rng.choice({"machine": [m.name for m in problem.machines], "crew": crews, "material": materials}[kind])
    steps = []
    for step in problem.operations:
        is_bound = short in step.duration and rng.random() < 0.5
        duration = {short: step.duration[short]} if is_bound else step.duration
        uses = {rng.choice(crews): 1} if rng.random() < 0.6 else {}
        steps.append(
            replace(step, duration=duration, uses=uses, takes={} if step.after else {rng.choice(materials): 1})
        )
    end, share = max(job.due for job in problem.jobs), len(problem.jobs) // 6
    supply = (
        Material(own, share, ((round(end * (0.8 if own == short else 0.35)), len(problem.jobs)),)) for own in materials
    )
    sizes = (Resource(own, 2 if own == short else 5) for own in crews)
    return replace(problem, operations=tuple(steps), resources=tuple(sizes), materials=tuple(supply)), short


def shortages(sets: Path, seeds: range = range(10, 16)) -> None:
    """From a plan of 5 s each."""
    for seed in seeds:
        problem, short = planted(co.read(sets / f"{LARGE[0]}.json"), seed)
        found, took = clocked(partial(co.bottlenecks, problem, co.solve(problem, time_limit=5)))
        top = [(own.name, own.gain, own.low, own.high, own.pairs) for own in found.bottlenecks[:2]]
        print(f"{short}: {'first' if top[0][0] == short else 'MISSED'} in {took:.1f} s; {top}", flush=True)


def first_days(problem: co.Problem, days: int) -> co.Problem:
    """With the orders that are due in them."""
    jobs = {job.name: job for job in problem.jobs if job.due <= days * 1440}
    steps = tuple(own for own in problem.operations if own.jobs[0] in jobs)
    return replace(
        problem, name=f"{problem.name}, {len(steps)} operations", jobs=tuple(jobs.values()), operations=steps
    )


def steady(sets: Path) -> None:
    """Mean tardiness over that of the plain plan, on draws that the search has not seen."""
    plants = [co.read(path) for path in sorted((sets / "plants").glob("*.json"))]
    smaller = [first_days(own, 3) for own in plants[-2:]]
    for problem in (*plants, *smaller, co.read(Path(__file__).parents[1] / "instances/orders.xlsx")):
        plans = [co.solve(problem, variation=own) for own in (None, 0.3)]
        plain, own = (co.risk(problem, plan, variation=0.3, runs=300, seed=99).mean[0] for plan in plans)
        print(
            f"{problem.name}: {own / plain:.2f} ({own:.0f} against {plain:.0f}) in {plans[1].seconds:.1f} s", flush=True
        )


if __name__ == "__main__":
    for part in (speed, shortages, steady):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
