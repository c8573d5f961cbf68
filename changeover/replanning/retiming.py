"""Timing the machines' orders as a planner has left them: behind the past, and around the pins."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import left_out_by, repaired, usable
from changeover.core.schedules.schedule import Entry, Schedule, changed, with_rejected
from changeover.core.schedules.tidying import tidied
from changeover.core.schedules.timing import Batches, TimedBatches, earliest, timed
from changeover.core.schedules.working_time import Calendar
from changeover.replanning.pegging import pegged
from changeover.replanning.reordering import PinnedSuccessorError, Reordering
from changeover.replanning.rest import DUMMY
from changeover.replanning.situation import Situation


class Wishes(NamedTuple):
    """The times that an edit wishes to keep.

    Those of the `entries` that start before `since` start no sooner than they did. Operations are numbered as in the
    problem of the rest.
    """

    entries: Mapping[int, Entry]
    since: float
    not_before: Mapping[str, int]
    pins: Mapping[int, Entry]
    fed: Indexed
    """The rest, `pegged` as the plan was before the edit."""


class Retiming:
    """Times a plan anew.

    Its situation has no pins, so that it outlasts pinning. A pin that cannot hold is left to the checker.
    """

    def __init__(self, situation: Situation, keeps_reports: bool) -> None:
        """Prepare the timing.

        If `keeps_reports` is true, reports of progress are kept until a present makes them fact.
        """
        self._situation, self._keeps_reports, rest = situation, keeps_reports, situation.rest
        self._rejected = left_out_by(rest, situation.left) if rest else frozenset()
        self._dummies: Schedule = ()
        if rest is not None and DUMMY in rest.machine_number:
            timed = earliest(rest, situation.repaired())
            self._dummies = tuple(entry for entry in timed if entry.operation.startswith(DUMMY))
        if rest is not None and rest.decides_times:
            from changeover.kernels.engine import evaluator  # Only these problems need compiled code.

            self._evaluator = evaluator.Evaluator(rest)
            self._evaluator.effort = -1

    @property
    def _rest(self) -> Indexed:
        assert self._situation.rest is not None
        return self._situation.rest

    def rest_of(self, plan: Schedule) -> Schedule:
        """A plan of the whole problem as one of the rest."""
        numbers = self._rest.operation_number
        own = [entry for entry in plan if entry.operation in numbers and not entry.operation.startswith(DUMMY)]
        return with_rejected((*self._dummies, *own), self._situation.rejected)

    def pins(self, plan: Schedule) -> dict[int, Entry]:
        """The pinned entries whose time has not passed."""
        pinned = (entry for entry in plan if entry.pinned)
        return usable(self._rest, tuple(entry for entry in pinned if entry.start >= self._situation.now))

    def repaired(self, plan: Schedule, since: float, not_before: Mapping[str, int]) -> tuple[Schedule, Schedule]:
        """A plan that may lack operations or break rules, timed again; and the departed work."""
        if self._situation.rest is None:
            return self._situation.whole([])
        batches, entries = self._decisions(plan)
        return self.around_pins(
            batches, Wishes(entries, since, not_before, self.pins(plan), pegged(self._rest, entries)), plan
        )

    def consistent(self, plan: Schedule) -> Schedule:
        """A plan timed without regard to pins, so that its times are in the order of the machines and the routes."""
        batches, entries = self._decisions(plan)
        return self._situation.whole(
            self._timed(batches, Wishes(entries, math.inf, {}, {}, pegged(self._rest, entries)))
        )[0]

    def _decisions(self, plan: Schedule) -> tuple[Batches, dict[int, Entry]]:
        entries = usable(self._rest, self.rest_of(plan))
        return repaired(self._rest, entries, self._rejected), entries

    def around_pins(self, batches: Batches, wishes: Wishes, plan: Schedule) -> tuple[Schedule, Schedule]:
        """Work that no longer fits before a pin goes behind it. `plan` tells what is pinned and reported."""
        rest = self._rest
        while True:
            schedule, departed = self._situation.whole(self._timed(batches, wishes))
            entries = usable(rest, self.rest_of(schedule)) if wishes.pins else {}
            missed = {o: pin for o, pin in wishes.pins.items() if entries[o].start != pin.start}
            if not missed or (cleared := self._cleared(batches, entries, missed, wishes.pins)) is batches:
                marked = self._marked(schedule, plan, {entries[o].operation: pin for o, pin in missed.items()})
                return marked if missed else self._tidied(marked, wishes), departed
            batches = cleared

    def _tidied(self, schedule: Schedule, wishes: Wishes) -> Schedule:
        """The schedule with tidy times. Only work that has closed up may be put off."""
        loose = {entry.operation for entry in wishes.entries.values() if entry.start >= wishes.since}
        settled = [e.operation for e in schedule if e.operation not in loose or e.operation in wishes.not_before]
        return tidied(self._situation.data, schedule, self._situation.frozen(schedule, settled))

    def _cleared(
        self, batches: Batches, entries: Mapping[int, Entry], missed: Mapping[int, Entry], pins: Mapping[int, Entry]
    ) -> Batches:
        """The batches with room made before the first missed pin for which that is possible, or else unchanged."""
        rest = self._rest
        for o in sorted(missed, key=lambda o: missed[o].start):
            k = rest.machine_number[entries[o].machine]
            order = Reordering(rest, batches, entries, pins)
            with suppress(PinnedSuccessorError):
                if rivals := self._rivals(k, batches[k], o, entries, pins):
                    for rival in reversed(rivals):
                        order.take_out(rival)
                        order.put_in(rival, k, order.sequence(k).index(o) + 1)
                    return order.batches
        return batches

    def _rivals(
        self, k: int, line: list[list[int]], o: int, entries: Mapping[int, Entry], pins: Mapping[int, Entry]
    ) -> list[list[int]]:
        """What stands before a pinned operation on its machine and leaves it too little time; in ovens, by batch."""
        rest, calendar = self._rest, Calendar(self._rest.problem.machines[k].downtime)
        runs = line if rest.parallel[k] else [[member] for batch in line for member in batch]
        position = next(position for position, run in enumerate(runs) if o in run)
        rivals: list[list[int]] = []
        for run in reversed(runs[:position]):
            last = entries[run[-1]]
            setup = rest.setup(k, run[-1], o, last.batch != entries[o].batch)
            if calendar.pause(last.end, setup)[1] <= pins[o].start or any(member in pins for member in run):
                break
            rivals.insert(0, run)
        return rivals

    def _timed(self, batches: Batches, wishes: Wishes) -> Batches:
        rest = self._rest

        def from_times(since: float) -> TimedBatches:
            setup_starts, starts = [0] * len(rest.release), [0] * len(rest.release)
            for o, entry in wishes.entries.items():
                if entry.start < since:
                    setup_starts[o], starts[o] = max(0, entry.setup_start) * rest.decides_times, entry.start
            for name, time in wishes.not_before.items():
                if (number := rest.operation_number.get(name)) is not None:
                    starts[number] = max(starts[number], time)
            for o, pin in wishes.pins.items():
                starts[o] = pin.start
            ways = {o: entry.way for o, entry in wishes.entries.items()}
            return TimedBatches(batches, setup_starts, starts, self._rejected, ways)

        if not rest.decides_times:
            return from_times(wishes.since)
        # Closing up can take a crew from work that had it, or make an order early. Then things had better stay.
        pins = {o: pin.start for o, pin in wishes.pins.items()}
        order = staying = from_times(math.inf)
        if wishes.fed is not rest:
            with suppress(InputError):  # Where new work or a pin contradicts the pegging, the checker tells what lacks.
                fed = timed(wishes.fed, staying, {}, {})
                starts = [fed[o].start if o in fed else 0 for o in range(len(staying.starts))]
                order = TimedBatches(batches, staying.setup_starts, starts, self._rejected, staying.ways)
        return self._evaluator.best_from([from_times(wishes.since), staying], order, pins)

    def _marked(self, schedule: Schedule, plan: Schedule, missed: Mapping[str, Entry]) -> Schedule:
        """The schedule with the plan's pins and reports.

        Operations that have `missed` their pins are put back on them.
        """
        marked = {entry.operation: entry for entry in plan if entry.pinned or (entry.progress and self._keeps_reports)}
        now = self._situation.now

        def mark(entry: Entry) -> Entry:
            if entry.past or not (was := marked.get(entry.operation)):
                return entry
            progress = was.progress if self._keeps_reports else None
            if pin := missed.get(entry.operation):
                entry = replace(entry, setup_start=min(entry.setup_start, pin.start), start=pin.start, end=pin.end)
            return replace(entry, pinned=was.pinned and was.start >= now, progress=progress)

        return changed(schedule, mark) if marked else schedule
