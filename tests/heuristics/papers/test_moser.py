import math
from itertools import pairwise

import numpy as np
import pytest
from support import brute_force, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.heuristics.construction import greedy
from changeover.heuristics.incremental.state import empty
from changeover.heuristics.incremental.upkeep import load
from changeover.heuristics.papers.moser import annealers as moser
from changeover.heuristics.papers.moser.moves import draw, sample
from changeover.heuristics.papers.moser.parameters import Budgeted, Dynamic, Reheating
from changeover.kernels import randomness
from changeover.kernels.compiling import kernel
from changeover.kernels.places import places_of, sequences_of
from changeover.kernels.plant import build, records
from changeover.kernels.team import Team, Worker

MEASURES = ("makespan", "total_tardiness", "total_completion", "tardy_jobs", "total_setup")


def test_greedy_follows_algorithm_1():
    model = co.Model(families=["x", "y"])
    model.add_machine("M1")
    model.add_machine("M2")
    model.add_setups([[0, 10], [10, 0]])
    model.add_job("last", due=50, duration={"M1": 1, "M2": 6}, family="y")
    model.add_job("long", due=20, duration={"M1": 5, "M2": 9}, family="y")
    model.add_job("short", due=20, duration={"M1": 3, "M2": 4}, family="x")
    # Of the two due at 20, "short" on M1 ends first. Then M1's setup of 10 sends "long" to M2. "last" ends at 14 on M1.
    schedule = co.solve(model.build(), "greedy").schedule
    assert [(e.operation, e.machine, e.end) for e in schedule] == [
        ("short", "M1", 3),
        ("last", "M1", 14),
        ("long", "M2", 9),
    ]


def test_greedy_breaks_ties_at_random():
    model = co.Model()
    for name in "ABC":
        model.add_machine(name)
    model.add_job("J", duration=1)
    assert {co.solve(model.build(), "greedy", seed=seed).schedule[0].machine for seed in range(20)} == set("ABC")


@pytest.mark.parametrize("method", ["sa-r", "sa-c", "sa-i"])
@pytest.mark.parametrize("seed", range(8))
def test_annealers_find_the_optimum_of_tiny_problems(method, seed):
    problem = random_problem(seed, operations=4, measures=MEASURES)
    parameters = {"start": "random" if seed % 2 else "greedy", "level_weight": 10}
    assert co.solve(problem, method, iterations=30_000, workers=1, parameters=parameters).objective == brute_force(
        problem
    )


def neighbours(**odds):
    """All that one move makes of [0, 1, 2, 3] and [4, 5], where the first machine is longer and only job 1 is late."""
    model = co.Model()
    model.add_machine("M1")
    model.add_machine("M2")
    for j in range(6):
        model.add_job(f"J{j}", duration=1, due=0 if j == 1 else 99)
    plant = build(Indexed(model.build()))
    state = empty(plant, randomness.generator(0))
    settings = records(1, **dict.fromkeys(moser._ODDS, "f8"), max_block="i8")
    for name, value in {"max_block": 2, **odds}.items():
        settings[name] = value
    found = set()
    for _ in range(1500):
        load(plant, state, places_of([[0, 1, 2, 3], [4, 5]]))
        sample(plant, state, settings, 1.0, 1, 1, 10**6)
        found.add("|".join("".join(map(str, sequence)) for sequence in sequences_of(state.places, 2)))
    return found - {"0123|45"}


def test_neighbourhoods_and_guidance():
    assert len(neighbours(inter=1, shift=1)) == 4 * 3 + 2 * 5
    assert len(neighbours(inter=1)) == 4 * 2
    assert neighbours(shift=1, makespan_guidance=1, tardiness_guidance=1) == {"1023|45"}
    guided = neighbours(inter=1, shift=1, block=1, makespan_guidance=1, tardiness_guidance=1)
    assert guided == {"23|0145", "23|4015", "23|4501", "03|1245", "03|4125", "03|4512"}
    assert "2301|45" in neighbours(block=1)


@kernel
def kinds_drawn(plant, state, odds, counts):
    """Counts the moves by their edits: none if invalid, one within a machine, and two between machines."""
    for _ in range(40_000):
        counts[draw(plant, state, odds[0])[0]] += 1


@pytest.mark.parametrize("machines", [2, 3, 10])
@pytest.mark.parametrize(("parameters", "share"), [(Reheating(), 0.66), (Dynamic(), 0.53), (Budgeted(), 0.49)])
def test_the_share_of_moves_between_machines_is_that_of_table_5_6(parameters, share, machines):
    data = Indexed(co.generate("moser", jobs=40 * machines, machines=machines, style="T"))
    plant, counts = build(data), np.zeros(3, np.int64)
    worker = Worker(Team(Run(Budget(None, 1, 0, 1), 2), "test"), 0)
    chain = moser.Chain(plant, greedy.opening(data, plant, 0, None), parameters, worker)
    kinds_drawn(plant, chain._state, chain._odds, counts)
    assert counts[2] / counts[1:].sum() == pytest.approx(share, abs=0.03)


class Recorder:
    """Stands in for a chain, and notes how it is cooled."""

    def __init__(self, iterations):
        self.worker = Worker(Team(Run(Budget(None, iterations, 0, 1), 1), "test"), 0)
        self.steps = []

    def hold(self, temperature, samples, cutoff=None):
        self.steps.append((temperature, samples, cutoff))
        self.worker.iterations += math.ceil(samples)


def test_sa_r_reheats():
    chain = Recorder(50)
    moser.reheating(chain, Reheating(t_max=8, t_min=1.5, cooling=0.5, samples=10))
    assert [step[0] for step in chain.steps] == [8, 4, 2, 8, 4]


def test_sa_c_aims_at_the_lowest_temperature():
    chain = Recorder(50)
    moser.dynamic(chain, Dynamic(t_max=16, t_min=1, samples=10))
    assert [step[0] for step in chain.steps] == pytest.approx([16, 8, 4, 2, 1])
    assert chain.steps[0][2] == 0.42


def test_sa_i_splits_its_budget_evenly():
    chain = Recorder(400)
    moser.budgeted(chain, Budgeted(t_max=16, t_min=1, cooling=0.5))
    assert [step[1] for step in chain.steps] == pytest.approx([100] * 4)
    assert all(later[0] == earlier[0] / 2 for earlier, later in pairwise(chain.steps))


def test_the_cut_off_ends_a_temperature_early():
    plant = build(Indexed(co.generate("moser", jobs=20, machines=1)))
    chain = moser.Chain(plant, places_of([range(20)]), Dynamic(), Recorder(10**6).worker)
    chain.hold(1e15, 1000, cutoff=0.1)
    assert chain.worker.iterations == 100
