"""Questions, answers and layouts, through the board's routes."""

import shutil
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest
from boards import EXPORT, PLAN, TABLES
from support import FIXTURES, folder

import changeover as co
from changeover.cli import main

LAYOUT = "changeover-layout.toml"
FINISH_BY = "job,duration (h),Finish by,Pallets\nA,2,2027-03-02,4\nB,3,2027-03-01,7\n"
SETTLED = 'setting.start = "2027-03-01 06:00"\ncolumn."Finish by" = "due"\ncolumn.Pallets = "ignore"\n'


def written(path, text):
    path.write_text(text)
    return path


@pytest.fixture
def export(tmp_path):
    return written(tmp_path / "export.csv", EXPORT)


@pytest.fixture
def orders(tmp_path):
    return written(tmp_path / "orders.csv", FINISH_BY)


def answer_all(board, start="2027-03-01 06:00"):
    """With the likeliest answers, but for the start."""
    while question := board.answers()["question"]:
        is_start = "start=" in question["answers"][0]["flag"]
        board.edit("answer", answer=2 if is_start else 0, value=start)
    return board.workspace.present.require_problem()


def due_hours(problem):
    """From the start. A date means the end of its day, so 2 March is 42 hours after 1 March at 06:00."""
    return [job.due / problem.clock.ticks for job in problem.jobs]


def given(board):
    return [own["flag"] for own in board.answers()["given"]]


def downloaded(board, path):
    answer = board.client.get("/api/save/layout.toml")
    assert answer.headers["Content-Disposition"] == f"attachment; filename={LAYOUT}"
    path.write_bytes(answer.data)
    return path


def test_there_is_no_plan_while_a_question_is_open(start, orders):
    board = start(orders)
    answers = board.answers()
    assert (answers["left"], answers["question"]["samples"]) == (2, ["2027-03-02", "2027-03-01"])
    assert answers["question"]["answers"][0]["meaning"] == "it is the due date"
    assert board.ask("problem")["source"]["errors"] == []
    assert "while a question about orders.csv is open" in board.post("solve").json["error"]
    assert due_hours(answer_all(board)) == [42, 18]


def test_errors_and_questions_are_open_together(start, tmp_path):
    board = start(written(tmp_path / "orders.csv", FINISH_BY.replace("B,3", "B,soon")))
    (error,) = board.ask("problem")["source"]["errors"]
    assert "row 3" in error
    assert board.answers()["left"] == 2


def test_a_mistyped_value_is_refused_and_its_question_stays(start, orders):
    board = start(orders)
    board.answer("due=")
    before = board.answers()
    assert "'soon' is neither a date" in board.answer("tomorrow", value="soon").json["error"]
    assert board.answers() == before
    assert board.answer("tomorrow", value="today 06:00").status_code == 200
    assert given(board)[-1] == '--setting "start=today 06:00"'


def test_an_earlier_answer_is_taken_back_and_the_later_ones_stay(start, export):
    board = start(export)
    answer_all(board)
    flags = given(board)
    board.edit("take-back", answer=flags.index("--setting priority=lowest_first"))
    assert (board.answers()["left"], board.ask("problem")["problem"]) == (1, None)
    board.answer("highest_first")
    assert set(given(board)) ^ set(flags) == {"--setting priority=lowest_first", "--setting priority=highest_first"}


def test_ignoring_all_names_each_so_that_a_new_column_is_asked_about(start, tmp_path):
    plant = {"jobs.csv": FINISH_BY, "stock.csv": "material,quantity\nresin,5\n"}
    board = start()
    board.upload(plant)
    board.edit("ignore-unread")
    assert given(board) == ['--column "ignore=Finish by"', "--column ignore=Pallets", "--setting table=ignore=stock"]
    assert board.ask("problem")["problem"]["jobs"] == ["A", "B"]
    board.upload(plant | {"jobs.csv": FINISH_BY.replace("Pallets", "Crates")})
    assert board.answers()["unread"] == ["'Crates'"]


def test_an_answer_overrules_the_flag_that_raised_its_question(start, tmp_path):
    cycles = written(tmp_path / "cycles.csv", "job,qty,Takt X\nA,10,1:30\nB,4,0:45\n")
    board = start(cycles, columns=[["time_per_piece", "Takt X"]])
    board.answer("mm:ss")
    assert board.ask("problem")["problem"]["size"].endswith("total work 18 min")
    board.edit("take-back", answer=1)
    assert "are ambiguous" in board.answers()["question"]["text"]


def test_a_column_that_is_chosen_takes_the_place_of_its_answer(start, orders, tmp_path):
    board = start(orders)
    answer_all(board)
    board.edit("read", settings=[], columns=[["jobs.deadline", "Finish by"]])
    assert not any("Finish by" in flag for flag in given(board))
    problem = co.read(orders, layout=downloaded(board, tmp_path / "saved.toml"))
    assert [(job.due, job.deadline) for job in problem.jobs] == [(None, 42 * 60), (None, 18 * 60)]


def test_the_format_of_a_benchmark_file_is_asked_and_is_not_carried_over(start, tmp_path):
    board = start(written(tmp_path / "shop.txt", "2 4\n0 3 1 2\n2 4 3 1\n"))
    board.answer("--format job-shop")
    assert board.ask("problem")["problem"]["size"].startswith("2 jobs, 4 operations")
    assert not board.answers()["canSave"]
    board.upload({"jobs.csv": "job,duration\nA,1\n"})
    assert board.ask("problem")["problem"]["jobs"] == ["A"]


def test_solve_reads_the_saved_layout_without_a_question(start, export, tmp_path):
    board = start(export, settings=[["name", "Presses"]])
    problem = answer_all(board)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["edits", "export.csv"]
    assert main(["solve", str(export), "--method", "greedy"]) == 2
    downloaded(board, tmp_path / LAYOUT)
    assert main(["solve", str(export), "--method", "greedy"]) == 0
    again = co.read(export)
    assert (again.name, again.jobs, again.operations) == ("Presses", problem.jobs, problem.operations)


def test_a_saved_layout_has_the_one_in_use_with_what_was_changed(start, orders, tmp_path):
    own = written(tmp_path / LAYOUT, SETTLED)
    board = start(orders)
    board.edit("read", settings=[["start", "2027-02-28 06:00"]], columns=[])
    problem = co.read(orders, layout=downloaded(board, tmp_path / "saved.toml"))
    assert due_hours(problem) == [66, 42]
    assert own.read_text() == SETTLED


@pytest.mark.parametrize("place", ["beside the file", "in the folder", "beside the folder", "named"])
def test_the_layout_of_the_command_is_used_and_named(start, tmp_path, place):
    plant = folder(tmp_path, jobs=FINISH_BY)
    path = {"named": tmp_path / "erp.toml", "beside the folder": tmp_path / LAYOUT}.get(place, plant / LAYOUT)
    written(path, SETTLED)
    board = start(plant if "folder" in place else plant / "jobs.csv", layout=path if place == "named" else None)
    assert (board.answers()["left"], board.answers()["layout"]) == (0, path.name)
    assert board.ask()["news"]["text"].endswith(f"with the layout {path.name}")
    board.edit("remove-layout")
    assert (board.answers()["left"], board.answers()["layout"]) == (2, None)


def test_a_broken_layout_is_refused_by_its_name(start, orders, board, tmp_path):
    assert board.upload({"erp.toml": "column = ["}).json["error"].startswith("erp.toml: it is no valid TOML")
    assert "several layouts" in board.upload({"a.toml": SETTLED, "b.toml": SETTLED}).json["error"]
    assert board.ask()["plan"]
    with pytest.raises(co.InputError, match=r"erp\.toml: it is no valid TOML"):
        start(orders, layout=written(tmp_path / "erp.toml", "column = ["))


def test_ignore_unread_holds_behind_other_questions_and_goes_into_the_layout(start, tmp_path):
    plant = folder(tmp_path, east=FINISH_BY, west=FINISH_BY.replace("A,", "C,").replace("B,", "D,"))
    board = start(plant, options={"ignore_unread": True})
    board.answer("jobs=east+west")
    assert board.ask("problem")["problem"]["jobs"] == ["A", "B", "C", "D"]
    assert len(co.read(plant, layout=downloaded(board, tmp_path / "saved.toml")).jobs) == 4
    board.edit("take-back", answer=2)
    assert board.answers()["unread"] == ["'Pallets'"]


@pytest.mark.parametrize(
    "drops",
    [
        [{"orders.csv": FINISH_BY, LAYOUT: SETTLED}],
        [{"orders.csv": FINISH_BY}, {"changeover-layout (1).toml": SETTLED}],
        [{LAYOUT: SETTLED}, {"orders.csv": FINISH_BY}],
        [{"orders.csv": FINISH_BY, "answers.txt": f'format = "changeover-layout"\n{SETTLED}'}],
    ],
    ids=["together", "after", "before", "renamed"],
)
def test_a_dropped_layout_is_applied_and_is_no_table(start, drops):
    for files in drops:
        board = start()
        assert board.upload(files).status_code == 200
        present = board.workspace.present
        board.close()
    assert (present.source.name, due_hours(present.problem)) == ("orders.csv", [42, 18])


def test_a_dropped_layout_overrules_only_the_answers_that_it_speaks_of(start, orders):
    board = start(orders)
    answer_all(board, "2027-02-01 06:00")
    board.upload({LAYOUT: 'setting.start = "2027-03-01 06:00"'})
    assert given(board) == ['--column "due=Finish by"', "--column ignore=Pallets"]
    assert board.ask("problem")["problem"]["start"] == "2027-03-01T06:00"


def test_tomorrows_export_may_lack_a_header_and_bring_a_new_one(start, orders):
    board = start(orders, columns=[["quantity", "Pallets"]])
    answer_all(board)
    board.upload({"tuesday.csv": "job,duration (h),Finish by\nC,2,2027-03-02\n"})
    assert due_hours(board.workspace.present.problem) == [42]
    board.upload({"wednesday.csv": FINISH_BY.replace("Pallets", "Crates")})
    assert (board.answers()["unread"], board.ask("problem")["source"]["errors"]) == (["'Crates'"], [])


def test_orders_with_a_question_are_not_taken_for_a_plan(start, tmp_path):
    jobs = "job,machine,duration (h),start\nA,Saw,2,0\nB,Saw,3,2\n"
    board = start(written(tmp_path / "orders.csv", jobs), options={"ignore_unread": True})
    assert board.ask("problem")["problem"]
    state = board.upload({"next.csv": "job,machine,duration (h),start,Pallets\nA,Saw,2,0,4\nB,Saw,3,2,7\n"}).json
    assert (state["plan"], board.answers()["unread"]) == (None, ["'Pallets'"])


@pytest.mark.parametrize("file", ["plan.xlsx", "plan.csv", "plan.json"])
def test_a_saved_plan_is_still_known_as_one_beside_answers(start, export, file):
    board = start(export)
    answer_all(board)
    board.solved()
    state = board.upload({file: board.client.get(f"/api/save/{file}").data}).json
    assert (state["news"]["text"], state["plan"]["brokenCount"]) == (f"Opened the plan {file}", 0)


def test_the_commands_plan_waits_for_the_answers_also_over_a_restart(start, tmp_path):
    tables = {name: text for name, text in TABLES.items() if name != "settings"}
    files = folder(tmp_path, **tables), written(tmp_path / "plan.csv", PLAN)
    board = start(*files)
    before = board.answers()
    board.close()
    board = start(*files)
    assert (board.ask()["plan"], board.answers()) == (None, before)
    answer_all(board)
    assert board.places()["C.1"] == ("Saw 1", "Mon 08:00")


@pytest.mark.parametrize("typed", ["now", "today 06:00"])
def test_a_board_reopens_on_its_own_clock_also_once_its_layout_is_saved(start, orders, tmp_path, monkeypatch, typed):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(1)

    board = start(orders)
    answer_all(board, typed)
    board.solved()
    present = board.workspace.present
    monkeypatch.setattr("changeover.formats.sheets.book.book.datetime", Tomorrow)
    for _ in ("without the layout", "with it", "and again"):
        board.close()
        board = start(orders)
        assert board.news.startswith("Going on")
        assert board.workspace.present == present
        downloaded(board, tmp_path / LAYOUT)


def test_a_changed_layout_opens_the_files_afresh(start, orders, tmp_path):
    written(tmp_path / LAYOUT, SETTLED)
    start(orders).close()
    written(tmp_path / LAYOUT, SETTLED.replace("03-01", "02-28"))
    assert start(orders).ask("problem")["problem"]["start"] == "2027-02-28T06:00"


def test_the_answers_hold_when_the_commands_file_has_changed(start, orders):
    board = start(orders)
    answer_all(board)
    board.close()
    written(orders, FINISH_BY.replace("A,", "C,"))
    assert start(orders).ask("problem")["problem"]["jobs"] == ["C", "B"]


def test_edits_of_version_1_open_whole_although_their_files_now_raise_questions(start, tmp_path):
    edits = shutil.copytree(FIXTURES / "board-v1-questions", tmp_path / "edits" / "board-1")
    files = [shutil.copy(next(edits.glob(f"files/*/{name}")), tmp_path / name) for name in ("export.csv", "plan.csv")]
    settings = [["start", "2027-03-01 06:00"]]
    with pytest.raises(co.InputError, match="2 questions"):
        co.read(files[0], settings=dict(settings))
    board = start(*files, options={}, settings=settings, columns=[], layout=None)
    assert board.news.startswith("Going on")
    assert board.places() == {"A": ("Saw", "Mon 09:00"), "B": ("Saw", "Mon 06:00"), "C": ("Drill", "Mon 06:00")}
    assert (board.ask()["plan"]["chart"]["pinned"], len(board.ask()["changesMade"])) == (["C"], 1)
    assert board.answers()["left"] == 0
    for _ in range(4):
        board.edit("undo")
    assert board.places()["A"] == ("Saw", "Mon 06:00")
    board.edit("read", settings=settings)
    answer_all(board)
    assert board.edit("take-over")["plan"]["brokenCount"] == 0
    with closing(sqlite3.connect(edits / "board.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)


@pytest.mark.parametrize("odd", [None, True, -1, 99, 1.5, "", " ", "\0", "\ud800", "0001-01-01", [], {}, "9" * 5000])
def test_an_answer_that_is_none_is_refused(start, orders, odd):
    board = start(orders)
    board.answer("due=")
    assert board.post("take-back", answer=odd).status_code == 400
    assert board.post("answer", answer=odd).status_code == 400
    assert board.post("answer", answer=2, value=odd).status_code in (200, 400)
    assert board.answers()["given"][0]["meaning"] == "it is the due date"


@pytest.mark.parametrize("name", ["answer", "ignore-unread", "take-back", "remove-layout"])
def test_there_is_nothing_to_answer_on_a_board_without_questions(start, board, name):
    for own in (board, start()):
        assert own.post(name, answer=0).status_code == 400
        assert own.client.get("/api/save/layout.toml").status_code == 400
