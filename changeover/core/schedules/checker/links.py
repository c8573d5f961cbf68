"""The rules between operations: precedence, waits, held machines and shared machines."""

import math
from collections.abc import Iterable
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from changeover.core.problems.parts.items import NEXT_START, Lag, Operation
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.checker.reports import followed
from changeover.core.schedules.checker.stops import after_work, working
from changeover.core.schedules.schedule import Entry


def precedence(audit: Audit, operation: Operation, entry: Entry) -> None:
    """An entry against those of its predecessors."""
    name, when = entry.operation, audit.when
    for before in _predecessors(audit, operation):
        if before is None or min(entry.start, entry.setup_start) >= before.end:
            continue
        lag = operation.lags.get(before.operation)
        until = _first_part(audit, before, lag) if lag and lag.transfer else before.end
        wait = (
            f"before {before.operation} {'ends' if until == before.end else 'has done its first part'} at {when(until)}"
        )
        if entry.start < until:
            audit.fail("precedence", name, f"starts at {when(entry.start)}, {wait}")
        elif audit.setups_wait and entry.setup_start < until:
            audit.fail("setup_rule", name, f"has its setup start at {when(entry.setup_start)}, {wait}")
    if operation.lags:
        _lags(audit, operation, entry)


def _duration(audit: Audit, entry: Entry) -> int:
    """An entry's own. That is less where it takes only its time left."""
    stated = audit.operations[entry.operation].in_mode(entry.mode).duration_on(entry.machine)
    worked = working(audit.calendar_of(entry), entry.start, entry.end)
    return max(0, worked if stated is None else min(stated, worked))


def _first_part(audit: Audit, before: Entry, lag: Lag) -> int:
    """The time at which the first part of a predecessor's lot is done. Without a transfer, that is its end."""
    if lag.transfer is None or before.machine not in audit.machines:
        return before.end
    work = math.ceil(Fraction(*lag.transfer) * _duration(audit, before))
    return min(before.end, after_work(audit.calendar_of(before), before.start, work))


def _last_part(audit: Audit, before: Entry, entry: Entry, lag: Lag) -> None:
    assert lag.transfer is not None
    work, arrived = math.floor(Fraction(*lag.transfer) * _duration(audit, entry)), before.end + lag.min
    end = audit.worked(entry)[1]
    if end < arrived or working(audit.machines[entry.machine], arrived, end) < work:
        text = f"ends at {audit.when(end)}, but the last part comes from {before.operation} at {audit.when(arrived)}"
        audit.fail("transfer", entry.operation, f"{text}, and takes {audit.length(work)}")


def _predecessors(audit: Audit, operation: Operation) -> Iterable[Entry | None]:
    if not audit.finished:
        return map(audit.placed.get, operation.after)
    facts = audit.facts
    return (audit.placed.get(name) or facts.get(name) for name in followed(operation, audit.operations, facts))


def _lags(audit: Audit, operation: Operation, entry: Entry) -> None:
    """A wait lasts from work to work, so it gets no shorter by stating a start or an end inside a stop."""
    for name, lag in operation.lags.items():
        before = audit.placed.get(name)
        if before is None and operation.state != STARTED:  # Work that has started has done its waiting.
            before = audit.facts.get(name)
        if before is None or entry.start < (passed := _first_part(audit, before, lag)):
            continue
        if entry.start - passed < lag.min:
            event = "ends" if passed == before.end else "has done its first part"
            text = f"starts {audit.length(entry.start - passed)} after {name} {event} at {audit.when(passed)}"
            audit.fail("min_lag", operation.name, f"{text}, but must wait {audit.length(lag.min)}")
        elif lag.transfer:
            _last_part(audit, before, entry, lag)
        end = before.end if before.past else audit.worked(before)[1]
        if lag.max is not None and (wait := audit.worked(entry)[0] - end) > lag.max:
            text = f"starts {audit.length(wait)} after {name} ends at {audit.when(end)}"
            audit.fail("max_lag", operation.name, f"{text}, but may wait only {audit.length(lag.max)}")


def held_machine(audit: Audit, holders: Iterable[Entry], entry: Entry) -> None:
    """An entry against those that had its machine just before it, and keep it until their successors take over."""
    for holder in holders:
        by_start = audit.operations[holder.operation].held_until == NEXT_START
        for successor in (own for own in audit.successors[holder.operation] if own.machine != holder.machine):
            until = (successor.start if successor.past else audit.worked(successor)[0]) if by_start else successor.end
            if entry.setup_start < until:
                text = f"takes {entry.machine} at {audit.when(entry.setup_start)}, but {holder.operation} holds it"
                event = f"{successor.operation} {'starts' if by_start else 'ends'} at {audit.when(until)}"
                audit.fail("held", entry.operation, f"{text} until {event}")


def across_the_present(audit: Audit, entries: Iterable[Entry]) -> None:
    """Optional work that has not begun cannot be taken on any more once what should follow it has begun.

    Where the orders themselves report that, the plant has left the route, and the work is still to be done.
    """
    optional = {job.name for job in audit.problem.jobs if job.is_optional}
    for entry in (own for own in (entries if optional else ()) if own.past or own.pinned):
        operation = audit.operations.get(entry.operation)
        optional -= set(operation.jobs if operation else [entry.operation.rpartition(".")[0]]) - audit.rejected
    begun = (own for own in (audit.problem.operations if optional else ()) if own.state in (STARTED, FINISHED))
    optional -= {job for own in begun for job in own.jobs}
    for name, entry in audit.placed.items() if optional else ():
        if not entry.past and optional.issuperset(audit.operations[name].jobs):
            for successor in (
                own for own in audit.successors[name] if own.past and not audit.operations[own.operation].progress
            ):
                text = f"ends at {audit.when(entry.end)}, but {successor.operation} has begun without it"
                audit.fail("overtaken", name, f"{text} at {audit.when(successor.start)}")


def same_machines(audit: Audit) -> None:
    """Each entry against the one whose machine it has to share."""
    for name, entry in audit.placed.items():
        other = audit.placed.get(audit.operations[name].same_machine_as or name, entry)
        if other.machine != entry.machine and not (entry.past and other.past):
            own, other = (other, entry) if entry.past else (entry, other)
            if not audit.is_traceless(other):
                text = f"is on {own.machine}, but must share a machine with {other.operation} on {other.machine}"
                audit.fail("same_machine", own.operation, text)


def circles(audit: Audit, rows: Iterable[list[Entry]]) -> None:
    """Operations of no duration can wait for each other in a circle while all the times look right."""
    if audit.violations or not any(operation.after for operation in audit.problem.operations):
        return
    instant = [name for name, entry in audit.placed.items() if entry.start == entry.end and not entry.past]
    graph = TopologicalSorter({name: audit.operations[name].after for name in instant})
    for row in rows:
        for before, entry in pairwise(row):
            if entry.start == entry.end and not entry.past:
                graph.add(entry.operation, before.operation)
    try:
        graph.prepare()
    except CycleError as error:
        circle = error.args[1]
        audit.fail("precedence", circle[0], f"waits for itself: {' -> '.join(circle)}")
