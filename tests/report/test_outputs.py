import csv
from datetime import datetime, timedelta

import openpyxl
import pytest
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from support import ALL_RULES, FIXTURES, ORDERS, folder, random_problem

import changeover as co
from changeover.cli import main

HOSTILE = ["=1+1", "</script><img src=x onerror=alert(1)>", "@a, b", "$\\frac$", "0042", "-5"]


@pytest.fixture(scope="module")
def plan():
    problem = co.read(ORDERS)
    return problem, co.solve(problem, "greedy")


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_plan_comes_back_as_it_went(tmp_path, plan, suffix):
    problem, result = plan
    co.write(result, tmp_path / f"plan{suffix}")
    assert co.read_plan(tmp_path / f"plan{suffix}", problem) == result.schedule


@pytest.mark.parametrize("seed", range(30))
def test_any_schedule_means_the_same_in_a_table(tmp_path, seed):
    problem, path = random_problem(seed, ALL_RULES, operations=12), tmp_path / ("p.csv" if seed % 3 else "p.xlsx")
    result = co.solve(problem, "greedy")
    co.write(result, path)
    assert co.check(problem, co.read_plan(path, problem)) == co.check(problem, result.schedule)


@pytest.mark.parametrize(("suffix", "mark"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_charts(tmp_path, plan, suffix, mark):
    co.write(plan[1], tmp_path / f"plan{suffix}")
    assert (tmp_path / f"plan{suffix}").read_bytes().startswith(mark)


def test_outputs_speak_in_dates_and_hours(tmp_path, plan):
    problem, result = plan
    frame = result.to_frame()
    assert frame.start.min() >= datetime(2027, 3, 1, 6)
    assert frame.setup.sum() * 60 == pytest.approx(result.measures["total_setup"])
    co.write(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Late jobs", *(machine.name for machine in problem.machines)]
    late = sum(row[4] * row[5] for row in list(book["Late jobs"].values)[1:])
    assert late * 60 == pytest.approx(result.measures["total_tardiness"])
    assert 'src="data:image/png' in result._repr_html_()
    assert [label.get_text() for label in result.gantt().axes[0].get_yticklabels()] == book.sheetnames[2:]


def test_a_result_from_a_file_needs_no_problem(tmp_path):
    result = co.read_result(FIXTURES / "result-v1-dated.json")
    assert (result.changes.frozen, result.to_frame().start[0]) == (1, datetime(2027, 3, 1, 6))
    co.write(result, tmp_path / "plan.html")
    assert "Mon 2027-03-01 06:00" in (tmp_path / "plan.html").read_text()


def test_users_text_stays_text(tmp_path):
    model = co.Model(HOSTILE[1])
    for name in HOSTILE:
        model.add_machine(name)
        model.add_job(name, duration={name: 5}, family=name, due=0)
    problem = model.build()
    result = co.solve(problem, "greedy")
    for suffix in (".xlsx", ".csv", ".html", ".svg"):
        co.write(result, tmp_path / f"plan{suffix}")
    co.write(problem, tmp_path / "problem.xlsx")
    assert co.read(tmp_path / "problem.xlsx").operations == problem.operations
    for name in ("plan.xlsx", "problem.xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    cells = [cell for row in csv.reader((tmp_path / "plan.csv").read_text().splitlines()) for cell in row]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert all("<img" not in (tmp_path / name).read_text() for name in ("plan.html", "plan.svg"))
    assert (
        co.read_plan(tmp_path / "plan.csv", problem) == co.read_plan(tmp_path / "plan.xlsx", problem) == result.schedule
    )


@pytest.fixture
def edited(tmp_path):
    """A plant of two orders, its exported plan, and a function that changes cells of that plan."""
    plant = folder(
        tmp_path,
        jobs="job,duration (h),family\nA,2,red\nB,1,blue",
        machines="machine\nMixer\nSpare",
        setups="from,to,duration (min)\n*,*,30",
        settings="start,2027-03-01 06:00",
        downtime="machine,start,end\nSpare,2027-03-01,2027-03-01",
    )
    path = tmp_path / "plan.xlsx"
    assert main(["solve", str(plant), "--method", "greedy", "--quiet", "--output", str(path)]) == 0

    def edit(**cells):
        book = openpyxl.load_workbook(path)
        for place, value in cells.items():
            book["Mixer"][place] = value
        book.save(path)
        return str(plant), str(path)

    return edit


def at(hour, minute=0, second=0):
    return datetime(2027, 3, 1) + timedelta(hours=hour, minutes=minute, seconds=second)


def test_an_edited_plan_is_checked_in_the_plants_terms(edited, capsys):
    # B runs from 06:00 to 07:00, and A, in row 3, from 07:30 to 09:30.
    assert main(["check", *edited(H2=at(12, 0, 30), I2=None)]) == 0
    assert "makespan 7.008" in capsys.readouterr().out
    assert main(["check", *edited(H2=at(9, 40))]) == 1
    assert "B needs a setup of 0:30 h on Mixer, but gets 0:10 h, to change from red to blue" in capsys.readouterr().out
    assert main(["check", *edited(A2="Spare")]) == 1
    assert "B runs while Spare is down, from Mon 2027-03-01 06:00 to Tue 2027-03-02 00:00" in capsys.readouterr().out


def test_an_edited_plan_can_be_reported_and_replanned(edited, tmp_path, capsys):
    plant, plan = edited(H2=at(8), I2=at(9))
    assert main(["report", plant, plan]) == 1
    assert "when A ends" in (tmp_path / "plan.html").read_text()
    assert main(["solve", plant, "--start-from", plan, "--freeze-until", "2027-03-01 07:45"]) == 0
    out = capsys.readouterr().out
    assert "0 operations moved (0 to another machine), 1 frozen, 1 only shifted in time" in out
    assert "Mon 2027-03-01 10:00" in out


def test_a_plan_follows_its_problem_to_another_clock(tmp_path):
    old = co.solve(co.read(folder(tmp_path, jobs="job,duration (h)\nA,2\nB,1.5")), "greedy")
    problem = co.read(folder(tmp_path, jobs="job,duration (min)\nA,120\nB,90\nC,1"))
    result = co.solve(problem, start=old, freeze_until=1)
    assert (result.schedule[0].operation, result.schedule[0].end) == ("B", 90)


def test_a_csv_plan_that_excel_has_saved_again(tmp_path):
    problem, path = co.read(FIXTURES / "problem-v1-dated.json"), tmp_path / "plan.csv"
    result = co.solve(problem, "greedy")
    co.write(result, path)
    clean = path.read_text()
    for day in ("01/03/2027", "3/1/2027"):
        path.write_text(clean.replace("2027-03-01", day))
        assert co.read_plan(path, problem) == result.schedule
    path.write_text(clean.replace("2027-03-01 06:00", "46447.25"))
    with pytest.raises(co.InputError, match="meant as a date"):
        co.read_plan(path, problem)


def solved(tmp_path, jobs, **tables):
    return co.solve(co.read(folder(tmp_path, jobs=jobs, **tables)), "greedy")


@pytest.mark.filterwarnings("error")
def test_long_names_leave_room_for_the_chart_and_its_legend(tmp_path):
    rows = "".join(f"J{j},1,{'Press line ' * 30}{j % 2},Powder coating in deep black {j}\n" for j in range(18))
    figure = solved(tmp_path, f"job,duration,machine,family\n{rows}").gantt()
    figure.rendered("png")
    figure.draw_without_rendering()
    (legend,), (axes,) = figure.legends, figure.axes
    assert 0 <= legend.get_window_extent().x0 < legend.get_window_extent().x1 <= figure.bbox.width
    assert len({text.get_text() for text in legend.get_texts()}) == 18
    assert len({label.get_text() for label in axes.get_yticklabels()}) == 2
    assert axes.get_position().width > 0.6


def test_a_chart_finds_a_font_for_other_scripts(tmp_path):
    fonts = (FT2Font(path) for path in font_manager.findSystemFonts() if "emoji" not in path.lower())
    if not any(font.get_char_index(ord("機")) for font in fonts):
        pytest.skip("no font with Chinese letters is installed")
    label = solved(tmp_path, "job,duration,machine\n甲,1,機械").gantt().axes[0].get_yticklabels()[0]
    used = [
        FT2Font(font_manager.findfont(font_manager.FontProperties(family=[name]))) for name in label.get_fontfamily()
    ]
    assert any(font.get_char_index(ord("機")) and "Last Resort" not in font.family_name for font in used)


def test_a_due_date_shows_as_it_was_typed(tmp_path):
    jobs = "job,duration (h),due\nA,50,2027-03-02\nB,1,2027-03-01 06:30"
    result = solved(tmp_path, jobs, settings="start,2027-03-01 06:00")
    for suffix in (".csv", ".xlsx"):
        co.write(result, tmp_path / f"plan{suffix}")
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert {row["job"]: row["due"] for row in rows} == {"A": "2027-03-02", "B": "2027-03-01 06:30"}
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    shown = [row[1] for row in book["Late jobs"] if row[0].value == "A"]
    shown += [row[9] for row in book["M1"] if row[1].value == "A"]
    assert [(cell.value, cell.number_format) for cell in shown] == [(datetime(2027, 3, 2), "ddd yyyy-mm-dd")] * 2
