"""The figures of proofs and bounds: python scripts/proof_figures.py BENCHMARKS [TABLE...].

Runs are `auto` on all cores, unless they name a method.
"""

import sys
import time
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np
from public_sets import instances, read

import changeover as co
from changeover import warm_up
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.sequences import questions
from changeover.models.sequences.groups import Limits, groups_of

INSTANCES = Path(__file__).parents[1] / "instances"


def proofs(title: str, problems: Iterable[co.Problem], **options: object) -> None:
    """How many are proven in 30 s, and the last level's bound as a share of the result."""
    results = []
    for problem in problems:
        results.append(result := co.solve(problem, time_limit=30, **options))
        print(problem.name, result.objective, result.bound, result.status, f"{result.seconds:.1f} s", flush=True)
    times = [result.seconds for result in results if result.status == "optimal"]
    share = mean(100 * result.bound[-1] / result.objective[-1] for result in results)
    line = f"= {title}: {len(times)} of {len(results)} proven; bound {share:.1f} %"
    print(line + (f"; proofs take {mean(times):.2f} s, at most {max(times):.1f}" if times else ""), flush=True)


def longer(sets: Path) -> None:
    """What 60 s bring on every fourth instance of `vallada-large`."""
    gaps, shares, proven = [], [], 0
    for instance in instances(sets / "vallada-large", every=4):
        result = co.solve(instance.problem, time_limit=60)
        gaps.append(instance.gap(result.objective[0]))
        shares.append(100 * result.bound[0] / instance.best)
        proven += result.status == "optimal"
        print(instance.problem.name, result.objective, result.bound, f"{result.seconds:.1f} s", flush=True)
    print(f"= {mean(gaps):+.2f} %, worst {max(gaps):+.2f} %; {proven} proven; bound {mean(shares):.1f} %")


def moser() -> Iterator[co.Problem]:
    """S and T style with 30 and 40 jobs on 3 to 6 machines, with seeds that tuning did not use."""
    for seed, (style, jobs, machines) in enumerate(product("ST", (30, 40), (3, 4, 5, 6)), 101):
        yield co.generate("moser", style=style, jobs=jobs, machines=machines, seed=seed)


def by_cp(sets: Path) -> None:
    """What `cp` proves."""
    proofs("vallada-small", (instance.problem for instance in instances(sets / "vallada-small")), method="cp")
    small = (
        co.generate("moser", style=style, jobs=20, machines=3 + seed % 2, seed=seed)
        for style, seed in product("ST", range(1, 6))
    )
    proofs("moser, 20 jobs", small, method="cp", parameters={"warm_start": 0.5})


def orders() -> None:
    """The example workbook over three seeds, in hours."""
    problem = co.read(INSTANCES / "orders.xlsx")
    for seed in range(3):
        result = co.solve(problem, seed=seed)
        levels = zip(problem.labels(), result.objective, result.bound, strict=True)
        hours = problem.clock.units
        print(*(f"{label} {hours(value):.2f}, bound {hours(bound):.2f};" for label, value, bound in levels), flush=True)


def records(sets: Path) -> None:
    """The schedules that we keep, by the checker."""
    published = {instance.problem.name: instance.best for instance in instances(sets / "vallada-large")}
    for path in sorted((INSTANCES / "records").iterdir()):
        problem = read(sets / "vallada-large", path.stem)
        verdict = co.check(problem, co.read_plan(path, problem))
        print(path.stem, published[path.stem], verdict.objective[0] if verdict.ok else "INVALID")


def cover(seeds: range = range(101, 103)) -> None:
    """The makespan of `auto` and `cover`, against that of `search`."""
    for jobs, machines in ((100, 20), (200, 20)):
        problems = [co.generate("moser", jobs=jobs, machines=machines, seed=seed) for seed in seeds]
        found = {method: [co.solve(p, method).objective for p in problems] for method in ("search", "cover", "auto")}
        gaps = {
            name: mean(100 * (a[1] / b[1] - 1) for a, b in zip(own, found["search"], strict=True))
            for name, own in found.items()
        }
        print(f"= {jobs} x {machines}: cover {gaps['cover']:+.1f} %, auto {gaps['auto']:+.1f} %", found, flush=True)


def declarative(path: Path, makespan: int) -> None:
    """Refute one makespan: by our tree, and by a Pyomo cover on HiGHS of the columns that its root has listed."""
    import pyomo.environ as pyo

    data, run = Indexed(co.read(path)), Run(Budget(None, None, 0, 1), 1)
    warm_up.groups(["sequences"])
    asking = questions.Questions(groups_of(Relaxed(data), False), len(data.release), run, print)
    tree = asking.ask(Limits(makespan, 0), by_cost=False)
    tree.step()
    tree.step()
    columns, began = tree.open_nodes[-1].source.columns, time.perf_counter()
    while tree.is_open:
        tree.step()
    ours, began = time.perf_counter() - began, time.perf_counter()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(columns)), domain=pyo.Binary)

    def taken(chosen: np.ndarray) -> object:
        return pyo.quicksum(model.x[c] for c in np.flatnonzero(chosen).tolist())

    model.jobs = pyo.Constraint(
        range(len(data.release)), rule=lambda _, o: taken((columns.operations == o).any(1)) == 1
    )
    model.machines = pyo.Constraint(range(len(data.setups)), rule=lambda _, k: taken(columns.group == k) <= 1)
    model.total = pyo.Objective(expr=pyo.quicksum(load * model.x[c] for c, load in enumerate(columns.load.tolist())))
    ended = pyo.SolverFactory("highs").solve(model, load_solutions=False, options={"time_limit": 60})
    theirs = f"{time.perf_counter() - began:.1f} s, {ended.solver.termination_condition}"
    print(f"= {path.stem} within {makespan}, {len(columns):,} columns: ours {ours:.1f} s; Pyomo {theirs}", flush=True)


def main(sets: Path, chosen: list[str]) -> None:
    """Print the chosen tables, or all."""
    tables = {
        "rabadi": lambda: proofs("rabadi", (instance.problem for instance in instances(sets / "rabadi", "on2"))),
        "longer": lambda: longer(sets),
        "moser": lambda: proofs("moser", moser()),
        "cp": lambda: by_cp(sets),
        "orders": orders,
        "records": lambda: records(sets),
        "cover": cover,
        "declarative": lambda: declarative(sets / "vallada-50" / "I_50_10_S_1-99_2.txt", 108),
    }
    for name in chosen or tables:
        tables[name]()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
