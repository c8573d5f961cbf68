"""The kernels of the general search, each against the checker or another route to the same number."""

import random
from dataclasses import replace

import numpy as np
import pytest
from coupled import coupled_problem
from money import money_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import ALL_RULES, random_problem

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.commitments import Commitments
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.runs.incumbent import overdue
from changeover.core.runs.run import Budget, Run
from changeover.core.schedules.judging import judge
from changeover.heuristics.construction import greedy
from changeover.heuristics.search.general import job_orders, styles
from changeover.heuristics.search.general.moves import controls
from changeover.heuristics.search.general.searcher import Searcher
from changeover.heuristics.search.general.shapes import line_stages
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.places import interleaved
from changeover.kernels.team import Team, Worker

EXACT = replace(styles.PLANT, inner=1e-9, outer=1e-9, due_rounding=1e-9, curvature=0, frontier_curvature=0)
EXACT = replace(EXACT, machine_time=0, screen=1, refresh=0, nearby=0)


def scattered(problem, seed, style=styles.PLANT, **prices):
    """A searcher, and a random list."""
    data = Indexed(problem)
    team = Team(Run(Budget(None, 10**9, seed, 1), len(problem.objective)), "test")
    searcher = Searcher(data, Worker(team, 0))
    for name, price in prices.items():
        searcher.costs.prices[name] = price
    places, entries = greedy.scatter(searcher.plant, np.random.default_rng(seed)), np.zeros(searcher.size, ENTRY)
    entries["operation"] = interleaved(data, places)
    entries["machine"] = places["machine"][entries["operation"]]
    entries = searcher.sorted(entries)
    searcher.adopt(style)
    return searcher, entries


def checked(searcher, entries):
    """The measures of a list by the checker, with the time past deadlines."""
    schedule, verdict = judge(searcher.data, searcher.evaluator.decisions(entries), "test")
    return {**verdict.measures, "deadlines": overdue(searcher.data, schedule)}


def only(searcher, kind, unscreened):
    searcher.controls.shares[:] = np.arange(controls.KINDS) == kind
    searcher.controls.settings["unscreened"] = unscreened


def mixed(seed):
    return random_problem(seed, ALL_RULES, operations=8 + seed % 30, machines=2 + seed % 3)


def with_old_places(problem):
    entries = enumerate(co.solve(problem, "greedy").schedule)
    return replace(problem, commitments=Commitments(places={e.operation: (e.machine, rank) for rank, e in entries}))


@pytest.mark.parametrize("kind", sorted(set(range(controls.KINDS)) - {controls.CHOOSE, controls.PASS}))
def test_the_incremental_price_of_each_kind_of_move_is_the_checkers(kind):
    changes = 0
    for seed in range(60):
        rng = random.Random(seed)
        prices = {name: rng.randint(1, 9) for name in (*REGULAR, "deadlines") if name != "max_tardiness"}
        problem = with_old_places(mixed(seed)) if kind == controls.RESTORE else mixed(seed)
        searcher, entries = scattered(problem, seed, **prices)
        only(searcher, kind, unscreened=seed % 2)
        for _ in range(4):
            before = searcher.window.bounds["cost"][0]
            searcher.anneal(entries, range(len(entries)), 3.0, 15)
            measures, price = checked(searcher, entries), searcher.window.bounds["cost"][0]
            assert price == searcher.cost == sum(prices[name] * measures[name] for name in prices)
            changes += before not in (0, price)
    assert changes >= 15


@pytest.mark.parametrize("kind", sorted(set(range(controls.KINDS)) - {controls.RESTORE}))
def test_each_kind_of_move_keeps_the_times_and_the_value_true_under_every_rule(kind):
    changes = 0
    for seed in range(90):
        draw = (
            (staffed_problem, stocked_problem)[seed % 2]
            if seed >= 60
            else coupled_problem
            if seed % 2
            else money_problem
        )
        problem = draw(seed, 8 + seed % 30, 2 + seed % 3)
        searcher, entries = scattered(problem, seed, total_tardiness=2, makespan=1, total_cost=1, deadlines=5)
        only(searcher, kind if kind != controls.CHOOSE or searcher.data.optional else controls.SHIFT, seed % 4 // 2)
        for _ in range(4):
            before = entries.copy()
            searcher.evaluator.forget()
            searcher.anneal(entries, range(len(entries)), 3.0, 15)
            # The best is written out between two moves, from times that were only mended where they changed.
            verdict = judge(searcher.data, searcher.evaluator.decisions(searcher.evaluator.best), "test")[1]
            assert verdict.objective == searcher.evaluator.value[1:]
            assert verdict.ok == (searcher.evaluator.value[0] == 0)
            changes += (entries != before).any()
    assert changes >= 15


@pytest.mark.parametrize("seed", range(40))
def test_short_windows_keep_the_list_valid_and_stay_in_their_stretch(seed):
    problem = random_problem(seed, ALL_RULES, operations=150, machines=1 + seed % 5)
    searcher, entries = scattered(problem, seed, total_tardiness=1, makespan=1, total_setup=1)
    searcher.controls.settings["size"], given = 25, entries.copy()
    value = searcher.anneal(entries, range(20, 130), 0.3, 3000)
    measures = checked(searcher, entries)
    assert value == (measures["deadlines"], *(sum(c * measures[m] for m, c in k.items()) for k in problem.objective))
    assert (entries[:20] == given[:20]).all()
    assert (entries[130:]["operation"] == given[130:]["operation"]).all()
    assert (entries != given).any()


def rigid(seed, machines):
    """No machine ever waits, so the weighted completions are linear in a delay, and slopes are exact."""
    rng, families = random.Random(seed), list("abcd")
    model = co.Model(objective="total_completion", families=families)
    names = [model.add_machine(f"M{k}") for k in range(machines)]
    model.add_setups([[rng.randint(1, 9) for _ in families] for _ in families], initial=[1] * 4)
    for j in range(60):
        durations = {name: rng.randint(1, 20) for name in names}
        model.add_job(f"J{j}", duration=durations, family=rng.choice(families), weight=rng.randint(1, 5))
    return model.build()


@pytest.mark.parametrize("seed", range(10))
def test_slopes_price_all_that_lies_behind_a_window(seed):
    searcher, entries = scattered(rigid(seed, 1 + seed % 3), seed, EXACT, total_completion=1)
    prices = []
    for moves in (0, 300):
        searcher.anneal(entries, range(10, 30), 0.1, moves)
        prices.append((searcher.window.bounds["cost"][0], checked(searcher, entries)["total_completion"]))
    estimated, true = np.subtract(*prices)
    assert true > 0
    assert estimated == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize("kind", [controls.SHIFT, controls.TRANSFER])
@pytest.mark.parametrize("seed", range(5))
def test_an_exact_estimate_rejects_only_what_the_timing_would(kind, seed):
    ends = []
    for unscreened in (0, 1):
        searcher, entries = scattered(rigid(seed, 3), seed, EXACT, total_completion=1)
        only(searcher, kind, unscreened)
        before = searcher.cost
        searcher.anneal(entries, range(len(entries)), 0.1, 500)
        ends.append(entries.tolist())
        assert searcher.cost < before
    assert ends[0] == ends[1]


@pytest.mark.parametrize("seed", range(40))
def test_packing_gives_a_valid_list_and_its_true_value(seed):
    searcher, entries = scattered(mixed(seed), seed, total_tardiness=1, makespan=1)
    searcher.repack(entries, np.random.default_rng(seed).integers(200, size=len(entries)), 3, seed % 2 == 0)
    searcher.evaluate(entries)
    measures = checked(searcher, entries)
    assert searcher.cost == measures["total_tardiness"] + measures["makespan"]


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_shortcut_for_identical_machines_finds_the_same_orders(seed, backward):
    rng = random.Random(seed)
    stages = [range(3), range(3, 4), range(4, 4 + rng.choice([2, 12]))]
    problem = shop(
        "line", stages[-1].stop, [[dict.fromkeys(own, rng.randint(1, 30)) for own in stages] for _ in range(9)]
    )
    found = []
    for shortcut in (True, False):
        searcher, _ = scattered(problem, seed)
        line = job_orders.new_line(searcher.plant, line_stages(searcher.data), backward, False, searcher.times())
        assert line.durations.size == 27
        # Without the smoothing, the two costs are the same to the last bit.
        line = line._replace(durations=line.durations[: 3 * shortcut], shares=0 * line.shares)
        job_orders.anneal_order(searcher.plant, line, 1.0, 200, searcher.controls.random)
        assert checked(searcher, line.entries)["makespan"] <= line.status["makespan"][0]
        found.append((line.status["makespan"][0], line.orders[2].tolist()))
    assert found[0] == found[1]
