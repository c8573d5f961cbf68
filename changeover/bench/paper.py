"""The table that a paper prints: instances by methods, with the best in bold."""

from collections.abc import Sequence
from statistics import fmean, stdev

from changeover.bench.comparison import Scored, grouped, mean
from changeover.bench.store import Row
from changeover.report.columns import Best, Figure, Table

MEAN = "mean"
"""The name of the last row."""


def paper_table(runs: Sequence[Scored]) -> Table:
    """For each method, its mean value with the standard deviation over the seeds, and its mean deviation in percent.

    That is the gap to the best known value if every instance has one, and otherwise the RPD.
    """
    methods, instances = list(grouped(runs, lambda run: run.contender)), grouped(runs, lambda run: run.instance)
    by_gap = all(run.row.best_known and run.row.best_known[-1] for run in runs)
    numbers = [number for run in runs for number in _stated(run.row) + _known(run.row)]
    has_seeds = any(len(own) > 1 for own in grouped(runs, lambda run: (run.instance, run.contender)).values())
    form = ".2f" if any(number % 1 for number in numbers) else ".1f" if has_seeds else ".0f"
    lines, deviations = [], []
    for (name, _), own in instances.items():
        groups = [[run for run in own if run.contender == method] for method in methods]
        level = _deciding_level(own)
        deviations.append([mean(run.row.gap_percent if by_gap else run.rpd for run in group) for group in groups])
        known = _known(own[0].row)[level : level + 1]
        cells = zip(_values(groups, level, form), map(_percent, deviations[-1]), strict=True)
        label = f"{name} (level {level + 1})" if level else name
        lines.append([label, Figure(format(known[0], form)) if known else "", *(c for pair in cells for c in pair)])
    shared = [row for row in deviations if None not in row]
    means = [mean(row[k] for row in shared) for k in range(len(methods))]
    least = min((own for own in means if own is not None), default=None)
    last = [_percent(own, own == least) for own in means]
    lines.append([MEAN, "", *(cell for own in last for cell in ("", own))])
    unit = "gap %" if by_gap else "RPD %"
    header = ["instance", "best known", *(title for method in methods for title in (method, f"{method} {unit}"))]
    kept = [c for c in range(len(header)) if c != 1 or any(line[c] for line in lines)]
    return [header[c] for c in kept], [[line[c] for c in kept] for line in lines]


def _stated(row: Row) -> list[float]:
    """The levels of a valid run as its set states them."""
    if row.value is None:
        return []
    return list(map(float, row.stated_objective.split() if row.stated_as else row.value))


def _known(row: Row) -> list[float]:
    return list(map(float, row.stated_best_known.split() if row.stated_as else row.best_known or ()))


def _deciding_level(runs: Sequence[Scored]) -> int:
    """The first on which any runs differ."""
    columns = zip(*(run.row.value for run in runs if run.row.value), strict=False)
    return next((level for level, column in enumerate(columns) if len(set(column)) > 1), 0)


def _values(groups: Sequence[Sequence[Scored]], level: int, form: str) -> list[Figure]:
    """A method of which some run has no valid schedule says how many have one, and is never the best."""
    means = [
        fmean(run.row.value[level] for run in own if run.row.value) if _is_complete(own) else None for own in groups
    ]
    least, cells = min((own for own in means if own is not None), default=None), []
    for group, own in zip(groups, means, strict=True):
        values = [stated[level] for run in group if (stated := _stated(run.row))]
        text = format(fmean(values), form) if values else "-"
        text += f" ± {stdev(values):{form}}" if len(values) > 1 else ""
        text += f" ({len(values)} of {len(group)})" if values and own is None else ""
        cells.append((Best if own is not None and own == least else Figure)(text))
    return cells


def _is_complete(runs: Sequence[Scored]) -> bool:
    return bool(runs) and all(run.row.value for run in runs)


def _percent(value: float | None, is_best: bool = False) -> Figure:
    return Figure("-") if value is None else (Best if is_best else Figure)(f"{round(value, 2) + 0.0:.2f}")
