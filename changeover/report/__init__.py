"""What people read: summaries, dispatch lists, charts, reports and live progress."""

import io
import os
import tempfile
from pathlib import Path
from typing import IO, Literal

from changeover.core.errors import InputError, at
from changeover.core.problems.problem import Problem
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Result
from changeover.formats import answer_json, check_output, files, result_json, write_problem
from changeover.formats.files import PathLike

RESULT_SUFFIXES = (".json", ".html", ".xlsx", ".csv", ".png", ".svg", ".pdf")
ANSWER_SUFFIXES = (".json", ".xlsx", ".html")


def write(
    item: Problem | Result | Bottlenecks | Risk,
    path: PathLike | IO[bytes] | IO[str],
    *,
    problem: Problem | None = None,
    format: Literal["json", "xlsx", "csv", "html", "png", "svg", "pdf"] | None = None,
) -> None:
    """Save a problem, a result or an answer. A file is replaced atomically, whoever wrote it.

    Args:
        item: A problem, a result, or the answer of `bottlenecks` or `risk`.
        path: A path, whose extension names the format; or an open file or a buffer.
        problem: The problem of a result that was read from a file. One from `solve` knows its problem.
        format: The format for an open file or a buffer. By default it follows from the file's name, or is "json".
    """
    if isinstance(path, str | os.PathLike):
        if format and Path(path).suffix.lower() != f".{format}":
            raise InputError(f"{path}: the extension names the format; make it .{format}, or leave format out")
        _save(item, path, problem)
        return
    if not hasattr(path, "write"):
        raise InputError(f"cannot write to a {type(path).__name__}; pass a path or a buffer")
    suffix = f".{format}" if format else files.name_of(path).suffix.lower() or ".json"
    if (is_text := isinstance(path, io.TextIOBase)) and suffix in (".xlsx", ".png", ".pdf"):
        raise InputError(f"{suffix[1:]} is no text; write it to a BytesIO, or to a file that is opened with 'wb'")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"buffer{suffix}")
        try:
            _save(item, draft, problem)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{draft}: ")) from None
        content = draft.read_bytes()
    path.write(content.decode("utf-8-sig") if is_text else content)  # type: ignore[arg-type]


def _save(item: Problem | Result | Bottlenecks | Risk, path: PathLike, problem: Problem | None) -> None:
    if isinstance(item, Problem):
        write_problem(item, path)
        return
    if isinstance(item, Bottlenecks | Risk):
        check_output(path, ANSWER_SUFFIXES)
        with at(path):
            if Path(path).suffix.lower() == ".json":
                files.write_text(Path(path), answer_json.dump(item))
            else:
                from changeover.report.documents import answer_files

                answer_files.save(item, problem, Path(path))
        return
    if not isinstance(item, Result):
        raise InputError(f"cannot write a {type(item).__name__}; pass a Problem or a Result, and then the path")
    check_output(path, RESULT_SUFFIXES)
    with at(path):
        _save_result(item, problem, Path(path))


def _save_result(result: Result, problem: Problem | None, path: Path) -> None:
    """Each writer is imported only when it is needed, since its libraries are slow to load."""
    match path.suffix.lower():
        case ".json":
            files.write_text(path, result_json.dump(result))
        case ".html":
            from changeover.report.documents import page

            page.save(result, problem, path)
        case ".xlsx" | ".csv":
            from changeover.report.documents import tables

            tables.save(result, problem, path)
        case _:
            from changeover.report.pictures import chart

            chart.save(result, problem, path)
