"""Stock, bills of material, overlaps and split lots in tables, and in the plans that come of them."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from reading import START, asked, best, errors, said
from stocked import stocked_problem

import changeover as co
from changeover.report.sections import stock
from changeover.report.sections.waits import Waits
from changeover.report.view import View

SHOP = Path(__file__).parents[3] / "instances" / "metal-shop.xlsx"
MIXER = "job,machine,duration (h),takes\nA,Mixer,2,60 resin\nB,Mixer,3,60 resin"
RESIN = "material,quantity,arrives (h)\nresin,100,\nresin,50,10"
CARTS = "order,product,quantity,machine,min/pc\nW1,Wheel,30,Lathe,1\nW2,Wheel,30,Lathe,1\nC1,Cart,10,Bench,2"
BILL = "product,component,quantity\nCart,Wheel,4"
PRESS = "job,machines,quantity,min/pc,setup (min),split into\nBig,{},300,1,30,3\nSmall,Press 1,10,1,5,"


@pytest.fixture
def read(tmp_path):
    def folder(settings=None, **tables):
        (path := tmp_path / f"plant{len(list(tmp_path.iterdir()))}").mkdir()
        for name, text in tables.items():
            (path / f"{name}.csv").write_text(text + "\n")
        return co.read(path, settings=settings or {})

    return folder


def amounts(problem, field="takes"):
    named = {own.name: own for own in problem.materials}
    flows = {o.name: {name: named[name].value(n) for name, n in getattr(o, field).items()} for o in problem.operations}
    return {name: own for name, own in flows.items() if own}


def solved(problem):
    return co.solve(problem, "cp", workers=1)


def starts(result):
    return {entry.operation: (result.clock or co.Clock()).units(entry.start) for entry in result.schedule}


def test_work_waits_for_a_delivery_and_why_late_names_it(read):
    problem = read(jobs=MIXER, materials=RESIN)
    assert best(problem) == 12
    chain = Waits(View(solved(problem)), []).chain(problem.jobs[0])
    assert (chain[0].cause, chain[0].length, chain[0].text) == (
        "material",
        10,
        "Waits for the delivery of resin at 10 h",
    )


@pytest.mark.parametrize(
    "cell",
    [
        "2.5 resin",
        "2.5 kg resin",
        "2500 g resin",
        "2.5kg Resin",
        "resin: 2.5",
        "resin x 2.5 kg",
        "resin 2.5 kg",
        "2.5\u00a0kg\u00a0resin",
    ],
)
def test_an_amount_as_people_type_it(read, cell):
    problem = read(jobs=f"job,duration,takes\nA,1,{cell}; 3 M8 bolts", stock="material,on hand,unit\nresin,7.25,kg")
    assert amounts(problem) == {"A": {"resin": 2.5, "M8 bolts": 3}}
    assert [(own.text(own.stock or 0), own.unlimited) for own in problem.materials] == [("7.25 kg", False), ("0", True)]


def test_a_decimal_comma_separates_no_materials(read):
    problem = read(jobs="job;duration;takes\nA;1,5;2,5 kg resin, 3 lids", stock="material;stock\nresin;7,25")
    assert amounts(problem) == {"A": {"resin": 2.5, "lids": 3}}


@pytest.mark.parametrize(
    ("cell", "message"),
    [("resin", "does not say how much of what"), ("2 l resin", "counted in kg elsewhere, and here in l")],
)
def test_an_amount_that_cannot_be_understood(read, cell, message):
    assert message in errors(read, jobs=f"job,duration,takes\nA,1,{cell}", stock="material,stock (kg)\nresin,7")


def test_a_slip_in_a_materials_name_is_asked_about(read):
    tables = {"jobs": "job,duration,takes\nA,1,5 hardner", "stock": "material,stock\nhardener,7"}
    assert "are 'hardener' and 'hardner' one material?" in asked(read, **tables)
    assert amounts(read({"material.hardner": "hardener"}, **tables)) == {"A": {"hardener": 5}}


def test_a_shortage_names_the_material_the_amount_and_the_orders(read):
    problem = read(
        jobs="job,duration,due,takes\nA,2,9,60 resin\nB,3,5,60 resin", stock="material,stock (kg)\nresin,99.5"
    )
    assert "20.5 kg of 'resin' is missing" in (message := errors(co.solve, problem))
    assert "A would go without" in message


def test_an_optional_order_is_declined_for_want_of_material(read):
    jobs = "job,duration,takes,rejection_cost\nA,2,60 resin,500\nB,3,60 resin,900"
    for method in ("greedy", "search", "cp"):
        rejected = co.solve(
            read(jobs=jobs, stock="material,stock\nresin,100"), method, iterations=2000, workers=1
        ).rejected
        assert rejected == ("A",) or (method == "greedy" and rejected == ("B",))


def test_a_delivery_before_the_start_is_asked_about(read):
    tables = {
        "jobs": MIXER,
        "stock": "material,stock\nresin,100",
        "deliveries": "material,quantity,date\nresin,50,2027-02-20",
    }
    assert "lie before the start" in asked(read, START, **tables)
    supplies = [read(START | {"past_deliveries": said}, **tables).materials[0].supply() for said in ("in_stock", "add")]
    assert supplies == [{0: 100}, {0: 150}]


def test_a_bill_of_material_lets_the_search_choose_the_lot_and_the_plan_shows_it(read):
    result = solved(problem := read(orders=CARTS, bom=BILL, stock="material,quantity\nWheel,10"))
    assert (best(problem), starts(result)["C1"]) == (60, 30)
    first = min(("W1", "W2"), key=starts(result).get)
    rows = stock.feeding(stock.accounts(View(result)), int)[1]
    assert [(row[1], row[3], row[5]) for row in rows] == [(10, "stock on hand", "C1"), (30, first, "C1")]


@pytest.mark.parametrize("header", ["Parent,Item,Qty per", "Product,Material,Qty", "Material,Component,Menge"])
def test_the_headers_of_a_bill(read, header):
    assert amounts(read(orders=CARTS, bom=f"{header}\nCart,Wheel,4")) == {"C1": {"Wheel": 40}}


def test_levels_named_steps_and_drying(read):
    orders = "order,product,quantity,step,machine,duration,min wait\nC,Cart,2,10,Bench,1,\nC,Cart,2,20,Paint,1,\n"
    bill = "product,component,quantity,unit,step\nCart,Wheel,4,,\nCart,Lacquer,250,ml,Paint\nWheel,Steel,1.5,kg,"
    problem = read(orders=orders + "W,Wheel,8,10,Lathe,3,5", bom=bill, stock="material,stock,unit\nLacquer,2,l")
    assert amounts(problem) == {"C.10": {"Wheel": 8}, "C.20": {"Lacquer": 0.5}, "W.10": {"Steel": 12}}
    assert starts(result := solved(problem))["C.10"] == 8
    assert stock.to_buy(stock.accounts(View(result)), int)[1] == [("Steel", 0, 12, 12, "kg", "W")]
    assert "no supply is stated for 'Steel'" in said(problem)


@pytest.mark.parametrize(
    ("bill", "message"),
    [
        (f"{BILL}\nWheel,Cart,1", "goes into"),
        ("product,component,quantity,step\nCart,Wheel,4,30", "names the step '30', which 'C1' lacks"),
        ("product,component,quantity\nBike,Spoke,4", "names none of the orders' products"),
    ],
)
def test_a_bill_that_does_not_fit(read, bill, message):
    assert message in errors(read, orders=CARTS, bom=bill)


@pytest.mark.parametrize(
    ("header", "cell", "end"), [("Transfer batch", 20, 120), ("Send-ahead qty", "25%", 125), ("Transfer batch", 0, 200)]
)
def test_a_lot_moves_on_in_parts(read, header, cell, end):
    assert best(read(jobs=f"Job,Op,Machine,Quantity,min/pc,{header}\nA,10,Saw,100,1,{cell}\nA,20,Drill,100,1,")) == end


def test_parts_run_side_by_side_and_share_the_setup_in_their_row(read):
    alone, both = (read(jobs=PRESS.format(machines)) for machines in ("Press 1", '"Press 1, Press 2"'))
    assert (best(alone), best(alone, "total_setup"), best(both), best(both, "total_setup")) == (345, 30, 230, 60)


def test_a_lots_own_setup_comes_on_top_of_the_changeover(read):
    jobs = "job,machine,family,quantity,min/pc,setup (min),max part\nBig,M,red,250,1,30,100\nSmall,M,blue,10,1,,"
    problem = read(
        {"column": "setup=setup (min)"}, jobs=jobs, setups="from,to,duration (min)\nred,blue,20\nblue,red,7\nred,red,4"
    )
    assert [problem.clock.units(o.duration_on("M")) for o in problem.operations] == [84, 83, 83, 10]
    assert best(problem, "total_setup") == 37


def test_parts_take_their_share_and_follow_their_own(read):
    jobs = "job,step,machines,duration (h),takes,split into\nA,1,M,3,10 resin,2\nA,2,N,3,,2\nA,3,O,1,,"
    problem = read(jobs=jobs, stock="material,stock\nresin,10")
    assert amounts(problem) == {"A.1 (1 of 2)": {"resin": 5}, "A.1 (2 of 2)": {"resin": 5}}
    assert best(problem) == 5.5


def test_progress_on_a_split_lot_is_done_part_after_part(read):
    problem = read(jobs="job,machine,quantity,min/pc,split into,quantity done\nA,M,300,1,3,150")
    assert [(o.state, o.progress and o.progress.done) for o in problem.operations] == [
        ("finished", None),
        ("started", 0.5),
        (None, None),
    ]


def test_parts_in_a_row_are_one_line_that_is_read_back(read, tmp_path):
    problem = read(
        START | {"pausable": "yes"}, jobs=PRESS.format("Press 1"), shifts="day,start,end\nMon-Fri,06:00,09:00"
    )
    co.write(result := solved(problem), path := tmp_path / "plan.xlsx")
    names = [row[1] for row in openpyxl.load_workbook(path)["Press 1"].iter_rows(min_row=2, values_only=True)]
    assert len(names) == 2 and sorted(sorted(names)[0].removeprefix("Big (")[:5]) == sorted("1+2+3")
    verdict = co.check(problem, co.read_plan(path, problem))
    assert verdict.ok and verdict.measures == result.measures


def test_a_replan_takes_the_stock_as_counted_now(read):
    plan = solved(read(jobs=MIXER, materials=RESIN))
    for counted, start in ((40, 10), (70, 4)):
        today = read(jobs=MIXER, materials=RESIN.replace("100", str(counted)))
        result = co.replan(today, plan, now=4, move_cost=0, iterations=2000, workers=1)
        assert starts(result) == {"B": 0, "A": start}
        assert co.check(today, result.schedule).ok
    assert "as counted now" in errors(
        co.replan, read(jobs=MIXER, materials=RESIN.replace("100", "5")), plan, now=4, move_cost=0
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_workbook_and_json_hold_all_of_it(seed, tmp_path):
    problem = stocked_problem(seed, 8, 3)
    co.write(problem, tmp_path / "p.json")
    assert co.read(tmp_path / "p.json") == problem
    while any(own.jobs[1:] for own in problem.operations) or problem.setups:
        problem = stocked_problem(seed := seed + 1000, 5, 3)
        problem = replace(problem, setups=(), machines=[replace(m, capacity=None) for m in problem.machines])
    co.write(problem, tmp_path / "p.xlsx")
    again = co.read(tmp_path / "p.xlsx")
    flows = [
        {
            o.name: (
                [(w.takes, w.gives) for w in o.works],
                {k: lag.transfer for k, lag in o.lags.items() if lag.transfer},
            )
            for o in own.operations
        }
        for own in (problem, again)
    ]
    assert (again.materials, flows[1]) == (problem.materials, flows[0])


def test_the_metal_shop_raises_no_question_and_its_plan_is_read_back(tmp_path):
    problem = co.read(SHOP)
    result = co.solve(problem, "search", iterations=30_000, workers=1)
    co.write(result, path := tmp_path / "plan.xlsx")
    assert (len(problem.jobs), result.status) == (80, "feasible")
    assert co.check(problem, co.read_plan(path, problem)).objective == result.objective
    assert {row[0] for row in openpyxl.load_workbook(path)["To buy"].iter_rows(min_row=2, values_only=True)} == {
        "Hinge"
    }
    later = co.replan(problem, path, now=result.measures["makespan"] // 2, iterations=3000, workers=1)
    assert co.check(problem, later.schedule).ok and later.objective <= result.objective


@pytest.mark.parametrize(("case", "end"), [("material", 12), ("bill", 60), ("overlap.csv", 120), ("split.csv", 200)])
def test_the_shared_cases(benchmarks, case, end):
    assert best(co.read(benchmarks.parent / "cases" / "plant" / case)) == end
