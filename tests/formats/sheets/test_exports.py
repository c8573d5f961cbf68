from fractions import Fraction

import pytest
from reading import START, asked, best, dues, errors, lengths, questions, said, work

import changeover as co

ROUTING = "Order,Op No,Work Centre,Qty,Setup Time (min),{} (min)\n0077,10,LASER,120,20,{}\n0077,20,BRAKE,120,40,{}\n"


def test_a_run_time_that_is_for_one_piece(read):
    problem = read(ROUTING.format("Run Time", 0.25, 1.5))
    assert lengths(problem) == [20 + 120 * 0.25, 40 + 120 * 1.5]
    assert '--column "duration=Run Time (min)"' in said(problem)
    assert lengths(read(ROUTING.format("Run Time", 0.25, 1.5), columns={"duration": "Run Time (min)"})) == [20.25, 41.5]


def test_a_run_time_that_is_for_all_pieces(read):
    assert lengths(read(ROUTING.format("Run Time", 300, 420))) == [320, 460]
    assert lengths(read(ROUTING.format("Duration", 30, 50))) == [50, 90]
    assert "for one piece or for the whole" in asked(read, "job,qty,processing time (h)\nA,40,2")


def test_a_run_time_that_could_be_either(read):
    text = ROUTING.format("Run Time", 30, 50)
    assert "could be for one piece or for the whole step" in errors(read, text)
    assert lengths(read(text, columns={"time_per_piece": "Run Time (min)"})) == [3620, 6040]


def test_a_total_shows_what_the_other_times_mean(read):
    header = "job,qty,setup (min),run time (min),total time (min)\n"
    assert lengths(read(header + "A,3,10,30,100")) == [100]
    assert lengths(read(header + "A,3,10,30,40")) == [40]
    assert lengths(read("job,qty,setup (min),min/pc,duration (min)\nA,3,10,30,100")) == [100]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("quantity,minutes_per_piece", "60,1.5"),
        ("Qty,Cycle Time (s)", "60,90"),
        ("Qty,Run hrs/100", "60,2.5"),
        ("Qty,Time per unit (min),Base qty", "60,15,10"),
        ("quantity,units_per_hour", "60,40"),
        ("Quantity (t),Rate (kg/h)", "1.2,800"),
        ("Quantity,Rate", "60 pcs,40/h"),
        ("Menge,Stückzeit (min)", "60,1.5"),
        ("Cycle time (min)", "90"),
        ("Qty,Rate (pcs/h),Duration (h)", "60,40,"),
    ],
)
def test_a_time_from_a_quantity(read, header, cells):
    assert lengths(read(f"job,{header}\nA,{cells}")) == [90]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,min/pc\nA,2", "no column 'quantity'"),
        ("job,qty,pcs/h\nA,2,0", "no rate above 0"),
        ("job,qty,pcs/h\nA,,5\nB,1,5", "column B (qty): it is empty"),
        ("job,qty (kg),pcs/h\nA,2,5", "give both in one unit"),
    ],
)
def test_a_quantity_that_gives_no_time(read, text, message):
    assert message in errors(read, text)


def test_each_machine_may_have_its_rate(read):
    problem = read(orders="order,quantity\nA,300", lines="line,units per hour\nL1,100\nL2,200")
    assert work(problem) == {"A": {"L1": 180, "L2": 90}}


def test_times_that_never_end_are_rounded_up(read):
    problem = read("job,qty,rate (pcs/h)\nA,900,131\nB,400,71")
    assert (lengths(problem), "rounded to a minute" in said(problem)) == ([413, 339], True)
    assert lengths(read("job,duration (min)\nA,1.428571428571")) == [Fraction(86, 60)]
    assert lengths(read("job,duration\nA,1.428571428571")) == [Fraction(143, 100)]


ORDERS = "order_id,quantity,due_date,part_family\nX,40,100,oak\nY,20,50,ash\n"
OPERATIONS = "order_id,operation_no,eligible_machines,minutes_per_piece\nY,2,sand,1\nX,1,cut,1\nX,2,sand,2\nY,1,cut,1\n"


@pytest.mark.parametrize(
    "titles",
    [
        ("orders", "operations"),
        ("Aufträge", "Vorgänge"),
        ("export_1", "export_2"),
        ("jobs", "tasks"),
        ("demand", "routing"),
    ],
)
def test_orders_and_operations_in_two_tables(read, titles):
    problem = read(**dict(zip(titles, (ORDERS, OPERATIONS), strict=True)))
    assert work(problem) == {"X.1": {"cut": 40}, "X.2": {"sand": 80}, "Y.1": {"cut": 20}, "Y.2": {"sand": 20}}
    assert (dues(problem), problem.operations[3].family, best(problem)) == ([100, 50], "ash", 140)


def test_what_has_no_match_is_not_lost(read):
    tables = {"orders": ORDERS + "Z,1,9,oak", "operations": OPERATIONS + "W,1,cut,1"}
    assert all(part in errors(read, **tables) for part in ("operations for 'Z'", "order for 'W'", "unmatched=skip"))
    assert "left out 'Z'" in said(read(**tables, settings={"unmatched": "skip"}))
    assert "stands in row 2 too" in errors(read, orders=ORDERS + "X,1,9,oak", operations=OPERATIONS)


def test_order_numbers_that_lost_their_zeros(read):
    problem = read(orders="order,due\n00042,5", operations="order,step,duration\n42,1,3")
    assert (list(work(problem)), dues(problem)) == (["00042.1"], [5])


def test_the_later_of_two_releases_counts(read):
    problem = read(orders="order,release\nA,5", operations="order,step,duration,release\nA,1,1,2\nA,2,1,9")
    assert [o.release for o in problem.operations] == [5, 9]


def test_routings_by_product(read):
    routing = "product_id,step,machine,min per unit\nP1,1,cut,2\nP1,2,sand,1\nP2,1,sand,3\nP3,1,cut,9"
    problem = read(orders="order,product_id,qty\nA,P1,10\nB,P2,5\nC,P1,1", routing=routing)
    assert lengths(problem) == [20, 10, 15, 2, 1]


def test_a_table_that_is_no_partner_is_left_alone(read):
    jobs, plan = "job,duration\nA,1\nB,2", "job,machine,start,end,due\nA,M1,0,1,4\nB,M1,1,3,4"
    others = {"shipped": "order,qty\nA,5\nK,1", "plan": plan, "operations": "operation,skill\ncut,high"}
    assert [str(question.answers[0]) for question in questions(read, jobs=jobs, **others)] == [
        "--setting table=ignore=plan",
        "--setting table=ignore=shipped",
    ]
    problem = read(jobs=jobs, **others, ignore_unread=True)
    assert (problem.operations, problem.jobs) == (read(jobs).operations, read(jobs).jobs)


@pytest.mark.parametrize(
    "totals",
    [
        ("Laser Total,,6", "Brake Total,,2", "Grand Total,,8"),
        (",Subtotal,6", ",Subtotal,2", "TOTAL,,8"),
        ("Summe Laser,Laser,6", "Summe Brake,Brake,2", "Gesamtsumme,,8"),
        (",,6", ",,2", ",,8"),
        ("Sous-total,,6", "Sous-total,,2", "Printed on Monday by the planner,,"),
    ],
)
def test_rows_of_totals(read, totals):
    problem = read("Order,Machine,Hours\nA,Laser,1\nB,Laser,5\n{}\nC,Brake,2\n{}\n{}".format(*totals))
    assert (list(work(problem)), "rows 4, 6" in said(problem)) == (["A", "B", "C"], True)


def test_an_order_may_be_called_total(read):
    assert len(read("job,machine,duration\nA,Saw,2\nTotal Care,Saw,2\nTotal,Saw,7\nB,Saw,1").jobs) == 4
    assert len(read("customer,job,duration\nAcme,A,2\nTotal,B,2").jobs) == 2


def test_a_setup_on_the_row(read):
    assert best(read("order_id,processing_time,setup_time\nA,3,1\nB,6,2")) == 12
    assert "'setup' (yes, no)" in asked(read, "order_id,processing_time,setup\nA,3,yes\nB,6,no")


def weights(problem):
    return [(problem.clock or co.Clock()).weight(job.weight) for job in problem.jobs]


def test_priorities_count_once_their_direction_is_known(read):
    text = "job,duration,priority\nA,1,1\nB,1,5\nC,1,3\nD,1,"
    assert "priority=lowest_first" in asked(read, text)
    assert weights(read(text, settings={"priority": "lowest_first"})) == [3, 1, 2, 1]
    assert weights(read(text, settings={"priority": "highest first"})) == [1, 3, 2, 1]
    assert weights(read("job,duration,Priorität\nA,1,hoch\nB,1,niedrig\nC,1,normal")) == [3, 1, 2]


@pytest.mark.parametrize(
    ("header", "cell"), [("Weight (tonnes)", 9), ("weight_kg", 9), ("Gewicht [kg]", 9), ("Weight", "9 kg")]
)
def test_the_goods_weight_is_not_the_weight_of_lateness(read, header, cell):
    problem = read(f"job,duration,{header}\nA,1,{cell}")
    assert (weights(problem), "goods' weight" in said(problem)) == ([1], True)


def test_decimal_weights_give_true_values(read, tmp_path):
    problem = read("job,duration (h),due,weight\nA,2,1,1.5\nB,3,0,0.25\nC,1,9,")
    assert (weights(problem), best(problem, "total_tardiness")) == ([1.5, 0.25, 1], 1.5 * 1 + 0.25 * 5)
    mixed = problem.with_objective({"makespan": 1, "total_tardiness": 2, "tardy_jobs": 4})
    result = co.solve(mixed, "cp", workers=1)
    assert result.levels == ("makespan+2*total_tardiness+4*tardy_jobs",)
    assert mixed.clock.value_text(result.levels[0], result.objective[0]) == f"{6 + 2 * 2.75 + 4 * 1.75} h"
    for name in ("p.json", "p.xlsx"):
        co.write(mixed, tmp_path / name)
        again = co.read(tmp_path / name)
        assert (again.jobs, again.clock, again.objective) == (mixed.jobs, mixed.clock, mixed.objective)


def test_a_size_in_words_is_another_column(read):
    assert "ignored the column 'Size'" in said(read("job,duration,Size\nA,1,XL\nB,1,42"))


@pytest.mark.parametrize("cell", ["2027-03-02 00:00:00", "02.03.2027 00:00"])
def test_due_dates_that_are_all_at_midnight(read, cell):
    text = f"job,duration (h),due\nA,1,{cell}"
    assert dues(read(text, settings=START)) == [42 * 60]
    assert dues(read(text, settings=START | {"midnight": "start"})) == [18 * 60]


def test_a_date_and_its_time_in_two_columns(read):
    text = "job,duration (h),Due Date,Due Time\nA,1,2027-03-01,14:00\nB,1,2027-03-01,"
    assert dues(read(text, settings=START)) == [8 * 60, 18 * 60]


@pytest.mark.parametrize("cell", ["0", "00.01.1900", "0000-00-00"])
def test_a_date_of_zero_is_none(read, cell):
    assert dues(read(f"job,duration (h),due\nA,1,{cell}\nB,1,2027-03-01", settings=START)) == [None, 18 * 60]


@pytest.mark.parametrize("cell", [46450, 46450.5, 20270304, 1804154400])
@pytest.mark.parametrize("settings", [{}, START])
def test_a_date_that_lost_its_format(read, cell, settings):
    assert "lost its format" in errors(read, f"job,duration (h),due\nA,1,{cell}", settings=settings)


def test_large_plain_times_are_no_dates(read):
    assert dues(read("job,duration,due\nA,30000,46450\nB,20000,47000")) == [46450, 47000]


def test_minutes_and_seconds(read):
    assert "(mm:ss)" in errors(read, "job,duration (min)\nA,7:30")
    assert lengths(read("job,duration (mm:ss)\nA,7:30\nB,20")) == [7.5, 20]
    assert lengths(read("job,duration (min)\nA,7:30", columns={"duration (h:mm)": "duration (min)"})) == [450]
    assert lengths(read("job,Duration (Mins.)\nA,0:07:30")) == [7.5]


def test_a_row_of_units_under_the_header(read):
    assert lengths(read("job,setup,duration\n,[min],[h]\nA,15,2")) == [135]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,step,duration\nWO-7b,1,1\nwo-7B,2,1", "are 'WO-7b' and 'wo-7B' one job"),
        ("job,step,duration\n007,1,1\n7,2,1", "one job"),
        ("job,duration,machine\nA,1,Lathe\nB,1,Lahte", "one machine"),
        ('job,machines,duration\nA,"1,2","3,4"\nB,1,5', "decimal=comma"),
        ("job,duration (h)\nA,1\nB,2\nC,1\nD,2\nE,480", "'E' takes 480 h"),
        ("job,duration,Weight\nA,1,1250.5", "ignore=Weight"),
    ],
)
def test_what_makes_little_sense_is_asked_about(read, text, message):
    assert message in asked(read, text)


def test_names_that_differ_on_purpose_are_not(read):
    machines = ("Mixer 1", "Mixer 2", "Line A", "Line B", "Saw", "Sew")
    rows = "".join(
        f"{job},1,{machine}\n" for job, machine in zip(("1-11", "11-1", "1.10", "1.1", "A", "B"), machines, strict=True)
    )
    assert read(f"job,duration,machine\n{rows}").assumptions == ()


def test_a_column_of_units(read):
    assert lengths(read("job,duration,unit\nA,90,min\nB,2,h")) == [90, 120]
    assert lengths(read("Auftrag;Rüstzeit;ZE;Dauer;Einheit;Menge;ME\nA;30;MIN;1,5;STD;4;ST")) == [120]
    assert lengths(read("job,quantity,uom,rate (kg/h)\nA,1.5,t,500\nB,250,kg,500")) == [180, 30]
    assert lengths(read("job,duration,size\nA,3,S\nB,4,M")) == [3, 4]


def test_a_capacity_of_one_without_setups_says_nothing_new(read):
    assert read(jobs="job,duration\nA,1", machines="machine,capacity\nSaw,1").machines[0].capacity is None
    assert "--column count=capacity" in errors(read, jobs="job,duration\nA,1", machines="machine,capacity\nSaw,8")
