"""What the board promises of who can reach it, and of what they can do."""

import http.client
import re
import signal
import socket
import sys
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest
from boards import JOBS

from changeover.board.access import TOKEN_HEADER
from changeover.cli import main


def routes(board):
    paths = {re.sub("<.*?>", "state", rule.rule): rule.methods for rule in board.app.url_map.iter_rules()}
    return [(method, path) for path, methods in (paths | {"/nowhere": {"GET", "PUT"}}).items() for method in methods]


PAGE = ("/", "/board.js", "/board.css")


def test_every_route_but_the_empty_page_needs_the_token(board):
    assert len(routes(board)) > 20
    stranger = board.app.test_client()
    for method, path in routes(board):
        assert stranger.open(path, method=method).status_code == (200 if path in PAGE else 401), (method, path)
        for wrong in ("", "wrong", "é"):
            assert stranger.open(f"{path}?token={wrong}", method=method).status_code == 401, (method, path)
            assert stranger.open(path, method=method, headers={TOKEN_HEADER: wrong}).status_code == 401, (method, path)
    assert stranger.get("/api/state", headers={TOKEN_HEADER: board.token}).status_code == 200


def test_the_page_is_the_same_for_every_board(board, start):
    """So it can tell nothing of the plant or the token."""
    empty = start()
    assert [board.client.get(path).data for path in PAGE] == [empty.client.get(path).data for path in PAGE]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "plant.example"},
        {"Host": "localhost.plant.example"},
        {"Host": "localhost:81"},
        {"Origin": "http://plant.example"},
        {"Origin": "http://localhost:81"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_turned_away_even_with_the_token(board, headers):
    for method, path in routes(board):
        assert board.client.open(f"{path}?token={board.token}", method=method, headers=headers).status_code == 403


def test_no_cookie_is_set_or_accepted(board):
    for method, path in routes(board):
        assert "Set-Cookie" not in board.client.open(f"{path}?token={board.token}", method=method).headers
    stranger = board.app.test_client()
    stranger.set_cookie("changeover-80", board.token)
    assert stranger.get("/api/state").status_code == 401


def test_the_page_is_closed_to_frames(board):
    headers = board.client.get(f"/?token={board.token}").headers
    assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(headers["Content-Security-Policy"].split("; "))


@pytest.mark.parametrize("name", ["../jobs.csv", "..", "/jobs.csv", "a/jobs.csv", "jobs\t.csv", "x" * 300, ""])
def test_an_upload_names_no_path(board, tmp_path, name):
    before = set(tmp_path.rglob("*"))
    assert board.upload({name: JOBS}).status_code == 400
    assert set(tmp_path.rglob("*")) == before


def test_nothing_else_names_a_path(board, files):
    for path in ("/api/save/../plan.csv", "/api/save/plan.py", "/../jobs.csv", str(files[1]), "/static/board.js"):
        assert board.client.get(path, follow_redirects=True).status_code in (400, 404)
    board.edit("read", folder="..", name=str(files[1]), settings=[["table", f"jobs={files[1]}"]])
    assert board.ask("problem")["source"]["name"] == "plant"
    assert board.ask("problem")["problem"] is None


def test_uploads_keep_the_readers_limits(board, monkeypatch):
    monkeypatch.setattr("changeover.formats.files.MAX_FILE_BYTES", 100)
    board.upload({"jobs.csv": JOBS})
    assert "over the limit of 100 bytes" in board.ask("problem")["source"]["errors"][0]
    board.app.config["MAX_CONTENT_LENGTH"] = 100
    assert board.upload({"jobs.csv": JOBS}).status_code == 413


def test_an_edit_of_an_older_plan_is_refused(board):
    board.edit("move", operation="C.1", by=-1)
    after = board.places()
    assert board.post("move", operation="B.2", by=1, version=1).status_code == 409
    assert board.upload({"jobs.csv": JOBS}, version=1).status_code == 409
    assert board.client.get("/api/save/plan.csv?version=1").status_code == 409
    assert board.places() == after


def test_the_command_listens_on_loopback_only_and_ends_on_ctrl_c(serve, files):
    server = serve(*files)
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", server.address)
    address = urlsplit(server.address)
    with closing(http.client.HTTPConnection(address.netloc)) as connection:
        for path, status in (("/api/state", 401), (f"/?{address.query}", 200)):
            connection.request("GET", path)
            with connection.getresponse() as answer:
                assert (answer.status, bool(answer.read())) == (status, True)
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(own.laddr) for own in sockets if own.status == "LISTEN"] == [("127.0.0.1", address.port)]
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(30) == 0


def test_the_commands_errors(capsys, monkeypatch, tmp_path):
    pytest.importorskip("waitress")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "junk.bin").write_bytes(b"\0\1\2")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, message in (
            (["--port", str(taken.getsockname()[1])], "--port 0 takes a free one"),
            (["--port", "70000"], "--port"),
            ([str(tmp_path / "none.xlsx")], "no such file"),
            ([str(tmp_path / "junk.bin")], "junk.bin: the file holds no text"),
            (["--machines", "2"], "need a PROBLEM"),
        ):
            assert main(["serve", "--no-browser", *arguments]) == 2
            assert message in capsys.readouterr().err


def test_without_the_extra_it_says_how_to_install_it(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    assert main(["serve"]) == 2
    assert 'pip install ".[board]"' in capsys.readouterr().err
