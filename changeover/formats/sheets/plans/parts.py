"""Lines of a dispatch list that stand for several parts of a lot, which follow each other without a gap."""

import math
from collections.abc import Iterator
from fractions import Fraction

from changeover.core.problems.building.splitting import names_in
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.parts.progress import FINISHED
from changeover.core.problems.problem import Problem
from changeover.core.schedules.drafts import Draft, Report
from changeover.core.schedules.working_time import Calendar


def with_single_parts(drafts: list[Draft], problem: Problem) -> list[Draft]:
    """The drafts, with each line that stands for several parts of a lot replaced by one for each part."""
    parts = {own.name for own in problem.operations if own.part_of}

    def is_joint(line: Draft) -> bool:
        return line.operation not in parts and parts.issuperset(names_in(line.operation))

    joint = list(filter(is_joint, drafts)) if parts else []
    if not joint:
        return drafts
    ticks = (problem.clock or PLAIN).ticks
    data = Indexed(covering(problem, math.ceil(max(max(own.start, own.end or 0) for own in joint) * ticks)))
    return [part for own in drafts for part in (_parts(data, own, ticks) if is_joint(own) else [own])]


def _parts(data: Indexed, line: Draft, ticks: int) -> Iterator[Draft]:
    operations = [data.problem.operations[data.operation_number[name]] for name in names_in(line.operation)]
    lengths = [own.in_mode(line.mode).duration_on(line.machine) or 0 for own in operations]
    k, start, end = data.machine_number.get(line.machine), line.start, math.ceil(line.start * ticks)
    for n, (operation, length) in enumerate(zip(operations, lengths, strict=True)):
        calendar = Calendar(() if k is None else data.ways.stops(k, line.holds if operation.pausable else ()))
        begin, end = calendar.place(end, length, operation.pausable)
        start, later = Fraction(begin, ticks) if n else start, Fraction(sum(lengths[n + 1 :]), ticks)
        own = line._replace(operation=operation.name, start=start, end=None)
        own = own._replace(setup_start=None, setup_holds=()) if n else own
        yield own._replace(report=line.report and _report(line.report, n == 0, Fraction(length, ticks), later))


def _report(report: Report, is_first: bool, length: Fraction, later: Fraction) -> Report | None:
    """The progress of a part with the work `later` behind it. The time left is that of the last parts."""
    started = report.started if is_first else None
    if report.status == FINISHED or report.finished is not None or report.left == 0:
        return Report(FINISHED, started, None if later else report.finished)
    if report.left is None:
        return report if is_first else None
    if report.left <= later:
        return Report(FINISHED, started)
    return (
        report._replace(started=started, left=report.left - later) if is_first or report.left < later + length else None
    )
