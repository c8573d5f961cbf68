"""What has happened by now: what was reported, and otherwise what the plan shows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.items import Lag, Machine, Operation, merged
from changeover.core.problems.parts.progress import FINISHED, NOT_BEGUN, UNFINISHED, Progress
from changeover.core.problems.parts.shifts import Shifts, closed_times, without
from changeover.core.problems.problem import Problem
from changeover.core.problems.ways import PLAIN_WAY
from changeover.core.schedules.schedule import DONE, RUNNING, Entry, Schedule
from changeover.core.schedules.working_time import Calendar
from changeover.formats.findings import some

OVERRUN = Fraction(1, 10)
"""The share of its duration that is left of work which should have ended, is still running, and gives no time."""
CUT_OFF = " (cut off)"
"""Behind an operation's name: the part of it that ran before a stop, and has left its machine set up for it."""
_NOTES = {
    "cut": "{} cut off by downtime and cannot pause, so it starts afresh",
    "stopped": "{} cut off by downtime before it could begin, so it is planned again",
    "extended": "{} held up by downtime: it keeps its start, but its end has changed",
    "longer": "{} under way and keeps its start, but its end has changed with its duration",
    "blocked": "{} planned again: its machine or an earlier step was not free for it as the plan shows",
    "homeless": "{} under way on a machine that has left the problem, so it starts afresh",
    "overrun": "{} past its planned end with no time left given, and is taken to need a tenth of its time more",
    "unfinished": "{} not finished, although the plan shows that, so it is planned again; "
    "give its time left if it has begun",
    "shifted": "{} taken to have run later than the plan shows, behind work that ended late; report it to correct that",
    "guessed": "{} reported as begun but not in the plan, and is taken to be on the fastest of its machines",
    "overruled": "{} reported in both the plan and the orders, which differ; the plan's report counts",
    "skipped": "{} still to be done, although a later step has begun; report it if it is finished",
    "unreported": "{} taken as the plan shows, since the orders report nothing of it; "
    "if that means that it is not finished, give --setting unreported=unfinished",
}


def refuse_future(problem: Problem, name: str, report: Progress, now: int) -> None:
    """Refuse an operation's report if it tells of a time after `now`."""
    when = (problem.clock or PLAIN).time_text
    for time in (report.started, report.finished):
        if time is not None and time > now:
            raise InputError(
                f"{name} is reported to have started or finished at {when(time)}, which is after "
                f"{when(now)}; correct the report, or replan at a later time"
            )


class Past:
    """`entries` has all that has begun, by operation, with those that have left the problem. Each is marked `past`.

    `shifts` are the problem's, which its machines hold as downtime. Without `now`, nothing has happened.
    """

    def __init__(self, data: Indexed, plan: Schedule, now: int | None, shifts: Shifts | None) -> None:
        self.data, self.now, self._shifts = data, now or 0, shifts
        self.entries: dict[str, Entry] = {}
        self.planned: dict[str, Entry] = {}
        """By operation, its first entry in the plan."""
        for entry in plan:
            self.planned.setdefault(entry.operation, entry)
        self.undone: set[str] = set()
        """What the plan shows as begun, or being set up for, but is not."""
        self._operations = {operation.name: operation for operation in data.problem.operations}
        self._machines = {machine.name: machine for machine in data.problem.machines}
        self._loads: dict[tuple[str, int], list[str]] = {}
        """By oven and batch, its members in the plan."""
        for name, entry in self.planned.items():
            if (k := data.machine_number.get(entry.machine)) is not None and data.parallel[k]:
                self._loads.setdefault((entry.machine, entry.batch), []).append(name)
        self._releasers = _releasers(data, self.planned)
        self._events: dict[str, list[str]] = {}
        self._changed: dict[str, list[Entry]] = {}
        """By machine, the entries that are not as the plan shows."""
        self._calendars: dict[str, tuple[Calendar, Calendar]] = {}
        self._in_orders: set[str] = set()
        self._earliest = min([0, *(min(entry.setup_start, entry.start) for entry in plan)])
        if now is not None:
            self._take_reports()
            for entry in sorted(self.planned.values(), key=lambda entry: (entry.start, entry.end)):
                if entry.operation not in self.entries and entry.operation not in self.undone:
                    self._take_as_shown(entry)
            self._note_skipped()

    @property
    def notes(self) -> list[str]:
        """All that was assumed, a line for each kind."""
        return [
            _NOTES[kind].format(f"{names[0]} is" if len(names) == 1 else f"each of {some(names)} is")
            for kind, names in self._events.items()
        ]

    def _note(self, kind: str, name: str) -> None:
        self._events.setdefault(kind, []).append(name)

    def _keep(self, entry: Entry, start: int, end: int) -> None:
        operation, running = self._operations.get(entry.operation), end > self.now
        fact = replace(
            entry,
            setup_start=entry.setup_start if start == entry.start else start,
            start=start,
            end=end,
            family=(operation.family if operation else entry.family) if self.data.problem.setups else None,
            pinned=False,
            progress=None,
            past=RUNNING if running else DONE,
            work=None,
        )
        # Work that simply takes its duration states none, so that it can get another one.
        if running and (work := self._open(entry).working(start, end)) != (
            operation and self._needed(fact, operation)[0]
        ):
            fact = replace(fact, work=work)
        self.entries[entry.operation] = fact

    def _change(self, entry: Entry, start: int, end: int) -> None:
        self._keep(entry, start, end)
        if start < end and not self._machines.get(entry.machine, Machine(entry.machine)).unlimited:
            self._changed.setdefault(entry.machine, []).append(self.entries[entry.operation])

    def _undo(self, kind: str, name: str) -> None:
        self.undone.add(name)
        self._note(kind, name)

    def _cut_off(self, entry: Entry, start: int) -> None:
        """Let work that was cut off start afresh.

        Whatever comes next still finds the machine as this work has left it.
        """
        self._undo("cut", entry.operation)
        operation, k = self._operations.get(entry.operation), self.data.machine_number[entry.machine]
        if operation and self.data.setups[k]:
            end = min([self.now, *(until for _, until in islice(self._open(entry).spans(start, self.now), 1))])
            name, since = entry.operation + CUT_OFF, entry.setup_start if start == entry.start else start
            self.entries[name] = Entry(name, entry.machine, entry.batch, since, start, end, operation.family, past=DONE)

    def _take_reports(self) -> None:
        typed = {name: entry.progress for name, entry in self.planned.items() if entry.progress}
        in_orders = {name: operation.progress for name, operation in self._operations.items() if operation.progress}
        self._in_orders = set(in_orders)
        for name, report in (in_orders | typed).items():
            operation, entry = self._operations.get(name), self.planned.get(name)
            duration = self._duration(operation, entry, report)
            state = report.state(duration)
            if name in typed and name in in_orders and in_orders[name].state(duration) not in (state, None):
                self._note("overruled", name)
            refuse_future(self.data.problem, name, report, self.now)
            if state == NOT_BEGUN:
                self.undone.add(name)
            elif state == UNFINISHED:
                if entry and entry.start < self.now and entry.end <= self.now:
                    self._undo("unfinished", name)
            elif state is not None:
                entry = entry or self._unplanned(self._operations[name])
                (self._take_finished if state == FINISHED else self._take_started)(entry, report, duration)

    def _duration(self, operation: Operation | None, entry: Entry | None, report: Progress) -> int:
        own = operation.in_mode(entry.mode).duration_on(entry.machine) if operation and entry else None
        if own is not None and operation and entry and (entry.machine, entry.batch) in self._loads:
            return self._needed(replace(entry, work=None), operation)[0] or 0
        if own is None and entry:
            return self._open(entry).working(entry.start, entry.end)
        return operation.duration_for(report.left) if own is None and operation else own or 0

    def _unplanned(self, operation: Operation) -> Entry:
        times = self.data.duration[self.data.operation_number[operation.name]].tolist()
        eligible = {name: time for name, time in zip(self._machines, times, strict=True) if time >= 0}
        if len(eligible) > 1:
            self._note("guessed", operation.name)
        machine, o = min(eligible, key=eligible.__getitem__), self.data.operation_number[operation.name]
        way = self.data.ways.possible(o, self.data.machine_number[machine], PLAIN_WAY)
        return Entry(operation.name, machine, -1, self.now, self.now, self.now, mode=way.mode, chosen=way.chosen)

    def _take_finished(self, entry: Entry, report: Progress, duration: int) -> None:
        start, end = report.started, report.finished
        if entry.past == DONE and entry.start == entry.end == (end or 0) and entry.end <= self.now:
            # The plan has it only for the wait behind it, and does not know where it ran.
            start = end = entry.end
        if end is None:
            moved = start not in (None, entry.start)
            end = min(self.now, self._open(entry).pause(start or 0, duration)[1] if moved else entry.end)
        if start is None:
            start = entry.start if entry.start < end else end - duration * (report.finished is not None)
        self._change(entry, start, max(start, end))

    def _take_started(self, entry: Entry, report: Progress, duration: int) -> None:
        operation, calendar = self._operations.get(entry.operation), self._open(entry)
        start = min(entry.start, self.now) if report.started is None else report.started
        left = report.time_left(duration) if report.done else report.left
        pausable = operation is None or operation.pausable
        if entry.machine not in self._machines:
            self._undo("homeless", entry.operation)
        elif left is not None:
            self._change(entry, start, calendar.place(self.now, left, pausable)[1])
        else:
            work = entry.work if entry.work is not None and start == entry.start else duration
            end = calendar.pause(start, work)[1]
            if end <= self.now:
                self._note("overrun", entry.operation)
                end = calendar.place(self.now, max(1, math.ceil(OVERRUN * duration)), pausable)[1]
            elif not pausable and not entry.past and calendar.fit(self.now, end - self.now) > self.now:
                self._cut_off(entry, start)
                return
            self._change(entry, start, end)

    def _take_as_shown(self, entry: Entry) -> None:
        name, operation = entry.operation, self._operations.get(entry.operation)
        if entry.start > self.now or (entry.start == self.now and not entry.past):
            return
        if entry.past == DONE and entry.end <= self.now:
            self._keep(entry, entry.start, entry.end)
        elif operation is None:
            # An order that has left the list is finished or cancelled, so it holds its machine no longer.
            self._keep(entry, entry.start, min(entry.end, self.now))
        elif self._is_blocked(entry, operation):
            self._undo("blocked", name)
        elif entry.machine not in self._machines and entry.end > self.now:
            self._undo("homeless", name)
        else:
            if (ready := self._ready(entry)) > entry.start:
                self._shift(entry, operation, ready)
            else:
                self._meet_stops(entry, operation)
            if self._in_orders and name not in self._in_orders and name in self.entries:
                self._note("unreported", name)

    def _rivals(self, entry: Entry) -> list[Entry]:
        """What has run on its machine otherwise than the plan shows, but for its own batch in an oven."""
        is_load = (entry.machine, entry.batch) in self._loads
        return [own for own in self._changed.get(entry.machine, ()) if not is_load or own.batch != entry.batch]

    def _is_taken(self, entry: Entry, end: int) -> bool:
        """Whether it would still run now with this end, while something else does on its machine."""
        return end > self.now and any(other.end > self.now for other in self._rivals(entry))

    def _is_blocked(self, entry: Entry, operation: Operation) -> bool:
        """Whether its machine runs something else now, or it waits for work that has not been done."""
        if self._is_taken(entry, entry.end):
            return True
        waited_for = [
            name
            for name in operation.after
            if name in self.planned
            and (self.planned[name].end <= entry.start or operation.lags.get(name, Lag()).transfer)
        ]
        return not self.undone.isdisjoint((*waited_for, *self._releasers.get(entry.operation, ())))

    def _ready(self, entry: Entry) -> int:
        """An entry's earliest start behind work that has ended later than planned, on its machine or in its route."""
        ready, calendar = entry.start, self._open(entry)
        for other in self._rivals(entry):
            place = self.planned.get(other.operation, other)
            if (place.start, place.end) < (entry.start, entry.end) or other.start <= entry.start < entry.end:
                ready = max(
                    ready, calendar.pause(other.end, setup)[1] if (setup := self._setup(other, entry)) else other.end
                )
        for operation, _ in self._members(entry):
            for fact in filter(None, map(self.entries.get, operation.after)):
                was = self.planned.get(fact.operation)
                if was and was.end <= entry.start and was.end < fact.end:
                    ready = max(ready, fact.end + operation.lags.get(fact.operation, Lag()).min)
        return ready

    def _setup(self, before: Entry, entry: Entry) -> int:
        """What is left of an entry's setup behind another: no more than the plan shows."""
        data, shown = self.data, self._open(entry).working(entry.setup_start, entry.start)
        k, previous = data.machine_number.get(entry.machine), data.operation_number.get(before.operation)
        if k is None or previous is None or before.end <= entry.setup_start:
            return 0
        return min(shown, data.setup(k, previous, data.operation_number[entry.operation], before.batch != entry.batch))

    def _shift(self, entry: Entry, operation: Operation, ready: int) -> None:
        """An overrun shifts what was behind it, and undoes only what cannot have begun by now."""
        needed, pausable = self._needed(entry, operation)
        start, end = self._open(entry).place(ready, entry.end - entry.start if needed is None else needed, pausable)
        if start >= self.now or self._is_taken(entry, end):
            self._undo("blocked", entry.operation)
        else:
            self._note("shifted", entry.operation)
            self._change(entry, start, end)

    def _meet_stops(self, entry: Entry, operation: Operation) -> None:
        """Keep an entry, unless a stop has taken time that it needed. Work between shifts is overtime."""
        name, (calendar, stops) = entry.operation, self._calendars_of(entry)
        start, end, running = entry.start, entry.end, entry.end > self.now
        needed, pausable = self._needed(entry, operation)
        short = needed is not None and calendar.working(start, end) < needed
        stopped = stops.working(start, end) < end - start
        if running and (pausable or not stopped) and (sooner := self._sooner_end(entry, needed)) is not None:
            self._note("longer", name)
            self._change(entry, start, sooner)
        elif not short or not (stopped or running):
            self._keep(entry, start, end)
        elif stopped and stops.working(start, start + 1) == 0:
            self._undo("stopped", name)
        elif pausable:
            self._note("extended" if stopped else "longer", name)
            self._change(entry, start, calendar.pause(start, needed or 0)[1])
        elif stopped or calendar.working(self.now, start + (needed or 0)) < start + (needed or 0) - self.now:
            self._cut_off(entry, start)
        elif start + (needed or 0) > end:
            self._note("longer", name)
            self._change(entry, start, start + (needed or 0))
        else:
            self._keep(entry, start, end)

    def _sooner_end(self, entry: Entry, needed: int | None) -> int | None:
        """An entry's earlier end if it needs less time than the plan gives it, and otherwise None.

        An oven's batch that has lost a member keeps its end, since that member may have decided it.
        """
        load = self._loads.get((entry.machine, entry.batch), ())
        if not needed or any(name not in self._operations for name in load):
            return None
        calendar = self._open(entry)
        return calendar.pause(entry.start, needed)[1] if calendar.working(entry.start, entry.end) > needed else None

    def _needed(self, entry: Entry, operation: Operation) -> tuple[int | None, bool]:
        """The working time that an entry needs, and whether it may pause. In an oven both are those of its batch."""
        members = self._members(entry) or [(operation, entry)]
        times = [time for own, e in members if (time := own.in_mode(e.mode).duration_on(entry.machine)) is not None]
        return max(times, default=None) if entry.work is None else entry.work, all(own.pausable for own, _ in members)

    def _members(self, entry: Entry) -> list[tuple[Operation, Entry]]:
        """The problem's operations that run in one batch with an entry, itself included, and their entries."""
        others = (self.planned[name] for name in self._loads.get((entry.machine, entry.batch), ()))
        return [
            (self._operations[own.operation], own) for own in [*others] or [entry] if own.operation in self._operations
        ]

    def _note_skipped(self) -> None:
        begun = (self._operations[name] for name in self.entries if name in self._operations)
        for name in dict.fromkeys(name for operation in begun for name in operation.after if name not in self.entries):
            if name in self.planned or self.data.operation_number[name] not in self.data.dispensable:
                self._note("skipped", name)

    def calendar(self, machine: str) -> Calendar:
        """A machine's working time, also before time 0."""
        return self._of_machine(machine)[0]

    def _open(self, entry: Entry) -> Calendar:
        return self._calendars_of(entry)[0]

    def _calendars_of(self, entry: Entry) -> tuple[Calendar, Calendar]:
        """The calendars of an entry's machine. Work that pauses also does so for the breaks of what it holds."""
        data, (calendar, stops) = self.data, self._of_machine(entry.machine)
        members = self._members(entry) if data.ways.breaks else []
        held = (name for own, e in members for name in own.in_mode(e.mode).held_on(e.machine, e.chosen))
        breaks = [span for name in held for span in data.ways.breaks.get(name, ())]
        return calendar.with_stops(breaks) if breaks and all(own.pausable for own, _ in members) else calendar, stops

    def _of_machine(self, name: str) -> tuple[Calendar, Calendar]:
        """A machine's working time, also before time 0; and the same without the breaks between its shifts."""
        if name not in self._calendars:
            machine, shifts = self._machines.get(name, Machine(name)), self._shifts
            late = [(self.now, machine.available_from)] * (machine.available_from > self.now)
            stops, breaks = merged([*machine.downtime, *late], "downtime"), []
            if shifts and name in shifts.weeks:
                clock, week = self.data.problem.clock or PLAIN, shifts.weeks[name]
                breaks = list(closed_times(clock, week, shifts.since, shifts.until))
                earlier = [(begin, min(0, end)) for begin, end in closed_times(clock, week, self._earliest, 0)]
                self._calendars[name] = Calendar([*earlier, *stops]), Calendar(without(stops, breaks))
            else:
                self._calendars[name] = Calendar(stops), Calendar(stops)
        return self._calendars[name]


def _releasers(data: Indexed, planned: Mapping[str, Entry]) -> dict[str, list[str]]:
    """For each operation, the successors that must take over from the work before it, to free its machine."""
    operations, lasts, found = data.problem.operations, dict[str, Entry](), {}
    for name, entry in planned.items() if data.held_arcs else ():
        last, k = lasts.get(entry.machine), data.machine_number.get(entry.machine)
        o = data.operation_number.get(last.operation) if last and last.end <= entry.start else None
        if o is not None and k is not None and data.can_be_held[k] and operations[o].held_until:
            others = (planned.get(operations[successor].name) for successor in data.successors[o])
            found[name] = [other.operation for other in others if other and other.machine != entry.machine]
        lasts[entry.machine] = entry
    return found
