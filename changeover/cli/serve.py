"""Open the planning board: see the plan, move a job, solve again."""

from argparse import ArgumentParser, Namespace
from contextlib import closing, nullcontext
from importlib.util import find_spec
from pathlib import Path

from changeover.board.access import Access, listen
from changeover.board.browser import opened_in_browser
from changeover.cli import options, reading
from changeover.core import values
from changeover.core.errors import InputError

MAX_PORT = 65535


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    about = "without one, the page takes the files that are dropped on it"
    parser.add_argument("problem", type=Path, nargs="?", metavar="PROBLEM", help=about)
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN", help=options.PLAN)
    parser.add_argument("--port", type=int, default=0, metavar="N", help="on 127.0.0.1 (default: 0, a free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    reading.add_reading(parser)


def _has_extra() -> bool:
    """Whether the extra `board` is installed. It is not loaded, so that the address can be printed first."""
    try:
        return all(map(find_spec, ("flask", "waitress")))
    except ImportError:
        return False


def run(arguments: Namespace) -> int:
    """Print the address, open the files, and answer the page until Ctrl-C."""
    if not _has_extra():
        raise InputError('the planning board needs the extra `board`; in Changeover\'s folder: pip install ".[board]"')
    port, flags = values.whole(arguments.port, "--port", high=MAX_PORT), reading.for_board(arguments)
    if arguments.problem is None and any(flags.values()):
        raise InputError("the flags for reading need a PROBLEM; give one, or set them on the page")
    for path in (path for path in (arguments.problem, arguments.plan) if path and not path.exists()):
        raise InputError(f"{path}: there is no such file; check the path")
    with listen(port) as listening:
        access = Access(listening.getsockname()[1])
        print(access.address, flush=True)
        from changeover.board import server
        from changeover.board.workspace import Workspace

        with closing(server.history_for(arguments.problem, arguments.plan)) as history:
            workspace = Workspace(history)
            news = server.begin(workspace, arguments.problem, arguments.plan, flags)
            print(*filter(None, [news, f"Edits are kept in {history.folder}. Ctrl-C ends the board."]), flush=True)
            browser = nullcontext() if arguments.no_browser else opened_in_browser(access.address)
            with browser, closing(workspace.solver):
                server.run(listening, access, workspace)
    return 0
