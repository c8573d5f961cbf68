"""The token reaches the owner's browser, and nothing that another user of the computer can see."""

import signal
import stat
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from changeover.board.browser import opened_in_browser

ADDRESS = "http://127.0.0.1:1/?token=secret"


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def file_at(uri):
    assert urlsplit(uri).scheme == "file"
    return Path(url2pathname(urlsplit(uri).path))


@pytest.fixture
def context(browser):
    with browser.new_context() as context:
        context.set_default_timeout(60_000)
        yield context


def shows_the_plan(page):
    page.wait_for_selector("#plan:visible, #message .error")
    return page.is_visible("#plan")


def tab(context, address):
    page = context.new_page()
    page.goto(address)
    return page


def test_the_browser_is_started_on_a_private_file_that_opens_the_board(serve, files, context, tmp_path):
    program, seen = tmp_path / "browser", tmp_path / "command-line"
    program.write_text(f'#!/bin/sh\nenv > "{seen}.env"\necho "$@" > "{seen}.part"\nmv "{seen}.part" "{seen}"\n')
    program.chmod(0o700)
    server = serve(*files, browser=program)
    wait_for(seen.exists)
    token, uri = server.address.partition("=")[2], seen.read_text().strip()
    forwarding = file_at(uri)
    assert [path for path in tmp_path.rglob("*") if path.is_file() and token.encode() in path.read_bytes()] == [
        forwarding
    ]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (forwarding, forwarding.parent)] == [0o600, 0o700]
    page = context.new_page()
    page.goto(uri, wait_until="commit")
    assert shows_the_plan(page)
    server.process.send_signal(signal.SIGTERM)
    server.process.wait(30)
    assert not forwarding.parent.exists()


@pytest.mark.slow
def test_the_address_serves_reloads_further_tabs_and_downloads(serve, files, context):
    server = serve(*files)
    bare = server.address.partition("?")[0]
    page = tab(context, server.address)
    assert shows_the_plan(page)
    assert page.url == bare
    assert tab(context, f"{bare}?token=stale").inner_text("body").startswith("Open the whole address")
    page.reload()
    assert all(map(shows_the_plan, (page, tab(context, server.address), tab(context, bare))))
    page.bring_to_front()
    page.click("#save")
    with page.expect_download() as waiting:
        page.click("[data-save='plan.csv']")
    assert "C.2" in Path(waiting.value.path()).read_text()


def test_another_browser_gets_nothing_from_the_bare_address(serve, files, context):
    page = tab(context, serve(*files).address.partition("?")[0])
    assert not shows_the_plan(page)
    assert "Open the whole address" in page.inner_text("#message")


def test_a_browser_without_storage_keeps_the_token_in_the_address(serve, files, context):
    context.add_init_script("Object.defineProperty(window, 'localStorage', { get() { throw new Error('denied'); } })")
    page = tab(context, serve(*files).address)
    assert shows_the_plan(page)
    page.reload()
    assert shows_the_plan(page)


def test_a_server_on_another_port_learns_nothing(serve, files, context):
    heard = []

    class Neighbour(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(self.headers)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<p>Another user's page</p>")

    server = serve(*files)
    page = tab(context, server.address)
    assert shows_the_plan(page)
    with ThreadingHTTPServer(("127.0.0.1", 0), Neighbour) as neighbour:
        threading.Thread(target=neighbour.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{neighbour.server_port}/"
        try:
            page.evaluate("(address) => { location.href = address; }", address)
            page.wait_for_url(address)
        finally:
            neighbour.shutdown()
    assert heard
    assert not any("Cookie" in headers or server.address.partition("=")[2] in str(headers) for headers in heard)
    assert page.evaluate("[document.cookie, document.referrer, localStorage.length]") == ["", "", 0]


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """What the browser was started on."""
    uris = []
    monkeypatch.setattr("webbrowser.open", uris.append)
    monkeypatch.setenv("HOME", str(tmp_path))
    return uris


def test_a_confined_browser_finds_the_file_at_home_and_only_for_a_while(opened, tmp_path, monkeypatch):
    (tmp_path / "snap" / "firefox").mkdir(parents=True)
    monkeypatch.setattr("changeover.board.browser.KEPT_SECONDS", 0.1)
    with opened_in_browser(ADDRESS):
        wait_for(lambda: opened)
        assert file_at(opened[0]).parents[1] == tmp_path
        wait_for(lambda: not file_at(opened[0]).parent.exists())


def test_without_a_private_file_no_browser_is_started(opened, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with opened_in_browser(ADDRESS):
        assert "open the address above" in caplog.text
    assert opened == []
