"""The sheets of a workbook of any kind."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from changeover.core.errors import InputError
from changeover.formats.files import OLE
from changeover.formats.sheets.cells.grid import Fit, Grid, Source

MAX_PACKED, MAX_UNPACKED, MAX_RATIO, MAX_PARTS = 50_000_000, 250_000_000, 100, 10_000
_SMALL_PART = 5_000_000
"""Below this size, a part may be compressed by any ratio."""


def sheets(raw: bytes) -> list[Source]:
    """The sheets of an xlsx, xlsm, xls or ods file, whichever its content is."""
    if len(raw) > MAX_PACKED:
        raise InputError(f"the workbook is over the limit of {MAX_PACKED:,} bytes; remove what is not needed")
    with _damage_named():
        return [Source(title, f"sheet {title}", partial(_loaded, load), hidden) for title, hidden, load in _opened(raw)]


def _opened(raw: bytes) -> list[tuple[str, bool, Callable[[], Grid]]]:
    """Each sheet's title, whether it is hidden, and what reads it. A reader's library is loaded only for its files."""
    if raw.startswith(OLE):
        from changeover.formats.sheets.cells import xls

        return xls.sheets(raw)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    _admit(archive)
    if "content.xml" in archive.namelist():
        from changeover.formats.sheets.cells import ods

        return ods.sheets(archive)
    if "xl/workbook.bin" in archive.namelist():
        raise InputError("it is a binary .xlsb workbook; save it as .xlsx")
    from changeover.formats.sheets.cells import xlsx

    return xlsx.sheets(raw, archive)


def _loaded(load: Callable[[], Grid], _: Fit) -> Grid:
    with _damage_named():
        return load()


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can fail anywhere, and a panic in calamine is no Exception.
        raise InputError(
            f"it is no readable xlsx workbook, nor xls or ods ({type(error).__name__}); save it again as .xlsx"
        ) from None


def _admit(archive: zipfile.ZipFile) -> None:
    """Refuse by the archive's directory, and then make sure that it tells the truth."""
    parts = archive.infolist()
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
        limits = f"{MAX_UNPACKED:,} bytes or {MAX_PARTS:,} parts"
        raise InputError(f"the workbook unpacks to over the limit of {limits}; remove what is not needed")
    if any(part.file_size > max(_SMALL_PART, MAX_RATIO * part.compress_size) for part in parts):
        raise InputError(f"the workbook is compressed by over the limit of {MAX_RATIO} to 1; save it again")
    if archive.testzip():
        raise zipfile.BadZipFile
