"""The plan that is shown against an earlier one: the one last handed out, or the one before the trial."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from changeover.board.revision import Revision
from changeover.board.standing import HandedOut
from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.clock import PLAIN
from changeover.core.runs.result import Result, attach
from changeover.core.schedules.drafts import on_clock_of
from changeover.core.schedules.schedule import bare, retimed
from changeover.replanning.changes import changes
from changeover.report.pictures import gantt
from changeover.report.sections import changes as words
from changeover.report.sections import overview
from changeover.report.sections.comparison import MOVED, STILL_LATE, Comparison
from changeover.report.sections.overview import MAX_LISTED
from changeover.report.view import View

Signed = tuple[str, bool]
"""A difference as text, and whether it is for the worse."""


def earlier_plans(revision: Revision) -> dict[str, str]:
    """What it can be compared with, each in words. The first is the one that saved files compare with."""
    handed_out, before, found = revision.standing.handed_out, revision.baseline and revision.baseline.result, {}
    if handed_out and revision.result and handed_out.result is not revision.result:
        found["handed-out"] = "the plan before the changes" if handed_out.is_assumed else "the plan last handed out"
    if before and not (
        handed_out and (handed_out.result.schedule, handed_out.result.objective) == (before.schedule, before.objective)
    ):
        found["trial"] = "the plan before this trial"
    return found


def compared(revision: Revision, old: HandedOut | None) -> Result:
    """A revision's result, with the changes against an earlier plan if there is one."""
    result, problem = revision.require_result(), revision.require_problem()
    if old is None or old.result is result:
        return result
    clock, old_clock = problem.clock or PLAIN, old.result.clock or PLAIN
    finer, plan = on_clock_of(problem, old.result.schedule, old.result.clock)
    if (factor := (finer.clock or PLAIN).ticks // clock.ticks) > 1:  # Other files have made the ticks coarser.
        plan = tuple(retimed(entry, lambda time: time // factor, int) for entry in plan)
    values = dict(zip(old.result.levels, old.result.objective or (), strict=False))
    before = tuple(
        round(Fraction(values[level] * clock.scale(level), old_clock.scale(level))) if level in values else value
        for level, value in zip(result.levels, result.objective or (), strict=True)
    )
    begun = {entry.operation for entry in result.schedule if entry.past}
    found = replace(changes(problem, plan, result.schedule, before, False, begun), late_before=old.late)
    return attach(replace(result, changes=found, previous=tuple(map(bare, plan))), problem)


def shown(revision: Revision, against: str, data: Indexed) -> dict[str, Any]:
    """The tab Compare, `against` one of the `earlier_plans` or else the first."""
    if not (plans := earlier_plans(revision)):
        raise InputError("there is no plan to compare with; try a what-if, or replan")
    against, old = against if against in plans else next(iter(plans)), revision.standing.handed_out
    if against == "trial" and revision.baseline:
        old = HandedOut.of(revision.baseline.require_result())
    assert old is not None
    view = View(result := compared(revision, old), revision.problem, data)
    clock, comparison, changed = view.clock, Comparison(view), differences(old.result, result)
    before = {card.measure: card.value for card in overview.cards(old.result)}
    slipped = [own for own in comparison.promises if own.slip != 0 or own.verdict not in ("", STILL_LATE)]

    def later_by(length: int | None) -> Signed | None:
        return _signed(clock.length_text(abs(length)), length) if length else None

    return {
        "against": against,
        "measures": [
            (card.name, grouped(before.get(card.measure, "")), grouped(card.value), changed.get(card.measure))
            for card in overview.cards(result)
        ],
        "sentences": [
            line.replace("the given plan", plans[against]).replace("--move-cost", "Move cost")
            for line in words.sentences(result, comparison)
        ],
        "promises": [
            (
                own.job.name,
                own.before and clock.time_text(own.before),
                clock.time_text(own.after),
                later_by(own.slip),
                own.verdict,
            )
            for own in slipped[:MAX_LISTED]
        ],
        "moves": [
            (
                *(own.was.operation, own.kind == MOVED),
                *((entry.machine, clock.time_text(entry.start)) for entry in (own.was, own.step.entry)),
                later_by(own.step.entry.start - own.was.start),
            )
            for own in comparison.moves[:MAX_LISTED]
        ],
        "counts": (len(slipped), len(comparison.moves)),
        "chart": gantt.change_data(view, comparison),
    }


def grouped(value: str) -> str:
    """The text with commas between the thousands of each number that has five digits or more."""
    return re.sub(r"(?<![\d.])\d{5,}", lambda whole: f"{int(whole[0]):,}", value)


def _signed(size: str, difference: float | Fraction) -> Signed:
    return f"{'+' if difference > 0 else '−'}{grouped(size)}", difference > 0


def differences(old: Result | None, new: Result) -> dict[str, Signed]:
    """The difference between two results in each measure that has changed. One clock may be finer than the other."""
    if old is None:
        return {}
    before, found = {card.measure: card.number for card in overview.cards(old)}, {}
    clocks = old.clock or PLAIN, new.clock or PLAIN
    finer = max(clocks, key=lambda clock: clock.ticks)
    for measure, number, *_ in (card for card in overview.cards(new) if card.measure in before):
        difference = Fraction(number, clocks[1].scale(measure)) - Fraction(before[measure], clocks[0].scale(measure))
        if difference:
            size = finer.value_text(measure, round(abs(difference) * finer.scale(measure)))
            found[measure] = _signed(size, difference)
    return found
