"""The files of a problem, how they are to be read, and how they were understood. Only copies are ever read."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from changeover.core.errors import InputError, at, shown
from changeover.core.problems import objective
from changeover.core.problems.calendars import covering_work
from changeover.core.problems.problem import Problem
from changeover.formats import examine
from changeover.formats.findings import Findings
from changeover.formats.layout import settings_from

MAX_NAME_BYTES, MAX_FILES = 200, 100
Pairs = list[list[str]]


@dataclass(frozen=True)
class Source:
    """`folder` holds the copies, and `name` is the file or the folder in it."""

    folder: str
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    """`format`, `instance`, `machines`, `operators` and `objective`, as on the command line."""
    settings: Pairs = field(default_factory=list)
    columns: Pairs = field(default_factory=list)
    """These two are names and values, as in --setting and --column."""
    tables: list[dict[str, Any]] = field(default_factory=list, compare=False)
    errors: list[str] = field(default_factory=list, compare=False)
    notes: list[str] = field(default_factory=list, compare=False)
    """These three are what `read` found."""


def copied(files: Iterable[tuple[str, IO[bytes]]], copies: Path, folder_name: str | None = None) -> Source:
    """Keep files, by their names and contents, in a folder that is named after those. Several make one folder."""
    digest, names = hashlib.sha256((folder_name or "").encode()), list[str]()
    with tempfile.TemporaryDirectory(dir=copies) as scratch:
        inner = Path(scratch) / "files"
        inner.mkdir()
        for name, content in files:
            names.append(_file_name(name, names))
            with (inner / name).open("x+b") as copy:
                shutil.copyfileobj(content, copy)
                copy.seek(0)
                digest.update(name.encode() + hashlib.file_digest(copy, "sha256").digest())
        if not names:
            raise InputError("no file was given; choose a workbook, or CSV files")
        name = folder_name or ("orders" if names[1:] else names[0])
        target = copies / digest.hexdigest()[:32]
        target.mkdir(exist_ok=True)
        if not (target / name).exists():
            (inner if folder_name or names[1:] else inner / name).rename(target / name)
    return Source(target.name, name)


def _file_name(name: str, others: list[str]) -> str:
    """A page names files, never paths."""
    if len(others) >= MAX_FILES:
        raise InputError(f"there are over {MAX_FILES} files; give only those that hold the problem's tables")
    is_plain = name.isprintable() and not set(name) & set("/\\" + ':*?"<>|' * (os.name == "nt"))
    is_plain &= name.encode(sys.getfilesystemencoding(), "ignore").decode(sys.getfilesystemencoding()) == name
    if not is_plain or not name.strip(". ") or len(name.encode()) > MAX_NAME_BYTES:
        raise InputError(f"{shown(name)} is no plain name of a file; rename the file")
    if name.casefold() in map(str.casefold, others):
        raise InputError(f"two files are called {name!r}; rename one")
    return name


def path_of(source: Source, copies: Path) -> Path:
    """Where its copy is."""
    return copies / source.folder / source.name


def read(source: Source, copies: Path) -> tuple[Source, Problem | None]:
    """The source with what was found in it, and its problem unless that was errors."""
    path, findings, options, problem = path_of(source, copies), Findings(), dict(source.options), None
    format, levels = options.pop("format", None), options.pop("objective", None)
    options["setting"] = settings_from(source.settings) or None
    options["column"] = [{name: header} for name, header in source.columns] or None
    errors = []
    try:
        found = examine(path, format, options, findings)
        with at("--objective"):
            problem = found if levels is None else found.with_objective(objective.parse(levels))
        problem = covering_work(problem)
    except InputError as error:
        errors = findings.listed_errors() or [str(error).removeprefix(f"{path}: ")]
    notes = problem.assumptions if problem else findings.assumptions()
    return replace(source, tables=list(map(asdict, findings.tables)), errors=errors, notes=list(notes)), problem
