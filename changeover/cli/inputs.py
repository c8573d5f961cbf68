"""The files that a command reads, which none of its outputs may replace."""

import os
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from changeover.core.errors import InputError
from changeover.formats.questions import LAYOUT_NAME

_ROLES = {
    "problem": "problem",
    "files": "problem",
    "validate": "problem",
    "plan": "plan",
    "start_from": "plan",
    "parameters": "parameters file",
    "layout": "layout",
    "best_known": "table of best known values",
}
"""The arguments that name inputs, and what a message calls each."""


@dataclass(frozen=True)
class Input:
    """A file or a folder that is read, and what it is to the command."""

    path: Path
    role: str


def inputs_of(arguments: Namespace) -> tuple[Input, ...]:
    """The paths that the arguments name, and the layouts that are found beside a problem without being named."""
    inputs = []
    for name, role in _ROLES.items():
        given = vars(arguments).get(name) or []
        for path in map(Path, given if isinstance(given, list) else [given]):
            inputs.append(Input(path, role))
            if role == "problem":
                inputs += [Input(folder / LAYOUT_NAME, "layout") for folder in (path, path.parent, _real(path).parent)]
    return tuple(inputs)


def require_no_input(output: Path, inputs: tuple[Input, ...], is_ours: bool) -> None:
    """Refuse an output that is an input under any name, or that would become a table of a problem's folder.

    Every file in such a folder counts as an input, unless it `is_ours`: an earlier output that nobody has changed.
    """
    for source in inputs:
        if _is_same(output, source.path):
            raise InputError(f"writing this would replace the {source.role} itself; choose another name")
        if not source.path.is_dir():
            continue
        is_member = any(_is_same(output, member) for member in _members(source.path))
        is_inside = is_member or any(_is_same(path.parent, source.path) for path in (output, _real(output)))
        if is_inside and output.suffix.lower() == ".csv":
            raise InputError(f"the CSV files of {source.path} are the problem itself; choose another folder")
        if is_member and not is_ours:
            raise InputError(
                f"writing this would replace a file of the problem's folder {source.path}; choose another name"
            )


def _real(path: Path) -> Path:
    """The path behind all links. One that leads nowhere is left for the reader or the writer to refuse."""
    with suppress(OSError):
        return Path(os.path.realpath(path))
    return path


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return False


def _members(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []
