"""How the past leaves each machine: when it is free, what it is set up for, and what goes on from there."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.parts.attributes import FORBIDDEN
from changeover.core.problems.parts.items import NEXT_START
from changeover.core.problems.problem import UNKNOWN_FAMILY, setups_from_idle
from changeover.core.problems.validation.supplies import handles_materials
from changeover.core.schedules.checker import check
from changeover.core.schedules.loads import Hold, left_over, setup_holds, work_holds
from changeover.core.schedules.schedule import Entry, leaves_no_trace
from changeover.core.schedules.timing import setup_span, work_span
from changeover.replanning.past import Past


class Handover:
    """One machine. `line` is what stays in place on it: its past, and perhaps an operation that is being set up for."""

    def __init__(self, past: Past, k: int, facts: list[Entry], planned: list[Entry], doubts: int = 0) -> None:
        """`planned` is the machine's line in the plan.

        With one of the `doubts`, no operation stays in place for its setup. With two, that has not even begun.
        """
        self._doubts, self._oven = doubts, past.data.parallel[k]
        self._crewed = past.data.is_crewed(k) or not past.data.changeovers[k].pausable
        """Whether a setup that has begun runs to its end."""
        self._staying: list[Hold] = []
        self._stays: int | None = None
        """The length of the setup under way, if its operation stays in place."""
        self._past, self._k, self._data = past, k, past.data
        self._machine, self._times = past.data.problem.machines[k], past.data.setups[k]
        self._calendar, self._waits = past.calendar(self._machine.name), past.data.problem.setup_rule != "anticipatory"
        self._families = {family: f for f, family in enumerate(past.data.problem.families)}
        self.line = sorted(facts, key=lambda entry: (entry.end, entry.start))
        self.free = past.now
        self.is_guess = False
        """Whether the setups from what ran last are not known."""
        self._next: Entry | None = None
        """What the plan has directly behind the line."""
        self._begun: Entry | None = None
        """The entry directly behind the line, if its setup has begun."""
        self._look_ahead(planned)
        if (begun := self._begun) and not doubts:
            load = (
                [e for e in planned if e.batch == begun.batch and e.operation in self._ahead] if self._oven else [begun]
            )
            if all(self._is_under_way(replace(entry, setup_start=begun.setup_start)) for entry in load):
                self._staying, self._stays = self.setup_holds(), self._planned_setup(begun)
                blank = {"progress": None, "past": None, "work": None, "follows": None}
                self.line += [replace(entry, setup_start=begun.setup_start, **blank) for entry in load]
                self._look_ahead(planned)
        if self._begun and self._crewed and self._waits:
            self._doubts = 2
            self._look_ahead(planned)
        if self._begun and self._crewed:  # A crew finishes what it has begun.
            self.free = max(self.free, self._setup_span(self._begun)[1])

    def _setup_span(self, entry: Entry) -> tuple[int, int]:
        return setup_span(self._data, self._k, entry.way, entry.setup_start, self._planned_setup(entry))

    def releases(self, kept: Mapping[str, Entry]) -> tuple[int, list[tuple[str, str]]]:
        """The time until which the `kept` work holds the machine, and the other operations that the machine waits for.

        Each comes with its holder's `held_until`.
        """
        data, time, waiting = self._data, min(0, self._ended), list[tuple[str, str]]()
        for entry in self._batch if self._oven else self._batch[-1:]:
            o = data.operation_number.get(entry.operation)
            if o is None or not (until := data.problem.operations[o].held_until):
                continue
            for name in (data.problem.operations[own].name for own in data.successors[o]):
                if (other := kept.get(name)) is None:
                    waiting.append((name, until))
                elif other.machine != entry.machine:
                    time = max(time, other.start if until == NEXT_START else other.end)
        return time, waiting

    def _look_ahead(self, planned: list[Entry]) -> None:
        past, data = self._past, self._data
        traced = [entry for entry in self.line if not leaves_no_trace(entry, self._duration(entry))]
        traced = [] if self._machine.unlimited else traced
        self.last = traced[-1] if traced else None
        # Where the start has moved on, the last work and the setup behind it may lie before time 0.
        opened = [self._machine.available_from] * bool(self._machine.available_from or not traced)
        self._ended = max([*opened, *(entry.end for entry in traced)])
        self.free = max(past.now, self._ended)
        kept = {entry.operation for entry in self.line}
        ahead = [entry for entry in planned if entry.operation not in kept and entry.operation in data.operation_number]
        self._ahead = {entry.operation for entry in ahead}
        self._next = first = ahead[0] if ahead and self._duration(ahead[0]) is not None else None
        self._batch = [entry for entry in traced if self.last and entry.batch == self.last.batch]
        self._joining = [entry for entry in ahead if self.last and entry.batch == self.last.batch]
        self._row = self._setups_from_last()
        self._begun = None
        released, waiting = self.releases(past.entries)
        if first and self._times and first.operation not in past.undone and first.start >= past.now:
            o, is_held = self._number(first), any(name != first.operation for name, _ in waiting)
            way = data.ways.possible(o, self._k, first.way) if data.ways.differ else first.way
            first = replace(first, setup_start=max(first.setup_start, self._ended, released), **way._asdict())
            is_allowed = self._doubts < 2 and not is_held and not self.forbids()[data.family[o]]
            if is_allowed and self._planned_setup(first) and self._setup_span(first)[0] < past.now:
                self._begun = (
                    first
                    if data.changeovers[self._k].pausable
                    else replace(first, setup_start=self._setup_span(first)[0])
                )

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

    def forbids(self) -> NDArray[np.bool_]:
        """For each family, whether it is forbidden to follow what ran last."""
        family = self._family(self.last) if self.last else self._machine.initial_family
        forbidden = self._data.changeovers[self._k].forbidden
        if family is not None and family not in self._families:
            known = setups_from_idle(self._data.problem, self._machine.name, family)
            return np.zeros(len(self._families), bool) if known is None else np.array(known == FORBIDDEN)
        return (
            np.zeros(len(self._families), bool)
            if forbidden is None or family is None
            else forbidden[self._families[family]]
        )

    def costs(self) -> Integers:
        """The cost of changing over to each family from what ran last."""
        family = self._family(self.last) if self.last else self._machine.initial_family
        cost, f = self._data.changeovers[self._k].cost, self._families.get(family or "")
        return np.zeros(len(self._families), np.int64) if cost is None or f is None else cost[f]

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
        known = known if known is None else np.where(known == FORBIDDEN, 0, known)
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
        """Whether its setup could not begin again now, and the rest of it still holds. It then stays in place.

        One that may have to wait, for a material or for the sake of a next step, keeps only its setup.
        """
        o, now = self._number(entry), self._past.now
        operation = self._data.problem.operations[o]
        before = [self._past.entries.get(name) for name in operation.after]
        lags = (self._data.lags.get((o, successor)) for successor in self._data.successors[o])
        if not all(before) or handles_materials(operation) or any(lag and lag.max is not None for lag in lags):
            return False
        ready = max([operation.release, *(other.end for other in before if other)])
        setup, way = self._planned_setup(entry), self._data.ways.possible(o, self._k, entry.way)
        # An oven's times are those of its batch, which the checker is asked about.
        is_timed = self._oven or work_span(self._data, self._k, {o: way}, entry.start) == (entry.start, entry.end)
        return (
            entry.operation not in self._past.undone
            and (self._calendar.working(now, entry.start) < setup or (self._crewed and self._waits))
            and setup <= self._calendar.working(entry.setup_start, entry.start)
            and ready <= (entry.setup_start if self._waits else entry.start)
            and is_timed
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
        """The room that is left in the last batch.

        Of members that have left the problem, only the plan tells how much they took.
        """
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
        return list(setup_holds(self._data, self._begun, self._planned_setup(self._begun)))

    def work_holds(self) -> list[Hold]:
        """What the work that stays on this machine holds of resources."""
        return list(work_holds(self._data, self.line))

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

    def whole_setup(self, batch: list[int]) -> int:
        """The setup before the first batch that has not begun, with the part of it that is done."""
        if self._times is None or self._stays is not None:
            return self._stays or 0
        return self._full_setup(batch)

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
        """A first entry, with its setup from where it began if it needs that, or if it starts no sooner than it did."""
        begun = self._begun
        if begun is None or not self._credit() or not self._inherits(batch[0]):
            return entry
        as_before = entry.operation == begun.operation and entry.start >= begun.start
        if (
            as_before
            or self._crewed
            or self._calendar.working(entry.setup_start, entry.start) < self._full_setup(batch)
        ):
            return replace(entry, setup_start=begun.setup_start, setup_chosen=begun.setup_chosen)
        return entry

    def has_begun_setup(self) -> bool:
        """Whether a setup has begun whose operation is free to move."""
        return self._begun is not None


def handovers(past: Past, plan: list[Entry]) -> list[Handover]:
    """The handover of each machine."""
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
    held = [hold for own in found for hold in own.work_holds()] if data.resources else []
    for name, own in zip(data.machine_number, found, strict=True):
        if wanted := own.setup_holds():
            left = {resource.name: resource for resource in left_over(data.problem.resources, held)}
            if all(left[hold.resource].least(hold.start, hold.end) >= hold.amount for hold in wanted):
                held += wanted
            else:
                doubted.add(name)
    return doubted
