import random
from dataclasses import replace

import pytest
from mornings import PLAN, plant, times
from support import ALL_RULES, EXAMPLE, every_schedule, random_problem

import changeover as co
from changeover.cli import main
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import start_from
from changeover.core.schedules.tidying import tidied
from changeover.core.schedules.timing import earliest
from changeover.replanning.situation import Situation

RULES = ALL_RULES - {"deadlines"}


@pytest.mark.parametrize("seed", range(60))
def test_a_valid_plan_needs_no_repair_and_any_other_gets_one(seed):
    problem, rng = random_problem(seed, RULES, operations=12, machines=3), random.Random(seed)
    data, plan = Indexed(problem), co.solve(problem, "search", iterations=200, workers=1).schedule
    assert tidied(data, earliest(data, start_from(data, plan).batches)) == plan
    broken = [replace(e, machine=rng.choice(["M0", "M1", "M9"]), batch=0) for e in rng.sample(plan * 2, 12)]
    broken += [plan[0], replace(plan[0], operation="cancelled")]
    assert co.check(problem, earliest(data, start_from(data, tuple(broken)).batches)).ok


@pytest.mark.parametrize("method", ["auto", "search", "sa-r", "sa-c", "sa-i", "cp", "m4", "lns", "fix-and-optimize"])
def test_a_plan_of_a_changed_problem_is_a_start(method):
    result = co.solve(plant(jobs="ABD"), method, start=PLAN, iterations=2000, workers=1)
    assert times(result) == [("D", 0, 1), ("B", 1, 21), ("A", 26, 56)]
    assert result.changes == co.Changes(2, 0, 1, 1, 0, True, (30 + 55 + 56,))


@pytest.mark.parametrize("seed", range(50))
def test_frozen_operations_stay_and_nothing_else_begins_before(seed):
    problem = random_problem(seed, RULES, operations=10, machines=3)
    plan = co.solve(problem, "search", iterations=20, workers=1)
    until = random.Random(seed).randint(0, plan.measures["makespan"] + 3)
    method = ["search", "auto", "cp", "lns"][seed % 4]
    result = co.solve(problem, method, start=plan, freeze_until=until, iterations=3 if method == "lns" else 500)
    assert co.check(problem, result.schedule).objective == result.objective <= plan.objective
    assert {entry for entry in plan.schedule if entry.start < until} <= set(result.schedule)
    assert all(entry.setup_start >= until or entry in plan.schedule for entry in result.schedule)
    assert result.trace[-1].objective == result.objective


def test_a_setup_under_way_has_started():
    assert times(co.solve(plant(), start=PLAN, freeze_until=30)) == [("A", 0, 30), ("C", 35, 45), ("B", 45, 65)]
    result = co.solve(plant(), start=PLAN, freeze_until=31)
    assert (list(result.schedule[:2]), result.changes.frozen, result.changes.moved) == (PLAN[:2], 2, 0)
    assert (result.status, result.notes) == ("feasible", ("no better schedule exists around the frozen part",))


def test_a_breakdown_under_running_work():
    cut = co.solve(plant(downtime=[(40, 50)]), start=PLAN, freeze_until=40)
    assert times(cut) == [("A", 0, 30), ("C", 50, 60), ("B", 60, 80)]
    assert "B is cut off by downtime" in cut.notes[0]
    paused = co.solve(plant(downtime=[(40, 50)], pausable=True), start=PLAN, freeze_until=40)
    assert times(paused) == [("A", 0, 30), ("B", 35, 65), ("C", 65, 75)]


def test_finished_orders_may_leave_the_problem():
    assert times(co.solve(plant(jobs="BCD"), start=PLAN, freeze_until=40)) == [
        ("B", 35, 55),
        ("D", 55, 56),
        ("C", 56, 66),
    ]


def test_a_missed_deadline_around_the_frozen_part_is_explained():
    problem = plant()
    problem = replace(problem, jobs=[replace(job, deadline=40 if job.name == "C" else None) for job in problem.jobs])
    result = co.solve(problem, start=PLAN, freeze_until=10)
    assert (result.status, result.conflict, times(result)[1]) == ("unknown", ("C",), ("C", 35, 45))


def test_a_frozen_shop_stays_a_shop():
    problem = co.generate("taillard", jobs=6, machines=4)
    plan = co.solve(problem, "mc-rollout", parameters={"pilot": "lpt", "rollouts": 0, "fill_gaps": False})
    assert co.solve(problem, "tabu", start=plan, freeze_until=100, iterations=500).objective < plan.objective


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (plant(), {"freeze_until": 5}, "needs a plan"),
        (plant(), {"start": PLAN, "freeze_until": -1}, "0 or more"),
        (plant(jobs="D"), {"start": PLAN}, "places no operation"),
    ],
)
def test_bad_requests(problem, options, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(problem, **options)


def test_the_summary_and_the_file_say_what_changed(tmp_path, capsys):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    main(["solve", str(EXAMPLE), "--method", "greedy", "--output", str(old), "--quiet"])
    flags = ["--start-from", str(old), "--freeze-until", "60", "--iterations", "20000", "--output", str(new)]
    assert main(["solve", str(EXAMPLE), *flags]) == 0
    changes = co.read_result(new).changes
    assert changes.before == co.read_result(old).objective
    assert f"{len(changes.moved_operations)} operations moved" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(30))
def test_the_best_around_a_frozen_part_is_the_best_by_brute_force(seed):
    problem = random_problem(seed, RULES, operations=4)
    data, plan = Indexed(problem), co.solve(problem, "greedy").schedule
    until = 1 + min(entry.start for entry in plan)
    situation = Situation(data, plan, until, None)
    others = every_schedule(situation.rest.problem) if situation.rest else [()]
    timings = (situation.whole(situation.decisions(other))[0] for other in others)
    best = min(verdict.objective for verdict in (co.check(problem, timing) for timing in timings) if verdict.ok)
    result = co.solve(problem, start=plan, freeze_until=until, time_limit=600)
    assert result.objective == best if "no better schedule" in "".join(result.notes) else result.objective >= best
