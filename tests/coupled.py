"""Tiny problems that mix resources, lags and ovens with the other rules, and a brute force over their times."""

import random
from dataclasses import replace
from functools import cache
from itertools import product

from support import ALL_RULES, random_problem

import changeover as co
from changeover.core.problems.resources import Resource


def coupled_problem(seed, operations=4, machines=2, rules=("resources", "lags", "ovens")):
    """Times are short, so that the brute force can try them all."""
    rng = random.Random(f"coupled {seed}")
    while True:
        on = [rule for rule in rules if rng.random() < 0.65] or [rng.choice(rules)]
        plain = random_problem(rng.randrange(10**9), ALL_RULES, operations, machines)
        try:
            return _with_rules(plain, rng, on)
        except co.InputError:
            continue


def _with_rules(problem, rng, on):
    names, reach = [machine.name for machine in problem.machines], 5 * len(problem.operations)
    resources = []
    for r in range(rng.randint(1, 2) if "resources" in on else 0):
        times = sorted(rng.sample(range(reach), 4))
        rows = [(*times[k : k + 2], rng.randint(0, 3)) for k in (0, 2) if rng.random() < 0.5]
        resources.append(Resource(f"R{r}", rng.choice([1, 1, 2, 3]), rows))

    def uses(chance):
        amounts = (rng.choice([1, 1, 1, 2, {name: rng.randint(0, 2) for name in names}]) for _ in resources)
        return {r.name: amount for r, amount in zip(resources, amounts, strict=True) if rng.random() < chance}

    def lag():
        least = rng.choice([0, 0, rng.randint(1, 6)])
        return {"min": least, "max": rng.choice([None, least, least, least + rng.randint(1, 5)])}

    operations, families = [], problem.families[: rng.choice([1, 2, 8])]
    for o, operation in enumerate(problem.operations):
        after = operation.after
        if "lags" in on and o and not after and rng.random() < 0.5:
            after = (f"O{rng.randrange(max(0, o - 3), o)}",)
        lags = {name: lag() for name in after if "lags" in on and rng.random() < 0.8}
        operations.append(replace(operation, after=after, lags=lags, uses=uses(0.6), family=rng.choice(families)))
    machines = [
        replace(machine, batching="parallel", capacity=rng.choice([None, 3, 4, 6]))
        if "ovens" in on and (rng.random() < 0.4 or machine is problem.machines[0])
        else machine
        for machine in problem.machines
    ]
    setups = [replace(entry, uses=uses(0.6)) for entry in problem.setups]
    return replace(problem, machines=machines, resources=resources, operations=operations, setups=setups)
