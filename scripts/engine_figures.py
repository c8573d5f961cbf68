"""The engine where rules mix, and beside the specialists: python scripts/engine_figures.py BENCHMARKS [TABLE...].

Unless a table says otherwise, every run is `auto` for 10 s on all cores.
"""

import csv
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import mean
from unittest.mock import patch

import public_sets
from family_figures import peer_objective
from pyjobshop_solver import in_working_time

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.items import Lag
from changeover.core.problems.parts.resources import Resource
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.heuristics.search import method as search
from changeover.heuristics.search.general import method as general
from changeover.kernels.engine import with_times

SEEDS = range(2)
SPECIALISTS = {
    "common date": ("common-due-date", "sch200-2-h0.4"),
    "tour": ("flow-shop-no-wait", "71"),
    "ils": ("orlib-wt", "wt100-4m-61"),
    "annealing": ("vallada-large", "I_150_15_S_1-124_1"),
    "tabu": ("job-shop", "ta21"),
    "blocking": ("job-shop-blocking", "ta21"),
    "line": ("hybrid-flow-shop", "691"),
}
"""An instance for each. Those of `ig` and of flow shops are made in `specialists`."""


def with_every_rule(jobs: int) -> co.Problem:
    """A generated line of five stages with operators, moulds, a shelf life and fitters."""
    problem = co.generate("line", jobs=jobs, stages=5, machines=8, families=12, fitters=10)
    firsts, steps = {step.name for step in problem.operations if not step.after}, []
    for step in problem.operations:
        uses = {"operators": 1} | ({} if step.after else {f"mould {step.family}": 1})
        steps.append(replace(step, uses=uses, lags={name: Lag(max=600) for name in step.after if name in firsts}))
    moulds = (Resource(f"mould {family}") for family in problem.families)
    return replace(problem, operations=tuple(steps), resources=(*problem.resources, Resource("operators", 30), *moulds))


def known(folder: Path) -> dict[str, int]:
    """By instance, the value in the second column of a set's table."""
    return {row[0]: int(row[1]) for row in list(csv.reader((folder / "best_known.csv").read_text().splitlines()))[1:]}


def shares(sets: Path, name: str, seeds: range, folder: str = "mixed-plants") -> list[float]:
    """Of the textbook rule's tardiness on a mixed plant; infinite where the plan breaks a rule."""
    problem, rule = co.read(sets / folder / f"{name}.json"), known(sets / folder)[name]
    results = (co.solve(problem, seed=seed) for seed in seeds)
    return [result.objective[0] / rule if result.status == "feasible" else float("inf") for result in results]


def mixed(sets: Path, folder: str = "mixed-plants", names: tuple[str, ...] = ()) -> None:
    """Each of the mixed plants."""
    for name in names or known(sets / folder):
        found = shares(sets, name, SEEDS, folder)
        print(f"= {name}: {mean(found):.3f}, of", *(f"{share:.3f}" for share in found), flush=True)


def people_and_tanks(sets: Path) -> None:
    """The plants that have them."""
    mixed(sets, "wider-plants", ("tanks", "skills"))


def materials(sets: Path) -> None:
    """The plants that have them."""
    mixed(sets, "wider-plants", ("materials", "everything"))


def spread(sets: Path) -> None:
    """The worst of five seeds above the best."""
    for name in ("plain", "all_2000"):
        found = shares(sets, name, range(5))
        print(f"= {name}: {max(found) / min(found) - 1:.1%}, of", *(f"{share:.3f}" for share in found), flush=True)


def deadlines(sets: Path) -> None:
    """When each of five seeds first meets every deadline."""
    for name in ("deadlines_300", "deadlines_2000"):
        problem = co.read(sets / "mixed-plants" / f"{name}.json")
        results = [public_sets.solve_until(problem, (2**60,), seed=seed) for seed in range(5)]
        print(f"= {name}:", *(f"{r.trace[0].seconds:.2f} s" if r.trace else r.status for r in results), flush=True)


def peer(sets: Path) -> None:
    """Beside PyJobShop, on the most of `all_300` that it can state: operators, moulds and a shelf life.

    Its setups neither need people nor pause, so both sides get the plant without fitters, and in working time.
    """
    problem = co.read(sets / "mixed-plants" / "all_300.json")
    problem = in_working_time(replace(problem, setups=[replace(entry, uses={}) for entry in problem.setups]))
    print(f"= all_300: ours {co.solve(problem).objective}, PyJobShop {peer_objective(problem)}", flush=True)


def earliness(sets: Path) -> None:
    """As a second level, against the schedule for tardiness alone, which then gets the best times for its orders."""
    data = Indexed(co.read(sets / "mixed-plants" / "harmless_later_earliness.json"))
    ours, theirs = [co.solve(data.problem, seed=seed).objective for seed in SEEDS], []
    for seed in SEEDS:
        batches = batches_in(data, co.solve(data.problem.with_objective("total_tardiness"), seed=seed).schedule)
        theirs.append(judge(data, with_times(data, batches, holds_order=True), "timing")[1].objective)
    for label, values in (("ours", ours), ("waiting afterwards", theirs)):
        print(f"= {label}:", *(f"{mean(level):,.0f}" for level in zip(*values, strict=True)), values)


def specialists(sets: Path) -> None:
    """`search` for 3 s as it is, and with the engine alone."""
    problems = {name: public_sets.read(sets / folder, instance) for name, (folder, instance) in SPECIALISTS.items()}
    problems |= {
        "flow": co.read(sets / "flow-shop" / "ta82.txt"),
        "ig": co.generate("mecler-large", operations=100, machines=5),
    }
    for name, problem in problems.items():
        theirs = co.solve(problem, "search", time_limit=3).objective[0]
        with patch.object(search, "route", lambda _: "general"), patch.object(general, "specialist", lambda *_: None):
            ours = co.solve(problem, "search", time_limit=3).objective[0]
        print(f"= {name}, {problem.name}: {theirs:,}; the engine {ours:,}, {ours / theirs - 1:+.2%}", flush=True)


TABLES: dict[str, Callable[[Path], None]] = {
    table.__name__: table
    for table in (mixed, people_and_tanks, materials, spread, deadlines, peer, earliness, specialists)
}

if __name__ == "__main__":
    for table in sys.argv[2:] or TABLES:
        TABLES[table](Path(sys.argv[1]))
