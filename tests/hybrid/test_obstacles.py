"""When nothing fits, the result or the error says why."""

import pytest
from support import folder

import changeover as co


@pytest.mark.parametrize("method", ["auto", "greedy", "search", "cp", "lns"])
def test_work_that_fits_no_window_of_its_crew_is_named(method):
    model = co.Model()
    model.add_machine("M")
    model.add_resource("crew", 0, calendar=[(0, 4, 1), (10, 14, 1)])
    model.add_job("short", duration=4, uses={"crew": 1})
    model.add_job("long", duration=5, uses={"crew": 1})
    result = co.solve(model.build(), method, iterations=1000, workers=1)
    assert result.status == "infeasible"
    assert "there is no time for long within the working times of M, with enough of crew" in result.notes[0]
    assert [violation.subject for violation in result.violations] == ["long"]


def test_work_that_only_fits_apart_is_infeasible_without_blaming_a_deadline():
    model = co.Model()
    model.add_machine("M")
    model.add_resource("crew", 0, calendar=[(0, 6, 1)])
    for name in "AB":
        model.add_job(name, duration=4, uses={"crew": 1}, deadline=100)
    result = co.solve(model.build())
    assert (result.status, result.conflict) == ("infeasible", ())
    assert "leave no room for all the work" in result.notes[0]


def test_deadlines_that_a_crew_makes_impossible_are_a_conflict():
    model = co.Model()
    model.add_resource("crew")
    for name in "ABC":
        model.add_job(
            name, duration={model.add_machine(f"M{name}"): 4}, uses={"crew": 1}, deadline=6 + 90 * (name == "C")
        )
    result = co.solve(model.build())
    assert (result.status, result.conflict) == ("infeasible", ("A", "B"))
    assert {violation.rule for violation in result.violations} == {"deadline"}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"jobs": "job,step,machine,duration (h),max wait (h)\nA,1,Mixer,5,0\nA,2,Mixer,5,\nB,1,Mixer,2,\n"},
            "there is no time for A.1, A.2 that keeps the longest waits between them within the working times of Mixer",
        ),
        (
            {
                "jobs": "job,machine,duration (h),needs\nA,Mixer,2,nights\nB,Mixer,2,\n",
                "resources": "resource,capacity,day,start,end\nnights,1,Mon-Fri,22:00,06:00\n",
            },
            "there is no time for A within the working times of Mixer, with enough of nights",
        ),
    ],
)
def test_work_that_fits_no_week_of_the_shifts_is_refused(tables, words, tmp_path):
    path = folder(tmp_path, shifts="day,start,end\nMon-Fri,06:00,14:00\n", **tables)
    with pytest.raises(co.InputError, match=words):
        co.solve(co.read(path, settings={"start": "2027-03-01 06:00"}), "search", iterations=1000, workers=1)
