"""A study's pictures. By default they show the excess over the best run, which exists even where that is 0."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.ticker import FormatStrFormatter

from changeover.bench import scores
from changeover.bench.comparison import Scored, grouped, mean
from changeover.bench.store import Levels, Store
from changeover.core.errors import InputError, unknown
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.runs.result import Result
from changeover.report.pictures.drawing import INK, Picture, style
from changeover.report.pictures.palette import colour

_LABELS = {"excess": "excess over the best run, %", "gap": "gap to the best known value, %", "rpd": "RPD, %"}
_DASHES = ("-", "--", "-.", ":")


class Scale:
    """What the pictures measure quality by, and the `runs` on the instances that have that."""

    def __init__(self, runs: Sequence[Scored], by: scores.Yardstick) -> None:
        if by not in _LABELS:
            raise unknown("measure of quality", by, _LABELS)
        self._by, self.label = by, _LABELS[by]
        instances = grouped(runs, lambda run: run.instance).values()
        self.runs = [run for own in instances if any(self.final(one) is not None for one in own) for run in own]
        if not self.runs:
            cure = "give --best-known, or plot by rpd" if by == "gap" else "plot by excess"
            raise InputError(f"no run has a value by {by}; {cure}")
        self.least = min(0.0, *self.finals(self.runs))
        """The axes begin a little below it."""

    def final(self, run: Scored) -> float | None:
        """The score of a run's result."""
        if self._by == "excess":
            return scores.excess_over(run.row.value, run.best or ())
        return run.row.gap_percent if self._by == "gap" else run.rpd

    def finals(self, runs: Sequence[Scored]) -> list[float]:
        """The final scores of the runs that have one."""
        return [value for run in runs if (value := self.final(run)) is not None]

    def on_the_way(self, run: Scored, result: Result, value: Levels | None) -> float:
        """The score of an earlier schedule of a run, on the first level that misses its mark. NaN if that mark is 0."""
        if self._by == "excess":
            return scores.excess_over(value, run.best or ())
        marks = (run.row.best_known if self._by == "gap" else run.best) or ()
        ours, mark = next(((a, b) for a, b in zip(value or (), marks, strict=False) if a != b), (1, 1))
        base = float(abs(mark))
        if self._by == "gap" and run.row.stated_as == "profit":
            base = float(run.row.stated_best_known) * (result.clock or PLAIN).scale(result.levels[0])
        return 100 * (ours - mark) / base if base else np.nan


def _contenders(runs: Sequence[Scored]) -> Iterator[tuple[str, list[Scored], dict[str, Any]]]:
    for number, (name, own) in enumerate(grouped(runs, lambda run: run.contender).items()):
        yield name, own, {"color": colour(number), "linestyle": _DASHES[number % 4], "linewidth": 2, "label": name}


@contextmanager
def _axes(figure: Picture, x: str, y: str) -> Iterator[Any]:
    """Quality is on a scale that is linear up to 1 % and logarithmic beyond."""
    with style():
        axes = figure.subplots()
        axes.set(xlabel=x, ylabel=y, axisbelow=True)
        axes.grid()
        for label, set_scale, axis in ((x, axes.set_xscale, axes.xaxis), (y, axes.set_yscale, axes.yaxis)):
            if label in _LABELS.values():
                set_scale("symlog", linthresh=1)
            elif label.startswith("seconds"):
                set_scale("log")
            axis.set_major_formatter(FormatStrFormatter("%g"))
        yield axes
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right upper")


def box_plot(scale: Scale, store: Store) -> Picture:
    """Each method's runs."""
    contenders = list(_contenders(scale.runs))
    figure = Picture(height=max(3.5, 0.8 + 0.3 * len(contenders)))
    with _axes(figure, scale.label, "") as axes:
        samples, names = [scale.finals(own) for _, own, _ in contenders], [name for name, *_ in contenders]
        drawn = axes.boxplot(
            samples, orientation="horizontal", tick_labels=names, patch_artist=True, medianprops={"color": INK}
        )
        for box, (*_, looks) in zip(drawn["boxes"], contenders, strict=True):
            box.set_facecolor(looks["color"])
        axes.invert_yaxis()
        axes.set_xlim(1.2 * scale.least - 0.05, max(1, 1.2 * max(scale.finals(scale.runs))))
    return figure


def profile(scale: Scale, store: Store) -> Picture:
    """The performance profile: which share of each method's runs comes within each distance of the best."""
    figure, reach = Picture(), max(1, 1.2 * max(scale.finals(scale.runs)))
    with _axes(figure, scale.label, "runs within it, %") as axes:
        for _, own, looks in _contenders(scale.runs):
            values = sorted(scale.finals([run for run in own if run.row.value]))
            steps = [scale.least, *values, reach]
            axes.step(steps, [100 * bisect_right(values, value) / len(own) for value in steps], where="post", **looks)
        axes.set(xlim=(scale.least, reach), ylim=(0, 102))
    return figure


def convergence(scale: Scale, store: Store) -> Picture:
    """The mean over each method's runs, from when all of them have a schedule."""
    longest = max(0.01, *(run.row.seconds or 0 for run in scale.runs))
    figure, times = Picture(), np.geomspace(longest / 1000, longest * 1.01, 120)
    with _axes(figure, "seconds", scale.label) as axes:
        for _, own, looks in _contenders(scale.runs):
            total, count = np.zeros(len(times)), 0
            for run in own:
                if run.row.value and (result := store.result(run.row.run)):
                    values = [np.nan, *(scale.on_the_way(run, result, point.objective) for point in result.trace)]
                    total += np.array(values)[
                        np.searchsorted([point.seconds for point in result.trace], times, "right")
                    ]
                    count += 1
            if count:
                axes.step(times, total / count, where="post", **looks)
        axes.set(xlim=(times[0], times[-1]), ylim=(1.2 * scale.least - 0.05, None))
    return figure


def time_against_quality(scale: Scale, store: Store) -> Picture:
    """A small dot for each run, and a large one for each method's means."""
    figure = Picture()
    with _axes(figure, "seconds to its best schedule", scale.label) as axes:
        for name, own, looks in _contenders(scale.runs):
            finals = ((run, scale.final(run)) for run in own if run.row.value)
            if points := [(max(1e-3, run.row.seconds_to_best or 0), y) for run, y in finals if y is not None]:
                axes.scatter(
                    *zip(*points[:: 1 + len(points) // 300], strict=True), s=10, color=looks["color"], alpha=0.6
                )
                axes.scatter(
                    *map(mean, zip(*points, strict=True)),
                    s=90,
                    color=looks["color"],
                    edgecolor=INK,
                    label=name,
                    zorder=3,
                )
        axes.set(
            xlim=(8e-4, 1.5 * max(0.01, *(run.row.seconds or 0 for run in scale.runs))),
            ylim=(1.2 * scale.least - 0.05, None),
        )
    return figure


PLOTS: dict[scores.PlotName, tuple[str, Callable[[Scale, Store], Picture]]] = {
    "box": ("Quality", box_plot),
    "profile": ("Performance profile", profile),
    "convergence": ("Convergence", convergence),
    "time": ("Time against quality", time_against_quality),
}
