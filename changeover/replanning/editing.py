"""A planner's own changes to a plan: an operation is moved, and what follows it is timed again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import covering_work
from changeover.core.problems.derived.relaxations import with_ancestors
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.consistency import require_known
from changeover.core.problems.validation.ties import tied_groups
from changeover.core.runs.starts import batches_in, usable
from changeover.core.schedules.schedule import Entry, Schedule, changed
from changeover.formats.findings import some
from changeover.replanning.pegging import pegged
from changeover.replanning.reordering import Reordering
from changeover.replanning.rest import DUMMY
from changeover.replanning.retiming import Retiming, Wishes
from changeover.replanning.situation import open_situation


@dataclass(frozen=True)
class Move:
    """Where an operation is to go: to a machine at about a `start`, or `by` one place earlier (-1) or later (1).

    An oven's batch moves as one, unless the operation is to go `alone`.
    """

    operation: str
    machine: str | None = None
    start: int | None = None
    by: int = 0
    alone: bool = False


class Edit(NamedTuple):
    """A changed plan, not yet checked. `not_before` has the times of the operations that were put into idle time."""

    schedule: Schedule
    departed: Schedule
    not_before: Mapping[str, int]
    notes: list[str]


class Editor:
    """Edits a plan, and the plans that its edits lead to, since edits leave the problem and the past alone."""

    def __init__(self, problem: Problem, plan: Schedule, now: int | None, reach: int = 0) -> None:
        """The shifts are written out at least as far as `reach`."""
        problem = covering_work(problem, now, (reach, *(entry.end for entry in plan)))
        self._problem, self._plan, self._now = problem, plan, now
        loose = changed(plan, lambda entry: replace(entry, pinned=False) if entry.pinned else entry)
        self.data, self._situation, is_open = open_situation(problem, loose, now)
        self._is_empty = not is_open
        self._retiming = Retiming(self._situation, keeps_reports=now is None)

    def retimed(self, since: float, not_before: Mapping[str, int]) -> Edit:
        """The first plan, repaired. What starts before `since` moves only if it must, and the rest closes up."""
        if self._is_empty:
            return Edit((), (), not_before, [])
        edit = Edit(
            *self._retiming.repaired(self._plan, self._closing_up(since), not_before),
            not_before,
            list(self._situation.notes),
        )
        return further.retimed(since, not_before) if (further := self._further(edit)) else edit

    def moved(self, plan: Schedule, move: Move, not_before: Mapping[str, int], is_sound: bool) -> Edit:
        """A plan `is_sound` if the checker finds no fault in it. Any other is repaired first."""
        edit = self._moved(plan, move, not_before, is_sound)
        return further.moved(plan, move, not_before, is_sound) if (further := self._further(edit)) else edit

    def brought_forward(self, plan: Schedule, job: str, not_before: Mapping[str, int], is_sound: bool) -> Edit:
        """Each step of a job, and of the jobs that it waits for, goes before all that would hold it up."""
        edit = self._brought_forward(plan, job, not_before, is_sound)
        return further.brought_forward(plan, job, not_before, is_sound) if (further := self._further(edit)) else edit

    def _closing_up(self, since: float) -> float:
        """The time from which work closes up.

        Just in time, none does: work is where it is meant to be, and only gives way.
        """
        return since if self._problem.just_in_time is None else math.inf

    def _brought_forward(self, plan: Schedule, job: str, not_before: Mapping[str, int], is_sound: bool) -> Edit:
        rest, retiming = self._situation.rest, self._retiming
        own = [o for o, step in enumerate(rest.problem.operations) if job in step.jobs] if rest else []
        if rest is None or self._is_empty or not own:
            raise InputError(f"all of {job} has begun, so it stays where it is")
        schedule = retiming.rest_of(plan if is_sound else retiming.consistent(plan))
        entries, pins = usable(rest, schedule), retiming.pins(plan)
        fed = pegged(rest, entries)
        steps = [o for o in with_ancestors(fed, own) if o in entries and not entries[o].operation.startswith(DUMMY)]
        order, tied = (
            Reordering(fed, batches_in(rest, schedule), entries, pins),
            {o for pair in rest.tied for o in pair},
        )
        free = sorted((o for o in steps if o not in pins), key=fed.rank.__getitem__)
        for o in free:
            was, ready = rest.machine_number[entries[o].machine], order.ready([o])
            others = [] if o in tied else [k for k, time in enumerate(rest.duration[o]) if time != INELIGIBLE]
            k = min([was, *others], key=partial(order.end_on, o=o, ready=ready))
            order.take_out([o])
            order.put_in([o], k, sum(entries[other].operation.startswith(DUMMY) for other in order.sequence(k)))
        names = {entries[o].operation for o in free}
        waits = {name: time for name, time in not_before.items() if name not in names}
        staying = {o: entry for o, entry in entries.items() if entry.operation not in names}
        since = self._closing_up(min((entries[o].start for o in free), default=math.inf))
        schedule, departed = retiming.around_pins(order.batches, Wishes(staying, since, waits, pins, fed), plan)
        pinned = [entries[o].operation for o in steps if o in pins]
        return Edit(schedule, departed, waits, [f"{some(pinned)} is pinned, and stays"] * bool(pinned))

    def _further(self, edit: Edit) -> "Editor | None":
        """One that knows more of the shifts, if a plan has gone beyond them."""
        shifts, end = self._problem.shifts, max((entry.end for entry in edit.schedule), default=0)
        return Editor(self._problem, self._plan, self._now, 2 * end) if shifts and end > shifts.until else None

    def _moved(self, plan: Schedule, move: Move, not_before: Mapping[str, int], is_sound: bool) -> Edit:
        rest, retiming = self._free(move.operation), self._retiming
        schedule = retiming.rest_of(plan if is_sound else retiming.consistent(plan))
        entries, o = usable(rest, schedule), rest.operation_number[move.operation]
        if o not in entries:
            raise InputError(f"{move.operation} is not in the plan, as its order is declined")
        batches, old = batches_in(rest, schedule), entries[o]
        origin, k = rest.machine_number[old.machine], self._machine(move.machine or old.machine)
        together = rest.parallel[origin] and not move.alone
        group = next(batch for batch in batches[origin] if o in batch) if together else [o]
        names = [entries[member].operation for member in group]
        pins = retiming.pins(plan)
        if o in pins:
            raise InputError(f"{move.operation} is pinned; unpin it first")
        for pin in (pins[member] for member in group if member in pins):
            raise InputError(f"{pin.operation}, in the batch of {move.operation}, is pinned; unpin that first")
        tied = self._tied(rest, group, k, entries, pins) if k != origin else []

        order = Reordering(fed := pegged(rest, entries), batches, entries, pins)
        was = min(map(order.sequence(origin).index, group))
        order.take_out(group)
        line = [entries[other] for other in order.sequence(k)]
        length = int(rest.duration[group, k].max())
        place, start, joins = self._place(move, line, k, was if k == origin else None, old, length)
        place = max(place, sum(entry.operation.startswith(DUMMY) for entry in line))
        carried = order.put_in(group, k, place, start or 0, joins)
        for other in tied:
            order.take_out([other])
            earlier = sum(entries[own].start <= entries[other].start for own in order.sequence(k))
            carried += order.put_in([other], k, earlier)

        waits = {name: time for name, time in not_before.items() if name not in names}
        waits |= {} if start is None else dict.fromkeys(names, start)
        since = min([old.start, *(entry.start for entry in line[place - joins : place + 1])])
        staying = {other: entry for other, entry in entries.items() if other not in group}
        wishes = Wishes(staying, self._closing_up(since), waits, pins, fed)
        schedule, departed = retiming.around_pins(order.batches, wishes, plan)
        notes = []
        were = {entries[other].operation: entries[other].start for other in carried}
        if along := [entry.operation for entry in schedule if were.get(entry.operation, entry.start) != entry.start]:
            notes.append(f"{some(along)} had to go along")
        if tied:
            notes.append(f"{some([entries[other].operation for other in tied])} had to change machines with it")
        return Edit(schedule, departed, waits, notes)

    def _tied(
        self, rest: Indexed, group: list[int], k: int, entries: Mapping[int, Entry], pins: Mapping[int, Entry]
    ) -> list[int]:
        """The others that must change machines with a group, if all of them can."""
        groups = tied_groups(pair for pair in rest.tied if pair[0] in entries and pair[1] in entries)
        tied = sorted(
            {o for own in groups if set(own) & set(group) for o in own} - set(group), key=rest.rank.__getitem__
        )
        machine = self.data.problem.machines[k].name
        why, peaks = (
            f", which must share a machine with {entries[group[0]].operation}",
            {r.name: r.peak for r in self.data.problem.resources},
        )
        for o in (*group, *tied):
            operation = self.data.problem.operations[self.data.operation_number[entries[o].operation]]
            if not any(work.can_run_on(machine, peaks) for work in operation.works):
                raise InputError(f"{machine} cannot run {operation.name}{why * (o in tied)}")
        for o in (*group, *tied):
            name = entries[o].operation
            if self.data.duration[self.data.operation_number[name], k] == INELIGIBLE:
                raise InputError(f"{machine} cannot run {name}{why * (o in tied)}")
            if rest.duration[o, k] == INELIGIBLE:
                raise InputError(f"{name} must share a machine with work that has begun")
            if o in pins:
                raise InputError(f"{name}{why}, is pinned; unpin that first")
        return tied

    def _free(self, name: str) -> Indexed:
        """The problem of what may still move, if this operation may."""
        require_known("operation", [name], self.data.operation_number)
        if self._is_empty or name not in self._situation.data.operation_number:
            raise InputError(f"{name} is not in the plan, as it is finished")
        if name in self._situation.kept or self._situation.rest is None:
            raise InputError(f"{name} or its changeover has begun, so it stays where it is")
        return self._situation.rest

    def _machine(self, name: str) -> int:
        require_known("machine", [name], self.data.machine_number)
        return self.data.machine_number[name]

    def _place(
        self, move: Move, line: Sequence[Entry], k: int, was: int | None, old: Entry, length: int
    ) -> tuple[int, int | None, bool]:
        """The place in a machine's line, the start if that lies in idle time, and whether it joins an oven's batch."""
        is_oven = self.data.parallel[k]

        def together(position: int) -> int:
            return sum(entry.batch == line[position].batch for entry in line) if is_oven else 1

        if self.data.unlimited[k]:
            if move.by:
                raise InputError(f"{move.machine or old.machine} takes any number at once, so it has no order")
            start = old.start if move.start is None else move.start
            return sum(entry.start < start for entry in line), start, False
        if move.by and was is not None:
            if not 0 <= (neighbour := was - (move.by < 0)) < len(line):
                raise InputError(f"{move.operation} is already the {'first' if move.by < 0 else 'last'} that can move")
            return was + move.by * together(neighbour), None, False
        start = old.start if move.start is None else move.start
        place = sum(entry.start + entry.end < 2 * start for entry in line)
        ahead = line[place] if place < len(line) else None
        if is_oven and ahead and 2 * abs(start - ahead.start) < ahead.end - ahead.start:
            return place + together(place), None, True
        has_room = start + length <= (ahead.start if ahead else math.inf) or (place == was and start > old.start)
        return place, start if has_room and start > (line[place - 1].end if place else 0) else None, False
