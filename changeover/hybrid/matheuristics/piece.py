"""A part of a schedule as a small problem of its own, and its solutions put back.

What stands before the part becomes availability, releases and first setups. What stands behind it on a machine becomes
one operation, the anchor, which has to stay last. Successors outside become a stub on a machine of its own. Anchors
and stubs only estimate what follows, so a solution counts once it is timed in the whole schedule. Of each
resource and material, the part has what the others leave at their present times.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from changeover.core.limits import MAX_TIME
from changeover.core.problems.indexed import INELIGIBLE, NO_FAMILY, Indexed
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.items import NEXT_START, Job, Lag, Machine, Operation, Setups
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.modes import Work
from changeover.core.problems.parts.needs import Needs, amount_on
from changeover.core.problems.parts.objective import LATEST, evaluate
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.timing import Batches, TimedBatches, timed
from changeover.core.schedules.working_time import Calendar
from changeover.hybrid.matheuristics.downstream import Downstream
from changeover.hybrid.matheuristics.engine_timed_schedule import EngineTimedSchedule
from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.levels import Task
from changeover.models.solving.reference import Reference

_ANCHOR, _BEFORE = "anchor", "before"
"""The families of what stands behind a stretch, and of what its machine is set up for."""


@dataclass(frozen=True)
class Part:
    """A stretch of positions on each of some machines. `held` operations keep their machines and their order."""

    stretches: Mapping[int, range]
    held: frozenset[int] = frozenset()


class Piece:
    """The subproblem of a part, for one level. Its machines and operations begin with the part's own, in order."""

    def __init__(self, schedule: WorkingSchedule, part: Part, level: int) -> None:
        part = replace(part, stretches={k: schedule.whole_loads(k, span) for k, span in part.stretches.items()})
        self._schedule, self._data, self._part, self._level = schedule, schedule.data, part, level
        self._lines = {k: schedule.sequences[k][span.start : span.stop] for k, span in part.stretches.items()}
        self._free = [o for line in self._lines.values() for o in line]
        self._number = {o: number for number, o in enumerate(self._free)}
        self._families = sorted({int(f) for f in self._data.family[self._free] if f >= 0})
        self._machines = [self._machine(k) for k in self._lines]
        self._jobs: list[Job] = []
        self._tied_outside = {o for pair in self._data.tied if not self._number.keys() >= set(pair) for o in pair}
        self._operations = [self._operation(o) for o in self._free]
        self._batches: Batches = [
            [[self._number[o] for o in batch] for batch in schedule.batched(line)] for line in self._lines.values()
        ]
        self._downstream = schedule.downstream(self._free, level)
        anchors = [self._add_anchor(place, k) for place, k in enumerate(self._lines)]
        self._add_stubs()
        self._add_predecessors()
        self._add_jobs()
        problem = self._data.problem
        self.problem = Problem(
            objective=problem.objective[: level + 1],
            machines=tuple(self._machines),
            jobs=tuple(self._jobs),
            operations=tuple(self._operations),
            families=(*(f"f{f}" for f in self._families), _ANCHOR, _BEFORE),
            setups=tuple(self._setups(k) for k in self._lines if self._data.setups[k]),
            setup_rule=problem.setup_rule,
            resources=self._resources(),
            materials=self._materials(),
            commitments=self._commitments() if problem.commitments else None,
        )
        self._anchors = frozenset(o for o in anchors if o is not None)

    def task(self) -> Task:
        """Minimise the level, with no earlier one worse."""
        data, schedule = Indexed(self.problem), self._schedule
        reference = Reference(data, self._timed_batches() if data.decides_times else self._batches)
        # An earlier level that is decided elsewhere in the plant leaves room here.
        maxima = reference.measures.keys() & {"makespan", *LATEST}
        peaks = {name: max(reference.measures[name], schedule.measures[name]) for name in maxima}
        *earlier, level = self.problem.objective
        caps = evaluate(earlier, {**reference.measures, **peaks}) + evaluate([level], reference.measures)
        caps = data.priced(caps, reference.sequences)
        warm = reference.is_valid and all(reference.start[o] == start for o, start in data.pins.items())
        held = frozenset(self._number[o] for o in self._part.held if o in self._number)
        return Task(Relaxed(data), self._level, caps, reference, warm, held, self._anchors)

    def put_back(self, schedule: WorkingSchedule, solution: Batches) -> WorkingSchedule | None:
        """A schedule with a solution in place of the part; None if the part has changed since, or on a deadlock."""
        changes = {}
        for (k, line), batches in zip(self._lines.items(), solution, strict=False):
            span, sequence = self._part.stretches[k], schedule.sequences[k]
            before = self._schedule.sequences[k][span.start - 1] if span.start else None
            first = 0 if before is None else int(schedule.position[before]) + 1
            if (before is not None and schedule.machine[before] != k) or sequence[first : first + len(line)] != line:
                return None
            middle = [own for batch in batches if (own := [self._free[o] for o in batch if o < len(self._free)])]
            changes[k] = range(first, first + len(line)), middle
        return schedule.changed(changes, self._times(solution))

    def _times(self, solution: Batches) -> dict[int, Entry]:
        """The times and the way of each freed operation, where times are decisions.

        The keys are numbers in the whole problem.
        """
        entries = timed(Indexed(self.problem), solution, {}, {}) if self._data.decides_times else {}
        return {self._free[o]: entry for o, entry in entries.items() if o < len(self._free)}

    def _timed_batches(self) -> TimedBatches:
        schedule, (setup_starts, starts) = self._schedule, np.zeros((2, len(self._operations)), np.int64)
        assert isinstance(schedule, EngineTimedSchedule)
        known = self._free + self._behind()
        setup_starts[: len(known)], starts[: len(known)] = schedule.setup_start[known], schedule.start[known]
        ways = {number: schedule.ways[o] for number, o in enumerate(known) if o in schedule.ways}
        return TimedBatches(self._batches, setup_starts.tolist(), starts.tolist(), (), ways)

    def _behind(self) -> list[int]:
        """The first operation behind the part on each machine, which an anchor stands for."""
        return [o for k in self._lines if (o := self._neighbours(k)[1]) is not None]

    def _resources(self) -> tuple[Resource, ...]:
        """What others hold long after the part is left out, since they may still give way."""
        schedule = self._schedule
        ample = tuple(own for own in self._data.problem.resources if own.name not in self._data.resource_number)
        if not self._data.resources or not self._free:
            return (*self._data.resources, *ample)
        assert isinstance(schedule, EngineTimedSchedule)
        return (*schedule.left_for(self._number, self._behind(), *self._span()), *ample)

    def _span(self) -> tuple[int, int]:
        """The span from when the part can begin until long after it ends."""
        since, schedule = min(machine.available_from for machine in self._machines[: len(self._lines)]), self._schedule
        return since, 2 * int(schedule.end[self._free].max()) - int(schedule.start[self._free].min())

    def _materials(self) -> tuple[Material, ...]:
        works = (work for o in self._free for work in self._data.problem.operations[o].works)
        names, schedule = dict.fromkeys(name for work in works for name in (*work.takes, *work.gives)), self._schedule
        if not isinstance(schedule, EngineTimedSchedule):
            return tuple(Material(name, unlimited=True) for name in names)
        return tuple(schedule.supply_for(self._number, name, *self._span()) for name in names)

    def _needs(self, needs: Needs, machines: Mapping[str, str]) -> dict[str, Any]:
        """The fields that say them, for some machines by their names here."""
        uses = {
            name: {own: amount_on(amount, machine) for machine, own in machines.items()}
            for name, amount in needs.uses.items()
            if name in self._data.resource_number
        }
        return {"uses": uses, "one_of": needs.one_of}

    def _neighbours(self, k: int) -> tuple[int | None, int | None]:
        if self._data.unlimited[k]:
            return None, None
        sequence, span = self._schedule.sequences[k], self._part.stretches[k]
        return sequence[span.start - 1] if span.start else None, next(iter(sequence[span.stop : span.stop + 1]), None)

    def _commitments(self) -> Commitments:
        """An operation can only stay between the nearest that stay on either side of its old machine's stretch."""
        data, schedule = self._data, self._schedule
        names = {o: f"o{o}" for o in self._free}
        ranks = {}
        for k, span in self._part.stretches.items():
            positions = [(int(schedule.position[o]), data.places[o][1]) for o in schedule.unmoved[k]]
            low = max((rank for position, rank in positions if position < span.start), default=-1)
            high = min((rank for position, rank in positions if position >= span.stop), default=MAX_TIME)
            ranks[k] = range(low + 1, high)
        places = {
            name: (f"m{place[0]}", place[1])
            for o, name in names.items()
            if (place := data.places.get(o)) and place[1] in ranks.get(place[0], ())
        }
        names |= {anchor: f"a{k}" for k in self._lines if (anchor := self._neighbours(k)[1]) is not None}
        pins = {name: data.pins[o] for o, name in names.items() if o in data.pins}
        return replace(data.commitments, pins=pins, places=places)

    def _machine(self, k: int) -> Machine:
        machine, before = self._data.problem.machines[k], self._neighbours(k)[0]
        free = machine.available_from if before is None else self._freed(before, k)
        until = 2 * self._schedule.measures["makespan"]
        stops = tuple(stop for stop in machine.downtime if free < stop[1] and stop[0] <= until)
        family = _BEFORE if self._data.changeovers[k].pairs() else None
        return Machine(f"m{k}", free, family, machine.capacity, stops, machine.batching, machine.unlimited)

    def _freed(self, o: int, k: int) -> int:
        """The time at which an operation's end, and its successors outside the part, let its machine go."""
        schedule, until = self._schedule, self._data.problem.operations[o].held_until
        others = (s for s in self._data.successors[o] if until and s not in self._number and schedule.machine[s] != k)
        return int(
            max([schedule.end[o], *((schedule.start if until == NEXT_START else schedule.end)[s] for s in others)])
        )

    def _ready(self, o: int) -> int:
        data, end = self._data, self._schedule.end
        outside = (end[p] + data.least_lag(p, o) for p in data.predecessors[o] if p not in self._number)
        ready = int(max([data.release[o], *outside]))
        return min(ready, int(self._schedule.start[o])) if data.transfers else ready

    def _linked(self, o: int) -> dict[int, Lag | None]:
        """The predecessors that the part has: its own, and those before it after which a wait is limited."""
        lags = {before: self._data.lags.get((before, o)) for before in self._data.predecessors[o]}
        return {p: lag for p, lag in lags.items() if p in self._number or (lag and lag.max is not None)}

    def _add_predecessors(self) -> None:
        for before in dict.fromkeys(p for o in self._free for p in self._linked(o) if p not in self._number):
            name, end = f"o{before}", int(self._schedule.end[before])
            self._add_alone(Operation(name, (name,), {name: 0}, release=end))
            self._jobs.append(Job(name, 0, None, end))

    def _operation(self, o: int) -> Operation:
        data, own = self._data, self._data.problem.operations[o]
        keeps = o in self._part.held or o in self._tied_outside
        machines = [
            k
            for k in self._lines
            if data.duration[o, k] != INELIGIBLE and (k == self._schedule.machine[o] or not keeps)
        ]
        names, tie = (
            {data.problem.machines[k].name: f"m{k}" for k in machines},
            data.operation_number.get(own.same_machine_as or ""),
        )

        def here(work: Work) -> dict[str, Any]:
            times = {there: time for name, there in names.items() if (time := work.duration_on(name)) is not None}
            cost = {there: work.cost_on(name) for name, there in names.items()} if work.cost else 0
            return {"duration": times, "cost": cost, **self._needs(work, names)}

        return own.changed(
            here,
            name=f"o{o}",
            jobs=tuple(f"j{j}" for j in data.jobs_of[o]),
            family=None if own.family is None else f"f{data.family[o]}",
            release=self._ready(o),
            after=tuple(f"o{before}" for before in self._linked(o)),
            progress=None,
            lags={f"o{before}": lag for before, lag in self._linked(o).items() if lag},
            same_machine_as=f"o{tie}" if tie in self._number else None,
        )

    def _add_anchor(self, place: int, k: int) -> int | None:
        if (o := self._neighbours(k)[1]) is None:
            return None
        behind = Downstream(*self._downstream[o])
        work = int(self._data.duration[o, k] + behind.tail)
        end = Calendar(self._machines[place].downtime).pause(int(self._schedule.start[o]), work)[1]
        name = f"a{k}"
        self._operations.append(Operation(name, (name,), {f"m{k}": work}, _ANCHOR, self._ready(o), 0, (), True))
        self._jobs.append(self._stand_in(name, behind, end))
        self._batches[place].append([len(self._operations) - 1])
        return len(self._operations) - 1

    def _add_stubs(self) -> None:
        for o in self._free:
            if any(successor not in self._number for successor in self._data.successors[o]):
                behind, name = Downstream(*self._downstream[o]), f"s{o}"
                self._add_alone(Operation(name, (name,), {name: int(behind.tail)}, after=(self._releaser(o),)))
                self._jobs.append(self._stand_in(name, behind, int(self._schedule.end[o] + behind.tail)))

    def _releaser(self, o: int) -> str:
        """What the stub of an operation follows: itself, or if it holds its machine an instant that lets that go."""
        if not self._data.problem.operations[o].held_until:
            return f"o{o}"
        name, time = f"h{o}", self._freed(o, int(self._schedule.machine[o]))
        self._add_alone(
            Operation(name, (f"s{o}",), {name: 0}, release=time * (time > self._schedule.end[o]), after=(f"o{o}",))
        )
        return name

    def _add_alone(self, operation: Operation) -> None:
        self._machines.append(Machine(operation.name))
        self._batches.append([[len(self._operations)]])
        self._operations.append(operation)

    def _stand_in(self, name: str, behind: Downstream, end: int) -> Job:
        """One job for all that follows, as complete at `end` if nothing changes."""
        due = None
        if LATEST.intersection(self._data.problem.objective[self._level]) and behind.lateness > -MAX_TIME:
            due = end - int(behind.lateness)
        elif behind.tardiness:
            due = end - max(1, int(behind.tardiness // behind.weight))
        deadline = None if math.isinf(behind.slack) else min(MAX_TIME, end + max(0, int(behind.slack)))
        return Job(name, int(behind.weight), due, deadline, earliness_weight=0)

    def _add_jobs(self) -> None:
        """A job that is complete only later counts downstream. One that ends elsewhere is complete no sooner."""
        data, schedule = self._data, self._schedule
        for j in dict.fromkeys(j for o in self._free for j in data.jobs_of[o]):
            job = replace(data.problem.jobs[j], name=f"j{j}")
            inside = [o for o in data.operations_of[j] if o in self._number]
            outside = [o for o in data.operations_of[j] if o not in self._number]
            if any(successor in outside for o in inside for successor in data.successors[o]):
                job = Job(job.name, 0, None, job.deadline)
            elif (end := max((schedule.end[o] for o in outside), default=0)) > min(schedule.start[inside]):
                self._add_alone(Operation(f"e{j}", (job.name,), {f"e{j}": 0}, release=int(end)))
            self._jobs.append(job)

    def _setups(self, k: int) -> Setups:
        data, families = self._data, np.array(self._families, np.int64)
        times, (before, behind), line = data.setups[k], self._neighbours(k), self._lines[k]
        assert times is not None
        matrix = np.zeros((len(families) + 1,) * 2, np.int32)
        matrix[:-1, :-1] = times.matrix[np.ix_(families, families)]
        initial = data.first_setups(k)[families]
        if before is not None:
            f = data.family[before]
            initial = np.where(families == f, self._seam(k, f, line[0] if line else None), times.matrix[f, families])
        straight = 0
        if behind is not None:
            f = data.family[behind]
            matrix[:-1, -1] = np.where(families == f, self._seam(k, f, behind), times.matrix[families, f])
            straight = data.setup(k, before, behind, bool(self._schedule.opens[behind]))
        matrix, first = np.pad(matrix, (0, 1)), np.append(initial, [straight, 0])
        matrix[-1], stated = first, data.changeovers[k]
        final, restart = np.pad(times.final[families], (0, 2)), np.pad(times.restart[families], (0, 2))
        ends = [
            NO_FAMILY if behind is None else data.family[behind],
            data.initial_family[k] if before is None else data.family[before],
        ]
        cells = np.ix_(own := np.append(families, ends), own)
        pairs = {name: np.pad(table, (0, 1))[cells] for name, table in stated.pairs().items()}
        needs = self._needs(stated, {data.problem.machines[k].name: f"m{k}"})
        return Setups(matrix, (f"m{k}",), first, final, restart, pausable=stated.pausable, **needs, **pairs)

    def _seam(self, k: int, f: int, behind: int | None) -> int:
        """The setup within a family at an end of the stretch. Only a batch that is there already is sure of room."""
        times = self._data.setups[k]
        assert times is not None
        goes_on = behind is not None and not self._schedule.opens[behind]
        if not self._data.parallel[k] and (self._data.problem.machines[k].capacity is None or goes_on):
            return int(min(times.matrix[f, f], times.restart[f]))
        return int(times.restart[f])
