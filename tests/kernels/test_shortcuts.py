"""Each specialist's own timing and measures, against the general rule and the checker."""

from dataclasses import replace

import numpy as np
import pytest
from support import ALL_RULES, random_problem, random_shop

import changeover as co
from changeover.core.problems.features import BATCHED_COMPLETION, PARALLEL_MACHINES
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.judging import judge
from changeover.core.schedules.measures import completions, job_table
from changeover.kernels.engine.evaluator import Evaluator
from changeover.methods import METHODS, choose

PROBLEMS = {
    "sa-r": lambda seed: random_problem(seed, ALL_RULES & PARALLEL_MACHINES, 15, 3, REGULAR[:3]),
    "ils": lambda seed: co.generate("della-croce", jobs=15, machines=3, seed=seed),
    "ig": lambda seed: random_problem(seed, ALL_RULES & BATCHED_COMPLETION, 15, 3, objective="total_completion"),
    "tabu": lambda seed: random_shop(seed, 5, 5, 3, seed % 2),
    "mc-rollout": lambda seed: co.generate("geirsson", jobs=4, machines=4, seed=seed),
}


def by_the_rule(data, batches):
    (evaluator := Evaluator(data)).take_up(batches)
    return evaluator.value[1:]


@pytest.mark.parametrize("method", PROBLEMS)
@pytest.mark.parametrize("seed", range(30))
def test_a_shortcut_gives_the_value_of_the_general_rule(method, seed):
    data = Indexed(problem := PROBLEMS[method](seed))
    run = Run(Budget(None, 20, seed, 1), len(problem.objective))
    batches = choose(method, problem).load().run(data, METHODS[method].parameters(), run, None).batches
    assert run.objective == by_the_rule(data, batches) == judge(data, batches, method)[1].objective


@pytest.mark.parametrize("method", PROBLEMS)
def test_a_specialist_refuses_downtime(method):
    problem = PROBLEMS[method](0)
    stopped = replace(problem, machines=tuple(replace(machine, downtime=[(1, 2)]) for machine in problem.machines))
    with pytest.raises(co.UnsupportedError, match="downtime"):
        co.solve(stopped, method)


@pytest.mark.parametrize("seed", range(30))
def test_plain_pythons_measures_are_the_checkers(seed):
    problem = random_problem(seed, ALL_RULES, 12, 3)
    result = co.solve(problem, "greedy")
    ends, given = np.array(completions(Indexed(problem), result.schedule)), result.measures
    assert job_table(problem).measures(ends, given["makespan"], given["total_setup"]).items() >= given.items()
    assert bool(job_table(problem).overdue(ends)) == bool(result.violations)
