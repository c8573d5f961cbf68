"""Problems × methods × seeds, one run after another, into `runs.csv`."""

import csv
import io
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from changeover.core.errors import InputError, at
from changeover.core.problem import Problem
from changeover.core.result import Result, TracePoint
from changeover.core.run import Budget
from changeover.formats.files import write_text
from changeover.solve import solve


@dataclass(frozen=True)
class Row:
    """One run. The gap is on the last level with a best known value, where the levels before it equal theirs."""

    instance: str
    method: str
    seed: int
    status: str
    objective: tuple[int, ...] | None
    bound: tuple[int | None, ...]
    best_known: tuple[int, ...] | None
    gap_percent: float | None
    seconds: float
    seconds_to_best: float | None
    iterations: int
    workers: int


def row_of(result: Result, workers: int, best_known: tuple[int, ...] | None) -> Row:
    """A result beside the best known value. A gap to 0 exists only where 0 is reached."""
    gap = None
    if best_known and result.objective and not result.violations:
        *earlier, (value, known) = zip(result.objective, best_known, strict=False)
        if all(ours == theirs for ours, theirs in earlier):
            gap = round(100 * (value - known) / abs(known), 4) if known else 0.0 if value == 0 else None
    found = next((point.seconds for point in result.trace if point.objective == result.objective), None)
    return Row(
        instance=result.problem,
        method=result.method,
        seed=result.seed,
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        best_known=best_known,
        gap_percent=gap,
        seconds=result.seconds,
        seconds_to_best=found,
        iterations=result.iterations,
        workers=workers,
    )


def claim(folder: Path) -> Path:
    """Make the folder, and return the path of its `runs.csv`, which must not hold earlier runs."""
    path = folder / "runs.csv"
    with at(folder):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make this folder ({error.strerror}); choose another with --out") from None
        if path.exists():
            raise InputError("it holds a runs.csv already; choose another folder with --out, or remove that file")
    return path


class _Watch:
    """Stops a run from outside once it reaches a target, which the method never sees."""

    def __init__(self, target: tuple[int, ...] | None) -> None:
        self.stop, self.reached, self._target = threading.Event(), False, target

    def __call__(self, point: TracePoint) -> None:
        if self._target and point.objective and point.objective[: len(self._target)] <= self._target:
            self.reached = True
            self.stop.set()


def run_all(
    sources: Sequence[Callable[[], Problem]],
    methods: Mapping[str, Mapping[str, object]],
    seeds: range,
    budget: Budget,
    known: Mapping[str, tuple[int, ...]],
    path: Path,
    stop_at_known: bool,
) -> Iterator[Row]:
    """Run everything, holding one problem at a time. The file is whole after each run; Ctrl-C drops the one in hand."""
    lines = [_line([field.name for field in fields(Row)])]
    for source in sources:
        problem = source()
        for method, parameters in methods.items():
            for seed in seeds:
                watch = _Watch(known.get(problem.name) if stop_at_known else None)
                result = solve(
                    problem,
                    method,
                    time_limit=budget.time_limit,
                    iterations=budget.iterations,
                    seed=seed,
                    workers=budget.workers,
                    parameters=parameters,
                    stop=watch.stop,
                    progress=watch,
                )
                if watch.stop.is_set() and not watch.reached:
                    raise KeyboardInterrupt
                row = row_of(result, budget.workers, known.get(problem.name))
                lines.append(_line([spaced(cell) if isinstance(cell, tuple) else cell for cell in astuple(row)]))
                with at(path):
                    write_text(path, lines)
                yield row


def spaced(levels: Sequence[int | None] | None) -> str:
    """The levels of an objective or a bound in one cell."""
    return " ".join("-" if value is None else str(value) for value in levels or ())


def _line(cells: Sequence[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()
