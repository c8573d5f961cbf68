"""The beam that chooses people."""

import numpy as np
import pytest
from staffed import staffed_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.heuristics.search.general.staffing import Staffing
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.engine.evaluator import Evaluator


def test_it_spares_whoever_is_needed_next():
    """In each round, only one of the first operation's two people can do the second."""
    model = co.Model(objective="makespan")
    people, machines = [model.add_resource(name) for name in "ABC"], [model.add_machine(name) for name in "MNO"]
    for turn in range(60):
        first, second, third = people[turn % 3 :] + people[: turn % 3]
        for machine, names in zip(machines, ([first, second], [first, third], [first, third]), strict=True):
            model.add_job(f"{machine}{turn}", duration={machine: 10}, one_of=[names])
    evaluator, entries = Evaluator(Indexed(model.build())), np.zeros(180, ENTRY)
    entries["operation"], entries["machine"] = range(180), np.arange(180) % 3
    assert evaluator.evaluate(entries)[1] > 600
    assert evaluator.evaluate(Staffing(evaluator).staffed(entries, 8)) == (0, 600)


@pytest.mark.parametrize("seed", range(40))
def test_its_choices_are_timed_under_every_rule(seed):
    data = Indexed(problem := staffed_problem(seed, 60, 3))
    evaluator = Evaluator(data)
    evaluator.evaluate(entries := evaluator.entries_of(batches_in(data, co.solve(problem, "greedy").schedule)))
    staffed = Staffing(evaluator).staffed(entries, 1 + seed % 5)
    evaluator.forget()
    evaluator.evaluate(staffed)
    verdict = judge(data, evaluator.decisions(evaluator.best), "the test")[1]
    assert verdict.objective == evaluator.value[1:]
    assert verdict.ok or evaluator.value[0]
