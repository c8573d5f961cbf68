"""From a schedule that knows nothing of a user's rules to one that keeps them.

The user's model alone says which machines and times it would accept, as near to the schedule as can be. Operations are
moved to that target. What is still broken then goes to CP-SAT, with ever more freedom.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run, Start
from changeover.core.runs.starts import repaired, usable
from changeover.core.schedules.timing import Batches, TimedBatches
from changeover.heuristics.search import method as search
from changeover.hybrid.extended.guide import guide
from changeover.hybrid.extended.incumbent import ExtendedIncumbent
from changeover.hybrid.matheuristics.in_place import Freed, Timeline
from changeover.kernels.engine import held_back
from changeover.models.cp.extension import CpExtension, Target
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.solving.levels import OutOfTime, Session, Task
from changeover.models.solving.reference import Reference

PATIENCE = 3
"""Operations are moved to their targets until this many rounds have begun no later than the round before."""
ATTEMPT, GROWTH, MAX_FREE = 0.5, 3, 60
"""One call's share of the time left; by how much the next is freer; and the most operations that it may reorder."""
CONFLICTS = 5_000
"""What one call gets under a limit on iterations."""


class Repair:
    """Mends a schedule that breaks a user's rules.

    It works on a draft of its own, which may well be worse than the incumbent until it keeps every rule.
    """

    def __init__(self, extension: CpExtension, run: Run, incumbent: ExtendedIncumbent, fixed: frozenset[int]) -> None:
        self._extension, self._run, self._incumbent, self._fixed = extension, run, incumbent, fixed
        self._data = extension.relaxed.data
        self._draft = Reference(self._data, incumbent.batches)
        self._valid_before = incumbent.valid_offers

    def search_anew(self, budget: Budget) -> None:
        """Let the search plan around the user's rules and towards their goal, and mend what it finds."""
        self._draft = Reference(self._data, self._incumbent.batches)
        target = self._extension.nearest(self._draft, self._run)
        if target is None or (problem := guide(self._extension, self._draft, target, self._run)) is None:
            return
        guided, aside = Indexed(problem), self._run.aside(budget, len(problem.objective))
        aside.prove(fast_bound(guided), "bound")
        start = Start(repaired(guided, usable(guided, self._draft.schedule), self._draft.rejected))
        found = search.by_engine(guided, aside, start).batches
        delayed = {o: time for o, time in enumerate(guided.release.tolist()) if time > self._data.release[o]}
        self._valid_before = self._incumbent.valid_offers
        self._adopt(found if isinstance(found, TimedBatches) else held_back(self._data, found, delayed), "search")
        self.mend()

    def mend(self, search: Budget | None = None) -> None:
        """Offer the incumbent a schedule that keeps every rule, if one is found near the draft.

        A `search` with this budget does better where it can see the user's rules, where work has to be sooner, and
        where moving it breaks rules of ours.
        """
        for reach, neighbours in self._freedoms():
            misplaced, mended_until, stalls = set[int](), -1, 0
            while stalls < PATIENCE:
                if self._is_done() or (target := self._extension.nearest(self._draft, self._run)) is None:
                    return
                first = min((self._draft.start[o] for o in target.shifts), default=-1)
                stalls, mended_until = stalls + (first <= mended_until), max(first, mended_until)
                misplaced |= self._misplaced(target)
                self._move_to(target)
                is_hard = not self._draft.verdict.ok or min(target.shifts.values(), default=0) < 0
                if search and not self._is_done() and (is_hard or self._extension.recognised.timed()):
                    self.search_anew(search)
                    return
            if not self._is_done():
                self._solve(misplaced, reach, neighbours)

    def _is_done(self) -> bool:
        return self._incumbent.valid_offers > self._valid_before or self._run.over()

    def _freedoms(self) -> Iterator[tuple[int, int]]:
        """How many operations each may shift past, and how many may be reordered. At first none are."""
        reach, neighbours, size = GROWTH * len(self._data.setups), 0, len(self._data.release)
        while reach < GROWTH * size or neighbours < min(size, MAX_FREE):
            yield reach, neighbours
            reach, neighbours = GROWTH * reach, min(MAX_FREE, max(GROWTH, neighbours) * GROWTH)
        yield size, MAX_FREE

    def _adopt(self, batches: Batches, source: str) -> None:
        self._draft = Reference(self._data, batches)
        self._incumbent.offer(batches, source)

    def _misplaced(self, target: Target) -> set[int]:
        """The operations that the user's rules would have elsewhere, and those that break a rule of ours."""
        data, draft = self._data, self._draft
        subjects = {violation.subject for violation in draft.verdict.violations}
        broken = (o for o, own in enumerate(data.problem.operations) if not subjects.isdisjoint((own.name, *own.jobs)))
        moved = (o for o, k in target.machines.items() if k != draft.machine[o])
        return {*broken, *moved, *target.shifts, *target.others}

    def _move_to(self, target: Target) -> None:
        """Put each operation on its machine, in the order of the times that it is to have, and no sooner than those."""
        data, draft, names = self._data, self._draft, list(self._data.machine_number)
        if self._fixed:
            return
        placed = {}
        for entry in draft.schedule:
            o = data.operation_number[entry.operation]
            machine, start = names[target.machines.get(o, draft.machine[o])], entry.start + target.shifts.get(o, 0)
            is_moved = (machine, start) != (entry.machine, entry.start)
            placed[o] = replace(entry, machine=machine, start=start, batch=-1 - o) if is_moved else entry
        batches = repaired(data, dict(sorted(placed.items(), key=lambda pair: pair[1].start)), draft.rejected)
        holds = {o: placed[o].start for o in {*self._extension.timed, *target.shifts} if o in placed}
        self._adopt(held_back(data, batches, holds), "repair")

    def _solve(self, misplaced: set[int], reach: int, neighbours: int) -> None:
        """Solve around the misplaced operations, with the user's constraints as hard ones.

        All work is to be as early as those allow.
        """
        data, line = self._data, Timeline(self._data, self._draft)
        each = neighbours // max(1, len(misplaced))
        near = (own for o in misplaced for own in (o, *line.around(self._draft.start[o], each, 0.7)))
        free = frozenset(near if each else ()) - self._fixed
        windows = line.windows(Freed(free, 0, MAX_OBJECTIVE), reach)
        held, run = frozenset(range(len(data.release))) - free, self._run
        task = Task(self._extension.relaxed, len(run.bound), (), self._draft, False, held, windows=windows)
        iterations = run.budget.iterations and CONFLICTS
        part = run.part(replace(run.budget, iterations=iterations))
        with self._extension.solver(is_brief=True) as solver, suppress(OutOfTime):
            solver(task, Session(part, self._incumbent, task, "repair", ATTEMPT, 0))
