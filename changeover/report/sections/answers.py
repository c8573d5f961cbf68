"""The answers of `promise`, `bottlenecks` and `risk` as people read them, in sections for text, pages and sheets."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from changeover.core.problems.parts.clock import Clock
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Result
from changeover.formats.findings import some
from changeover.report.columns import Figure, count, table
from changeover.report.sections import changes, text
from changeover.report.sections.day_loads import day_loads
from changeover.report.view import View

Answer = Result | Bottlenecks | Risk
SURE = 0.9
"""An order that is on time in fewer runs is at risk."""


class Range(NamedTuple):
    """A picture in a cell. Each is a share of the width: a band from `low` to `high`, a `point`, and a `limit`.

    If it has a `base`, a bar goes from there to the point.
    """

    low: float
    high: float
    point: float
    limit: float | None = None
    base: float | None = None


class Share(float):
    """A share, which is shown in percent."""


class Shaded(Share):
    """A page shows it darker the more it is."""


class Section(NamedTuple):
    """One section of an answer.

    Its `alerts` are rows. The first cell of a row `names_jobs` that a board can point at.
    """

    title: str
    lines: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    alerts: frozenset[int] = frozenset()
    legend: str = ""
    """What a page says of its pictures."""
    names_jobs: bool = False


class Cells(NamedTuple):
    """How a time, a due date, a length and the value of a level are put into a cell."""

    time: Callable[[int], object]
    due: Callable[[int], object]
    length: Callable[[int], object]
    value: Callable[[str, float], object]
    unit: Callable[[str], str] = str
    """What becomes of a header above lengths."""


def as_text(clock: Clock) -> Cells:
    """The formats that write an answer's cells as text, for the terminal and for pages."""

    def value(level: str, number: float) -> Figure:
        is_small = abs(number) < 100 * clock.scale(level) and number != round(number)
        shown = f"{number / clock.scale(level):.3g} {clock.symbol(level)}".rstrip()
        return Figure(shown if is_small else clock.value_text(level, round(number)))

    return Cells(clock.time_text, clock.due_text, lambda length: Figure(clock.length_text(length)), value)


def plan_of(answer: Answer) -> Result:
    """The plan that an answer is about."""
    return answer if isinstance(answer, Result) else answer.result


def sections(answer: Answer, view: View, cells: Cells | None = None) -> list[Section]:
    """`view` is that of the answer's plan."""
    cells = cells or as_text(view.clock)
    if isinstance(answer, Result):
        return list(_promises(view, cells))
    found = _risks(answer, view, cells) if isinstance(answer, Risk) else _bottlenecks(answer, view, cells)
    return [*found, Section("What is assumed", [f"{line[0].upper()}{line[1:]}." for line in answer.assumptions])]


def _promises(view: View, cells: Cells) -> Iterator[Section]:
    result, clock, jobs = view.result, view.clock, {job.name: job for job in view.problem.jobs}
    lines, rows, paying, late = list[str](), list[Sequence[object]](), list[Sequence[object]](), set[int]()
    dates = [date for own in result.promises if (date := jobs[own.job].first_date) is not None]
    place = _axis([view.now or 0, *dates, *(own.date for own in result.promises)])
    for own in result.promises:
        due = jobs[own.job].first_date
        verdict = "would, in a plan that breaks rules, be complete at" if result.violations else "can be promised for"
        line = f"{own.job} {verdict} {clock.time_text(own.date)}"
        if due is not None:
            line += f", {clock.length_text(own.date - due)} after" if own.date > due else ", in time for"
            line += f" its due date {clock.due_text(due)}"
            late |= {len(rows)} if own.date > due else set()
        if own.earliest < own.date:
            names = some([name for name, _ in own.paying])
            line += (
                f". At the earliest it is complete at {clock.time_text(own.earliest)}"
                + f", which {names} would pay for" * bool(own.paying)
            )
        lines.append(f"{line}.")
        picture = Range(place(own.earliest), place(own.date), place(own.date), None if due is None else place(due))
        times = None if due is None else cells.due(due), cells.time(own.date), cells.time(own.earliest)
        rows.append((own.job, *times, len(own.paying), picture))
        paying += [(name, own.job, cells.length(length)) for name, length in own.paying]
    header = "order", "due", "can be promised", "earliest", "orders that would pay", ""
    legend = "The band runs from the earliest date to the promise, and the red line is the due date."
    yield Section("Promises", lines[: text.MAX_CHANGES], header, rows, frozenset(late), legend, True)
    if paying:
        about = "Each would end so much after its due date, or later than planned if it is late already."
        header_of_paying = "order", "for the earliest date of", cells.unit("later by")
        yield Section("Who would pay", [about], header_of_paying, paying, names_jobs=True)
    if result.violations:
        yield Section("Broken rules", [own.message for own in result.violations[: text.MAX_CHANGES]])
    assumed = [
        "A promise moves no other work to another machine or place. Work may start later, but no other order ends"
        " after its due date, or later than planned if it is late already.",
        "The earliest date keeps the same order, the pins and the deadlines, but lets other orders be late.",
        *["Several orders are dated one after the other, the most urgent first."] * (len(rows) > 1),
        *["It is proven that no sooner promise does without harm."] * all(own.proven for own in result.promises),
        *[f"{changes.movement(result)}."] * bool(result.changes),
    ]
    yield Section("What is assumed", [*assumed, "Durations are taken as planned; `risk` tells how sure a date is."])


def _bottlenecks(answer: Bottlenecks, view: View, cells: Cells) -> Iterator[Section]:
    found, value = answer.bottlenecks, partial(cells.value, answer.level)
    place, rows = _axis([0, *(end for own in found for end in (own.low, own.high))]), []
    for own in found:
        picture = Range(place(own.low), place(own.high), place(own.gain), base=place(0))
        verdict = "within the noise" if own.within_noise else "clear"
        verdict = "no gain" if own.low == own.high == 0 else verdict
        rows.append((own.name, own.kind, own.change, *map(value, (own.gain, own.low, own.high)), verdict, picture))
    line = f"None of the changes that were tried gains clearly in {answer.level}."
    for best in [own for own in found if not own.within_noise][:1]:
        gain = as_text(view.clock).value(answer.level, best.gain)
        line = f"{best.name} limits this plan most. With {best.change}, {answer.level} is {gain} less."
    header = "more of", "kind", "change", "gain", "low", "high", "verdict", ""
    legend = f"The bar is the gain in {answer.level}, and the line its range over the pairs of searches."
    yield Section("Bottlenecks", [line], header, rows, legend=legend)
    names, *groups = day_loads(view)
    loads = [(name, *(own if own is None else Shaded(own) for own in row)) for g in groups for name, row in g.items()]
    about = "The share of its open time in which each works or changes over, in the plan as it is."
    yield Section("Load", [about], ("machine or crew", *names), loads)


def _risks(answer: Risk, view: View, cells: Cells) -> Iterator[Section]:
    dates, result = {job.name: job.first_date for job in view.problem.jobs}, view.result
    jobs = sorted(answer.jobs, key=lambda own: (2 if own.on_time is None else own.on_time, own.planned))
    chances = [own.on_time for own in jobs if own.on_time is not None]
    lines = [f"The plan was played {count(answer.runs, 'time')}."]
    if chances:
        lines.append(
            f"Of {count(len(chances), 'order')} with a date, it has {len(view.late_jobs):,} late, and a run has"
            f" {len(chances) - sum(chances):,.1f} late on average."
        )
    if answer.breaches:
        lines.append(f"A longest wait or a deadline was broken in {percent(answer.broken)} of the runs.")
    means = zip(result.levels, result.objective or (), answer.mean, answer.error, strict=False)
    levels = [(level, *(cells.value(level, own) for own in values)) for level, *values in means]
    yield Section("Risk", lines, ("objective", "as planned", "on average", "standard error"), levels)
    spans = [time for own in jobs for time in (own.p10, own.p90, dates[own.job]) if time is not None]
    place, rows = _axis([max(view.now or 0, time) for time in spans]), []
    for own in jobs:
        due, chance = dates[own.job], None if own.on_time is None else Share(own.on_time)
        picture = Range(place(own.p10), place(own.p90), place(own.median), None if due is None else place(due))
        times = map(cells.time, (own.planned, own.median, own.p90))
        rows.append((own.job, None if due is None else cells.due(due), chance, *times, picture))
    header = "order", "due", "on time", "planned", "half by", "nine in ten by", ""
    legend = "Eight runs in ten end within the band, and half of them by the dot. The red line is the due date."
    yield Section("Orders", (), header, rows, frozenset(n for n, own in enumerate(chances) if own < SURE), legend, True)
    if answer.breaches:
        words = {"deadline": "its deadline", "max_lag": "the longest wait before it"}
        broken = [(own.subject, words[own.rule], Share(own.share)) for own in answer.breaches]
        yield Section("Broken in some runs", (), ("order or step", "rule", "runs"), broken)


def _axis(values: Sequence[int]) -> Callable[[int], float]:
    low, high = min(values, default=0), max(values, default=0)
    return lambda value: min(1.0, max(0.0, (value - low) / max(1, high - low)))


def percent(share: float) -> str:
    """A share as a whole percentage. Only what is certain shows as 0 or 100."""
    whole = round(100 * share)
    return "< 1 %" if whole == 0 < share else "> 99 %" if whole == 100 and share < 1 else f"{whole} %"


def written(cell: object) -> object:
    """A cell as people read it."""
    return (
        Figure(f"{cell:.0%}"[:-1] + " %" if isinstance(cell, Shaded) else percent(cell))
        if isinstance(cell, Share)
        else cell
    )


def without_pictures(section: Section, cell: Callable[[object], object]) -> tuple[list[str], list[list[object]]]:
    """A section's table without its pictures, and with each other cell converted."""
    rows = [[cell(own) for own in row if not isinstance(own, Range)] for row in section.rows]
    return [name for name in section.header if name], rows


def summary(answer: Answer) -> str:
    """The answer as plain text. The load by day is left out, since it is too wide."""
    parts = []
    for section in (own for own in sections(answer, View(plan_of(answer))) if own.title != "Load"):
        (header, rows), hidden = without_pictures(section, written), len(section.rows) - text.MAX_CHANGES
        more = f"\n... and {hidden:,} more; --output FILE saves them all" * (hidden > 0)
        parts += ["\n".join([section.title, *section.lines])]
        parts += [table(header, rows[: text.MAX_CHANGES]) + more] * bool(rows)
    return "\n\n".join(parts)
