"""Variation and failures in workbooks, CSV files and JSON."""

import openpyxl
import pytest
from reading import asked, errors, minutes
from support import folder

import changeover as co
from changeover.formats import write_problem

JOBS = "job,duration (min),machine\nA,60,Saw\n"


@pytest.fixture
def read(tmp_path):
    return lambda jobs=JOBS, options=None, **tables: co.read(folder(tmp_path, jobs=jobs, **tables), **options or {})


def steps(header, *cells):
    return f"job,duration (min),{header}\n" + "".join(f"J{k},60,{cell}\n" for k, cell in enumerate(cells))


def variations(problem):
    return [operation.variation for operation in problem.operations]


def risks(problem):
    return [
        (m.variation, minutes(problem, m.time_between_failures), minutes(problem, m.time_to_repair))
        for m in problem.machines
    ]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("variation", "0.2"), ("Variation", "20 %"), ("Variation (%)", "20"), ("Variation %", "20%"), ("Streuung", ".2")],
)
def test_ways_to_type_a_variation(read, header, cell):
    assert variations(read(steps(header, cell, "", "0"))) == [0.2, None, 0]


@pytest.mark.parametrize("header", ["variation", "variation (%)"])
def test_a_cell_formatted_as_a_percentage(tmp_path, header):
    book = openpyxl.Workbook()
    book.active.append(["job", "duration (min)", header])
    book.active.append(["A", 60, 0.2])
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    assert variations(co.read(tmp_path / "a.xlsx")) == [0.2]


@pytest.mark.parametrize(
    ("cell", "text"), [("20", "20%"), ("400%", "above 300%"), ("-0.2", "0 or more"), ("much", "no number")]
)
def test_a_wrong_variation_names_its_cell(read, cell, text):
    message = errors(read, steps("variation", "0.1", cell))
    assert "row 3, column C (variation)" in message
    assert text in message


def test_a_bare_percentage(read):
    assert "row 2, column B (variation)" in errors(read, machines="machine,variation\nSaw,20\n")


@pytest.mark.parametrize("header", ["Variation", "Variant"])
@pytest.mark.parametrize("cells", [("Red", "Blue"), ("A", "B", "7"), ("V1.5", "V2")])
def test_variants_in_words_are_not_read(read, header, cells):
    assert variations(read(steps(header, *cells), {"ignore_unread": True})) == [None] * len(cells)


def test_variants_in_words_raise_no_question(read):
    assert variations(read(steps("Variation", "Red", "Blue"), machines="machine,variation\nSaw,Wide\n")) == [None] * 2


@pytest.mark.parametrize("cells", [("1", "2"), ("500 ml", "1.5 l"), ("007", "012"), ("4711", "4712")])
def test_variants_in_numbers_are_asked_about(read, cells):
    assert "ignore=Variation" in asked(read, steps("Variation", *cells))
    assert variations(read(steps("Variation", *cells), {"ignore_unread": True})) == [None] * 2


def test_a_chosen_column(read):
    assert variations(read(steps("Spread", "1"), {"columns": {"variation": "Spread"}})) == [1]


@pytest.mark.parametrize("table", ["machines", "Sheet2"])
@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("time_between_failures (h),time_to_repair (min)", "40,30"),
        ("MTBF,MTTR", "40 h,30 min"),
        ("Mean time between failures (h),Mean time to repair (h)", "40,0.5"),
        ("MTBF hours,Repair time (min)", "40,30"),
    ],
)
def test_failures(read, table, headers, cells):
    problem = read(**{table: f"machine,variation,{headers}\nSaw,10%,{cells}\nDrill,,0,0\n"})
    assert risks(problem) == [(0.1, 2400, 30), (None, None, None)]


@pytest.mark.parametrize(
    ("machines", "place", "lacking"),
    [
        ("machine,MTBF (h)\nSaw,40\n", "row 2, column B (MTBF (h))", "time_to_repair"),
        ("machine,MTBF (h),MTTR (h)\nSaw,,1\n", "row 2, column C (MTTR (h))", "time_between_failures"),
    ],
)
def test_one_time_without_the_other(read, machines, place, lacking):
    assert f"{place}: it needs a {lacking}" in errors(read, machines=machines)


def test_a_time_that_is_too_large(read):
    assert "too large" in errors(read, machines="machine,MTBF (h),MTTR (h)\nSaw,1e18,1\n")


def test_units_are_not_guessed(read):
    assert "unit of 'MTBF'" in asked(read, machines="machine,MTBF,MTTR (h)\nSaw,40,1\n")


def test_durations_do_not_take_the_unit_of_a_repair(read):
    machines = "machine,MTBF (h),MTTR (h)\nSaw,40,1\n"
    assert "unit of 'duration'" in asked(read, "job,duration\nA,60\n", machines=machines)


def test_counts_routings_and_split_lots_keep_them(read):
    problem = read(
        "job,product\nA,P\n",
        routing="product,step,machine,duration (min),split_into,variation\nP,1,Saw,60,2,30%\nP,2,Saw,10,,\n",
        machines="machine,count,variation,MTBF (h),MTTR (h)\nSaw,2,0.1,40,1\n",
    )
    assert risks(problem) == [(0.1, 2400, 60)] * 2
    assert variations(problem) == [0.3, 0.3, None]


@pytest.mark.parametrize("suffix", [".xlsx", ".json"])
@pytest.mark.parametrize("share", ["0", "12.5%", "200%"])
@pytest.mark.parametrize("unit", ["", " (h)"])
def test_round_trip(read, tmp_path, suffix, share, unit):
    problem = read(
        f"job,duration{unit},variation\nA,1,{share}\nB,2,\n",
        machines=f"machine,variation,MTBF{unit},MTTR{unit}\nSaw,{share},40,0.25\nDrill,,,\n",
    )
    write_problem(problem, tmp_path / f"again{suffix}")
    again = co.read(tmp_path / f"again{suffix}")
    assert (again.machines, again.operations) == (problem.machines, problem.operations)


def test_they_are_written_only_where_given(read, tmp_path):
    write_problem(read(), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    headers = [cell.value for name in ("jobs", "machines") for cell in book[name][1]]
    assert not [header for header in headers if header.startswith(("variation", "time_"))]
