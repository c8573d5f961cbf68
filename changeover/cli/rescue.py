"""Keeping the result of a long run when its output cannot be written."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from platformdirs import user_state_path

from changeover.cli.outputs import Destination, Writer, write_to
from changeover.core.errors import InputError


def write_or_rescue(destination: Destination, write: Writer, plain_suffix: str | None = None) -> None:
    """Write to the destination. If that fails, save the file elsewhere, and raise an error that says where.

    `plain_suffix` names a format to fall back on, for a result that the destination's own format cannot hold.
    """
    try:
        write_to(destination, write)
    except InputError as error:
        path = destination.path
        names = [path.name, path.stem + plain_suffix] if plain_suffix else [path.name]
        if saved := _saved_elsewhere(names, write):
            raise InputError(f"{error}. The result is saved as {saved}") from None
        raise InputError(
            f"{error}. The result could not be saved in the state folder or the temporary folder either"
        ) from None


def _saved_elsewhere(names: list[str], write: Writer) -> Path | None:
    for folder in _new_folders():
        for name in names:
            with suppress(InputError, OSError):
                write(folder / name)
                return folder / name
        shutil.rmtree(folder, ignore_errors=True)
    return None


def _new_folders() -> Iterator[Path]:
    """Empty folders that only this user can read: one that lasts, and then a temporary one."""
    moment = f"{datetime.now():%Y-%m-%d-%H%M}-"
    with suppress(OSError, RuntimeError):
        parent = user_state_path("changeover") / "rescued"
        parent.mkdir(0o700, parents=True, exist_ok=True)
        yield Path(tempfile.mkdtemp(prefix=moment, dir=parent))
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix=f"changeover-{moment}"))
