"""What people read: summaries, dispatch lists, charts, reports and live progress."""

from importlib import import_module
from pathlib import Path

from changeover.core.errors import InputError, at
from changeover.core.problems.problem import Problem
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Result
from changeover.formats import answer_json, check_output, files, result_json, write_problem
from changeover.formats.files import PathLike

# The module whose `save` writes each extension. It is imported only when it is needed.
_WRITERS = {".html": "page", ".xlsx": "tables", ".csv": "tables", ".png": "chart", ".svg": "chart", ".pdf": "chart"}
RESULT_SUFFIXES = (".json", *_WRITERS)
ANSWER_SUFFIXES = (".json", ".xlsx", ".html")


def write(item: Problem | Result | Bottlenecks | Risk, path: PathLike, *, problem: Problem | None = None) -> None:
    """Save a problem, a result or an answer atomically, in the format that the extension names.

    A file at `path` is replaced, whoever wrote it: only the commands ask for --force.
    A result from `solve` knows its problem. Pass `problem` for one that was read from a file.
    """
    if isinstance(item, Problem):
        write_problem(item, path)
        return
    if isinstance(item, Bottlenecks | Risk):
        check_output(path, ANSWER_SUFFIXES)
        with at(path):
            if Path(path).suffix.lower() == ".json":
                files.write_text(Path(path), answer_json.dump(item))
            else:
                import_module("changeover.report.answer_files").save(item, problem, Path(path))
        return
    if not isinstance(item, Result):
        raise InputError(f"cannot write a {type(item).__name__}; pass a Problem or a Result, and then the path")
    check_output(path, RESULT_SUFFIXES)
    with at(path):
        if writer := _WRITERS.get(Path(path).suffix.lower()):
            import_module(f"changeover.report.{writer}").save(item, problem, Path(path))
        else:
            files.write_text(Path(path), result_json.dump(item))
