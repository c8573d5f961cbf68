"""Writing a command's files, so that no file of the user's is lost.

A command replaces only a file that a command wrote and nobody has changed since, or with --force the file as it was
when the command began. It never replaces an input. `check_destination` comes before the work, and `write_to` after it.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from changeover.cli import written
from changeover.cli.inputs import Input, inputs_of, require_no_input
from changeover.core.errors import InputError, at
from changeover.formats import check_output, files

Writer = Callable[[Path], object]
"""A function that writes a file to the path that it is given, in the format of the path's extension."""


@dataclass(frozen=True)
class Destination:
    """A path that a command may write to. `found` is the checksum of the file that was there at the check, if any."""

    path: Path
    inputs: tuple[Input, ...]
    found: str | None


def add_force(parser: ArgumentParser) -> None:
    """Declare --force."""
    about = "replace a file even if Changeover did not write it, or it was changed since; an input is never replaced"
    parser.add_argument("--force", action="store_true", help=about)


def check_destination(path: Path, arguments: Namespace, suffixes: tuple[str, ...]) -> Destination:
    """Refuse a path that cannot be written, that has none of these extensions, or whose file must not be replaced."""
    check_output(path, suffixes)
    return check_replaceable(path, arguments)


def check_replaceable(path: Path, arguments: Namespace) -> Destination:
    """Refuse a path whose file must not be replaced. Its folder need not exist yet."""
    inputs = inputs_of(arguments)
    with at(path):
        found, ours = _content(path), written.recorded(path)
        require_no_input(path, inputs, found == ours)
        if found not in (None, ours) and not arguments.force:
            why = (
                "it was changed after Changeover wrote it"
                if ours
                else "it exists, and Changeover has no record of writing it"
            )
            raise InputError(f"{why}; move it, write to another place, or replace it with --force")
    return Destination(path, inputs, found)


def require_unchanged(destination: Destination) -> None:
    """Refuse a file that someone has saved since the check. Nobody has agreed to losing that, even with --force."""
    found, ours = _content(destination.path), written.recorded(destination.path)
    require_no_input(destination.path, destination.inputs, found == ours)
    if found not in (None, ours, destination.found):
        raise InputError(
            "it was changed while the command ran, so it was left as it is; move it, or write to another place"
        )


def write_to(destination: Destination, write: Writer) -> None:
    """Write a file atomically, and note it as ours. The last check comes after `write`, which can take long."""
    with at(destination.path), files.replacing(destination.path) as draft:
        try:
            write(draft)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{draft}: ")) from None
        content = written.checksum(draft)
        require_unchanged(destination)
    written.record(destination.path, content)


def _content(path: Path) -> str | None:
    """The checksum of the file at a path, or None if there is none."""
    try:
        if not path.exists():
            return None
        if not path.is_file():
            raise InputError("it is no ordinary file; choose another name")
        return written.checksum(path)
    except OSError as error:
        cause = f"cannot read it to see whether it was changed ({error.strerror})"
        raise InputError(f"{cause}; close it in any program that holds it, or choose another name") from None
