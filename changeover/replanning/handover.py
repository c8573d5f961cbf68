"""How the past leaves each machine: when it is free, what it is set up for, and what goes on from there."""

import math
from dataclasses import replace

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.problem import UNKNOWN_FAMILY, setups_from_idle
from changeover.core.schedules.checker import check
from changeover.core.schedules.loads import Hold, holds_of, left_over
from changeover.core.schedules.schedule import Entry, leaves_no_trace
from changeover.core.schedules.timing import Calendar
from changeover.replanning.past import Past


class Handover:
    """One machine. `line` is what stays in place on it: its past, and perhaps an operation that is being set up for."""

    def __init__(self, past: Past, k: int, facts: list[Entry], planned: list[Entry], doubts: int = 0) -> None:
        """`planned` is the machine's line in the plan.

        With one of the `doubts`, no operation stays in place for its setup. With two, that has not even begun.
        """
        self._doubts, self._crewed, self._oven = doubts, bool(past.data.needs(k, None)), past.data.parallel[k]
        self._staying: list[Hold] = []
        self._past, self._k, self._data = past, k, past.data
        self._machine, self._times = past.data.problem.machines[k], past.data.setups[k]
        self._calendar, self._waits = Calendar(self._machine.downtime), past.data.problem.setup_rule != "anticipatory"
        self._families = {family: f for f, family in enumerate(past.data.problem.families)}
        self.line = sorted(facts, key=lambda entry: (entry.end, entry.start))
        self.free = past.now
        self.is_guess = False
        """Whether the setups from what ran last are not known."""
        self._next: Entry | None = None
        """What the plan has directly behind the line."""
        self._begun: Entry | None = None
        """The same, if its setup has begun."""
        self._look_ahead(planned)
        if (begun := self._begun) and not doubts:
            load = (
                [e for e in planned if e.batch == begun.batch and e.operation in self._ahead] if self._oven else [begun]
            )
            if all(self._is_under_way(replace(entry, setup_start=begun.setup_start)) for entry in load):
                self._staying = self.setup_holds()
                blank = {"progress": None, "past": None, "work": None, "follows": None}
                self.line += [replace(entry, setup_start=begun.setup_start, **blank) for entry in load]
                self._look_ahead(planned)
        if self._begun and self._crewed and self._waits:
            self._doubts = 2
            self._look_ahead(planned)
        if self._begun and self._crewed:  # A crew finishes what it has begun.
            self.free = max(self.free, self._calendar.pause(self._begun.setup_start, self._credit())[1])

    def _look_ahead(self, planned: list[Entry]) -> None:
        past, data = self._past, self._data
        traced = [entry for entry in self.line if not leaves_no_trace(entry, self._duration(entry))]
        self.last = traced[-1] if traced else None
        self._ended = max([self._machine.available_from, *(entry.end for entry in traced)])
        self.free = max(past.now, self._ended)
        kept = {entry.operation for entry in self.line}
        ahead = [entry for entry in planned if entry.operation not in kept and entry.operation in data.operation_number]
        self._ahead = {entry.operation for entry in ahead}
        self._next = first = ahead[0] if ahead and self._duration(ahead[0]) is not None else None
        self._batch = [entry for entry in traced if self.last and entry.batch == self.last.batch]
        self._joining = [entry for entry in ahead if self.last and entry.batch == self.last.batch]
        self._row = self._setups_from_last()
        self._begun = None
        if first and self._times and first.operation not in past.undone and first.start >= past.now:
            begin = max(first.setup_start, self._ended)
            setup = self._planned_setup(first)
            if setup and self._doubts < 2 and begin < past.now and self._calendar.working(begin, past.now) > 0:
                self._begun = replace(first, setup_start=begin)

    def _duration(self, entry: Entry) -> int | None:
        o = self._data.operation_number.get(entry.operation)
        return 0 if o is None else None if (time := int(self._data.duration[o, self._k])) == INELIGIBLE else time

    def _number(self, entry: Entry) -> int:
        return self._data.operation_number[entry.operation]

    def _family(self, entry: Entry) -> str | None:
        o = self._data.operation_number.get(entry.operation)
        return entry.family or UNKNOWN_FAMILY if o is None else self._data.problem.operations[o].family

    def _last_family(self) -> int | None:
        return self._families.get(self._family(self.last) or "") if self.last else None

    def _setups_from_last(self) -> Integers:
        """By family, the setup that opens a new batch. Where that is not known, the longest that there is."""
        times, family = self._times, self._family(self.last) if self.last else None
        self.is_guess = False
        if times is None:
            return np.zeros(0, np.int64)
        if family is None:
            return self._data.first_setups(self._k).astype(np.int64)
        if (f := self._families.get(family)) is not None:
            return times.first(f).astype(np.int64)
        known = setups_from_idle(self._data.problem, self._machine.name, family)
        if known is not None and known.min() >= 0:
            return known.astype(np.int64)
        row = np.maximum(times.matrix.max(axis=0), times.restart).astype(np.int64)
        if self._next and self.last:
            shown = self._calendar.working(max(self._next.setup_start, self.last.end), self._next.start)
            g = self._data.family[self._number(self._next)]
            row[g] = max(0, min(shown, row[g]) if row[g] else shown)
        self.is_guess = True
        return row if known is None else np.where(known >= 0, known, row)

    def _is_under_way(self, entry: Entry) -> bool:
        """Whether its setup could not begin again now, and the rest of it still holds. It then stays in place."""
        o, now = self._number(entry), self._past.now
        operation = self._data.problem.operations[o]
        before = [self._past.entries.get(name) for name in operation.after]
        if not all(before):
            return False
        ready = max([operation.release, *(other.end for other in before if other)])
        setup, duration = self._planned_setup(entry), self._duration(entry) or 0
        if self._oven:  # Its times are those of its batch, which the checker is asked about.
            duration = self._calendar.working(entry.start, entry.end)
        return (
            entry.operation not in self._past.undone
            and (self._calendar.working(now, entry.start) < setup or (self._crewed and self._waits))
            and setup <= self._calendar.working(entry.setup_start, entry.start)
            and ready <= (entry.setup_start if self._waits else entry.start)
            and self._calendar.place(entry.start, duration, operation.pausable) == (entry.start, entry.end)
        )

    def _goes_on(self, entry: Entry) -> bool:
        """Whether the plan has the next operation in the last batch, or might as well."""
        return (self.is_exact() or bool(self._joining)) and self.joins([self._number(entry)])

    def joins(self, batch: list[int]) -> bool:
        """Whether a first batch can go on with the last one, and saves time by it. Numbers are the whole problem's."""
        operations, times = self._data.problem.operations, self._times
        f = self._data.family[batch[0]]
        if not times or self._oven or not self.last or self._family(self.last) != operations[batch[0]].family:
            return False
        if self._waits and any(operations[o].release > self._batch[0].setup_start for o in batch):
            return False
        return bool(times.matrix[f, f] < times.restart[f]) and sum(operations[o].size for o in batch) <= self._room()

    def _room(self) -> float:
        """In the last batch. Of members that have left the problem, only the plan tells how much they took."""
        numbers, operations = self._data.operation_number, self._data.problem.operations
        if self._machine.capacity is None:
            return math.inf
        room = self._machine.capacity - sum(
            operations[self._number(e)].size for e in self._batch if e.operation in numbers
        )
        if all(entry.operation in numbers for entry in self._batch):
            return room
        return min(room, sum(operations[self._number(entry)].size for entry in self._joining))

    def _planned_setup(self, entry: Entry) -> int:
        return self._plain_setup(self._number(entry), self._goes_on(entry))

    def _plain_setup(self, o: int, joins: bool) -> int:
        f = self._data.family[o]
        return 0 if self._times is None else int(self._times.matrix[f, f] if joins else self._row[f])

    def _credit(self) -> int:
        """The work that the setup which has begun has had."""
        if self._begun is None or self._waits:
            return 0
        if self._crewed:
            return self._planned_setup(self._begun)
        return self._calendar.working(self._begun.setup_start, self._past.now)

    def setup_holds(self) -> list[Hold]:
        """What the setup that has begun holds of resources, if it is not done again."""
        if self._begun is None or not self._crewed:
            return self._staying
        setup = self._planned_setup(self._begun)
        return [hold for hold in holds_of(self._data, self._begun, setup, self._calendar) if hold.is_setup]

    def work_holds(self, entry: Entry) -> list[Hold]:
        """What an entry of this machine holds of resources, without its setup."""
        return list(holds_of(self._data, entry, 0, self._calendar))

    def _plan_needs_credit(self) -> bool:
        if self._begun is None or not self._credit():
            return False
        left = self._calendar.working(self._past.now, self._begun.start)
        return self._crewed or left < self._planned_setup(self._begun)

    def _after_begun(self, row: Integers) -> Integers:
        """Any other family may find the machine set up either way."""
        if self._begun is None or self._times is None:
            return row
        g = self._data.family[self._number(self._begun)]
        if self.last and self._family(self.last) == self._family(self._begun):
            return row
        return np.where(np.arange(len(row)) == g, row, np.maximum(row, self._times.matrix[g]))

    def first_setups(self, is_pinned: bool) -> Integers:
        """By family, the setup before the first operation, as the problem of the rest can state it.

        That problem cannot fill up a batch. So it counts a new one, unless it has pins that may rely on the old.
        """
        row, times = self._row.copy(), self._times
        f = self._last_family()
        if times and f is not None and not self._oven and (self.is_exact() or (is_pinned and self._joining)):
            row[f] = min(row[f], times.matrix[f, f])
        row = self._after_begun(row)
        if self._begun and self._plan_needs_credit():
            g = self._data.family[self._number(self._begun)]
            row[g] = max(0, row[g] - self._credit())
        return row

    def is_exact(self) -> bool:
        """Whether `first_setups` can say all that there is about the last batch."""
        f = self._last_family()
        if self._times is None or self._oven or f is None or self._times.matrix[f, f] >= self._times.restart[f]:
            return True
        return self._machine.capacity is None and not self._waits

    def first_setup(self, batch: list[int]) -> int:
        """What is left to do of the setup before a first batch."""
        if self._times is None:
            return 0
        return max(0, self._full_setup(batch) - self._credit() * self._inherits(batch[0]))

    def _full_setup(self, batch: list[int]) -> int:
        row = self._row.copy()
        row[self._data.family[batch[0]]] = self._plain_setup(batch[0], self.joins(batch))
        return int(self._after_begun(row)[self._data.family[batch[0]]])

    def _inherits(self, o: int) -> bool:
        """Whether the setup that has begun is for an operation: for its own, or one of its family if time is short."""
        if self._begun is None:
            return False
        own = self._number(self._begun)
        return o == own or bool(self._data.family[o] == self._data.family[own] and self._plan_needs_credit())

    def first_entry(self, entry: Entry, batch: list[int]) -> Entry:
        """A first entry, with its setup from where it began if it needs that, or if it stands as it did."""
        begun = self._begun
        if begun is None or not self._credit() or not self._inherits(batch[0]):
            return entry
        as_before = (entry.operation, entry.start) == (begun.operation, begun.start)
        if (
            as_before
            or self._crewed
            or self._calendar.working(entry.setup_start, entry.start) < self._full_setup(batch)
        ):
            return replace(entry, setup_start=begun.setup_start)
        return entry

    def has_begun_setup(self) -> bool:
        """Whether a setup has begun whose operation is free to move."""
        return self._begun is not None


def handovers(past: Past, plan: list[Entry]) -> list[Handover]:
    """One for each machine."""
    data: Indexed = past.data
    facts: dict[str, list[Entry]] = {}
    lines: dict[str, list[Entry]] = {}
    for entry in plan:
        if past.planned[entry.operation] is entry:
            lines.setdefault(entry.machine, []).append(entry)
    turn = {entry.operation: position for line in lines.values() for position, entry in enumerate(line)}
    for entry in sorted(past.entries.values(), key=lambda entry: turn.get(entry.operation, -1)):
        facts.setdefault(entry.machine, []).append(entry)
    doubts = dict.fromkeys(data.machine_number, 0)
    while True:
        found = [
            Handover(past, k, facts.get(n, []), lines.get(n, []), doubts[n]) for n, k in data.machine_number.items()
        ]
        if not (doubted := _doubted(past, found) if data.decides_times or data.lags else set()):
            return found
        doubts |= {name: doubts[name] + 1 for name in doubted}


def _doubted(past: Past, found: list[Handover]) -> set[str]:
    """The machines on which what was taken to go on breaks a lag, or needs more of a resource than there is."""
    data, entries = past.data, [entry for own in found for entry in own.line]
    staying = {entry.operation: entry.machine for entry in entries if not entry.past}
    broken = check(data.problem, entries).violations if staying else ()
    doubted = {staying[v.subject] for v in broken if v.subject in staying and v.rule != "deadline"}
    held = [hold for own in found for entry in own.line for hold in own.work_holds(entry)] if data.resources else []
    for name, own in zip(data.machine_number, found, strict=True):
        if wanted := own.setup_holds():
            left = {resource.name: resource for resource in left_over(data.problem.resources, held)}
            if all(left[hold.resource].least(hold.start, hold.end) >= hold.amount for hold in wanted):
                held += wanted
            else:
                doubted.add(name)
    return doubted
