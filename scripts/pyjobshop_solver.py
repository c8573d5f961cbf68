"""PyJobShop as a solver for `changeover bench --methods scripts/pyjobshop_solver.py:pyjobshop`. It must be installed.

It runs with its defaults. Its time limit covers only its solver, so building its model is free, unlike ours.
"""

from itertools import product

import pyjobshop as pjs

import changeover as co

WEIGHTS = {"makespan": "weight_makespan", "total_tardiness": "weight_total_tardiness"}


def require_statable(problem: co.Problem) -> None:
    """Refuse what PyJobShop cannot state, or this translation does not."""
    unstated = [
        len(problem.objective) > 1 or not problem.objective[0].keys() <= WEIGHTS.keys(),
        any(m.downtime or m.capacity or m.available_from or m.initial_family for m in problem.machines),
        any(job.deadline is not None for job in problem.jobs) or any(len(o.jobs) > 1 for o in problem.operations),
        any(entry.restart is not None or entry.final is not None for entry in problem.setups),
        problem.setup_rule != "anticipatory",
        any(m.batching != "serial" for m in problem.machines) or any(entry.uses for entry in problem.setups),
        any(resource.calendar for resource in problem.resources),
    ]
    if any(unstated):
        raise ValueError("PyJobShop cannot state this problem")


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


def pyjobshop(problem: co.Problem, time_limit: float, workers: int, seed: int) -> list[co.Entry]:
    """State the problem, solve it, and hand back the schedule at PyJobShop's own times."""
    require_statable(problem)
    model = pjs.Model()
    machines = {machine.name: model.add_machine() for machine in problem.machines}
    resources = {resource.name: model.add_renewable(resource.capacity) for resource in problem.resources}
    # Its due dates cannot be negative. Raising one to 0 changes a job's tardiness by a constant.
    jobs = {j.name: model.add_job(j.weight, due_date=None if j.due is None else max(0, j.due)) for j in problem.jobs}
    tasks = {o.name: model.add_task(jobs[o.jobs[0]], earliest_start=o.release) for o in problem.operations}
    for operation in problem.operations:
        for name, machine in machines.items():
            if (duration := operation.duration_on(name)) is not None:
                amounts = [own if isinstance(own, int) else own.get(name, 0) for own in operation.uses.values()]
                model.add_mode(
                    tasks[operation.name], [machine, *map(resources.get, operation.uses)], duration, [0, *amounts]
                )
        for before in operation.after:
            lag = operation.lags.get(before)
            model.add_end_before_start(tasks[before], tasks[operation.name], lag.min if lag else 0)
            if lag and lag.max is not None:
                model.add_start_before_end(tasks[operation.name], tasks[before], -lag.max)
    add_setups(model, problem, machines, tasks)
    model.set_objective(**{WEIGHTS[measure]: factor for measure, factor in problem.objective[0].items()})
    result = model.solve(time_limit=time_limit, display=False, num_workers=workers, random_seed=seed)
    if not result.best.tasks:
        raise TimeoutError("it found no schedule in time")
    entries, free = [], dict.fromkeys(machines, 0)
    for operation, task in sorted(
        zip(problem.operations, result.best.tasks, strict=False), key=lambda p: (p[1].start, p[1].end)
    ):
        name = problem.machines[task.resources[0]].name
        entries.append(co.Entry(operation.name, name, len(entries), free[name], task.start, task.end))
        free[name] = task.end
    return entries
