import re
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter
from reading import START, asked, dues, errors, lengths, said, work
from support import ORDERS, workbook

import changeover as co
from changeover.cli import main

SAVED_AS = ["xlsxwriter", "xlsx", "xlsm", "xls", "ods"]
HEADER = ["job", "step", "duration (h)", "machines", "due"]


def merged(book, jobs):
    jobs.merge_range("A1:E1", "Orders", book.add_format())
    jobs.write_row("A2", HEADER)
    jobs.merge_range("A3:A4", "A", book.add_format())
    jobs.merge_range("D3:D5", "Press", book.add_format())
    jobs.merge_range("E3:E5", date(2027, 3, 2), book.add_format({"num_format": "dd.mm.yyyy"}))
    jobs.write_column("B3", [1, 2])
    jobs.write_column("C3", [1, 2, 3])
    jobs.write("A5", "B")
    jobs.merge_range("A6:E6", "Week 10", book.add_format())
    jobs.write_row("A7", ["C", None, 4, "Oven"])
    shifts = book.add_worksheet("shifts")
    for r, row in enumerate([["machine", "day", "start", "end"], [None, "Mon", 6, 14], [None, "Tue", 6, 14]]):
        shifts.write_row(r, 0, row)
    shifts.merge_range("A2:A3", "Press", book.add_format())


def hidden(_, jobs):
    for r, row in enumerate([["job", "duration"], ["A", 1], ["Shipped", 2], ["C", 4]]):
        jobs.write_row(r, 0, row)
    jobs.set_row(2, options={"hidden": True})


def hidden_column(_, jobs):
    for r, row in enumerate([["job", "duration", "Due date", "Promised date"], ["A", 1, 5, 9]]):
        jobs.write_row(r, 0, row)
    jobs.set_column("C:C", options={"hidden": True})


def typed(book, jobs):
    """A spreadsheet makes hours and minutes of a typed 1:30, and keeps 0:01:30 as it is meant."""
    jobs.write_row("A1", ["job", "qty", "Cycle time (mm:ss)", "% complete", "OEE"])
    for r, (seconds, code, done) in enumerate([(5400, "h:mm", 0.9), (2700, "h:mm", 2.05), (120, "mm:ss", 0)], 1):
        jobs.write_row(r, 0, [f"J{r}", 40])
        jobs.write(r, 2, seconds / 86400, book.add_format({"num_format": code}))
        jobs.write_row(r, 3, [done, 0.5], book.add_format({"num_format": "0%"}))


def formatted(book, jobs):
    jobs.write_row("A1", ["job", "duration", "due", "weight"])
    codes = [(45, '0 "min"'), (1.5, '0.0" h"'), (20, "0\\ \\m\\i\\n"), (25 / 24, "[h]:mm"), (1 / 48, "hh:mm")]
    for r, (number, code) in enumerate(codes, 1):
        jobs.write(r, 0, r, book.add_format({"num_format": "000"}))
        jobs.write(r, 1, number, book.add_format({"num_format": code}))
        jobs.write(r, 3, 70, book.add_format({"num_format": '0 "kg"'}))
    jobs.write("C2", datetime(2027, 3, 2), book.add_format({"num_format": "yyyy-mm-dd"}))
    jobs.write("C3", datetime(2027, 3, 2, 8), book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))


def formulas(book, jobs):
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    jobs.write_row("A1", ["job", "qty", "rate", "duration (h)", "due"])
    for r, (quantity, rate, due) in enumerate([(900, 131, 0), (400, 71, 46448)], 2):
        jobs.write_row(f"A{r}", [f"J{r}", quantity, rate])
        jobs.write_formula(f"D{r}", f"=B{r}/C{r}", None, quantity / rate)
        jobs.write_formula(f"E{r}", f"={due or 'Z99'}", day, due)


def broken(_, jobs):
    jobs.write_row("A1", ["job", "duration", "due"])
    jobs.write_row("A2", ["A", 1])
    jobs.write_formula("C2", "=1/0", None, "#DIV/0!")


@pytest.fixture(scope="module", params=SAVED_AS)
def saved(request, tmp_path_factory):
    """By the name of its writer, each workbook as one program saves it."""
    folder, paths = tmp_path_factory.mktemp("workbooks"), []
    for write in (merged, hidden, hidden_column, typed, formatted, formulas, broken):
        paths.append(folder / f"{write.__name__}.xlsx")
        with xlsxwriter.Workbook(paths[-1]) as book:
            write(book, book.add_worksheet("jobs"))
    paths.append(folder / "orders.xlsx")
    paths[-1].write_bytes(ORDERS.read_bytes())
    paths.append(folder / "plan.xlsx")
    co.write(co.solve(co.read(ORDERS), "greedy"), paths[-1])
    if request.param != "xlsxwriter":
        paths = request.getfixturevalue("libreoffice")(paths, request.param)
    return {path.stem: path for path in paths}


@pytest.mark.slow
def test_the_example_and_its_plan_mean_the_same(saved):
    problem = co.read(ORDERS)
    assert co.read(saved["orders"]) == problem
    assert co.read_plan(saved["plan"], problem) == co.solve(problem, "greedy").schedule


def test_merged_cells_count_in_every_row_and_sheet(saved):
    problem = co.read(saved["merged"], settings=START)
    assert work(problem) == {"A.1": {"Press": 60}, "A.2": {"Press": 120}, "B": {"Press": 180}, "C": {"Oven": 240}}
    assert dues(problem) == [42 * 60, 42 * 60, None]
    assert {machine: len(week) for machine, week in problem.shifts.weeks.items()} == {"Press": 2}


def test_hidden_rows(saved):
    assert "row 3 is hidden" in asked(co.read, saved["hidden"])
    assert lengths(co.read(saved["hidden"], settings={"hidden_rows": "read"})) == [1, 2, 4]
    assert lengths(co.read(saved["hidden"], settings={"hidden_rows": "skip"})) == [1, 4]


def test_a_hidden_column_is_asked_about(saved):
    assert "'Due date' is hidden" in asked(co.read, saved["hidden_column"])
    assert dues(co.read(saved["hidden_column"], columns={"ignore": "Due date"})) == [9]
    assert dues(co.read(saved["hidden_column"], columns={"due": "Due date"})) == [5]


def test_typed_minutes_and_seconds_and_percentages(saved):
    problem = co.read(saved["typed"])
    assert lengths(problem) == [2 * 40 * 1.5, 2 * 40 * 0.75, 2 * 40 * 2]
    assert [o.progress.done for o in problem.operations] == [0.9, 1, 0]


def test_number_formats(saved):
    problem = co.read(saved["formatted"], settings=START | {"unit": "hours"})
    assert dict(zip(work(problem), lengths(problem), strict=True)) == {
        "001": 45,
        "002": 90,
        "003": 20,
        "004": 1500,
        "005": 30,
    }
    assert (dues(problem)[:2], problem.jobs[0].weight) == ([42 * 60, 26 * 60], 1)


def test_formulas(saved):
    problem = co.read(saved["formulas"], settings=START)
    assert (lengths(problem), dues(problem)) == ([413, 339], [None, 42 * 60])
    assert "rounded" in said(problem)


def test_an_error_value(saved):
    assert "column C (due): it shows the error #DIV/0!" in errors(co.read, saved["broken"])


def test_formulas_that_were_never_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        jobs = book.add_worksheet()
        for r, row in enumerate([["job", "duration", "release", "note"], ["A", 2, "=B2*3", "=1"]]):
            jobs.write_row(r, 0, row)
    assert errors(co.read, tmp_path / "p.xlsx").count("never calculated") == 1


def test_a_unit_in_the_format_against_one_in_the_header(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        jobs = book.add_worksheet()
        jobs.write_row("A1", ["job", "duration (h)"])
        jobs.write_row("A2", ["A", 90], book.add_format({"num_format": '0 "min"'}))
    assert "shows minutes, but its header says hours" in errors(co.read, tmp_path / "p.xlsx")


@pytest.mark.parametrize("pattern", [rb'(<c) r="\w+"', rb'(<c|<row) r="\w+"'])
def test_cells_without_addresses(tmp_path, pattern):
    path = workbook(tmp_path, jobs=[["job", "duration", "due"], ["A", 2, 5], ["B", 3, "#REF!"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, rb"\1", old.read(name)))
    assert "row 3, column C (due): it shows the error #REF!" in errors(co.read, tmp_path / "bare.xlsx")
    assert lengths(co.read(tmp_path / "bare.xlsx", columns={"due": None})) == [2, 3]


def test_merged_cells_in_settings_matrices_and_tall_rows(tmp_path):
    path = workbook(
        tmp_path,
        jobs=[
            ["job", "duration", "family", "remark"],
            ["A", 1, "a", "one"],
            [None, None, None, "two"],
            ["B", 1, "b"],
            ["C", 1, "c"],
        ],
        setups=[["from \\ to", "a", "b", "c"], ["a", 0, 7], ["b", 1, 0, 1], ["c", 1, 1, 0]],
        settings=[["unit", None, "min"]],
    )
    book = openpyxl.load_workbook(path)
    for sheet, cells in (
        ("jobs", "A2:A3"),
        ("jobs", "B2:B3"),
        ("jobs", "C2:C3"),
        ("setups", "C2:D2"),
        ("settings", "A1:B1"),
    ):
        book[sheet].merge_cells(cells)
    book.save(path)
    problem = co.read(path)
    assert (len(problem.jobs), problem.setups[0].matrix[0].tolist(), problem.clock.unit) == (3, [0, 7, 7], "minute")


def test_an_ods_file_cannot_unfold_without_limit(tmp_path):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="900000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "p.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<d {spaces}><table:table table:name="jobs">{row}</table:table></d>')
    assert "10,000,000 cells" in errors(co.read, tmp_path / "p.ods")


def test_what_only_has_a_workbooks_name(tmp_path):
    path = tmp_path / "export.xls"
    path.write_text("Order\tHours\nA\t2\n", "utf-16")
    assert lengths(co.read(path)) == [120]
    path.write_text("<html><table><tr><td>job</td></tr></table></html>")
    assert "web page" in errors(co.read, path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(range(256)) * 9)
    assert "save it again" in errors(co.read, path)


def test_two_exports_in_a_folder(tmp_path):
    workbook(tmp_path, Sheet1=[["order", "due"], ["A", 9]]).rename(tmp_path / "orders.xlsx")
    workbook(tmp_path, Sheet1=[["order", "duration"], ["A", 2]]).rename(tmp_path / "operations.xlsx")
    assert main(["solve", str(tmp_path), "--method", "greedy", "--quiet", "--output", str(tmp_path / "plan.xlsx")]) == 0
    problem = co.read(tmp_path)
    assert (lengths(problem), dues(problem)) == ([2], [9])
