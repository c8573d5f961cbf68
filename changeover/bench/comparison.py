"""Finished runs, scored against each other and summed up as tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean
from typing import TypeVar

from changeover.bench import scores
from changeover.bench.store import FAILURES, Levels, Row
from changeover.report.columns import Table

K = TypeVar("K")


@dataclass(frozen=True)
class Scored:
    """A run among all those on its instance. `contender` is its method, with whatever tells it from its namesakes."""

    row: Row
    contender: str
    best: Levels | None
    rpd: float | None
    rdi: float
    to_bound: float | None

    @property
    def instance(self) -> tuple[str, str]:
        """The name and the fingerprint of the run's instance, since two problems may have one name."""
        return self.row.instance, self.row.fingerprint


def grouped(runs: Iterable[Scored], key: Callable[[Scored], K]) -> dict[K, list[Scored]]:
    """The runs grouped by a key. The groups are in the order of their first runs."""
    groups: dict[K, list[Scored]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def mean(values: Iterable[float | None]) -> float | None:
    """The mean of the values that there are, or None."""
    present = [value for value in values if value is not None]
    return fmean(present) if present else None


def scored(rows: Sequence[Row]) -> list[Scored]:
    """Each run with its deviations, and its gap to the best bound that any run has proven or anyone has published."""
    names, blocks = _contenders(rows), dict[tuple[str, str], list[Row]]()
    for row in rows:
        blocks.setdefault((row.instance, row.fingerprint), []).append(row)
    runs = []
    for block in blocks.values():
        values = [row.value for row in block]
        bounds = [bound for row in block for bound in (row.bound, row.known_bound) if bound]
        levels = range(max(map(len, bounds), default=0))
        bound = [max((n for b in bounds if k < len(b) and (n := b[k]) is not None), default=None) for k in levels]
        for row, rpd, rdi in zip(block, scores.rpd(values), scores.rdi(values), strict=True):
            gap = scores.excess_over(row.value, bound) if row.value and bound and bound[0] is not None else None
            runs.append(Scored(row, names[_setting(row)], min(filter(None, values), default=None), rpd, rdi, gap))
    return runs


def _setting(row: Row) -> tuple[str, ...]:
    seconds = "" if row.time_limit is None else f"{row.time_limit:g} s"
    iterations = "" if row.iteration_limit is None else f"{row.iteration_limit} iterations"
    return row.method, row.parameters, seconds, iterations, f"{row.workers} worker{'s' * (row.workers > 1)}"


def _contenders(rows: Sequence[Row]) -> dict[tuple[str, ...], str]:
    settings, names = set(map(_setting, rows)), {}
    for setting in settings:
        namesakes = [other for other in settings if other[0] == setting[0]]
        varied = [part for k, part in enumerate(setting) if part and len({other[k] for other in namesakes}) > 1]
        names[setting] = ", ".join([setting[0], *varied])
    return names


def by_instance(runs: Sequence[Scored]) -> Table:
    """For each instance and method, the best objective and the means over the seeds."""
    lines: list[Sequence[object]] = []
    for ((name, _), contender), group in grouped(runs, lambda run: (run.instance, run.contender)).items():
        best = min((run.row for run in group if run.row.value), key=lambda row: row.value or (), default=None)
        means = [mean(run.row.gap_percent for run in group), mean(run.to_bound for run in group)]
        means += [mean(run.rpd for run in group), mean(run.row.seconds for run in group)]
        lines.append((name, contender, best.shown[0] if best else "", group[0].row.shown[1], *means))
    return ("instance", "method", "best", "best known", "mean gap %", "to bound %", "RPD %", "seconds"), lines


_SUMMARY = ("runs", "no schedule", "proven", "best known reached", "mean gap %", "worst gap %", "to bound %")
_SUMMARY_TAIL = ("RPD %", "RDI", "seconds", "to best")


def _summary(runs: Sequence[Scored]) -> tuple[object, ...]:
    """The gaps leave out instances whose best known value is 0."""
    rows = [run.row for run in runs]
    compared = [(row, row.best_known) for row in rows if row.best_known]
    reached = sum(row.value is not None and row.value[: len(known)] <= known for row, known in compared)
    gaps = [
        row.gap_percent
        for row, known in compared
        if (known[-1] or row.stated_as == "profit") and row.gap_percent is not None
    ]
    return (
        *(len(rows), sum(row.value is None for row in rows), sum(row.status == "optimal" for row in rows)),
        *(f"{reached} of {len(compared)}" if compared else None, mean(gaps), max(gaps, default=None)),
        *(mean(run.to_bound for run in runs), mean(run.rpd for run in runs), mean(run.rdi for run in runs)),
        *(mean(row.seconds for row in rows), mean(row.seconds_to_best for row in rows)),
    )


def by_method(runs: Sequence[Scored]) -> Table:
    """The table that sums up all runs of each method."""
    groups = grouped(runs, lambda run: run.contender)
    return ("method", *_SUMMARY, *_SUMMARY_TAIL), [(name, *_summary(group)) for name, group in groups.items()]


def by_group(runs: Sequence[Scored]) -> Table:
    """The summary for each group of instances, if there are several groups."""
    groups = grouped(runs, lambda run: (run.row.group, run.contender))
    lines = [(*names, *_summary(group)) for names, group in groups.items()]
    return ("group", "method", *_SUMMARY, *_SUMMARY_TAIL), lines if len({group for group, _ in groups}) > 1 else []


def tests(runs: Sequence[Scored]) -> Table:
    """Wilcoxon's signed-rank test for each pair of methods. An instance is one observation, whatever its seeds."""
    values = {
        name: {
            instance: [run.row.value for run in own]
            for instance, own in grouped(group, lambda run: run.instance).items()
        }
        for name, group in grouped(runs, lambda run: run.contender).items()
    }
    pairs = []
    for first, second in combinations(values, 2):
        shared = [instance for instance in values[first] if instance in values[second]]
        if differences := [scores.difference(values[first][one], values[second][one]) for one in shared]:
            wins, losses = sum(d < 0 for d in differences), sum(d > 0 for d in differences)
            pairs.append((first, second, wins, len(shared) - wins - losses, losses, _p_value(differences)))
    corrected = scores.holm([pair[-1] for pair in pairs])
    lines = [(*pair[:-1], f"{pair[-1]:.3g}", f"{p:.3g}") for pair, p in zip(pairs, corrected, strict=True)]
    return ("method", "against", "better", "equal", "worse", "p", "p, Holm"), lines


def _p_value(differences: list[float]) -> float:
    if len(unequal := [difference for difference in differences if difference]) < 2:
        return 1.0
    from scipy.stats import wilcoxon

    return float(wilcoxon(unequal).pvalue)


def failures(runs: Sequence[Scored]) -> Table:
    """The runs that failed, hung, or returned a schedule that breaks a rule."""
    broken = [run for run in runs if run.row.status in (*FAILURES, "invalid")]
    lines = [(run.row.instance, run.contender, run.row.seed, run.row.status, run.row.error) for run in broken]
    return ("instance", "method", "seed", "status", "error"), lines
