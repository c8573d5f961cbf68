"""Why a job ends when it does: along its route, all the time from now to its completion, by what it was spent on."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from changeover.core.problems.derived.calendars import planned_stops
from changeover.core.problems.parts.items import Job, Lag
from changeover.core.problems.parts.needs import Needs
from changeover.core.schedules.working_time import Calendar
from changeover.formats.findings import some
from changeover.report.columns import count
from changeover.report.sections import resources, stock
from changeover.report.view import Step, View, lateness

CAUSES = {
    "machine": "A busy machine",
    "held": "A machine that is not empty yet",
    "changeover": "Its changeovers",
    "crew": "A person, crew or tool",
    "material": "A material",
    "release": "Its release",
    "shift": "The end of a shift",
    "stop": "A stop",
    "lag": "Waits between its steps",
    "batch": "The rest of its batch",
    "idle": "Not started sooner",
    "work": "Its own work",
}
MAX_LINKS, MAX_NAMED = 40, 3


class Wait(NamedTuple):
    """`length` is the part of the span that is due to this cause: a queue and the nights in it share their span."""

    step: Step
    cause: str
    start: int
    end: int
    length: int
    text: str
    lack: str = ""
    """The resource or the material that it waits for."""


class Waits:
    """The lengths of a job's waits add up to the time from the present to its completion: what can still give way."""

    def __init__(self, view: View, loads: list[resources.Load]) -> None:
        self._view, self._steps, self._now = view, view.step_of, view.now or 0
        self._loads = {load.resource.name: load for load in loads}
        self._stops = {
            name: Calendar(stops) for name, stops in planned_stops(view.problem, from_the_start=True).items()
        }
        self._queues: dict[str, tuple[list[Step], list[int], list[int]]] = {}

    def explained(self, job: Job) -> dict[str, Any]:
        """Why a job ends when it does, as the pages show it.

        Of a very long chain, only the longest links are listed.
        """
        clock, chain, totals = self._view.clock, self.chain(job), Counter[str]()
        for wait in chain:
            totals[wait.cause] += wait.length
        listed = sorted(sorted(range(len(chain)), key=lambda link: -chain[link].length)[:MAX_LINKS])
        end, date = max(map(_end, self._steps_of(job)), default=0), job.first_date
        summary = f"It is complete at {clock.time_text(end)}"
        late = lateness(job, end)
        if date is not None:
            summary += f", {f'{clock.length_text(late)} after' if late else 'in time for'} {clock.due_text(date)}"
        return {
            "title": f"Why {job.name} {'is late' if late else 'ends when it does'}",
            "summary": f"{summary}.",
            "total": ["From now, in all" if self._now else "In all", clock.length_text(totals.total())],
            "totals": [
                [cause, CAUSES[cause], clock.length_text(total), total] for cause, total in totals.most_common()
            ],
            "links": [
                [step.entry.operation, cause, start, until, clock.length_text(length), text]
                for step, cause, start, until, length, text, _ in map(chain.__getitem__, listed)
            ],
            "mostly": next((CAUSES[cause] for cause, total in totals.most_common() if total and cause != "work"), ""),
            "unlisted": len(chain) - len(listed),
        }

    def chain(self, job: Job) -> list[Wait]:
        """The waits and the work along a job's route, from the present on.

        Where a step has several earlier ones, the chain follows the one that held it up.
        """
        links, seen, step = list[list[Wait]](), set[str](), max(self._steps_of(job), key=_end, default=None)
        while step is not None and step.entry.operation not in seen and (not self._now or _end(step) > self._now):
            seen.add(step.entry.operation)
            before, waits = self._before_start(step, self._now)
            links.append([wait for wait in (*waits, *self._at_work(step)) if wait.length > 0 or wait.cause == "work"])
            step = before
        return [wait for link in reversed(links) for wait in link]

    def between(self, step: Step, time: int) -> list[str]:
        """Why a step starts later than at a time, the longest wait first."""
        clock, (before, waits) = self._view.clock, self._before_start(step, max(time, self._now))
        lengths = {wait.text: wait.length for wait in waits if wait.length > 0}
        if before and _end(before) > time:
            lengths[f"Its earlier step {before.entry.operation} runs until {clock.time_text(_end(before))}"] = (
                _end(before) - time
            )
        if time < self._now:
            lengths["Nothing can begin before the present"] = self._now - time
        return sorted(lengths, key=lambda text: -lengths[text])

    def _steps_of(self, job: Job) -> list[Step]:
        view = self._view
        own = (view.problem.operations[o].name for o in view.data.operations_of[self._job_numbers[job.name]])
        return [self._steps[name] for name in own if name in self._steps]

    def _before_start(self, step: Step, since: int) -> tuple[Step | None, list[Wait]]:
        """The earlier step that it waits for, and its waits behind that, as far as they lie after a time."""
        before, ready = self._held_by(step)
        ready = min(ready, step.entry.start)
        if before and _end(before) > ready:  # Where steps overlap, only the time until then counts.
            before = before._replace(entry=replace(before.entry, start=min(before.entry.start, ready), end=ready))
        if step.entry.start <= since:
            return before, []
        first = self._until_ready(step, before, since, ready := max(ready, since))
        supplied = self._until_supplied(step, ready)
        return before, [first, supplied, *self._until_start(step, supplied.end)]

    @cached_property
    def _job_numbers(self) -> dict[str, int]:
        return {job.name: j for j, job in enumerate(self._view.problem.jobs)}

    @cached_property
    def _supplies(self) -> dict[str, tuple[str, stock.Move]]:
        return stock.last_supplies(stock.accounts(self._view))

    def _until_supplied(self, step: Step, ready: int) -> Wait:
        name, giver = self._supplies.get(step.entry.operation, ("", None))
        if giver is None or giver.time <= ready or giver.source == stock.STOCK:
            return Wait(step, "material", ready, ready, 0, "")
        source = f"{name} from {giver.source}" if giver.step else f"the delivery of {name}"
        text = f"Waits for {source} at {self._view.clock.time_text(giver.time)}"
        until = min(giver.time, step.entry.start)  # The chain cuts a step short if its successor starts before it.
        return Wait(step, "material", ready, until, until - ready, text, name)

    def _held_by(self, step: Step) -> tuple[Step | None, int]:
        """The earlier step that decides when this one is ready, unless its release does; and that time."""
        data = self._view.data
        o = data.operation_number[step.entry.operation]
        times = []
        for p in data.predecessors[o]:
            if before := self._steps.get(data.problem.operations[p].name):
                times.append((before, self._handed_over(before, data.lags.get((p, o)) or Lag(), step)))
        return max([*times, (None, int(data.release[o]))], key=lambda pair: pair[1])

    def _handed_over(self, before: Step, lag: Lag, step: Step) -> int:
        """The time at which a predecessor lets a step start. Where they overlap, the step must not run out of parts."""
        if not lag.transfer:
            return _end(before) + lag.min
        calendar, entry = self._view.calendar(before.entry, False), step.entry
        first = calendar.pause(before.entry.start, lag.first_part(calendar.working(before.entry.start, _end(before))))
        own = self._view.calendar(entry, False)
        length = own.working(entry.start, entry.end)
        last = own.pause(_end(before) + lag.min, lag.last_part(length))
        return max(first[1] + lag.min, own.start_to_end_from(last[1], length, True))

    def _until_ready(self, step: Step, before: Step | None, since: int, ready: int) -> Wait:
        if before is None:
            return Wait(
                step, "release", since, ready, ready - since, f"Released at {self._view.clock.time_text(ready)}"
            )
        since = max(since, _end(before))
        return Wait(step, "lag", since, ready, ready - since, f"Must wait after {before.entry.operation}")

    def _until_start(self, step: Step, ready: int) -> Iterator[Wait]:
        entry, view = step.entry, self._view
        if (k := view.data.machine_number.get(entry.machine)) is None:
            yield Wait(step, "idle", ready, entry.start, entry.start - ready, "The plan has it start later")
            return
        calendar = view.calendars[entry.machine]
        opened = min(entry.start, max(ready, view.problem.machines[k].available_from))
        yield Wait(step, "stop", ready, opened, opened - ready, f"{entry.machine} is not available yet")
        free, text = self._queue(step, opened)
        yield Wait(step, "machine", opened, free, calendar.working(opened, free), text)
        over, (free, text) = free, self._emptied(step, free)
        yield Wait(step, "held", over, free, calendar.working(over, free), text)
        begin, prepared = (min(entry.start, max(free, time)) for time in (entry.setup_start, step.setup_end))
        changeover = f"{entry.machine} changes over to {step.family}"
        waits = [
            *self._before_changeover(step, k, free, begin, prepared),
            Wait(step, "changeover", begin, prepared, view.calendar(entry, True).working(begin, prepared), changeover),
            self._break(step, begin, prepared, is_setup=True),
            *self._unoccupied(step, k, prepared, entry.start, is_setup=False),
            *self._closed(step, opened, entry.start, ""),
        ]
        merged: dict[tuple[str, str], Wait] = {}
        for wait in waits:
            first = merged.get((wait.cause, wait.text), wait._replace(length=0))
            merged[wait.cause, wait.text] = first._replace(end=wait.end, length=first.length + wait.length)
        yield from merged.values()

    def _before_changeover(self, step: Step, k: int, free: int, begin: int, prepared: int) -> list[Wait]:
        """The waits from when a step's machine is `free` until its changeover, which lasts from `begin` to `prepared`.

        A changeover is put off to just before its work. If doing it as early as possible would not have let that work
        start any sooner, the time before the changeover is due to whatever holds up the work.
        """
        waits = list(self._unoccupied(step, k, free, begin, is_setup=True))
        if (idle_since := next((wait.start for wait in waits if wait.cause == "idle"), None)) is None:
            return waits
        calendar = self._view.calendars[step.entry.machine]
        soonest = calendar.pause(idle_since, calendar.working(begin, prepared))[1]
        of_work = list(self._unoccupied(step, k, soonest, step.entry.start, is_setup=False))
        if not of_work or any(wait.cause == "idle" for wait in of_work):
            return waits
        longest = max(of_work, key=lambda wait: wait.length)
        reason: dict[str, Any] = {"cause": longest.cause, "text": longest.text, "lack": longest.lack}
        return [wait._replace(**reason) if wait.cause == "idle" else wait for wait in waits]

    def _queue(self, step: Step, ready: int) -> tuple[int, str]:
        """The time at which the work before a step on its machine is over, and what that work is."""
        machine = step.entry.machine
        if step.entry.operation in self._view.lanes:
            return ready, ""
        if machine not in self._queues:
            line = sorted(self._view.lines[machine], key=_end)
            self._queues[machine] = line, list(map(_end, line)), [0, *accumulate(other.setup for other in line)]
        line, ends, setups = self._queues[machine]
        first, last = bisect_right(ends, ready), bisect_right(ends, step.entry.start)
        last -= first < last and line[last - 1].entry.operation == step.entry.operation
        if first >= last:
            return ready, ""
        names = some(
            (
                e.operation + " (pinned)" * e.pinned
                for e, *_ in sorted(line[first:last], key=lambda own: not own.entry.pinned)
            ),
            MAX_NAMED,
        )
        text = f"{machine} first runs {names}"
        if changing := setups[last] - setups[first + (line[first].entry.setup_start < ready)]:
            text += f", with {self._view.clock.length_text(changing)} of changeovers"
        return ends[last - 1], text

    def _emptied(self, step: Step, free: int) -> tuple[int, str]:
        """The time at which the last work on a step's machine lets go of it, and what that work waits for."""
        holds, entry = self._view.holds, step.entry
        if not holds or entry.machine not in self._queues:
            return free, ""
        line, ends, _ = self._queues[entry.machine]
        last = bisect_right(ends, free)
        before = (
            [own.entry.operation for own in line[bisect_left(ends, ends[last - 1]) : last] if own is not step]
            if last
            else []
        )
        if not (held := [(holds[name], name) for name in before if name in holds and holds[name].until > free]):
            return free, ""
        (until, successor, event), name = max(held)
        return min(until, entry.start), f"{name} stays in {entry.machine} until {successor} {event}s"

    def _break(self, step: Step, start: int, end: int, is_setup: bool) -> Wait:
        """The time in which its machine is open, and it pauses for its people."""
        view, entry = self._view, step.entry
        length = view.calendars[entry.machine].working(start, end) - view.calendar(entry, is_setup).working(start, end)
        away = [name for name in view.names(entry, is_setup) if name in view.data.ways.breaks] if length else []
        return Wait(step, "crew", start, end, length, f"It pauses while {' or '.join(dict.fromkeys(away))} is away")

    def _closed(self, step: Step, start: int, end: int, opening: str) -> Iterator[Wait]:
        machine = step.entry.machine
        closed = end - start - self._view.calendars[machine].working(start, end)
        stopped = end - start - self._stops[machine].working(start, end)
        yield Wait(step, "shift", start, end, closed - stopped, f"{opening}{machine} is off shift")
        yield Wait(step, "stop", start, end, stopped, f"{opening}{machine} is stopped")

    def _at_work(self, step: Step) -> Iterator[Wait]:
        entry = step.entry
        start, calendar = max(self._now, entry.start), self._view.calendars.get(entry.machine)
        end = max(start, entry.end)
        yield from self._closed(step, start, end, "It pauses while ") if calendar else ()
        yield from [self._break(step, start, end, is_setup=False)] if calendar else ()
        chosen = self._view.names(entry, False) if entry.chosen or entry.mode is not None else ()
        text = f"Runs on {entry.machine}" + f", with {some(chosen, MAX_NAMED)}" * bool(chosen)
        yield Wait(step, "work", start, entry.end, self._view.calendar(entry, False).working(start, end), text)

    def _unoccupied(self, step: Step, k: int, start: int, end: int, is_setup: bool) -> Iterator[Wait]:
        """The stretches in which its machine is open and free, and yet neither its setup nor its work begins."""
        view, entry = self._view, step.entry
        operation = view.problem.operations[view.data.operation_number[entry.operation]]
        calendar = view.calendars[entry.machine]
        subject, pausable, length = "It", operation.pausable, entry.end - entry.start
        if is_setup:
            subject, pausable, length = "Its changeover", view.data.changeovers[k].pausable, step.setup
        for since, until in calendar.spans(start, end):
            lack = ""
            is_cut = calendar.working(until, until + 1) == 0
            if is_cut and not pausable and until - since < length:
                is_stop = self._stops[entry.machine].working(until, until + 1) == 0
                limit = f"{entry.machine} stops" if is_stop else "the shift ends"
                cause, text = "stop" if is_stop else "shift", f"{subject} cannot pause, and does not fit before {limit}"
            elif short := self._shortage(view.needs(entry, is_setup), step, is_setup, since, end):
                cause, text = "crew", f"{'Its changeover needs' if is_setup else 'Needs'} {short[1]}"
                lack = short[0]
            else:
                cause, text = self._other_cause(step, since)
            yield Wait(step, cause, since, until, until - since, text, lack)

    def _shortage(self, needs: Needs, step: Step, is_setup: bool, start: int, end: int) -> tuple[str, str] | None:
        """The first resource of which too little is left in a span, who has it, and who else could have done it."""
        entry = step.entry
        chosen = entry.setup_chosen if is_setup else entry.chosen
        for name, amount in needs.held_on(entry.machine, (own for own in chosen if own in self._loads)).items():
            if fault := self._lack(step, name, amount, start, end):
                lists = (names for names, own in zip(needs.one_of, chosen, strict=False) if own == name)
                others = [own for own in next(lists, ()) if own != name]
                if others and all(self._lack(step, own, 1, start, end) for own in others):
                    return name, f"{fault}; nor is {some(others, MAX_NAMED)} free"
                return name, fault
        return None

    def _lack(self, step: Step, name: str, amount: int, start: int, end: int) -> str | None:
        """Why a step cannot have an amount of a resource in a span, or None. Its own changeover is no rival."""
        load = self._loads[name]
        first, last = bisect_left(load.levels, (start + 1,)) - 1, bisect_left(load.levels, (end,))
        for time, held, capacity in load.levels[max(0, first) : last]:
            if amount > capacity:
                return f"{name}, of which there are too few at that time" if capacity else f"{name}: not there"
            if held + amount > capacity:
                rivals = [hold for hold in load.holds_at(time) if hold.operation != step.entry.operation]
                if sum(hold.amount for hold in rivals) + amount > capacity:
                    return f"{name}: busy with {some([hold.operation for hold in rivals], MAX_NAMED)}"
        return None

    def _other_cause(self, step: Step, since: int) -> tuple[str, str]:
        view, entry = self._view, step.entry
        data, k = view.data, view.data.machine_number[entry.machine]
        if data.parallel[k] or view.problem.setup_rule != "anticipatory":
            mates = (other for other in view.lines[entry.machine] if other.entry.batch == entry.batch)
            known = (mate for mate in mates if mate is not step and mate.entry.operation in data.operation_number)
            if late := [mate.entry.operation for mate in known if self._held_by(mate)[1] > since]:
                return "batch", f"Its batch waits for {some(late, MAX_NAMED)}"
        if entry.pinned:
            return "idle", "It is pinned to a later time"
        o = data.operation_number[entry.operation]
        lags = [lag for successor in data.successors[o] if (lag := data.lags.get((o, successor)))]
        if tied := sum(lag.max is not None for lag in lags):
            return "lag", f"It starts later, since {count(tied, 'next step')} may not wait long"
        return "idle", "The plan has it start later than it could"


def _end(step: Step) -> int:
    return step.entry.end
