"""Changes to a problem, and that a workbook holds them."""

from datetime import datetime
from fractions import Fraction

import pytest
from support import ORDERS, folder

import changeover as co
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.parts.items import Job
from changeover.core.schedules.working_time import Calendar
from changeover.replanning import what_if


def tick(problem, day, hour):
    return int(problem.clock.since_start(datetime(2027, 3, day, hour)) * problem.clock.ticks)


def open_hours(problem, machine, first, last):
    own = next(m for m in covering(problem, tick(problem, 31, 0)).machines if m.name == machine)
    return problem.clock.units(Calendar(own.downtime).working(tick(problem, first, 0), tick(problem, last + 1, 0)))


def test_an_extra_shift_opens_only_its_machines_once_also_in_a_saved_workbook(tmp_path):
    problem = co.read(ORDERS)
    changed = what_if.with_extra_shift(problem, ["Mixer 1"], [], tick(problem, 7, 6), tick(problem, 7, 14))
    co.write(changed, tmp_path / "changed.xlsx")
    for own in (changed, co.read(tmp_path / "changed.xlsx")):
        assert [open_hours(own, "Mixer 1", day, day) for day in (7, 14)] == [8, 0]
        assert open_hours(own, "Mixer 1", 1, 28) == open_hours(problem, "Mixer 1", 1, 28) + 8
        assert open_hours(own, "Mixer 2", 1, 28) == open_hours(problem, "Mixer 2", 1, 28)


def test_an_extra_shift_needs_its_crew(tmp_path):
    problem = co.read(
        folder(
            tmp_path,
            jobs="job,duration (h),machines,needs\nA,8,M,fitter\nB,8,M,fitter\n",
            shifts="day,start,end\nMon,06:00,14:00\n",
            resources="resource,day,start,end\nfitter,Mon,06:00,14:00\n",
            settings="start,2027-03-01 06:00\nobjective,makespan\n",
        )
    )
    span = tick(problem, 2, 6), tick(problem, 2, 14)
    crewed = what_if.with_extra_shift(problem, ["M"], ["fitter"], *span)
    co.write(crewed, tmp_path / "changed.xlsx")
    trials = what_if.with_extra_shift(problem, ["M"], [], *span), crewed, co.read(tmp_path / "changed.xlsx")
    ends = [own.clock.moment(co.solve(own, "greedy").objective[0]) for own in trials]
    assert ends == [datetime(2027, 3, 8, 14), datetime(2027, 3, 2, 14), datetime(2027, 3, 2, 14)]


def test_an_order_like_another_has_its_route_with_the_work_scaled():
    problem = co.read(ORDERS)
    steps = what_if.route_like(problem, "4101", "Rush", Fraction(1, 2))
    assert [(step.name, step.after, step.release) for step in steps] == [("Rush.1", (), 0), ("Rush.2", ("Rush.1",), 0)]
    assert problem.clock.units(steps[0].duration["Mixer 1"]) == 2
    assert len(what_if.with_order(problem, Job("Rush"), steps).operations) == len(problem.operations) + 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: what_if.with_stop(p, [], 0, 5), "no machine is chosen"),
        (lambda p: what_if.with_stop(p, ["Mixer 9"], 0, 5), "unknown machine"),
        (lambda p: what_if.with_stop(p, ["Mixer 1"], 5, 5), "ends no later"),
        (lambda p: what_if.with_stop(p, ["Mixer 1"], -5, 5), "before the plan does"),
        (lambda p: what_if.with_extra_shift(p, ["Mixer 1"], [], 0, 5), "at work for all of that time"),
        (lambda p: what_if.with_due(p, "9999", 5), "unknown order"),
        (lambda p: what_if.with_order(p, Job("4101"), []), "already an order"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(co.InputError, match=message):
        change(co.read(ORDERS))
