"""A study's folder: a result file for each run, and `runs.csv`, which gets a row once that file is whole."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from changeover.bench.execution.child import Reply
from changeover.bench.study import Task
from changeover.core.errors import InputError, at
from changeover.core.runs.result import KEEPS_RULES, Result, Status
from changeover.core.version import VERSION
from changeover.formats import files
from changeover.formats.findings import tell
from changeover.formats.plans import read_result
from changeover.formats.sheets.cells import delimited

FAILURES = ("failed", "timeout")
Levels = tuple[int, ...]


@dataclass(frozen=True)
class Row:
    """One run. The gap is on the last level with a best known value, where the levels before it equal theirs.

    The first release wrote only the columns up to `workers`. Those behind `run` are written only for money.
    """

    instance: str
    method: str
    seed: int
    status: str
    objective: Levels | None
    bound: tuple[int | None, ...] | None
    best_known: Levels | None
    gap_percent: float | None
    seconds: float | None
    seconds_to_best: float | None
    iterations: int | None
    workers: int
    time_limit: float | None = None
    iteration_limit: int | None = None
    parameters: str = ""
    group: str = ""
    known_bound: Levels | None = None
    error: str = ""
    fingerprint: str = ""
    run: str = ""
    stated_as: str = ""
    """For a problem with money, cost or profit. The next two are then in its own units and sense."""
    stated_objective: str = ""
    stated_best_known: str = ""

    @property
    def value(self) -> Levels | None:
        """The objective, if the schedule keeps every rule."""
        return self.objective if self.status in KEEPS_RULES else None

    @property
    def shown(self) -> tuple[str, str]:
        """The objective and the best known value, as people read them."""
        if not self.stated_as:
            return spaced(self.objective), spaced(self.best_known)
        word = "profit " * (self.stated_as == "profit")
        return self.stated_objective and word + self.stated_objective, self.stated_best_known


COLUMNS = [field.name for field in fields(Row)]
_WITHOUT_MONEY = COLUMNS[: COLUMNS.index("run") + 1]
_REQUIRED = COLUMNS[: COLUMNS.index("workers") + 1]


def row_of(task: Task, reply: Reply) -> Row:
    """The row of `runs.csv` for a finished run."""
    instance, budget, result = task.instance, task.budget, reply.result
    row = Row(
        *(instance.name, task.entrant.label, budget.seed, reply.status, None, None, None, None, None, None, None),
        *(budget.workers, budget.time_limit, budget.iterations, task.entrant.parameters),
        error=" ".join(reply.error.split())[:300],
        fingerprint=instance.fingerprint,
        run=task.key,
    )
    if result is not None:
        found = next((point.seconds for point in result.trace if point.objective == result.objective), None)
        row = replace(
            row, objective=result.objective, bound=result.bound, seconds=result.seconds, seconds_to_best=found
        )
        row = replace(row, iterations=result.iterations)
    return with_known(row, task)


def with_known(row: Row, task: Task) -> Row:
    """A row beside what is now known about its instance. A gap to 0 exists only where 0 is reached."""
    known, gap = task.instance.known, None
    if known.upper and row.value:
        *earlier, (value, best) = zip(row.value, known.upper, strict=False)
        if all(ours == theirs for ours, theirs in earlier):
            whole = abs(best - (known.revenue or 0))
            gap = round(100 * (value - best) / whole, 4) if whole else 0.0 if value == best else None
    return replace(
        row,
        best_known=known.upper,
        known_bound=known.lower,
        gap_percent=gap,
        group=task.instance.source.group,
        stated_as="profit" if known.revenue is not None else "cost" * bool(known.scales),
        stated_objective=known.stated(row.objective),
        stated_best_known=known.stated(known.upper),
    )


def spaced(levels: Sequence[int | None] | None) -> str:
    """The levels of an objective or a bound in one cell."""
    return " ".join("-" if value is None else str(value) for value in levels or ())


class _Numbers(str):
    """A cell that holds our own numbers and no text of a user's, so that a minus sign in front needs no guard."""


def _cell(name: str, value: Any) -> Any:
    return _Numbers(spaced(value)) if isinstance(value, tuple) else _Numbers(value) if "stated" in name else value


def _parsed(name: str, cell: str) -> Any:
    if name in ("objective", "bound", "best_known", "known_bound"):
        return tuple(None if part == "-" else int(part) for part in cell.split()) or None
    if name in ("seed", "iterations", "workers", "iteration_limit"):
        return int(cell) if cell else None
    if name in ("gap_percent", "seconds", "seconds_to_best", "time_limit"):
        return float(cell.replace(",", ".")) if cell else None
    return cell


class Store:
    """Runs of earlier settings stay in the folder, under their own keys."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._table, self._results = folder, folder / "runs.csv", folder / "results"
        self._columns = _WITHOUT_MONEY

    def rows(self) -> Iterator[Row]:
        """Every whole row. A last line that a kill has cut short is none."""
        with at(self._table):
            try:
                with self._table.open(encoding="utf-8-sig", newline="") as file:
                    first = file.readline()
                    delimiter = max(delimited.DELIMITERS, key=first.count)
                    header = next(csv.reader([first], delimiter=delimiter), [])
                    if not set(_REQUIRED) <= set(header) <= set(COLUMNS):
                        raise InputError("it has other columns than a study's; restore it, or choose another folder")
                    for number, line in enumerate(file, 2):
                        if line.strip(f"{delimiter} \r\n") and (row := _row(header, line, delimiter, number)):
                            yield row
            except UnicodeError:
                raise InputError(
                    "it is not UTF-8 text; save it as that, or remove it and run the study again"
                ) from None
            except OSError as error:
                raise InputError(f"cannot read it ({error.strerror}); check the path") from None

    def result(self, key: str) -> Result | None:
        """A run's whole result, if its file is there and can be read."""
        try:
            return read_result(self._results / f"{key}.json") if key.isalnum() else None
        except InputError:
            return None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder, and keep a second study out of it."""
        lock = FileLock(self.folder / ".running", blocking=False)
        with at(self.folder):
            try:
                self._results.mkdir(parents=True, exist_ok=True)
                lock.acquire()
            except Timeout:
                raise InputError("another study is running here; wait for it, or choose another folder") from None
            except OSError as error:
                raise InputError(f"cannot write in this folder ({error.strerror}); choose another with --out") from None
        try:
            yield
        finally:
            lock.release()

    def resume(self, tasks: Iterator[Task], retry: bool, has_money: bool) -> set[str]:
        """Bring `runs.csv` and the result files into agreement, and return the keys of the tasks that are finished."""
        if has_money or (self._table.exists() and any(row.stated_as for row in self.rows())):
            self._columns = COLUMNS
        if not self._table.exists() and not any(self._results.iterdir()):
            files.write_text(self._table, [delimited.line(self._columns)])
            return set()
        wanted, finished = {task.key: task for task in tasks}, set[str]()
        versions = Counter[str]()

        def result_of(key: str) -> Result | None:
            if result := self.result(key):
                versions[result.versions.get("changeover", VERSION)] += 1
            return result

        def lines() -> Iterator[str]:
            yield delimited.line(self._columns)
            for row in self.rows() if self._table.exists() else ():
                if row.run not in wanted:
                    yield self._line(row)
                elif row.run not in finished and (not retry if row.status in FAILURES else result_of(row.run)):
                    finished.add(row.run)
                    yield self._line(with_known(row, wanted[row.run]))
            for key, task in wanted.items():
                if key not in finished and (result := result_of(key)):
                    finished.add(key)
                    yield self._line(row_of(task, Reply.of(result)))

        with at(self._table):
            files.write_text(self._table, lines())
        tell(
            f"{count:,} of the finished runs are from Changeover {version}, and this is {VERSION}; "
            "for figures of one version, choose another folder"
            for version, count in versions.items()
            if version != VERSION
        )
        return finished

    def _line(self, row: Row) -> str:
        return delimited.line(_cell(name, getattr(row, name)) for name in self._columns)

    def add(self, task: Task, reply: Reply) -> Row:
        """Keep a run: its result, or the traceback of its failure, and then its row."""
        row = row_of(task, reply)
        with at(self.folder):
            if reply.text:
                files.write_text(self._results / f"{task.key}{'.json' if reply.result else '.txt'}", [reply.text])
            try:
                with self._table.open("a", encoding="utf-8", newline="") as file:
                    file.write(self._line(row))
            except OSError as error:
                raise InputError(f"cannot write runs.csv ({error.strerror}); free some space and run again") from None
        return row


def _row(header: list[str], line: str, delimiter: str, number: int) -> Row | None:
    try:
        cells = dict(zip(header, next(csv.reader([line], delimiter=delimiter)), strict=True))
        if not line.endswith("\n") and 0 < len(cells.get("run", "")) < 16:
            return None
        if cells["status"] not in (*get_args(Status), *FAILURES, "invalid"):
            raise ValueError
        return Row(**{name: _parsed(name, delimited.unguarded(cell) or "") for name, cell in cells.items()})
    except (ValueError, csv.Error):
        if line.endswith("\n"):
            raise InputError(f"line {number} is no run; correct it, or remove it") from None
        return None
