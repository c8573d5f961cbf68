"""What is left after the past is a problem of its own, so every method can take it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.features import features
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.items import Job, Lag, Machine, Operation, Setups
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.objective import LATEST
from changeover.core.problems.parts.progress import STARTED
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem, counts_earliness
from changeover.core.problems.validation.supplies import Begun, handles_materials, having_taken, left_by, reported
from changeover.core.schedules.loads import left_over
from changeover.core.schedules.schedule import Entry, leaves_no_trace
from changeover.core.schedules.timing import ready_for_parts
from changeover.replanning.handover import Handover

DUMMY = "(past) "
"""How the names begin of what stands in for the past: operations of no duration, on a machine of their own.

One that holds a machine stands first on that.
"""
_LAST = DUMMY + "family"
"""What a machine is set up for, where its first changeovers are those from no family of the problem."""


def rest_of(
    data: Indexed,
    kept: Mapping[str, Entry],
    machines: Sequence[Handover],
    pins: Mapping[str, Entry],
    now: int,
    promised: Collection[str],
    barred: Collection[str],
) -> Problem | None:
    """The problem of all that is not `kept` in place, or None if it is empty.

    The `promised` jobs are not optional, and those that are `barred` miss a deadline unless they are declined.
    """
    problem = data.problem
    if all(operation.name in kept for operation in problem.operations):
        return None
    return _Rest(data, kept, machines, pins, now, promised, barred).problem


class _Rest:
    def __init__(
        self,
        data: Indexed,
        kept: Mapping[str, Entry],
        machines: Sequence[Handover],
        pins: Mapping[str, Entry],
        now: int,
        promised: Collection[str],
        barred: Collection[str],
    ) -> None:
        self._data, self._kept, self._handovers, self._pins, self._now = data, kept, machines, pins, now
        problem, self._promised = data.problem, promised
        self._waits = problem.setup_rule != "anticipatory" and bool(problem.setups)
        # In a plain shop, releases say the same as availability, and its own methods take them.
        self._plain = not features(problem) & {"setups", "alternatives", "availability", "held_machines"}
        self._dummies: dict[str, Operation] = {}
        self._free = [max(own.free, own.releases(kept)[0]) for own in machines]
        self._held: dict[int, int] = {}
        """By machine that waits for open work to take over: where the operation stands that holds it."""
        self._tied = self._tied_machines()
        served = {job for operation in problem.operations if operation.name not in kept for job in operation.jobs}
        jobs = (job for job in problem.jobs if job.name in served)
        self._jobs = [replace(job, rejection_cost=None) if job.name in promised else job for job in jobs]
        self._jobs = [replace(job, deadline=0) if job.name in barred else job for job in self._jobs]
        self._starts = {name: entry.start for name, entry in pins.items()}
        operations = [self._operation(o) for o, own in enumerate(problem.operations) if own.name not in kept]
        operations = self._with_holders(operations)
        if problem.same_order:
            operations = self._in_past_order(operations, served)
        self._dummies_for_open_jobs(served)
        self._dummies_for_maxima(served, operations)
        own, setups = self._machines()
        if self._dummies:
            names = list(data.machine_number)
            operations = [o.only_on(names) if isinstance(o.duration, int) else o for o in operations]
            setups = [replace(entry, machines=entry.machines or tuple(names)) for entry in setups]
            own.append(Machine(DUMMY))
        self.problem = replace(
            problem,
            machines=tuple(own),
            jobs=tuple(self._jobs),
            operations=(*operations, *self._dummies.values()),
            families=(*problem.families, *[_LAST] * self._has_last),
            setups=tuple(setups),
            resources=self._resources(),
            materials=self._materials(),
            idle_families=(),
            commitments=Commitments(self._starts) if self._starts else None,
        )

    def _resources(self) -> tuple[Resource, ...]:
        """What is left beside the work that runs, and the setups that have begun."""
        data = self._data
        held = [hold for handover in self._handovers for hold in handover.setup_holds()] if data.resources else []
        for handover in self._handovers if data.resources else ():
            held += handover.work_holds()
        # What was held before now takes nothing from the rest, and must not make a capacity seem never to have been.
        ahead = (hold._replace(start=max(hold.start, self._now)) for hold in held if hold.end > self._now)
        return left_over(data.problem.resources, (hold for hold in ahead if hold.resource in data.resource_number))

    def _materials(self) -> tuple[Material, ...]:
        """What there is now, and what is still to come from outside and from the work that runs."""
        begun = []
        for operation in filter(handles_materials, self._data.problem.operations):
            if entry := self._kept.get(operation.name):
                begun.append(Begun(operation.in_mode(entry.mode), entry.start, entry.end, entry.end <= self._now))
            elif operation.state == STARTED:
                begun.append(reported(operation, False))
        return tuple(replace(own, counted=None) for own in left_by(self._data.problem.materials, begun, self._now))

    def _operation(self, o: int) -> Operation:
        operation, kept = self._data.problem.operations[o], self._kept
        operation = having_taken(operation) if operation.state == STARTED else operation
        parted = {
            name: lag for name, lag in operation.lags.items() if name in kept and lag.transfer and lag.max is None
        }
        if parted:
            release = max(ready_for_parts(self._data, o, kept[name], lag) for name, lag in parted.items())
            operation = operation.linked(lambda name: None if name in parted else name)
            operation = replace(operation, release=max(operation.release, release))
            operation = replace(operation, same_machine_as=self._data.problem.operations[o].same_machine_as)
        running = [kept[name] for name in operation.after if name in kept and kept[name].end > self._now]
        after, ends = [name for name in operation.after if name not in kept], [operation.release]
        if self._waits:  # A release would hold up the whole batch, which a predecessor does not.
            after += [self._dummy(entry.operation, entry.end) for entry in running]
        else:
            ends += [entry.end for entry in running]
        lags = {name: lag for name, lag in operation.lags.items() if name not in kept}
        for name, lag in operation.lags.items():
            if name in kept and (lag.max is not None or kept[name].end + lag.min > self._now):
                if lag.max is None and not self._waits:
                    ends.append(kept[name].end + lag.min)
                else:
                    after.append(self._exactly(name, kept[name].end))
                    lags[after[-1]] = _shortened(lag, max(0, -kept[name].end))
        if self._plain:
            ends.append(self._free[int(self._data.duration[o].argmax())])
        if pin := self._pins.get(operation.name):
            operation = operation.only_on([pin.machine])
            ends += [] if self._waits else [pin.start]
        elif o in self._tied:
            operation = operation.only_on([self._tied[o]])
        tie = None if operation.same_machine_as in kept else operation.same_machine_as
        return replace(operation, release=max(ends), after=tuple(after), progress=None, lags=lags, same_machine_as=tie)

    def _tied_machines(self) -> dict[int, str]:
        """The machine of each open operation that is tied to one that stays, if that machine can still run it."""
        data, tied = self._data, {}
        for pair in data.tied:
            for o, other in (pair, pair[::-1]):
                entry = self._kept.get(data.problem.operations[other].name)
                k = data.machine_number.get(entry.machine) if entry else None
                is_known = entry and k is not None and not leaves_no_trace(entry, int(data.duration[other, k]))
                if entry and is_known and data.duration[o, k] != INELIGIBLE:
                    tied[o] = entry.machine
        return tied

    def _with_holders(self, operations: list[Operation]) -> list[Operation]:
        """A machine that waits for open work has an instant at the end of its past, which that work follows."""
        follows: dict[str, list[str]] = {}
        for k, (machine, handover) in enumerate(zip(self._data.problem.machines, self._handovers, strict=True)):
            waiting = handover.releases(self._kept)[1]
            for until in sorted({until for _, until in waiting}):
                name, self._held[k] = (
                    f"{DUMMY}{machine.name} until {until}",
                    max(0, handover.last.end if handover.last else 0),
                )
                self._jobs.append(Job(name, 0))
                self._starts[name], family = self._held[k], _LAST if self._data.setups[k] else None
                self._dummies[name] = Operation(name, (name,), {machine.name: 0}, family, size=0, held_until=until)
                for successor in (successor for successor, own in waiting if own == until):
                    follows.setdefault(successor, []).append(name)
        if not self._held:
            return operations
        # Work of no duration could otherwise stand beside that instant, before the present.
        instants = [
            replace(o, release=max(o.release, self._now)) if not o.duration_for(None) else o for o in operations
        ]
        return [replace(o, after=(*o.after, *follows[o.name])) if o.name in follows else o for o in instants]

    def _in_past_order(self, operations: list[Operation], served: set[str]) -> list[Operation]:
        """Jobs whose order the past has decided get instants that follow each other, on the one machine of the past."""
        from changeover.replanning.past_order import past_order

        follows, machines = past_order(self._data, self._kept, served)
        ordered = {job for job, before in follows.items() if before}.union(*follows.values())
        for job in (job for job in self._jobs if job.name in ordered):
            name, after = self._dummy(f"turn of {job.name}", 0, job), sorted(follows[job.name])
            self._dummies[name] = replace(self._dummies[name], after=tuple(f"{DUMMY}turn of {own}" for own in after))
        bound = {*self._pins, *(self._data.problem.operations[o].name for o in self._tied)}
        narrowed = {name: own for name, own in machines.items() if name not in bound}
        return [own.only_on(narrowed[own.name]) if own.name in narrowed else own for own in operations]

    def _exactly(self, name: str, end: int) -> str:
        """Add an operation that ends at this time, or at 0, and may not be put off."""
        name = f"end of {name}"
        return self._dummy(name, max(0, end), Job(DUMMY + name, 0, None, max(0, end)))

    def _dummy(self, name: str, end: int, job: Job | None = None) -> str:
        """Add an operation that ends at this time. Without a job, it counts for nothing."""
        name = DUMMY + name
        if name not in self._dummies:
            if job is None or job.name == name:
                self._jobs.append(job := job or Job(name, 0))
            self._dummies[name] = Operation(name, (job.name,), {DUMMY: 0}, release=end, size=0)
        return name

    def _dummies_for_open_jobs(self, served: set[str]) -> None:
        """A job is complete no sooner than its running work, which its other operations may not wait for."""
        data = self._data
        for j, job in enumerate(data.problem.jobs):
            ends = [
                entry.end
                for o in (data.operations_of[j] if job.name in served else ())
                if (entry := self._kept.get(data.problem.operations[o].name)) and entry.end > self._now
                if not any(j in data.jobs_of[s] and self._is_open(s) for s in data.successors[o])
            ]
            if ends:
                name = self._dummy(f"job {job.name}", max(ends), job)
                if counts_earliness(data.problem):  # Putting it off would make the job seem less early.
                    self._starts[name] = max(ends)

    def _is_open(self, o: int) -> bool:
        return self._data.problem.operations[o].name not in self._kept

    def _dummies_for_maxima(self, served: set[str], operations: list[Operation]) -> None:
        """Nothing is gained below a makespan or a greatest lateness that the past has set."""
        data, problem = self._data, self._data.problem
        measures = {measure for level in problem.objective for measure in level}
        end = max((entry.end for name, entry in self._kept.items() if name in data.operation_number), default=0)
        work = sum(operation.duration_for(None) for operation in operations) if "makespan" in measures else 0
        if "makespan" in measures and end > self._now + work // len(problem.machines):
            self._dummy("makespan", end)
        lateness = [
            max(self._kept[problem.operations[o].name].end for o in data.operations_of[j]) - job.due
            for j, job in enumerate(problem.jobs if measures & LATEST else ())
            if job.name not in served and job.due is not None and (job.name in self._promised or not job.is_optional)
        ]
        if lateness:
            self._dummy("lateness", 0, Job(f"{DUMMY}lateness", 0, -max(lateness), earliness_weight=0))

    def _machines(self) -> tuple[list[Machine], list[Setups]]:
        """A machine whose first setups are not those from some family gets setups of its own."""
        problem, machines, special = self._data.problem, [], dict[str, dict[str, Any]]()
        for k, (machine, handover) in enumerate(zip(problem.machines, self._handovers, strict=True)):
            machine = machine if self._plain else self._opened(k, machine)
            if (times := self._data.setups[k]) and (k in self._held or (self._data.duration[:, k] != INELIGIBLE).any()):
                row = np.minimum(handover.first_setups(bool(self._pins) and k not in self._held), MAX_SETUP).astype(
                    np.int32
                )
                family = handover.last.family if handover.last else machine.initial_family
                family = family if family in problem.families else None
                is_usual = np.array_equal(row, times.first(None if family is None else problem.families.index(family)))
                forbidden, cost = handover.forbids(), handover.costs()
                if k in self._held or ((forbidden.any() or cost.any()) and (family is None or not is_usual)):
                    special[machine.name] = {"matrix": row, "forbidden": forbidden, "cost": cost}
                    family = None if k in self._held else _LAST
                elif not is_usual:
                    special[machine.name], family = {"initial": row}, None
                machine = replace(machine, initial_family=family)
            machines.append(machine)
        self._has_last, setups = any("matrix" in own for own in special.values()), []
        for entry in problem.setups:
            names = entry.machines or tuple(self._data.machine_number)
            setups += [self._setups(entry, (name,), special[name]) for name in names if name in special]
            if others := tuple(name for name in names if name not in special):
                setups.append(self._setups(entry, entry.machines if others == names else others, {}))
        return machines, setups

    def _opened(self, k: int, machine: Machine) -> Machine:
        """A machine from the time at which it is free. One that is held stands still until then, behind its holder."""
        if k not in self._held:
            return replace(machine, available_from=self._free[k])
        since, free = self._held[k], self._free[k]
        stops = [(max(since, begin), end) for begin, end in machine.downtime if end > since]
        return replace(machine, available_from=since, downtime=(*stops, *[(since, free)] * (since < free)))

    def _setups(self, entry: Setups, machines: tuple[str, ...], rows: Mapping[str, Any]) -> Setups:
        """An entry with other initial setups, or with the rows of its tables for the family of the past."""
        if "initial" in rows or machines != entry.machines:
            entry = replace(entry, machines=machines, initial=rows.get("initial", entry.initial))
        if not self._has_last:
            return entry
        tables = {name: np.pad(table, (0, 1)) for name, table in (entry.tables() | entry.pairs()).items()}
        for name, row in ((name, row) for name, row in rows.items() if name != "initial" and row.any()):
            tables.setdefault(name, np.zeros((len(row) + 1,) * 2, row.dtype))[-1, :-1] = row
        if "forbidden" in tables:
            tables.setdefault("matrix", np.zeros(tables["forbidden"].shape, np.int32))
        return replace(entry, **tables)  # type: ignore[arg-type]


def _shortened(lag: Lag, passed: int) -> Lag:
    return Lag(max(0, lag.min - passed), None if lag.max is None else max(0, lag.max - passed))
