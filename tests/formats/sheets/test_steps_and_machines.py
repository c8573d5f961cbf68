import pytest
from reading import asked, best, errors, questions, said, work

SHOP = "order,{},machine,duration\nP,{},press,2\nP,{},oven,5\nQ,{},oven,1\nQ,{},press,6\n"


def shop(header, first=1, second=2):
    return SHOP.format(header, first, second, first, second)


@pytest.mark.parametrize(
    "header",
    [
        "sequence",
        "Op Seq",
        "Operation",
        "operation_id",
        "Task",
        "Routing Step",
        "Pos.",
        "Vorgang",
        "Reihenfolge",
        "Fase",
    ],
)
@pytest.mark.parametrize("steps", [(1, 2), ("0010", "0020"), ("Op 9", "Op 10"), ("cut", "bake")])
def test_a_step_column_under_another_name(read, header, steps):
    problem = read(shop(header, *steps))
    assert [o.name for o in problem.operations] == [f"{job}.{step}" for job in "PQ" for step in steps]
    assert best(problem) == 8


def test_rows_without_steps_are_asked_about(read):
    text = "order,machine,duration\nP,press,2\nP,oven,5\nQ,oven,1\nQ,press,6\n"
    assert "--setting several_machines=steps" in asked(read, text)
    assert best(read(text, settings={"several_machines": "alternatives"})) == 2
    assert best(read(text, settings={"several_machines": "steps"})) == 8
    assert not read(text, settings={"several_machines": "alternatives"}).assumptions


def test_a_stage_that_is_the_same_everywhere_is_no_step(read):
    assert "several_machines=steps" in asked(read, shop("stage", "released", "released"))


def test_an_unknown_column_that_counts_up_is_asked_about(read):
    assert "--column step=VORNR" in asked(read, shop("VORNR", 10, 20))
    assert best(read(shop("VORNR", 10, 20), columns={"step": "VORNR"})) == 8
    assert best(read(shop("VORNR", 10, 20), columns={"job": "order+VORNR"})) == 8
    assert "step=" not in str(questions(read, shop("preference"))[0].answers[0])


def test_a_sequence_that_tells_no_rows_apart_leaves_the_names(read):
    assert list(work(read("job,sequence,operation,duration\nA,2,cut A,1\nB,1,cut B,1", ignore_unread=True))) == [
        "cut A",
        "cut B",
    ]


def test_operations_that_repeat_are_descriptions(read):
    assert list(work(read("job,step,operation,duration\nA,1,cut,1\nB,1,cut,1"))) == ["A.1", "B.1"]


def test_a_sequence_orders_steps_that_are_words(read):
    problem = read("job,stage,seq,machine,duration\nA,coat,3,Y,1\nA,coat,1,Z,1\nA,dry,2,X,1")
    assert [list(times) for times in work(problem).values()] == [["Z"], ["X"], ["Y"]]


@pytest.mark.parametrize(
    ("rows", "route"),
    [
        ("30 20B 20 5 20A", "5 20 20A 20B 30"),
        ("OP100 OP20", "OP20 OP100"),
        ("2 1.5 1.25", "1.25 1.5 2"),
        ("1.9 1.10 1.11", "1.9 1.10 1.11"),
        ("weld cut", "weld cut"),
        ("10 QC 20", "10 QC 20"),
    ],
)
def test_the_order_of_steps(read, rows, route):
    problem = read("job,step,duration\n" + "".join(f"A,{step},1\n" for step in rows.split()))
    assert list(work(problem)) == [f"A.{step}" for step in route.split()]


@pytest.mark.parametrize(("rows", "message"), [("20 QC 10", "number them all"), ("010 10", "have one number")])
def test_steps_without_an_order(read, rows, message):
    assert message in errors(read, "job,step,duration\n" + "".join(f"A,{step},1\n" for step in rows.split()))


def test_a_job_that_is_named_in_its_first_row_only(read):
    assert list(work(read("job,op,duration\nA,10,1\n,20,1\nB,10,1\n,20,2"))) == ["A.10", "A.20", "B.10", "B.20"]
    assert "empty.job=above" in errors(read, "job,op,duration\nA,10,1\n,10,1")


def test_a_row_id_is_not_the_job_where_an_order_has_several_rows(read):
    assert list(work(read("ID,WO Number,step,duration\n1,W7,1,3\n2,W7,2,4"))) == ["W7.1", "W7.2"]


@pytest.mark.parametrize(
    "cell",
    [
        "[M1, M2]",
        "[M1 M2]",
        "['M1', 'M2']",
        "['M1' 'M2']",
        "(M1;M2)",
        "{M1,M2}",
        "M1/M2",
        "M1 M2",
        "M1 or M2",
        "M1 oder M2",
    ],
)
@pytest.mark.parametrize("listed", [{}, {"machines": "machine\nM1\nM2\nM3"}])
def test_lists_of_machines(read, cell, listed):
    assert list(work(read(jobs=f'job,duration,machines\nA,1,"{cell}"\nB,1,M3', **listed))["A"]) == ["M1", "M2"]


def test_lists_of_numbers(read):
    for first, second in (("[4, 7]", "[7]"), ("[4 7]", "[7 9]")):
        assert list(work(read(f'job,duration,machines\nA,1,"{first}"\nB,1,{second}'))["A"]) == ["4", "7"]


@pytest.mark.parametrize("name", ["Mixer 1", "Saw (big, new)", "End of line", "R&D", "Big Saw", "Line 1 East"])
def test_names_that_are_no_lists(read, name):
    problem = read(f'job,duration,machine\nA,1,"{name}"\nB,1,Saw')
    assert (list(work(problem)["A"]), problem.assumptions) == ([name], ())


@pytest.mark.parametrize("name", ["Saw Mill", "SawMill", "Saw-Mill", "Wash/Dry", "Saw -> Mill", "M1-M3"])
def test_a_machine_that_looks_like_two(read, name):
    assert repr(name) in asked(read, f"job,duration,machine\nA,1,Saw\nB,1,Mill\nC,1,{name}")


def test_machines_joined_by_and_need_the_setting(read):
    text = "job,duration,machine\nA,1,Saw\nB,1,Mill\nC,1,Saw + Mill"
    assert "machine_separator=+" in asked(read, text)
    assert list(work(read(text, settings={"machine_separator": "+"}))["C"]) == ["Saw", "Mill"]


def test_machines_by_id_by_name_and_by_group(read):
    machines = "machine_id,machine_name,machine_type\nL1,Old lathe,turning\nL2,New lathe,turning\nF1,Mill,milling"
    stops = "machine,start,end\nNew lathe,0,9"
    problem = read(jobs="order,eligible_machines,duration\nA,L1|F1,4\nB,turning,3", machines=machines, downtime=stops)
    assert work(problem) == {"A": {"L1": 4, "F1": 4}, "B": {"L1": 3, "L2": 3}}
    assert [m.downtime for m in problem.machines] == [(), ((0, 9),), ()]
    assert list(work(read(jobs="order,machine,duration\nA,Mill,4", machines=machines))["A"]) == ["Mill"]


def test_a_column_of_machines_is_known_by_its_cells(read):
    problem = read(
        jobs="job,Asset,duration\nA,Saw,1", machines="machine\nSaw\nMill", downtime="Asset,start,end\nMill,0,5"
    )
    assert (work(problem), [m.downtime for m in problem.machines]) == ({"A": {"Saw": 1}}, [(), ((0, 5),)])
    assert "--column machines=Asset" in asked(read, "job,Asset,duration\nA,Saw,1")


def test_an_orders_line_is_not_its_machine(read):
    text = "Order,Line,Work Center,Duration\n7,{},LASER,2\n8,{},BRAKE,3"
    assert [m.name for m in read(text.format(1, 1)).machines] == ["LASER", "BRAKE"]
    assert '--column "machines=Work Center"' in asked(read, text.format("East", "East"))


WIDE = "job,Machine 1,Machine 2\nA,6,5\nB,3,7\nC,8,2\n"


def test_a_column_for_each_machine(read):
    assert "several_machines=alternatives" in asked(read, WIDE)
    assert best(read(WIDE, settings={"several_machines": "steps"})) == 19
    assert best(read(WIDE.replace("Machine", "Step"))) == 19
    assert best(read(WIDE, settings={"several_machines": "alternatives"})) == 7
    assert work(read("job,op,M1 (h),M2 (h)\nA,1,1,2\nA,2,-,3")) == {"A.1": {"M1": 60, "M2": 120}, "A.2": {"M2": 180}}


def test_pairs_of_columns_for_machine_and_time(read):
    problem = read("job,machine_1,time_1,machine_2,time_2\nA,1,3,2,4\nB,2,5,,", settings={"several_machines": "steps"})
    assert work(problem) == {"A.1": {"1": 3}, "A.2": {"2": 4}, "B.1": {"2": 5}}


def test_columns_of_times_that_need_the_setting(read):
    for text in (WIDE.replace("3,7", ",7"), WIDE.replace("Machine 1,Machine 2", "Cut,Sew")):
        assert "several_machines=steps" in errors(read, text)
    problem = read(
        WIDE.replace("Machine 1,Machine 2", "Cut,Sew") + "Total,17,14", settings={"several_machines": "steps"}
    )
    assert (best(problem), "as totals" in said(problem)) == (19, True)
