"""The one place where text is read from files and written to them."""

import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeGuard

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]
Source = PathLike | IO[bytes] | IO[str]
"""A file by its path, or one that is open, or a buffer."""

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_GZIP = b"\x1f\x8b"
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How workbooks begin: xlsx and ods, and xls."""
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"),
)
"""The encodings that spreadsheet programs and ERPs save in. Among all that exist, a short file is often misjudged."""


def read_text(path: Path) -> str:
    """A file's text."""
    return decode(read_bytes(path))


def is_source(given: object) -> TypeGuard[Source]:
    """Whether it is a path, or something that can be read."""
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


def place_of(source: Source) -> object:
    """The name by which a message refers to a file or a buffer."""
    return source if isinstance(source, str | os.PathLike) else getattr(source, "name", "the buffer")


def name_of(source: Source) -> Path:
    """A name whose stem and suffix say what is inside. A buffer is called `problem`."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return unpacked_name(Path(name if isinstance(name, str | os.PathLike) else "problem"))


def read_bytes(source: Source) -> bytes:
    """A file's content, up to the limit. One that is packed with gzip is unpacked."""
    if isinstance(source, str | os.PathLike):
        size, raw = _of_file(Path(source))
    else:
        content = source.read(MAX_FILE_BYTES + 1)
        size, raw = 0, content.removeprefix("\ufeff").encode("utf-8-sig") if isinstance(content, str) else content
    if max(size, len(raw)) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES:,} bytes; split the problem")
    return _unpacked(raw) if raw.startswith(_GZIP) else raw


def _of_file(path: Path) -> tuple[int, bytes]:
    """A file's size, and its content unless the size is over the limit."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe states no size, so it is read up to the limit.
            raw = b"" if size > MAX_FILE_BYTES else file.read(size + 1 if size else MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    return size, raw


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


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in the encoding that is named, or else in the one that chardet finds."""
    import chardet  # Workbooks and models that are built in Python never need it.

    encoding = encoding or chardet.detect(raw, max_bytes=len(raw) or 1, include_encodings=_ENCODINGS)["encoding"]
    if encoding is None:
        raise InputError("the file holds no text; save it as text in UTF-8")
    try:
        text = raw.decode(encoding).removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {shown(encoding)}; give one such as cp1252") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not text in {encoding}; save the file in UTF-8") from None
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
