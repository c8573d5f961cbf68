"""The figures of proofs and bounds: python scripts/proof_figures.py BENCHMARKS [TABLE...].

Runs are `auto` on all cores. A bound is given as a share of the result, or under precedence of the best known value.
"""

import csv
import sys
import time
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np
from precedence_figures import solve

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.models.relaxed import Relaxed
from changeover.models.sequences import questions
from changeover.models.sequences.groups import Limits, groups_of

EXAMPLE = Path(__file__).parents[1] / "instances" / "orders.xlsx"


def instances(folder: Path) -> Iterator[tuple[co.Problem, int]]:
    """Each problem, and its best known value."""
    for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        yield co.read(next(folder.glob(f"{row['instance']}.*"))), int(row["upper_bound"])


def proofs(title: str, problems: Iterable[tuple[co.Problem, int | None]], seconds: float) -> None:
    """How many are proven, and the last level's bound."""
    results, gaps = [], []
    for problem, known in problems:
        results.append(result := co.solve(problem, time_limit=seconds))
        gaps += [100 * (result.objective[0] / known - 1)] if known else []
        print(problem.name, known, result.objective, result.bound, result.status, f"{result.seconds:.1f} s", flush=True)
    times = [result.seconds for result in results if result.status == "optimal"]
    share = mean(100 * result.bound[-1] / result.objective[-1] for result in results)
    line = f"= {title}: {len(times)} of {len(results)} proven; bound {share:.1f} %"
    line += f"; proofs take {mean(times):.1f} s, at most {max(times):.1f}" if times else ""
    print(line + (f"; {mean(gaps):+.2f} % above the best known" if gaps else ""), flush=True)


def moser() -> Iterator[tuple[co.Problem, None]]:
    """S and T style with 30 and 40 jobs on 3 to 6 machines, with seeds that tuning did not use."""
    for seed, (style, jobs, machines) in enumerate(product("ST", (30, 40), (3, 4, 5, 6)), 101):
        yield co.generate("moser", style=style, jobs=jobs, machines=machines, seed=seed), None


def bounds(folder: Path, seconds: float = 10) -> None:
    """Every third instance from the first was used for tuning."""
    shares = []
    for problem, known in instances(folder):
        if known:
            result = co.solve(problem, time_limit=seconds)
            shares.append(100 * result.bound[0] / known)
            print(problem.name, known, result.objective, result.bound, f"{shares[-1]:.1f} %", flush=True)
    unseen = mean(share for number, share in enumerate(shares) if number % 3)
    print(
        f"= {folder.name}: bound {mean(shares):.1f} %, held out {unseen:.1f} %, least {min(shares):.1f} %", flush=True
    )


def cicirello(folder: Path) -> None:
    """Runs stop at the optimum. Every other instance from the first was used for tuning."""
    gaps = []
    for problem, known in instances(folder):
        value = solve(problem, (known,)).objective[0]
        gaps.append(100 * (value / known - 1) if known else None)
        print(problem.name, known, value, flush=True)
    whole, unseen = ([gap for gap in own if gap is not None] for own in (gaps, gaps[1::2]))
    print(f"= cicirello: {mean(whole):.3f} %, held out {mean(unseen):.3f} %; {whole.count(0)} of {len(whole)} reached")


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
    questions.warm_up()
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
    rabadi = (own for own in instances(sets / "rabadi") if "on2" in own[0].name)
    tables = {
        "vallada-50": lambda: proofs("vallada-50", instances(sets / "vallada-50"), 30),
        "vallada-large-10": lambda: proofs("vallada-large in 10 s", instances(sets / "vallada-large"), 10),
        "vallada-large": lambda: proofs("vallada-large", instances(sets / "vallada-large"), 60),
        "rabadi": lambda: proofs("rabadi on 2 machines", rabadi, 30),
        "moser": lambda: proofs("moser", moser(), 30),
        "hybrid-flow-shop": lambda: bounds(sets / "hybrid-flow-shop", 0.5),
        "weighted-job-shop": lambda: bounds(sets / "weighted-job-shop"),
        "plants": lambda: bounds(sets / "plants"),
        "orders": lambda: proofs("orders.xlsx", [(co.read(EXAMPLE), None)], 10),
        "cicirello": lambda: cicirello(sets / "cicirello"),
        "cover": cover,
        "declarative": lambda: declarative(sets / "vallada-50" / "I_50_10_S_1-99_2.txt", 108),
    }
    for name in chosen or tables:
        tables[name]()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
