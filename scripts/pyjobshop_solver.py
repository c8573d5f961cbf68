"""PyJobShop as a solver for `changeover bench --methods scripts/pyjobshop_solver.py:pyjobshop`. It must be installed.

It runs with its defaults. Its time limit covers only its solver, so building its model is free, unlike ours.
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import pyjobshop as pjs

import changeover as co
from changeover.core.schedules.working_time import Calendar

MEASURES = {"makespan", "total_tardiness", "total_earliness", "total_cost"}


def has_money(problem: co.Problem) -> bool:
    """Whether the objective holds earliness or costs."""
    return bool({"total_earliness", "total_cost"} & problem.objective[0].keys())


def is_blocking_shop(problem: co.Problem) -> bool:
    """Whether each held machine waits for the start of one next step, with no setups, resources or lags beside."""
    successors = Counter(name for o in problem.operations for name in o.after)
    is_plain = not (problem.setups or problem.resources or any(o.lags for o in problem.operations))
    return is_plain and all(
        o.held_until == "next_start" and successors[o.name] <= 1 for o in problem.operations if o.held_until
    )


def steps_on(problem: co.Problem, machine: str) -> list[co.Operation]:
    """The operations that can run on a machine, by their jobs."""
    return sorted((o for o in problem.operations if o.duration_on(machine) is not None), key=lambda o: o.jobs)


def is_flow_shop(problem: co.Problem) -> bool:
    """Whether each job has one operation on each machine, and no choice."""
    jobs = sorted((job.name,) for job in problem.jobs)
    visit_all = all([o.jobs for o in steps_on(problem, machine.name)] == jobs for machine in problem.machines)
    return visit_all and len(problem.operations) == len(jobs) * len(problem.machines)


def has_common_shifts(problem: co.Problem) -> bool:
    """Whether all machines stop together, all work pauses for that, and nothing else counts the time of a stop."""
    stops = {machine.downtime for machine in problem.machines}
    is_plain = not (problem.resources or problem.materials or has_money(problem))
    pauses = all(o.pausable and not (o.lags or o.modes) for o in problem.operations)
    return len(stops) == 1 and any(stops) and is_plain and pauses


def in_working_time(problem: co.Problem) -> co.Problem:
    """The problem on a clock that stands still while the first machine is down."""
    calendar = Calendar(problem.machines[0].downtime)

    def worked(time: int | None) -> int | None:
        return time and calendar.working(0, time)

    return replace(
        problem,
        machines=[replace(machine, downtime=()) for machine in problem.machines],
        jobs=[replace(job, due=worked(job.due), deadline=worked(job.deadline)) for job in problem.jobs],
        operations=[replace(step, release=worked(step.release)) for step in problem.operations],
    )


def is_statable(problem: co.Problem) -> bool:
    """Whether PyJobShop can state a problem, and this translation does."""
    if has_common_shifts(problem):
        return is_statable(in_working_time(problem))
    unstated = [
        len(problem.objective) > 1 or not problem.objective[0].keys() <= MEASURES,
        any(m.downtime or m.capacity or m.available_from or m.initial_family for m in problem.machines),
        any(len(o.jobs) > 1 or o.cost for o in problem.operations),
        has_money(problem) and len(problem.operations) > len(problem.jobs),
        any(job.is_optional for job in problem.jobs) and any(o.after for o in problem.operations),
        any(entry.restart is not None or entry.final is not None for entry in problem.setups),
        problem.setup_rule != "anticipatory",
        any(m.batching != "serial" for m in problem.machines) or any(entry.uses for entry in problem.setups),
        any(resource.calendar for resource in problem.resources),
        any(m.unlimited for m in problem.machines) or any(e.one_of or e.forbidden is not None for e in problem.setups),
        any(work.one_of or work.gives or work.cost for o in problem.operations for work in o.modes or [o]),
        any(material.deliveries or material.unlimited for material in problem.materials),
        any(o.same_machine_as or any(lag.transfer for lag in o.lags.values()) for o in problem.operations),
        any(o.held_until for o in problem.operations) and not is_blocking_shop(problem),
        problem.same_order and not is_flow_shop(problem),
    ]
    return not any(unstated)


def add_setups(model: pjs.Model, problem: co.Problem, machines: dict, tasks: dict) -> None:
    """A time for each pair of tasks. Initial setups follow a task of no length at time 0."""
    family = {o.name: problem.families.index(o.family) for o in problem.operations if o.family}
    for entry in problem.setups:
        matrix = entry.matrix.tolist()
        for name in entry.machines or machines:
            own = [o.name for o in problem.operations if o.duration_on(name) is not None]
            for first, second in product(own, own):
                if first != second and (time := matrix[family[first]][family[second]]):
                    model.add_setup_time(machines[name], tasks[first], tasks[second], time)
            if entry.initial is not None and entry.initial.any():
                origin = model.add_task(latest_end=0)
                model.add_mode(origin, machines[name], 0)
                for second in own:
                    model.add_setup_time(machines[name], origin, tasks[second], int(entry.initial[family[second]]))


def add_tasks(model: pjs.Model, problem: co.Problem) -> dict:
    """Its due dates cannot be negative. Raising one to 0 changes a job's tardiness by a constant."""
    level, jobs, tasks = problem.objective[0], {}, {}
    for job in problem.jobs:
        weights = level.get("total_tardiness", 0) * job.weight, level.get("total_earliness", 0) * job.earliness_weight
        is_plain = "total_earliness" not in level or weights[0] == weights[1]
        due = None if job.due is None else max(0, job.due)
        jobs[job.name] = job, model.add_job(weights[0], due_date=due) if is_plain else None, weights, due
    followed = {name for o in problem.operations for name in o.after}
    for o in problem.operations:
        job, stated, *_ = jobs[o.jobs[0]]
        deadline = {} if job.deadline is None else {"latest_end": job.deadline}
        blocks = bool(o.held_until) and o.name in followed
        tasks[o.name] = model.add_task(stated, o.release, optional=job.is_optional, allow_idle=blocks, **deadline)
    nowhere = model.add_renewable(0) if has_money(problem) else None

    def mark(weight: int, due: int, duration: int = 0, **limits: int) -> pjs.Task:
        """A job of one task that takes no machine."""
        model.add_mode(task := model.add_task(model.add_job(weight, due_date=due), **limits), nowhere, duration, 0)
        return task

    for o in problem.operations:
        job, stated, (late, early), due = jobs[o.jobs[0]]
        if stated is None and due is not None:  # It has one weight for both, so each gets a job of its own.
            model.add_end_before_end(tasks[o.name], mark(late, due, earliest_end=due))
            model.add_end_before_end(mark(early, due, latest_end=due), tasks[o.name])
        if job.is_optional:  # Declining is a job that is late by one unit.
            cost = level["total_cost"] * job.rejection_cost
            model.add_select_exactly_one([tasks[o.name], mark(cost, 0, 1, optional=True)])
    return tasks


def add_modes(model: pjs.Model, problem: co.Problem, machines: dict, tasks: dict) -> dict[int, int | None]:
    """One of its modes for each of ours on each machine. Returns the number of ours by the number of its."""
    resources = {resource.name: model.add_renewable(resource.capacity) for resource in problem.resources}
    budgets = {material.name: model.add_consumable(material.stock or 0) for material in problem.materials}
    ours = {}
    for operation in problem.operations:
        for (number, work), name in product(enumerate(operation.modes or [operation]), machines):
            duration = work.duration if isinstance(work.duration, int) else work.duration.get(name)
            if duration is not None:
                amounts = [own if isinstance(own, int) else own.get(name, 0) for own in work.uses.values()]
                held = [machines[name], *map(resources.get, work.uses), *map(budgets.get, work.takes)]
                ours[len(model.modes)] = number if operation.modes else None
                model.add_mode(tasks[operation.name], held, duration, [0, *amounts, *work.takes.values()])
    return ours


def add_links(model: pjs.Model, problem: co.Problem, machines: dict, tasks: dict) -> None:
    """Precedence with its lags, held machines, and one order of the jobs."""
    blocking = {o.name for o in problem.operations if o.held_until}
    for operation in problem.operations:
        for before in operation.after:
            lag = operation.lags.get(before)
            model.add_end_before_start(tasks[before], tasks[operation.name], lag.min if lag else 0)
            if before in blocking or (lag and lag.max is not None):
                model.add_start_before_end(tasks[operation.name], tasks[before], -lag.max if lag else 0)
    for pair in pairwise(machines if problem.same_order else ()):
        steps = ([tasks[o.name] for o in steps_on(problem, name)] for name in pair)
        model.add_same_sequence(*map(machines.get, pair), *steps)


def pyjobshop(problem: co.Problem, time_limit: float, workers: int, seed: int) -> list[co.Entry]:
    """State the problem, solve it, and hand back the schedule at PyJobShop's own times.

    Its setups cannot pause, so it gets shifts as working time. Its sequences are then timed on the real calendar.
    """
    if not is_statable(problem):
        raise ValueError("PyJobShop cannot state this problem")
    if has_common_shifts(problem):
        orders = {machine.name: [] for machine in problem.machines}
        for entry in pyjobshop(in_working_time(problem), time_limit, workers, seed):
            orders[entry.machine].append(entry.operation)
        return list(co.Evaluator(problem).schedule(orders))
    model = pjs.Model()
    machines = {machine.name: model.add_machine() for machine in problem.machines}
    tasks = add_tasks(model, problem)
    modes = add_modes(model, problem, machines, tasks)
    add_links(model, problem, machines, tasks)
    add_setups(model, problem, machines, tasks)
    level = problem.objective[0]
    model.set_objective(
        weight_makespan=level.get("makespan", 0),
        weight_total_tardiness=int(bool(level.keys() - {"makespan"})),
        weight_total_earliness=int("total_earliness" in level),
    )
    result = model.solve(time_limit=time_limit, display=False, num_workers=workers, random_seed=seed)
    if not result.best.tasks:
        raise TimeoutError("it found no schedule in time")
    entries, free = [], dict.fromkeys(machines, 0)
    pairs = [pair for pair in zip(problem.operations, result.best.tasks, strict=False) if pair[1].present]
    for operation, task in sorted(pairs, key=lambda pair: (pair[1].start, pair[1].end)):
        name = problem.machines[task.resources[0]].name
        times = free[name], task.start, task.end - task.idle
        entries.append(co.Entry(operation.name, name, len(entries), *times, mode=modes[task.mode]))
        free[name] = task.end
    return entries
