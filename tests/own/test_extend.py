"""Rules and goals that are stated through `extend`, against the same ones as the problem model states them."""

import threading
from dataclasses import replace
from datetime import datetime
from itertools import combinations, pairwise

import pyomo.environ as pyo
import pytest
from mixes import any_problem
from ortools.sat.python import cp_model
from support import PARALLEL_RULES, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import MEASURES
from changeover.core.schedules.schedule import completions_in
from changeover.models.cp.extension import CpExtension
from changeover.models.preprocessing.relaxed import Relaxed


def entries(result):
    return {entry.operation: entry for entry in result.schedule}


def two_jobs(**options):
    model = co.Model(objective=["total_tardiness", "makespan"], **options)
    model.add_machine("M1")
    model.add_machine("M2")
    model.add_job("A", duration=10, due=10)
    model.add_job("B", duration={"M1": 20, "M2": 25}, due=20, weight=2)
    return model.build()


def sharing(pairs, problem):
    def extend(m):
        for first, second in pairs:
            for machine in problem.machines:
                m.model.add(m.on[first, machine.name] == m.on[second, machine.name])

    return extend


def squared(m):
    squares = [m.model.new_int_var(0, m.horizon**2, "") for _ in m.tardiness]
    for square, late in zip(squares, m.tardiness.values(), strict=True):
        m.model.add_multiplication_equality(square, [late, late])
    m.minimize(sum(squares))


def tardiness(problem, schedule):
    ends = completions_in(schedule, problem.operations)
    return [max(0, ends[job.name] - job.due) for job in problem.jobs]


@pytest.mark.parametrize("seed", range(100))
def test_an_extension_that_only_looks_changes_no_optimum(seed):
    def look(m):
        for variables in (m.start, m.end, m.interval, m.setup, m.on, m.completion, m.tardiness, m.accepted):
            list(variables.values())

    problem = any_problem(seed, 4)
    plain, extended = co.solve(problem, "cp"), co.solve(problem, ("cp", "auto")[seed % 2], extend=look)
    assert extended.status == plain.status
    assert (
        plain.status == "infeasible" or extended.objective == plain.objective == co.check(problem, extended).objective
    )


@pytest.mark.parametrize("seed", range(100))
def test_the_variables_have_the_values_of_the_schedule_whatever_is_minimised(seed):
    """The solver is paid for overstating a level, and for any times at all."""
    problem = any_problem(seed, 4)
    problem = problem.with_objective([{MEASURES[seed // 5 % len(MEASURES)]: 1, "total_cost": 1}, *problem.objective])
    m, solver = co.cp_model(problem, horizon=300), cp_model.CpSolver()
    m.minimize(-m.level[0] + (seed % 3 - 1) * sum(m.end.values()))
    solver.parameters.num_workers, solver.parameters.max_number_of_conflicts = 1, 2000
    if solver.solve(m.model) == cp_model.INFEASIBLE:
        assert co.solve(problem, "cp", horizon=300).status == "infeasible"
        return
    schedule = m.schedule(solver)
    verdict, ends = co.check(problem, schedule), completions_in(schedule, problem.operations)
    assert verdict.ok
    if all(entry.pausable or entry.final is None for entry in problem.setups):
        assert verdict.objective == tuple(map(solver.value, m.level))
    for entry in schedule:
        assert (solver.value(m.start[entry.operation]), solver.value(m.end[entry.operation])) == (
            entry.start,
            entry.end,
        )
        assert solver.value(m.on[entry.operation, entry.machine])
    for job in problem.jobs:
        end = 0 if job.name in verdict.rejected else ends[job.name]
        assert solver.value(m.accepted[job.name]) == (job.name not in verdict.rejected)
        assert solver.value(m.completion[job.name]) == end
        late = 0 if job.due is None or job.name in verdict.rejected else max(0, end - job.due)
        assert solver.value(m.tardiness[job.name]) == late
    if all(entry.final is None for entry in problem.setups):
        assert sum(map(solver.value, m.setup.values())) == verdict.measures["total_setup"]


@pytest.mark.parametrize("method", ["auto", "cp", "lns"])
@pytest.mark.parametrize("seed", range(12))
def test_a_wait_and_the_worst_tardiness_equal_the_built_in_ones(method, seed):
    def mine(m):
        m.model.add(m.start["O1"] >= m.end["O3"] + 30)
        worst = m.model.new_int_var(0, m.horizon + 100, "worst")
        m.model.add_max_equality(worst, list(m.tardiness.values()))
        m.minimize(worst, m.level[0])

    problem = random_problem(seed, PARALLEL_RULES | {"downtime"})
    waiting = replace(problem.operations[1], after=("O3",), lags={"O3": {"min": 30}})
    built_in = problem.changed(waiting).with_objective(["max_tardiness", problem.objective[0]])
    result = co.solve(problem, method, extend=mine)
    assert (result.status, result.levels) == ("optimal", ("own worst", problem.labels()[0]))
    assert (
        result.objective == result.bound == co.solve(built_in, "cp").objective == co.check(built_in, result).objective
    )


@pytest.mark.parametrize("method", ["fix-and-optimize", "m1", "m4", "m6"])
@pytest.mark.parametrize("seed", range(6))
def test_an_extended_mip_equals_the_built_in_rules(method, seed):
    def mine(x):
        a, b = x.job["J0"], x.job["J2"]
        end = (lambda j: x.C[j]) if hasattr(x, "Y") else (lambda j: sum(x.C[j, m] for m in x.M))
        x.late = pyo.Constraint(expr=end(a) >= end(b) + 30 + 4)
        x.last = pyo.Var(bounds=(0, None))
        x.is_last = pyo.Constraint(x.J, rule=lambda _, j: x.last >= end(j))
        x.minimize(x.last, x.level[0])

    problem = random_problem(seed, PARALLEL_RULES - {"setups"}, objective="total_completion")
    problem = problem.changed(replace(problem.operations[0], duration=4))
    built_in = problem.changed(replace(problem.operations[0], after=("O2",), lags={"O2": {"min": 30}}))
    built_in = built_in.with_objective(["makespan", "total_completion"])
    result = co.solve(problem, method, extend=mine, time_limit=60)
    assert (result.status, result.levels) == ("optimal", ("own last", "total_completion"))
    assert result.objective == co.solve(built_in, "cp").objective == co.check(built_in, result).objective


def test_fix_and_optimize_repairs_the_searchs_schedule():
    problem, pairs = co.generate("della-croce", jobs=24, machines=3), [(k, k + 12) for k in range(1, 9)]

    def mine(x):
        x.shared = pyo.Constraint(pairs, x.M, rule=lambda _, a, b, m: x.Y[a, m] == x.Y[b, m])

    result = co.solve(problem, "fix-and-optimize", extend=mine, iterations=3, workers=1)
    machines = [entries(result)[operation.name].machine for operation in problem.operations]
    assert result.status == "feasible" and result.objective == co.check(problem, result).objective
    assert all(machines[a - 1] == machines[b - 1] for a, b in pairs)


@pytest.mark.parametrize(
    ("mine", "message"),
    [
        (lambda x: x.add_component("c", pyo.Constraint(expr=x.C[1] * x.C[2] <= 900)), "c is not linear"),
        (lambda x: x.add_component("o", pyo.Objective(expr=x.C[1])), "2 active objectives"),
        (lambda x: x.minimize(x.C[1] / 7), "not a whole number"),
    ],
)
def test_a_mip_extension_that_would_be_misread_is_refused(mine, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(two_jobs(), "m4", extend=mine)


def test_a_variable_that_the_user_fixes_in_the_mip_stays_so():
    result = co.solve(two_jobs(), "m4", extend=lambda x: x.Y[x.job["B"], x.machine["M2"]].fix(1))
    assert (result.status, result.objective, entries(result)["B"].machine) == ("optimal", (10, 25), "M2")


@pytest.mark.parametrize("method", ["auto", "lns"])
def test_a_plant_gets_a_plan_that_keeps_many_rules_under_a_goal_of_ones_own(method):
    problem = co.generate("line", jobs=40, stages=3, tightness=0.8, seed=3)
    steps = {own.name: own for own in problem.operations}
    names = [name for name in steps if not steps[name].after and len(steps[name].duration) == 3]
    pairs, tool = list(zip(names[:8], names[8:16], strict=False)), list(steps)[2::12]

    def mine(m):
        sharing(pairs, problem)(m)
        m.model.add_no_overlap([m.interval[name] for name in tool])
        squared(m)

    result = co.solve(problem, method, extend=mine, iterations=6, workers=1)
    found, spans = entries(result), sorted((entries(result)[name].start, entries(result)[name].end) for name in tool)
    assert len(pairs) >= 3 and all(found[a].machine == found[b].machine for a, b in pairs)
    assert all(end <= start for (_, end), (start, _) in pairwise(spans))
    assert co.check(problem, result).ok and result.status == "feasible"
    assert result.objective == (sum(late**2 for late in tardiness(problem, result.schedule)),)


def test_the_search_is_led_by_a_goal_that_the_problem_does_not_have():
    problem = co.generate("line", jobs=60, stages=2, tightness=0.9, seed=1)
    plain = co.solve(problem, "search", iterations=200_000, workers=1)
    result = co.solve(problem, extend=squared, iterations=10, workers=1)
    assert result.objective[0] < 0.9 * sum(late**2 for late in tardiness(problem, plain.schedule))


def test_no_bound_of_the_plain_problem_is_claimed_for_a_goal_of_ones_own():
    problem = co.generate("line", jobs=40, seed=2).with_objective("makespan")
    result = co.solve(problem, extend=lambda m: m.minimize(m.completion["J3"]), iterations=2, workers=1)
    assert result.bound[0] <= result.objective[0] < co.bound(problem, time_limit=0)[0]


@pytest.mark.parametrize("wait", [90_000, 350_000, 10**9])
def test_a_wait_beyond_the_default_horizon_is_not_called_infeasible(wait):
    def mine(m):
        late = m.model.new_int_var(0, m.horizon, "")
        m.model.add(m.start["A"] == late)
        m.model.add(late >= wait if wait < 10**9 else m.start["A"] >= wait)

    result = co.solve(two_jobs(), extend=mine)
    assert (result.status, result.objective) == ("optimal", (wait, wait + 10))


def test_rules_that_make_work_wait_for_weeks_find_their_shifts():
    model = co.Model(start=datetime(2027, 3, 1), objective="makespan")
    model.add_machine("M", shifts="Mon-Fri 06:00-14:00")
    for name in "ABCD":
        model.add_job(name, duration=60)

    def mine(m):
        for before, after in ("AB", "BC", "CD"):
            m.model.add(m.start[after] >= m.end[before] + 7000 + 3 * 1440)

    result = co.solve(problem := model.build(), extend=mine)
    assert result.status == "optimal" and co.check(problem, result).ok
    assert result.to_frame()["end"].max() == datetime(2027, 3, 25, 7)


def test_rules_that_contradict_each_other_are_infeasible_and_the_result_can_be_written(tmp_path):
    def mine(m):
        m.model.add(m.start["A"] >= m.end["B"])
        m.model.add(m.start["B"] >= m.end["A"])
        m.minimize(m.end["A"])

    result = co.solve(two_jobs(), extend=mine)
    assert (result.status, result.objective, [v.rule for v in result.violations]) == ("infeasible", None, ["extension"])
    for suffix in ("json", "html", "xlsx"):
        co.write(result, tmp_path / f"plan.{suffix}")
    assert co.read_result(tmp_path / "plan.json") == result


def test_a_level_of_ones_own_is_shown_without_the_problems_unit(tmp_path):
    def mine(m):
        m.model.add((cost := m.model.new_int_var(0, 10**6, "total_tardiness cost")) == 7 + m.end["A"])
        m.minimize(cost)

    result = co.solve(two_jobs(start=datetime(2027, 3, 1), unit="hour"), extend=mine)
    assert result.objective == (607,) and result.clock.value_text(result.levels[0], 607) == "607"
    co.write(result, tmp_path / "plan.html")
    assert "own total_tardiness cost" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_an_objective_may_be_set_on_cp_sats_own_model():
    result = co.solve(two_jobs(), extend=lambda m: m.model.maximize(m.start["A"] - m.start["B"]), horizon=50)
    assert (result.status, result.objective, entries(result)["A"].end) == ("optimal", (-40,), 50)


def test_work_that_no_rule_holds_back_starts_early():
    result = co.solve(two_jobs(), extend=lambda m: m.minimize(m.start["B"] + 0 * m.start["A"]))
    assert sorted(entry.start for entry in result.schedule) in ([0, 0], [0, 20], [0, 25])


def test_a_start_and_fixed_operations_are_kept():
    problem = two_jobs()
    start = co.Evaluator(problem).schedule({"M2": ["B", "A"]})
    wait = lambda m: m.model.add(m.start["B"] >= 5)  # noqa: E731
    for method in ("auto", "cp", "lns"):
        result = co.solve(problem, method, extend=wait, start=start, fixed=["A", "B"], time_limit=60)
        assert [(own.operation, own.machine, own.start) for own in result.schedule] == [("B", "M2", 5), ("A", "M2", 30)]
        assert result.status == "feasible"


def test_a_horizon_without_an_extension_is_a_deadline_for_all():
    problem = two_jobs().changed(co.Operation("A", ("A",), {"M1": 10}))
    assert co.solve(problem).objective == (10, 25) == co.solve(problem, horizon=25).objective
    assert co.solve(problem, horizon=24).status == "infeasible"


def test_a_run_that_is_stopped_at_once_claims_nothing():
    (stop := threading.Event()).set()
    result = co.solve(two_jobs(), extend=lambda m: m.model.add(m.start["A"] >= 50), stop=stop)
    assert result.status == "unknown"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"extend": lambda m: m.start["a"]}, "unknown operation 'a'"),
        ({"extend": lambda m: m.on["A", "M3"]}, "unknown machine 'M3'"),
        ({"extend": lambda m: m.on["A"]}, "give an operation and a machine"),
        ({"extend": lambda m: m.minimize(0.5 * m.end["A"])}, "not whole numbers"),
        ({"extend": lambda m: m.minimize()}, "the number of levels is 0"),
        ({"extend": "mine"}, "give a function"),
        ({"extend": squared, "method": "search"}, "does not handle extend .* use auto or cp"),
        ({"extend": squared, "horizon": 15}, "job 'B' cannot end before 20"),
        ({"extend": squared, "variation": 0.1}, "one of the two"),
        ({"extend": squared, "start": (), "freeze_until": 0}, "does not go with freeze_until"),
        ({"parameters": {"cp_sat": {"linearisation_level": 2}}}, "did you mean 'linearization_level'"),
        ({"parameters": {"cp_sat": "num_workers:many"}}, "cp_sat: .*write it as in"),
        ({"parameters": {"cp_sat": "fix_variables_to_their_hinted_value:true"}}, "seem optimal"),
        ({"method": "lns", "parameters": {"neighbourhood": "jobs"}}, "give a function"),
    ],
)
def test_slips_get_a_message(arguments, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(two_jobs(), **arguments)


@pytest.mark.parametrize("extend", [None, lambda m: None])
def test_cp_sat_gets_the_users_parameters_and_a_gap_proves_nothing(extend):
    problem = co.generate("moser", jobs=9, machines=2, seed=4).with_objective("total_completion")
    loose = co.solve(problem, "cp", parameters={"cp_sat": {"relative_gap_limit": 0.9}}, workers=1, extend=extend)
    assert loose.status == "feasible" and loose.bound < loose.objective and loose.seconds < 9
    assert loose.parameters["cp_sat"] == "relative_gap_limit: 0.9"


@pytest.mark.parametrize("seed", range(40))
def test_lns_frees_what_the_users_neighbourhood_names_and_nothing_else(seed):
    problem, calls = any_problem(seed, 9, 3), []
    start = co.solve(problem, "greedy")
    free = [operation.name for operation in problem.operations[:5]]

    def choose(schedule, size, rng):
        calls.append(size)
        return free

    def others(schedule):
        lasting = (own for own in schedule if own.operation not in free and own.end > own.start)
        return [(own.operation, own.machine) for own in lasting if own.machine not in shared]

    shared = {machine.name for machine in problem.machines if machine.shares_time}
    result = co.solve(problem, "lns", parameters={"neighbourhood": choose}, iterations=3, workers=1, start=start)
    assert result.parameters["neighbourhood"] == "choose"
    if start.status == "feasible":
        assert calls and result.objective <= start.objective and co.check(problem, result).ok
        assert others(result.schedule) == others(start.schedule)


def test_a_neighbourhood_of_ones_own_improves_a_schedule():
    def some_jobs(schedule, size, rng):
        return rng.choice([entry.operation for entry in schedule], min(size, 6), replace=False)

    problem = co.generate("line", jobs=10, seed=1, tightness=0.7)
    result = co.solve(problem, "lns", parameters={"neighbourhood": some_jobs}, iterations=25, workers=1)
    assert result.objective < co.solve(problem, "greedy").objective


def reified_tool(names):
    """No two at once, in a form that is not recognised as a tool."""

    def extend(m):
        for first, second in combinations(names, 2):
            goes_first = m.model.new_bool_var("")
            m.model.add(m.end[first] <= m.start[second]).only_enforce_if(goes_first)
            m.model.add(m.end[second] <= m.start[first]).only_enforce_if(~goes_first)

    return extend


def test_a_rule_that_the_search_cannot_see_is_mended_by_delays_and_deadlines_by_the_search():
    problem = co.generate("line", jobs=80, stages=2, tightness=0.8, seed=5)
    tool, urgent = [own.name for own in problem.operations[::16]], [job.name for job in problem.jobs[1::20]]

    def mine(m):
        reified_tool(tool)(m)
        for job in urgent:
            m.model.add(m.completion[job] <= 700)

    result = co.solve(problem, extend=mine, iterations=2, workers=1)
    spans = sorted((entries(result)[name].start, entries(result)[name].end) for name in tool)
    ends = completions_in(result.schedule, problem.operations)
    assert result.status == "feasible" and all(end <= start for (_, end), (start, _) in pairwise(spans))
    assert max(ends[job] for job in urgent) <= 700


def test_only_what_always_holds_is_recognised():
    def mine(m):
        maybe = m.model.new_bool_var("")
        m.model.add(m.start["O1"] - 5 >= m.end["O0"])
        m.model.add(m.end["O1"] + 7 <= m.start["O2"]).only_enforce_if(maybe)
        m.model.add(m.start["O3"] <= m.end["O2"] + 9)
        m.model.add_cumulative([m.interval[name] for name in ("O0", "O2", "O4")], [2, 1, maybe], 2)
        sharing([("O3", "O4")], problem)(m)
        m.model.add(m.on["O0", "M0"] == m.on["O2", "M0"])

    problem = random_problem(0, {"weights"}, 5, 3)
    known = CpExtension(Relaxed(Indexed(problem)), 1000, mine, "").recognised
    assert known == ([(3, 4)], {(0, 1): 5}, [(2, {0: 2, 2: 1})])
