"""Compiled code on disk. Whatever is wrong with it costs only the time to compile again."""

import hashlib
import logging
import os
import pickle
import re
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from changeover.kernels.sources import kernel_sources

MAX_FOLDERS, MAX_IDLE_DAYS = 8, 14
"""Each release has a folder. Several can be in use at once, in different environments."""
_FOLDER_NAME = re.compile("[0-9a-f]{16}")


@cache
def cache_folder() -> str | None:
    """A writable folder that is named after all the source that the kernels depend on, or None.

    numba's own cache misses an edit to a callee in another file, and fails at import where it cannot write.
    """
    name = folder_name(Path(__file__).parents[1])
    try:
        folder = _own_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    with suppress(OSError):
        os.utime(folder)
        remove_unused(folder)
    return str(folder)


def folder_name(package: Path) -> str:
    """A name that changes with numba's version, and with any source that could give a kernel code or a constant."""
    digest = hashlib.sha256(numba.__version__.encode())
    for module, text in kernel_sources(package).items():
        digest.update(f"\0{module}\0{text}".encode())
    return digest.hexdigest()[:16]


def _own_folder() -> Path:
    """The parent of each release's folder. It is never NUMBA_CACHE_DIR itself, which other programs share."""
    shared = os.environ.get("NUMBA_CACHE_DIR")
    return Path(shared) / "changeover-kernels" if shared else user_cache_path("changeover")


def remove_unused(own: Path) -> None:
    """Remove the folders of other releases beside one, unless they were used lately."""
    others = [path for path in own.parent.iterdir() if path != own and _FOLDER_NAME.fullmatch(path.name)]
    used = sorted(((path.stat().st_mtime, path) for path in others), reverse=True)
    for rank, (last, path) in enumerate(used, 2):
        if rank > MAX_FOLDERS or last < time.time() - MAX_IDLE_DAYS * 86400:
            shutil.rmtree(path, ignore_errors=True)


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """numba trusts its index to say whose code a file holds. Here each file says so itself, and has a checksum."""

    def save(self, key: object, data: object) -> None:
        content = dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() == checksum and (stored := pickle.loads(content))[0] == key:
                return stored[1]
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba numbers a kernel's files by an index, so processes save to it in turn."""

    def __init__(self, function: object) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFile(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            with FileLock(Path(self.cache_path) / "lock"):
                super().save_overload(signature, compiled)
        except OSError as error:
            _warn_uncached(error.strerror)


@cache
def _warn_uncached(cause: str | None) -> None:
    text = "Cannot keep the compiled code in %s (%s), so it will be compiled again the next time"
    logging.getLogger("changeover").warning(text, cache_folder(), cause)
