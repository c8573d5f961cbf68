"""The one problem model. A `Problem` that exists is valid."""

import copy
import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from changeover.core import limits, values
from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.changing import changed_parts, on_its_shifts
from changeover.core.problems.parts.attributes import from_mix
from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.items import ANY_FAMILY, LOT_MARK, PARALLEL, Job, Machine, Operation, Setups
from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.modes import each
from changeover.core.problems.parts.objective import COST, EARLINESS, Level, ObjectiveLike, label, levels
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.parts.shifts import MAX_WEEKS, WEEK, Shifts, longest_run
from changeover.core.problems.validation.consistency import check_parts, require_known
from changeover.core.problems.validation.demands import check_lags, check_uses
from changeover.core.problems.validation.impossible import Plant, find_impossible, stand_in
from changeover.core.problems.validation.successions import check_successions
from changeover.core.problems.validation.supplies import check_materials

SETUP_RULES = ("anticipatory", "non_anticipatory")
UNSAVED = ("assumptions", "idle_families", "commitments")
UNKNOWN_FAMILY = "?"
"""The family of an operation that has left the problem, where the plan does not tell it."""
_IMPOSSIBLE = "_impossible_work"


@dataclass(frozen=True, kw_only=True, repr=False)
class Problem:
    """A valid problem, which does not change. Build one with `Model`, or `read` it. Times are whole numbers.

    Attributes:
        name: Its name.
        objective: The levels in order of priority, each a mapping from measures to their coefficients.
        machines: Each a `Machine`.
        jobs: Each a `Job`.
        operations: Each an `Operation`.
        families: Their names, in the order of the rows of the setup tables.
        setups: The changeovers, in an entry for each group of machines.
        setup_rule: "anticipatory", or "non_anticipatory" if a setup has to wait for its job.
        resources: The crews, operators and tools.
        materials: What operations take and give.
        just_in_time: If it is set, jobs are to end so long before their dates, and to begin no sooner than needed.
        same_order: Whether all machines take the jobs in one order, as in a permutation flow shop.
        clock: The unit and the date behind the whole numbers, if there are any.
        shifts: The working weeks of the machines and resources, if they have any.
        assumptions: What `read` ignored or assumed in the file. Reports repeat it. It is neither saved nor compared.
        idle_families: A file's setups from families that no operation has now, which a replan may need.
        commitments: The pins and the cost of moves. Only the problem that a replan hands to a method has them.
    """

    name: str = "problem"
    objective: tuple[Level, ...]
    machines: tuple[Machine, ...]
    jobs: tuple[Job, ...]
    operations: tuple[Operation, ...]
    families: tuple[str, ...] = ()
    setups: tuple[Setups, ...] = ()
    setup_rule: str = "anticipatory"
    resources: tuple[Resource, ...] = ()
    materials: tuple[Material, ...] = ()
    just_in_time: int | None = None
    same_order: bool = False
    clock: Clock | None = None
    shifts: Shifts | None = None
    assumptions: tuple[str, ...] = field(default=(), compare=False)
    idle_families: tuple[Mapping[str, values.Table], ...] = field(default=(), compare=False)
    """For each of the `setups`: the file's times from families that no operation has now, and from ANY_FAMILY.

    Setups by attributes have the times from each value instead.
    """
    commitments: Commitments | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        _settle_fields(self)
        limits.check_size(
            max(len(self.operations), len(self.jobs)),
            len(self.machines),
            len(self.families) if self.setups else 0,
            len(self.setups),
        )
        check_parts(self.machines, self.jobs, self.operations, self.families, self.setups)
        _check_optional(self)
        _check_waiting(self)
        _check_same_order(self)
        check_uses(self.resources, self.machines, self.operations, self.setups)
        check_materials(self.materials, self.operations)
        check_lags(self.machines, self.jobs, self.operations, self.shifts is not None or _pauses(self))
        _check_overflow(self)
        _check_shifts(self)
        _check_possible(self)
        check_successions(self.machines, self.jobs, self.operations, self.families, self.setups)

    def with_objective(self, objective: ObjectiveLike) -> "Problem":
        """The same problem with another objective.

        Args:
            objective: A measure, a sum such as {"makespan": 1, "total_setup": 3}, or a list of those by priority.
        """
        return replace(self, objective=tuple(map((self.clock or PLAIN).in_ticks, levels(objective))))

    def changed(self, *items: Job | Operation | Machine, without_jobs: str | Iterable[str] = ()) -> "Problem":
        """The same problem with other jobs, operations or machines. It is checked like any other.

        Args:
            items: Each takes the place of the job, operation or machine of its name, or is added.
            without_jobs: The jobs to remove, with the operations that serve no other.
        """
        new = (on_its_shifts(item, self.shifts, self.clock) for item in items)
        parts = changed_parts((*self.jobs, *self.operations, *self.machines), new, without_jobs)
        return replace(self, families=self.families if self.setups else (), **parts)

    def to_dict(self) -> dict[str, Any]:
        """The problem in plain lists and dicts, with the fields of its JSON format. `read` takes it back."""
        from changeover.formats import problem_json

        return dict(json.loads("".join(problem_json.dump(self))))

    def labels(self) -> tuple[str, ...]:
        """The levels of the objective, in the notation of `--objective` and in the user's unit."""
        return tuple(label((self.clock or PLAIN).in_units(level)) for level in self.objective)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {len(self.jobs)} jobs, {len(self.operations)} operations, "
            f"{len(self.machines)} machines; minimise {', '.join(self.labels())}>"
        )


def require_problem(problem: object) -> None:
    """Refuse anything but a problem where the API expects one."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}; get one from read() or Model.build()")


def amended(problem: Problem, **fields: Any) -> Problem:
    """A copy with changes that keep it valid, and leave its jobs and operations alone. Checking takes seconds."""
    other = copy.copy(problem)
    other.__dict__.update(fields)
    return other


def assuming(problem: Problem, *assumptions: str) -> Problem:
    """The problem with more assumptions."""
    return amended(problem, assumptions=(*problem.assumptions, *assumptions))


def setups_from_idle(problem: Problem, machine: str, family: str) -> values.Table | None:
    """A machine's setups from a family that the problem lacks to each that it has; None if they are not known."""
    family = family.partition(LOT_MARK)[0]
    for setups, rows in zip(problem.setups, problem.idle_families, strict=False):
        if family != UNKNOWN_FAMILY and (not setups.machines or machine in setups.machines):
            if family in problem.families and setups.matrix is not None:
                return np.array(setups.matrix[problem.families.index(family)])
            return rows.get(family, rows[ANY_FAMILY]) if ANY_FAMILY in rows else from_mix(rows, family)
    return None


def impossible_work(problem: Problem) -> Mapping[str, str]:
    """By operation, why no machine can ever run it. Only work for optional jobs can be among these."""
    faults: Mapping[str, str] = vars(problem)[_IMPOSSIBLE]
    return faults


def barring(problem: Problem, operations: Collection[str]) -> Problem:
    """The problem in which the optional jobs of these operations must be rejected, by a deadline that they miss.

    Methods need a machine for every operation, and all that take optional jobs know how to keep a deadline.
    """
    if not operations:
        return problem
    barred = {job for operation in problem.operations if operation.name in operations for job in operation.jobs}
    return replace(
        problem,
        jobs=tuple(replace(job, deadline=0) if job.name in barred else job for job in problem.jobs),
        operations=tuple(stand_in(own) if own.name in operations else own for own in problem.operations),
    )


def has_begun(problem: Problem) -> bool:
    """Whether the orders report work that has started or finished."""
    return any(operation.progress and operation.state in (STARTED, FINISHED) for operation in problem.operations)


def counts_earliness(problem: Problem) -> bool:
    """Whether the objective holds earliness, so that waiting can pay."""
    return any(EARLINESS in level for level in problem.objective)


def has_money(problem: Problem) -> bool:
    """Whether anything in it speaks of earliness or costs. Only then are those measures reported."""
    return (
        any(EARLINESS in level or COST in level for level in problem.objective)
        or any(job.earliness_weight != 1 for job in problem.jobs)
        or any(work.cost for operation in problem.operations for work in operation.works)
        or any(entry.cost is not None for entry in problem.setups)
    )


def worth_waiting_until(problem: Problem) -> int:
    """The last due date that a job may wait for; 0 where waiting does not pay."""
    jobs = problem.jobs if counts_earliness(problem) or problem.just_in_time is not None else ()
    return max([0, *(job.due for job in jobs if job.due is not None and job.earliness_weight)])


def last_delivery(problem: Problem) -> int:
    """The time of the last delivery; 0 if there is none."""
    return max((own.deliveries[-1][0] for own in problem.materials if own.deliveries), default=0)


def horizon(problem: Problem) -> int:
    """A time by which every schedule has ended, if its operations wait for nothing but their due dates."""
    ready = max(
        max(operation.release for operation in problem.operations),
        max(max(m.available_from, m.downtime[-1][1] if m.downtime else 0) for m in problem.machines),
        *(problem.commitments.pins.values() if problem.commitments else ()),
        *(resource.calendar[-1][1] for resource in problem.resources if resource.calendar),
        last_delivery(problem),
        worth_waiting_until(problem),
    )
    work = sum(o.duration if type(o.duration) is int and not o.modes else o.longest() for o in problem.operations)
    work += sum(lag.min for o in problem.operations if o.lags for lag in o.lags.values())
    setup = max((int(table.max()) for entry in problem.setups for table in entry.tables().values()), default=0)
    return ready + work + setup * (len(problem.operations) + len(problem.machines))


def _settle_fields(problem: Problem) -> None:
    settle = object.__setattr__
    values.name(problem.name, "the problem's name")
    settle(problem, "objective", levels(problem.objective))
    if problem.setup_rule not in SETUP_RULES:
        raise unknown("setup_rule", problem.setup_rule, SETUP_RULES)
    if problem.just_in_time is not None:
        settle(problem, "just_in_time", values.whole(problem.just_in_time, "just_in_time"))
    settle(problem, "same_order", values.flag(problem.same_order, "same_order"))
    for part in ("machines", "jobs", "operations"):
        items = values.listed(getattr(problem, part), part)
        if not items:
            raise InputError(f"{part} is empty; add at least one")
        values.distinct((item.name for item in items), part)
        settle(problem, part, items)
    settle(problem, "resources", values.listed(problem.resources, "resources"))
    values.distinct((resource.name for resource in problem.resources), "resources")
    values.whole(len(problem.resources), "the number of resources", high=limits.MAX_RESOURCES)
    settle(problem, "materials", values.listed(problem.materials, "materials"))
    values.distinct((material.name for material in problem.materials), "materials")
    values.whole(len(problem.materials), "the number of materials", high=limits.MAX_MATERIALS)
    settle(problem, "setups", values.listed(problem.setups, "setups"))
    if any(machine.unlimited for machine in problem.machines):
        others = tuple(machine.name for machine in problem.machines if not machine.unlimited)
        named = (entry if entry.machines else replace(entry, machines=others) for entry in problem.setups)
        settle(problem, "setups", tuple(entry for entry in named if entry.machines))
    families = values.names(problem.families, "families")
    if not families and problem.setups:
        raise InputError("setups need families; list the family names in the order of the rows")
    if not families:
        used = [o.family for o in problem.operations] + [m.initial_family for m in problem.machines]
        families = tuple(dict.fromkeys(family for family in used if family is not None))
    settle(problem, "families", families)


def _pauses(problem: Problem) -> bool:
    return any(resource.pauses for resource in problem.resources)


def _check_optional(problem: Problem) -> None:
    if not any(COST in level for level in problem.objective):
        for job in (job for job in problem.jobs if job.is_optional):
            raise InputError(
                f"job {job.name!r} has a rejection cost, but the objective lacks {COST}, so it would be left out "
                f"for free; add {COST} to the objective, or remove that cost"
            )


def _check_same_order(problem: Problem) -> None:
    for machine in (own for own in problem.machines if problem.same_order and own.batching == PARALLEL):
        raise InputError(f"machine {machine.name!r} runs jobs together, so they have no order there; remove same_order")
    for operation in (own for own in problem.operations if problem.same_order and len(own.jobs) > 1):
        raise InputError(f"operation {operation.name!r} serves several jobs, so they have no order; remove same_order")


def _check_waiting(problem: Problem) -> None:
    """Exports write a date such as the year 9999 for none."""
    clock, last = problem.clock or PLAIN, worth_waiting_until(problem)
    if clock.start and last * SECONDS[clock.unit or ""] > MAX_WEEKS * WEEK * clock.ticks:
        name = next(job.name for job in problem.jobs if job.due == last and job.earliness_weight)
        raise InputError(
            f"job {name!r} is due in over a century, and {EARLINESS} would make it wait until then; "
            "if it has no due date, leave that empty"
        )


def _check_shifts(problem: Problem) -> None:
    if problem.shifts is not None:
        with at("shifts"):
            if problem.clock is None or problem.clock.start is None:
                raise InputError("they need the date of time 0; give the clock a start")
            require_known("machine", problem.shifts.weeks, [machine.name for machine in problem.machines])
            capacities = {resource.name: resource.capacity for resource in problem.resources}
            require_known("resource", problem.shifts.resources, capacities)
            for name, week in problem.shifts.resources.items():
                if (most := max(capacity for _, _, capacity in week)) != capacities[name]:
                    raise InputError(f"{name!r} has up to {most} on a shift; make that its capacity")


def _check_possible(problem: Problem) -> None:
    clock, shifts = problem.clock or PLAIN, problem.shifts
    longest = {name: longest_run(week) for name, week in shifts.weeks.items()} if shifts else {}
    runs = {name: run * clock.ticks // SECONDS[clock.unit or ""] for name, run in longest.items() if run}
    plant, weekly = Plant(problem.machines, problem.resources, runs), shifts is not None and shifts.since == 0
    vars(problem)[_IMPOSSIBLE] = find_impossible(plant, problem.jobs, problem.operations, weekly)


def worst_measures(problem: Problem, end: int) -> dict[str, int]:
    """The most that each measure can be in a schedule that has ended by this time."""
    late = end + max(abs(job.due or 0) for job in problem.jobs)
    overdue = end + max(0, -min(job.due or 0 for job in problem.jobs))
    weight = sum(job.weight for job in problem.jobs)
    worst = {
        "makespan": end,
        "total_tardiness": weight * overdue,
        "total_completion": weight * end,
        "max_lateness": late,
        "max_tardiness": overdue,
        "tardy_jobs": weight,
        "total_setup": end,
        COST: sum(job.rejection_cost or 0 for job in problem.jobs)
        + sum(max(max(each(work.cost)) for work in o.works) for o in problem.operations if o.cost or o.modes)
        + len(problem.operations) * max((int(s.cost.max()) for s in problem.setups if s.cost is not None), default=0),
    }
    if has_money(problem):
        worst[EARLINESS] = sum(job.earliness_weight * max(0, job.due or 0) for job in problem.jobs)
    return worst


def _check_overflow(problem: Problem) -> None:
    worst = worst_measures(problem, horizon(problem))
    for level in (*({measure: 1} for measure in worst), *problem.objective):
        reach = sum(factor * worst[measure] for measure, factor in level.items())
        if reach > limits.MAX_OBJECTIVE:
            raise InputError(
                f"{label(level)} could reach {reach:.1e} and overflow the limit of {limits.MAX_OBJECTIVE:.1e}; "
                "use a coarser time unit or smaller weights"
            )
