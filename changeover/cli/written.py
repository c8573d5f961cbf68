"""The record of which files the commands wrote, and with what content.

It lies in the user's state folder, with one small file for each path. An entry that is missing or damaged only makes a
command ask for --force.
"""

import hashlib
import logging
import os
from pathlib import Path

from platformdirs import user_state_path


def checksum(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recorded(path: Path) -> str | None:
    """The checksum of what a command last wrote to this path, if that is known."""
    try:
        return _entry(path).read_text(encoding="ascii") or None
    except (OSError, RuntimeError, ValueError):
        return None


def record(path: Path, content: str) -> None:
    """Note that a command has written the content with this checksum to a path."""
    try:
        entry = _entry(path)
        entry.parent.mkdir(0o700, parents=True, exist_ok=True)
        entry.write_text(content, encoding="ascii")
    except (OSError, RuntimeError) as error:
        text = "Cannot note that Changeover wrote %s (%s), so replacing that file will take --force"
        logging.getLogger("changeover").warning(text, path, error)


def _entry(path: Path) -> Path:
    """An entry belongs to a path, so that a copy which someone has put aside under another name is theirs."""
    name = hashlib.sha256(os.fsencode(os.path.normcase(path.resolve()))).hexdigest()
    return user_state_path("changeover") / "written" / name
