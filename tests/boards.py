"""Helpers for the tests of the planning board: one in this process, and the command with a page in Chromium."""

import io
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

JOBS = """job,step,duration (h),machines,family,due
A,1,2,"Saw 1, Saw 2",oak,2027-03-01 10:00
A,2,1,Drill,oak,
B,1,3,"Saw 1, Saw 2",pine,2027-03-01 12:00
B,2,1,Drill,pine,
C,1,2,Saw 1,oak,2027-03-01 11:00
C,2,2,Drill,oak,
"""
TABLES = {
    "jobs": JOBS,
    "setups": 'from,to,duration (min),machine\n*,*,30,"Saw 1, Saw 2"\n',
    "shifts": "day,start,end\nMon-Fri,06:00,14:00\n",
    "settings": "start,2027-03-01 06:00\n",
}
PLAN = """operation,machine,start
A.1,Saw 1,2027-03-01 06:00
C.1,Saw 1,2027-03-01 08:00
B.1,Saw 2,2027-03-01 06:00
A.2,Drill,2027-03-01 08:00
B.2,Drill,2027-03-01 09:00
C.2,Drill,2027-03-01 10:00
"""
"""C is an hour late."""
EXPORT = """Order,Customer,Machine,Qty,Run Time (min),Finish by,Priority,Status,Pallets,Gross kg,Rush fee,Inspect
4101,Alder Ltd,Press 1,10,6,2027-03-02,1,Released,4,120,30,Y
4102,Birch & Co,Press 01,20,4.5,2027-03-01,3,Released,7,340,0,N
4103,Cedar plc,Press 1,5,8,2027-03-03,2,On hold,2,55,15,N
4104,Alder Ltd,Lathe,12,5,2027-03-02,2,Released,3,210,0,Y
"""
"""A wide export, which raises questions of most kinds."""


class Local:
    """A board without a socket. Its edits are in `folder`."""

    def __init__(self, folder, problem=None, plan=None, **reading):
        pytest.importorskip("flask")
        from changeover.board import server
        from changeover.board.access import Access
        from changeover.board.app import create_app
        from changeover.board.history import History
        from changeover.board.workspace import Workspace

        self.workspace, access = Workspace(History(folder, "board")), Access(80)
        self.news = server.begin(self.workspace, problem, plan, reading)
        self.app, self.token = create_app(self.workspace, access), access.address.partition("=")[2]
        self.client = self.app.test_client()
        self.client.environ_base["HTTP_X_CHANGEOVER_TOKEN"] = self.token

    def close(self):
        self.workspace.solver.close()
        self.workspace.history.close()

    def ask(self, question="state", **query):
        return self.client.get(f"/api/{question}", query_string=query).json

    def post(self, name, /, **fields):
        return self.client.post(f"/api/edit/{name}", json={"version": self.workspace.history.version, **fields})

    def edit(self, name, /, **fields):
        answer = self.post(name, **fields)
        assert answer.status_code == 200, answer.json
        return answer.json

    def upload(self, files, **form):
        sent = [
            (io.BytesIO(content.encode() if isinstance(content, str) else content), name)
            for name, content in files.items()
        ]
        return self.client.post("/api/open", data={"version": self.workspace.history.version, "files": sent, **form})

    def answers(self):
        return self.ask("problem")["answers"]

    def answer(self, flag, **fields):
        """Give the answer to the first question that has these words in its flag."""
        offered = self.answers()["question"]["answers"]
        return self.post("answer", answer=next(k for k, own in enumerate(offered) if flag in own["flag"]), **fields)

    def solved(self, name="solve", seconds="0.3"):
        self.edit(name, seconds=seconds)
        return self.finished()

    def finished(self):
        while (state := self.ask())["run"]:
            time.sleep(0.05)
        return state

    def places(self):
        result = self.workspace.present.result
        return {e.operation: (e.machine, f"{result.clock.moment(e.start):%a %H:%M}") for e in result.schedule}


class Served:
    """`changeover serve` as a user starts it. `browser` is a program for it to start as the user's browser."""

    def __init__(self, home, *arguments, browser=None):
        pytest.importorskip("waitress")
        command = [sys.executable, "-m", "changeover", "serve", *map(str, arguments), "--port", "0"]
        environment = os.environ | {"XDG_STATE_HOME": str(home)}
        if browser:
            environment |= {"BROWSER": str(browser), "HOME": str(home), "TMPDIR": str(home.parent)}
        else:
            command.append("--no-browser")
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        self.address = self.process.stdout.readline().strip()

    def kill(self):
        with self.process:
            self.process.kill()


_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
  const options = { dataTransfer, bubbles: true, cancelable: true };
  for (const type of ["dragover", "drop"]) document.body.dispatchEvent(new DragEvent(type, options));
}"""
_POINT = """async ([name, machine, hours]) => {
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const scene = chart.scene, step = scene.named.get(name), corner = $("gantt").getBoundingClientRect();
  const row = machine ? scene.data.machines.findIndex((own) => own.name === machine) : step.row;
  const time = (step.start + step.end) / 2 + hours * scene.data.ticks;
  return [corner.left + scene.x(time), corner.top + (row + 0.5) * scene.height];
}"""


def drop_files(page, *paths):
    page.evaluate(_DROP, [(Path(path).name, list(Path(path).read_bytes())) for path in paths])


def point(page, name, machine=None, hours=0):
    """The middle of an operation's bar, or where that would be on another machine and so much later."""
    return page.evaluate(_POINT, [name, machine, hours])


def hold(page, name, machine=None, hours=0):
    page.mouse.move(*point(page, name))
    page.mouse.down()
    page.mouse.move(*point(page, name, machine, hours), steps=4)
