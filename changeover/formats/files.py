"""The one place where text is read from files and written to them."""

import codecs
import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from changeover.core.errors import InputError
from changeover.core.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_GZIP = b"\x1f\x8b"
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How workbooks begin: xlsx and ods, and xls."""
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """A file's text."""
    return decode(read_bytes(path))


def read_bytes(path: Path) -> bytes:
    """A file's content, up to the limit. One that is packed with gzip is unpacked."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe states no size, so it is read up to the limit.
            raw = b"" if size > MAX_FILE_BYTES else file.read(size + 1 if size else MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    if max(size, len(raw)) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES:,} bytes; split the problem")
    return _unpacked(raw) if raw.startswith(_GZIP) else raw


def _unpacked(packed: bytes) -> bytes:
    pieces, size = [], 0
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            while size <= MAX_FILE_BYTES and (piece := file.read(2**20)):
                pieces.append(piece)
                size += len(piece)
    except (OSError, EOFError, zlib.error):
        raise InputError("it is packed with gzip, but damaged or truncated; get a complete copy") from None
    if size > MAX_FILE_BYTES:
        raise InputError(f"unpacked, the file is over the limit of {MAX_FILE_BYTES:,} bytes; split the problem")
    return b"".join(pieces)


def unpacked_name(path: Path) -> Path:
    """The path without a last `.gz`, whose stem and suffix say what is inside."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS if raw.startswith(mark)), None)


def decode(raw: bytes) -> str:
    """UTF-8, or the Unicode encoding that is marked."""
    try:
        text = raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as text in UTF-8") from None
    if "\0" in text:
        raise InputError("the file holds zero bytes, so it is not UTF-8 text; save the file as text in UTF-8")
    if not text or text.isspace():
        raise InputError("the file is empty; check that it was saved completely")
    return text if "\n" in text else text.replace("\r", "\n")


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before any work is spent on what should go there."""
    try:
        folder = path.resolve().parent
        if path.is_dir():
            raise InputError("this is a folder; name a file")
        if not folder.is_dir():
            raise InputError(f"the folder {str(path.parent)!r} does not exist; create it first")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError("no permission to write there; choose another place")
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror}); choose another place") from None
    except RuntimeError:
        raise InputError("its links lead in a circle; choose another place") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's place once it is written, so that the file is always whole: old or new."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".changeover-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except PermissionError as error:
        cure = "close it in any program that holds it, or choose another place"
        raise InputError(f"cannot write it ({error.strerror}); {cure}") from None
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror}); free some space or choose another place") from None
    finally:
        with suppress(OSError):  # The draft has taken the file's place, or its folder is out of reach.
            draft.unlink()


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Write a text file atomically."""
    with replacing(path) as draft, draft.open("x", encoding="utf-8", newline="") as file:
        file.writelines(pieces)
