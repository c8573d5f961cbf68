"""What outlives a new file: the present, the reading choices, the what-ifs and the plan last handed out."""

import shutil
from datetime import datetime

import openpyxl
import pytest
from boards import JOBS, PLAN, TABLES
from erp import SAMPLES, Erp
from support import FIXTURES, folder, until

import changeover as co
from changeover.cli import main
from changeover.report.view import View

MONDAY, TUESDAY = "2027-03-01T", "2027-03-02T"


def drop(board, **tables):
    return board.upload({f"{name}.csv": text for name, text in (TABLES | tables).items()}).json


def download(board, folder, file):
    (folder / file).write_bytes(board.client.get(f"/api/save/{file}").data)
    return folder / file


def present(board):
    now, result = board.workspace.present.now, board.workspace.present.result
    return None if now is None else f"{result.clock.moment(now):%a %H:%M}"


def entry(board, name):
    return next(own for own in board.workspace.present.result.schedule if own.operation == name)


def end(board, name):
    return f"{board.workspace.present.result.clock.moment(entry(board, name).end):%a %H:%M}"


def offers(board):
    return [(own["state"], own["reason"]) for own in board.ask("problem")["morning"]["whatIfs"]]


EXPORT = """Order,Machine,Duration (h),Start,Due date
A,Saw,2,2027-03-01 06:00,2027-03-05
B,Saw,3,2027-03-01 08:00,2027-03-05
"""


@pytest.mark.parametrize("change", [("03-05", "02-28"), ("Saw,3", "Saw,soon")])
def test_an_export_with_machines_and_starts_is_never_taken_for_a_plan(start, change):
    board = start()
    board.upload({"erp.csv": EXPORT})
    board.edit("read", settings=[["start", "2027-03-01 06:00"], ["unread", "ignore"]])
    board.solved()
    state, errors = board.upload({"erp.csv": EXPORT.replace(*change)}).json, board.ask("problem")["source"]["errors"]
    assert (state["plan"], state["isWaiting"], len(errors)) == (None, True, "soon" in change[1])
    if not errors:
        board.edit("take-over")
        assert board.ask("late")["count"] == 2


def test_the_reading_choices_hold_for_the_mended_file(start, tmp_path):
    (orders := tmp_path / "a.csv").write_text(text := "Nr,Zeit X,Ziel X\nA,2,5\nB,3,soon\n")
    columns = [["job", "Nr"], ["duration", "Zeit X"]]
    board = start(orders, columns=columns, options={"machines": 2, "objective": "total_tardiness"})
    board.edit("read", columns=[*columns, ["due", "Ziel X"]], settings=[["unit", "hours"]])
    board.upload({"b.csv": text.replace("soon", "4")})
    problem = board.workspace.present.problem
    assert (len(problem.machines), problem.clock.unit, problem.labels()) == (2, "hour", ("total_tardiness",))
    assert [job.due for job in problem.jobs] == [5, 4]
    board.edit("read", options=[["machines", "3"]])
    assert len(board.workspace.present.problem.machines) == 3


def test_what_was_chosen_on_the_page_holds_when_the_commands_file_has_changed(start, tmp_path):
    (orders := tmp_path / "a.csv").write_text("job,duration\nA,2\n")
    board = start(orders)
    board.edit("read", settings=[["unit", "hours"]])
    board.solved()
    board.close()
    orders.write_text("job,duration\nA,2\nB,1\n")
    board = start(orders)
    assert (board.ask("problem")["problem"]["unit"], board.ask()["canTakeOver"]) == ("hour", True)


def test_the_morning_shows_what_is_new_changed_gone_and_reported(board):
    board.edit("now", now=f"{MONDAY}07:00")
    jobs = "job,step,duration (h),machines,family,due,started\nB,1,3,Saw 2,pine,2027-03-01 11:00,2027-03-01 07:10\n"
    jobs += "B,2,1.5,Drill,pine,,\nC,1,2,Saw 1,oak,2027-03-01 11:00,\nC,2,2,Drill,oak,,\nD,1,1,Drill,oak,2027-03-02,\n"
    drop(board, jobs=jobs, downtime="machine,start,end\nDrill,2027-03-02 06:00,2027-03-02 08:00\n")
    morning = board.ask("problem")["morning"]
    assert {kind: found["rows"] for kind, found in morning["changes"].items()} == {
        "new": [["D", "due Tue 2027-03-02 24:00"]],
        "gone": [["A", "due Mon 2027-03-01 10:00"]],
        "reported": [["B.1", "started Mon 2027-03-01 07:10"]],
        "changed": [
            ["Drill", "stops from Tue 2027-03-02 06:00 to Tue 2027-03-02 08:00"],
            [
                "B",
                "due Mon 2027-03-01 11:00 (was Mon 2027-03-01 12:00); "
                "B.1 on Saw 2 (was Saw 1, Saw 2); B.2 takes 1:30 h (was 1 h)",
            ],
        ],
    }
    assert (morning["now"], morning["was"]) == ("2027-03-01 07:10", "Mon 2027-03-01 07:00")
    assert "replan at a later time" in board.post("take-over").json["error"]


def test_the_computers_time_is_offered_while_the_plan_covers_it(board, monkeypatch):
    class Clock(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime(2027, 3, 1, 9, 41, 7)

    monkeypatch.setattr("changeover.board.morning.datetime", Clock)
    drop(board)
    assert board.ask("problem")["morning"]["now"] == "2027-03-01 09:41"


def test_the_present_stays_with_new_orders_and_nothing_new_lands_before_it(board):
    board.edit("now", now=f"{TUESDAY}08:00")
    drop(board, jobs=JOBS + "D,1,1,Saw 2,pine,\n")
    board.edit("take-over")
    board.solved("replan")
    assert (present(board), board.places()["D.1"]) == ("Tue 08:00", ("Saw 2", "Tue 08:00"))


@pytest.mark.parametrize(("file", "elsewhere"), [("plan.xlsx", "09:40"), ("plan.json", "09:40"), ("plan.csv", "09:00")])
def test_a_saved_replan_opens_at_its_present(start, files, board, tmp_path, file, elsewhere):
    board.edit("now", now=f"{MONDAY}09:40")
    board.solved("replan")
    saved = download(board, tmp_path / "plant", file).rename(tmp_path / f"saved-{file}")
    board.upload({file: saved.read_bytes()})
    assert (present(board), present(start(files[0], saved))) == ("Mon 09:40", f"Mon {elsewhere}")


def test_an_order_that_is_only_repaired_into_the_plan_is_not_done_when_time_passes(board):
    board.edit("rush", name="R", like="A")
    board.edit("now", now=f"{TUESDAY}08:00")
    assert board.places()["R.1"][1].startswith("Tue 08")
    board.edit("discard")
    assert (present(board), "R.1" in board.places(), entry(board, "C.2").past) == ("Tue 08:00", False, "done")


@pytest.mark.parametrize("steps", ["new orders", "a stop"])
def test_changes_compare_with_the_plan_last_handed_out(board, tmp_path, steps):
    if steps == "new orders":
        drop(board, downtime="machine,start,end\nSaw 1,2027-03-01 08:00,2027-03-01 14:00\n")
        board.edit("take-over")
        board.edit("now", now=f"{MONDAY}07:00")
    else:
        board.edit("stop", machines=["Saw 1"], start=f"{MONDAY}08:00", end=f"{MONDAY}14:00")
        board.edit("keep")
    board.solved("replan")
    assert list(board.edit("keep")["earlier"].values()) == ["the plan last handed out"]
    for _ in ("saved once", "and again"):
        book = openpyxl.load_workbook(download(board, tmp_path, "plan.xlsx"))
        assert next(row for row in book["Promises"].values if row[0] == "C")[2] == datetime(2027, 3, 1, 12)
    found = board.ask("comparison")
    assert any(row[0].startswith("C.") or row[0].startswith("A.") for row in found["moves"])
    assert all(row[1].startswith("Mon 2027-03-01") for row in found["promises"])
    board.edit("pin", operation="C.2", pinned=True)
    assert board.ask("comparison")["counts"] == [0, 0], "what was saved is now the plan handed out"


def test_a_trial_can_be_compared_with_the_plan_before_it_too(board):
    board.edit("move", operation="C.1", by=-1)
    assert list(board.edit("due", order="B", due=f"{TUESDAY}12:00")["earlier"]) == ["handed-out", "trial"]
    assert [bool(board.ask("comparison", against=own)["moves"]) for own in ("handed-out", "trial")] == [True, False]


def test_without_saving_each_morning_compares_with_the_one_before(board):
    for number, now in enumerate(("06:30", "07:30")):
        drop(board, jobs=JOBS + "D,1,1,Saw 2,pine,\n" + "E,1,1,Saw 2,pine,\n" * number)
        board.edit("take-over", now=MONDAY + now, replan=True, iterations=100)
        board.finished()
        assert board.ask("comparison")["chart"]["added"] == ["DE"[number] + ".1"]
        board.edit("keep")


@pytest.mark.parametrize(("hours", "ends"), [(4, "Mon 10:00"), (1.5, "Mon 07:30")])
@pytest.mark.parametrize("is_replanned", [False, True])
def test_work_under_way_keeps_its_start_and_gets_the_new_files_end(board, hours, ends, is_replanned):
    board.edit("now", now=f"{MONDAY}07:00")
    if is_replanned:
        board.solved("replan")
    drop(board, jobs=JOBS.replace("B,1,3", f"B,1,{hours}"))
    board.edit("take-over")
    notes = board.solved("replan")["news"]["notes"]
    assert (board.places()["B.1"], end(board, "B.1")) == (("Saw 2", "Mon 06:00"), ends)
    assert any("its end has changed with its duration" in note for note in notes)


@pytest.mark.parametrize("between", ["nothing", "pin"])
def test_a_stop_in_the_past_undoes_what_cannot_have_run(board, between):
    board.edit("now", now=f"{MONDAY}10:30")
    if between == "pin":
        board.edit("rush", name="R", like="B")
        board.edit("pin", operation="R.2", pinned=True)
        board.edit("pin", operation="R.2", pinned=False)
    board.edit("stop", machines=["Saw 1"], start=f"{MONDAY}09:00", end=f"{MONDAY}11:00")
    assert [entry(board, name).past for name in ("A.1", "C.1", "C.2")] == ["done", None, None]


def test_what_follows_work_that_was_cut_off_gets_its_changeover(board):
    board.edit("now", now=f"{MONDAY}07:30")
    board.edit("stop", machines=["Saw 2"], start=f"{MONDAY}07:00", end=f"{MONDAY}08:00")
    board.edit("rush", name="R", duration="1", family="oak", machines=["Saw 2"], due=f"{MONDAY}07:30", weight="99")
    board.solved("replan")
    assert board.places()["R"] == ("Saw 2", "Mon 08:30")


def test_what_ifs_carry_over_also_to_another_start_and_unit(board):
    board.edit("stop", machines=["Drill"], start=f"{TUESDAY}05:00", end=f"{TUESDAY}09:00")
    board.edit("rush", name="R", like="A", quantity="0.5", due="2027-03-03T12:00")
    board.edit("due", order="C", due="2027-03-04T12:00")
    board.edit("duration", operation="C.2", machine="Drill", duration="2:20")
    board.edit("cancel", order="B")
    board.edit("keep")
    jobs = "job,step,duration (min),machines,family,due\nB,1,180,Saw 2,pine,\n"
    jobs += "C,1,120,Saw 1,oak,2027-03-01 11:00\nC,2,120,Drill,oak,\n"
    drop(board, jobs=jobs, settings="start,2027-03-02 06:00\n")
    assert offers(board) == [("holds", "")] * 5
    assert len(board.edit("take-over")["changesMade"]) == 5
    problem = board.workspace.present.problem
    assert [(job.name, problem.clock.due_text(job.due)[:3]) for job in problem.jobs] == [("C", "Thu"), ("R", "Wed")]
    assert [own.longest() for own in problem.operations] == [120, 140, 60, 30]
    assert board.places()["R.2"] == ("Drill", "Tue 09:00")


def test_a_what_if_that_the_files_have_overtaken_is_named_and_left_unless_it_is_chosen(board):
    board.edit("due", order="C", due="2027-03-04T12:00")
    board.edit("rush", name="D", like="A")
    board.edit("cancel", order="A")
    board.edit("stop", machines=["Drill"], start=f"{MONDAY}12:00", end=f"{MONDAY}13:00")
    jobs = "job,step,duration (h),machines,family,due\nC,1,2,Saw 1,oak,2027-03-03 11:00\n"
    jobs += "D,1,1,Saw 2,pine,\nD,2,1,Drill,pine,\n"
    drop(board, jobs=jobs, settings="start,2027-03-02 06:00\n")
    assert offers(board) == [
        ("overruled", "the files now say Wed 2027-03-03 11:00"),
        ("lapsed", "the files have that order now"),
        ("lapsed", "A has left the orders"),
        ("lapsed", "it lies before the new start"),
    ]
    state = board.edit("take-over")
    assert (state["changesMade"], "the files now say" in state["news"]["notes"][0]) == ([], True)
    board.edit("undo")
    assert board.edit("take-over", **{"what-ifs": [0]})["changesMade"] == ["Made C due Thu 2027-03-04 12:00"]


def test_solving_new_orders_takes_over_too_and_beginning_afresh_does_not(board):
    board.edit("now", now=f"{MONDAY}07:00")
    board.edit("stop", machines=["Drill"], start=f"{MONDAY}12:00", end=f"{MONDAY}13:00")
    drop(board)
    assert "take over" in board.post("due", order="A").json["error"]
    assert (len(board.solved()["changesMade"]), present(board)) == (1, "Mon 07:00")
    drop(board)
    board.edit("afresh")
    assert (board.solved()["changesMade"], present(board)) == ([], None)


def test_orders_for_another_plant_take_nothing_over(board):
    state = board.upload({"other.csv": "job,duration,machine\nA,1,Lathe\n"}).json
    assert (state["isWaiting"], "set aside" in state["news"]["notes"][0]) == (False, True)


def test_moving_only_the_start_on_gives_the_same_plan(start, tmp_path):
    tables = {
        "jobs": "job,duration (h),machine,family,due\nA,7.5,Saw 1,oak,2027-03-01\nB,2,Saw 1,pine,2027-03-02 08:00\n"
    }
    tables["setups"] = "from,to,duration (min)\n*,*,30\n"
    board = start(folder(tmp_path, **TABLES | tables))
    board.solved()
    before = board.places()
    drop(board, **tables, settings="start,2027-03-02 06:00\n")
    assert board.ask("problem")["morning"]["now"] == "2027-03-02 06:00"
    board.edit("take-over", now=f"{TUESDAY}06:00", replan=True, iterations=100)
    assert (board.finished()["plan"]["brokenCount"], board.places(), before["B"][1]) == (0, before, "Tue 06:00")


def test_progress_is_reported_and_outlasts_the_present_and_a_discard(board):
    assert "now is empty" in board.post("progress", operation="B.1", status="started").json["error"]
    board.edit("due", order="A")
    board.edit("progress", operation="B.1", now=f"{MONDAY}08:30", status="started", **{"time left": "2 h"})
    board.edit("progress", operation="C.1", status="not_begun")
    board.edit("progress", operation="A.2", status="finished", finished=f"{MONDAY}08:20")
    for edit, fields in (("now", {"now": f"{MONDAY}09:00"}), ("discard", {})):
        board.edit(edit, **fields)
        assert (end(board, "B.1"), end(board, "A.2"), board.places()["C.1"][1]) == (
            "Mon 10:30",
            "Mon 08:20",
            "Mon 08:30",
        )


def test_a_duration_is_corrected_and_an_order_is_cancelled(board):
    board.edit("now", now=f"{MONDAY}07:00")
    board.edit("duration", operation="B.1", machine="Saw 2", duration="4:30 h")
    assert (end(board, "B.1"), board.ask("operation", name="B.1")["duration"]) == ("Mon 10:30", "4:30 h")
    assert "tick that it may pause" in board.post("duration", operation="C.1", machine="Saw 1", duration="9").text
    board.edit("cancel", order="A")
    assert (sorted(board.places()), board.solved("replan")["plan"]["brokenCount"]) == (["B.1", "B.2", "C.1", "C.2"], 0)


def test_a_bad_plan_a_picture_and_orders_with_their_plan(start, board):
    before, bad = board.places(), PLAN.replace("B.1,Saw 2,2027-03-01 06:00", "B.1,Saw 2,soon")
    assert board.upload({"mine.csv": bad}).json["error"].startswith("mine.csv: row 4, column C (start)")
    assert board.upload({"chart.png": b"\x89PNG\r\n\x1a\n\0\0"}).json["error"].startswith("chart.png: ")
    assert board.places() == before
    files = {f"{name}.csv": text for name, text in TABLES.items()}
    for own in (board, start()):
        own.upload(files | {"mine.csv": PLAN}, folder="Week 9")
        assert (own.places(), own.ask("problem")["source"]["name"]) == (before, "Week 9")


def test_a_workbook_and_its_dispatch_lists_are_dropped_together(start, board, tmp_path):
    other = start()
    other.upload({name: download(board, tmp_path, name).read_bytes() for name in ("plan.xlsx", "problem.xlsx")})
    assert other.places() == board.places()


@pytest.mark.parametrize("name", ["solve", "replan"])
def test_the_best_plan_so_far_is_there_at_the_next_start(start, tmp_path, name):
    co.write(problem := co.generate("line", jobs=300, stages=3), tmp_path / "line.json")
    co.write(co.solve(problem, "greedy"), tmp_path / "plan.json")
    files = [tmp_path / "line.json", *[tmp_path / "plan.json"] * (name == "replan")]
    board = start(*files)
    board.edit(name, seconds="600", **{"move cost": "0"})
    best = until(lambda: board.workspace.solver.running.preview)
    with board.workspace.lock:  # As the disk is when the process is killed.
        shutil.copytree(board.workspace.history.folder, tmp_path / "killed" / "board-1")
    board.client.post("/api/halt")
    assert board.finished()["news"]["text"] == f"Stopped the {name} early"
    again = type(board)(tmp_path / "killed", *files)
    state, found = again.ask(), again.workspace.present.result
    again.close()
    assert (state["plan"]["brokenCount"], state["isTrial"], found.objective <= best.objective) == (
        0,
        name == "replan",
        True,
    )


def test_the_edits_of_version_2_open(start, tmp_path):
    shutil.copytree(FIXTURES / "board-v2", tmp_path / "edits" / "board-1")
    board = start()
    assert (board.places()["C.2"], present(board), board.ask()["isTrial"]) == (
        ("Drill", "Mon 11:00"),
        "Mon 06:30",
        True,
    )
    assert len(board.edit("discard")["changesMade"]) == 1
    drop(board)
    assert offers(board) == [("lapsed", "an earlier release made it, so it has to be made again")]


def test_the_edits_of_version_3_open(start, tmp_path):
    shutil.copytree(FIXTURES / "board-v3", tmp_path / "edits" / "board-1")
    board = start()
    assert offers(board) == [("holds", "")]
    board.edit("take-over")
    assert (board.places()["C.2"], present(board), end(board, "B.1")) == (
        ("Drill", "Mon 11:00"),
        "Mon 06:30",
        "Mon 07:30",
    )
    assert board.ask("comparison")["chart"]["added"] == ["D.1"]


def spans(result, problem):
    """A dispatch list does not tell when a changeover of no length begins."""
    moment, steps = result.clock.moment, View(result, problem).steps
    return [
        (e.operation, e.machine, e.chosen, setup and moment(e.setup_start), moment(e.start), moment(e.end))
        for e, _, _, setup, *_ in steps
    ]


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize(("seed", "days"), [(0, 2), *(pytest.param(n, 6, marks=pytest.mark.slow) for n in (1, 2))])
def test_the_board_and_the_command_give_the_same_plan(start, tmp_path, sample, seed, days):
    """The board is told of a stop by a what-if, and the command by its orders."""
    erp = Erp(sample, tmp_path, seed)
    board, stops = start(erp.export()), []
    board.edit("solve", iterations=300)
    board.finished()
    for day in range(days):
        plan = download(board, tmp_path, "plan.json" if day % 2 else "plan.xlsx")
        export = erp.next_morning(board.workspace.present.result)
        assert board.upload({"export.xlsx": export.read_bytes()}).json["canTakeOver"]
        board.edit("take-over", now=erp.now.isoformat())
        if erp.rng.random() < 0.6:
            stops.append(stop := erp.some_stop())
            board.edit("stop", machines=[stop[0]], start=stop[1].isoformat(), end=stop[2].isoformat())
        board.edit("replan", iterations=300)
        assert not board.finished()["news"]["failed"]
        board.edit("keep")
        rows = erp.sheets["downtime"].max_row
        for stop in stops:
            erp.add_stop(*stop)
        orders, output = erp.export("command.xlsx"), tmp_path / f"command-{day}.json"
        erp.sheets["downtime"].delete_rows(rows + 1, len(stops))
        arguments = orders, plan, "--now", erp.now, "--iterations", 300, "--workers", 1, "--output", output
        main(["replan", *map(str, arguments)])
        shown = board.workspace.present
        assert spans(shown.result, shown.problem) == spans(co.read_result(output), shown.problem), day
