"""Seeded random problems under every kind of rule."""

from contextlib import suppress
from itertools import count

from coupled import coupled_problem
from money import money_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import ALL_RULES, random_problem

import changeover as co

_KINDS = (
    lambda seed, operations, machines: random_problem(seed, ALL_RULES, operations, machines),
    coupled_problem,
    money_problem,
    staffed_problem,
    stocked_problem,
)


def any_problem(seed, operations=5, machines=2, change=lambda problem: problem):
    """The first from this seed on that is valid after a change, and has enough materials."""
    draws = count(seed * 1000 + seed)
    while True:
        with suppress(co.InputError):
            problem = change(_KINDS[seed % len(_KINDS)](next(draws), operations, machines))
            co.solve(problem, "greedy")
            return problem
