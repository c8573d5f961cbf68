"""The files of a problem, how they are to be read, and how they were understood. Only copies are ever read."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import IO, Any

from changeover.board.layout_files import LayoutFile
from changeover.core.errors import InputError, at, shown
from changeover.core.problems.derived.calendars import covering_work
from changeover.core.problems.parts import objective
from changeover.core.problems.problem import Problem
from changeover.formats import PLAN_SETTINGS, examine, with_columns
from changeover.formats.findings import Findings
from changeover.formats.layout import Layout, settings_from
from changeover.formats.questions import Answer, Question, QuestionError

MAX_NAME_BYTES, MAX_FILES = 200, 100
Pairs = list[list[str]]


@dataclass(frozen=True)
class Decision:
    """An answer that the planner has given, with the text of its question. That is empty if it was a flag before."""

    question: str
    answer: Answer


@dataclass(frozen=True)
class Source:
    """`folder` holds the copies, and `name` is the file or the folder in it."""

    folder: str
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    """`format`, `instance`, `machines`, `operators`, `objective` and `ignore_unread`, as on the command line."""
    settings: Pairs = field(default_factory=list)
    columns: Pairs = field(default_factory=list)
    """These two are names and values, as in --setting and --column."""
    layout: LayoutFile | None = None
    decisions: tuple[Decision, ...] = ()
    """They go before the layout, and the settings and columns go before both."""
    tables: list[dict[str, Any]] = field(default_factory=list, compare=False)
    errors: list[str] = field(default_factory=list, compare=False)
    notes: list[str] = field(default_factory=list, compare=False)
    questions: tuple[Question, ...] = field(default=(), compare=False)
    """These four are what `read` found."""

    def flags(self) -> list[Answer]:
        """The source's settings and columns, as answers."""
        return as_answers(self.settings, self.columns)

    def answered_layout(self) -> Layout:
        """The layout with the answers. Answers that were flags together may give one header several meanings."""
        layout = self.layout.parsed() if self.layout else Layout()
        for _, together in groupby(self.decisions, lambda decision: decision.question):
            layout = layout.answered(decision.answer for decision in together)
        return layout

    def whole_layout(self) -> Layout:
        """The layout that reads its tables as they are read here, without any flag."""
        layout = self.answered_layout().answered(self.flags())
        return replace(layout, machines=self.options.get("machines", layout.machines), path=None)

    def has_answers(self) -> bool:
        """Whether anything is said of its tables that a layout could keep."""
        return bool(self.tables or self.questions) and self.whole_layout() != Layout()

    def plan_settings(self) -> dict[str, Any]:
        """What is said of the notation and of a plan's columns, which bears on a plan's file too."""
        layout = self.answered_layout().answered(self.flags())
        notation = settings_from(pair for pair in layout.settings if pair[0] in PLAN_SETTINGS)
        return with_columns(notation, [{name: header} for name, header in layout.columns if name.startswith("plan.")])


def as_answers(settings: Iterable[Sequence[str]], columns: Iterable[Sequence[str]]) -> list[Answer]:
    """Names and values of --setting and of --column."""
    flags = (("setting", settings), ("column", columns))
    return [Answer("", flag, name, value) for flag, pairs in flags for name, value in pairs]


def copied(files: Iterable[tuple[str, IO[bytes]]], copies: Path, folder_name: str | None = None) -> Source:
    """Keep files, by their names and contents, in a folder that is named after those. Several make one folder."""
    folder_name = folder_name and _file_name(folder_name, [])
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
    """Check the name of a file that the page has sent. A page may name files, but never paths."""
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
    """The path of the source's copy."""
    return copies / source.folder / source.name


def read(source: Source, copies: Path) -> tuple[Source, Problem | None]:
    """The source with what was found in it, and its problem unless that was errors or questions."""
    path, findings, options, problem = path_of(source, copies), Findings(), dict(source.options), None
    format, levels = options.pop("format", None), options.pop("objective", None)
    format = next((own.answer.value for own in source.decisions if own.answer.flag == "format"), format)
    options.pop("ignore_unread", None)  # Opening answers for each by its name, so that a layout can keep the answers.
    layout = source.answered_layout()
    options["layout"] = None if layout == Layout() else layout
    options["setting"] = settings_from(source.settings) or None
    options["column"] = [{name: header} for name, header in source.columns] or None
    errors = []
    try:
        found = examine(path, format, options, findings)
        with at("--objective"):
            problem = found if levels is None else found.with_objective(objective.parse(levels))
        problem = covering_work(problem)
    except QuestionError:
        errors = findings.listed_errors()
    except InputError as error:
        errors = findings.listed_errors() or [str(error).removeprefix(f"{path}: ")]
    notes = problem.assumptions if problem else findings.assumptions()
    tables, questions = list(map(asdict, findings.tables)), tuple(findings.questions.values())
    return replace(source, tables=tables, errors=errors, notes=list(notes), questions=questions), problem
