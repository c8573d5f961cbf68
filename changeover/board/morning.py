"""The next morning: new orders take over what stands, and the planner sees beforehand what will not carry over."""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

from changeover.board import facts, order_changes
from changeover.board.fields import Fields, typed_time
from changeover.board.revision import Answer, Revision
from changeover.board.standing import HandedOut, Standing, WhatIf
from changeover.board.what_ifs import WHAT_IFS, Change, closing_up, in_ticks
from changeover.core.errors import InputError
from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock, in_units_of, zone
from changeover.core.problems.problem import Problem
from changeover.core.runs.result import Result
from changeover.core.schedules.drafts import on_clock_of
from changeover.core.schedules.schedule import DONE
from changeover.replanning import what_if

IDLE_DAYS = 14
"""The time after a plan's end within which the computer's time is still likely to be the plant's."""
HOLDS, OVERRULED, LAPSED = "holds", "overruled", "lapsed"


class Offer(NamedTuple):
    """A what-if in the new orders. Where their files have changed the same thing, it is `OVERRULED` unless chosen."""

    what_if: WhatIf
    state: str
    reason: str = ""


def can_take_over(standing: Standing, orders: Problem) -> bool:
    """Whether the orders are for the same plant, on a clock that can place the same times."""
    if not standing or standing.problem is None:
        return False
    old, new = standing.clock, orders.clock or PLAIN
    is_alike = (old.start is None, old.unit is None) == (new.start is None, new.unit is None)
    return is_alike and not {m.name for m in orders.machines}.isdisjoint(m.name for m in standing.problem.machines)


def shown(revision: Revision) -> dict[str, Any]:
    """What the page shows before the planner confirms it."""
    old, orders = revision.standing, revision.require_problem()
    assert old.problem is not None
    new, offers = _carried(old, orders, None)
    assert new.problem is not None
    now = _likely_present(old, new.problem)
    return {
        "changes": order_changes.between(old.problem, new.problem),
        "whatIfs": [{"label": own.what_if.label, "state": own.state, "reason": own.reason} for own in offers],
        "now": "" if now is None else typed_time(new.clock, now) if new.clock.start else str(new.clock.units(now)),
        "was": None if old.now is None else old.clock.time_text(old.now),
        "hasPlan": old.plan is not None,
    }


def taken_over(revision: Revision, fields: Fields) -> Answer:
    """The revision in which the new orders have taken over the earlier work.

    That happens at the fields' `now`, or else at the present so far. The fields' `what-ifs` are carried over by their
    numbers, or else all that still hold.
    """
    orders, old = revision.require_problem(), revision.standing
    if not revision.is_waiting:
        raise InputError("there is no earlier work for these orders to take over")
    chosen = set(fields.wholes("what-ifs")) if fields.has("what-ifs") else None
    new, offers = _carried(old, orders, chosen)
    new = _with_plan_and_present(old, new)
    taken = Revision("", revision.source, new)
    if fields.has("now"):
        taken = facts.at_present(taken, fields)
    if old.plan and old.handed_out and _has_been_worked_to(old.plan, old.handed_out.result, taken.standing):
        late = _late_in(old)
        taken = replace(taken, standing=replace(taken.standing, handed_out=HandedOut(old.plan, late, is_assumed=True)))
    when = "" if taken.now is None else f" at {taken.standing.clock.time_text(taken.now)}"
    taken, notes = replace(taken, label=f"Took over the {'plan' if old.plan else 'work'} before{when}").repaired()
    kept = {own.label for own in new.what_ifs}
    left = [f"{own.what_if.label}: {own.reason or 'left behind'}" for own in offers if own.what_if.label not in kept]
    return taken, [*[f"{len(kept)} what-if{'s' * (len(kept) > 1)} carried over"] * bool(kept), *left, *notes]


def _late_in(old: Standing) -> tuple[str, ...]:
    assert old.problem is not None
    shown = Revision("", standing=old).showing_plan(old.schedule)
    return HandedOut.of(shown.require_result()).late


def _moment(result: Result, clock: Clock) -> Fraction:
    """The present at which a plan was made, in the units of another clock."""
    return in_units_of(clock, result.clock or PLAIN, int(result.settings.get("freeze_until") or 0))


def _has_been_worked_to(plan: Result, handed_out: Result, new: Standing) -> bool:
    """A plan of a later morning than the one that was last saved has reached the shop floor in some other way."""
    return _moment(handed_out, new.clock) < _moment(plan, new.clock) < Fraction(new.now or 0, new.clock.ticks)


def _with_plan_and_present(old: Standing, new: Standing) -> Standing:
    """The new standing with the old plan and present. If the start lies beyond that present, it becomes the present."""
    assert new.problem is not None
    if old.plan:
        new = new.with_problem(on_clock_of(new.problem, old.plan.schedule, old.plan.clock)[0])
    assert new.problem is not None
    time = in_units_of(new.clock, old.clock, old.now or 0)
    problem, _, (now,) = in_ticks(new.problem, max(Fraction(0), time))
    has_begun = old.now is not None or (time < 0 and old.plan is not None)
    return replace(new.with_problem(problem), now=now if has_begun else None, plan=old.plan, handed_out=old.handed_out)


def _likely_present(old: Standing, orders: Problem) -> int | None:
    """The computer's time if the plan reaches near it. Otherwise the latest that is known to have come."""
    clock = orders.clock or PLAIN
    reports = (own.progress for own in orders.operations if own.progress)
    known = [time for own in reports for time in (own.started, own.finished) if time is not None]
    present = int(in_units_of(clock, old.clock, old.now or 0) * clock.ticks)
    known += [max(0, present)] * (old.now is not None or present < 0)
    if clock.start and old.plan and old.plan.schedule:
        moment = datetime.now(zone(clock.timezone) if clock.timezone else None).replace(second=0, microsecond=0)
        end = in_units_of(clock, old.plan.clock or PLAIN, max(entry.end for entry in old.plan.schedule))
        end += Fraction(IDLE_DAYS * SECONDS["day"], SECONDS[clock.unit or ""])
        known += [int(time * clock.ticks)] if 0 <= (time := clock.since_start(moment)) <= end else []
    return max(0, *known) if known else None


def _carried(old: Standing, orders: Problem, chosen: set[int] | None) -> tuple[Standing, list[Offer]]:
    """The orders with the `chosen` what-ifs, or with those that hold; and what becomes of each."""
    new, offers = Standing(orders), []
    for number, own in enumerate(old.what_ifs):
        assert new.problem is not None
        try:
            change = _again(own, old, new.problem)
        except InputError as error:
            offers.append(Offer(own, LAPSED, str(error).partition("; ")[0]))
            continue
        is_overruled = change.found != own.found
        offers.append(Offer(own, OVERRULED, f"the files now say {change.said}") if is_overruled else Offer(own, HOLDS))
        if not is_overruled if chosen is None else number in chosen:
            new = replace(new.with_problem(change.problem), what_ifs=(*new.what_ifs, replace(own, found=change.found)))
            if own.kind == "shift" and change.span and old.closes_up is not None:
                new = closing_up(new, change.span[0])
    return new, offers


def _again(own: WhatIf, old: Standing, orders: Problem) -> Change:
    """A what-if in other orders. An error says why it lapses."""
    assert old.problem is not None
    fields, clock = dict(own.fields), orders.clock or PLAIN
    if own.kind not in WHAT_IFS:
        raise InputError("an earlier release made it, so it has to be made again")
    if own.kind == "rush":
        return Change(_with_rush_order(old, orders, fields["name"]), own.label, fields)
    if "end" in fields:
        start, end = (Fields(fields).time(name, orders) for name in ("start", "end"))
        if end <= 0:
            raise InputError("it lies before the new start")
        fields["start"] = fields["start"] if start >= 0 else typed_time(clock, 0)
    for field, items in (("order", orders.jobs), ("operation", orders.operations)):
        if field in fields and all(item.name != fields[field] for item in items):
            raise InputError(f"{fields[field]} has left the orders")
    return WHAT_IFS[own.kind](orders, Fields(fields))


def _with_rush_order(old: Standing, orders: Problem, name: str) -> Problem:
    assert old.problem is not None
    if any(job.name == name for job in orders.jobs):
        raise InputError("the files have that order now")
    if not (steps := {own.name for own in old.problem.operations if name in own.jobs}):
        raise InputError("it was cancelled")
    if old.plan and steps <= {entry.operation for entry in old.plan.schedule if entry.past == DONE}:
        raise InputError("it is finished")
    return what_if.with_order_of(orders, old.problem, name)
