"""Which lot feeds which operation in a plan, as precedence: an edit then keeps each taker behind its giver."""

import copy
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.schedule import Entry


def pegged(data: Indexed, entries: Mapping[int, Entry]) -> Indexed:
    """A problem in which each operation also follows those that give what it takes at these times."""
    if not (arcs := {arc for arc in _feeds(data, entries) if arc[0] not in data.predecessors[arc[1]]}):
        return data
    other = copy.copy(data)
    other.predecessors = [list(own) for own in data.predecessors]
    for giver, taker in sorted(arcs):
        other.predecessors[taker].append(giver)
    for derived in ("successors", "topological", "rank", "firm_predecessors"):
        vars(other).pop(derived, None)
    return other


def _feeds(data: Indexed, entries: Mapping[int, Entry]) -> Iterator[tuple[int, int]]:
    """Each giver with a taker that it feeds, first in, first out.

    A taker that does not wait for its giver is left out, so that no circle can form.
    """
    given, taken = defaultdict(list), defaultdict(list)
    for o in (o for o in data.handlers if o in entries):
        entry, work = entries[o], data.ways.work(o, entries[o].way)
        for name, amount in work.gives.items():
            given[name].append((entry.end, o, amount))
        for name, amount in work.takes.items():
            taken[name].append((entry.start, o, amount))
    for material in (own for own in data.materials if own.name in given):
        outside = [(time, -1, amount) for time, amount in material.supply().items()]
        there = deque(sorted([*outside, *given[material.name]]))
        for start, taker, needed in sorted(taken[material.name]):
            while needed > 0 and there:
                time, giver, amount = there.popleft()
                there.extendleft([(time, giver, amount - needed)] * (amount > needed))
                needed -= amount
                if giver >= 0 and entries[giver].start < start >= time:
                    yield giver, taker
