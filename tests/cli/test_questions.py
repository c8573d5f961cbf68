"""Questions on the command line: listed, asked at a terminal, and kept in a layout."""

import io
import json
import os
import subprocess
import sys

import pytest
from reading import dues, errors, lengths, questions
from support import EXAMPLE, FIXTURES, ORDERS, folder

import changeover as co
from changeover.cli import asking

EXPORT = "Order,Machine,Hours,Finish by,Width,Prio\nP,X,2,2027-03-02,10,1\nQ,X,3,2027-03-01,20,2\n"
START = ("--setting", "start=2027-03-01 06:00")
ANSWERS = (*START, "--column", "due=Finish by", "--column", "ignore=Width", "--setting", "priority=lowest_first")
DUES = [42 * 60, 18 * 60]


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    return tmp_path / "export.csv"


@pytest.fixture
def layout(tmp_path):
    return tmp_path / "changeover-layout.toml"


def solve(run, path, *flags):
    return run("solve", path, "--method", "greedy", *flags)


def test_without_a_terminal_one_message_lists_all_and_there_is_no_plan(run, export, tmp_path):
    status, out, err = solve(run, export, "--output", tmp_path / "plan.json")
    assert (status, out, (tmp_path / "plan.json").exists()) == (2, "", False)
    assert all(part in err for part in ("3 questions", "priority=lowest_first", '"due=Finish by"', "ignore=Width"))
    assert solve(run, export, *ANSWERS)[0] == 0


def test_ignore_unread_answers_for_unread_columns_alone(run, export):
    status, _, err = solve(run, export, "--ignore-unread")
    assert (status, "1 question " in err, "Width" in err) == (2, True, False)
    assert solve(run, export, "--ignore-unread", "--setting", "priority=ignore")[0] == 0


@pytest.mark.parametrize("path", [EXAMPLE, ORDERS])
def test_the_samples_raise_no_question_and_take_the_flags(run, path):
    assert (solve(run, path)[0], solve(run, path, "--ignore-unread")[0]) == (0, 0)


def test_a_saved_layout_lists_what_is_open_and_works_once_that_is_answered(run, export, tmp_path):
    saved = tmp_path / "erp.toml"
    status, out, _ = run("inspect", export, "--save-layout", saved, *START)
    assert (status, "3 open questions" in out) == (2, True)
    assert len(questions(co.read, export, layout=saved)) == 3
    text = saved.read_text()
    for answer in ('column."Finish by" = "due"', 'column."Width" = "ignore"', 'setting.priority = "lowest_first"'):
        text = text.replace(f"# {answer}", answer)
    saved.write_text(text)
    assert dues(co.read(export, layout=saved)) == DUES
    assert solve(run, export, "--layout", saved)[0] == 0


def test_a_layout_beside_the_input_serves_tomorrows_export(run, export, layout):
    assert run("inspect", export, "--save-layout", layout, *ANSWERS)[0] == 0
    tomorrow = export.with_name("tuesday.csv")
    tomorrow.write_text("Hours,Order,Machine,Finish by\n4,R,X,2027-03-02\n")
    status, out, _ = solve(run, tomorrow)
    assert (status, "Read with the layout changeover-layout.toml" in out) == (0, True)
    tomorrow.write_text("Hours,Order,Machine,Ready by\n4,R,X,2027-03-02\n")
    assert [question.ignoring.value for question in questions(co.read, tomorrow)] == ["Ready by"]


@pytest.mark.parametrize("between", [";", ", "])
def test_several_columns_in_one_flag_are_saved_each_by_itself(run, export, layout, between):
    flags = (*START, "--column", f"due=Finish by{between}ignore=Width", "--setting", "priority=ignore")
    assert run("inspect", export, "--save-layout", layout, *flags)[0] == 0
    assert dues(co.read(export)) == DUES


def test_what_is_ignored_is_saved_by_name_so_that_a_new_column_is_asked_about(run, export, layout):
    assert run("inspect", export, "--save-layout", layout, "--ignore-unread", "--setting", "priority=ignore")[0] == 0
    assert lengths(co.read(export)) == [120, 180]
    export.write_text(EXPORT.replace("Width", "Depth"))
    assert [question.ignoring.value for question in questions(co.read, export)] == ["Depth"]


def test_saving_again_keeps_all_that_was_typed(run, export, layout):
    layout.write_text('# Ask the office about Width.\nsetting.start = "2027-02-01"\ncolumn.Width = "ignore"\n')
    for _ in range(2):
        run("inspect", export, "--save-layout", layout, *START, "--setting", "priority=ignore")
    text = layout.read_text()
    assert all(text.count(part) == 1 for part in ("Ask the office", "2027-02-01", "2027-03-01 06:00", "# Open"))
    assert co.read(export, columns={"due": "Finish by"}).clock.start.month == 3


@pytest.mark.parametrize(("name", "text"), [("project.toml", "[project]\nname = 'x'\n"), ("export.csv", EXPORT)])
def test_no_other_file_is_replaced_by_a_layout(run, export, name, text):
    (other := export.with_name(name)).write_text(text)
    assert (run("inspect", export, "--save-layout", other)[0], other.read_text()) == (2, text)


def test_flags_and_a_files_own_settings_go_before_the_layout(tmp_path, layout):
    layout.write_text('setting.start = "2026-01-01"\nsetting.unit = "days"\ncolumn.A = "due"\ncolumn.B = "ignore"')
    plant = folder(tmp_path, jobs="job,duration,A,B\nP,2,5,7", settings="start,2027-03-01")
    problem = co.read(plant, settings={"unit": "hours"}, columns={"due": "B", "ignore": "A"})
    assert (problem.clock.start.year, lengths(problem), dues(problem)) == (2027, [120], [420])


def test_the_first_layout_still_opens(tmp_path):
    header = "Order,Work,Finish by,Width,Status\n"
    tables = {
        "orders": f"{header}P,30,2027-03-01,4,open\nQ,5,2027-03-01,4,On hold",
        "rush": f"{header}R,9,2027-03-02,5,",
    }
    problem = co.read(folder(tmp_path, stock="item,qty\nTin,4", **tables), layout=FIXTURES / "layout-v1.toml")
    assert (lengths(problem), dues(problem), len(problem.machines)) == ([30, 9], DUES[::-1], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("column.Width = ignore", "no valid TOML"),
        ("version = 2", "this release reads 1"),
        ('colum.Width = "ignore"', "did you mean 'column'"),
        ('column.Width = "dew"', "changeover-layout.toml: --column: unknown column 'dew'"),
        ('setting.strat = "now"', "changeover-layout.toml: unknown setting 'strat'"),
    ],
)
def test_a_wrong_layout_is_named(export, layout, text, message):
    layout.write_text(text)
    assert message in errors(co.read, export)


def test_a_study_takes_a_layout(run, export, tmp_path):
    run("inspect", export, "--save-layout", tmp_path / "erp.toml", *ANSWERS)
    flags = ("--methods", "greedy", "--out", tmp_path / "study", "--time-limit", 1)
    assert run("bench", export, *flags, "--layout", tmp_path / "erp.toml")[0] == 0


@pytest.fixture
def typing(monkeypatch):
    def type_in(*lines):
        monkeypatch.setattr(asking, "is_terminal", lambda: True)
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))

    return type_in


def test_a_terminal_asks_in_turn_and_offers_to_keep_the_answers(run, export, layout, typing):
    # The priority, the due date, then the start that this needs: mistyped at first. Then Width, and saving.
    typing("9", "1", "", "3", "soon", "3", "2027-03-01 06:00", "", "")
    status, _, err = solve(run, export)
    assert (status, "(3 left)" in err, "(2027-03-02, 2027-03-01)" in err, "'soon'" in err) == (0, True, True, True)
    assert (layout.exists(), dues(co.read(export))) == (True, DUES)


def test_a_terminal_ignores_all_at_once_and_saves_nothing_unasked(run, export, layout, typing):
    typing("3", "a", "n")
    assert (solve(run, export)[0], layout.exists()) == (0, False)


@pytest.mark.parametrize("typed", [["q"], []])
def test_giving_up_lists_the_questions(run, export, typing, typed):
    typing(*typed)
    status, _, err = solve(run, export)
    assert (status, "3 questions" in err) == (2, True)


def test_an_answer_refines_a_flag_about_the_same_header(run, export, typing):
    export.write_text("job,qty,Work\nP,40,1:30\n")
    typing("1", "n")
    assert run("convert", export, export.with_suffix(".json"), "--column", "time_per_piece=Work")[0] == 0
    assert lengths(co.read(export.with_suffix(".json"))) == [60]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_real_terminal_is_asked_and_the_output_stays_clean(export):
    export.write_text("job,machine,hours,Width\nP,X,1,5\nQ,X,1,5\n")
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\nn\n")
    command = [sys.executable, "-m", "changeover", "convert", export, export.with_suffix(".json")]
    done = subprocess.run(command, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, timeout=120)
    shown = os.read(keyboard, 10_000)
    os.close(keyboard), os.close(terminal)
    assert (done.returncode, b"'Width' (5)" in shown, b"Width" in done.stdout) == (0, True, False)
    assert len(json.loads(export.with_suffix(".json").read_text())["jobs"]) == 2


def test_rows_of_pairs_that_could_be_times_are_asked_about(run, tmp_path):
    (path := tmp_path / "shop.txt").write_text("3 2\n0 4\n1 3\n1 5\n")
    assert [str(answer) for answer in questions(co.read, path)[0].answers] == [
        "--format job-shop",
        "--format flow-shop-by-job",
    ]
    assert len(co.read(path, format="job-shop").operations) == 3
