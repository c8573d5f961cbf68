"""A result beside its problem: what every table and picture of a schedule is drawn from."""

from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import groupby
from typing import NamedTuple

from changeover.core.errors import InputError
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.items import NEXT_START, Job, Machine, Operation, Setups, united
from changeover.core.problems.parts.needs import Needs
from changeover.core.problems.problem import Problem, require_problem, setups_from_idle
from changeover.core.problems.ways import Ways
from changeover.core.runs.result import Result, attach, checked_plan, problem_of, whole_plan
from changeover.core.schedules.checker import check
from changeover.core.schedules.named_ways import names_of
from changeover.core.schedules.schedule import Entry, Schedule, completions, leaves_no_trace
from changeover.core.schedules.working_time import Calendar

GIVEN = "plan"
"""The method of a result that was not solved, but given."""
_NO_NEEDS = Setups()


class Step(NamedTuple):
    """An entry with what the problem says about it. `late` is by how much it ends after the first of its due dates."""

    entry: Entry
    jobs: tuple[str, ...]
    family: str | None
    setup: int
    setup_end: int
    due: int | None
    late: int


class Holding(NamedTuple):
    """A machine stays occupied `until` the start or the end of a successor."""

    until: int
    successor: str
    event: str


@dataclass(frozen=True)
class Use:
    """A machine's time from 0 to the end of the schedule."""

    machine: str
    operations: int
    working: int
    setup: int
    idle: int
    down: int

    @property
    def share(self) -> float:
        """The part of its open time in which it works."""
        return self.working / max(1, self.working + self.setup + self.idle)


class View:
    """A result beside its problem. It also shows a schedule that breaks rules, or names what the problem lacks."""

    def __init__(self, result: Result, problem: Problem | None = None, data: Indexed | None = None) -> None:
        """Make the view of a result. Giving `data` saves indexing the problem again."""
        problem = problem or problem_of(result) or _implied(result)
        require_problem(problem)
        if problem.clock != result.clock:
            raise InputError("the result is on another clock than the problem; use `changeover report PROBLEM PLAN`")
        self.end = max(result.measures.get("makespan", 0), max((entry.end for entry in result.schedule), default=1), 1)
        self.result, self.problem, self.clock = result, covering(problem, self.end), result.clock or PLAIN
        self.data, self.rejected = data or Indexed(self.problem), frozenset(result.rejected)
        self.calendars = {machine.name: Calendar(machine.downtime) for machine in self.problem.machines}
        self._ways = Ways(self.problem, self.data.changeovers, ()) if data else self.data.ways
        self.lines: dict[str, list[Step]] = {machine.name: [] for machine in problem.machines}
        """By machine."""
        self._last: dict[str, Entry] = {}
        """By machine, what has last set it up."""
        for entry in result.schedule:
            self.lines.setdefault(entry.machine, []).append(self._step(entry))
        self.steps = [step for line in self.lines.values() for step in line]
        now = result.settings.get("freeze_until")
        self.now = None if now is None else int(now)
        """The time of a replan."""

    def _step(self, entry: Entry) -> Step:
        data, before = self.data, self._last.get(entry.machine)
        o, k = data.operation_number.get(entry.operation), data.machine_number.get(entry.machine)
        if o is None:
            self._last[entry.machine] = entry
            return Step(entry, (), entry.family, 0, entry.setup_start, None, 0)
        operation = self.problem.operations[o]
        if not entry.past or not leaves_no_trace(entry, operation.duration_on(entry.machine)):
            self._last[entry.machine] = entry
        setup = 0 if k is None or operation.family is None else self._setup(k, o, before, entry)
        setup_end = self.calendar(entry, True).pause(entry.setup_start, setup)[1] if setup else entry.setup_start
        jobs, due = operation.jobs, data.first_due[o]
        if not self.rejected.isdisjoint(jobs):
            made = [job for j in data.jobs_of[o] if (job := self.problem.jobs[j]).name not in self.rejected]
            jobs = tuple(job.name for job in made)
            due = min((job.due for job in made if job.due is not None), default=None)
        late = entry.end - due if due is not None and entry.end > due else 0
        return Step(entry, jobs, operation.family, setup, setup_end, due, late)

    def _setup(self, k: int, o: int, before: Entry | None, entry: Entry) -> int:
        """The length of an entry's setup.

        In the past, and behind work that has left the problem, it is no more than the schedule shows.
        """
        data = self.data
        if data.parallel[k] and before and before.batch == entry.batch:
            return 0
        previous = data.operation_number.get(before.operation) if before else None
        family = entry.follows or (before.family if before and before.past and previous is None else None)
        if family is None or (times := data.setups[k]) is None:
            setup = data.setup(k, previous, o, before is None or before.batch != entry.batch)
            return min(setup, self._shown(entry)) if entry.past else setup
        shown = self._shown(entry)
        if family in self.problem.families:
            return min(shown, int(times.first(self.problem.families.index(family))[data.family[o]]))
        row = setups_from_idle(self.problem, entry.machine, family)
        return shown if row is None or row[data.family[o]] < 0 else min(shown, int(row[data.family[o]]))

    def _shown(self, entry: Entry) -> int:
        return max(0, self.calendar(entry, True).working(entry.setup_start, entry.start))

    def needs(self, entry: Entry, is_setup: bool) -> Needs:
        """The needs of an entry's work in its mode, or of its setup."""
        o, k = self.data.operation_number.get(entry.operation), self.data.machine_number.get(entry.machine)
        if o is None or k is None:
            return _NO_NEEDS
        return self.data.changeovers[k] if is_setup else self.data.ways.work(o, entry.way)

    def names(self, entry: Entry, is_setup: bool) -> list[str]:
        """The resources that an entry's work, or its setup, holds."""
        return names_of(self.needs(entry, is_setup), entry.machine, entry.setup_chosen if is_setup else entry.chosen)

    def calendar(self, entry: Entry, is_setup: bool) -> Calendar:
        """The calendar of an entry's machine, with the breaks of the people for whom it pauses."""
        o, k = self.data.operation_number.get(entry.operation), self.data.machine_number.get(entry.machine)
        if not self._ways.breaks or o is None or k is None:
            return self.calendars.get(entry.machine) or Calendar(())
        pausable = self.data.changeovers[k].pausable if is_setup else self.problem.operations[o].pausable
        return Calendar(self._ways.stops(k, self.names(entry, is_setup) if pausable else ()))

    def breaks(self, step: Step) -> list[tuple[int, int]]:
        """The spans in which a step's work pauses, if any of its people has breaks.

        They include its machine's stops.
        """
        entry = step.entry
        if not self._ways.breaks or self._ways.breaks.keys().isdisjoint(self.names(entry, False)):
            return []
        edges = [time for span in self.calendar(entry, False).spans(entry.start, entry.end) for time in span]
        return list(zip(edges[1:-1:2], edges[2::2], strict=True))

    def successors(self, step: Step) -> list[Step]:
        """The successors of a step that are in the schedule."""
        o = self.data.operation_number.get(step.entry.operation)
        names = () if o is None else (self.problem.operations[own].name for own in self.data.successors[o])
        return [self.step_of[name] for name in names if name in self.step_of]

    @cached_property
    def holds(self) -> dict[str, Holding]:
        """The hold of each operation that keeps its machine beyond its end."""
        found: dict[str, Holding] = {}
        for o in dict.fromkeys(o for o, _ in self.data.held_arcs):
            operation = self.problem.operations[o]
            step = self.step_of.get(operation.name)
            k = step and self.data.machine_number.get(step.entry.machine)
            if step and k is not None and not self.data.unlimited[k]:
                event = "start" if operation.held_until == NEXT_START else "end"
                others = (own.entry for own in self.successors(step) if own.entry.machine != step.entry.machine)
                last = max((Holding(getattr(own, event), own.operation, event) for own in others), default=None)
                found |= {operation.name: last} if last and last.until > step.entry.end else {}
        return found

    @cached_property
    def lanes(self) -> dict[str, tuple[int, int]]:
        """By operation on an unlimited machine: a lane in which it is alone, and how many that machine has."""
        found: dict[str, tuple[int, int]] = {}
        for name in (name for name, k in self.data.machine_number.items() if self.data.unlimited[k]):
            ends, own = list[tuple[int, int]](), dict[str, int]()
            for entry in sorted((step.entry for step in self.lines[name]), key=lambda entry: entry.start):
                own[entry.operation] = heappop(ends)[1] if ends and ends[0][0] <= entry.start else len(ends)
                heappush(ends, (entry.end, own[entry.operation]))
            found |= {operation: (lane, len(ends)) for operation, lane in own.items()}
        return found

    def bars(self, machine: str) -> list[list[Step]]:
        """A machine's line as it is drawn: each step alone, but an oven's batch as one."""
        if (k := self.data.machine_number.get(machine)) is None or not self.data.parallel[k]:
            return [[step] for step in self.lines[machine]]
        together = groupby(self.lines[machine], lambda step: (step.entry.batch, step.entry.start, step.entry.end))
        return [list(steps) for _, steps in together]

    def with_departed(self, machine: str) -> list[Step]:
        """A machine's line as the next replan needs it."""
        steps = {id(step.entry): step for step in self.lines[machine]}
        departed = tuple(entry for entry in self.result.departed if entry.machine == machine)
        return [
            steps.get(id(entry)) or Step(entry, (), entry.family, 0, entry.setup_start, None, 0)
            for entry in whole_plan(tuple(step.entry for step in steps.values()), departed)
        ]

    @cached_property
    def step_of(self) -> dict[str, Step]:
        """By operation, its first step."""
        return {step.entry.operation: step for step in reversed(self.steps)}

    @cached_property
    def completions(self) -> list[tuple[Job, int]]:
        """Each job that is in the schedule, with the time at which it is complete."""
        ends = completions((step.jobs, step.entry.end) for step in self.steps)
        return [(job, ends[job.name]) for job in self.problem.jobs if job.name in ends]

    @cached_property
    def late_jobs(self) -> list[tuple[Job, int]]:
        """The jobs that miss their due date or deadline. The costliest comes first."""
        late = [(job, end) for job, end in self.completions if lateness(job, end)]
        return sorted(late, key=lambda item: -item[0].weight * lateness(*item))

    @cached_property
    def uses(self) -> list[Use]:
        """How each machine's time is used."""
        uses = []
        for machine in self.problem.machines:
            line, calendar = self.lines[machine.name], self.calendars[machine.name]
            final = calendar.working(*self.final(machine.name))
            firsts = [bar[0].entry for bar in self.bars(machine.name)]
            if machine.unlimited:
                working = sum(
                    calendar.working(*span) for span in united((max(0, e.start), max(0, e.end)) for e in firsts)
                )
            else:
                working = sum(self.calendar(e, False).working(max(0, e.start), max(0, e.end)) for e in firsts)
            setup = final + sum(step.setup for step in line)
            opened = calendar.working(min(machine.available_from, self.end), self.end)
            idle = max(0, opened - working - setup)
            uses.append(Use(machine.name, len(line), working, setup, idle, self.end - opened))
        return uses

    def final(self, machine: str) -> tuple[int, int]:
        """The span of a machine's final setup."""
        line, k = self.lines[machine], self.data.machine_number.get(machine)
        if k is None or not line or not (times := self.data.setups[k]) or line[-1].family not in self.problem.families:
            return 0, 0
        length = int(times.final[self.problem.families.index(line[-1].family or "")])
        end = line[-1].entry.end
        return self.calendars[machine].place(end, length, self.data.changeovers[k].pausable) if length else (end, end)

    def closed(self, name: str) -> list[tuple[int, int]]:
        """The spans in which a machine cannot work, as far as the schedule reaches."""
        if (k := self.data.machine_number.get(name)) is None:
            return []
        machine = self.problem.machines[k]
        stops = [(0, machine.available_from), *machine.downtime]
        return [(begin, end) for begin, end in stops if begin < end and begin < 1.05 * self.end]


def lateness(job: Job, end: int) -> int:
    """The time by which a completion misses a job's first date, or 0."""
    return 0 if (date := job.first_date) is None else max(0, end - date)


def _implied(result: Result) -> Problem:
    """All that a result says about its problem."""
    if not result.schedule:
        raise InputError("the result holds no schedule; pass its problem too")
    names = dict.fromkeys(entry.operation for entry in result.schedule)
    return Problem(
        name=result.problem,
        objective=({"makespan": 1},),
        machines=tuple(map(Machine, dict.fromkeys(entry.machine for entry in result.schedule))),
        jobs=tuple(map(Job, names)),
        operations=tuple(Operation(name, (name,), 0) for name in names),
        clock=result.clock,
    )


def as_result(problem: Problem, schedule: Schedule, saved: Result | None) -> Result:
    """A plan as a checked result. A `saved` one keeps its bounds and its story only while it still says the same."""
    verdict = check(problem, schedule)
    checked = (problem.name, problem.labels(), problem.clock, schedule, verdict.measures, verdict.violations)
    if saved and (*checked, verdict.rejected) == (
        saved.problem,
        saved.levels,
        saved.clock,
        whole_plan(saved.schedule, saved.departed),
        saved.measures,
        saved.violations,
        saved.rejected,
    ):
        return attach(replace(saved), problem)
    return checked_plan(problem, schedule, GIVEN, verdict)
