import csv
from dataclasses import replace

import pytest
from support import ALL_RULES, FIXTURES, PARALLEL_RULES, every_schedule, random_problem

import changeover as co
from changeover.cli import main
from changeover.core.problems.building.shops import shop
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import REGULAR
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds.measures import fast_bound


@pytest.mark.parametrize("seed", range(250))
def test_no_bound_passes_the_optimum(seed):
    rules = [ALL_RULES, PARALLEL_RULES, {"setups", "weights"}][seed % 3] - {"deadlines"}
    problem = random_problem(seed, rules, 3 + seed % 2, 1 + seed // 3 % 3, objective=REGULAR)
    values = [co.check(problem, schedule).objective for schedule in every_schedule(problem)]
    for bound, reachable in zip(co.bound(problem), zip(*values, strict=True), strict=True):
        assert bound <= min(reachable)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [("makespan", 12), ("total_completion", 48), ("total_tardiness", 20), ("max_lateness", 8), ("tardy_jobs", 4)],
)
def test_bounds_see_that_jobs_compete(measure, expected):
    # Six jobs of 4, all due at 4, on two machines. Each alone would be on time. All these bounds are the
    # optimum, but for the tardiness: the pooled machine ends jobs at 4, 4, 6, 8, 10, 12, not 4, 4, 8, 8, 12, 12.
    model = co.Model(objective=measure)
    model.add_machine("A")
    model.add_machine("B")
    for j in range(6):
        model.add_job(f"J{j}", duration=4, due=4)
    assert co.bound(model.build(), time_limit=0) == (expected,)


def test_each_family_must_be_entered():
    model = co.Model(objective="total_setup", families=["a", "b", "c"])
    model.add_machine("M")
    model.add_setups([[0, 5, 5], [5, 0, 5], [5, 5, 0]])
    for j in range(9):
        model.add_job(f"J{j}", duration=1, family="abc"[j % 3])
    result = co.solve(model.build(), "search", time_limit=3600)
    assert (result.status, result.objective) == ("optimal", (10,))


@pytest.mark.parametrize("seed", range(4))
def test_pricing_reaches_the_value_of_the_whole_lp(seed):
    import pyomo.environ as pyo

    problem = co.generate("moser", jobs=25, machines=3, seed=seed).with_objective("makespan")
    model = co.mip_model(problem, "m4")
    model.completion.deactivate()
    model.last_end.deactivate()
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert co.bound(problem, time_limit=0)[0] < model.objective() <= co.bound(problem)[0] < model.objective() + 1


def test_bounds_lie_below_published_optima(benchmarks):
    folder = benchmarks / "vallada-small"
    for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        assert co.bound(co.read(folder / f"{row['instance']}.txt"))[0] <= int(row["upper_bound"])


def test_the_command(capsys):
    assert main(["bound", str(FIXTURES / "vallada.txt")]) == 0
    assert capsys.readouterr().out.split()[-2:] == ["makespan", str(co.bound(co.read(FIXTURES / "vallada.txt"))[0])]


@pytest.mark.parametrize(("machines", "instance"), [(1, 11), (1, 86), (2, 21), (2, 61), (4, 41), (4, 111)])
@pytest.mark.slow
def test_the_time_indexed_bound_is_close_below_published_optima(benchmarks, machines, instance):
    problem = co.read(benchmarks / "orlib-wt" / "wt40.txt", instance=instance, machines=machines)
    rows = csv.DictReader((benchmarks / "orlib-wt" / "best_known.csv").read_text().splitlines())
    optimum = next(int(row["upper_bound"]) for row in rows if row["instance"] == problem.name)
    assert 0.9 * optimum <= co.bound(problem, time_limit=60)[0] <= optimum


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_a_coarse_grid_keeps_the_bound_valid(seed):
    problem = random_problem(seed, ALL_RULES - {"deadlines"}, 4, scale=10_007, objective=REGULAR[1:3])
    values = [co.check(problem, schedule).objective for schedule in every_schedule(problem)]
    for bound, reachable in zip(co.bound(problem), zip(*values, strict=True), strict=True):
        assert bound <= min(reachable)


@pytest.mark.parametrize("seed", range(20))
def test_one_of_identical_machines_stands_for_all(seed):
    given = random_problem(seed, ALL_RULES - {"capacities"}, 12, 1, objective=REGULAR)
    machines = [replace(given.machines[0], name=name) for name in "ABC"]
    operations = [replace(o, duration=o.duration_on("M0")) for o in given.operations]
    setups = [replace(entry, machines=()) for entry in given.setups]
    alike = replace(given, machines=machines, operations=operations, setups=setups)
    far = [replace(m, downtime=(*m.downtime, (10**6 + k, 10**6 + 9))) for k, m in enumerate(machines)]
    one, three = Relaxed(Indexed(alike)), Relaxed(Indexed(replace(alike, machines=far)))
    assert (len(one.assignments.machine), len(three.assignments.machine)) == (12, 36)
    assert (one.ends == three.ends).all()
    assert fast_bound(one.data) == fast_bound(three.data)


def test_the_one_machine_bound_sees_heads_and_tails_together():
    # On machine 0 the last two jobs cannot start before 5 and have 5 to go. The first hides that from simpler bounds.
    routes = [[{1: 6}, {0: 1}], [{2: 5}, {0: 4}, {3: 5}], [{4: 5}, {0: 4}, {5: 5}]]
    assert co.bound(shop("bound", 6, routes), time_limit=0) == (18,)
