"""The best times for given orders, against a linear program."""

import random
from itertools import pairwise

import pytest
from scipy.optimize import linprog

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.judging import judge
from changeover.kernels.engine import with_times


def network(seed, size, machines):
    """A problem, and an order on each machine. Operations stand in the order of their numbers."""
    rng = random.Random(seed)
    level = {"total_tardiness": rng.randint(1, 3), "total_earliness": rng.randint(1, 3)}
    level |= {measure: rng.choice([0, 0, 1, 4]) for measure in ("makespan", "total_completion")}
    model, lines = co.Model(objective=level, families=["a", "b"]), [[] for _ in range(machines)]
    for k in range(machines):
        model.add_machine(f"M{k}", available_from=rng.randint(0, 3))
    model.add_setups([[0, 3], [1, 0]])
    for o in range(size):
        lines[k := rng.randrange(machines)].append([o])
        after = [f"J{p}" for p in rng.sample(range(o), min(o, rng.randint(0, 2) * (machines > 1)))]
        model.add_job(
            f"J{o}",
            duration={f"M{k}": rng.randint(0, 9)},
            family=rng.choice("ab"),
            release=rng.choice([0, 0, rng.randint(0, 5 * o)]),
            due=rng.choice([None, *[rng.randint(0, 8 * o + 40)] * 5]),
            deadline=rng.choice([None, None, None, 17 * o + 15]),
            weight=rng.randint(0, 5),
            earliness_weight=rng.randint(0, 9),
            after=after,
            lags={name: {"min": rng.randint(0, 4)} for name in after},
        )
    return model.build(), lines


def by_linear_program(problem, lines):
    """The columns are each job's end, earliness and tardiness, and then the makespan."""
    size, level, operations, rows = len(problem.jobs), problem.objective[0], problem.operations, []

    def at_least(limit, terms):
        rows.append(([-terms.get(column, 0) for column in range(3 * size + 1)], -limit))

    time = [operation.duration_for(None) for operation in operations]
    for machine, line in zip(problem.machines, lines, strict=True):
        for [o] in line:
            at_least(max(machine.available_from, operations[o].release) + time[o], {o: 1})
        for [before], [o] in pairwise(line):
            setup = {"ab": 3, "ba": 1}.get(operations[before].family + operations[o].family, 0)
            at_least(setup + time[o], {o: 1, before: -1})
    for o, job in enumerate(problem.jobs):
        at_least(0, {3 * size: 1, o: -1})
        for name in operations[o].after:
            at_least(
                time[o] + (operations[o].lags[name].min if name in operations[o].lags else 0), {o: 1, int(name[1:]): -1}
            )
        if job.deadline is not None:
            at_least(-job.deadline, {o: -1})
        if job.due is not None:
            at_least(job.due, {o: 1, size + o: 1})
            at_least(-job.due, {o: -1, 2 * size + o: 1})
    costs = [level.get("total_completion", 0) * job.weight for job in problem.jobs]
    costs += [level["total_earliness"] * job.earliness_weight for job in problem.jobs]
    costs += [level["total_tardiness"] * job.weight for job in problem.jobs]
    return round(linprog([*costs, level.get("makespan", 0)], *zip(*rows, strict=True)).fun)


@pytest.mark.parametrize(("size", "machines"), [(12, 1), (60, 1), (12, 3), (60, 4)])
@pytest.mark.parametrize("seed", range(40))
def test_the_best_times_of_given_orders_are_those_of_a_linear_program(seed, size, machines):
    problem, lines = network(seed, size, machines)
    data = Indexed(problem)
    verdict = judge(data, with_times(data, lines, holds_order=True), "the test")[1]
    assert verdict.ok
    assert verdict.objective == (by_linear_program(problem, lines),)
