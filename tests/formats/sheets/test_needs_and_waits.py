"""Resources, waits and ovens in spreadsheets."""

from dataclasses import replace

import pytest
from coupled import coupled_problem
from reading import asked
from support import folder

import changeover as co
from changeover.core.problems.derived.calendars import covering

START = {"start": "2027-03-01 06:00"}
HOUR = 60


def read(tmp_path, settings=None, columns=None, **tables):
    return co.read(folder(tmp_path, **tables), settings=settings, columns=columns)


def best(problem):
    return co.solve(problem.with_objective("makespan")).objective[0]


def uses(problem):
    return {operation.name: dict(operation.uses) for operation in problem.operations}


def said(problem, words):
    return [line for line in problem.assumptions if words in line]


def test_an_operator_does_one_thing_at_a_time(tmp_path):
    problem = read(tmp_path, jobs="job,machine,duration,operator\nP,saw,4,Ann\nQ,drill,5,ann\nR,mill,6,Bo\n")
    assert best(problem) == 9
    assert said(problem, "one each of 'Ann', 'Bo'")


def test_several_least_waits_add_up_and_count_after_their_step(tmp_path):
    problem = read(tmp_path, jobs="job,step,machine,duration,move time,cooling time\nP,1,saw,3,4,2\nP,2,mill,2,,1\n")
    assert best(problem) == 3 + 4 + 2 + 2 + 1


def test_waits_have_units_of_their_own(tmp_path):
    problem = read(tmp_path, jobs="job,step,duration (h),min wait (min),max wait (h)\nP,1,1,30,2\nP,2,1,,\n")
    lag = problem.operations[1].lags["P.1"]
    assert (problem.clock.units(lag.min), problem.clock.units(lag.max)) == (0.5, 2)


@pytest.mark.parametrize("marked", ["batching\nOven,3,parallel", "oven\nOven,3,yes"])
@pytest.mark.parametrize(("setups", "makespan"), [({}, 120), ({"setups": "from,to,duration\nrye,rye,10\n"}, 130)])
def test_an_oven_takes_several_orders_at_once(marked, setups, makespan, tmp_path):
    jobs = "job,duration,family\n" + "".join(f"{name},60,rye\n" for name in "PQRS")
    assert best(read(tmp_path, jobs=jobs, machines=f"machine,capacity,{marked}\n", **setups)) == makespan


def test_families_do_not_share_an_oven_even_without_setups(tmp_path):
    assert (
        best(read(tmp_path, jobs="job,duration,family\nP,5,a\nQ,5,b\n", machines="machine,batching\nO,parallel\n"))
        == 10
    )


@pytest.mark.parametrize(
    ("header", "cell", "needs"),
    [
        ("needs", '"2 fitters, Mould 7"', {"fitters": 2, "Mould 7": 1}),
        ("needs", "Fitters x2; mould 7", {"fitters": 2, "Mould 7": 1}),
        ("Werkzeug", "Mould 7", {"Mould 7": 1}),
        ("fitters", "2", {"fitters": 2}),
        ("fitters", "x", {"fitters": 1}),
        ("needs", "none", {}),
    ],
)
def test_ways_to_write_needs(header, cell, needs, tmp_path):
    tables = {"crews": "resource,count\nfitters,3\n", "tools": "tool\nMould 7\n"}
    assert uses(read(tmp_path, jobs=f"job,duration,{header}\nP,1,{cell}\n", **tables)) == {"P": needs}


def test_needs_may_depend_on_the_machine(tmp_path):
    jobs = "job,step,machine,duration,crew size\nP,1,old,4,2\nP,1,new,4,\n"
    problem = read(tmp_path, jobs=jobs, resources="resource,capacity\nhands,2\n", machines="machine\nold\nnew\n")
    assert uses(problem) == {"P.1": {"hands": {"old": 2}}}


def test_a_machine_may_name_who_runs_it(tmp_path):
    machines = "machine,operator\nsaw,Ann\nmill,Ann\n"
    assert best(read(tmp_path, jobs="job,machine,duration\nP,saw,4\nQ,mill,5\n", machines=machines)) == 9


@pytest.mark.parametrize(
    "given",
    [
        {"settings": {"setup_needs": "fitter"}},
        {"machines": "machine,setup crew\nsaw,fitter\nmill,fitter\n"},
        {"setups": "from,to,duration,needs\n(start),*,10,fitter\n*,*,0,\n"},
    ],
)
def test_ways_to_say_what_a_changeover_needs(given, tmp_path):
    tables = {
        "jobs": "job,machine,duration,family\nP,saw,1,a\nQ,mill,1,a\n",
        "setups": "from,to,duration\n(start),*,10\n",
    }
    assert best(read(tmp_path, **tables | given)) == 21


@pytest.mark.parametrize(
    ("header", "cell"),
    [("operator", "Ann/Bo"), ("crew size", "2"), ("tool", "yes"), ("move time", "long")],
)
def test_a_column_that_is_not_ours_and_cannot_be_read_is_asked_about(header, cell, tmp_path):
    assert repr(header) in asked(read, tmp_path, jobs=f"job,duration,{header}\nP,1,{cell}\n")


def test_a_sheet_of_tools_that_nothing_needs_is_ignored(tmp_path):
    assert said(read(tmp_path, jobs="job,duration\nP,1\n", tools="tool,count\nhammer,many\n"), "tools.csv: ignored")


def test_a_lone_sheet_of_resources_is_still_the_machines(tmp_path):
    problem = read(tmp_path, jobs="job,duration,operator\nP,1,Ann\n", resources="resource\nsaw\nmill\n")
    assert [[item.name for item in own] for own in (problem.machines, problem.resources)] == [["saw", "mill"], ["Ann"]]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"jobs": "job,duration,needs\nP,1,fiters\n"}, "row 2.*unknown resource 'fiters'; did you mean 'fitters'"),
        ({"jobs": "job,duration,needs\nP,1,3 fitters\n"}, "needs 3 of 'fitters'.*never more than 2"),
        ({"jobs": "job,duration,fitters\nP,1,0.5\n"}, "no whole number"),
        ({"crews": "resource,capacity\nfitters,1\nfitters,2\n"}, "row 3.*another row without times"),
        ({"crews": "resource,capacity,start,end\nfitters,1,0,5\nfitters,2,4,9\n"}, "row 3.*overlaps"),
        ({"crews": "resource,capacity,start,end\nfitters,1,06:00,14:00\n"}, "has no day"),
        ({"crews": "resource,capacity,day,start,end\nfitters,1,Mon,06:00,14:00\n"}, "--setting start=now"),
        ({"jobs": "job,step,duration,min wait,max wait\nP,1,1,5,4\nP,2,1,,\n"}, "shorter than the least wait"),
        ({"machines": "machine,batching\nO,sometimes\n"}, "neither parallel nor serial"),
    ],
)
def test_bad_cells_are_refused(tables, words, tmp_path):
    usual = {"jobs": "job,duration,needs\nP,1,fitters\n", "crews": "resource,capacity\nfitters,2\n"}
    with pytest.raises(co.InputError, match=words):
        read(tmp_path, **usual | tables)


ROTA = """resource,capacity,day,start,end
fitters,2,Mon-Fri,06:00,14:00
fitters,1,Mon-Fri,10:00,18:00
fitters,1,Sun,22:00,02:00
fitters,0,2027-03-02,,
fitters,4,,2027-03-06 08:00,2027-03-06 12:00
"""


@pytest.mark.parametrize("shifts", [{}, {"shifts": "day,start,end\nMon-Sat,06:00,22:00\n"}])
def test_shifts_add_up_repeat_and_give_way_to_dates(shifts, tmp_path):
    problem = read(tmp_path, START, jobs="job,duration (min),needs\nP,60,fitters\n", resources=ROTA, **shifts)
    co.write(problem, tmp_path / "again.xlsx")
    co.write(problem, tmp_path / "again.json")
    assert co.read(tmp_path / "again.json") == problem
    expected = {(0, 7): 2, (0, 11): 3, (0, 15): 1, (0, 19): 0, (1, 11): 0, (5, 9): 4, (5, 13): 0, (6, 23): 1, (7, 1): 1}
    expected |= {(71, 11): 3, (75, 9): 0}
    for own in (problem, co.read(tmp_path / "again.xlsx")):
        resource = covering(own, 80 * 24 * HOUR).resources[0]
        times = {(day, hour): (24 * day + hour - 6) * HOUR for day, hour in expected}
        assert {when: resource.least(time, time + 1) for when, time in times.items()} == expected


def test_work_goes_on_for_as_many_weeks_as_its_crew_needs(tmp_path):
    jobs = "job,duration (h),needs\n" + "".join(f"J{j},2,Ann\n" for j in range(12))
    problem = read(tmp_path, START, jobs=jobs, resources="resource,day,start,end\nAnn,Mon,06:00,09:00\n")
    assert co.solve(problem, "greedy").measures["makespan"] == (11 * 7 * 24 + 2) * HOUR


@pytest.mark.parametrize("seed", range(30))
def test_a_workbook_and_a_plan_keep_the_side_rules(seed, tmp_path):
    problem = coupled_problem(seed, 8, 3)
    steps = []
    for o, operation in enumerate(problem.operations):
        after = (f"O{o - 1}",) * (o % 2)
        lags = dict(zip(after, operation.lags.values(), strict=False))
        steps.append(replace(operation, jobs=(f"J{o // 2}",), after=after, lags=lags, name=f"O{o}"))
    jobs = [replace(problem.jobs[0], name=f"J{j}", deadline=None) for j in range(4)]
    problem = replace(problem, jobs=jobs, operations=steps)
    co.write(problem, tmp_path / "problem.xlsx")
    again = co.read(tmp_path / "problem.xlsx")
    for first, second in ((problem, again), (again, problem)):
        result = co.solve(first, "search", iterations=500, workers=1)
        verdict = co.check(second, result.schedule)
        assert (verdict.measures, verdict.ok) == (result.measures, not result.violations)
    for name in ("plan.xlsx", "plan.csv"):
        co.write(result, tmp_path / name)
        verdict = co.check(again, co.read_plan(tmp_path / name, again))
        assert (verdict.objective, verdict.ok) == (result.objective, not result.violations)


def test_an_oven_that_is_not_marked_is_asked_about(tmp_path):
    tables = {"machines": "machine,capacity\nOven 1,4\n", "setups": "from,to,duration\nrye,rye,10\n"}
    assert "batching=parallel" in asked(read, tmp_path, jobs="job,duration,family\nP,60,rye\n", **tables)


def test_a_name_is_one_resource_however_it_is_typed_and_a_stranger_is_one_person(tmp_path):
    crews = "resource,capacity,start,end\nLee,2,,\nLEE,0,5,9\n"
    problem = read(tmp_path, jobs="job,duration,operator\nP,1,lee\nQ,1,Kim\n", crews=crews)
    assert [(r.name, r.capacity, r.calendar) for r in problem.resources] == [("Lee", 2, ((5, 9, 0),)), ("Kim", 1, ())]
    assert said(problem, "there is taken to be one each of 'Kim'")
