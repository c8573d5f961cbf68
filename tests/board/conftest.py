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
