"""Money in spreadsheets."""

from dataclasses import replace

import openpyxl
import pytest
from money import COST, EARLY
from reading import asked
from support import folder

import changeover as co
from changeover.cli import main

MACHINES = "machine,{}\nOld,{}\nNew,90\n"


def read(tmp_path, settings=None, columns=None, **tables):
    return co.read(folder(tmp_path, **tables), settings=settings, columns=columns)


def said(problem, words):
    return [line for line in problem.assumptions if words in line]


def best(problem, objective=None):
    problem = problem.with_objective(objective) if objective else problem
    result = co.solve(problem, workers=1)
    assert result.status == "optimal"
    return tuple(map((problem.clock or co.Clock()).value, result.levels, result.objective))


def test_earliness_counts_one_for_each_unit_by_default(tmp_path):
    problem = read(tmp_path, jobs="job,duration,due\nP,4,20\nQ,1,20\n")
    assert best(problem, ["total_tardiness", EARLY]) == (0, 1)


def test_plain_times_are_priced_as_hours(tmp_path):
    problem = read(tmp_path, jobs="job,duration,deadline\nP,5,6\nQ,2,6\n", machines=MACHINES.format("cost_per_hour", 2))
    assert best(problem, COST) == (5 * 2 + 2 * 90,)
    assert problem.labels() == ("total_tardiness", "total_cost", "makespan")


@pytest.mark.parametrize(
    ("header", "cell", "cost"),
    [
        ("cost_per_hour", "40.50", 13.5),
        ("Cost/h", "40.5", 13.5),
        ("Hourly rate", "$40.50", 13.5),
        ("Hourly cost (EUR)", "40.50 €", 13.5),
        ("Rate (€/h)", "40.5", 13.5),
        ("€/h", "40.5", 13.5),
        ("Stundensatz", '"40,50"', 13.5),
        ("Machine cost per day", "72", 1),
        ("Cost per minute", "0.25", 5),
        ("cost_per_hour", "3 €/min", 30),
        ("cost_per_hour", "0", 0),
    ],
)
def test_a_machines_price_for_twenty_minutes(header, cell, cost, tmp_path):
    problem = read(tmp_path, jobs="job,duration (min)\nP,20\n", machines=MACHINES.format(header, cell))
    assert best(problem, COST) == (cost,)


def test_a_rate_in_money_counts_no_pieces(tmp_path):
    with pytest.raises(co.InputError, match="no column 'duration'"):
        read(tmp_path, jobs="job,quantity\nP,20\n", machines=MACHINES.format("Rate (€/h)", 40))


def test_a_steps_own_cost_adds_to_its_machines(tmp_path):
    jobs = "job,step,machine,duration (h),cost\nP,1,Old,2,100\nP,1,New,1,0.25\nP,2,Old,1,\n"
    assert best(read(tmp_path, jobs=jobs, machines=MACHINES.format("cost_per_hour", 10)), COST) == (100.25,)


@pytest.mark.parametrize("cells", [("7", "7"), ("high", "low")])
def test_a_cost_that_is_none_of_a_step_is_left_alone(cells, tmp_path):
    problem = read(tmp_path, jobs="job,step,duration,cost\nP,1,2,{}\nP,2,1,{}\n".format(*cells))
    assert not any(operation.cost for operation in problem.operations)
    assert said(problem, "ignored the column 'cost'")


ORDERS = """Order;Duration (h);Due;Late cost (€/day);Holding cost per week;Cost of declining
P;30;6;240,00;;1.200,50
Q;6;6;48,24;;
R;6;90;1000;16,80;9,99
S;24;6;2400;;19,95
"""


def test_an_orders_costs_add_up_in_money(tmp_path):
    problem = read(tmp_path, jobs=ORDERS, settings={"unit": "hours"})
    assert problem.labels() == ("total_tardiness+total_earliness+total_cost", "makespan")
    # Q is on time, and P behind it 30 hours late. R waits for its date, and S is declined.
    assert best(problem) == (pytest.approx(300 + 19.95), 90)
    assert best(problem, ["makespan", COST])[0] == 6
    assert best(
        read(tmp_path, jobs=ORDERS.replace("9,99", ""), settings={"unit": "hours"}), ["makespan", EARLY, COST]
    ) == (12, 7.8, 1220.45)
    assert said(problem, "may be left out")


@pytest.mark.parametrize("unit", ["minutes", "days"])
def test_the_unit_of_time_changes_no_sum(unit, tmp_path):
    problem = read(tmp_path, jobs=ORDERS.replace("Due", "Due (h)"), settings={"unit": unit})
    assert best(problem)[0] == pytest.approx(319.95)


@pytest.mark.parametrize("unit", ["hours", "minutes", "days"])
def test_a_workbook_keeps_all_money(unit, tmp_path):
    tables = {"jobs": ORDERS.replace("Due", "Due (h)"), "machines": MACHINES.format("cost_per_hour", 41.27)}
    co.write(problem := read(tmp_path, {"unit": unit}, **tables), path := tmp_path / "again.xlsx")
    again = co.read(path)
    assert (again.jobs, again.clock, again.objective) == (problem.jobs, problem.clock, problem.objective)
    assert [operation.cost for operation in again.operations] == [operation.cost for operation in problem.operations]


def test_what_a_workbook_would_round_is_refused(tmp_path):
    problem = read(tmp_path, jobs="job,duration,cost\nP,1,1\n")
    with pytest.raises(co.InputError, match="more than four decimals"):
        co.write(replace(problem, clock=co.Clock(cost_scale=100_003)), tmp_path / "fine.xlsx")


def test_the_orders_table_has_the_prices_of_all_their_steps(tmp_path):
    jobs, steps = (
        "job,due,late_cost,rejection_cost\nP,1,2,9\nQ,1,2,3\n",
        "job,step,duration\nP,1,1\nP,2,1\nQ,1,1\nQ,2,1\n",
    )
    assert best(read(tmp_path, jobs=jobs, operations=steps))[0] == 2 + 3


def test_any_header_can_be_named_with_its_period(tmp_path):
    jobs = "job,duration (h),due (h),Malus\nP,13,1,10\n"
    assert best(read(tmp_path, jobs=jobs, columns={"late_cost (day)": "Malus"}))[0] == 5
    assert "late_cost (hour)=Malus" in asked(read, tmp_path, jobs=jobs, columns={"late_cost": "Malus"})
    assert best(read(tmp_path, jobs=jobs, columns={"late_cost (hour)": "Malus"}))[0] == 120


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("late_cost", ("-3", "1"), "no sum of money"),
        ("late_cost", ("(3)", "1"), "no sum of money"),
        ("late_cost", ("3%", "1"), "no sum of money"),
        ("late_cost", ("3k", "1"), "no sum of money"),
        ("rejection_cost", ("never", "1"), "no sum of money"),
        ("rejection_cost", ("3 €/day", "1"), "for the whole order"),
        ("early_cost", ("3 per piece", "1"), "per hour, day or week"),
        ("rejection_cost", ("3 €", "£1"), "it is in GBP, and other sums in EUR"),
        ("rejection_cost (USD)", ("3", "1 CHF"), "it is in CHF, and other sums in USD"),
        ("late_cost", ("3/day", "1/h"), "give the setting unit"),
        ("late_cost", ("0.0001", "900000"), "too large for so many decimals"),
        ("rejection_cost", ("1e17", "1"), "over the limit"),
    ],
)
def test_what_is_no_price_is_refused(header, cells, words, tmp_path):
    with pytest.raises(co.InputError, match=words):
        read(tmp_path, jobs="job,duration,due,{}\nP,1,1,{}\nQ,1,1,{}\n".format(header, *cells))


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Holding cost per piece per day", "ignore=Holding"),
        ("Late cost per month", "ignore=Late"),
        ("rejection_cost", "has no cost for 'P'"),
        ("optional", "ignore=optional"),
    ],
)
def test_what_may_be_meant_otherwise_is_asked_about(header, words, tmp_path):
    assert words in asked(read, tmp_path, jobs=f"job,duration,due,{header}\nP,1,1,5\n")


def test_the_rows_of_one_order_must_agree(tmp_path):
    with pytest.raises(co.InputError, match=r"row 3, column D \(late_cost\): it differs"):
        read(tmp_path, jobs="job,step,duration,late_cost\nP,1,1,5\nP,2,1,6\n")


def test_an_objective_that_would_decline_for_free_is_refused(tmp_path):
    with pytest.raises(co.InputError, match="add total_cost"):
        read(tmp_path, {"objective": "makespan"}, jobs="job,duration,rejection_cost\nP,1,5\n")


def test_no_order_waits_for_a_date_that_stands_for_none(tmp_path):
    with pytest.raises(co.InputError, match="'P' is due in over a century"):
        read(tmp_path, {"start": "2027-03-01"}, jobs="job,duration (h),due,early_cost (day)\nP,1,9999-12-31,5\n")


def test_prices_typed_into_the_template_count(tmp_path):
    path = tmp_path / "new.xlsx"
    assert main(["template", str(path)]) == 0
    assert co.read(path).labels() == ("total_tardiness", "makespan")
    assert not said(co.read(path), "ignored")
    book = openpyxl.load_workbook(path)
    book["jobs"].cell(2, [cell.value for cell in book["jobs"][1]].index("rejection_cost") + 1, 12.5)
    book["machines"].cell(4, [cell.value for cell in book["machines"][1]].index("cost_per_hour") + 1, 60)
    book.save(path)
    costs = {"empty.cost_per_hour": 0, "empty.late_cost": "1 per hour"}
    assert co.solve(co.read(path, settings=costs), iterations=2000, workers=1).rejected == ("0101",)


def test_the_shared_cases(benchmarks):
    cases = benchmarks.parent / "cases" / "rules"
    assert best(co.read(cases / "earliness.csv"), ["total_tardiness", EARLY]) == (0, 2)
    assert best(co.read(cases / "machine_cost"), COST) == (17,)
