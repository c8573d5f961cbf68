"""Finished runs, summed up as tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from changeover.bench.runs import Row, spaced
from changeover.core.result import KEEPS_RULES

Table = tuple[Sequence[str], list[Sequence[object]]]


def by_instance(rows: Sequence[Row]) -> Table:
    """For each instance and method, the best objective and the mean gap over the seeds."""
    lines: list[Sequence[object]] = []
    for runs in _grouped(rows, lambda row: (row.instance, row.method)):
        best = min((run.objective for run in runs if run.objective and _kept_rules(run)), default=None)
        first = runs[0]
        gap, seconds = _mean(run.gap_percent for run in runs), _mean(run.seconds for run in runs)
        lines.append((first.instance, first.method, spaced(best), spaced(first.best_known), gap, seconds))
    return ("instance", "method", "best", "best known", "mean gap %", "seconds"), lines


def by_method(rows: Sequence[Row]) -> Table:
    """For each method, over all runs. The gaps leave out instances whose best known value is 0."""
    lines: list[Sequence[object]] = []
    for runs in _grouped(rows, lambda row: row.method):
        compared = [(run, run.best_known) for run in runs if run.best_known]
        reached = sum(_kept_rules(run) and (run.objective or ())[: len(known)] <= known for run, known in compared)
        gaps = [run.gap_percent for run, known in compared if known[-1] and run.gap_percent is not None]
        proven, seconds = sum(run.status == "optimal" for run in runs), _mean(run.seconds for run in runs)
        share = f"{reached} of {len(compared)}"
        lines.append((runs[0].method, len(runs), proven, share, _mean(gaps), max(gaps, default=None), seconds))
    return ("method", "runs", "proven", "best known reached", "mean gap %", "worst gap %", "seconds"), lines


def _kept_rules(row: Row) -> bool:
    return row.status in KEEPS_RULES


def _grouped(rows: Sequence[Row], key: Callable[[Row], object]) -> Iterable[list[Row]]:
    groups: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups.values()


def _mean(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return fmean(present) if present else None
