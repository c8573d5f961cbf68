"""Charts that stand still: the Gantt chart, and the objective over time."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import dates
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from rich.cells import cell_len

from changeover.core.problems.parts.clock import PLAIN, SECONDS, zone
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result
from changeover.formats.files import replacing
from changeover.report.pictures.drawing import ACCENT, CLOSED, INK, LATE, MUTED, PAST, SETUP, Picture, shortened, style
from changeover.report.pictures.palette import group_of, groups
from changeover.report.sections.comparison import MOVED, Comparison
from changeover.report.sections.resources import Load, busiest, loads
from changeover.report.view import Step, View

WIDTH = 13
MAX_LEGEND, MAX_RESOURCES = 20, 20
MAX_LABELLED = 3
"""A row with more lanes has no room for names."""
HELD = "#8f9fe8"
MAX_NAME, MAX_TITLE = 40, 70
"""In letters. Longer names would leave the bars no room."""
_LEGEND_ROW = 0.22
"""In inches."""
Box = tuple[int, int, int] | tuple[int, int, int, int, int]
"""A row, a start and an end; and where the row has lanes, its own and their number."""
KEPT = "#d5d9de"


def gantt(result: Result, problem: Problem | None, old_places: bool = False) -> Picture:
    """A row for each machine, and for the busiest resources. `old_places` outlines where the moved operations were."""
    view = View(result, problem)
    shades, names = groups(view), list(view.lines)
    steps = [(row, step) for row, line in enumerate(view.lines.values()) for step in line]
    held = busiest(loads(view), MAX_RESOURCES)
    rows = [*names, *(load.resource.name for load in held)]
    with style([result.problem, *rows, *shades, *(job.name for job in view.problem.jobs)]):
        figure = Picture(WIDTH, min(40, 1.5 + (0.48 if len(rows) < 16 else 0.26) * len(rows)))
        axes = figure.subplots()
        x = _time_axis(axes, view)

        def draw(boxes: Sequence[Box], top: float, bottom: float, **looks: Any) -> None:
            spans = ((x(a), x(b), _in_lane(r, top, *lane), _in_lane(r, bottom, *lane)) for r, a, b, *lane in boxes)
            corners = [[(a, high), (b, high), (b, low), (a, low)] for a, b, high, low in spans]
            axes.add_collection(PolyCollection(corners, **{"linewidths": 0, **looks}))

        def box(row: int, step: Step, start: int, end: int) -> Box:
            return row, start, end, *view.lanes.get(step.entry.operation, (0, 1))

        bars = [box(row, step, step.entry.start, step.entry.end) for row, step in steps]
        edge = 0.6 if len(steps) < 60 * len(names) else 0.1
        faces = [shades[group_of(step)] for _, step in steps]
        draw(bars, -0.34, 0.34, facecolors=faces, edgecolors="white", linewidths=edge)
        now = -math.inf if view.now is None else view.now
        past = [box(row, s, s.entry.start, int(min(s.entry.end, now))) for row, s in steps if s.entry.start < now]
        draw(past, -0.34, 0.34, facecolors=PAST, edgecolors="white", linewidths=edge)
        holding = [(row, step, hold.until) for row, step in steps if (hold := view.holds.get(step.entry.operation))]
        kept = [(row, step.entry.end, until) for row, step, until in holding]
        draw(kept, -0.34, 0.34, facecolors=[shades[group_of(step)] for _, step, _ in holding], alpha=0.4)
        draw(kept, -0.02, 0.02, facecolors=MUTED)
        draw(
            [box(row, step, *span) for row, step in steps for span in view.breaks(step)], -0.34, 0.34, facecolors=CLOSED
        )
        pinned = [bar for bar, (_, step) in zip(bars, steps, strict=True) if step.entry.pinned]
        draw(pinned, -0.38, -0.28, facecolors=INK)
        setups = [(row, step.entry.setup_start, step.setup_end) for row, step in steps if step.setup]
        setups += [(row, a, b) for row, (a, b) in enumerate(map(view.final, names)) if a < b]
        draw(setups, -0.17, 0.17, facecolors=SETUP)
        late = [bar for bar, (_, step) in zip(bars, steps, strict=True) if step.late]
        draw(late, 0.26, 0.38, facecolors=LATE)
        closed = [(row, *stop) for row, name in enumerate(names) for stop in view.closed(name)]
        draw(closed, -0.5, 0.5, facecolors=CLOSED, alpha=0.88)
        old = _old_places(view) if old_places else []
        draw(old, -0.42, 0.42, facecolors="none", edgecolors=INK, linewidths=0.9, linestyles="--")
        if view.now is not None:
            axes.axvline(x(view.now), color=ACCENT, linewidth=1.4)
            axes.text(x(view.now), -0.5, " now", color=ACCENT, va="bottom", fontsize=8)
        for row, name in enumerate(names):
            for bar in view.bars(name):
                _label(axes, x, view, row, bar)
        for row, load in enumerate(held, len(names)):
            _draw_load(axes, x, row, load)
        axes.set_xlim(x(0), x(0) + 1.01 * (x(max([view.end, *(own[2] for own in old)])) - x(0)))
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.set_yticks(range(len(rows)), [shortened(name, MAX_NAME) for name in rows], color=INK)
        axes.tick_params(axis="y", length=0)
        values = zip(result.levels, result.objective or (), strict=False)
        summary = ", ".join(
            f"{name.replace('_', ' ')} {view.clock.value_text(name, number)}" for name, number in values
        )
        axes.set_title(
            f"{shortened(result.problem, MAX_TITLE)}: {summary}",
            fontsize=11,
            wrap=True,
            pad=6 if view.now is None else 14,
        )
        keys = list(shades.items()) if len(shades) <= MAX_LEGEND else []
        marks: list[tuple[str, str, Sequence[object]]] = [
            ("setup", SETUP, setups),
            ("down or off shift", CLOSED, closed),
            ("late", LATE, late),
        ]
        marks += [("held for the next step", KEPT, kept)]
        marks += [("past", PAST, past), ("pinned", INK, pinned), ("resource in use", HELD, held)]
        if keys := keys + [(name, shade) for name, shade, boxes in marks if boxes]:
            _legend(figure, keys)
    return figure


def _in_lane(row: int, offset: float, lane: int = 0, lanes: int = 1) -> float:
    return row - 0.5 + (lane + 0.5 + offset) / lanes


def _draw_load(axes: Any, x: Callable[[int], float], row: int, load: Load) -> None:
    """What is held as an area, under a line for the capacity."""
    times, top = [x(time) for time, _, _ in load.levels], load.top
    held, capacity = ([row + 0.38 - 0.76 * level[k] / top for level in load.levels] for k in (1, 2))
    axes.fill_between(times, row - 0.38, capacity, step="post", color=CLOSED, linewidth=0)
    axes.fill_between(times, row + 0.38, held, step="post", color=HELD, linewidth=0)
    axes.fill_between(times, capacity, list(map(min, held, capacity)), step="post", color=LATE, linewidth=0)
    axes.step(times, capacity, where="post", color=INK, linewidth=0.7)


def _old_places(view: View) -> list[Box]:
    rows = {name: row for row, name in enumerate(view.lines)}
    moved = (move.was for move in Comparison(view).moves if move.kind == MOVED)
    return [(rows[was.machine], was.start, was.end) for was in moved if was.machine in rows]


def _legend(figure: Picture, keys: list[tuple[str, str]]) -> None:
    """Add a legend in as few rows as fit the figure's width. The figure grows by those rows."""
    handles, labels = [Patch(color=shade) for _, shade in keys], [shortened(name, MAX_NAME) for name, _ in keys]
    for rows in range(1, len(keys) + 1):
        columns = math.ceil(len(keys) / rows)
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=1.1)
        if columns == 1 or legend.get_window_extent().width < 0.96 * figure.bbox.width:
            figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * (rows - 1))
            return
        legend.remove()


def _time_axis(axes: Any, view: View) -> Callable[[int], float]:
    """Set the axis up, and return where on it a time lies."""
    clock = view.clock
    axes.grid(axis="x")
    axes.set_axisbelow(True)
    if clock.start is None:
        axes.set_xlabel(f"{clock.unit}s" if clock.unit else "time")
        return clock.units
    local = zone(clock.timezone or "UTC")
    locator = dates.AutoDateLocator(local, minticks=6, maxticks=14)
    formats = ["%Y", "%b", "%a %d", "%H:%M", "%H:%M", "%S"]
    zeros = ["", "%b %Y", "%a %d %b", "%a %d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, local, formats, zero_formats=zeros, show_offset=False)
    )
    origin = float(dates.date2num(clock.moment(0)))
    day = clock.ticks * SECONDS["day"] / SECONDS[clock.unit or ""]
    return lambda time: origin + time / day


def _label(axes: Any, x: Callable[[int], float], view: View, row: int, bar: list[Step]) -> None:
    """The jobs' names or else their number, in the longest stretch of the bar that no stop covers, if that fits."""
    entry, names = bar[0].entry, [", ".join(job for step in bar for job in step.jobs)]
    names += [f"{len(bar)}\u00d7"] * (len(bar) > 1)
    start, end = entry.start, entry.end
    needed = {name: (0.062 * cell_len(name) + 0.03) * view.end / (WIDTH - 1.2) for name in names}
    if end - start > min(needed.values()):
        stops = [
            time
            for stop in view.breaks(bar[0]) or view.closed(entry.machine)
            if start <= stop[0] and stop[1] <= end
            for time in stop
        ]
        edges = [start, *stops, end]
        start, end = max(zip(edges[::2], edges[1::2], strict=True), key=lambda span: span[1] - span[0])
    lane = view.lanes.get(entry.operation, (0, 1))
    for name in [name for name in names if end - start > needed[name] and lane[1] <= MAX_LABELLED][:1]:
        axes.text(
            (x(start) + x(end)) / 2, _in_lane(row, 0, *lane), name, ha="center", va="center", fontsize=7, clip_on=True
        )


def save(result: Result, problem: Problem | None, path: Path) -> None:
    """Write the Gantt chart as PNG, SVG or PDF."""
    content = gantt(result, problem).rendered(path.suffix.lower()[1:])
    with replacing(path) as draft:
        draft.write_bytes(content)


def progress(result: Result) -> Picture:
    """Each level's value and bound over the run."""
    clock, points = result.clock or PLAIN, [point for point in result.trace if point.objective]
    seconds = [*(point.seconds for point in points), max(result.seconds, points[-1].seconds)]
    levels = result.levels[:3]
    with style():
        figure = Picture(WIDTH, 2.3)
        panels = figure.subplots(1, len(levels), squeeze=False)[0]
        for k, (name, axes) in enumerate(zip(levels, panels, strict=True)):
            for field, looks in (("objective", {"color": ACCENT}), ("bound", {"color": MUTED, "linestyle": "--"})):
                values = [getattr(point, field)[k] for point in (*points, points[-1])]
                scaled = [float("nan") if number is None else clock.value(name, number) for number in values]
                axes.step(seconds, scaled, where="post", label=field, linewidth=1.4, **looks)
            unit = f" ({clock.symbol(name)})" if clock.symbol(name) else ""
            axes.set_title(name.replace("_", " ") + unit, fontsize=9)
            axes.grid(axis="y")
            axes.set_xlabel("seconds")
            if not any(point.objective and point.objective[k] for point in points):
                axes.set_yticks([0])
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure
