"""The board's edits, through its routes."""

import json
import shutil
import sqlite3
import time
from contextlib import closing

import pytest
from boards import JOBS, PLAN, TABLES
from support import FIXTURES, ORDERS

import changeover as co

MONDAY = "2027-03-01T"


def changes(state):
    return {card["measure"]: card["change"][0] for card in state["plan"]["cards"] if card["change"]}


def saved(board, tmp_path, file):
    answer = board.client.get(f"/api/save/{file}")
    assert answer.status_code == 200, answer.text
    (tmp_path / f"saved-{file}").write_bytes(answer.data)
    return tmp_path / f"saved-{file}"


def test_a_move_tells_the_change_in_each_measure_and_can_be_foreseen(board):
    move = {"operation": "C.1", "by": -1}
    foreseen = board.client.post("/api/foresee", json={"version": 1, **move}).json
    assert board.places()["C.1"] == ("Saw 1", "Mon 08:00")
    state = board.edit("move", **move)
    assert foreseen["cards"] == state["plan"]["cards"]
    assert board.places()["C.1"] == ("Saw 1", "Mon 06:00")
    assert (changes(state)["total_tardiness"], changes(board.edit("undo"))["total_tardiness"]) == ("+3 h", "−3 h")


def test_a_what_if_on_a_finer_clock_is_compared_and_discarded(board):
    before = board.places()
    state = board.edit("stop", machines=["Saw 1"], start=f"{MONDAY}08:00", end=f"{MONDAY}08:07")
    assert (state["isTrial"], changes(state)["total_tardiness"]) == (True, "+0:07 h")
    found = board.ask("comparison")
    assert found["measures"][0] == ["Total tardiness", "1 h", "1:07 h", ["+0:07 h", True]]
    assert found["promises"] == [["C", "Mon 2027-03-01 12:00", "Mon 2027-03-01 12:07", ["+0:07 h", True], "still late"]]
    assert not board.edit("discard")["changesMade"]
    assert board.places() == before


def test_each_what_if_is_in_the_saved_workbook_and_the_plan_fits_that(board, tmp_path):
    board.edit("rush", name="R", like="A", quantity="1,5", due=f"{MONDAY}09:00", weight="4")
    board.edit("rush", name="S", duration="95 min", family="pine", machines=["Saw 2"])
    board.edit("due", order="C", due="2027-03-02T12:00")
    board.edit("shift", machines=["Drill"], start=f"{MONDAY}14:00", end=f"{MONDAY}18:00")
    board.edit("stop", machines=["Saw 2"], start=f"{MONDAY}07:00", end=f"{MONDAY}08:00")
    board.edit("now", now=f"{MONDAY}06:30")
    assert not board.solved("replan")["plan"]["brokenCount"]
    assert len(board.edit("keep")["changesMade"]) == 5
    problem = co.read(saved(board, tmp_path, "problem.xlsx"))
    assert [(job.name, job.weight) for job in problem.jobs[3:]] == [("R", 4), ("S", 1)]
    for file in ("plan.xlsx", "plan.csv", "plan.json"):
        verdict = co.check(problem, co.read_plan(saved(board, tmp_path, file), problem))
        assert verdict.ok
        assert verdict.measures["total_setup"] == board.workspace.present.result.measures["total_setup"]
    assert co.read_result(tmp_path / "saved-plan.json").changes.added == 3


def test_the_past_stays_until_the_present_time_is_taken_back(board):
    board.edit("now", now=f"{MONDAY}07:00")
    for edit, fields in (("move", {"by": 1}), ("pin", {"pinned": True})):
        assert "has begun" in board.post(edit, operation="A.1", **fields).json["error"]
    board.edit("now", now="")
    assert board.edit("move", operation="A.1", by=1)["plan"]["chart"]["now"] is None


def test_solving_keeps_pins_and_refuses_edits_meanwhile(board):
    board.edit("move", operation="B.2", at="2027-03-03T08:00")
    board.edit("pin", operation="B.2", pinned=True)
    board.edit("solve", seconds="0.3")
    assert "stop it first" in board.post("undo").json["error"]
    assert board.finished()["plan"]["chart"]["pinned"] == ["B.2"]
    assert board.places()["B.2"] == ("Drill", "Wed 08:00")


def test_a_pin_that_cannot_hold_is_a_broken_rule_and_then_the_solvers_error(board):
    board.edit("pin", operation="C.1", pinned=True)
    state = board.edit("stop", machines=["Saw 1"], start=f"{MONDAY}09:00", end=f"{MONDAY}10:00")
    assert "C.1 runs while Saw 1 is down" in state["plan"]["broken"][0][1]
    news = board.solved("replan")["news"]
    assert news["failed"]
    assert "C.1 is pinned to Saw 1" in news["text"]


def test_a_solver_that_dies_loses_no_plan_and_the_next_one_runs(board):
    before = board.places()
    board.edit("solve", seconds="60")
    board.workspace.solver.close()
    assert "the solver ended" in board.finished()["news"]["text"]
    assert board.places() == before
    assert board.solved()["news"]["text"] == "Solved"


def test_stopping_before_the_solver_has_begun(board):
    board.edit("solve", seconds="60")
    began = time.monotonic()
    board.client.post("/api/halt")
    assert board.finished()["news"]["text"] == "stopped before there was a new plan"
    assert time.monotonic() - began < 30


def test_tomorrows_orders_take_over_todays_plan(board):
    jobs = "\n".join(line for line in JOBS.splitlines() if line[0] != "A") + "\nD,1,1,Saw 2,pine,\n"
    state = board.upload({f"{name}.csv": text for name, text in (TABLES | {"jobs": jobs}).items()}).json
    assert (state["plan"], state["canTakeOver"]) == (None, True)
    board.edit("take-over")
    assert not board.edit("now", now=f"{MONDAY}09:30")["plan"]["brokenCount"]
    assert board.places()["C.1"] == ("Saw 1", "Mon 08:00")
    assert board.places()["D.1" if "D.1" in board.places() else "D"] == ("Saw 2", "Mon 09:30")


def test_a_dropped_plan_is_known_as_one_and_shown_with_its_broken_rules(board):
    state = board.upload({"mine.csv": PLAN.replace("C.2,Drill,2027-03-01 10:00", "C.2,Drill,2027-03-01 09:30")}).json
    assert state["news"]["text"] == "Opened the plan mine.csv"
    assert state["plan"]["brokenCount"] == 2
    error = board.upload({"other.csv": "operation,machine,start\nZ,Drill,0\n"}, kind="plan").json["error"]
    assert error.startswith("other.csv: ")


def test_files_with_errors_lose_nothing(board):
    before = board.places()
    error = board.upload({"junk.xlsx": b"PK\x03\x04 and no more"}).json["error"]
    assert (error.startswith("junk.xlsx: "), "edits" in error, board.places()) == (True, False, before)
    assert board.upload({"jobs.csv": "job,duration\nA,soon\n"}).json["isWaiting"]
    board.edit("go-back")
    assert board.places() == before


def test_a_benchmark_file_is_read_with_its_flags(start):
    board = start(FIXTURES / "common-due-date.txt", options={"instance": "1-h0.2"})
    assert board.solved()["plan"]["status"][1] == "good"


@pytest.mark.parametrize("name", ["problem-v1-money.json", "problem-v1-side-rules.json", "problem-v1-by-date.json"])
def test_all_kinds_of_problem_are_shown_and_restored(start, name):
    board = start(FIXTURES / name)
    state = board.solved()
    for step in state["plan"]["chart"]["steps"]:
        assert any(board.ask("operation", name=step[1])["together"])
        assert board.ask("why", name=step[2][0])["links"]
    present = board.workspace.present
    board.close()
    assert start(FIXTURES / name).workspace.present == present


def test_edits_and_their_history_outlast_the_board(start, files):
    board = start(*files)
    board.edit("rush", name="R", like="A")
    board.edit("now", now=f"{MONDAY}07:00")
    board.edit("pin", operation="C.2", pinned=True)
    board.edit("move", operation="R.2", at="2027-03-04T08:00")
    moved = board.places()
    state = board.edit("undo")
    board.close()
    again = start(*files)
    assert again.news.startswith("Going on")
    assert again.ask()["plan"]["chart"] == state["plan"]["chart"]
    again.edit("redo")
    assert again.places() == moved
    again.edit("discard")
    assert "R.1" not in again.places()


def test_changed_files_are_opened_afresh_and_undo_leads_back(start, files):
    board = start(*files)
    board.edit("move", operation="C.1", by=-1)
    board.close()
    (files[0] / "jobs.csv").write_text(JOBS.replace("A,1,2", "A,1,1"))
    again = start(*files)
    assert "have changed" in again.news
    assert again.places()["C.1"] == ("Saw 1", "Mon 08:00")
    again.edit("undo")
    assert again.places()["C.1"] == ("Saw 1", "Mon 06:00")


def test_two_boards_of_the_same_files_keep_their_edits_apart(start, files):
    first, second = start(*files), start(*files)
    first.edit("move", operation="C.1", by=-1)
    assert first.workspace.history.folder != second.workspace.history.folder
    assert second.ask()["undo"] == [None, None]


def test_old_revisions_are_forgotten_but_not_what_the_others_need(start, files, monkeypatch):
    monkeypatch.setattr("changeover.board.history.MAX_REVISIONS", 2)
    board = start(*files)
    before = board.places()
    board.edit("rush", name="R", like="A")
    for k in range(20):
        board.edit("move", operation="R.2", at=f"2027-03-04T08:{k:02}" if k % 2 else "2027-03-05T08:00")
    board.close()
    again = start(*files)
    with closing(sqlite3.connect(again.workspace.history.folder / "board.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM documents").fetchone()[0] == 6
    again.edit("discard")
    assert again.places() == before


def test_the_edits_of_version_1_open(start, tmp_path):
    shutil.copytree(FIXTURES / "board-v1", tmp_path / "edits" / "board-1")
    board = start()
    assert board.places()["R.2"] == ("Drill", "Thu 08:00")
    assert (board.ask()["isTrial"], board.ask()["plan"]["chart"]["pinned"]) == (True, ["C.2"])
    assert board.ask("comparison")["chart"]["added"] == ["R.1", "R.2"]
    for _ in range(4):
        board.edit("undo")
    assert board.places()["C.1"] == ("Saw 1", "Mon 08:00")
    assert board.edit("read", settings=[["name", "Again"]])["canTakeOver"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(b"no database" * 99), "are damaged"),
        (lambda path: sqlite3.connect(path).execute("PRAGMA user_version = 4"), "later release"),
    ],
)
def test_edits_that_cannot_be_read_are_left_alone(start, tmp_path, damage, message):
    stored = shutil.copytree(FIXTURES / "board-v1", tmp_path / "edits" / "board-1") / "board.sqlite"
    damage(stored)
    content = stored.read_bytes()
    with pytest.raises(co.InputError, match=message):
        start()
    assert stored.read_bytes() == content


ODD = [
    None,
    True,
    -1,
    1.5,
    10**30,
    "",
    " ",
    "x",
    "\0",
    "\ud800",
    "1e999",
    "9999-12-31T23:59",
    "0001-01-01",
    [],
    [[]],
    [["a", 1]],
    {},
    "9" * 5000,
]
EDITS = {
    "move": {"operation": "C.1", "machine": "Saw 1", "start": 0, "at": "", "by": None},
    "pin": {"operation": "C.1", "pinned": True},
    "rush": {"name": "R", "like": "", "duration": "1", "family": "oak", "machines": [], "due": "5", "weight": "2"},
    "stop": {"machines": ["Drill"], "start": "1", "end": "2"},
    "shift": {"machines": ["Drill"], "crews": [], "start": "8", "end": "12"},
    "due": {"order": "A", "due": "4", "version": 1},
    "now": {"now": "1"},
    "read": {"settings": [], "columns": []},
}


@pytest.mark.parametrize("name", EDITS)
def test_any_field_may_hold_anything(board, name):
    for field in EDITS[name]:
        for odd in ODD:
            answer = board.post(name, **EDITS[name] | {field: odd})
            assert answer.status_code in (200, 400, 409), (field, odd)
            assert board.ask()["version"]
            if answer.status_code == 200:
                board.edit("undo")


@pytest.mark.parametrize("body", ["", "[]", "{", "[" * 100_000, json.dumps({"version": "1"})], ids=range(5))
def test_a_body_that_is_no_edit(board, body):
    assert board.client.post("/api/edit/undo", data=body, content_type="application/json").status_code == 400


def test_a_workbook_that_cannot_hold_the_problem_says_so(start):
    answer = start(FIXTURES / "problem-v1.json").client.get("/api/save/problem.xlsx")
    assert answer.json["error"].startswith("a workbook cannot hold")


def test_a_plan_that_is_not_for_the_problem_is_refused_at_the_start(start, files):
    with pytest.raises(co.InputError, match=r"plan\.csv"):
        start(ORDERS, files[1])
