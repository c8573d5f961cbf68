"""Opening the board in the user's browser, without showing its token to other users of the computer."""

import html
import logging
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

KEPT_SECONDS = 120
"""How long the forwarding page stays: long enough for a slow browser, and short, since a kill would leave it."""
_PAGE = """<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={address}">
<title>Changeover</title>
<a href="{address}">Open the planning board</a>
"""


@contextmanager
def opened_in_browser(address: str) -> Iterator[None]:
    """Everyone can read a command line, so the browser is given a private file that forwards it to the address."""
    try:
        folder = tempfile.TemporaryDirectory(prefix="changeover-board-", dir=_parent(), ignore_cleanup_errors=True)
        page = Path(folder.name) / "board.html"
        page.touch(0o600)
        page.write_text(_PAGE.format(address=html.escape(address)), encoding="utf-8")
    except (OSError, RuntimeError) as error:
        logging.getLogger("changeover").warning("Cannot start the browser (%s); open the address above", error)
        yield
        return
    removal = threading.Timer(KEPT_SECONDS, folder.cleanup)
    with folder:
        try:
            removal.start()
            # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
            yield
        finally:
            removal.cancel()


def _parent() -> Path | None:
    """A browser that is a snap, as on Ubuntu, can read neither the temporary folder nor the home's hidden folders."""
    is_confined = any((Path.home() / "snap" / name).is_dir() for name in ("firefox", "chromium"))
    return Path.home() if is_confined else None
