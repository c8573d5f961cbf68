import queue
from contextlib import closing

import psutil
import pytest

from changeover.core.runs.process import Process

SERVER = """
import os, subprocess, sys

def serve(receive, send):
    while (request := receive()) != "die":
        print("this is no reply")
        if request == "spawn":
            send(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid)
        elif request != "hang":
            send((request, "changeover" in sys.modules))
    os._exit(3)
"""


@pytest.fixture
def process(tmp_path):
    (tmp_path / "server.py").write_text(SERVER)
    with closing(Process("server", [str(tmp_path)])) as process:
        yield process


def test_replies_come_in_order_from_a_child_that_has_not_imported_us(process):
    for request in (1, [2]):
        process.send(request)
    assert [process.receive(60), process.receive(60)] == [(1, False), ([2], False)]


def test_a_crash_is_told_from_a_hang(process):
    process.send("hang")
    with pytest.raises(queue.Empty):
        process.receive(0.1)
    process.send("die")
    assert process.receive(60) is None
    process.send("too late")
    assert process.close() == 3


def test_closing_ends_what_the_child_has_started(process):
    process.send("spawn")
    grandchild = psutil.Process(process.receive(60))
    process.close()
    _, alive = psutil.wait_procs([grandchild], timeout=2)
    assert all(other.status() == psutil.STATUS_ZOMBIE for other in alive)
