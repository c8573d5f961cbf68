import openpyxl
import pytest
from reading import errors, lengths, work
from support import EXAMPLE, ORDERS, folder, workbook

import changeover as co

EXPORT = "AUFNR;VORNR;ARBPL;VGW02;Weight\n4711;20;MILL;30;5\n4711;10;SAW;90;5\n4712;10;SAW;60;7\n"
COLUMNS = {"job": "AUFNR", "step": "VORNR", "machine": "ARBPL", "duration (min)": "VGW02", "weight": None}
WORK = {"4711.10": {"SAW": 90}, "4711.20": {"MILL": 30}, "4712.10": {"SAW": 60}}


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    return tmp_path / "export.csv"


def flags(flag, form):
    return [word for name, header in COLUMNS.items() for word in (flag, form.format(name, header or ""))]


def test_columns_in_python(export):
    problem = co.read(export, columns=COLUMNS)
    assert (work(problem), [job.weight for job in problem.jobs]) == (WORK, [1, 1])


@pytest.mark.parametrize(
    "words", [flags("--column", "{}={}"), flags("--setting", "column={}={}"), flags("--setting", "column.{}={}")]
)
def test_columns_on_the_command_line(run, export, tmp_path, words):
    assert run("convert", export, tmp_path / "p.json", *words)[0] == 0
    assert co.read(tmp_path / "p.json") == co.read(export, columns=COLUMNS)


def test_columns_in_the_table_of_settings(tmp_path):
    settings = "column,job=AUFNR\ncolumn,step=VORNR\ncolumn machines,ARBPL\ncolumn.duration (min),VGW02"
    plant = folder(tmp_path, jobs=EXPORT, settings=settings)
    assert work(co.read(plant)) == WORK
    assert lengths(co.read(plant, columns={"duration": "Weight"}, ignore_unread=True)) == [5, 5, 7]


def test_a_column_of_one_table(tmp_path):
    plant = folder(tmp_path, jobs="job,family,duration,X\nA,a,1,9\nB,b,2,9", setups="from,to,X\n*,*,4")
    problem = co.read(plant, columns={"setups.duration": "X", "ignore": "jobs:X"})
    assert (lengths(problem), problem.setups[0].matrix.tolist()) == ([1, 2], [[0, 4], [4, 0]])


@pytest.mark.parametrize("choice", ["due=", "due=none", "=due", "ignore=due"])
def test_a_header_can_be_taken_for_nothing(tmp_path, choice):
    problem = co.read(folder(tmp_path, jobs="job,duration,due\nA,1,soon"), settings={"column": choice})
    assert problem.jobs[0].due is None


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "--column job=AUFNR"),
        ({"job": "AUFNR"}, "--column duration=VGW02"),
        (COLUMNS | {"due": "GLTRP"}, "no table has the header 'GLTRP'; there are 'AUFNR'"),
        ({"AUFNR": "job"}, "Our name comes first"),
        ({"stops.start": "X"}, "unknown table"),
    ],
)
def test_errors_show_the_cure(export, columns, message):
    assert message in errors(co.read, export, columns=columns)


def test_settings_and_columns_may_be_for_the_plan_alone(run, tmp_path):
    plan = tmp_path / "plan.csv"
    co.write(co.solve(co.read(EXAMPLE), "greedy"), plan)
    plan.write_text(plan.read_text().replace("machine,", "where,", 1))
    assert run("check", EXAMPLE, plan, "--column", "plan.machine=where", "--setting", "decimal=point")[0] == 0
    assert "--column does not apply" in run("bound", EXAMPLE, "--column", "job=x")[2]


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_inspect(run, tmp_path):
    jobs = [
        ["Order", "Op Seq", "Work Centre", "Run Time (h)", "Due", "Customer"],
        ["A", 10, "Saw", 6, "2027-03-02", "Mill & Co"],
        ["A", 20, "Saw, Mill", 4],
        ["B", 10, "Saw", 4],
    ]
    path = workbook(tmp_path, jobs=jobs, shifts=[["day", "start", "end"], ["Mon-Fri", "06:00", "14:00"]])
    status, out, _ = run("inspect", path, "--setting", "start=2027-03-01 06:00")
    assert status == 0
    assert {
        "plant: 2 jobs, 3 operations, 2 machines; total work 14 h",
        "B Op Seq step 10",
        "D Run Time (h) duration hour 6",
        "F Customer (ignored) Mill & Co",
        "A.20 A.10 4 h on Saw or Mill",
        "Saw 3 10 h 12 h 16 h 75 Tue 2027-03-02 10:00",
        "- sheet jobs: ignored the column 'Customer'",
    } <= set(lines(out))


def test_inspect_counts_in_the_singular_too(run, tmp_path):
    plant = folder(tmp_path, jobs="job,step,machine,duration,release,due\nA,1,Saw,3,1,9\nA,2,Mill,4,2,")
    counts = {"1 job with a due date", "1 operation that follows another", "2 operations with a release"}
    assert counts <= set(lines(run("inspect", plant)[1]))


def test_one_operation_has_a_choice_of_several_machines(run, tmp_path):
    plant = folder(tmp_path, jobs="job,machine,duration,family\nA,Saw or Mill,3,oak")
    assert {"1 operation with a choice of machines", "1 family"} <= set(lines(run("inspect", plant)[1]))


def test_inspect_shows_the_columns_of_a_file_that_is_refused(run, export):
    status, out, err = run("inspect", export)
    assert (status, "A AUFNR (ignored) 4711" in lines(out), "--column" in err) == (2, True, True)


@pytest.mark.parametrize("path", [EXAMPLE, ORDERS])
def test_inspect_takes_any_problem(run, path):
    status, out, _ = run("inspect", path)
    assert (status, "The route of" in out, "Mixer 3" in out) == (0, True, True)


def test_every_output_repeats_the_assumptions(run, tmp_path):
    plant = folder(tmp_path, jobs="job,machine,duration (h),colleague\nA,Saw,3,Kim\nA,Mill,4,Kim")
    (plant / "changeover-layout.toml").write_text('setting.several_machines = "alternatives"')
    outputs = [tmp_path / "plan.html", tmp_path / "plan.xlsx"]
    _, out, _ = run("solve", plant, "--method", "greedy", *(word for path in outputs for word in ("--output", path)))
    assert out.startswith("plant: 1 job, 2 machines; total work 3 h on the fastest machines")
    assert "layout changeover-layout.toml" in out.partition("Status")[2]
    summary = str(list(openpyxl.load_workbook(outputs[1])["Summary"].values))
    assert all(
        part in text for part in ("colleague", "changeover-layout.toml") for text in (summary, outputs[0].read_text())
    )
