"""The kernels' arithmetic, against the checker's."""

import math
import random

import numpy as np
import pytest
from support import ALL_RULES, PARALLEL_RULES, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import LATEST, REGULAR, evaluate
from changeover.core.schedules.timing import earliest
from changeover.heuristics.construction import greedy
from changeover.heuristics.incremental import general, pricing
from changeover.heuristics.incremental.state import charge, empty
from changeover.heuristics.incremental.upkeep import load
from changeover.heuristics.search.independent import penalties, sampling
from changeover.heuristics.search.independent.surrogate import Surrogate
from changeover.kernels import randomness
from changeover.kernels.compiling import kernel
from changeover.kernels.places import batches_of
from changeover.kernels.plant import build

GENERAL_RULES = ALL_RULES - {"precedence"}


def loaded(seed, rules=PARALLEL_RULES):
    # A scale of 1000 puts the setups beyond a byte, into the other table.
    problem = random_problem(
        seed, rules, operations=5 + seed % 30, machines=1 + seed % 4, scale=1000 if seed % 5 else 1
    )
    data = Indexed(problem)
    plant = build(data)
    state = empty(plant, randomness.generator(seed))
    load(plant, state, greedy.scatter(plant, np.random.default_rng(seed)))
    return data, plant, state


def checked(data, places):
    verdict = co.check(data.problem, earliest(data, batches_of(data, places)))
    assert {violation.rule for violation in verdict.violations} <= {"deadline"}
    return verdict


@pytest.mark.parametrize("rules", [PARALLEL_RULES, GENERAL_RULES], ids=["rigid", "general"])
@pytest.mark.parametrize("seed", range(40))
def test_values_equal_the_checkers_after_every_kind_of_move(seed, rules):
    data, plant, state = loaded(seed, rules)
    control, tallies = penalties.new_control(), sampling.new_tallies()
    control["epoch"] = 50
    control["temperature"] = Surrogate(plant, state, control, seed % len(plant.objective), seed % 3 == 0).step
    load(plant, state, state.places)
    for kind in range(sampling.REBATCH + (plant.general is not None)):
        tallies["probability"] = np.arange(sampling.KINDS) == kind
        assert sampling.anneal(plant, state, control, tallies, 300, 10**9) == 300
        for row, places in enumerate((state.places, state.best)):
            verdict = checked(data, places)
            assert all(state.measures[row][own] == verdict.measures[own] for own in REGULAR if own != "max_tardiness")
            assert tuple(state.value[row, 1:]) == verdict.objective
            assert (state.value[row, 0] == 0) == verdict.ok


def test_every_kind_of_move_moves_something():
    plant = build(Indexed(co.generate("moser", jobs=40, machines=3, style="T")))
    for kind in range(sampling.REBATCH):
        state, control, tallies = empty(plant, randomness.generator(0)), penalties.new_control(), sampling.new_tallies()
        load(plant, state, greedy.scatter(plant, np.random.default_rng(0)))
        Surrogate(plant, state, control, 0, False)
        load(plant, state, state.places)
        before = state.value[0, 1]
        control["temperature"], tallies["probability"][kind] = 1e-6, 1
        sampling.anneal(plant, state, control, tallies, 2000, 10**9)
        assert state.value[0, 1] < before


def random_blocks(state, rng):
    a, b = (rng.randrange(len(state.lines)) for _ in "ab")
    cuts = [[rng.randint(1, state.lines["length"][k] + 1) for _ in "lh"] for k in (a, b)]
    cuts = sorted(cuts[0] + cuts[1]) if a == b else sorted(cuts[0]) + sorted(cuts[1])
    return a, *cuts[:2], b, *cuts[2:]


@kernel
def make_exchange(plant, state, a, low_a, high_a, b, low_b, high_b):
    count = pricing.exchange(state, a, low_a, high_a, b, low_b, high_b)
    bound = pricing.screen(plant, state, count)[1]
    if bound == math.inf:
        return bound, bound
    cost = pricing.price(plant, state, count, math.inf)
    pricing.commit(plant, state, count, False)
    return bound, cost


@pytest.mark.parametrize("seed", range(40))
def test_the_price_is_the_checkers_change_and_the_screen_never_passes_it(seed):
    data, plant, state = loaded(seed)
    rng = random.Random(seed)
    level = {measure: rng.randint(0, 3) for measure in REGULAR if measure not in LATEST}
    charge(plant, state, level, 1.0)
    state.prices["timed"] = True
    load(plant, state, state.places)
    before, made = evaluate([level], checked(data, state.places).measures)[0], 0
    for _ in range(80):
        bound, cost = make_exchange(plant, state, *random_blocks(state, rng))
        if cost < math.inf:
            after = evaluate([level], checked(data, state.places).measures)[0]
            assert bound <= cost == after - before
            before, made = after, made + 1
    assert made


@kernel
def make_general_exchange(plant, state, a, low_a, high_a, b, low_b, high_b):
    count = pricing.exchange(state, a, low_a, high_a, b, low_b, high_b)
    cost = general.price_in_full(plant, state, count, math.inf)[0]
    if cost < math.inf:
        pricing.commit(plant, state, count, True)
    return cost


@pytest.mark.parametrize("seed", range(60))
def test_the_general_price_is_the_checkers_change(seed):
    data, _, _ = loaded(seed, GENERAL_RULES)
    plant, rng = build(data, general=True), random.Random(seed)
    state = empty(plant, randomness.generator(seed))
    level = {measure: rng.randint(0, 3) for measure in REGULAR if measure not in LATEST}
    charge(plant, state, level, 1.0)
    state.prices["rebatch"] = True
    load(plant, state, greedy.scatter(plant, np.random.default_rng(seed)))
    before, made = evaluate([level], checked(data, state.places).measures)[0], 0
    for _ in range(80):
        cost = make_general_exchange(plant, state, *random_blocks(state, rng))
        if cost < math.inf:
            after = evaluate([level], checked(data, state.places).measures)[0]
            assert cost == after - before
            before, made = after, made + 1
    assert made
