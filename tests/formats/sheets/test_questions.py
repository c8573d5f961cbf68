"""What a file leaves open is a question, and each of its answers settles it."""

import pickle
import shlex
from datetime import datetime, timedelta

import pytest
from reading import START, asked, dues, errors, lengths, questions, said, work
from support import FIXTURES, folder

import changeover as co
from changeover.cli import main

SHIFTS = "day,start,end\nMon-Fri,08:00,16:00"
COLOURS = "job,family,hours\nP,red,6\nQ,blue,9"
SWAP = "from,to,minutes\nred,blue,30\nblue,red,30"

# For each open point: its tables, and the makespan in hours after each answer that a planner may give.
OPEN = {
    "steps or alternatives": (
        {"jobs": "Order,Machine,Hours\nP,X,1\nP,Y,2"},
        {"several_machines=steps": 3, "several_machines=alternatives": 1},
    ),
    "a repeated row": (
        {"jobs": "Order,Machine,Hours\nP,X,2\nP,X,2"},
        {"several_machines=steps": 4, "several_machines=alternatives": 2},
    ),
    "a column for each machine": (
        {"jobs": "Job,M1 (h),M2 (h)\nP,1,2"},
        {"several_machines=steps": 3, "several_machines=alternatives": 1},
    ),
    "one sequence number": (
        {"jobs": "Order,Seq,Machine,Hours\nP,1,X,1\nP,1,Y,2\nP,2,Z,4"},
        {"same_step=alternatives": 5, "same_step=parallel": 6},
    ),
    "two descriptions of one step": (
        {"jobs": "Order,Step,Description,Machine,Hours\nP,1,turn,X,1\nP,1,sew,Y,2"},
        {"same_step=alternatives": 1, "same_step=parallel": 2},
    ),
    "a step without a link": (
        {"jobs": "Order,Step,Machine,Hours,After\nP,1,X,1,\nP,2,Y,2,\nP,3,Z,4,1;2"},
        {"unlinked_steps=free": 6, "unlinked_steps=in_order": 7},
    ),
    "an unknown predecessor": ({"jobs": "Order,Hours,After\nP,1,Gone"}, {"unmatched=skip": 1}),
    "a step or an order": (
        {"jobs": "Order,Step,Machine,Hours,After\n1,1,X,8,\n2,1,Y,1,\n2,2,Z,1,1"},
        {"after=After": 8, "after_order=After": 10},
    ),
    "lots of one order": (
        {"jobs": "Order,Lot,Op,Machine,Hours\nP,A,10,X,2\nP,B,10,X,2"},
        {"job=Order+Lot": 4, "ignore=Lot": 2},
    ),
    "components or products": (
        {"jobs": "Order,Op,Machine,Hours,Material\nP,10,X,2,Tin\nP,10,X,2,Ink"},
        {"ignore=Material": 2, "job=Order+Material": 4},
    ),
    "two times": (
        {"jobs": "Order,Duration (h),Machine time (h)\nP,48,2"},
        {"duration=Duration (h)": 48, "duration=Machine time (h)": 2},
    ),
    "a machine only for some": (
        {"jobs": "Order,Machine,Work centre,Hours\nP,Saw 1,Sawing,1\nQ,,Milling,2\nR,Saw 2,Sawing,2"},
        {"machines=Work centre": 3},
    ),
    "one duration for any quantity": (
        {"jobs": "Order,Product,Qty,Duration (min)\nP,Pin,2,6\nQ,Pin,8,6"},
        {"time_per_piece=Duration (min)": 1, "duration=Duration (min)": 0.2},
    ),
    "a piece or the lot": (
        {"jobs": "Order,Qty,Run time (min)\nP,20,6"},
        {"time_per_piece=Run time (min)": 2, "duration=Run time (min)": 0.1},
    ),
    "a long setup decides nothing": (
        {"jobs": "Order,Qty,Setup (min),Run time (min)\nP,30,54,6"},
        {"time_per_piece=Run time (min)": 3.9, "duration=Run time (min)": 1},
    ),
    "a routing's quantity": (
        {"orders": "Order,Item,Qty\nP,Pin,50", "routing": "Item,Step,Qty,min/pc\nPin,1,10,6"},
        {"base_quantity=routing:Qty": 0.5, "ignore=routing:Qty": 5},
    ),
    "a colon": (
        {"jobs": "Order,Qty,Cycle time\nP,24,2:30"},
        {"time_per_piece (mm:ss)=Cycle time": 1, "time_per_piece (h:mm)=Cycle time": 60},
    ),
    "a rate": (
        {"jobs": "Order,Qty,Rate,Setup (h)\nP,120,2,1"},
        {"rate (pcs/h)=Rate": 61, "rate (pcs/min)=Rate": 2},
    ),
    "the unit of setups": (
        {"jobs": COLOURS, "setups": SWAP.replace("minutes", "time")},
        {"setup_unit=minutes": 15.5, "setup_unit=same": 45},
    ),
    "the unit of a wait": (
        {"jobs": "Order,Step,Duration (min),Drying time\nP,1,30,6\nP,2,30,"},
        {"min_wait (h)=Drying time": 7, "min_wait (min)=Drying time": 1.1},
    ),
    "the unit of durations": ({"jobs": "Order,Setup (min),Duration\nP,30,6"}, {"unit=hours": 6.5, "unit=minutes": 0.6}),
    "a day of work": (
        {"jobs": "Order,Duration (days),pausable\nP,1,yes", "shifts": SHIFTS},
        {"day_length=8 h": 10, "day_length=24 h": 58},
    ),
    "a capacity": (
        {"jobs": "Order,Machine,Hours\nP,X,3\nQ,X,1", "machines": "Machine,Capacity\nX,2"},
        {"count=Capacity": 3, "batching=parallel": 3, "ignore=Capacity": 4},
    ),
    "an unread column of machines": (
        {"jobs": "Order,Bay,Hours\nP,East,3\nQ,West,3"},
        {"machines=Bay": 3, "ignore=Bay": 6},
    ),
    "an unread column of orders": (
        {"jobs": "Order,Machine,Hours,Link\nP,X,3,\nQ,Y,3,P"},
        {"after=Link": 6, "ignore=Link": 3},
    ),
    "a headcount": (
        {"jobs": "Order,Machine,Crew size,Hours\nP,X,2,3\nQ,Y,1,3"},
        {"headcount=2": 6, "ignore=Crew size": 3},
    ),
    "more orders": (
        {"Orders": "Order,Hours\nP,1", "Late additions": "Hours,Order\n2,Q"},
        {"table=jobs=Orders+Late additions": 3, "table=ignore=Late additions": 1},
    ),
    "two weeks of orders": (
        {"Week 9": "Order,Hours\nP,1", "Week 10": "Order,Hours\nQ,2"},
        {"table=jobs=Week 10+Week 9": 3},
    ),
    "more setups": (
        {"jobs": COLOURS, "setups": SWAP.rpartition("\n")[0] + "\n*,*,90", "Extra": "from,to,minutes\nblue,red,6"},
        {"table=setups=setups+Extra": 15.1, "table=ignore=Extra": 15.5},
    ),
    "stops or shifts": (
        {"jobs": "Order,Machine,Hours\nP,X,2", "Sheet2": "Machine,From,To\nX,2027-03-01 06:00,2027-03-01 11:00"},
        {"table=downtime=Sheet2": 7, "table=shifts=Sheet2": 2},
    ),
    "two setups": (
        {"jobs": "job,family,Setup (h),hours\nP,red,1,6\nQ,blue,1,9", "setups": SWAP},
        {"ignore=Setup (h)": 15.5, "setup=Setup (h)": 17.5, "table=setups=none": 17},
    ),
    "a setup in a total": (
        {"jobs": "job,Setup (h),Total time (h)\nP,1,6"},
        {"ignore=Setup (h)": 6, "setup=Setup (h)": 7},
    ),
    "a slip in a machine": (
        {"jobs": "Order,Machine,Hours\nP,Grinder,1\nQ,Grinder,1\nR,Grindr,1"},
        {"machine.Grindr=Grinder": 3, "machine.Grindr=Grindr": 2},
    ),
    "a slip in a family": (
        {"jobs": "job,family,hours\nP,black,1\nQ,blak,1", "setups": "from,to,hours\nblack,white,9\n*,*,1"},
        {"family.blak=black": 2, "family.blak=blak": 3},
    ),
    "a route in a cell": ({"jobs": "Order,Machine,Hours\nP,Cut > Sew,1"}, {"machine.Cut > Sew=Cut > Sew": 1}),
    "no work centre": ({"jobs": "Order,Work centre,Hours\nP,X,1\nQ,Y,3\nR,,2"}, {"empty.machines=all": 3}),
    "a sum": ({"jobs": "Order,Hours\nP,1\nQ,2\nR,5\nMarch,8"}, {"sum_rows=skip": 8, "sum_rows=read": 16}),
    "a longest wait of 0": (
        {"jobs": "Order,Step,Machine,Hours,Max wait (h),Release (h)\nP,1,X,1,0,0\nP,2,Y,1,0,3\nQ,1,X,3,0,1"},
        {"max_wait_zero=no_limit": 4, "max_wait_zero=no_wait": 6},
    ),
    "on hold": (
        {"jobs": "Order,Hours,Status\nP,1,Released\nQ,2,On hold"},
        {"status.On hold=left_out": 1, "status.On hold=planned": 3, "ignore=Status": 3},
    ),
    "no shifts": ({"jobs": "Order,Hours\nP,30", "shifts": "day,start,end"}, {"table=shifts=none": 30}),
    "no days": (
        {"jobs": "Order,Hours,pausable\nP,41,yes", "shifts": "start,end\n06:00,14:00"},
        {"shift_days=Mon-Fri": 169, "shift_days=Mon-Sun": 121},
    ),
    "midnight to midnight": (
        {"jobs": "Order,Hours\nP,8", "shifts": "day,start,end\nMon,00:00,00:00\nTue,06:00,14:00"},
        {"midnight_shift=closed": 32, "midnight_shift=open": 8},
    ),
    "longer than a shift": ({"jobs": "Order,Hours\nP,9", "shifts": SHIFTS}, {"pausable=yes": 27}),
    "whom a stop is for": (
        {"jobs": "Order,Machine,Hours\nP,X,1", "downtime": "Area,start (h),end (h)\nHall 2,0,4"},
        {"ignore=Area": 5},
    ),
    "outside a crew's rows": (
        {"jobs": "Order,Hours,needs\nP,1,crew", "crews": "resource,capacity,start (h),end (h)\ncrew,2,5,9"},
        {"usual_capacity=1": 1, "usual_capacity=0": 6},
    ),
}


def planned(plant, *flags):
    """The least makespan in hours, by way of the command line."""
    out = plant.parent / "problem.json"
    assert main(["convert", str(plant), str(out), "--force", "--setting", f"start={START['start']}", *flags]) == 0
    problem = co.read(out).with_objective("makespan")
    result = co.solve(problem, "cp", workers=1)
    assert result.status == "optimal"
    return (problem.clock.moment(result.objective[0]) - problem.clock.start) / timedelta(hours=1)


@pytest.mark.parametrize("point", OPEN)
def test_an_open_point_is_one_question_whose_answers_settle_it(tmp_path, point):
    tables, makespans = OPEN[point]
    plant = folder(tmp_path, **tables)
    (question,) = questions(co.read, plant, settings=START)
    flags = {shlex.split(str(answer))[1]: shlex.split(str(answer)) for answer in question.answers}
    assert {answer: planned(plant, *flags[answer]) for answer in makespans} == pytest.approx(makespans)


@pytest.mark.parametrize("point", OPEN)
def test_no_answer_brings_its_question_back(tmp_path, point):
    plant = folder(tmp_path, **OPEN[point][0])
    (question,) = questions(co.read, plant, settings=START)
    for answer in question.answers:
        given = {"settings": START | {answer.name: answer.value}}
        if answer.flag == "column":
            given = {"settings": START, "columns": {answer.name: answer.value}}
        try:
            co.read(plant, **given)
        except co.QuestionError as error:
            assert question.answers not in [later.answers for later in error.questions]


@pytest.mark.parametrize(
    ("header", "cells", "likeliest"),
    [
        ("Finish by", ("2027-03-05", "2027-03-02"), "due"),
        ("Material ready", ("2027-03-05", "2027-03-02"), "release"),
        ("Order date", ("2027-02-05", "2027-03-02"), "due"),
        ("Wait for cooling (h)", ("4", "2"), "min_wait"),
        ("Storage time (h)", ("4", "2"), "ignore"),
        ("Queue", ("1:30", ""), "ignore"),
        ("Width", ("10 mm", "20 mm"), "ignore"),
        ("Certified", ("yes", "no"), "ignore"),
        ("Takes", ("60", ""), "ignore"),
        ("Blocked", ("until released", ""), "ignore"),
        ("Skill", ("welding", ""), "ignore"),
        ("Overflow", ("Y", "X"), "alternative_machines"),
        ("Customer date", ("20270304", "20270305"), "ignore"),
        ("Wanted", ("Friday", "3 Mar"), "ignore"),
        ("Flag", ("URGENT", ""), "ignore"),
        ("Assigned to", ("Op1", "Op2"), "ignore"),
        ("Plant", ("1000", "2000"), "ignore"),
        ("Customer priority", ("1", "2"), "priority"),
    ],
)
def test_an_unread_column_that_could_change_the_plan(read, header, cells, likeliest):
    text = "Order,Machine,Hours,{}\nP,X,1,{}\nQ,Y,2,{}".format(header, *cells)
    (question,) = questions(read, text, settings=START)
    assert (question.answers[0].name, question.ignoring.value, question.samples[0]) == (likeliest, header, cells[0])
    assert read(text, settings=START, ignore_unread=True) == read("Order,Machine,Hours\nP,X,1\nQ,Y,2", settings=START)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Description", ("Bracket, 4 holes", "Lid")),
        ("Buyer", ("Works 1", "Works 2")),
        ("Customer No.", ("1001", "1001")),
        ("Unit price", ("4.50", "12")),
        ("Material cost", ("4.50", "12")),
        ("Created on", ("2027-02-05 08:00", "2027-02-06 09:12")),
        ("Order date", ("2027-02-05", "2027-03-01")),
        ("Scrap %", ("0", "0.00")),
        ("Certified", ("No", "no")),
        ("Queue time", ("", "")),
        ("Confirmation No.", ("88120", "88121")),
        ("Plant", ("1000", "1000")),
        ("UoM", ("PCS", "kg")),
        ("Machine description", ("Band saw", "Mill")),
    ],
)
def test_an_unread_column_that_cannot(read, header, cells):
    problem = read('Order,Machine,Hours,{}\nP,X,1,"{}"\nQ,Y,2,"{}"'.format(header, *cells), settings=START)
    assert f"ignored the column {header!r}" in said(problem)


def test_an_answer_that_the_cells_rule_out_is_not_offered(read):
    def offered(cell):
        (question,) = questions(read, f"Order,Machine,Hours,Extra\nP,X,1,{cell}", settings=START)
        return {answer.name for answer in question.answers}

    assert offered("2027-03-05") == {"due", "release", "deadline", "finished", "ignore"}
    assert offered("-4") == {"ignore"}
    assert offered("900").isdisjoint({"due", "efficiency", "machines", "pausable"})


def test_a_column_without_a_header_and_one_that_stands_twice_can_be_named(read):
    text = "Order,Hours,,Extra,Extra\nP,1,7,8,9\nQ,1,7,8,9"
    assert [own.ignoring.value for own in questions(read, text)] == ["column C", "Extra", "Extra #2"]
    assert dues(read(text, columns={"due": "Extra #2", "ignore": ["Extra", "column C"]})) == [540, 540]


def test_tables_for_people_and_old_copies_raise_no_question(read):
    others = {"Notes": "checked on,2027-02-01", "orders old": "order,hours\nP,3", "thoughts": "call back\nsoon"}
    assert lengths(read(jobs="order,hours\nP,1", **others)) == [60]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_plan_in_the_folder_raises_no_question(tmp_path, suffix):
    problem = co.read(plant := folder(tmp_path, jobs="order,hours\nP,1"))
    co.write(co.solve(problem, "greedy"), plant / f"monday{suffix}")
    assert co.read(plant) == problem


def test_an_error_in_a_second_table_of_orders_names_that_table(read):
    tables = {"Orders": "Order,Hours\nP,1", "Rush": "Order,Hours\nQ,2\nR,soon"}
    assert "row 3 of Rush.csv" in errors(read, **tables, settings={"table": "jobs=Orders+Rush"})


@pytest.mark.parametrize(
    ("tables", "header"),
    [
        ({"machines": "machine,Shift\nX,Day", "shifts": "Shift,day,start,end\nDay,Mon,6,14\nNight,Mon,22,6"}, "Shift"),
        ({"machines": "machine,Condition\nX,out of service"}, "Condition"),
        ({"holidays": "Name,From,To\nKim,2027-03-01,2027-03-05"}, "Name"),
        ({"setups": "from,to,hours\nred,blue,1\nblue,red,1\nPP,PE,5\nPE,PP,5"}, "colour"),
    ],
)
def test_text_that_another_table_makes_a_rule(read, tables, header):
    jobs = "job,machine,material,colour,hours\nP,X,PP,red,1\nQ,X,PE,red,1\nR,X,PE,blue,1"
    assert asked(read, jobs=jobs, settings=START, **tables).count(repr(header)) == 1


def test_a_setup_and_a_cleaning_add_up_once_both_are_named(read):
    text = "Order,Hours,Setup (min),Cleaning time (min)\nP,2,30,15"
    assert "Cleaning" in asked(read, text)
    assert lengths(read(text, columns={"setup": ["Setup (min)", "Cleaning time (min)"]})) == [165]


@pytest.mark.parametrize(("name", "count"), [("order-operations", 4), ("routing-lines", 7), ("job-shop", 5)])
def test_an_export_of_forty_columns_fits_on_a_screen(name, count):
    """The same six orders, as three kinds of ERP list them."""
    path = FIXTURES / "exports" / f"{name}.csv"
    with pytest.raises(co.QuestionError) as caught:
        co.read(path, settings=START)
    assert (len(caught.value.questions), len(str(caught.value).splitlines()) < 24) == (count, True)
    problem = co.read(path, settings=START | {"priority": "lowest_first"}, ignore_unread=True)
    assert (len(problem.jobs), len(problem.machines), sum(bool(o.after) for o in problem.operations)) == (6, 5, 10)
    assert float(sum(lengths(problem))) == pytest.approx(54 * 60 + 20, abs=1)


def test_a_named_template_is_still_asked_about(read):
    settings = "setting,value,help\nname,Week 9,\nobjective,makespan,\nsetup_rule,anticipatory,"
    assert "sum_rows" in asked(read, jobs="job,duration\nP,1\nQ,2\nR,5\nMarch,8", Settings=settings)


def test_priorities(read):
    def weights(cells, **settings):
        rows = "".join(f"J{k},1,{cell}\n" for k, cell in enumerate(cells))
        return [job.weight for job in read(f"job,hours,priority\n{rows}", settings=settings).jobs]

    assert "priority.ASAP=urgent" in asked(weights, ["high", "ASAP", "low"])
    assert weights(["high", "ASAP", "low", ""], **{"priority.asap": "urgent"}) == [3, 4, 1, 2]
    assert "priority=lowest_first" in asked(weights, [1, ""])
    assert weights([1, ""], priority="lowest_first") == [2, 1]
    assert weights([5, 5]) == [1, 1]


def test_dates_whose_year_may_come_first(read):
    text = "job,hours,due\nP,1,27-03-02\nQ,1,27-03-04"
    assert "date_order=ymd" in asked(read, text, settings=START)
    assert dues(read(text, settings=START | {"date_order": "ymd"})) == [42 * 60, 90 * 60]
    assert dues(read("job,hours,due\nP,1,25/03/27\nQ,1,26/03/27", settings=START)) == [594 * 60, 618 * 60]


def test_foreign_headers_alone_do_not_decide_the_order_of_dates(read):
    assert "date_order=mdy" in asked(read, "Auftrag,Stunden,Liefertermin\nP,1,03/04/2027", settings=START)


def test_midnight_among_other_times_of_day(read):
    text = "job,hours,due\nP,1,2027-03-02 00:00\nQ,1,2027-03-02 12:00"
    assert dues(read(text, settings=START)) == [18 * 60, 30 * 60]
    text += "\nR,1,2027-03-02 00:00"
    assert "midnight=end" in asked(read, text, settings=START)
    assert dues(read(text, settings=START | {"midnight": "end"})) == [42 * 60, 30 * 60, 42 * 60]


def test_the_start_is_never_guessed_and_may_follow_the_calendar(read):
    text = "job,hours,release\nP,1,2027-01-04"
    assert "start=now" in asked(read, text)
    before = datetime.now()
    now, tomorrow = (read(text, settings={"start": start}).clock.start for start in ("now", "Tomorrow 06:30"))
    assert before - timedelta(minutes=1) <= now <= datetime.now()
    assert tomorrow.replace(hour=0, minute=0) - timedelta(1) <= datetime.now()
    assert (tomorrow > before, f"{tomorrow:%H:%M}") == (True, "06:30")


def test_all_questions_and_errors_come_in_one_error_that_can_cross_processes(read):
    text = "Order,Machine,Qty,Run time (min),Prio,Finish by\nP,X,20,6,1,2027-03-04\nQ,X,5,soon,2,2027-03-05"
    with pytest.raises(co.QuestionError) as caught:
        read(text, settings=START)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (len(error.questions), "'soon' is no length" in str(error), "export.csv: " in str(error)) == (3, True, True)


@pytest.mark.parametrize("header", ["$(touch x)", "a`b`", 'it\'s "odd"', "50% done!", "a;b"])
def test_a_flag_is_text_in_a_shell(read, header):
    cell = header.replace('"', '""')
    (question,) = questions(read, f'job,machine,hours,"{cell}"\nP,X,1,7\nQ,X,1,7')
    flag = str(question.ignoring)
    assert shlex.split(flag) == ["--column", f"ignore={header}"]
    assert flag.startswith("--column '") or not set(header) & set('$`!"')
    assert list(work(read(f'job,machine,hours,"{cell}"\nP,X,1,7', columns={"ignore": header}))) == ["P"]


@pytest.mark.parametrize(
    ("name", "header"), [("needs", "Operator"), ("min_wait", "Cooling time"), ("status", "Status")]
)
def test_a_column_of_ours_that_is_left_out_raises_no_question(read, name, header):
    problem = read(f"job,machine,hours,{header}\nP,X,1,7\nQ,X,1,7", columns={name: None})
    assert problem == read("job,machine,hours\nP,X,1\nQ,X,1")


def test_a_partner_that_is_left_out_raises_no_question(read):
    tables = {"jobs": "order,hours\nP,1", "dates": "order,due (h)\nP,5"}
    assert (dues(read(**tables)), dues(read(**tables, settings={"table": "operations=none"}))) == ([300], [None])
