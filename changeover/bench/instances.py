"""The problems of a study, each loaded only when its turn comes."""

import glob
import hashlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, at
from changeover.core.problems.parts import objective
from changeover.core.problems.problem import Problem
from changeover.formats import documents, read
from changeover.generators import generate

_READING_KEYS = ("format", "machines", "settings", "layout", "ignore_unread")
_FILE_KEYS = ("files", *_READING_KEYS, "instance", "operators", "objective", "group")
_GRID_KEYS = ("generator", "options", "seeds", "objective", "group")


@dataclass(frozen=True)
class Source:
    """`load` gives the same problem each time. `beside` is where published values for it may lie."""

    load: Callable[[], Problem]
    group: str
    place: str
    beside: Path | None = None


def sources(entry: object, base: Path) -> Iterator[Source]:
    """The problems of one entry of `instances`: a problem, a path, or a table of files or of a generator's grid."""
    if isinstance(entry, Problem):
        yield Source(lambda: entry, "", entry.name)
    elif isinstance(entry, Mapping) and "generator" in entry:
        yield from _grid(documents.check_fields(dict(entry), _GRID_KEYS, ()))
    else:
        table = dict(entry) if isinstance(entry, Mapping) else {"files": entry}
        yield from _files(documents.check_fields(table, _FILE_KEYS, ("files",)), base)


def several(value: Any) -> list[Any]:
    """One value, or a list of them, as a list."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def seeds(value: Any) -> list[int] | range:
    """A list of seeds, or how many to count from 0."""
    if isinstance(value, list | tuple | range) and value:
        return list(dict.fromkeys(values.whole(seed, "a seed") for seed in value))
    return range(values.whole(value, "seeds", low=1, high=10**6))


def combinations(table: object, what: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Each way to pick one value for every name, with a label of the names that have several."""
    if not isinstance(table, Mapping) or not all(map(several, table.values())):
        raise InputError(f"{what} must give each name a value, or a list of values")
    for picked in itertools.product(*map(several, table.values())):
        options = dict(zip(table, picked, strict=True))
        yield options, " ".join(f"{name}={value}" for name, value in options.items() if len(several(table[name])) > 1)


def _with_objective(load: Callable[[], Problem], levels: Any) -> Problem:
    problem = load()
    with at("objective"):
        return (
            problem
            if levels is None
            else problem.with_objective(objective.parse(levels) if isinstance(levels, str) else levels)
        )


def _grid(table: dict[str, Any]) -> Iterator[Source]:
    kind: Any = values.name(table["generator"], "generator")
    for options, label in combinations(table.get("options", {}), "options"):
        for seed in seeds(table.get("seeds", 1)):
            load = partial(_with_objective, partial(generate, kind, seed=seed, **options), table.get("objective"))
            yield Source(load, str(table.get("group", f"{kind} {label}".strip())), f"{kind} {label}".strip())


def _files(table: dict[str, Any], base: Path) -> Iterator[Source]:
    options = {key: table[key] for key in _READING_KEYS if key in table}
    if "layout" in options:
        options["layout"] = base / str(options["layout"])
    for pattern in several(table["files"]):
        if not isinstance(pattern, str | Path):
            raise InputError(f"files holds {pattern!r}; give paths")
        whole = base / pattern
        found = [] if whole.exists() else sorted(glob.glob(str(pattern), root_dir=base))  # noqa: PTH207
        for path in [base / name for name in found] or [whole]:
            for instance, crew in itertools.product(_picked(table.get("instance")), several(table.get("operators"))):
                own = partial(read, path, instance=instance, operators=crew, **options)
                load = partial(_with_objective, own, table.get("objective"))
                # The values beside the files are for the files' own objective.
                beside = None if "objective" in table else path.parent
                yield Source(load, str(table.get("group", path.resolve().parent.name)), str(path), beside)


def _picked(listed: object) -> list[str | None]:
    if listed is None:
        return [None]
    instances: list[str | None] = []
    for part in map(str.strip, ",".join(map(str, several(listed))).split(",")):
        span = re.fullmatch(r"([0-9]{1,5})-([0-9]{1,5})(-h.*)?", part)
        if span and int(span[1]) > int(span[2]):
            raise InputError(f"--instance {part} is an empty range; put the smaller number first")
        instances += [f"{k}{span[3] or ''}" for k in range(int(span[1]), int(span[2]) + 1)] if span else [part]
    return instances


def fingerprint(problem: Problem) -> str:
    """Differs if anything that bears on a plan does. Stored studies rely on it, so what it covers must not change."""
    parts = (
        problem.name,
        problem.objective,
        problem.setup_rule,
        problem.families,
        problem.clock and documents.plain(problem.clock),
    )
    digest = hashlib.sha256(repr((*parts, problem.shifts and problem.shifts.weeks)).encode())
    for item in (*problem.machines, *problem.jobs, *problem.operations, *problem.resources, *problem.materials):
        digest.update(repr({name: own for name, own in documents.plain(item).items() if name != "details"}).encode())
    for entry in problem.setups:
        for name, table in entry.tables().items():
            digest.update(repr((entry.machines, name)).encode() + table.astype("<i4").tobytes())
        digest.update(repr((entry.machines, entry.uses)).encode() if entry.uses else b"")
        if entry.one_of or entry.pairs() or not entry.pausable:
            pairs = {name: table.tolist() for name, table in entry.pairs().items()}
            digest.update(repr((entry.machines, entry.one_of, entry.pausable, pairs)).encode())
    digest.update(repr(problem.shifts.resources).encode() if problem.shifts and problem.shifts.resources else b"")
    digest.update(b"" if problem.just_in_time is None else repr(problem.just_in_time).encode())
    digest.update(b"same_order" * problem.same_order)
    return digest.hexdigest()[:12]
