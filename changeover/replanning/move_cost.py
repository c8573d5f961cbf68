"""What a moved operation must gain, and on which level."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from changeover.core import values
from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_OBJECTIVE, MAX_WEIGHT
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.clock import PLAIN, counts
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.objective import COST, EARLINESS, REGULAR, WEIGHTED
from changeover.core.problems.problem import Problem

DELAY = Fraction(1, 16)
"""By default a move must gain as much as bringing one average job forward by this share of an operation's time,"""
SHARE = Fraction(1, 6)
"""and this share of an operation's part in what there is to gain. In a late plant, every move gains more."""
LATER_DELAY, LATER_SHARE = 4, Fraction(1, 20)
"""`DELAY` and `SHARE` on a later level, where the share is one of all that there is to gain."""
LATE_JOB = Fraction(1, 4)
"""What stands for a delay of one operation where late jobs are counted."""
COST_SHARE = Fraction(1, 4)
"""Where costs are counted, a delay stands for this share of what an operation costs or earns."""
FINEST = 100
"""A cost is kept to this many parts of a tick, as far as the objective's coefficients allow."""
SCALED_BELOW = 20
"""The cost in ticks above which a cost is rounded up to whole ticks."""


def given_cost(problem: Problem, cost: object) -> Fraction:
    """A cost on the first level, in ticks as the result's values are."""
    if not values.is_number(cost) or not 0 <= float(cost) < math.inf:
        raise InputError(f"the move cost is {shown(cost)}; give a number, 0 or more")
    return Fraction(str(cost)) * (problem.clock or PLAIN).scale(problem.labels()[0])


def default_cost(data: Indexed, value: tuple[int, ...], bound: tuple[int, ...]) -> tuple[int, Fraction]:
    """The first level on which a plan of this value can gain, and a cost there that follows from the data's scale."""
    level = next((k for k, pair in enumerate(zip(value, bound, strict=True)) if pair[0] > pair[1]), 0)
    problem, gap = data.problem, value[level] - bound[level]
    shortest = np.where(data.duration == INELIGIBLE, np.inf, data.duration).min(axis=1)
    time = max(Fraction(1), Fraction(int(shortest.sum()), len(shortest)))
    weights = [job.weight for job in problem.jobs if job.weight] or [1]
    weight = Fraction(sum(weights), len(weights))
    prices = {
        measure: (LATE_JOB if counts(measure) else time) * (weight if measure in WEIGHTED else 1) for measure in REGULAR
    }
    if COST in problem.objective[level] or EARLINESS in problem.objective[level]:
        stakes = sum(job.rejection_cost or 0 for job in problem.jobs) + int(data.least_cost.sum())
        prices[COST] = COST_SHARE * Fraction(stakes, len(shortest))
        prices[EARLINESS] = time * Fraction(sum(job.earliness_weight for job in problem.jobs), len(problem.jobs))
    delay = sum(factor * prices[measure] for measure, factor in problem.objective[level].items())
    if level:
        return level, max(LATER_DELAY * Fraction(delay), LATER_SHARE * gap)
    return level, max(DELAY * delay, SHARE * gap / len(shortest))


def priced(problem: Problem, places: Mapping[str, tuple[str, int]], level: int, cost: Fraction) -> tuple[Problem, int]:
    """The problem with a cost for moves, and the factor on that level which makes the cost a whole number."""
    terms, factor = problem.objective[level], 1
    if cost < SCALED_BELOW:
        factor = cost.limit_denominator(min(FINEST, MAX_WEIGHT // max(terms.values()))).denominator
    whole = min(math.ceil(cost * factor), MAX_OBJECTIVE // len(places))
    objective = list(problem.objective)
    objective[level] = {measure: factor * coefficient for measure, coefficient in terms.items()}
    commitments = replace(problem.commitments or Commitments(), places=places, level=level, move_cost=whole)
    return replace(problem, objective=tuple(objective), commitments=commitments), factor
