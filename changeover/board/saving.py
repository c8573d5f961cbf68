"""Plans, problems and layouts as files for the browser to save. The server writes none where the planner's are."""

import tempfile
import threading
from pathlib import Path

from changeover.board.comparing import compared
from changeover.board.revision import Revision
from changeover.core.errors import InputError, unknown
from changeover.formats import PROBLEM_SUFFIXES, layout
from changeover.formats.questions import LAYOUT_NAME
from changeover.report import RESULT_SUFFIXES, write

SUFFIXES = {"plan": RESULT_SUFFIXES, "problem": PROBLEM_SUFFIXES, "layout": (".toml",)}
_ENDINGS = {"plan": "-plan", "problem": "-changed"}
"""So that the name is never that of the file which was opened."""
_DRAWING = threading.Lock()
"""matplotlib's styles are global."""


def saved(revision: Revision, what: str, extension: str) -> tuple[str, bytes]:
    """The name and the content of a file."""
    if what not in SUFFIXES:
        raise unknown("file", what, SUFFIXES)
    if (suffix := f".{extension}") not in SUFFIXES[what]:
        raise unknown("extension", suffix, SUFFIXES[what])
    if what == "layout":
        source = revision.require_source()
        if not source.has_answers():
            raise InputError("there is no answer, setting or choice of a column that a layout could keep")
        return LAYOUT_NAME, layout.dump(source.whole_layout(), source.questions).encode()
    item = compared(revision, revision.standing.handed_out) if what == "plan" else revision.require_problem()
    name = f"{Path(revision.source.name).stem if revision.source else 'orders'}{_ENDINGS[what]}{suffix}"
    with _DRAWING, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{what}{suffix}"
        try:
            write(item, path)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{path}: ")) from None
        return name, path.read_bytes()
