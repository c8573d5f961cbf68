"""`same_order`, from the checker to a replan."""

from dataclasses import replace
from itertools import pairwise, permutations

import pytest
from mixes import any_problem
from support import ALL_RULES, every_schedule, random_problem

import changeover as co
from changeover.core.problems.building.shops import shop
from changeover.core.problems.indexed import Indexed
from changeover.generators.taillard import _stream
from changeover.heuristics.search.general.flow_beam import beam

METHODS = ["auto", "search", "greedy", "cp", "lns"]


def in_one_order(problem):
    return replace(problem, same_order=True)


def flow_shop(jobs, machines, seed=1):
    draw = _stream(seed)
    return in_one_order(shop("flow", machines, [[{k: draw(1, 99)} for k in range(machines)] for _ in range(jobs)]))


def sequences(problem, schedule):
    job_of, lines = {own.name: own.jobs[0] for own in problem.operations}, {}
    for entry in schedule:
        lines.setdefault(entry.machine, []).append(job_of.get(entry.operation))
    return [lines.get(machine.name, []) for machine in problem.machines if not machine.unlimited]


def has_one_order(problem, schedule):
    """By trying every order."""
    pairs = [pair for line in sequences(problem, schedule) for pair in pairwise(line)]
    orders = permutations(job.name for job in problem.jobs)
    return any(all(order.index(a) <= order.index(b) for a, b in pairs) for order in orders)


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_and_cp_agree_with_trying_every_order(seed):
    free = random_problem(seed, ALL_RULES - {"shared_operations"}, 4 + seed % 2)
    problem, values = in_one_order(free), []
    for schedule in (own for own in every_schedule(free) if co.check(free, own).ok):
        verdict = co.check(problem, schedule)
        assert verdict.ok == has_one_order(problem, schedule)
        values += [verdict.objective] * verdict.ok
    result = co.solve(problem, "cp")
    assert (result.status, result.objective) == ("optimal", min(values)) if values else result.status == "infeasible"


@pytest.mark.parametrize("seed", range(100))
def test_every_general_method_takes_it_beside_any_other_rule(seed):
    problem = any_problem(seed, 6, 3, in_one_order)
    best = co.solve(problem, "cp")
    for method, iterations in (("auto", 2000), ("search", 2000), ("greedy", 1), ("lns", 8)):
        result = co.solve(problem, method, iterations=iterations, workers=1)
        if result.status in ("optimal", "feasible"):
            assert has_one_order(problem, result.schedule) and result.bound[0] <= best.objective[0]
            assert result.objective >= best.objective
        else:
            assert method != "auto" or best.status == "infeasible"


@pytest.mark.parametrize("objective", ["makespan", "total_completion"])
def test_the_search_finds_the_best_permutation(objective):
    problem = flow_shop(7, 4).with_objective(objective)
    evaluator, machines = co.Evaluator(problem), [machine.name for machine in problem.machines]
    orders = permutations(job.name for job in problem.jobs)
    best = min(evaluator.objective(dict.fromkeys(machines, order)) for order in orders)
    assert co.solve(problem, "search", iterations=20_000, workers=1).objective == best


def test_it_can_cost_time():
    problem = shop("two jobs", 4, [[{k: time} for k, time in enumerate(row)] for row in ((4, 1, 1, 4), (1, 4, 4, 1))])
    assert (co.solve(problem).objective, co.solve(in_one_order(problem)).objective) == ((12,), (14,))
    assert [own.rule for own in co.check(in_one_order(problem), co.solve(problem)).violations] == ["same_order"]


@pytest.mark.parametrize("method", ["search", "cp", "lns"])
@pytest.mark.parametrize("seed", range(8))
def test_a_replan_keeps_the_order_that_the_past_has_begun(seed, method):
    line = in_one_order(co.generate("line", jobs=6, stages=3, machines=1 + seed % 2, seed=seed))
    problem = flow_shop(6, 4, seed + 1).with_objective("total_completion") if seed % 3 == 0 else line
    plan = co.solve(problem, "search", iterations=3000, workers=1)
    last = sequences(problem, plan.schedule)[0][-1]
    urgent = problem.changed(co.Job(last, weight=1000, due=0))
    limits = {"iterations": {"search": 3000, "cp": 3000, "lns": 5}[method], "workers": 1, "move_cost": seed % 2 or None}
    result = co.replan(urgent, plan, now=plan.measures["makespan"] // 3, method=method, **limits)
    assert result.status in ("feasible", "optimal") and has_one_order(problem, result.schedule)
    assert result.objective <= co.check(urgent, plan).objective


def test_a_new_order_is_promised_without_overtaking():
    problem = flow_shop(6, 3)
    plan = co.solve(problem.changed(without_jobs="J5"), iterations=2000, workers=1)
    result = co.promise(problem, plan)
    assert result.status == "feasible" and has_one_order(problem, result.schedule)


def test_a_past_that_has_broken_the_order_is_fact():
    problem = flow_shop(2, 3)
    plan = co.Evaluator(problem).schedule({"M0": ["J0", "J1"], "M1": ["J1", "J0"], "M2": ["J1", "J0"]})
    now = max(entry.start for entry in plan if entry.machine == "M1") + 1
    assert co.replan(problem, plan, now=now, iterations=100).status == "feasible"


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_files_keep_it(tmp_path, suffix):
    co.write(flow_shop(3, 2), tmp_path / f"shop.{suffix}")
    assert co.read(tmp_path / f"shop.{suffix}").same_order


def test_a_flow_shops_file_can_be_read_as_a_permutation_shop(tmp_path):
    (tmp_path / "shop.txt").write_text("3\n2\n1 2\n3 4\n5 6\n")
    problem = co.read(tmp_path / "shop.txt", format="flow-shop-permutation")
    assert problem == in_one_order(co.read(tmp_path / "shop.txt")) and not problem.assumptions


def test_what_has_no_order_is_refused():
    problem = flow_shop(2, 2)
    with pytest.raises(co.InputError, match="runs jobs together"):
        problem.changed(co.Machine("M0", batching="parallel"))
    with pytest.raises(co.InputError, match="serves several jobs"):
        problem.changed(replace(problem.operations[0], jobs=("J0", "J1")))
    with pytest.raises(co.UnsupportedError, match="same_order"):
        co.solve(problem, "tabu")


@pytest.mark.parametrize("seed", range(10))
def test_a_beam_as_wide_as_all_orders_finds_the_best_and_nothing_below_it(seed):
    problem = flow_shop(6, 4, seed + 1)
    durations = Indexed(problem).duration.max(axis=1).reshape(6, 4)
    makespan, order = beam(durations, 720, 10**6, lambda: False)
    names = [f"J{job}" for job in order]
    assert (makespan,) == co.Evaluator(problem).objective({f"M{k}": names for k in range(4)})
    assert (makespan,) == co.solve(problem, "cp").objective and beam(durations, 720, makespan, lambda: False) is None
