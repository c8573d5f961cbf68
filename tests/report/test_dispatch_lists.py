"""What a dispatch list tells the shop floor besides the times."""

import csv

import openpyxl
import pytest
from support import folder

import changeover as co
from changeover.bench.instances import fingerprint

JOBS = """Order,Step,Machine,Qty,Time per piece (min),Needs,Customer,Status,Pallets,Split into,Pausable
A,1,Saw,120,5,Ada,=Alder Ltd,Released,4,,yes
A,2,Drill,120,1,,,Released,,,
B,1,Drill,7,10,,Birch & Co,Released,7,2,
"""
TABLES = {"jobs": JOBS, "shifts": "day,start,end\nMon-Fri,06:00,14:00\n", "resources": "resource,capacity\nAda,1\n"}


@pytest.fixture
def problem(tmp_path):
    settings = "start,2027-03-01 06:00\ncarry,customer, Status, Pallets\n"
    return co.read(folder(tmp_path, **TABLES, settings=settings))


def test_a_list_has_the_quantity_the_run_time_the_person_and_what_is_carried(problem, tmp_path):
    co.write(result := co.solve(problem, "greedy"), tmp_path / "plan.csv")
    rows = {row["operation"]: row for row in csv.DictReader((tmp_path / "plan.csv").open(encoding="utf-8-sig"))}
    names = "quantity", "run_time (min)", "with", "Customer", "Status (carried)", "Pallets"
    assert [rows["A.1"][name] for name in names] == ["120", "600", "Ada", "'=Alder Ltd", "Released", "4"]
    assert [rows["A.2"][name] for name in names] == ["120", "120", "", "'=Alder Ltd", "Released", "4"]
    assert sorted(row["quantity"] for name, row in rows.items() if name.startswith("B")) == ["3", "4"]
    assert result.to_frame().set_index("operation").loc["A.1", ["quantity", "run_time"]].tolist() == [120, 600]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_what_is_carried_is_not_read_as_part_of_the_plan(problem, tmp_path, suffix):
    co.write(result := co.solve(problem, "greedy"), path := tmp_path / f"plan{suffix}")
    plan = co.read_plan(path, problem)
    assert [e.start for e in plan] == [e.start for e in result.schedule]
    assert not any(entry.progress for entry in plan)


def test_each_machine_has_a_page_with_its_name_and_a_lot_in_one_line(problem, tmp_path):
    co.write(co.solve(problem, "greedy"), tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Drill"]
    header, *rows = sheet.values
    assert [row[header.index("quantity")] for row in rows] == [7, 120]
    assert (sheet.oddHeader.left.text, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("&A", True)


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_details_are_saved_with_the_problem(problem, tmp_path, suffix):
    co.write(problem, path := tmp_path / f"saved{suffix}")
    again = co.read(path)
    assert again == problem
    assert [own.details for own in again.operations] == [own.details for own in problem.operations]


def test_a_quantity_that_the_times_do_not_need_is_shown_as_it_is_typed(tmp_path):
    jobs = "job,duration (h),quantity,Drawing (carried)\nA,1,1.5 t,17\nB,2,a few,18\0\n"
    problem = co.read(folder(tmp_path, jobs=jobs), columns={"duration": "duration (h)"}, settings={"carry": "Nothing"})
    assert [own.details for own in problem.operations] == [
        {"quantity": 1.5, "unit": "t", "Drawing": "17"},
        {"quantity": "a few", "Drawing": "18"},
    ]
    assert "the setting carry: the orders have no column 'Nothing'" in problem.assumptions


def test_details_do_not_make_a_study_run_again():
    def built(**details):
        model = co.Model()
        model.add_machine("M")
        model.add_job("A", duration=1, details=details)
        return model.build()

    assert fingerprint(built(quantity=3)) == fingerprint(built())
    with pytest.raises(co.InputError, match="the detail 'quantity'"):
        built(quantity=[3])
