"""The two measures that are not regular, as all kernels compute them."""

import math
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.parts.objective import COST, EARLINESS
from changeover.core.schedules.measures import earliness_weights
from changeover.kernels.compiling import inline
from changeover.kernels.measures import TOTALS
from changeover.kernels.plant import StructuredArray

ALL_TOTALS = TOTALS | dict.fromkeys((EARLINESS, COST), "i8")
EARLY_SHARE = 0.3
"""A guess at the share of the jobs that are early, to set one level's scale against another's."""


class Money(NamedTuple):
    """The costs and earliness weights that the objective counts."""

    cost: Integers
    """Operations × machines; empty unless the objective holds costs."""
    objective: Integers
    """By level: the coefficients of earliness and of cost."""


def new_money(data: Indexed) -> Money:
    """A problem's costs and earliness weights as arrays."""
    levels = [[level.get(EARLINESS, 0), level.get(COST, 0)] for level in data.problem.objective]
    return Money(data.cost if COST in data.features else np.zeros((0, 0), np.int64), np.array(levels, np.int64))


def _stakes_of_declining(data: Indexed, unit: float) -> float:
    """A job that costs more to decline than to end behind all others is not in question, and counts only as that."""
    level = next(level for level in data.problem.objective if COST in level)
    longest = unit * (len(data.release) / len(data.setups) + max(map(len, data.operations_of)))
    rate = longest * (level.get("total_tardiness", 0) + level.get("total_completion", 0)) / level[COST]
    return float(sum(min(job.rejection_cost or 0, rate * job.weight or math.inf) for job in data.problem.jobs))


def money_slopes(data: Indexed, money: Money, unit: float) -> tuple[float, float]:
    """About what a unit of time is worth in earliness; and in costs, by what is at stake for one operation."""
    stakes = _stakes_of_declining(data, unit) if data.optional else 0.0
    if len(money.cost):
        stakes += float((money.cost * (data.duration != INELIGIBLE)).max(axis=1).sum() - data.least_cost.sum())
    earliness = EARLY_SHARE * float(earliness_weights(data.problem).sum()) if money.objective.any() else 0.0
    return max(1.0, earliness), max(1.0, stakes) / len(data.release) / unit


@inline
def earliness(job: StructuredArray, end: int) -> int:
    """The weighted earliness of a job which is complete at `end`."""
    return int(job.earliness_weight * max(0, job.due - end))


@inline
def fold_money(money: Money, totals: StructuredArray, value: Integers) -> None:
    """Add them to a value that has the regular measures."""
    for level in range(len(money.objective)):
        value[1 + level] += money.objective[level, 0] * totals.total_earliness
        value[1 + level] += money.objective[level, 1] * totals.total_cost
