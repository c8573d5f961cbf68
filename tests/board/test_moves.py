"""Where a moved bar lands, what the board says of it, and what it says of the plan."""

import random

import pytest
from support import ORDERS

MONDAY = "2027-03-01T"


def foreseen(board, **move):
    return board.client.post("/api/foresee", json={"version": board.workspace.history.version, **move}).json


def test_a_pinned_bar_is_refused_before_it_is_let_go(board):
    board.edit("pin", operation="C.1", pinned=True)
    assert foreseen(board, operation="C.1", start=0)["error"] == "C.1 is pinned; unpin it first"
    assert board.post("move", operation="C.1", start=0).status_code == 400


def test_the_ghost_has_the_landing_and_its_reason(board):
    board.edit("pin", operation="B.2", pinned=True)
    found = foreseen(board, operation="C.2", at=f"{MONDAY}13:30")
    assert (found["start"], found["end"]) == (24 * 60, 26 * 60)
    assert found["why"] == ["Drill is off shift", "It cannot pause, and does not fit before the shift ends"]
    assert board.edit("move", operation="C.2", at=f"{MONDAY}13:30")["news"]["notes"] == found["why"]


def test_a_step_that_is_not_ready_sooner_changes_nothing_and_redo_stays(board):
    board.edit("pin", operation="A.1", pinned=True)
    state = board.edit("undo")
    for move in ({"by": -1}, {"at": f"{MONDAY}10:00"}):
        assert board.post("move", operation="C.2", **move).json["error"].startswith("C.2 stays where it is")
    assert "Its earlier step C.1 runs until Mon 2027-03-01 10:00" in board.post("move", operation="C.2", by=-1).text
    assert (board.ask()["version"], board.ask()["undo"][1]) == (state["version"], "Pinned A.1")


def test_a_plan_that_a_pin_breaks_is_not_called_repaired(board):
    board.edit("pin", operation="C.1", pinned=True)
    board.edit("stop", machines=["Saw 1"], start=f"{MONDAY}09:00", end=f"{MONDAY}10:00")
    notes = board.edit("move", operation="B.2", at="2027-03-03T08:00")["news"]["notes"]
    assert notes == ["the plan still breaks 1 rule"]


@pytest.fixture(params=["orders", "dairy", "metal-shop"])
def sample(request, start):
    board = start(ORDERS.with_name(f"{request.param}.xlsx"))
    board.edit("solve", iterations=300)
    board.finished()
    return board


def test_no_drop_lands_elsewhere_without_a_reason_and_earlier_is_never_later(sample):
    rng, result, landed = random.Random(1), sample.workspace.present.result, 0
    for _ in range(60):
        entry, start = rng.choice(result.schedule), rng.randrange(result.measures["makespan"])
        found = foreseen(sample, operation=entry.operation, start=start)
        assert "error" in found or found["start"] == start or found["why"], (entry, start)
        assert foreseen(sample, operation=entry.operation, by=-1).get("start", -1) < entry.start
        assert "error" in found or not found["brokenCount"] or not sample.workspace.present.problem.materials
        landed += "error" not in found
    assert landed > 30


def test_a_whole_order_comes_forward_in_one_action(sample):
    def completions():
        return {job.name: end for job, end in sample.workspace.showing.view.completions}

    before, sooner = completions(), 0
    for job in sorted(before, key=before.get)[-8:]:
        if (answer := sample.post("forward", order=job)).status_code == 200:
            assert completions()[job] < before[job]
            sooner += not answer.json["plan"]["brokenCount"]
            sample.edit("undo")
    assert sooner >= 6


def test_why_late_begins_at_the_present_and_has_a_total(board):
    board.edit("now", now=f"{MONDAY}10:30")
    why = board.ask("why", name="C")
    assert ([link[0] for link in why["links"]], why["total"]) == (["C.2"], ["From now, in all", "1:30 h"])
    board.edit("rush", name="R", like="A")
    assert min(link[2] for link in board.ask("why", name="R")["links"]) == 270


def test_an_order_that_is_made_due_sooner_became_late(board):
    board.edit("due", order="B", due=f"{MONDAY}08:00")
    found = board.ask("comparison")
    assert ([row[-1] for row in found["promises"]], found["sentences"][-1]) == (["became late"], "Became late: B")


@pytest.mark.parametrize(("typed", "cost"), [("2:26 h", 2 + 26 / 60), ("90 min", 1.5), ("12,345", 12345), ("1,5", 1.5)])
def test_the_move_cost_is_typed_as_it_is_shown(board, typed, cost):
    board.edit("replan", iterations=10, **{"move cost": typed})
    board.finished()
    assert board.workspace.present.result.settings["move_cost"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"like": "A", "quantity": "0"}, "quantity is 0"),
        ({"duration": "0", "family": "oak"}, "duration is 0"),
        ({"like": "A", "quantity": "9"}, "tick that it may pause"),
    ],
)
def test_a_rush_order_gets_advice_that_its_form_can_follow(board, fields, message):
    assert message in board.post("rush", name="R", **fields).json["error"]
    assert board.edit("rush", name="R", like="A", quantity="9", pausable=True)["plan"]["brokenCount"] == 0


def test_a_second_stop_at_once_is_one_stop_and_the_next_solve_runs(board):
    board.solved()
    for _ in range(3):
        board.edit("solve", seconds="60")
        board.client.post("/api/halt")
        board.client.post("/api/halt")
        board.finished()
        assert board.solved()["news"]["text"] == "Solved"


def test_errors_stand_in_the_order_of_their_rows(start):
    board = start()
    board.upload(
        {
            "jobs.csv": "job,duration,weight\nA,1,heavy\nB,soon,1\n"
            + "".join(f"J{n},1,1\n" for n in range(7))
            + "C,1,x\n"
        }
    )
    assert [error.split(",")[0] for error in board.ask("problem")["source"]["errors"]] == ["row 2", "row 3", "row 11"]
