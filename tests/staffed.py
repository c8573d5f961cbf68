"""Tiny problems that mix people, modes, tanks, outside work and restricted changeovers into all other rules."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from math import prod

import money
from coupled import coupled_problem, with_people

from changeover.core.errors import InputError
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import amended

RULES = ("one_of", "pauses", "modes", "held", "same_machine", "unlimited", "forbidden", "setup_cost", "unbroken")


def staffed_fields(seed, operations=4, machines=2, rules=RULES):
    """A problem without these rules, and the fields that give it some. They may contradict each other."""
    rng = random.Random(f"staffed {seed}")
    on = {rule for rule in rules if rng.random() < 0.4} or {rng.choice(rules)}
    base = money.money_problem if rng.random() < 0.4 else coupled_problem
    problem = base(rng.randrange(10**9), operations, machines)
    names, reach = [machine.name for machine in problem.machines], 6 * operations
    people = [f"P{n}" for n in range(rng.randint(2, 3))] if on & {"one_of", "pauses", "modes"} else []

    def person(name):
        times = sorted(rng.sample(range(reach), 4))
        rows = [(*times[k : k + 2], 0) for k in (0, 2) if rng.random() < 0.6]
        return Resource(name, rng.choice([1, 1, 1, 2]), rows, "pauses" in on and rng.random() < 0.7)

    def needs(chance, uses):
        if not people or rng.random() > chance:
            return {"uses": uses}
        if "one_of" in on and rng.random() < 0.7:
            return {"uses": uses, "one_of": [rng.sample(people, 2) for _ in range(rng.choice([1, 1, 1, 2]))]}
        return {"uses": {**uses, rng.choice(people): 1}}

    def mode(operation):
        times = {name: rng.randint(0, 7) for name in rng.sample(names, rng.randint(1, len(names)))}
        own = {"duration": rng.choice([None, times, times, rng.randint(0, 7)]), "cost": rng.choice([None, 0, 3, 9])}
        return own | needs(0.7, operation.uses)

    def operation(o, own):
        fields = needs(0.6, own.uses)
        if "modes" in on and rng.random() < 0.5:
            fields = {"modes": [mode(own), mode(own)]}
        if "held" in on:
            fields["held_until"] = rng.choice([None, "next_start", "next_start", "next_end"])
            fields["after"] = own.after or ([f"O{rng.randrange(o)}"] if o and rng.random() < 0.6 else ())
        if "same_machine" in on and rng.random() < 0.4:
            fields["same_machine_as"] = f"O{rng.randrange(operations)}"
        return replace(own, pausable=own.pausable or ("pauses" in on and rng.random() < 0.5), **fields)

    def setups(entry):
        fields, size = needs(0.4, entry.uses), range(len(problem.families))
        if "forbidden" in on:
            fields["matrix"] = [[None if rng.random() < 0.25 else int(time) for time in row] for row in entry.matrix]
        if "setup_cost" in on:
            fields["cost"] = [[rng.choice([0, 2, 15]) for _ in size] for _ in size]
        return replace(entry, pausable="unbroken" not in on or rng.random() < 0.3, **fields)

    outside = names[-1] if "unlimited" in on else None
    objective = list(problem.objective)
    if on & {"setup_cost", "modes"} and rng.random() < 0.6:
        objective[0] = {**objective[0], money.COST: 1}
    return problem, {
        "objective": objective,
        "machines": [
            replace(own, unlimited=True, capacity=None, batching="serial") if own.name == outside else own
            for own in problem.machines
        ],
        "resources": [*problem.resources, *map(person, people)],
        "operations": [operation(o, own) for o, own in enumerate(problem.operations)],
        "setups": [setups(entry) for entry in problem.setups if outside not in entry.machines],
    }


def staffed_problem(seed, operations=4, machines=2, rules=RULES):
    while True:
        problem, fields = staffed_fields(seed, operations, machines, rules)
        with suppress(InputError):
            return replace(problem, **fields)
        seed += 10**6


def concrete(operation):
    """The operation in each of its modes, with each choice of people."""
    for work in operation.works:
        for chosen in product(*work.one_of):
            own = {name: getattr(work, name) for name in ("duration", "cost", "takes", "gives")}
            yield replace(operation, modes=(), one_of=(), uses=with_people(work, chosen), **own)


def brute_force(problem):
    """The optimal objective over all ways, subsets, orders and times, or None if no schedule keeps every rule."""
    best = None
    for operations in product(*map(concrete, problem.operations)):
        best = money.brute_force(amended(problem, operations=operations), best)
    return best


@cache
def solved(seed):
    """A tiny problem and its optimum, worked out once for all the tests that need it."""
    problem = staffed_problem(seed, 4)
    ways = prod(len(list(concrete(own))) for own in problem.operations)
    if ways > 2 or any(entry.one_of for entry in problem.setups):
        problem = staffed_problem(seed, 3)
    return problem, brute_force(problem)
