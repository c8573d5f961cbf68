import random
from itertools import combinations, product

import numpy as np
import pytest
from support import brute_force

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.heuristics.papers.della_croce import dynasearch, exchanges, ils, matching
from changeover.heuristics.papers.della_croce.interchanges import descend_list
from changeover.heuristics.papers.della_croce.state import new_state, to_list, to_rows
from changeover.heuristics.search.tardiness import new_table, rebalance
from changeover.kernels import randomness
from changeover.kernels.compiling import kernel
from changeover.kernels.plant import build


def problem_of(seed, jobs, machines):
    rng = random.Random(seed)
    options = {"tightness": rng.choice([0.2, 0.4, 0.6, 0.8]), "spread": rng.choice([0.2, 0.6, 1.0])}
    return co.generate("della-croce", jobs=jobs, machines=machines, seed=seed, **options)


def shuffled_state(seed, jobs, machines):
    state = new_state(build(Indexed(problem_of(seed, jobs, machines))), np.zeros(1, np.uint8))
    np.random.default_rng(seed).shuffle(state.order)
    to_rows(state)
    return state


def rows_of(state):
    return [row[:length].tolist() for row, length in zip(state.rows, state.lines["length"], strict=True)]


def cost(state, *rows):
    jobs = [state.jobs[row] for row in rows]
    return sum(int(j["weight"] @ np.maximum(0, j["duration"].cumsum() - j["due"])) for j in jobs)


def interchanges(stretch):
    i, *middle, j = stretch
    return [[j, *middle, i], [*middle, j, i], [j, i, *middle], [j, *middle[::-1], i]]


def independent_moves(sequence):
    """Every sequence that a set of interchanges without overlap makes of this one."""
    if not sequence:
        yield []
    for length in range(1, len(sequence) + 1):
        for head in interchanges(sequence[:length]) if length > 1 else [sequence[:1]]:
            yield from (head + tail for tail in independent_moves(sequence[length:]))


def pairings(machines):
    if len(machines) < 2:
        yield []
        return
    yield from pairings(machines[1:])
    for k in range(1, len(machines)):
        yield from ([(machines[0], machines[k]), *rest] for rest in pairings(machines[1:k] + machines[k + 1 :]))


@kernel
def one_dynasearch(state):
    return dynasearch.dynasearch(state, 0)


@kernel
def one_matching(state):
    exchanges.find_exchanges(state)
    return matching.match(state.gains, state.mates) and exchanges.make_exchanges(state)


@kernel
def match(gains, mates):
    return matching.match(gains, mates)


@pytest.mark.parametrize("seed", range(40))
def test_dynasearch_equals_enumeration(seed):
    state = shuffled_state(seed, 3 + seed % 5, 1)
    (before,) = rows_of(state)
    best = min(cost(state, neighbour) for neighbour in independent_moves(before))
    assert one_dynasearch(state) == cost(state, before) - best
    assert cost(state, *rows_of(state)) == best


@pytest.mark.parametrize("seed", range(30))
def test_the_matching_step_equals_enumeration(seed):
    state = shuffled_state(seed, 16, 2 + seed % 5)
    rows = rows_of(state)

    def neighbours(a, b):
        for i, job in enumerate(a):
            for j in range(len(b) + 1):
                yield a[:i] + a[i + 1 :], [*b[:j], job, *b[j:]]
                if j < len(b):
                    yield [*a[:i], b[j], *a[i + 1 :]], [*b[:j], job, *b[j + 1 :]]

    gains = {}
    for a, b in combinations(range(len(rows)), 2):
        options = [*neighbours(rows[a], rows[b]), *neighbours(rows[b], rows[a])]
        gains[a, b] = cost(state, rows[a], rows[b]) - min(cost(state, *option) for option in options)
    best = max(sum(gains[pair] for pair in pairing) for pairing in pairings(list(range(len(rows)))))
    one_matching(state)
    assert cost(state, *rows_of(state)) == cost(state, *rows) - best


@pytest.mark.parametrize("seed", range(40))
def test_the_matching_equals_that_of_networkx(seed):
    rng, count = np.random.default_rng(seed), 1 + seed % 12
    gains = np.triu(rng.integers(0, 100, (count, count)) * (rng.random((count, count)) < rng.random()), 1)
    gains, mates = gains + gains.T, np.zeros((3, count), np.int64)
    assert match(gains, mates)
    assert (mates[0][mates[0]] == range(count)).all()
    assert gains[range(count), mates[0]].sum() == gains[range(count), matching.blossom(gains)].sum()


@pytest.mark.parametrize("seed", range(20))
def test_the_list_ends_where_no_interchange_gains(seed):
    state = shuffled_state(seed, 12, 1 + seed % 4)
    reached, order = descend_list(state, 4, 12, False), state.order.tolist()
    assert reached == to_rows(state) == cost(state, *rows_of(state)) == to_list(state) >= to_rows(state)
    for i, j in combinations(range(12), 2):
        for stretch in interchanges(order[i : j + 1]):
            state.order[:] = order[:i] + stretch + order[j + 1 :]
            assert to_rows(state) >= reached


@pytest.mark.parametrize("variant", ["a1", "a2", "full"])
@pytest.mark.parametrize("seed", range(4))
def test_every_variant_finds_the_optimum_of_tiny_problems(variant, seed):
    problem = problem_of(seed, 5, 1 + seed % 3)
    result = co.solve(problem, "ils", iterations=30, workers=1, parameters={"variant": variant})
    assert result.objective == brute_force(problem)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_search_finds_the_optimum_by_its_own_descent(seed):
    problem = problem_of(seed, 6, 1 + seed % 3)
    assert co.solve(problem, "search", iterations=10_000, workers=1).objective == brute_force(problem)


@pytest.mark.parametrize("seed", range(20))
def test_rebalancing_finds_the_best_split_when_every_job_is_late(seed):
    # Each machine's best order is then by weight over duration, so only the split is open.
    problem = co.generate("della-croce", jobs=10, machines=2, tightness=1, spread=0, seed=seed)
    state = new_state(build(Indexed(problem)), np.zeros(1, np.uint8))
    state.order[:] = order = np.argsort(state.jobs["duration"] / state.jobs["weight"])
    to_rows(state)
    rebalance(state, new_table(10), 100, 1.0, randomness.generator(seed))
    splits = (np.array(split) for split in product([False, True], repeat=10))
    assert cost(state, *rows_of(state)) == min(cost(state, order[split], order[~split]) for split in splits)


def test_many_machines_fall_back_on_networkx_and_repeat():
    problem = co.generate("della-croce", jobs=150, machines=30, tightness=0.8)
    first, second = (co.solve(problem, "ils", iterations=3, workers=1) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.objective < co.solve(problem, "greedy").objective


def test_a_start_is_not_lost():
    problem = problem_of(1, 60, 3)
    start = co.solve(problem, "ils", iterations=20)
    assert co.solve(problem, "ils", start=start, time_limit=0).objective <= start.objective


@pytest.mark.parametrize("variant", ["a1", "a2", "full"])
def test_the_time_limit_ends_a_long_descent(variant):
    problem = co.generate("della-croce", jobs=20_000, machines=2)
    assert co.solve(problem, "ils", time_limit=1, parameters={"variant": variant}).iterations <= 2


def test_other_machines_are_refused():
    with pytest.raises(co.UnsupportedError, match=r"setups .*unrelated"):
        co.solve(co.generate("moser").with_objective("total_tardiness"), "ils")


def test_the_generator():
    problem = co.generate("della-croce", jobs=2000, machines=4, tightness=0.6, spread=0.4)
    durations, due = [o.duration for o in problem.operations], [job.due for job in problem.jobs]
    assert set(durations) == {job.weight for job in problem.jobs} == set(range(1, 101))
    assert (min(due), max(due)) == pytest.approx((0.2 * sum(durations) / 4, 0.6 * sum(durations) / 4), rel=0.01)


@pytest.mark.parametrize("variant", ["a1", "a2"])
def test_each_kick_is_of_the_best_list(variant, monkeypatch):
    problem, found, kicked = co.generate("della-croce", jobs=16, machines=2), [], []
    co.solve(problem, "ils", iterations=1, workers=1, parameters={"variant": variant})
    descend, kick = ils.Descent.__call__, ils.kick

    def noted(descent):
        found.append((cost := descend(descent), descent.state.order.tolist()))
        return cost

    def kick_noted(order, *others):
        kicked.append((min(cost for cost, _ in found), order.tolist()))
        kick(order, *others)

    monkeypatch.setattr(ils.Descent, "__call__", noted)
    monkeypatch.setattr(ils, "kick", kick_noted)
    co.solve(problem, "ils", iterations=30, workers=1, parameters={"variant": variant})
    assert len(kicked) >= 29
    assert all(pair in found for pair in kicked)
