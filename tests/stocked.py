"""Tiny problems that mix materials and lots that move on in parts into all other rules."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import prod

import staffed
from coupled import coupled_problem
from money import money_problem
from support import ALL_RULES, random_problem

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Lag
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.validation.supplies import extreme


def plain_problem(seed, operations, machines):
    return random_problem(seed, ALL_RULES, operations, machines)


def _with_materials(problem, rng):
    """There is enough in all, or nearly so where jobs or modes can do with less."""
    names, count = [f"S{n}" for n in range(rng.randint(1, 2) + len(problem.operations) // 10)], len(problem.operations)

    def amounts(chance):
        return {
            name: rng.randint(1, 4)
            for name in rng.sample(names, rng.choice([1, len(names[:2])]))
            if rng.random() < chance
        }

    def operation(own):
        flows = {"takes": amounts(0.6), "gives": amounts(0.3)}
        return own.changed(lambda _: flows | ({"takes": amounts(0.6)} if rng.random() < 0.5 else {}))

    operations, materials = list(map(operation, problem.operations)), []
    for name in names:
        taken = sum(extreme(own, "takes", True).get(name, 0) for own in operations)
        given = sum(extreme(own, "gives", True).get(name, 0) for own in operations)
        least = sum(
            extreme(own, "takes", False).get(name, 0)
            for own in operations
            if not all(job.is_optional for job in problem.jobs if job.name in own.jobs)
        )
        total = max(0, rng.choice([taken, rng.randint(least, taken)]) - rng.randint(0, given))
        stock, first = sorted(rng.randint(0, total) for _ in range(2))
        deliveries = [(rng.randrange(4 * count), amount) for amount in (first - stock, total - first) if amount]
        materials.append(Material(name, rng.choice([stock, stock or None]), deliveries, unlimited=rng.random() < 0.05))
    return replace(problem, materials=materials, operations=operations)


def _with_overlaps(problem, rng):
    def operation(o, own):
        after = own.after or ([f"O{rng.randrange(o)}"] if o and rng.random() < 0.6 else ())
        parts = {name: (rng.randint(1, 3), rng.randint(3, 8)) for name in after if rng.random() < 0.8}
        lags = {name: replace(own.lags.get(name, Lag()), transfer=parts[name]) for name in parts}
        return replace(own, after=after, lags={**own.lags, **lags})

    return replace(problem, operations=[operation(o, own) for o, own in enumerate(problem.operations)])


def stocked_problem(seed, operations=4, machines=2):
    rng = random.Random(f"stocked {seed}")
    rules = rng.choice([[_with_materials], [_with_materials], [_with_overlaps], [_with_materials, _with_overlaps]])
    base = rng.choice([plain_problem, coupled_problem, money_problem, staffed.staffed_problem])
    while True:
        with suppress(InputError):
            problem = base(rng.randrange(10**9), operations, machines)
            for rule in rules:
                problem = rule(problem, rng)
            return problem


@cache
def solved(seed):
    """A tiny problem and its optimum, worked out once for all the tests that need it."""
    problem = stocked_problem(seed, 4)
    ways = prod(len(list(staffed.concrete(own))) for own in problem.operations)
    if (
        ways > 2
        or any(entry.one_of for entry in problem.setups)
        or (problem.materials and "earliness" in str(problem.objective))
    ):
        problem = stocked_problem(seed, 3)
    return problem, staffed.brute_force(problem)
