"""Rules, goals and methods of one's own: python scripts/own_figures.py BENCHMARKS PART [PATTERN].

PART is `extend`, `alone`, `evaluator` or `permutations`. PATTERN picks instances by a part of their name.
"""

import csv
import random
import re
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean

from ortools.sat.python import cp_model

import changeover as co

CALLS = 50_000
PLANTS = (
    "plants/busy_flow_100x3x3",
    "mixed-plants/all_300",
    "plants/busy_random_250x4x3",
    "plants/busy_flow_500x4x4",
    "mixed-plants/all_2000",
)


def pairs_of(problem: co.Problem) -> list[tuple[str, str]]:
    """One pair for every ten operations, drawn among those of different jobs with several machines in common."""
    rng, machines = random.Random(0), {machine.name for machine in problem.machines}
    eligible = {
        own.name: {name for name in machines if own.duration_on(name) is not None} for own in problem.operations
    }
    waiting, pairs = rng.sample(problem.operations, len(problem.operations)), []
    while len(pairs) < len(problem.operations) // 10:
        first = waiting.pop()
        fitting = (
            own for own in waiting if own.jobs != first.jobs and len(eligible[own.name] & eligible[first.name]) > 1
        )
        if second := next(fitting, None):
            waiting.remove(second)
            pairs.append((first.name, second.name))
    return pairs


def extension(problem: co.Problem):
    """The pairs share a machine, and the goal is the sum of the squares of the jobs' tardiness."""
    pairs = pairs_of(problem)

    def extend(m) -> None:
        for first, second in pairs:
            for machine in problem.machines:
                m.model.add(m.on[first, machine.name] == m.on[second, machine.name])
        squares = [m.model.new_int_var(0, m.horizon**2, "") for _ in m.tardiness]
        for square, late in zip(squares, m.tardiness.values(), strict=True):
            m.model.add_multiplication_equality(square, [late, late])
        m.minimize(sum(squares))

    return extend


def squared_tardiness(problem: co.Problem, schedule: tuple[co.Entry, ...]) -> int:
    """Worked out anew, once the schedule is seen to keep our rules and the pairs."""
    entries = {entry.operation: entry for entry in schedule}
    assert co.check(problem, schedule).ok
    assert all(entries[first].machine == entries[second].machine for first, second in pairs_of(problem))
    ends = dict.fromkeys((job.name for job in problem.jobs), 0)
    for operation in problem.operations:
        ends |= {job: max(ends[job], entries[operation.name].end) for job in operation.jobs}
    return sum(max(0, ends[job.name] - job.due) ** 2 for job in problem.jobs)


def plants(sets: Path, pattern: str) -> list[co.Problem]:
    """Those that the pattern picks."""
    return [co.read(sets / f"{name}.json") for name in PLANTS if pattern in name]


def extend(sets: Path, pattern: str) -> None:
    """`auto` with the extension in 10 s; and as a yardstick, the search on the built-in rule and weighted tardiness."""
    for problem in plants(sets, pattern):
        result = co.solve(problem, extend=extension(problem))
        value = squared_tardiness(problem, result.schedule) if result.status != "unknown" else None
        assert value is None or (value,) == result.objective
        shares = dict(pairs_of(problem))
        tied = tuple(replace(own, same_machine_as=shares.get(own.name)) for own in problem.operations)
        built_in = squared_tardiness(problem, co.solve(replace(problem, operations=tied)).schedule)
        first = result.trace[0] if result.trace else None
        print(problem.name, len(problem.operations), result.status, value, f"in {result.seconds} s; first {first}")
        print(f"  {result.iterations} parts; the built-in rule and goal: {built_in}", flush=True)


def alone(sets: Path, pattern: str) -> None:
    """CP-SAT by itself on the same model, for 60 s after that is built."""
    for problem in (own for own in plants(sets, pattern) if len(own.operations) <= 300):
        extension(problem)(m := co.cp_model(problem))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = 60, 2
        is_found = solver.solve(m.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        print(problem.name, squared_tardiness(problem, m.schedule(solver)) if is_found else "no schedule", flush=True)


def evaluator(sets: Path, pattern: str) -> None:
    """Calls of `objective` a second, on problems of 50 operations, with the orders changed before each."""
    problems = {
        "five machines with setups": co.generate("moser", jobs=50, machines=5),
        "a job shop": co.generate("taillard", jobs=10, machines=5),
        "a line with a crew for setups": co.generate("line", jobs=25, stages=2, fitters=1),
    }
    for name, problem in problems.items():
        timer, orders = co.Evaluator(problem), {}
        for entry in co.solve(problem, "greedy").schedule:
            orders.setdefault(entry.machine, []).append(entry.operation)
        began = time.perf_counter()
        for _ in range(CALLS):
            timer.objective({machine: order[:] for machine, order in orders.items()})
        print(f"{name}: {CALLS / (time.perf_counter() - began):,.0f} calls a second", flush=True)


def permutations(sets: Path, pattern: str) -> None:
    """`auto` on flow shops with `same_order`, above the best known values."""
    gaps = []
    for row in csv.DictReader((sets / "flow-shop" / "best_known.csv").read_text().splitlines()):
        if re.search(pattern, row["instance"]):
            problem = co.read(sets / "flow-shop" / f"{row['instance']}.txt", format="flow-shop-permutation")
            gaps.append(100 * (co.solve(problem).objective[0] / int(row["best_known"]) - 1))
            print(f"{problem.name} {len(problem.jobs)} x {len(problem.machines)}: {gaps[-1]:.2f} %", flush=True)
    print(f"mean {mean(gaps):.2f} %, worst {max(gaps):.2f} %")


if __name__ == "__main__":
    globals()[sys.argv[2]](Path(sys.argv[1]), "".join(sys.argv[3:]))
