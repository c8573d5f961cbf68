"""The first schedule under commitments: one that keeps every pin, with new operations where they cost least."""

import heapq
from collections.abc import Collection
from dataclasses import replace

from changeover.core.errors import InputError
from changeover.core.problems.derived.relaxations import with_ancestors
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.items import Job
from changeover.core.problems.validation.supplies import without_materials
from changeover.core.runs.run import Budget, Run, Start
from changeover.core.runs.starts import repaired, usable
from changeover.core.schedules.judging import unpinned
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.timing import Batches, earliest, timed
from changeover.core.schedules.working_time import Calendar
from changeover.heuristics.search.general import repair

EAGERNESS = (1.0, 0.9, 0.75, 0.5, 0.0)
"""The work that pins wait for is tried at these shares of the time to its planned start. The later, the less moves."""
WHOLE_PROBLEM = 40
"""Up to this many operations, CP-SAT sees them all, since work that no pin waits for can still shorten a setup."""
SECONDS, CONFLICTS = 10.0, 100_000
"""The most that CP-SAT gets for one question about pins, whatever the run's budget: there is no result without it."""
MAX_NAMED = 20


def opening(data: Indexed, run: Run, start: Start, plan: Schedule) -> Start:
    """Raises an error that names pins which cannot hold together, where the machines' orders fix the times."""
    if not data.decides_times and unpinned(data, earliest(data, start.batches)):
        if start.fixed:
            raise InputError("the pins cannot be kept in the plan's own order, which fixed operations need")
        start = Start(_Pins(data, usable(data, plan), start.batches).kept())
    if data.places and not start.fixed and not data.problem.same_order:
        start = Start(repair.inserted(data, run, start).batches)
    return start


class _Pins:
    """A skeleton of operations that keeps the pins is timed first. All others then fill its gaps, in their order."""

    def __init__(self, data: Indexed, planned: dict[int, Entry], batches: Batches) -> None:
        self._data, self._planned = data, planned
        self._own = timed(data, batches, {}, data.pins)
        self._calendars = [Calendar(machine.downtime) for machine in data.problem.machines]

    def kept(self) -> Batches:
        data = self._data
        needed = with_ancestors(data, data.pins)
        tries = [(with_ancestors(data, self._planned), 0.0), *((needed, share) for share in EAGERNESS)]
        for operations, share in tries:
            if (skeleton := self._in_order(operations, share)) and (batches := self._filled(skeleton)):
                return batches
        skeleton, proven = self._solved(data.pins)
        if skeleton and (batches := self._filled(skeleton)):
            return batches
        pins = sorted(data.pins, key=data.pins.__getitem__)
        if proven:
            raise InputError(f"{self._named(self._conflict(pins))}; move a pin, or remove one")
        missed = unpinned(data, self._own.values())[:MAX_NAMED]
        raise InputError(f"no plan was found that keeps the pins of {', '.join(missed)}; move them, or remove some")

    def _named(self, pins: list[int]) -> str:
        when = (self._data.problem.clock or PLAIN).time_text
        named = [f"{self._own[o].operation} ({self._own[o].machine}, {when(self._data.pins[o])})" for o in pins]
        if len(pins) == 1:
            return f"the pin of {named[0]} cannot hold: its setup or the steps before it cannot be done by then"
        return f"the pins of {', '.join(named[:MAX_NAMED])}{', ...' * (len(pins) > MAX_NAMED)} cannot hold together"

    def _part(self, operations: Collection[int], pins: Collection[int]) -> Indexed:
        """Some operations with the plant to themselves, and nothing to gain."""
        problem, job = self._data.problem, Job("all")
        given = {problem.operations[o].name: self._data.pins[o] for o in pins}
        own = tuple(replace(problem.operations[o], jobs=(job.name,)) for o in operations)
        own = own if len(own) == len(problem.operations) else tuple(map(without_materials, own))
        objective = ({"tardy_jobs": 1},)
        return Indexed(
            replace(problem, objective=objective, jobs=(job,), operations=own, commitments=Commitments(given))
        )

    def _in_order(self, operations: list[int], share: float) -> Schedule | None:
        """A schedule of these operations on their present machines, in the order of their planned starts.

        It is None if that breaks a pin.
        """
        data, first = self._data, min(entry.setup_start for entry in self._own.values())
        starts = {o: (self._planned.get(o) or self._own[o]).start for o in operations} | data.pins
        for o in (o for o in reversed(data.topological) if o in starts):
            for before in (before for before in data.predecessors[o] if before not in data.pins):
                length = self._own[before].end - self._own[before].start
                starts[before] = min(starts[before], starts[o] - length - data.least_lag(before, o))
        if share:
            starts = {o: first + int(share * (start - first)) for o, start in starts.items()} | data.pins
        part, order = self._part(operations, data.pins), sorted(operations, key=starts.__getitem__)
        entries = [self._planned.get(o) or replace(self._own[o], batch=-1 - o) for o in order]
        placed = usable(part, tuple(replace(e, start=starts[o]) for o, e in zip(order, entries, strict=True)))
        batches = repaired(part, placed)
        waits = {number: starts[o] for number, o in enumerate(operations) if share} | part.pins
        times = timed(part, batches, {}, waits)
        schedule = tuple(times[o] for line in batches for batch in line for o in batch)
        return None if unpinned(part, schedule) else schedule

    def _solved(self, pins: Collection[int]) -> tuple[Schedule | None, bool]:
        """A skeleton for these pins, or else whether it is proven that there is none."""
        from changeover.models.cp.method import solve_level
        from changeover.models.solving.levels import solve_levels

        count = len(self._data.release)
        part = self._part(range(count) if count <= WHOLE_PROBLEM else with_ancestors(self._data, pins), pins)
        run = Run(Budget(SECONDS, CONFLICTS, 0, 1), 1)
        run.prove([0], "bound")
        outcome = solve_levels(part, run, None, "cp", solve_level)
        schedule = earliest(part, outcome.batches)
        return (None if unpinned(part, schedule) else schedule), outcome.infeasible

    def _conflict(self, pins: list[int]) -> list[int]:
        """Drop pins, in ever smaller groups, for as long as the others still cannot hold."""
        group = len(pins)
        while group > 1:
            group, first = (min(group, len(pins)) + 1) // 2, 0
            while first < len(pins):
                others = pins[:first] + pins[first + group :]
                if others and self._solved(others)[1]:
                    pins = others
                else:
                    first += group
        return pins

    def _filled(self, skeleton: Schedule) -> Batches | None:
        """The skeleton with every other operation in the first gap of its machine that is long enough."""
        data = self._data
        reserved: list[list[Entry]] = [[] for _ in data.setups]
        for entry in reversed(skeleton):
            reserved[data.machine_number[entry.machine]].append(entry)
        ends = {data.operation_number[entry.operation]: entry.end for entry in skeleton}
        lines: list[list[Entry]] = [[] for _ in reserved]
        others = [o for o in range(len(data.release)) if o not in ends]
        waiting = {o: sum(before not in ends for before in data.predecessors[o]) for o in others}
        ready = sorted((self._turn(o), o) for o in others if not waiting[o])
        while ready:
            o = heapq.heappop(ready)[1]
            k = data.machine_number[self._own[o].machine]
            begin = max([int(data.release[o]), *(ends[p] + data.least_lag(p, o) for p in data.predecessors[o])])
            while not (fitted := self._fitted(o, k, begin, lines[k], reserved[k])):
                lines[k].append(reserved[k].pop())
            lines[k].append(fitted)
            ends[o] = fitted.end
            for after in data.successors[o]:
                waiting[after] -= 1
                if not waiting[after]:
                    heapq.heappush(ready, (self._turn(after), after))
        plan = [entry for line, left in zip(lines, reserved, strict=True) for entry in (*line, *reversed(left))]
        # Batches as they were mostly save time. Each operation in one of its own is what the gaps were measured for.
        together = [replace(e, batch=self._own[data.operation_number[e.operation]].batch) for e in plan]
        for batches in (repaired(data, usable(data, tuple(entries))) for entries in (together, plan)):
            if not unpinned(data, earliest(data, batches)):
                return batches
        return None

    def _turn(self, o: int) -> tuple[int, int]:
        entry = self._planned.get(o) or self._own[o]
        return entry.start, entry.end

    def _fitted(self, o: int, k: int, ready: int, line: list[Entry], reserved: list[Entry]) -> Entry | None:
        """An operation behind a line, unless it would hold up the next reserved one."""
        data, calendar, numbers = self._data, self._calendars[k], self._data.operation_number
        waits = data.problem.setup_rule != "anticipatory"
        free = line[-1].end if line else data.problem.machines[k].available_from
        setup = data.setup(k, numbers[line[-1].operation] if line else None, o, True)
        prepared = calendar.pause(max(free, ready) if waits else free, setup)[1]
        start, end = calendar.place(max(prepared, ready), int(data.duration[o, k]), data.problem.operations[o].pausable)
        if reserved:
            following = reserved[-1]
            setup = data.setup(k, o, numbers[following.operation], True)
            if calendar.pause(max(end, following.setup_start) if waits else end, setup)[1] > following.start:
                return None
            if end == following.start and start == end:  # Work of no duration could wait for it in a circle.
                return None
        return replace(self._own[o], batch=-1 - o, start=start, end=end)
