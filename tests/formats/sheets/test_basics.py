import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
from reading import START, errors
from support import ALL_RULES, EXAMPLE, FIXTURES, ORDERS, folder, random_problem, workbook

import changeover as co
from changeover.cli import main

CLEAN = "job,duration (h),machines,family,due\n0042,1.5,Säge,grün,2027-03-04 10:00\nB,1200,Säge,rot,2027-03-25\n"


def lone(tmp_path, content, **settings):
    path = tmp_path / "orders.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return co.read(path, settings=settings)


def test_a_clean_table(tmp_path):
    problem = lone(tmp_path, CLEAN, **START)
    assert problem.clock == co.Clock("hour", 60, datetime(2027, 3, 1, 6))
    assert [(o.name, o.duration) for o in problem.operations] == [("0042", {"Säge": 90}), ("B", {"Säge": 72000})]
    # A due date without a time of day is the end of that day.
    assert [job.due for job in problem.jobs] == [(3 * 24 + 4) * 60, (25 * 24 - 6) * 60]
    assert problem.labels() == ("total_tardiness", "makespan")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200", "1.200"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200", "1 200"),
        CLEAN.replace("1200", '"1,200.0"'),
        CLEAN.replace("1.5", "1:30").replace("1200", "50 days"),
        CLEAN.replace("1.5", "1h 30min").replace("0042", '="0042"'),
        CLEAN.replace(
            "job,duration (h),machines,family,due", "Order No.,PROCESSING_TIME [hours],Line,Product,Due  Date"
        ),
        "Week 9, by the planning office\n,,,\n" + CLEAN + ",,,,\nTotal,1201.5\n",
        "".join(
            f",{line.replace(',', ',,', 1)},{extra}\n"
            for line, extra in zip(CLEAN.splitlines(), ["note", "x", ""], strict=True)
        ),
        CLEAN.replace("2027-03-04 10:00", "04/03/2027 10:00").replace("2027-03-25", "25/03/2027"),
        CLEAN.replace("2027-03-04 10:00", "3/4/27 10:00 AM").replace("2027-03-25", "3/25/27"),
        CLEAN.replace("2027-03-04 10:00", "4.3.2027 10:00:00").replace("2027-03-25", "25-Mar-27"),
        CLEAN.replace("2027-03-04 10:00", "2027-03-04T10:00").replace("2027-03-25", '"Thu, March 25, 2027"'),
        CLEAN.replace("ü", "u\u0308"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert lone(tmp_path, content, **START) == lone(tmp_path, CLEAN, **START)


def test_code_pages_are_found_and_can_be_named(tmp_path, caplog):
    text = "job,duration,customer\nИзделия для шлифовки,1,x\nЛиния фильтрации,2,y\n"  # noqa: RUF001
    assert lone(tmp_path, text.encode("cp1251")).jobs[0].name == "Изделия для шлифовки"
    assert "ignored the column 'customer'" in caplog.text
    assert lone(tmp_path, "job,duration\nč,1\n".encode("cp1250"), encoding="cp1250").jobs[0].name == "č"


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("job,duration (h),due\nA,1,03/04/2027", START, "row 2, column C (due): '03/04/2027' is ambiguous"),
        ("job,duration (h),due\nA,1,03/04/2027", START, "setting date_order"),
        ("job;duration\nA;1,234", {}, "setting decimal"),
        ("job,duration,due\nA,1,2027-03-04", START, "setting unit"),
        ("job,duration (h),due\nA,1,2027-03-04", {}, "setting start"),
        ("job,duration (h),due\nA,1,2027-02-30", START, "no date in the calendar"),
        ("job,duration (h),due\nA,1,46450", START, "lost its format"),
        ("job,duration (h),due\nA,1,14:00", START, "time of day or a length"),
        ("job,duration (h),due\nA,1,2027-03-04T10:00Z", START, "setting timezone"),
        ("job,duration (h),due\nA,1,2027-10-31 02:30", START | {"timezone": "Europe/Berlin"}, "skips or repeats"),
        ("job,duration (weeks)\nA,1", {}, "unknown unit"),
        ("job,duration\nA,1,5", {}, "more cells than the header"),
        ("job,duration,dedline\nA,1,soon", {}, "not read"),
        ("job,duration,due,due\nA,1,5,6", {}, "stands twice"),
        ("job,length of it\nA,1", {}, "no column 'duration'"),
        ("job,duration\nSäge,1\nFräse,".encode() + b"\xe9", {}, "line 3 is not text in utf-8"),
        ("job,duration\n", {}, "holds no job"),
        ("job,duration\nA,1\nA,2", {}, "no step tells the rows of 'A' apart"),
        ("job,step,duration\nA,1,1\nA,1,2", {}, "stands in row 2 too"),
        ("job,step,duration,due\nA,1,1,5\nA,2,1,6", {}, "differs from row 2"),
        ("job,duration,weight\nA,1,-1.5", {}, "no number of 0 or more"),
        ('job,duration,note\nA,1,"x\nB,2,y\n', {}, "quote is not closed"),
        ("job,duration\nA,1", {"unti": "h"}, "did you mean 'unit'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, settings, message):
    assert message in errors(lone, tmp_path, content, **settings)


def test_settings_decide_what_is_ambiguous(tmp_path, caplog):
    text = "job;duration (min);due\nA;1,234;03/04/2027"
    problem = lone(tmp_path, text, **START, date_order="mdy", decimal="comma", resolution="1 min")
    assert (problem.operations[0].duration, problem.jobs[0].due) == (2, (4 * 24 - 6) * 60)
    assert "1 different times were rounded" in caplog.text


def test_all_errors_come_at_once_with_their_places(tmp_path):
    jobs = [
        ["job", "duration", "machines", "family"],
        ["A", "soon", "Mixr", "red"],
        ["B", -1, None, "blu"],
        ["C", 1, None, "gren"],
    ]
    setups = [["from", "to", "duration"], ["red", "green", 1], ["green", "red", "#REF!"]]
    message = errors(co.read, workbook(tmp_path, jobs=jobs, machines=[["machine"], ["Mixer"]], setups=setups))
    for part in (
        "sheet jobs, row 2, column B (duration): 'soon'",
        "row 2, column C (machines): unknown machine 'Mixr'; did you mean 'Mixer'?",
        "row 3, column B (duration): -1 is negative",
        "row 4, column D (family): the setups have no row for it: unknown family 'gren'; did you mean 'green'?",
        "sheet setups, row 3, column C (duration): it shows the error #REF!",
    ):
        assert part in message


JOBS = "job,duration,family\nA,1,red\nB,2,blue\nC,2,red\n"


def test_setups_as_pairs_as_a_matrix_and_with_a_default(tmp_path):
    forms = [
        "from,to,duration\nblue,red,4\nred,blue,3",
        "Changeovers\n,red,blue\nred,-,3\nblue,4,",
        "from,to,time\nblue,red,4\n*,*,3",
    ]
    for setups in forms:
        problem = co.read(folder(tmp_path, jobs=JOBS, setups=setups))
        assert (problem.families, problem.setups[0].matrix.tolist()) == (("red", "blue"), [[0, 3], [4, 0]])


def test_a_missing_pair_is_no_zero(tmp_path):
    for setups in ("from,to,duration\nred,blue,3", ",red,blue\nred,0,3\nblue,,0"):
        assert "no setup is given from 'blue' to 'red'" in errors(co.read, folder(tmp_path, jobs=JOBS, setups=setups))


def test_with_a_capacity_a_familys_own_setup_stands_between_batches(tmp_path):
    jobs, machines = "job,duration,family,size\nA,1,red,0.5\nB,1,red,1\nC,1,red,1", "machine,capacity\nM,1.5"
    problem = co.read(folder(tmp_path, jobs=jobs, machines=machines, setups="from,to,duration\nred,red,10"))
    assert co.solve(problem, "cp").measures["makespan"] == 13


def test_steps_and_alternatives(tmp_path):
    problem = lone(tmp_path, 'job,step,duration,machine\nA,20,1,Z\nA,3,2.5,"X, Y"\nA,3,4,Z')
    steps = [(o.name, o.duration, o.after) for o in problem.operations]
    assert steps == [("A.3", {"X": 5, "Y": 5, "Z": 8}, ()), ("A.20", {"Z": 2}, ("A.3",))]


def test_excels_own_cells(tmp_path):
    rows = [
        ["Order", "Duration", "Due date", "Pausable"],
        [42, time(1, 30), date(2027, 3, 1), True],
        [7.0, timedelta(hours=25), datetime(2027, 3, 2)],
        ["x", 0.1 + 0.2, None],
        ["y", 1 / 3, None],
    ]
    path = workbook(tmp_path, Sheet1=rows, Settings=[["Start", datetime(2027, 3, 1, 6)], ["Unit", "Hours"]])
    book = openpyxl.load_workbook(path)
    book["Sheet1"]["A2"].number_format = "0000"
    book.save(path)
    problem = co.read(path)
    assert [(o.name, o.duration) for o in problem.operations] == [("0042", 90), ("7", 1500), ("x", 18), ("y", 20)]
    assert [job.due for job in problem.jobs[:2]] == [18 * 60, 42 * 60]


def test_formulas_count_by_their_saved_values(tmp_path):
    path = workbook(tmp_path, jobs=[["job", "duration", "due", "note"], ["A", 2, "=B2*3", "=1"]])
    assert "column C (due): its formula was saved without a value" in errors(co.read, path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name).replace(b"*3</f><v />", b"*3</f><v>6</v>").replace(b"*3</f><v></v>", b"*3</f><v>6</v>"),
            )
    assert co.read(tmp_path / "saved.xlsx").jobs[0].due == 6


def test_bombs_and_wrecks_are_refused(tmp_path):
    path = workbook(tmp_path, jobs=[["job", "duration"], ["A", 2]])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:900])
    assert "no readable xlsx workbook" in errors(co.read, tmp_path / "cut.xlsx")
    book = openpyxl.load_workbook(path)
    book["jobs"]["XFD400000"] = 1
    book.save(tmp_path / "far.xlsx")
    assert "10,000,000 cells" in errors(co.read, tmp_path / "far.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 20_000_000)
    assert "limit of 100 to 1" in errors(co.read, path)


def test_a_misspelt_sheet_is_not_passed_over(tmp_path):
    assert "maschiens.csv" in errors(co.read, folder(tmp_path, jobs=JOBS, maschiens="name,free\nM1,5"))


def test_frames(tmp_path):
    jobs = pd.DataFrame({"job": [1, 2], "duration": pd.to_timedelta(["90min", "1h"]), "family": ["a", "b"]})
    jobs["due"] = pd.to_datetime(["2027-03-02", None])
    setups = pd.DataFrame([[0, 0.25], [0.5, 0]], index=["a", "b"], columns=["a", "b"])
    problem = co.read({"jobs": jobs, "setups": setups, "settings": START | {"unit": "h"}})
    assert [(job.name, job.due) for job in problem.jobs] == [("1", 42 * 60), ("2", None)]
    assert problem.setups[0].matrix.tolist() == [[0, 15], [30, 0]]
    assert co.read(jobs[["job", "duration"]], machines=2).operations[0].duration == 3


def shifted(tmp_path, jobs, shifts, settings="start,2027-03-26 06:00"):
    return co.read(folder(tmp_path, jobs=jobs, shifts=f"day,start,end\n{shifts}", settings=f"unit,h\n{settings}"))


def test_night_shifts_and_daylight_saving(tmp_path):
    # Berlin's night from Saturday 27 March 2027 has seven hours from 22:00 to 06:00.
    for zone, end in (("", datetime(2027, 3, 28, 6)), ("\ntimezone,Europe/Berlin", datetime(2027, 3, 28, 23))):
        problem = shifted(tmp_path, "job,duration,pausable\nA,16,yes", "Fri-Sun,22:00,06:00", "start,2027-03-26" + zone)
        row = co.solve(problem, "greedy").to_frame().iloc[0]
        assert (row.start.replace(tzinfo=None), row.end.replace(tzinfo=None)) == (datetime(2027, 3, 26, 22), end)


def test_shifts_repeat_as_far_as_a_plan_needs(tmp_path, monkeypatch):
    monkeypatch.setattr("changeover.core.problems.derived.calendars.likely_end", lambda _: 60)
    problem = shifted(tmp_path, "job,duration\n" + "".join(f"J{j},5\n" for j in range(12)), "Mon,08:00,16:00")
    result = co.solve(problem, "greedy")
    assert list(result.to_frame().start) == [datetime(2027, 3, 29, 8) + timedelta(7 * week) for week in range(12)]
    sunday = co.Entry(result.schedule[-1].operation, "M1", 99, *[(7 * 100 + 2) * 1440] * 2, (7 * 100 + 2) * 1440 + 300)
    assert [v.rule for v in co.check(problem, [*result.schedule[:-1], sunday]).violations] == ["downtime"]


def test_work_that_fits_no_shift(tmp_path):
    assert "fits no shift (at most 8 h)" in errors(shifted, tmp_path, "job,duration\nA,9", "Mon-Fri,6:00,14:00")


def test_a_sum_of_measures_is_in_the_users_unit(tmp_path):
    problem = lone(tmp_path, "job,duration,due\nA,1.5,1", objective="makespan + 10*tardy jobs")
    result = co.solve(problem, "greedy")
    assert (result.levels, result.objective[0] / problem.clock.ticks) == (("makespan+10*tardy_jobs",), 11.5)


@pytest.mark.parametrize("seed", range(25))
def test_a_problem_keeps_its_meaning_in_a_workbook(tmp_path, seed):
    rules = ALL_RULES - {"shared_operations"}
    problem = random_problem(seed, rules, operations=8, machines=3)
    co.write(problem, tmp_path / "p.xlsx")
    again, result = co.read(tmp_path / "p.xlsx"), co.solve(problem, "greedy")
    assert (again.jobs, again.objective) == (problem.jobs, problem.objective)
    assert {o.name: o for o in again.operations} == {o.name: o for o in problem.operations}
    assert co.check(again, result.schedule) == co.check(problem, result.schedule)


@pytest.mark.parametrize("source", [ORDERS, EXAMPLE, FIXTURES / "flexible.fjs", FIXTURES / "problem-v1-dated.json"])
@pytest.mark.parametrize("suffix", [".xlsx", ".json"])
def test_convert_keeps_dates_and_shifts(tmp_path, source, suffix):
    assert main(["convert", str(source), str(tmp_path / f"p{suffix}")]) == 0
    problem, again = co.read(source), co.read(tmp_path / f"p{suffix}")
    assert (again.clock, again.machines, again.operations) == (problem.clock, problem.machines, problem.operations)
    assert co.solve(again, "greedy").objective == co.solve(problem, "greedy").objective


def test_what_a_workbook_cannot_hold_is_named(tmp_path):
    assert "serve several jobs" in errors(co.write, co.generate("mecler-small"), tmp_path / "p.xlsx")
    assert not list(tmp_path.iterdir())


def test_the_template_solves_and_replaces_no_file(tmp_path, caplog):
    path = tmp_path / "orders.xlsx"
    assert [main(["template", str(path)]) for _ in "12"] == [0, 2]
    assert co.solve(co.read(path), "greedy").measures["total_setup"] > 0
    assert not caplog.text
    book = openpyxl.load_workbook(path)
    assert all(cell.comment for name in book.sheetnames[:5] for cell in book[name][1])
