from boards import PLAN, TABLES
from support import folder

JOBS = """job,step,duration (h),machines,family,due,status,time left (h)
A,1,2,"Saw 1, Saw 2",oak,2027-03-01 10:00,finished,
A,2,1,Drill,oak,,finished,
B,1,3,"Saw 1, Saw 2",pine,2027-03-01 12:00,finished,
B,2,1,Drill,pine,,not begun,
C,1,2,Saw 1,oak,2027-03-01 11:00,started,1
C,2,2,Drill,oak,,not begun,
"""


def test_finished_work_stays_out_through_solving_moving_and_what_ifs(tmp_path, start):
    (tmp_path / "plan.csv").write_text(PLAN)
    board = start(folder(tmp_path, **TABLES | {"jobs": JOBS}), tmp_path / "plan.csv")
    assert board.edit("move", operation="C.1", by=-1)["plan"]["brokenCount"] == 0
    assert len(board.places()) == 6, "a plan that has the finished work keeps it"
    state = board.solved()
    assert "finished work is left out" in " ".join(state["news"]["notes"])
    assert board.places() == {
        "C.1": ("Saw 1", "Mon 06:00"),
        "B.2": ("Drill", "Mon 06:00"),
        "C.2": ("Drill", "Mon 07:00"),
    }
    assert board.edit("move", operation="B.2", by=1)["plan"]["brokenCount"] == 0
    assert board.places()["B.2"] == ("Drill", "Mon 09:00")
    assert "finished" in board.post("move", operation="A.1", by=1).text
    assert (
        board.edit("stop", machines=["Drill"], start="2027-03-01 07:00", end="2027-03-01 08:00")["plan"]["brokenCount"]
        == 0
    )
    assert sorted(board.places()) == ["B.2", "C.1", "C.2"]
    assert board.edit("now", now="2027-03-01 06:30")["plan"]["brokenCount"] == 0
    assert sorted(board.places()) == ["B.2", "C.1", "C.2"]
    state = board.solved("replan")
    assert (state["news"]["failed"], state["plan"]["brokenCount"]) == (False, 0)
    assert sorted(board.places()) == ["B.2", "C.1", "C.2"]
