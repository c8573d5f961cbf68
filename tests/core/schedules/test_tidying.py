"""The times that the shop floor is given: changeovers directly before their work, and no slivers beside a weekend."""

from dataclasses import replace
from itertools import product

import pytest
from coupled import coupled_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import ALL_RULES, ORDERS, folder, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules import tidying
from changeover.report.view import View

WEEK = {"shifts": "day,start,end\nMon-Fri,06:00,22:00\n", "setups": "from,to,duration (h)\n*,*,2\n"}
HEADER = "job,duration (min),machine,family,release,due,pausable\n"


def planned(tmp_path, jobs, objective="total_tardiness", method="search", **tables):
    """By operation, when its changeover and its work begin, and when it ends. The week begins on a Friday."""
    settings = f'start,2027-03-05 06:00\nobjective,"{objective}"\n'
    problem = co.read(folder(tmp_path, **WEEK | {"jobs": HEADER + jobs, "settings": settings} | tables))
    result = co.solve(problem, method, iterations=300, workers=1)
    assert co.check(problem, result.schedule).ok
    return {
        e.operation: " ".join(f"{problem.clock.moment(time):%a%H:%M}" for time in (e.setup_start, e.start, e.end))
        for e in result.schedule
    }


@pytest.mark.parametrize("method", ["search", "greedy", "cp", "rollout"])
def test_a_cleaning_stands_directly_before_its_work(tmp_path, method):
    jobs = "A,870,M,hazelnut,,2027-03-05,\nB,240,M,plain,2027-03-09 12:00,2027-03-09,\n"
    assert planned(tmp_path, jobs, "total_tardiness,makespan", method)["B"] == "Tue10:00 Tue12:00 Tue16:00"


@pytest.mark.parametrize(
    ("minutes", "due", "times"),
    [
        (870, "2027-03-08", "Mon06:00 Mon08:00 Mon12:00"),
        (870, "2027-03-08 10:30", "Fri20:30 Mon06:30 Mon10:30"),
        (780, "2027-03-08", "Mon06:00 Mon08:00 Mon12:00"),
        (780, "2027-03-08 10:00", "Fri20:00 Mon06:00 Mon10:00"),
    ],
)
def test_a_changeover_waits_for_monday_only_where_that_costs_nothing(tmp_path, minutes, due, times):
    assert planned(tmp_path, f"A,{minutes},M,a,,2027-03-05,\nB,240,M,b,,{due},\n")["B"] == times


@pytest.mark.parametrize(
    ("minutes", "objective", "times"),
    [
        (950, "total_tardiness", "Mon06:00 Mon10:00"),
        (730, "total_tardiness", "Mon06:00 Mon10:00"),
        (840, "total_tardiness", "Fri20:00 Mon08:00"),
        (950, "total_tardiness,makespan", "Fri21:50 Mon09:50"),
        (950, "total_tardiness,total_completion", "Fri21:50 Mon09:50"),
    ],
)
def test_no_minutes_are_left_on_either_side_of_a_weekend(tmp_path, minutes, objective, times):
    jobs = f"A,{minutes},M,a,,2027-03-05,\nB,240,M,a,,2027-03-08,yes\n"
    assert planned(tmp_path, jobs, objective)["B"].endswith(times)


@pytest.mark.parametrize(("due", "start"), [("11:00", "Mon06:00"), ("10:55", "Fri21:50")])
def test_what_follows_goes_along_if_it_has_the_slack(tmp_path, due, start):
    jobs = f"A,950,M,a,,2027-03-05,\nB,240,M,a,,2027-03-08 10:00,yes\nC,60,M,a,2027-03-08 09:00,2027-03-08 {due},\n"
    assert planned(tmp_path, jobs)["B"].split()[1] == start


def test_one_fitter_does_two_changeovers_as_late_as_he_can(tmp_path):
    jobs = "".join(
        f"A{m},60,{m},a,,2027-03-05 07:00,\nB{m},60,{m},b,2027-03-05 18:00,2027-03-05 19:00,\n" for m in "MN"
    )
    setups = "from,to,duration (h),needs\n*,*,2,fitter\n"
    times = planned(tmp_path, jobs, setups=setups, resources="resource,capacity\nfitter,1\n")
    assert sorted(times[name][:8] for name in ("BM", "BN")) == ["Fri14:00", "Fri16:00"]


def test_where_only_people_have_shifts_the_morning_shift_does_the_changeover(tmp_path):
    staff = "name,days,start,end\nEarly,Mon-Sat,06:00,14:00\nLate,Mon-Sat,14:00,22:00\n"
    tables = {"shifts": "day,start,end\nMon-Sun,00:00,24:00\n", "resources": staff}
    tables["setups"] = "from,to,duration (h),needs\n*,*,2,Early or Late\n"
    jobs = "A,60,M,a,,2027-03-05,\nB,240,M,b,2027-03-06 06:00,2027-03-06,\n"
    assert planned(tmp_path, jobs, **tables)["B"] == "Sat06:00 Sat08:00 Sat12:00"


def test_without_a_unit_a_sliver_is_short_beside_the_stop_and_the_work():
    for release, start in ((950, 1440), (800, 800)):
        model = co.Model(objective="total_tardiness")
        model.add_machine("M", downtime=[(960, 1440)])
        model.add_job("A", duration=240, release=release, due=2000, pausable=True)
        assert co.solve(model.build(), "greedy").schedule[0].start == start


def test_no_cleaning_in_the_dairy_could_be_done_later_by_anybody():
    problem = co.read(ORDERS.with_name("dairy.xlsx"))
    view, tried = View(co.solve(problem, "search", iterations=300, workers=1)), 0
    for step in (step for step in view.steps if step.setup and step.setup_end < step.entry.start):
        entry, (cleaners,) = step.entry, view.needs(step.entry, True).one_of or [()]
        for time, name in product(range(entry.start - step.setup, entry.setup_start, -15), cleaners):
            later = replace(entry, setup_start=time, setup_chosen=(name,))
            verdict, tried = co.check(problem, [later if e is entry else e for e in view.result.schedule]), tried + 1
            assert not verdict.ok or view.calendar(later, True).working(time, time + step.setup) < step.setup
    assert tried


def test_a_replan_tidies_what_lies_ahead_and_moves_nothing_if_nothing_has_changed(tmp_path):
    jobs = "A,870,M,a,,2027-03-05,\nB,240,M,b,2027-03-09 12:00,2027-03-09,\n"
    problem = co.read(folder(tmp_path, **WEEK, jobs=HEADER + jobs, settings="start,2027-03-05 06:00\n"))
    plan = co.solve(problem, iterations=300)
    for now in ("2027-03-05 21:00", "2027-03-09 11:00"):
        assert co.replan(problem, plan, now=now, iterations=300).schedule == plan.schedule


def plain(seed, operations, machines):
    return random_problem(seed, ALL_RULES - {"deadlines"}, operations, machines)


@pytest.mark.parametrize("make", [plain, coupled_problem, staffed_problem, stocked_problem])
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 500), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_tidying_keeps_every_rule_and_loses_nothing(monkeypatch, make, seeds):
    """The checker is not asked on the way, so that it cannot hide a slip."""
    monkeypatch.setattr(tidying.stops, "SLIVER", 3 * 60)
    monkeypatch.setattr(tidying.stops, "LONG_STOP", 60)
    monkeypatch.setattr("changeover.pipeline.tidied_and_checked", lambda _, *both: both)
    put_off = closed_up = 0
    for seed in seeds:
        problem = replace(make(seed, 9, 3), clock=co.Clock("minute"))
        if seed % 4:  # Most are so tight that nothing could be put off.
            jobs = [replace(job, due=job.due and job.due + 60, deadline=None) for job in problem.jobs]
            problem = replace(problem, jobs=jobs, objective=("total_tardiness", "total_cost"))
        problem = replace(problem, just_in_time=None if seed % 3 else 2)
        if not (result := co.solve(problem, "greedy")).violations:
            tidy = tidying.tidied(Indexed(problem), result.schedule)
            verdict, pairs = co.check(problem, tidy), list(zip(result.schedule, tidy, strict=True))
            assert (verdict.violations, verdict.objective <= result.objective) == ((), True), seed
            assert verdict.measures["total_tardiness"] == result.measures["total_tardiness"]
            put_off += any(old.start < new.start for old, new in pairs)
            closed_up += any(old.setup_start < new.setup_start and old.start == new.start for old, new in pairs)
    assert min(put_off, closed_up) >= len(seeds) // 20
