"""The peer in our figures solves the very problem that we do: both prove the same optimum."""

import random
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import changeover as co

pytest.importorskip("pyjobshop")
PEER = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "pyjobshop_solver.py"))


def shop(seed, is_flow=False, held=None):
    rng, model = random.Random(seed), co.Model(objective="makespan")
    for machine in "XYZ":
        model.add_machine(machine)
    for job in "ABCD":
        model.add_job(job)
        for step, machine in enumerate("XYZ" if is_flow else rng.sample("XYZ", 3)):
            after, duration = [f"{job}{step - 1}"] if step else [], {machine: rng.randint(1, 20)}
            model.add_operation(
                f"{job}{step}", jobs=[job], duration=duration, after=after, held_until=held if step < 2 else None
            )
    return model.build()


def project(seed):
    rng, model = random.Random(seed), co.Model(objective="makespan")
    model.add_resource("crew", 3)
    model.add_material("budget", stock=9)
    for job in "ABCDE":
        model.add_machine(job)
        slow = {"duration": {job: rng.randint(8, 14)}, "uses": {"crew": 1}, "takes": {"budget": 1}}
        fast = {"duration": {job: rng.randint(1, 5)}, "uses": {"crew": 2}, "takes": {"budget": 3}}
        model.add_job(job, modes=[slow, fast])
    return model.build()


def with_shifts(problem):
    nights = [(day + 16, day + 24) for day in range(0, 480, 24)]
    return replace(
        problem,
        machines=[replace(machine, downtime=nights) for machine in problem.machines],
        operations=[replace(step, pausable=True, release=3 * k) for k, step in enumerate(problem.operations)],
    )


KINDS = {
    "shifts": lambda seed: with_shifts(shop(seed)),
    "blocking": lambda seed: shop(seed, held="next_start"),
    "same order": lambda seed: replace(shop(seed, is_flow=True), same_order=True),
    "modes and a budget": project,
}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", KINDS)
def test_its_optimum_is_ours(kind, seed):
    problem = KINDS[kind](seed)
    verdict = co.check(problem, PEER["pyjobshop"](problem, 60, 1, 0))
    assert verdict.ok
    assert verdict.objective == co.solve(problem, "cp", workers=1).objective


def test_a_rule_that_it_cannot_state_is_refused():
    with pytest.raises(ValueError, match="cannot state"):
        PEER["pyjobshop"](shop(0, held="next_end"), 60, 1, 0)
