"""The best lower bounds that a problem's structure and the time allow."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.objective import evaluate
from changeover.core.runs.run import Run
from changeover.models.arcs import relaxation as arcs
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds.measures import measure_bounds
from changeover.models.relaxation_bounds import time_indexed

ARC_SECONDS = 5e-7
"""The LP of arcs takes up to about this many seconds times the cube of the number of operations."""
OPERATION_SECONDS, ARC_BUILDING = 1e-4, 1e-7
"""For building a relaxation and getting anything from it: for each operation, and each arc."""

# Shares of one core's time. What a bound takes is lost to the search.
ARCS, SUBGRADIENT = 0.7, 0.25
"""The LP of arcs is weak until it is nearly solved, and then ends by itself. Subgradient steps take all they get."""
ROUTES, MOST_ROUTES_SECONDS = 0.06, 5.0
"""Under precedence the search gains from every second."""
BESIDE_SETUPS = 0.5
"""Either kind of step knows only the least setups, and soon has all that it can get: the share of its time then."""
STAGE_SETUPS = 0.5
"""Only small stages, on which the search is soon done, use it up."""


def _uses_arcs(data: Indexed) -> bool:
    """Whether the bound by arcs is worth trying.

    Under precedence, stages say as much if there are neither setups nor slower machines.
    """
    used = data.features
    return "precedence" not in used or bool(used & {"setups", "unrelated"})


def _measures(data: Indexed) -> set[str]:
    """The objective's measures that have a strong bound. The relaxations schedule every operation, one at a time."""
    if any(data.shares_time) or data.optional:
        return set()
    able = {*time_indexed.MEASURES, *["makespan"] * _uses_arcs(data), *["total_setup"] * bool(data.problem.setups)}
    return able.intersection(measure for level in data.problem.objective for measure in level)


def worth(data: Indexed, seconds: float, measures: set[str] | None = None) -> float:
    """How many of one core's `seconds` to spend on bounds beside a search; 0 if they are too few."""
    if data.problem.commitments or data.decides_times:  # They know none of these rules, so they would prove little.
        return 0.0
    measures = _measures(data) if measures is None else measures
    building, spent = OPERATION_SECONDS * len(data.release), 0.0
    if not measures.isdisjoint(time_indexed.MEASURES):
        spent = min(ROUTES * seconds, MOST_ROUTES_SECONDS) if any(data.predecessors) else SUBGRADIENT * seconds
        spent *= BESIDE_SETUPS if data.problem.setups else 1
    elif "makespan" in measures:
        sizes = (data.duration != INELIGIBLE).sum(axis=0)
        building += ARC_BUILDING * min(arcs.MAX_ARCS, int(sizes @ sizes))
        building += ARC_SECONDS * len(data.release) ** 3 * any(data.setups)
        spent = ARCS * seconds
    if "total_setup" in measures:
        spent = max(spent, STAGE_SETUPS * seconds)
    return spent if spent > building else 0.0


def kernels_for(data: Indexed) -> set[str]:
    """The groups of kernels that the bounds of this problem call."""
    measures = _measures(data)
    by_routes = any(data.predecessors) and not measures.isdisjoint(time_indexed.MEASURES)
    groups = {"routes"} if by_routes else set()
    if "total_setup" in measures:
        from changeover.models.relaxation_bounds import stage_setups

        if stage_setups.applies(data):
            groups.add("sequences")
    return groups


class BoundPortfolio:
    """Each measure gets one try. The bound of a later level holds for schedules no worse than the run's best."""

    def __init__(self, data: Indexed) -> None:
        self._data, self._relaxed, self._untried = data, Relaxed(data), _measures(data)
        self._bounds = measure_bounds(self._relaxed)

    def wanted(self, run: Run) -> dict[int, set[str]]:
        """The measures of each open level for which no bound has been tried yet. Levels without any are left out."""
        levels = enumerate(self._data.problem.objective)
        untried = {number: self._untried.intersection(level) for number, level in levels if _is_open(run, number)}
        return {number: measures for number, measures in untried.items() if measures}

    def raise_by(self, measures: set[str], run: Run) -> None:
        """Raise the run's bound, as far as the relaxations or its time reach. The measures share the time evenly."""
        objective = self._data.problem.objective
        run.prove(evaluate(objective, self._bounds), "bound")
        waiting = sorted(measures, key=lambda measure: (measure == "makespan", measure))
        self._untried -= measures
        while waiting and not run.over():
            part = run.part(replace(run.budget, time_limit=run.remaining() / len(waiting)))
            measure = waiting.pop(0)
            levels = [number for number, level in enumerate(objective) if measure in level]
            for bound in self._rising(measure, part) if any(_is_open(run, number) for number in levels) else ():
                self._bounds[measure] = max(self._bounds[measure], bound)
                run.prove(evaluate(objective, self._bounds), "bound")
                if not any(_is_open(run, number) for number in levels):
                    break

    def _rising(self, measure: str, run: Run) -> Iterator[int]:
        relaxed = self._relaxed
        if measure == "makespan":
            yield from arcs.Relaxation(relaxed, run).bounds() if arcs.applies(relaxed) else ()
        elif measure == "total_setup":
            from changeover.models.relaxation_bounds import stage_setups

            yield from stage_setups.bounds(relaxed, *self._setup_limits(run), run)
        elif any(self._data.predecessors):
            from changeover.models.relaxation_bounds.routes import bound as routes

            yield from routes.bounds(relaxed, measure, run)
        else:
            yield from time_indexed.bounds(relaxed, measure, run)

    def _setup_limits(self, run: Run) -> tuple[tuple[int, ...], int]:
        """What every later best schedule keeps: the levels up to the first that is open; and the setups of this one."""
        value, bound, objective = run.objective, run.bound, self._data.problem.objective
        if value is None or self._data.problem.commitments:
            return (), MAX_OBJECTIVE
        proven = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(value, bound, strict=True)))
        pairs = zip(value, objective, strict=True)
        return value[: proven + 1], max(
            0, *(own // level["total_setup"] for own, level in pairs if "total_setup" in level)
        )


def _is_open(run: Run, level: int) -> bool:
    value, bound = run.objective, run.bound[level]
    return value is None or bound is None or bound < value[level]


def strengthen(data: Indexed, run: Run) -> None:
    """Try to raise the bound on every measure."""
    BoundPortfolio(data).raise_by(_measures(data), run)
