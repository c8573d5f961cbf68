import pytest
from boards import PLAN, TABLES, Local, Served
from support import folder


@pytest.fixture
def files(tmp_path):
    """A small plant and its plan."""
    (tmp_path / "plan.csv").write_text(PLAN)
    return folder(tmp_path, **TABLES), tmp_path / "plan.csv"


@pytest.fixture
def start(tmp_path):
    """Starts boards that share their folder for edits."""
    boards = []

    def start(*paths, **reading):
        boards.append(Local(tmp_path / "edits", *paths, **reading))
        return boards[-1]

    yield start
    for board in boards:
        board.close()


@pytest.fixture
def board(start, files):
    return start(*files)


@pytest.fixture
def serve(tmp_path):
    """Runs the command."""
    servers = []

    def serve(*arguments, **options):
        servers.append(Served(tmp_path / "home", *arguments, **options))
        return servers[-1]

    yield serve
    for server in servers:
        server.kill()


@pytest.fixture
def visit(browser):
    """Opens a tab, and afterwards asserts that none raised an error, or asked for anything but its own server."""
    context, trouble = browser.new_context(viewport={"width": 1280, "height": 680}), []
    context.set_default_timeout(240_000)

    def visit(server):
        page, own = context.new_page(), server.address.partition("?")[0]
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda message: "Security Policy" in message.text and trouble.append(message.text))
        page.on("request", lambda request: request.url.startswith((own, "blob:")) or trouble.append(request.url))
        page.goto(server.address)
        page.wait_for_selector("main:visible")
        return page

    yield visit
    context.close()
    assert trouble == []


@pytest.fixture
def page(visit, serve, files):
    return visit(serve(*files))
