"""Compiled code on disk. Whatever is wrong with it costs only the time to compile again."""

import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from changeover.kernels.sources import kernel_sources

MAX_FOLDERS, MAX_IDLE_DAYS = 8, 14
"""Each release has a folder, which all its environments share. Several can be in use at once."""
Signature = tuple[Any, ...]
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
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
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


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel, which holds a checksum of its name and its code.

    numba's own files are named after the path of the source, so every environment would compile for itself.
    """

    def __init__(self, function: Callable[..., Any], obtain: Callable[[Signature], bytes | None]) -> None:
        """`obtain` is asked for code that the cache lacks, before numba compiles it."""
        self._function, self._obtain = function, obtain
        self.last_saved = b""

    def _name(self, signature: Signature) -> str:
        code, machine = self._function.__code__, cpu_target.target_context.codegen().magic_tuple()
        key = (self._function.__module__, code.co_code, str(signature), machine, sys.implementation.cache_tag)
        digest = hashlib.sha256(repr((key, bool(numba.config.BOUNDSCHECK))).encode())
        return f"{code.co_name}-{digest.hexdigest()[:24]}.code"

    def read(self, signature: Signature) -> bytes | None:
        """The code on disk, if it is there and whole."""
        if folder := cache_folder():
            with suppress(OSError):
                content = Path(folder, name := self._name(signature)).read_bytes()
                if content[:32] == _checksum(name, content[32:]):
                    return content[32:]
        return None

    @contextmanager
    def locked(self, signature: Signature) -> Iterator[None]:
        """A context that holds the lock on a signature's cache entry, which keeps other processes out."""
        with ExitStack() as stack:
            if folder := cache_folder():
                with suppress(OSError, NotImplementedError):  # The second is for a file system without locks.
                    stack.enter_context(FileLock(Path(folder, f"{self._name(signature)}.lock")))
            yield

    def load_overload(self, signature: Signature, context: Any) -> Any:
        """The compiled code for a signature, or None. numba calls this before it compiles."""
        if not (code := self.read(signature) or self._obtain(signature)):
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        """What numba calls when it has compiled."""
        self.last_saved = code = dumps(compiled._reduce())
        if folder := cache_folder():
            name = self._name(signature)
            try:
                (draft := Path(folder, f"{name}.{uuid.uuid4().hex}")).write_bytes(_checksum(name, code) + code)
                draft.replace(Path(folder, name))
            except OSError as error:
                _warn_uncached(error.strerror)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


@cache
def _warn_uncached(cause: str | None) -> None:
    text = "Cannot keep the compiled code in %s (%s), so it will be compiled again the next time"
    logging.getLogger("changeover").warning(text, cache_folder(), cause)
