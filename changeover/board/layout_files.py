"""A layout as the board keeps it: the name and the text of its file, apart from the copies of the tables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from changeover.core.errors import InputError, at
from changeover.formats import files
from changeover.formats import layout as layouts
from changeover.formats.findings import quoted
from changeover.formats.layout import Layout
from changeover.formats.questions import LAYOUT_NAME

MAX_LAYOUT_BYTES = 2**20
"""Each revision holds the text."""
_HEAD_BYTES = 1000
"""How far into a file the line that names its format is sought."""
Upload = tuple[str, IO[bytes]]


@dataclass(frozen=True)
class LayoutFile:
    """A layout's file, whose `text` is a valid layout."""

    name: str
    text: str

    def parsed(self) -> Layout:
        """The layout that the file describes."""
        return replace(layouts.parse(self.text), path=Path(self.name))


def for_input(problem: Path, named: Path | None) -> LayoutFile | None:
    """The layout that the command line names, or else the one beside its problem."""
    if (path := named or layouts.beside(problem)) is None:
        return None
    with at(path):
        return _checked(path.name, files.read_bytes(path))


def separated(uploads: Iterable[Upload]) -> tuple[LayoutFile | None, list[Upload]]:
    """The layout among the files that the page has sent, and the other files."""
    found, others = list[Upload](), list[Upload]()
    for upload in uploads:
        (found if _is_layout(*upload) else others).append(upload)
    if len(found) > 1:
        found = [upload for upload in found if upload[0] == LAYOUT_NAME] or found
    if len(found) > 1:
        raise InputError(f"there are several layouts, {quoted(name for name, _ in found)}; give only one")
    if not found:
        return None, others
    name, content = found[0]
    with at(name):
        return _checked(name, content.read(MAX_LAYOUT_BYTES + 1)), others


def _is_layout(name: str, content: IO[bytes]) -> bool:
    """Editors and mail programs add .txt to a name, and a table in a folder may have that ending too."""
    head = content.read(_HEAD_BYTES)
    content.seek(0)
    return name.lower().endswith((".toml", ".toml.txt")) or f'format = "{layouts.FORMAT}"'.encode() in head


def _checked(name: str, raw: bytes) -> LayoutFile:
    if len(raw) > MAX_LAYOUT_BYTES:
        raise InputError(f"it has over {MAX_LAYOUT_BYTES:,} bytes, which is too much for a layout; check the file")
    file = LayoutFile(name, files.decode(raw))
    file.parsed()
    return file
