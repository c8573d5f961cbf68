"""A study's pictures. They show the excess over the best run on the instance, which exists even where that is 0."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.ticker import FormatStrFormatter

from changeover.bench import scores
from changeover.bench.comparison import Scored, grouped, mean
from changeover.bench.store import Store
from changeover.report.drawing import INK, Picture, style
from changeover.report.palette import colour

_EXCESS = "excess over the best run, %"
_DASHES = ("-", "--", "-.", ":")


def _excess(run: Scored) -> float:
    return scores.excess_over(run.row.value, run.best or ())


def _contenders(runs: Sequence[Scored]) -> Iterator[tuple[str, list[Scored], dict[str, Any]]]:
    for number, (name, own) in enumerate(grouped(runs, lambda run: run.contender).items()):
        yield name, own, {"color": colour(number), "linestyle": _DASHES[number % 4], "linewidth": 2, "label": name}


@contextmanager
def _axes(figure: Picture, x: str, y: str) -> Iterator[Any]:
    """The excess is on a scale that is linear up to 1 % and logarithmic beyond."""
    with style():
        axes = figure.subplots()
        axes.set(xlabel=x, ylabel=y, axisbelow=True)
        axes.grid()
        for label, set_scale, axis in ((x, axes.set_xscale, axes.xaxis), (y, axes.set_yscale, axes.yaxis)):
            if label == _EXCESS:
                set_scale("symlog", linthresh=1)
            elif label.startswith("seconds"):
                set_scale("log")
            axis.set_major_formatter(FormatStrFormatter("%g"))
        yield axes
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right upper")


def box_plot(runs: Sequence[Scored], store: Store) -> Picture:
    """Each method's runs."""
    contenders = list(_contenders(runs))
    figure = Picture(height=max(3.5, 0.8 + 0.3 * len(contenders)))
    with _axes(figure, _EXCESS, "") as axes:
        samples, names = [list(map(_excess, own)) for _, own, _ in contenders], [name for name, *_ in contenders]
        drawn = axes.boxplot(
            samples, orientation="horizontal", tick_labels=names, patch_artist=True, medianprops={"color": INK}
        )
        for box, (*_, looks) in zip(drawn["boxes"], contenders, strict=True):
            box.set_facecolor(looks["color"])
        axes.invert_yaxis()
        axes.set_xlim(-0.05, max(1, 1.2 * max(map(max, samples))))
    return figure


def profile(runs: Sequence[Scored], store: Store) -> Picture:
    """The performance profile: which share of each method's runs comes within so much of the best."""
    figure, reach = Picture(), max(1, 1.2 * max(map(_excess, runs)))
    with _axes(figure, _EXCESS, "runs within it, %") as axes:
        for _, own, looks in _contenders(runs):
            values = sorted(_excess(run) for run in own if run.row.value)
            steps = [0, *values, reach]
            axes.step(steps, [100 * bisect_right(values, value) / len(own) for value in steps], where="post", **looks)
        axes.set(xlim=(0, reach), ylim=(0, 102))
    return figure


def convergence(runs: Sequence[Scored], store: Store) -> Picture:
    """The mean over each method's runs, from when all of them have a schedule."""
    longest = max(0.01, *(run.row.seconds or 0 for run in runs))
    figure, times = Picture(), np.geomspace(longest / 1000, longest * 1.01, 120)
    with _axes(figure, "seconds", _EXCESS) as axes:
        for _, own, looks in _contenders(runs):
            total, count = np.zeros(len(times)), 0
            for run in own:
                if run.row.value and (result := store.result(run.row.run)):
                    values = [np.nan, *(scores.excess_over(point.objective, run.best or ()) for point in result.trace)]
                    total += np.array(values)[
                        np.searchsorted([point.seconds for point in result.trace], times, "right")
                    ]
                    count += 1
            if count:
                axes.step(times, total / count, where="post", **looks)
        axes.set(xlim=(times[0], times[-1]), ylim=(-0.05, None))
    return figure


def time_against_quality(runs: Sequence[Scored], store: Store) -> Picture:
    """A small dot for each run, and a large one for each method's means."""
    figure = Picture()
    with _axes(figure, "seconds to its best schedule", _EXCESS) as axes:
        for name, own, looks in _contenders(runs):
            if points := [(max(1e-3, run.row.seconds_to_best or 0), _excess(run)) for run in own if run.row.value]:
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
        axes.set(xlim=(8e-4, 1.5 * max(0.01, *(run.row.seconds or 0 for run in runs))), ylim=(-0.05, None))
    return figure


PLOTS: dict[str, tuple[str, Callable[[Sequence[Scored], Store], Picture]]] = {
    "box": ("Quality", box_plot),
    "profile": ("Performance profile", profile),
    "convergence": ("Convergence", convergence),
    "time": ("Time against quality", time_against_quality),
}
