"""The rule that all machines take the jobs in one order."""

from collections.abc import Iterable
from itertools import pairwise

from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.schedule import Entry


def same_order(audit: Audit, rows: Iterable[list[Entry]]) -> None:
    """Check that all machines take the jobs in one order.

    They do unless some jobs stand before each other in a circle. A circle that lies in the past is fact, and no fault.
    """
    import networkx as nx

    whole, past, steps = nx.DiGraph(), nx.DiGraph(), []
    for row in rows:
        known = (own for own in row if own.operation in audit.operations and not audit.is_traceless(own))
        for before, entry in pairwise(known):
            jobs = audit.operations[before.operation].jobs[0], audit.operations[entry.operation].jobs[0]
            whole.add_edge(*jobs)
            if entry.past:
                past.add_edge(*jobs)
            else:
                steps.append((before, entry, *jobs))
    circle, old_circle = (
        {job: number for number, jobs in enumerate(nx.strongly_connected_components(graph)) for job in jobs}
        for graph in (whole, past)
    )
    reported = set()
    for before, entry, first, second in sorted(steps, key=lambda step: -step[1].start):
        is_old = first == second or old_circle.get(first, first) == old_circle.get(second, second)
        if circle[first] == circle[second] and not is_old and circle[first] not in reported:
            reported.add(circle[first])
            text = f"follows {before.operation} on {entry.machine}, but elsewhere job {second} goes before job {first}"
            audit.fail("same_order", entry.operation, text)
