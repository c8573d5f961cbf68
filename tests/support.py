"""Seeded random problems, and brute force to compare methods with."""

import random
import time
from functools import cache
from itertools import permutations, product
from pathlib import Path

import openpyxl

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.problems.features import COUPLING, PARALLEL_MACHINES, RULES
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.schedules.timing import earliest
from changeover.methods import METHODS

FIXTURES = Path(__file__).parent / "fixtures"
ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "instances" / "paint-shop.json"
ORDERS = EXAMPLE.with_name("orders.xlsx")
ALL_RULES = frozenset(RULES) - COUPLING - {"min_lags", "optional_jobs"}
"""Those of `random_problem`. `coupled.py` and `money.py` add the others."""
SEARCH_RULES = ALL_RULES & METHODS["search"].handles
PARALLEL_RULES = ALL_RULES & PARALLEL_MACHINES


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def folder(tmp_path, **tables):
    """A problem as a folder of CSV files."""
    path = tmp_path / "plant"
    path.mkdir(exist_ok=True)
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text)
    return path


def workbook(tmp_path, **sheets):
    """A problem as a workbook."""
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


def random_objective(rng, measures=REGULAR):
    def level():
        return rng.choice(measures) if rng.random() < 0.7 else {m: rng.randint(1, 4) for m in rng.sample(measures, 2)}

    return [level() for _ in range(rng.choice([1, 1, 2, 2, 3]))]


def random_problem(seed, rules=PARALLEL_RULES, operations=5, machines=2, measures=REGULAR, scale=1, objective=None):
    """A problem that uses most of `rules`, with zero durations and setups that obey no triangle inequality."""
    rng = random.Random(seed)
    on = {rule for rule in sorted(set(rules) - {"unrelated", "alternatives", "assembly"}) if rng.random() < 0.7}
    reach = 9 * operations // machines + 5

    def time(high):
        return rng.randint(0, high) * scale

    def maybe(rule, value, default=None, chance=0.6):
        return value if rule in on and rng.random() < chance else default

    families = [f"F{f}" for f in range(rng.randint(1, min(operations, 8)))]
    rule = "non_anticipatory" if "non_anticipatory" in on else "anticipatory"
    model = co.Model(
        f"random-{seed}", objective=objective or random_objective(rng, measures), families=families, setup_rule=rule
    )
    names = [f"M{k}" for k in range(machines)]
    for name in names:
        capacity = None
        if "setups" in on and rng.random() < 0.85:
            capacity = maybe("capacities", rng.randint(3, 5))
            vectors = {
                key: [time(9) for _ in families]
                for key in ("initial", "final", "restart")
                if rng.random() < 0.6 or (key == "restart" and capacity)
            }
            matrix = [[time(9 if f != g else 3) for f in families] for g in families]
            model.add_setups(matrix, machines=name, **vectors)
        stops = [(start, start + scale + time(4)) for start in (time(reach) for _ in range(2 + operations // 4))]
        model.add_machine(
            name,
            available_from=maybe("availability", time(8), 0),
            initial_family=rng.choice([None, *families]),
            capacity=capacity,
            downtime=maybe("downtime", stops, (), 0.8),
        )
    jobs = []
    for o in range(operations):
        if not jobs or not maybe("multi_operation_jobs", True, chance=0.4):
            due = rng.choice([None, *[time(reach) - 3 * scale] * 5])
            deadline = maybe("deadlines", time(reach) + 12 * scale, chance=0.4)
            jobs.append(
                model.add_job(f"J{o}", weight=maybe("weights", rng.randint(0, 5), 1), due=due, deadline=deadline)
            )
        served = {jobs[-1], maybe("shared_operations", rng.choice(jobs), jobs[-1])}
        eligible = maybe("eligibility", rng.sample(names, rng.randint(1, machines)), names)
        model.add_operation(
            f"O{o}",
            jobs=sorted(served),
            duration=time(9) if rng.random() < 0.2 else {name: time(9) for name in eligible},
            family=rng.choice(families),
            release=maybe("releases", time(reach // 2), 0),
            size=rng.randint(1, 3),
            after=maybe("precedence", [f"O{p}" for p in rng.sample(range(o), min(o, rng.randint(1, 2)))], (), 0.5),
            pausable=rng.random() < 0.4,
        )
    return model.build()


def every_batching(data, machine, sequence):
    """Every way to break a sequence into batches of one family that fit."""
    capacity = data.problem.machines[machine].capacity
    free = [k for k in range(1, len(sequence)) if data.family[sequence[k - 1]] == data.family[sequence[k]]]
    free = free if data.setups[machine] else []
    for joined in product([False, True], repeat=len(free)):
        batches = []
        for k, operation in enumerate(sequence):
            if k in free and joined[free.index(k)]:
                batches[-1].append(operation)
            else:
                batches.append([operation])
        if not capacity or all(sum(data.problem.operations[o].size for o in b) <= capacity for b in batches):
            yield batches


def every_schedule(problem):
    """The earliest timing of every set of decisions that can be timed."""
    data = Indexed(problem)
    machines = range(len(problem.machines))
    for assignment in product(*([k for k in machines if row[k] != INELIGIBLE] for row in data.duration)):
        choices = [
            [
                batches
                for order in permutations(o for o, chosen in enumerate(assignment) if chosen == k)
                for batches in every_batching(data, k, order)
            ]
            for k in machines
        ]
        for batches in product(*choices):
            try:
                yield earliest(data, list(batches))
            except co.InputError:
                continue


def brute_force(problem):
    """The optimal objective, or None if no schedule meets every deadline."""
    verdicts = (co.check(problem, schedule) for schedule in every_schedule(problem))
    return min((verdict.objective for verdict in verdicts if verdict.ok), default=None)


@cache
def solved(seed, rules, operations=4, machines=2):
    """A tiny problem and its optimum, worked out once for all the tests that need it."""
    problem = random_problem(seed, rules, operations, machines)
    return problem, brute_force(problem)


def random_shop(seed, jobs, steps, machines, flexible):
    """Many durations are 0, and jobs return to machines."""
    rng = random.Random(seed)

    def step():
        return {k: rng.choice([0, 0, *range(1, 6)]) for k in rng.sample(range(machines), rng.randint(1, 1 + flexible))}

    return shop("shop", machines, [[step() for _ in range(steps)] for _ in range(jobs)])
