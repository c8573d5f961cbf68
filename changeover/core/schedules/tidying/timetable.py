"""A valid schedule in which work can be put off, with all that waits for it, as long as that costs nothing."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.items import NEXT_START
from changeover.core.problems.ways import Way
from changeover.core.schedules.loads import Hold, run_holds, setup_holds, work_holds
from changeover.core.schedules.schedule import Entry, Schedule, at_times, changed, rejected_in
from changeover.core.schedules.tidying.crews import Bookings
from changeover.core.schedules.timing import (
    LAPSED,
    final_setup,
    handed_over,
    ready_after_lags,
    setup_span,
    work_span,
    working_time,
)

MOST_STEPS = 200
"""The runs that putting off one run may time again. More finds a few more gaps, and shifts much for little."""
Crew = tuple[str, ...]
"""Who is chosen for a setup."""


class Frozen(NamedTuple):
    """What a replan or a planner has settled. Nothing that begins before `now` changes."""

    now: int = 0
    starts: Collection[str] = ()
    """The operations that keep their starts, besides the pinned ones."""
    first_setups: Mapping[str, int] = {}
    """By operation, the length of its setup where the past decides that."""
    holds: Iterable[Hold] = ()
    """What the setups hold that are under way, and that no entry shows."""


@dataclass(eq=False, slots=True)
class Run:
    """An operation or an oven's batch, with the length of its setup. Its first member's entry has its times."""

    number: int
    k: int
    members: list[int]
    setup: int
    before: "Run | None"
    behind: "Run | None" = None
    holds: list[Hold] = field(default_factory=list)


class Timetable:
    """`runs` are those that have not begun, and `entries` has their present times by operation."""

    def __init__(self, data: Indexed, schedule: Schedule, frozen: Frozen) -> None:
        self.data, self.frozen, self._schedule = data, frozen, schedule
        self.runs: list[Run] = []
        self.entries: dict[int, Entry] = defaultdict(lambda: LAPSED)
        """What has begun cannot hold up work any more than it does, so it counts as lapsed."""
        self.effort = 0
        """How many runs were timed again so far."""
        self.run_of: dict[int, Run] = {}
        """By operation."""
        self._undo: dict[Run, Entry] = {}
        begun = self._find_runs()
        for run in self.runs if data.resources else ():
            run.holds = self._holds_of(run)
        booked = [hold for line in begun.values() for hold in work_holds(data, line)] if data.resources else []
        self.crews = Bookings(data.resources, [*booked, *frozen.holds, *(h for run in self.runs for h in run.holds)])

    def _find_runs(self) -> dict[str, list[Entry]]:
        """Group the open entries into runs. Returns the entries that have begun, by machine."""
        data, begun, lasts = self.data, defaultdict(list), dict[int, Run]()
        for entry in self._schedule:
            if entry.past:
                begun[entry.machine].append(entry)
                continue
            o, k = data.operation_number[entry.operation], data.machine_number[entry.machine]
            self.entries[o], last = entry, None if data.unlimited[k] else lasts.get(k)
            opens = last is None or self.entry(last).batch != entry.batch
            if last and data.parallel[k] and not opens:
                last.members.append(o)
            else:
                setup = self.frozen.first_setups.get(entry.operation)
                setup = data.setup(k, last.members[-1] if last else None, o, opens) if setup is None else setup
                self.runs.append(run := Run(len(self.runs), k, [o], setup, last))
                lasts[k] = run
                if last:
                    last.behind = run
            self.run_of[o] = lasts[k]
        return begun

    def schedule(self) -> Schedule:
        """The schedule with all that has been put off so far."""
        numbers = self.data.operation_number
        return changed(self._schedule, lambda e: e if e.past else self.entries[numbers[e.operation]])

    def entry(self, run: Run) -> Entry:
        """The entry of a run's first member."""
        return self.entries[run.members[0]]

    def beginning(self, run: Run) -> int:
        """The start of its setup, or of its work if it has none."""
        return self.entry(run).setup_start if run.setup else self.entry(run).start

    def ways(self, run: Run) -> dict[int, Way]:
        """The way in which each member of a run is done."""
        return {o: self.entries[o].way for o in run.members}

    def has_begun_setup(self, run: Run) -> bool:
        """Whether the setup of a run has begun. Such a run stays as it is."""
        return run.setup > 0 and self.entry(run).setup_start < self.frozen.now

    def place(self, run: Run, setup_start: int, start: int, end: int, crew: Crew | None = None) -> None:
        """Give a run other times, and perhaps another `crew` for its setup. Nothing is checked."""
        for o in run.members:
            self.entries[o] = at_times(self.entries[o], setup_start, start, end, crew)
        if self.data.resources:
            self.crews.remove(run.holds)
            run.holds = self._holds_of(run)
            self.crews.add(run.holds)

    def _holds_of(self, run: Run) -> list[Hold]:
        line, is_own = [self.entries[o] for o in run.members], run.setup and not self.has_begun_setup(run)
        return run_holds(self.data, run.k, line) + (setup_holds(self.data, line[0], run.setup) if is_own else [])

    def put_off(self, run: Run, setup_start: int, start: int, crew: Crew) -> Collection[Run] | None:
        """Begin a run's setup, with this crew, and its work no sooner than at these times.

        Returns the runs that moved. If it would break a rule or cost anything, nothing moves and the answer is None.
        """
        old = self.entry(run)
        self._undo = {run: old}
        if crew != old.setup_chosen and not self.has_begun_setup(run):
            self.place(run, old.setup_start, old.start, old.end, crew)
        if self._settle({run: (setup_start, start)}) and not any(map(self._starves_a_taker, self._undo)):
            return self._undo.keys()
        self.take_back()
        return None

    def was(self, run: Run) -> Entry:
        """A run's entry before the last `put_off`."""
        return self._undo.get(run) or self.entry(run)

    def take_back(self) -> None:
        """Undo the last `put_off`."""
        for run, entry in self._undo.items():
            self.place(run, entry.setup_start, entry.start, entry.end, entry.setup_chosen)
        self._undo = {}

    def _settle(self, floors: dict[Run, tuple[int, int]]) -> bool:
        """Time runs again until no rule is broken. `floors` are the least starts of their setups and their work."""
        pending, unchecked = [(0, run.number) for run in floors], dict.fromkeys(floors)
        for _ in range(MOST_STEPS):
            while not pending:
                if not unchecked:
                    return True
                if (clash := self.crews.first_clash(next(iter(unchecked)).holds)) is None:
                    del unchecked[next(iter(unchecked))]
                elif loser := self._giving_way(clash.holds, clash.until, floors):
                    pending.append((0, loser.number))
                else:
                    return False
            run, self.effort = self.runs[heappop(pending)[1]], self.effort + 1
            old, times = self.entry(run), self._earliest(run, *floors.get(run, (0, 0)))
            if times != (old.setup_start, old.start, old.end):
                if self.has_begun_setup(run) or (times[1] != old.start and not self._is_free(run, times[2])):
                    return False
                self._undo.setdefault(run, old)
                self.place(run, *times)
                unchecked[run] = None
                if (tied := self._drawn_along(run, floors)) is None:
                    return False
                for other in (*self._waiting_for(run), *tied) if times[1] != old.start else ():
                    heappush(pending, (self.entry(other).start, other.number))
        return False

    def _drawn_along(self, run: Run, floors: dict[Run, tuple[int, int]]) -> list[Run] | None:
        """The earlier steps that must end later for a longest wait to hold. None if one of them has begun."""
        data, start, tied = self.data, self.entry(run).start, []
        arcs = [(p, o) for o in run.members for p in data.predecessors[o] if data.lags and p in self._given]
        for p, o in arcs:
            most = lag.max if (lag := data.lags.get((p, o))) else None
            if most is not None and start > (self.entries if p in self.run_of else self._given)[p].end + most:
                if (before := self.run_of.get(p)) is None:
                    return None
                calendar, length, pausable = working_time(data, before.k, self.ways(before))
                setup_floor, floor = floors.get(before, (0, 0))
                floors[before] = setup_floor, max(floor, calendar.start_to_end_from(start - most, length, pausable))
                tied.append(before)
        return tied

    def _giving_way(self, holds: list[Hold], until: int | None, floors: dict[Run, tuple[int, int]]) -> Run | None:
        """The run that waits for a resource's next release: the last in the schedule among those that clash."""
        runs = {hold: self.run_of.get(self.data.operation_number.get(hold.operation, -1)) for hold in holds}
        free = {hold: run for hold, run in runs.items() if run}
        if not free:
            return None
        hold = max(free, key=lambda own: self.was(free[own]).setup_start if own.is_setup else self.was(free[own]).start)
        releases = [own.end for own in holds if runs[own] is not free[hold]] + ([] if until is None else [until])
        if not releases:
            return None
        time = min(releases)
        setup_floor, floor = floors.get(free[hold], (0, 0))
        floors[free[hold]] = (max(setup_floor, time), floor) if hold.is_setup else (setup_floor, max(floor, time))
        return free[hold]

    def _earliest(self, run: Run, setup_floor: int, floor: int) -> tuple[int, int, int]:
        """A run's earliest times behind all that it waits for, but no sooner than its present ones."""
        data, entries, old, ways = self.data, self.entries, self.entry(run), self.ways(run)
        arcs = [(p, o) for o in run.members for p in data.predecessors[o] if p not in ways]
        ready = max([floor, *(handed_over(data, entries, p, o) for p, o in arcs)])
        free = max(setup_floor, self.freed(run), ready if data.problem.setup_rule != "anticipatory" else 0)
        setup_start = old.setup_start
        if free > setup_start:
            setup_start, prepared = setup_span(data, run.k, old.way, free, run.setup)
            ready = max(ready, prepared)
        if data.lags:
            ready = max(ready, *(ready_after_lags(data, run.k, entries, o, ways) for o in run.members))
        return setup_start, *(work_span(data, run.k, ways, ready) if ready > old.start else (old.start, old.end))

    def freed(self, run: Run) -> int:
        """The time at which a run's machine becomes free.

        The run before it must have ended, and any successors for which that one holds the machine must have taken over.
        """
        if run.before is None:
            return self._held_by_past(run.k)
        return max([self.entry(run.before).end, *(t for o in run.before.members for t in self._takeovers(o, run.k))])

    def _held_by_past(self, k: int) -> int:
        return max((time for o in self._past_holders.get(k, ()) for time in self._takeovers(o, k)), default=0)

    def _takeovers(self, o: int, k: int) -> Iterator[int]:
        until, machine = self.data.problem.operations[o].held_until, self.data.problem.machines[k].name
        for successor in map(self.entries.__getitem__, self.data.successors[o] if until else ()):
            if successor.machine != machine:
                yield successor.start if until == NEXT_START else successor.end

    @cached_property
    def _past_holders(self) -> dict[int, list[int]]:
        """By machine, the members of the last batch that has begun."""
        data, lasts = self.data, dict[int, list[Entry]]()
        for entry in (entry for entry in (self._schedule if data.held_arcs else ()) if entry.past):
            if (k := data.machine_number.get(entry.machine)) is not None and not data.unlimited[k]:
                mates = [own for own in lasts.get(k, ()) if data.parallel[k] and own.batch == entry.batch]
                lasts[k] = [*mates, entry]
        numbers = data.operation_number
        return {k: [numbers[e.operation] for e in own if e.operation in numbers] for k, own in lasts.items()}

    def _waiting_for(self, run: Run) -> Iterator[Run]:
        data = self.data
        yield from [run.behind] if run.behind else ()
        for o in run.members:
            yield from (other for s in data.successors[o] if (other := self.run_of.get(s)) and other is not run)
            for p in (p for p in data.predecessors[o] if data.problem.operations[p].held_until):
                if holder := self.run_of.get(p):
                    yield from [holder.behind] if holder.behind else ()
                else:
                    yield from (own for own in self._firsts if p in self._past_holders.get(own.k, ()))

    @cached_property
    def _firsts(self) -> list[Run]:
        return [run for run in self.runs if run.before is None]

    def _is_free(self, run: Run, end: int) -> bool:
        """Whether a run's work may end at this later time."""
        data, last = self.data, run.members[-1]
        for o in run.members:
            entry, latest = self.entries[o], self.latest_ends[o]
            if entry.pinned or entry.operation in self.frozen.starts or (latest is not None and end > latest):
                return False
        return (end if run.behind else final_setup(data, run.k, last, end)[1]) <= self._latest_makespan

    @cached_property
    def _given(self) -> dict[int, Entry]:
        numbers = self.data.operation_number
        return {numbers[entry.operation]: entry for entry in self._schedule if entry.operation in numbers}

    @cached_property
    def _latest_makespan(self) -> float:
        if "makespan" not in self.data.features:
            return math.inf
        lasts = (run for run in self.runs if run.behind is None)
        return max(final_setup(self.data, run.k, run.members[-1], self._given[run.members[0]].end)[1] for run in lasts)

    @cached_property
    def latest_ends(self) -> list[int | None]:
        """The latest end of each operation at which no job becomes late, later, or short of its safety.

        That holds whatever the objective counts.
        """
        data, rejected = self.data, set(rejected_in(self._schedule) or ())
        ends = [max((self._given[o].end for o in own if o in self._given), default=0) for own in data.operations_of]
        jobs = [(job, end) for job, end in zip(data.problem.jobs, ends, strict=True) if job.name not in rejected]
        margin = 0
        if "max_lateness" in data.features:
            margin = min(0, max((end - job.due for job, end in jobs if job.due is not None), default=0))
        latest, safety, operations = dict[str, int](), data.problem.just_in_time or 0, data.problem.operations
        for job, end in jobs:
            dates = [date - safety for date in (job.deadline, job.due) if date is not None]
            dates += [job.due + margin] if job.due is not None else []
            dates += [end] * bool(job.weight and "total_completion" in data.features)
            latest |= {job.name: max(end, min(dates))} if dates else {}
        return [min((latest[job] for job in own.jobs if job in latest), default=None) for own in operations]

    def _starves_a_taker(self, run: Run) -> bool:
        """Whether anything takes a material between the old and the new time at which a run gives it."""
        gives = (name for o in run.members for name in self.data.ways.work(o, self.entries[o].way).gives)
        takers = (self.entries[o] for name in gives for o in self._takers.get(name, ()))
        return any(self._undo[run].end <= taker.start < self.entry(run).end for taker in takers)

    @cached_property
    def _takers(self) -> dict[str, list[int]]:
        takers = defaultdict(list)
        for o in (o for o in self.data.handlers if o in self.run_of):
            for name in self.data.ways.work(o, self.entries[o].way).takes.keys() & self.data.material_number.keys():
                takers[name].append(o)
        return takers
