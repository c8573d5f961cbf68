"""What each method does with an extension: where its first schedule comes from, and who improves it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Budget, Outcome, Run, Start
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.timing import Batches
from changeover.hybrid.extended.incumbent import ExtendedIncumbent
from changeover.hybrid.matheuristics.parameters import FixAndOptimize, Lns
from changeover.kernels.engine import with_times
from changeover.models.cp import method as cp
from changeover.models.cp.extension import CpExtension
from changeover.models.parameters import warm_start_of
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.solving.capacity import has_room
from changeover.models.solving.extension import Extension
from changeover.models.solving.levels import OutOfTime, Session, Task, Windows, solve_levels
from changeover.models.solving.reference import Reference

FIRST_SEARCH, GUIDED_SEARCH = 0.1, {"auto": 0.75, "lns": 0.4}
"""Shares of the time left: for the search that knows only our rules, and for the one that the user's model guides."""
QUICKEST, SECONDS_A_PAIR = 0.02, 1e-4
"""The seconds that suffice for either on a small problem, by the square of its operations."""
PROOF, SMALL_MODEL = 0.6, 6000
"""The share that `auto` first gives CP-SAT on the whole problem, and the most variables for which it does."""
CLOSING_UP, MAX_CLOSING_UP = 0.03, 0.5
"""The share and the seconds kept for the end, when all work is made as early as the user's rules allow."""
MOVES_A_STEP, CONFLICTS_A_STEP = 20_000, 1000
"""Under a limit on iterations, which counts parts: what the search and CP-SAT get for each."""
_WHOLE_ONLY = ("cp", "m1", "m2", "m3", "m4", "m5", "m6")


def searches(method: str, parameters: Parameters) -> bool:
    """Whether a method begins with a search, unless it is given a start."""
    return method not in _WHOLE_ONLY or warm_start_of(parameters) > 0


def solve(extension: Extension, method: str, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """Solve an extended problem. The run's levels are the user's."""
    return _Plan(extension, method, parameters, run, start).follow()


class _Plan:
    def __init__(
        self, extension: Extension, method: str, parameters: Parameters, run: Run, start: Start | None
    ) -> None:
        self._extension, self._method, self._parameters, self._whole = extension, method, parameters, run
        self._data, self._fixed = extension.relaxed.data, start.fixed if start else frozenset()
        self._searches = searches(method, parameters) and not self._fixed
        kept = min(MAX_CLOSING_UP, CLOSING_UP * run.remaining()) if extension.timed else 0.0
        self._run = run.part(replace(run.budget, time_limit=run.budget.time_limit and run.remaining() - kept))
        self._first = start

    def follow(self) -> Outcome:
        extension, run = self._extension, self._run
        bound = extension.first_bound(run)
        self._incumbent = incumbent = ExtendedIncumbent(extension, run, *self._opening(bound is not None))
        if bound is None:
            return Outcome(incumbent.batches, infeasible=True)
        run.prove([None if bound == -MAX_OBJECTIVE else bound, *[None] * (len(extension.labels) - 1)], "bound")
        if self._first and self._searches:
            incumbent.offer(self._searched(), "search")
        if self._searches or self._first:
            self._repair()
        outcome = self._improve()
        if incumbent.value is not None and extension.timed:
            self._close_up()
        return replace(outcome, batches=incumbent.batches)

    def _opening(self, is_worth_it: bool) -> tuple[Batches, str]:
        if self._first:
            return self._first.batches, "start"
        if self._searches and is_worth_it:
            return self._searched(), "search"
        return with_times(self._data, dispatch(self._data), holds_order=False), "dispatch"

    def _searched(self) -> Batches:
        """A schedule from `search`, by the problem's own objective and without the user's rules."""
        from changeover.heuristics.search import method as search

        data, run, warm_start = self._data, self._run, warm_start_of(self._parameters)
        budget = self._for_search(FIRST_SEARCH * run.remaining())
        if warm_start:
            budget = replace(budget, time_limit=min(warm_start, run.remaining() / 2), iterations=None)
        aside = run.aside(budget, len(data.problem.objective))
        aside.prove(fast_bound(data), "bound")
        return search.run(data, Parameters(), aside, self._first).batches

    def _for_search(self, seconds: float) -> Budget:
        budget, enough = self._run.budget, QUICKEST + SECONDS_A_PAIR * len(self._data.release) ** 2
        if budget.iterations is None:
            return replace(budget, time_limit=min(seconds, enough))
        return replace(budget, time_limit=None, iterations=MOVES_A_STEP * budget.iterations)

    def _repair(self) -> None:
        """The search that follows needs as long again for its own repair."""
        extension, run, began = self._extension, self._run, self._run.elapsed()
        if isinstance(extension, CpExtension):
            from changeover.hybrid.extended.repair import Repair

            repair = Repair(extension, run, self._incumbent, self._fixed)
            if self._incumbent.value is None:
                repair.mend(self._for_search(FIRST_SEARCH * run.remaining()) if self._searches else None)
            seconds = GUIDED_SEARCH.get(self._method, 0) * (run.remaining() - (run.elapsed() - began))
            if self._searches and seconds > 0 and not run.over():
                repair.search_anew(self._for_search(seconds))
        elif self._incumbent.value is None:
            from changeover.models.mip.extension import MipExtension

            assert isinstance(extension, MipExtension)
            extension.repair(self._incumbent, run)

    def _improve(self) -> Outcome:
        is_valid = self._incumbent.value is not None
        if self._method in _WHOLE_ONLY:
            return self._solve_whole(self._run)
        size, steps = cp.size_of(self._data), self._run.budget.iterations
        if (self._method == "auto" and size <= SMALL_MODEL) or (not is_valid and has_room(*cp.needs(size), self._run)):
            seconds = (PROOF if is_valid else 1.0) * self._run.remaining()
            budget = replace(self._run.budget, time_limit=seconds if steps is None else None)
            outcome = self._solve_whole(self._run.part(replace(budget, iterations=steps and CONFLICTS_A_STEP * steps)))
            if outcome.exhausted:
                return outcome
        if self._incumbent.value is None:
            return Outcome(self._incumbent.batches)
        return self._solve_parts()

    def _solve_whole(self, run: Run) -> Outcome:
        is_warm = self._searches or self._first is not None
        start = Start(self._incumbent.batches, self._fixed) if is_warm else None
        with self._extension.solver(is_brief=False) as solver:
            return solve_levels(
                self._data,
                run,
                start,
                "cp" if self._method in ("auto", "lns") else self._method,
                solver,
                self._incumbent,
            )

    def _solve_parts(self) -> Outcome:
        from changeover.hybrid.matheuristics import fix_and_optimize, lns
        from changeover.hybrid.matheuristics.in_place import InPlace

        own = self._parameters
        engine = (
            fix_and_optimize.engine(own)
            if isinstance(own, FixAndOptimize)
            else lns.engine(own if isinstance(own, Lns) else Lns())
        )
        engine = replace(engine, open=partial(self._extension.solver, is_brief=True))
        neighbourhood = own.neighbourhood if isinstance(own, Lns) else None
        return InPlace(self._data, engine, self._fixed, neighbourhood).improve(self._run, self._incumbent)

    def _close_up(self) -> None:
        """Nothing is reordered, and no level gets worse."""
        incumbent, everything = self._incumbent, frozenset(range(len(self._data.release)))
        reference, caps = Reference(self._data, incumbent.batches), incumbent.rank[1:]
        windows = Windows(0 * self._data.release, np.array(reference.end))
        task = Task(self._extension.relaxed, len(caps), caps, reference, True, everything, windows=windows)
        on_clock = self._whole.budget.iterations is None
        seconds = min(MAX_CLOSING_UP, self._whole.remaining()) if on_clock else None
        aside = Run(Budget(seconds, None if on_clock else CONFLICTS_A_STEP, 0, 1), len(caps))
        with self._extension.solver(is_brief=True) as solver, suppress(OutOfTime):
            solver(task, Session(aside, incumbent, task, self._method, 1.0, 0))
