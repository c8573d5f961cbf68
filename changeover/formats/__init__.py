"""Reading and writing files. A format is one module and one line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from changeover.core.errors import InputError, at, unknown
from changeover.core.problem import Problem
from changeover.core.result import Result
from changeover.core.schedule import Schedule
from changeover.formats import cicirello, files, fjs, job_shop, orlib, problem_json, result_json, taillard, vallada
from changeover.formats.files import PathLike


@dataclass(frozen=True)
class Format:
    """How to tell a format from its content, how to read it, and which options of `read` it takes."""

    recognise: Callable[[str], bool]
    parse: Callable[..., Problem]
    options: tuple[str, ...] = ()


# In the order in which they are tried: the least distinctive last.
FORMATS = {
    "json": Format(problem_json.recognise, problem_json.parse),
    "cicirello": Format(cicirello.recognise, cicirello.parse),
    "vallada": Format(vallada.recognise, vallada.parse),
    "taillard": Format(taillard.recognise, taillard.parse, ("instance",)),
    "jobshop1": Format(job_shop.recognise_collection, job_shop.parse_collection, ("instance",)),
    "fjs": Format(fjs.recognise, fjs.parse),
    "job-shop": Format(job_shop.recognise, job_shop.parse),
    "orlib-wt": Format(orlib.recognise, orlib.parse, ("instance", "machines")),
}
SUFFIXES = (".json",)
"""What `write` can write."""


def read(
    path: PathLike, *, format: str | None = None, instance: int | str | None = None, machines: int | None = None
) -> Problem:
    """Read a problem, in the format that its content shows unless `format` names one.

    `instance` picks one from a collection, and `machines` gives the machine count where the file has none.
    """
    with at(path):
        if format is not None and format not in FORMATS:
            raise unknown("format", format, FORMATS)
        text = files.read_text(Path(path))
        format = format or next((name for name, known in FORMATS.items() if known.recognise(text)), None)
        if format is None:
            raise InputError(f"line 1 begins no known format; name one with --format ({', '.join(FORMATS)})")
        options = {key: value for key, value in (("instance", instance), ("machines", machines)) if value is not None}
        for key in options:
            if key not in FORMATS[format].options:
                raise InputError(f"--{key} does not apply to a {format} file; leave it out")
        return FORMATS[format].parse(text, Path(path).stem, **options)


def read_result(path: PathLike) -> Result:
    """Read a result that `write` saved."""
    with at(path):
        return result_json.parse(files.read_text(Path(path)))


def read_schedule(path: PathLike) -> Schedule:
    """Read a plan: a result file, of which only the schedule is needed."""
    with at(path):
        return result_json.parse_schedule(files.read_text(Path(path)))


def check_output(path: PathLike, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    """Refuse a path that `write` would refuse."""
    with at(path):
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"the extension names no format that can be written; use {' or '.join(suffixes)}")
        files.check_writable(Path(path))


def write(item: Problem | Result, path: PathLike) -> None:
    """Save a problem or a result atomically, in the format that the extension names."""
    if not isinstance(item, Problem | Result):
        raise InputError(f"cannot write a {type(item).__name__}; pass a Problem or a Result, and then the path")
    check_output(path)
    with at(path):
        files.write_text(Path(path), problem_json.dump(item) if isinstance(item, Problem) else result_json.dump(item))
