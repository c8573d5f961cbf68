import threading
from datetime import datetime

import pytest
from coupled import coupled_problem
from money import money_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import folder

import changeover as co
from changeover.core.runs.result import problem_of
from changeover.report.sections.day_loads import day_loads
from changeover.report.view import View


def ranking(problem, **options):
    plan = co.solve(problem, "search", iterations=5000, workers=1)
    return co.bottlenecks(problem, plan, **{"iterations": 5000} | options)


def plant(short):
    model = co.Model(objective=["total_tardiness"])
    for name in ("Saw 1", "Saw 2", "Saw 3", "Press"):
        model.add_machine(name)
    model.add_resource("Fitters", capacity=1 if short == "Fitters" else 3)
    model.add_material("steel", stock=3, deliveries=[(200 if short == "steel" else 12, 9)])
    for j in range(12):
        model.add_job(f"J{j}", due=20 + 3 * j)
        saws = {f"Saw {k}": 10 for k in (1, 2, 3)}
        model.add_operation(f"J{j}.1", jobs=f"J{j}", duration=saws, uses={"Fitters": 1}, takes={"steel": 1})
        model.add_operation(f"J{j}.2", jobs=f"J{j}", duration={"Press": 12 if short == "Press" else 1}, after=f"J{j}.1")
    return model.build()


@pytest.mark.parametrize(("name", "kind"), [("Press", "machine"), ("Fitters", "crew"), ("steel", "material")])
def test_a_planted_shortage_comes_first_with_the_gain_of_a_checked_plan(name, kind):
    found = ranking(plant(name))
    best = found.bottlenecks[0]
    assert (best.name, best.kind, best.within_noise, best.pairs) == (name, kind, False, 3)
    verdict = co.check(problem_of(best.result), best.result.schedule)
    assert verdict.ok and 0 < best.low <= best.gain <= best.high <= found.result.objective[0]
    assert best.gain == pytest.approx(found.result.objective[0] - verdict.objective[0], rel=0.05)
    assert found == ranking(plant(name), workers=1)


def test_a_saturday_shift_is_named_and_has_its_exact_worth(tmp_path):
    tables = {
        "jobs": "job,duration (h),machine,due\nA,8,Saw,2027-03-05\nB,8,Saw,2027-03-06\n",
        "shifts": "day,start,end\nMon-Fri,06:00,14:00\n",
        "settings": "start,2027-03-05 06:00\n",
    }
    found = ranking(problem := co.read(folder(tmp_path, **tables)))
    (best,) = found.bottlenecks
    assert best.change == "an extra shift from Sat 2027-03-06 06:00 to Sat 2027-03-06 14:00"
    assert problem.clock.units(best.gain) == 38
    assert day_loads(View(found.result))[:2] == (
        ["Fri 03-05", "Sat 03-06", "Sun 03-07", "Mon 03-08"],
        {"Saw": [1, None, None, 1]},
    )
    later = ranking(problem, now=datetime(2027, 3, 7, 12))
    assert later.bottlenecks[0].change == "an extra shift from Sun 2027-03-07 12:00 to Sun 2027-03-07 20:00"


@pytest.mark.parametrize("made", [coupled_problem, staffed_problem, stocked_problem, money_problem])
def test_every_gain_has_a_valid_plan_under_any_rule(made):
    found = []
    for seed in range(6):
        try:
            co.solve(problem := made(seed, operations=6), "search", iterations=10)
        except co.InputError:
            continue
        found += ranking(problem, iterations=500).bottlenecks
    assert len(found) >= 3 and all(co.check(problem_of(own.result), own.result.schedule).ok for own in found)


def test_a_time_limit_and_a_stop_end_it():
    assert ranking(plant("Press"), iterations=None, time_limit=1).bottlenecks[0].name == "Press"
    (stop := threading.Event()).set()
    assert ranking(plant("Press"), stop=stop).bottlenecks == ()
