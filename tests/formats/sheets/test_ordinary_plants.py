"""What ordinary plants have is read without a question. Each value is worked out beside its table."""

from datetime import datetime

import pytest
from reading import START, asked, best, dues, errors, lengths, minutes, said, work

import changeover as co


def after(problem):
    return {o.name: set(o.after) for o in problem.operations if o.after}


@pytest.mark.parametrize("header", ["machines", "No. of machines", "Count", "Qty", "Anzahl"])
def test_a_work_centre_of_several_machines(read, header):
    orders = "order,work centre,hours\nP,Mill,5\nQ,Mill,5\nR,Mill,5\nS,Saw,1"
    stops = "machine,start (h),end (h)\nMill 2,0,1"
    problem = read(orders=orders, machines=f"work centre,{header}\nSaw,1\nMill,3", downtime=stops)
    assert [m.name for m in problem.machines] == ["Saw", "Mill 1", "Mill 2", "Mill 3"]
    assert best(problem) == 6


def test_machine_numbers_beside_their_work_centre_are_no_counts(read):
    problem = read(orders="order,work centre,hours\nP,Mill,5", machines="work centre,machine\nMill,3\nMill,4")
    assert list(work(problem)["P"]) == ["3", "4"]


@pytest.mark.parametrize("listed", [{}, {"machines": "machine\nOld\nNew\nSpare"}])
def test_columns_of_alternative_machines(read, listed):
    jobs = "Order,Machine,Alt. machine 1,Alt. machine 2,Hours\nP,Old,New,Spare,1\nQ,Old,,none,1"
    assert [list(own) for own in work(read(jobs=jobs, **listed)).values()] == [["Old", "New", "Spare"], ["Old"]]


@pytest.mark.parametrize(("slow", "fast"), [("0.5", "1.25"), ("50", "125"), ("50%", "125 %")])
def test_efficiency_slows_the_run_and_not_the_setup(read, slow, fast):
    machines = f"machine,Efficiency\nOld,{slow}\nNew,{fast}\nPlain,"
    problem = read(jobs="job,duration (min),setup (min)\nP,100,10", machines=machines)
    assert work(problem) == {"P": {"Old": 210, "New": 90, "Plain": 110}}
    assert lengths(read(f"job,duration (min),OEE\nP,100,{slow}\nQ,100,{fast}")) == [200, 80]


def test_shares_and_percentages_in_one_column_are_refused(read):
    assert "efficiency of 0.8%" in errors(read, "job,duration,OEE\nP,1,0.8\nQ,1,90")


def test_cavities_make_whole_cycles(read):
    assert lengths(read("job,qty,Cycle time (s),Cavities\nP,81,60,8\nQ,5,60,")) == [11, 5]
    assert "'Cavities'" in asked(read, "job,qty,min/pc,Cavities\nP,80,1,8")


def test_products_listed_on_the_machine(read):
    lines = 'line,Products\nA,"Jam, honey"\nB,Honey\nC,'
    problem = read(orders="order,product,hours\nP,Jam,1\nQ,Honey,1\nR,Syrup,1", lines=lines)
    assert [list(own) for own in work(problem).values()] == [["A", "C"], ["A", "B", "C"], ["C"]]
    assert "lists 'Jam'" in errors(read, orders="order,product,line,hours\nP,Jam,B,1\nQ,Honey,B,1", lines=lines)


def test_an_assembly_waits_for_the_last_steps_of_its_parts(read):
    rows = "Bike,,10,Bench,2\nBike,,20,Test,1\nFrame,Bike,10,Saw,1\nFrame,,20,Weld,3\nWheel,Bike,10,Lathe,2"
    problem = read(f"Order,Parent order,Step,Machine,Hours\n{rows}")
    assert after(problem) == {"Bike.10": {"Frame.20", "Wheel.10"}, "Bike.20": {"Bike.10"}, "Frame.20": {"Frame.10"}}
    assert best(problem) == 7


def test_a_parent_that_is_the_order_itself_binds_nothing_and_an_unknown_one_is_asked_about(read):
    text = "Order,Parent order,Hours\nP,P,1\nQ,SO-4,1"
    assert "'SO-4'" in asked(read, text)
    assert not after(read(text, settings={"unmatched": "skip"}))


def test_an_export_writes_0_for_no_efficiency_and_no_cavities(read):
    assert lengths(read("job,qty,Cycle time (s),Cavities,OEE\nP,10,60,0,0\nQ,10,60,2,0.5")) == [10, 10]


def test_parallel_steps_may_be_alike_in_all_but_their_names_and_families(read):
    assert lengths(read("job,step,operation,family,hours\nP,1,Left,oak,2\nP,1,Right,ash,2")) == [120, 120]


@pytest.mark.parametrize(
    "tables",
    [
        {"jobs": 'job,machine,hours,Depends on\nP,X,1,\nQ,Y,2,0\nR,Z,4,"P, Q"'},
        {"jobs": "job,machine,hours,Predecessor 1,Predecessor 2\nP,X,1,,\nQ,Y,2,,\nR,Z,4,P,Q"},
        {"jobs": "job,machine,hours,Successor\nP,X,1,R\nQ,Y,2,R\nR,Z,4,"},
        {"jobs": "ID,job,machine,hours,Predecessors\n1,P,X,1,\n2,Q,Y,2,\n3,R,Z,4,1;2"},
        {"precedence": "predecessor,successor\nP,R\nQ,R"},
        {"dependencies": "before,after\nP,R\nQ,R"},
        {"links": "from,to\nP,R\nQ,R"},
        {"Sheet2": "job,predecessor\nR,P;Q"},
    ],
)
def test_one_order_after_others(read, tables):
    problem = read(**{"jobs": "job,machine,hours\nP,X,1\nQ,Y,2\nR,Z,4"} | tables)
    assert (after(problem), best(problem)) == ({"R": {"P", "Q"}}, 6)


def test_a_link_has_the_wait_of_its_row_or_else_that_of_its_step(read):
    jobs = "job,machine,hours,cooling time (h)\nP,X,1,3\nQ,Y,1,\nR,Z,1,"
    problem = read(jobs=jobs, precedence="predecessor,successor,min wait (h),max wait (h)\nP,Q,,\nP,R,1,2")
    lags = {o.name: o.lags["P"] for o in problem.operations if o.name in "QR"}
    assert [(minutes(problem, lag.min), minutes(problem, lag.max)) for lag in lags.values()] == [(180, None), (60, 120)]


def test_links_within_an_order_replace_its_chain(read):
    problem = read('job,step,machine,hours,after\nP,10,W,1,\nP,20,X,3,10\nP,30,Y,2,10\nP,40,Z,1,"20;30"')
    assert best(problem) == 5


def test_a_circle_of_links_is_named(read):
    assert "precedence cycle" in errors(read, "job,hours,after\nP,1,Q\nQ,1,P")


def test_different_work_with_one_number_runs_side_by_side(read):
    route = "{0},1,Turn,Lathe,3\n{0},1,Bend,Brake,5\n{0},2,Fit,Bench,1\n"
    problem = read("Order,Seq,Operation,Machine,Hours\n" + route.format("P") + route.format("Q"))
    assert after(problem)["Q.2"] == {"Q.1.Turn", "Q.1.Bend"}
    assert best(problem) == 11


def test_steps_of_one_number_that_a_later_one_names_run_side_by_side(read):
    routing = "product,sequence,station,hours,predecessors\nBed,1,Legs,2,\nBed,1,Slats,3,\nBed,2,Pack,1,Legs|Slats"
    assert best(read(orders="order,product\nP,Bed", routing=routing)) == 4


def test_a_lot_size_is_the_quantity_where_nothing_has_a_capacity(read):
    assert lengths(read("Order,Batch size,Cycle time (s)\nP,90,40")) == [60]


def test_a_run_time_beside_an_input_quantity_is_for_one_piece(read):
    text = "Prod. Order No.,Operation No.,Work Center No.,Input Quantity,Setup Time,Run Time\n7,10,CUT,8,15,5"
    assert lengths(read(text, settings={"unit": "min"})) == [55]


@pytest.mark.parametrize(("header", "step"), [("Op,", "10,"), ("", "")])
def test_a_row_for_each_component(read, header, step):
    rows = f"P,{step}Pack,2,Lid,4\nP,{step}Pack,2,Jar,4\nQ,{step}Pack,1,Lid,9"
    assert lengths(read(f"Order,{header}Machine,Duration (h),Component,Component qty\n{rows}")) == [120, 60]


def test_a_component_that_another_order_makes_is_asked_about(read):
    assert "'Component'" in asked(read, "Order,Product,Machine,Hours,Component\nP,Lid,X,1,Tin\nQ,Can,Y,1,Lid")


@pytest.mark.parametrize(
    "text",
    [
        "ID,Item To Manufacture,Qty To Manufacture,Operation (Operations),Workstation (Operations),Time (Operations)\n"
        "P,Desk,4,Cut,Saw,45\n,,,Oil,Booth,45\nQ,Bed,9,Cut,Saw,10",
        "Reference,Product,Work Orders/Work Order,Work Orders/Work Center,Work Orders/Expected Duration\n"
        "P,Desk,Cut,Saw,45\n,,Oil,Booth,45\nQ,Bed,Cut,Saw,10",
        "Work Order,Manufacturing Order,Product,Work Center,Expected Duration\n"
        "Cut,P,Desk,Saw,45\nOil,P,Desk,Booth,45\nCut,Q,Bed,Saw,10",
        "Order,Product,Step,Machine,Duration\nP,Desk,,,\n,,1,Saw,45\n,,2,Booth,45\nQ,Bed,,,\n,,1,Saw,10",
    ],
)
def test_child_rows_under_an_order(read, text):
    """The second step takes as long as the first, so that it also looks like a total."""
    problem = read(text, settings={"unit": "min"})
    steps = [(o.jobs[0], o.family, *o.duration.items(), len(o.after)) for o in problem.operations]
    assert steps == [("P", "Desk", ("Saw", 45), 0), ("P", "Desk", ("Booth", 45), 1), ("Q", "Bed", ("Saw", 10), 0)]


def test_a_routing_that_names_each_product_once(read):
    routing = "product,step,machine,min/pc\nBolt,1,X,1\n,2,Y,2\nNut,1,X,3"
    assert lengths(read(orders="order,product,qty\nP,Bolt,10\nQ,Nut,1", routing=routing)) == [10, 20, 3]


def test_a_join_through_a_routing_number(read):
    operations = "Routing No.,step,machine,min/pc\n71,10,X,2\n71,20,Y,1\n72,10,X,5"
    orders, bridge = "order,item,qty\nP,Bolt,10\nQ,Nut,2", "item,Routing No.\nBolt,71\nNut,72"
    assert lengths(read(orders=orders, operations=operations, items=bridge)) == [20, 10, 10]
    assert lengths(read(orders="order,routing,qty\nP,72,3", operations=operations)) == [15]
    assert "has the routings '71', '72'" in errors(
        read, orders=orders, operations=operations, items=f"{bridge}\nBolt,72"
    )


@pytest.mark.parametrize(
    "due", ["Basic finish date", "Data-base fim", "Date of delivery", "Order Due Date", "Due dtae"]
)
@pytest.mark.parametrize("machine", ["Centro trabalho", "Op. Work Center", "Maschnie", "Work centers"])
def test_headers_by_their_words_and_by_near_spelling(read, due, machine):
    problem = read(f"Order,{machine},Duraton (h),{due}\nP,Saw,2,2027-03-01", settings=START)
    assert (work(problem), dues(problem)) == ({"P": {"Saw": 120}}, [18 * 60])


def test_a_near_header_whose_cells_do_not_fit_is_another_column(read):
    assert dues(read("job,machine,duration,Due rate\nP,X,1,high", ignore_unread=True)) == [None]


def ends(read, hours, **tables):
    problem = read(jobs=f"job,machine,duration (h),pausable\nP,Saw,{hours},yes", settings=START, **tables)
    return problem.clock.moment(co.solve(problem, "greedy").measures["makespan"])


WEEK = "day,start,end\nMon-Fri,06:00,14:00"


@pytest.mark.parametrize(
    "tables",
    [
        {"shifts": WEEK, "breaks": "Break,Start,End\nCoffee,08:00,08:20\nLunch,11:00,11:40"},
        {"shifts": WEEK, "Sheet3": "Break,From,To\nLunch,11:00,12:00"},
        {"shifts": WEEK, "Pausen": "Beginn,Dauer (min),Maschine\n11:00,60,Saw"},
        {"shifts": WEEK, "breaks": "day,start,end\nMon,11:00,12:00\nSat,06:00,07:00"},
        {"shifts": "day,start,end,Lunch start,Lunch end\nMon-Fri,06:00,14:00,11:00,12:00"},
        {"shifts": "day,start,end,Break from 1,Break to 1,Break from 2,Break to 2\nMon-Fri,6,14,8,8:30,11,11:30"},
        {"shifts": "day,start,end,Breaks\nMon-Fri,06:00,14:00,8:00-8:15; 11.00-11.45"},
        {"shifts": "day,start,end,Break start,Break (min)\nMon-Fri,06:00,14:00,11:00,60"},
        {"shifts": "day,start,end,type\nMon-Fri,06:00,14:00,early\nMon-Fri,11:00,12:00,Break"},
        {
            "shifts": "date,start,end\n2027-03-01,06:00,14:00\n2027-03-02,06:00,14:00",
            "breaks": "start,end\n11:00,12:00",
        },
    ],
)
def test_breaks_are_not_worked_through(read, tables):
    assert ends(read, 8, **tables) == datetime(2027, 3, 2, 7)


def test_a_break_after_midnight_and_one_without_shifts(read):
    night = "day,start,end,break start,break end\nMon-Fri,22:00,06:00,01:00,01:30"
    assert ends(read, 4, shifts=night) == datetime(2027, 3, 2, 2, 30)
    assert ends(read, 30, breaks="start,end\n12:00,13:00") == datetime(2027, 3, 2, 14)


@pytest.mark.parametrize(
    "calendar",
    [
        "Mon,Tue,Wed,Thu,Fri,Sat,Sun,from,to\nx,,x,x,x,,,06:00,14:00",
        "Mo;Di;Mi;Do;Fr;Beginn;Ende\n1;0;1;1;1;06:00;14:00",
        "machine,Monday,Tuesday,Wednesday\nSaw,06:00-14:00,closed,06:00 - 10:00 / 11:00 - 15:00",
        "day,start,end\nMon,06:00,14:00\nWed,06:00,14:00\n2027-03-02,00:00,00:00\nSat,00:00,00:00",
    ],
)
def test_a_tuesday_that_is_closed(read, calendar):
    assert ends(read, 9, calendar=calendar) == datetime(2027, 3, 3, 7)


@pytest.mark.parametrize("header", ["Employee", "Resource", "Who"])
def test_one_persons_holiday_stops_only_that_persons_work(read, header):
    jobs = "job,machine,hours,operator\nP,X,2,Op1\nQ,Y,2,Op2"
    holidays = f"{header},from,to\nop1,2027-03-01,2027-03-02\nVisitor,2027-03-01,2027-03-09"
    problem = read(jobs=jobs, holidays=holidays, settings=START)
    finished = {entry.operation: problem.clock.moment(entry.end) for entry in co.solve(problem, "greedy").schedule}
    assert finished == {"P": datetime(2027, 3, 3, 2), "Q": datetime(2027, 3, 1, 8)}


def test_cancelled_orders_are_left_out_whatever_their_cells(read):
    rows = "P,1,X,2,Released\nQ,1,Gone,,Cancelled\nQ,2,X,1,\nR,1,X,1,storniert\nR,2,X,3,open"
    problem = read(f"order,step,machine,hours,status\n{rows}")
    assert (list(work(problem)), len(problem.machines), "left out 'Q'" in said(problem)) == (["P.1", "R.2"], 1, True)
    orders, operations = "order,status\nP,open\nQ,void\nR,void", "order,step,hours\nP,1,2\nQ,1,5"
    assert list(work(read(orders=orders, operations=operations))) == ["P.1"]
    assert "every order is left out" in errors(read, "order,hours,status\nP,1,cancelled")


def test_finished_orders_are_not_planned(read):
    problem = read("order,hours,status\nOld,8,Completed\nNew,2,Released")
    assert [entry.operation for entry in co.solve(problem, "greedy").schedule] == ["New"]


@pytest.mark.parametrize(
    ("header", "rush", "stock"),
    [
        ("Priority", "Urgent", ""),
        ("Priority", "", "low"),
        ("Rush", "x", ""),
        ("Rush", "1", "0"),
        ("Weight,Prio", "3,high", "90,low"),
    ],
)
def test_the_rush_order_goes_first(read, header, rush, stock):
    problem = read(f"Order,Hours,Due (h),{header}\nStock,4,4,{stock}\nRush,5,5,{rush}")
    assert min(co.solve(problem, "cp", workers=1).schedule, key=lambda entry: entry.start).operation == "Rush"


def test_bare_shares_above_one_are_still_shares(read):
    problem = read("job,duration,% complete\nP,10,0.9\nQ,10,1.05")
    assert [o.progress.done for o in problem.operations] == [0.9, 1]


def test_an_order_is_complete_once_it_has_dried_and_holds_no_machine(read):
    jobs = "Order,Family,Hours,Drying time (h),Due (h)\nP,red,2,10,5\nQ,blue,3,,9"
    problem = read(jobs=jobs, setups="from,to,hours\n*,*,1")
    assert (best(problem), best(problem, "total_tardiness")) == (12, 7)


def test_the_cost_of_machines_comes_before_the_makespan(read):
    problem = read(jobs="job,hours,due (h)\nP,3,50\nQ,3,50", machines="machine,cost per hour\nDear,90\nCheap,5")
    assert (best(problem, "total_cost"), best(problem)) == (30, 6)


@pytest.mark.parametrize(
    "matrix",
    [
        "from (min),OAK,ASH\noak,0,5\nash,40,0",
        "oak,ash,from (min)\n0,5,oak\n40,0,ash",
        "from (min),oak,ash,Remarks\noak,0,5,new blade\nash,40,0,",
        "from,to,minutes\nOak,Ash,5\nASH,oak,40",
    ],
)
def test_matrices_as_people_type_them(read, matrix):
    problem = read(jobs="job,family,duration (min)\nP,oak,60\nQ,ash,60\nR,Oak,60", setups=matrix)
    assert (problem.families, problem.setups[0].matrix.tolist()) == (("oak", "ash"), [[0, 5], [40, 0]])


def test_a_machine_in_another_case_is_the_same(read):
    assert [m.name for m in read("job,duration,machine\nP,1,Mixer 1\nQ,1,MIXER1").machines] == ["Mixer 1"]


def test_a_table_that_is_named_for_a_machine_is_for_that_machine(read):
    jobs = "job,machine,family,minutes\nP,Line 1,a,10\nQ,Line 1,b,10\nR,Line 11,a,10\nS,Line 11,b,10"
    tables = {"Setups Line 1": "from,to,minutes\na,b,7\nb,a,9", "Setups Line 11": "from (min),a,b\na,0,3\nb,4,0"}
    problem = read(jobs=jobs, **tables)
    assert {entry.machines: entry.matrix.max() for entry in problem.setups} == {("Line 1",): 9, ("Line 11",): 4}
    shifts = read(jobs=jobs, settings=START, **{"Shifts Line 11": WEEK}).shifts
    assert list(shifts.weeks) == ["Line 11"]


def test_cavities_and_cycle_times_in_a_table_of_moulds(read):
    problem = read(orders="Order,Mould,Qty\nP,T1,80\nQ,T2,80", moulds="Mould,Cavities,Cycle time (s)\nT1,4,30\nT2,8,30")
    assert (lengths(problem), [dict(o.uses) for o in problem.operations]) == ([10, 5], [{"T1": 1}, {"T2": 1}])


@pytest.mark.parametrize(
    "tables",
    [
        {"lines": "Line,Cola,Lime\nL1,x,x\nL2,,x\nL3,,"},
        {"lines": "Line\nL1\nL2\nL3", "eligibility": "Product,Line\nCola,L1\nLime,L1\nLime,L2"},
    ],
)
def test_products_ticked_or_paired_with_their_machines(read, tables):
    problem = read(orders="Order,Product,Hours\nP,Cola,3\nQ,Lime,3", **tables)
    assert [list(own) for own in work(problem).values()] == [["L1"], ["L1", "L2"]]


@pytest.mark.parametrize("cell", ["x", "1", "2027-02-20"])
def test_a_column_that_says_cancelled(read, cell):
    assert list(work(read(f"Order,Hours,Cancelled\nP,2,{cell}\nQ,3,"))) == ["Q"]


def test_a_cancelled_step_leaves_the_others(read):
    assert list(work(read("order,step,hours,status\nP,1,2,\nP,2,3,cancelled\nP,3,1,"))) == ["P.1", "P.3"]


def test_shifts_that_name_people_are_theirs(read):
    shifts = "Operator,day,start,end\nOp1,Mon-Fri,06:00,14:00\nOp2,Mon-Fri,14:00,22:00"
    assert best(read(jobs="job,machine,hours,operator\nP,X,4,Op1\nQ,Y,4,Op2", shifts=shifts, settings=START)) == 12


def test_steps_as_pandas_writes_them(read):
    assert list(work(read("job,step,duration\nP,10.0,1\nP,20.0,1"))) == ["P.10", "P.20"]


def test_a_position_that_numbers_components_is_no_step(read):
    text = "Order,Machine,Hours,Pos.,Component\nP,X,2,10,Lid\nP,X,2,20,Jar"
    assert lengths(read(text, ignore_unread=True)) == [120]


def test_what_a_finished_order_lacks_is_no_matter(read):
    rows = "Old,,,Shipped,2027-01-04\nLong,X,90,done,\nNew,X,2,open,2027-03-09\nOther,Y,1,open,"
    assert best(read(jobs=f"Order,Work centre,Hours,Status,Deadline\n{rows}", shifts=WEEK, settings=START)) == 2
    assert best(read(orders="Order,Status\nOld,Closed\nNew,Open", operations="Order,Step,Hours\nNew,1,2")) == 2


def test_priorities_as_initials(read):
    assert [job.weight for job in read("job,hours,priority\nP,1,L\nQ,1,H\nR,1,M").jobs] == [1, 3, 2]


def test_weekdays_in_the_table_of_machines(read):
    machines = "Machine,Available from,Mon,Tue,Wed\nSaw,2027-03-01 07:00,06:00-14:00,,06:00-14:00"
    assert ends(read, 9, machines=machines) == datetime(2027, 3, 3, 8)


def test_a_table_pasted_with_its_fence(read):
    problem = read(jobs="```csv\njob,hours\nP,1\n```", machines="```\nmachine\nSaw\n```")
    assert work(problem) == {"P": {"Saw": 60}}
