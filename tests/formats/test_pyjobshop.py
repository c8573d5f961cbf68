"""Problems that were stated in PyJobShop have the optimum that it finds itself."""

import random
from itertools import pairwise, permutations

import pytest

import changeover as co

pjs = pytest.importorskip("pyjobshop")
GOALS = ("makespan", "tardy_jobs", "total_flow_time", "total_tardiness", "total_earliness", "total_setup_time")


def shop(seed):
    """Three jobs of two tasks, with a few of the things that can be read."""
    rng, model = random.Random(seed), pjs.Model()
    on = set(rng.sample(["breaks", "setups", "crew", "worker", "stock", "waits", "windows", "same", "blocking"], 3))
    on -= (
        {"setups"}
        if "breaks" in on
        else {"blocking"}
        if on & {"crew", "worker", "stock", "waits", "windows"}
        else set()
    )
    on -= {"blocking", "same"} if on & {"crew", "worker", "stock", "breaks"} else set()
    machines = [model.add_machine(breaks=[(6, 9)] * ("breaks" in on)) for _ in range(2)]
    workers, crew, stock = [model.add_machine() for _ in range(2)], model.add_renewable(2), model.add_consumable(11)
    tasks = []
    for _ in range(3):
        job = model.add_job(rng.randint(1, 3), release_date=rng.randint(0, 3), due_date=rng.randint(4, 15))
        window = {"earliest_start": rng.randint(0, 6), "latest_end": rng.randint(20, 40)} if "windows" in on else {}
        first = model.add_task(job, allow_idle="blocking" in on, allow_breaks="breaks" in on and rng.random() < 0.5)
        tasks += [first, second := model.add_task(job, **window)]
        if "blocking" in on:
            model.add_end_at_start(first, second)
        else:
            model.add_end_before_start(first, second, rng.randint(0, 2) * ("waits" in on))
        if "waits" in on:
            model.add_start_before_end(second, first, -3)
    for k, task in enumerate(tasks):
        for machine in [machines[k % 2]] if "blocking" in on else machines:
            needs = {
                "crew": (crew, rng.randint(1, 2)),
                "worker": (rng.choice(workers), 0),
                "stock": (stock, rng.randint(1, 2)),
            }
            used = [(machine, 0), *(own for name, own in needs.items() if name in on)]
            model.add_mode(task, [own for own, _ in used], rng.randint(1, 6), [demand for _, demand in used])
    for machine in machines * ("setups" in on):
        for first, second in permutations(tasks, 2):
            model.add_setup_time(machine, first, second, rng.randint(0, 4))
    if "same" in on:
        model.add_identical_resources(tasks[0], tasks[2])
    goals = [
        goal
        for goal in rng.sample(GOALS[: 5 + ("setups" in on)], 2)
        if goal != "total_earliness" or not on & {"blocking", "breaks"}
    ]
    model.set_objective(**{f"weight_{goal}": rng.randint(1, 3) for goal in goals})
    return model


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_is_pyjobshops(seed):
    model = shop(seed)
    theirs, ours, data = model.solve(display=False, num_workers=1), co.solve(co.read(model), "cp"), model.data()
    releases = data.objective.weight_total_flow_time * sum(job.weight * job.release_date for job in data.jobs)
    assert ours.status == theirs.status.value.lower()
    assert ours.status == "infeasible" or ours.objective[0] - releases == theirs.objective


def flow_shop(times):
    model = pjs.Model()
    machines = [model.add_machine(name=f"stage {k}") for k in range(len(times[0]))]
    for row in times:
        job = model.add_job(due_date=5)
        tasks = [model.add_task(job) for _ in row]
        for task, machine, time in zip(tasks, machines, row, strict=True):
            model.add_mode(task, machine, time)
        for pair in pairwise(tasks):
            model.add_end_before_start(*pair)
    return model


def test_one_sequence_on_all_machines_is_same_order():
    model = flow_shop([(4, 1, 1, 4), (1, 4, 4, 1)])
    for pair in pairwise(model.resources):
        model.add_same_sequence(*pair)
    model.set_objective(weight_max_tardiness=2)
    problem = co.read(model.data())
    assert problem.same_order and problem.machines[0].name == "stage 0"
    assert co.solve(problem).objective == (model.solve(display=False).objective,) == (18,)


def test_a_project_has_no_machines():
    model = pjs.Model()
    crew = model.add_renewable(3)
    for time, demand in ((4, 2), (3, 2), (5, 1)):
        model.add_mode(model.add_task(), crew, time, demand)
    assert co.solve(co.read(model)).objective == (7,)


def test_all_that_we_lack_is_named_at_once():
    model = flow_shop([(1, 2, 3), (3, 4, 5)])
    first, second = model.tasks[:2]
    model.add_consecutive(first, model.tasks[3])
    model.add_start_before_start(first, second)
    model.add_same_sequence(*model.resources[:2])
    model.add_mode(model.add_task(optional=True), model.add_machine(no_idle=True), 1)
    with pytest.raises(co.UnsupportedError) as raised:
        co.read(model)
    assert all(
        name in str(raised.value)
        for name in ("consecutive", "start_before_start", "same_sequence", "optional", "no_idle")
    )
