"""`Model` with dates, lengths, decimals, shifts and frames; and changing a problem that is built."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from support import folder

import changeover as co

MONDAY = datetime(2027, 3, 1, 6)


def test_it_equals_the_same_plant_in_tables(tmp_path):
    tables = folder(
        tmp_path,
        settings="setting,value\nstart,2027-03-01 06:00\nunit,hours\n",
        jobs="job,duration,due,weight,family,release\nA,1.5,2027-03-01,0.5,white,\n"
        "B,7.25,2027-03-02 09:30,2,black,2027-03-01 08:00\nC,0.75,2027-03-01 07:00,1,black,\n",
        machines="machine\nMixer\n",
        shifts="machine,days,start,end\nMixer,Mon-Fri,06:00,14:00\n",
        setups="from,to,time\nwhite,black,0.25\nblack,white,1\n",
    )
    model = co.Model(start=MONDAY, unit="hour")
    model.add_machine("Mixer", shifts="Mon-Fri 06:00-14:00")
    model.add_setups(pd.DataFrame([[0, 0.25], [1, 0]], index=["white", "black"], columns=["white", "black"]))
    model.add_job("A", duration=timedelta(minutes=90), due=date(2027, 3, 1), weight=0.5, family="white")
    later = {"due": pd.Timestamp("2027-03-02 09:30"), "release": np.datetime64("2027-03-01T08:00")}
    model.add_job("B", duration=Decimal("7.25"), weight=2, family="black", **later)
    model.add_job("C", duration=np.timedelta64(45, "m"), due=1, family="black")
    ours, theirs = model.build(), co.read(tables)
    assert (ours.clock, ours.jobs, ours.shifts.weeks) == (theirs.clock, theirs.jobs, theirs.shifts.weeks)
    assert co.solve(ours).to_frame().equals(co.solve(theirs).to_frame())


def test_a_finer_number_that_comes_later_rescales_all_before_it():
    model, duration = co.Model(unit="hour", objective={"total_tardiness": 1, "total_cost": 1}), {"M": 2}
    model.add_machine("M", available_from=1, downtime=((start, start + 1) for start in (10, 20)))
    model.add_resource("crew", 2, calendar=[(3, 4, 1)])
    model.add_material("resin", 5, deliveries=[(2, 7)])
    model.add_job("A", duration=duration, due=1, cost=3, progress=co.Progress(left=2))
    duration["M"] = 1 / 3
    modes = [{"duration": duration, "cost": 0.25}, {"duration": 1}]
    model.add_job("B", modes=modes, uses={"crew": 1}, after="A", lags={"A": {"min": 0.5, "max": 1}}, weight=1.5)
    problem = model.build()
    (first, second), (machine,) = problem.operations, problem.machines
    assert (problem.clock.ticks, problem.clock.weight_scale, problem.clock.cost_scale) == (6, 2, 4)
    assert (machine.available_from, machine.downtime) == (6, ((60, 66), (120, 126)))
    assert (problem.resources[0].calendar, problem.materials[0].deliveries) == (((18, 24, 1),), ((12, 7),))
    assert (first.duration, first.cost, first.progress.left, second.lags["A"].min) == ({"M": 12}, 12, 12, 3)
    assert [(mode.duration, mode.cost, mode.uses) for mode in second.modes] == [
        ({"M": 2}, 1, {"crew": 1}),
        (6, 0, {"crew": 1}),
    ]
    result = co.solve(problem)
    assert problem.clock.value(result.levels[0], result.objective[0]) == 2 + 3


def test_shifts_go_through_the_night_the_weekend_and_daylight_saving():
    model = co.Model(start=datetime(2027, 3, 27, 12, tzinfo=ZoneInfo("Europe/Berlin")), objective="makespan")
    model.add_machine("M", shifts=["Saturday 22-6", "Sun, Wed 22:00-06:00"])
    model.add_resource("fitter", shifts="00:00-24:00", pauses=True)
    model.add_job("A", duration=timedelta(hours=10), pausable=True, release=datetime(2027, 3, 1, tzinfo=UTC))
    assert str(co.solve(model.build()).to_frame()["end"][0]) == "2027-03-29 01:00:00+02:00"


def test_a_start_from_the_systems_clock_will_do():
    model = co.Model(start=MONDAY + timedelta(seconds=7.123456))
    model.add_machine("M", shifts="Mon 08:00-09:00", downtime=[(date(2027, 2, 1), date(2027, 2, 2))])
    model.add_job("A", duration=60, due=date(2027, 3, 1))
    assert co.solve(model.build()).to_frame()["start"][0] == datetime(2027, 3, 1, 8)


SQUARE = pd.DataFrame({"black": [10, 0], "white": [0, 45]}, index=["white", "black"])
LONG = pd.DataFrame([("white", "black", 10), ("black", "white", 45)], columns=["from", "to", "minutes"])


@pytest.mark.parametrize(
    "frame",
    [
        SQUARE,
        SQUARE.reset_index(),
        SQUARE.map(lambda minutes: pd.Timedelta(minutes=minutes)),
        LONG,
        LONG.pivot(index="from", columns="to", values="minutes"),
    ],
)
@pytest.mark.parametrize("families", [(), ("black", "white")])
def test_a_frame_of_setups_goes_by_its_labels(frame, families):
    model = co.Model(unit="minute", families=families)
    model.add_machine("M")
    model.add_setups(frame, initial=pd.Series({"black": 5}), cost=SQUARE / 10)
    model.add_job("A", duration=1, family="white")
    problem = model.build()
    (setups,), (white, black) = problem.setups, map(problem.families.index, ("white", "black"))
    assert (setups.matrix[white, black], setups.matrix[black, white], setups.initial[black]) == (10, 45, 5)
    assert setups.cost[black, white] == 4.5 * problem.clock.cost_scale and not setups.matrix.diagonal().any()


@pytest.mark.parametrize(
    ("options", "slip", "message"),
    [
        ({}, lambda m: m.add_job("A", duration=timedelta(1)), "give the Model a unit"),
        ({}, lambda m: m.add_machine("M", shifts="Mon 6-14"), "give the model a start"),
        ({"unit": "hour"}, lambda m: m.add_job("A", due=MONDAY), "job 'A': due: .* give the model a start"),
        ({"unit": "hour"}, lambda m: m.add_job("A", duration=np.pi), "operation 'A': duration: .* round it"),
        ({"unit": "hour"}, lambda m: m.add_job("A", duration=True), "not a number"),
        ({"start": MONDAY}, lambda m: m.add_job("A", due=pd.NaT), "NaT is not a number"),
        ({"start": MONDAY}, lambda m: m.add_job("A", duration=MONDAY), "not a number"),
        ({"start": MONDAY}, lambda m: m.add_job("A", due=MONDAY.replace(tzinfo=UTC)), "has a time zone"),
        ({"start": MONDAY}, lambda m: m.add_machine("M", shifts="Mon-Fry 6-14"), "unknown day 'Fry'"),
        ({"start": MONDAY}, lambda m: m.add_machine("M", shifts="6 to 14"), "cannot be read"),
        ({}, lambda m: m.add_setups(LONG[:1]), "nothing from 'black' to 'white'"),
        ({}, lambda m: m.add_setups(pd.concat([LONG, LONG])), "from 'white' to 'black' twice"),
        ({"families": ["white", "grey"]}, lambda m: m.add_setups(SQUARE), "unknown family 'black'"),
    ],
)
def test_slips_get_a_message(options, slip, message):
    with pytest.raises(co.InputError, match=message):
        slip(co.Model(**options))


def test_a_built_problem_can_be_changed():
    model = co.Model(start=MONDAY)
    model.add_machine("M", shifts="Mon-Fri 06:00-07:00")
    model.add_job("A", duration=60)
    model.add_job("B", duration=60, after="A", family="white")
    problem = model.build()
    rush = co.Job("C", due=problem.clock.to_ticks(MONDAY + timedelta(1))), co.Operation("C", ("C",), 30, "black")
    changed = problem.changed(*rush, co.Machine("M"), replace(problem.jobs[1], weight=3), without_jobs="A")
    assert changed.jobs == (co.Job("B", 3), co.Job("C", due=1440)) and changed.operations[0].after == ()
    assert changed.machines == problem.machines and len(problem.jobs) == 2
    with pytest.raises(co.InputError, match="unknown job 'D'"):
        problem.changed(co.Operation("D", ("D",), 1))
    with pytest.raises(co.InputError, match="cannot put a str"):
        problem.changed("A")
