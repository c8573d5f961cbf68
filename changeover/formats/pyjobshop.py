"""A problem that was stated in PyJobShop. What has no exact counterpart here is refused, by PyJobShop's name for it.

Only its objects are read, so the package itself is never imported.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from changeover.core.errors import UnsupportedError
from changeover.core.limits import MAX_TIME, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem, assuming
from changeover.core.problems.validation.ties import tied_groups

MAX_OWN_MACHINES = 1000
"""Up to this many tasks without a machine get one each, which suits the search best. More share an unlimited one."""
_MEASURES = {
    "weight_makespan": "makespan",
    "weight_tardy_jobs": "tardy_jobs",
    "weight_total_flow_time": "total_completion",
    "weight_total_tardiness": "total_tardiness",
    "weight_total_earliness": "total_earliness",
    "weight_max_tardiness": "max_tardiness",
    "weight_total_setup_time": "total_setup",
}
_READ = {"end_before_start", "start_before_end", "end_at_start", "start_at_end"}
_READ |= {"identical_resources", "same_sequence", "setup_times"}


def recognise(given: object) -> bool:
    """Whether it is PyJobShop's `Model` or `ProblemData`."""
    return any(kind.__module__.partition(".")[0] == "pyjobshop" for kind in type(given).__mro__)


def convert(given: Any) -> Problem:
    """A PyJobShop problem in our model."""
    return _Translation(given.data() if hasattr(given, "data") else given).problem()


def _names(items: Sequence[Any], letter: str) -> list[str]:
    """The items' own names if all have one and no two are the same, and otherwise the letter with a number."""
    names = [item.name.strip() for item in items]
    return names if all(names) and len(set(names)) == len(names) else [f"{letter}{k}" for k in range(len(items))]


def _limit(time: int) -> int | None:
    """PyJobShop has a huge number for none."""
    return time if time <= MAX_TIME else None


class _Translation:
    def __init__(self, data: Any) -> None:
        self._data, self._lacking = data, dict[str, None]()
        self._jobs, self._tasks = _names(data.jobs, "J"), _names(data.tasks, "T")
        self._resources = _names(data.resources, "R")
        self._kinds = [type(resource).__name__ for resource in data.resources]
        self._modes = [[data.modes[mode] for mode in data.task2modes(task)] for task in range(len(data.tasks))]
        self._machines = self._first_machines()
        self._lags: dict[int, dict[int, list[Any]]] = defaultdict(dict)
        """By task and predecessor: the least wait, and the longest."""
        self._held: set[int] = set()
        self._notes: list[str] = []

    def _lack(self, what: str, is_used: object = True) -> None:
        if is_used:
            self._lacking[what] = None

    def _first_machines(self) -> set[int]:
        """An operation has one machine. Any other that a mode names is a resource for one, wherever it stands."""
        machines = {r for r, kind in enumerate(self._kinds) if kind == "Machine"}
        with_setups = {own.machine for own in self._data.constraints.setup_times}
        for mode in self._data.modes:
            machines -= set(
                sorted((r for r in mode.resources if r in machines), key=lambda r: r not in with_setups)[1:]
            )
        self._lack("setup_times on two machines of one mode", with_setups - machines)
        return machines

    def problem(self) -> Problem:
        constraints = self._data.constraints
        for name in (own.name for own in fields(constraints) if own.name not in _READ):
            self._lack(name, getattr(constraints, name))
        self._read_lags()
        families = self._tasks if constraints.setup_times else ()
        model = Model(objective=self._objective(), families=families, same_order=self._has_one_order())
        self._add_resources(model)
        for job, name in zip(self._data.jobs, self._jobs, strict=True):
            if job.tasks:
                model.add_job(
                    name,
                    weight=job.weight,
                    due=job.due_date,
                    deadline=_limit(job.deadline),
                    earliness_weight=self._earliness_weight(job),
                )
        self._add_tasks(model)
        self._add_setups(model)
        if self._lacking:
            cure = "leave that out, and state it through extend"
            raise UnsupportedError(f"Changeover's model lacks PyJobShop's {'; '.join(self._lacking)}; {cure}")
        return assuming(model.build(), *self._notes)

    def _earliness_weight(self, job: Any) -> int:
        return int(job.weight) if self._data.objective.weight_total_earliness else 1

    def _objective(self) -> dict[str, int]:
        stated, jobs = self._data.objective, self._data.jobs
        for name in (own.name for own in fields(stated) if own.name not in _MEASURES):
            self._lack(name, getattr(stated, name))
        level = {measure: factor for name, measure in _MEASURES.items() if (factor := getattr(stated, name, 0))}
        if "max_tardiness" in level:
            weights = {job.weight for job in jobs}
            self._lack("weight_max_tardiness with jobs of different weights", len(weights) > 1)
            level["max_tardiness"] *= max(weights, default=1)
        if offset := level.get("total_completion", 0) * sum(job.weight * job.release_date for job in jobs):
            self._notes.append(f"the flow time is stated as total_completion, which is greater by {offset:,}")
        if not any(level.values()):
            self._notes.append("it has no objective, so the makespan is minimised")
        return level if any(level.values()) else {"makespan": 1}

    def _read_lags(self) -> None:
        constraints, tasks = self._data.constraints, self._data.tasks
        exact = [*map(tuple, constraints.end_at_start), *((b, a, -delay) for a, b, delay in constraints.start_at_end)]
        for before, task, delay in (*constraints.end_before_start, *exact):
            self._lack("end_before_start or end_at_start with a negative delay", delay < 0)
            lag = self._lags[task].setdefault(before, [0, None])
            lag[0] = max(lag[0], delay)
        followers = defaultdict(list)
        for task, lags in self._lags.items():
            for before in lags:
                followers[before].append(task)
        for before, task, delay in exact:
            if tasks[before].allow_idle and not delay and followers[before] == [task] and self._holds_only(before):
                self._held.add(before)
            else:
                self._limit_wait(before, task, delay)
        for task, before, delay in constraints.start_before_end:
            self._lack("start_before_end between tasks that do not follow each other", before not in self._lags[task])
            if before in self._lags[task]:
                self._limit_wait(before, task, -delay)

    def _holds_only(self, task: int) -> bool:
        """Whether it has nothing but a machine to hold. Here resources are given back when the work ends."""
        return all(len(mode.resources) == 1 and mode.resources[0] in self._machines for mode in self._modes[task])

    def _limit_wait(self, before: int, task: int, most: int) -> None:
        self._lack("allow_idle, other than as blocking until the one next task", self._data.tasks[before].allow_idle)
        lag = self._lags[task][before]
        lag[1] = most if lag[1] is None else min(lag[1], most)

    def _has_one_order(self) -> bool:
        """`same_sequence` has to join all machines, each of which runs one task of every job."""
        data, pairs = self._data, self._data.constraints.same_sequence

        def jobs_on(machine: int, tasks: list[int] | None) -> list[int | None]:
            given = sorted({data.modes[mode].task for mode in data.resource2modes(machine)}) if tasks is None else tasks
            return [data.tasks[task].job for task in given]

        groups = tied_groups((own.machine1, own.machine2) for own in pairs)
        orders = [(jobs_on(own.machine1, own.tasks1), jobs_on(own.machine2, own.tasks2)) for own in pairs]
        is_whole = [set(group) for group in groups] == [self._machines] and all(len(own) == 1 for own in self._modes)
        is_by_job = all(
            first == second and sorted(first, key=str) == sorted(range(len(data.jobs)), key=str)
            for first, second in orders
        )
        self._lack("same_sequence, other than for all jobs on all machines", pairs and not (is_whole and is_by_job))
        return bool(pairs)

    def _add_resources(self, model: Model) -> None:
        pauses = any(task.allow_breaks for task in self._data.tasks)
        for r, (resource, name) in enumerate(zip(self._data.resources, self._resources, strict=True)):
            self._lack("no_idle", getattr(resource, "no_idle", False))
            if r in self._machines:
                model.add_machine(name, downtime=resource.breaks)
            elif self._kinds[r] in ("Machine", "Renewable"):
                calendar = [(*span, 0) for span in resource.breaks]
                model.add_resource(name, getattr(resource, "capacity", 1), calendar=calendar, pauses=pauses)
            else:
                self._lack(f"breaks of a {self._kinds[r]}", resource.breaks)
                model.add_material(name, resource.capacity)

    def _add_tasks(self, model: Model) -> None:
        data, shared = self._data, self._same_machines()
        alone = [t for t, modes in enumerate(self._modes) if any(self._machines.isdisjoint(m.resources) for m in modes)]
        if len(alone) > MAX_OWN_MACHINES:
            nowhere = dict.fromkeys(alone, model.add_machine("(no machine)", unlimited=True))
        else:
            nowhere = {t: model.add_machine(f"(for {self._tasks[t]})") for t in alone}
        for t, (task, name) in enumerate(zip(data.tasks, self._tasks, strict=True)):
            self._lack("optional tasks", task.optional)
            self._lack("allow_idle beside earliness", task.allow_idle and data.objective.weight_total_earliness)
            release, deadline = self._window(t)
            jobs = [] if task.job is None else [self._jobs[task.job]]
            if deadline is not None or not jobs:
                self._lack("same_sequence beside a task's own latest time", jobs and data.constraints.same_sequence)
                jobs.append(model.add_job(f"(task {name})", weight=0, deadline=deadline))
            ways = _merged([self._way(mode, nowhere.get(t, "")) for mode in self._modes[t]])
            lags = {
                self._tasks[before]: {"min": max(0, low), "max": high} for before, (low, high) in self._lags[t].items()
            }
            model.add_operation(
                name,
                jobs=jobs,
                family=name if data.constraints.setup_times else None,
                release=release,
                after=list(lags),
                lags={before: lag for before, lag in lags.items() if lag["min"] or lag["max"] is not None},
                pausable=task.allow_breaks,
                held_until="next_start" if t in self._held else None,
                same_machine_as=shared.get(t),
                **({"modes": ways} if ways[1:] else ways[0]),
            )

    def _window(self, t: int) -> tuple[int, int | None]:
        """A release and a deadline. An earliest end and a latest start become those, where the length is certain."""
        task, durations = self._data.tasks[t], {mode.duration for mode in self._modes[t]}
        release = max(task.earliest_start, 0 if task.job is None else self._data.jobs[task.job].release_date)
        is_rigid = len(durations) == 1 and not task.allow_breaks and not task.allow_idle
        ends = [_limit(task.latest_end), _limit(task.latest_start + max(durations))]
        self._lack("latest_start for a task whose length varies", ends[1] is not None and not is_rigid)
        self._lack(
            "earliest_end for a task whose length varies", task.earliest_end > release + min(durations) and not is_rigid
        )
        self._lack("latest_end for a task that blocks its machine", ends[0] is not None and t in self._held)
        return max(release, task.earliest_end - min(durations)), min(
            (end for end in ends if end is not None), default=None
        )

    def _way(self, mode: Any, nowhere: str) -> dict[str, Any]:
        machine, uses, takes = nowhere, dict[str, int](), dict[str, int]()
        for r, demand in zip(mode.resources, mode.demands, strict=True):
            if r in self._machines:
                machine = self._resources[r]
            elif self._kinds[r] == "Machine":
                uses[self._resources[r]] = 1
            elif demand:
                (uses if self._kinds[r] == "Renewable" else takes)[self._resources[r]] = demand
            else:
                self._lack("breaks of a resource that a mode names without a demand", self._data.resources[r].breaks)
        return {"duration": {machine: mode.duration}, "uses": uses, "takes": takes}

    def _same_machines(self) -> dict[int, str]:
        groups = tied_groups(map(tuple, self._data.constraints.identical_resources))
        self._lack(
            "identical_resources beyond one machine", not all(self._holds_only(t) for own in groups for t in own)
        )
        return {task: self._tasks[group[0]] for group in groups for task in group[1:]}

    def _add_setups(self, model: Model) -> None:
        """Each task is a family of its own."""
        size, by_machine = len(self._tasks), defaultdict(list)
        for own in self._data.constraints.setup_times:
            by_machine[own.machine].append(own)
        check_size(size, 1, size * bool(by_machine), len(by_machine))
        for machine, times in by_machine.items():
            self._lack("setup_times during breaks", self._data.resources[machine].breaks)
            matrix = np.zeros((size, size), np.int64)
            for own in times:
                matrix[own.task1, own.task2] = own.duration
            model.add_setups(matrix, machines=self._resources[machine])


def _merged(ways: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Modes that differ only in their machine are one way, with a duration for each machine."""
    merged: list[dict[str, Any]] = []
    for way in ways:
        ((machine, duration),) = way["duration"].items()
        alike = (own for own in merged if (own["uses"], own["takes"]) == (way["uses"], way["takes"]))
        if (other := next((own for own in alike if machine not in own["duration"]), None)) is None:
            merged.append(way)
        else:
            other["duration"][machine] = duration
    return merged
