"""The checker's count of what is held of each resource. Like the checker, it shares no arithmetic with the methods."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from changeover.core.problems.parts.resources import Resource


class Claim(NamedTuple):
    """An amount that an operation or its setup holds without a pause. A `fact` is not judged, but leaves less."""

    start: int
    end: int
    amount: int
    operation: str
    is_setup: bool
    fact: bool


class Overload(NamedTuple):
    """A `time` from which the `claims` hold more than the `capacity`.

    The last claim is the latest to come that is not past work.
    """

    time: int
    capacity: int
    claims: list[Claim]


def _greatest_load(claims: Sequence[Claim]) -> int:
    if not claims:
        return 0
    starts, ends, amounts = (np.array([claim[field] for claim in claims]) for field in range(3))
    # At one time, what ends is given back before what starts is taken.
    order = np.argsort(np.concatenate([ends, starts]), kind="stable")
    return int(np.concatenate([-amounts, amounts])[order].cumsum().max())


def overloads(resource: Resource, claims: Sequence[Claim]) -> Iterator[Overload]:
    """One for each claim that makes an overload begin or grow."""
    if not resource.calendar and _greatest_load(claims) <= resource.capacity:
        return
    events = [(time, -1, 0) for row in resource.calendar for time in row[:2]]
    events += [(time, k, sign) for k, c in enumerate(claims) for time, sign in ((c.start, 1), (c.end, -1))]
    rows, active, blamed, load = list(reversed(resource.calendar)), Counter[int](), set[int](), 0
    for time, changes in groupby(sorted(events), itemgetter(0)):
        for _, k, sign in changes:
            if sign:
                load, active[k] = load + sign * claims[k].amount, active[k] + sign
                if not active[k]:
                    del active[k]
        while rows and rows[-1][1] <= time:
            rows.pop()
        capacity = rows[-1][2] if rows and rows[-1][0] <= time else resource.capacity
        if load > capacity:
            holders = sorted(active, key=lambda k: not claims[k].fact)
            if not claims[holders[-1]].fact and holders[-1] not in blamed:
                blamed.add(holders[-1])
                yield Overload(time, capacity, [claims[k] for k in holders])
