"""What is left after the past is a problem of its own, so every method can take it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from changeover.core.limits import MAX_SETUP
from changeover.core.problems.commitments import Commitments
from changeover.core.problems.features import features
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.items import Job, Lag, Machine, Operation, Setups
from changeover.core.problems.problem import Problem, counts_earliness
from changeover.core.problems.resources import Resource
from changeover.core.schedules.loads import left_over
from changeover.core.schedules.schedule import Entry
from changeover.replanning.handover import Handover

DUMMY = "(past) "
"""How the names begin of what stands in for the past: operations of no duration, on a machine of their own."""


def rest_of(
    data: Indexed,
    kept: Mapping[str, Entry],
    machines: Sequence[Handover],
    pins: Mapping[str, Entry],
    now: int,
    promised: Collection[str],
) -> Problem | None:
    """The problem of all that is not `kept` in place, where `promised` jobs are not optional. None if it is empty."""
    problem = data.problem
    if all(operation.name in kept for operation in problem.operations):
        return None
    return _Rest(data, kept, machines, pins, now, promised).problem


class _Rest:
    def __init__(
        self,
        data: Indexed,
        kept: Mapping[str, Entry],
        machines: Sequence[Handover],
        pins: Mapping[str, Entry],
        now: int,
        promised: Collection[str],
    ) -> None:
        self._data, self._kept, self._handovers, self._pins, self._now = data, kept, machines, pins, now
        problem, self._promised = data.problem, promised
        self._waits = problem.setup_rule != "anticipatory" and bool(problem.setups)
        # In a plain shop, releases say the same as availability, and its own methods take them.
        self._plain = not features(problem) & {"setups", "alternatives", "availability"}
        self._dummies: dict[str, Operation] = {}
        served = {job for operation in problem.operations if operation.name not in kept for job in operation.jobs}
        jobs = (job for job in problem.jobs if job.name in served)
        self._jobs = [replace(job, rejection_cost=None) if job.name in promised else job for job in jobs]
        self._starts = {name: entry.start for name, entry in pins.items()}
        operations = [self._operation(o) for o, own in enumerate(problem.operations) if own.name not in kept]
        self._dummies_for_open_jobs(served)
        self._dummies_for_maxima(served, operations)
        own, setups = self._machines()
        if self._dummies:
            names = list(data.machine_number)
            operations = [
                replace(o, duration=dict.fromkeys(names, o.duration)) if isinstance(o.duration, int) else o
                for o in operations
            ]
            setups = [replace(entry, machines=entry.machines or tuple(names)) for entry in setups]
            own.append(Machine(DUMMY))
        self.problem = replace(
            problem,
            machines=tuple(own),
            jobs=tuple(self._jobs),
            operations=(*operations, *self._dummies.values()),
            setups=tuple(setups),
            resources=self._resources(),
            idle_families=(),
            commitments=Commitments(self._starts) if self._starts else None,
        )

    def _resources(self) -> tuple[Resource, ...]:
        """What is left beside the work that runs, and the setups that have begun."""
        data = self._data
        held = [hold for handover in self._handovers for hold in handover.setup_holds()] if data.resources else []
        for handover in self._handovers if data.resources else ():
            held += (hold for entry in handover.line if entry.end > self._now for hold in handover.work_holds(entry))
        # What was held before now takes nothing from the rest, and must not make a capacity seem never to have been.
        ahead = (hold._replace(start=max(hold.start, self._now)) for hold in held if hold.end > self._now)
        return left_over(data.problem.resources, (hold for hold in ahead if hold.resource in data.resource_number))

    def _operation(self, o: int) -> Operation:
        operation, kept = self._data.problem.operations[o], self._kept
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
            ends.append(self._handovers[int(self._data.duration[o].argmax())].free)
        duration = operation.duration
        if pin := self._pins.get(operation.name):
            duration = {pin.machine: operation.duration_on(pin.machine) or 0}
            ends += [] if self._waits else [pin.start]
        return replace(operation, duration=duration, release=max(ends), after=tuple(after), progress=None, lags=lags)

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
            for j, job in enumerate(problem.jobs if "max_lateness" in measures else ())
            if job.name not in served and job.due is not None and (job.name in self._promised or not job.is_optional)
        ]
        if lateness:
            self._dummy("lateness", 0, Job(f"{DUMMY}lateness", 0, -max(lateness), earliness_weight=0))

    def _machines(self) -> tuple[list[Machine], list[Setups]]:
        """A machine whose first setups are not those from some family gets setups of its own."""
        problem, machines, special = self._data.problem, [], {}
        for k, (machine, handover) in enumerate(zip(problem.machines, self._handovers, strict=True)):
            machine = machine if self._plain else replace(machine, available_from=handover.free)
            if (times := self._data.setups[k]) and (self._data.duration[:, k] != INELIGIBLE).any():
                row = np.minimum(handover.first_setups(bool(self._pins)), MAX_SETUP).astype(np.int32)
                family = handover.last.family if handover.last else machine.initial_family
                family = family if family in problem.families else None
                if not np.array_equal(row, times.first(None if family is None else problem.families.index(family))):
                    special[machine.name], family = row, None
                machine = replace(machine, initial_family=family)
            machines.append(machine)
        setups = []
        for entry in problem.setups:
            names = entry.machines or tuple(self._data.machine_number)
            setups += [replace(entry, machines=(name,), initial=special[name]) for name in names if name in special]
            if others := tuple(name for name in names if name not in special):
                setups.append(entry if others == names else replace(entry, machines=others))
        return machines, setups


def _shortened(lag: Lag, passed: int) -> Lag:
    return Lag(max(0, lag.min - passed), None if lag.max is None else max(0, lag.max - passed))
