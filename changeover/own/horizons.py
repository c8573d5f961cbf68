"""The time by which all work has ended in a model that a user extends."""

from changeover.core.limits import MAX_TIME
from changeover.core.problems.derived.calendars import covering, covering_work, without_shifts
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.extension import SLACK
from changeover.models.solving.windows import horizons


def default_horizon(problem: Problem) -> int:
    """A horizon that leaves room for rules that make work wait. Under shifts, every week of it costs variables."""
    if shifts := covering_work(problem).shifts:
        return shifts.until
    return min(MAX_TIME, 2 * int(horizons(Relaxed(Indexed(problem))).max()) + SLACK)


def within(problem: Problem, horizon: int) -> Relaxed:
    """A problem as a model reads it, with its shifts written out as far as the horizon."""
    return Relaxed(Indexed(without_shifts(covering(problem, horizon))))
