"""Time run backwards. Placing work as late as it can be is placing it as early as it can be in the mirror."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.plant import StructuredArray, stop_table

MIRROR = 2**56
"""A mirrored time is the time that is left until this one."""


class Mirror(NamedTuple):
    """The machines' stops in mirrored time, and the first of each machine."""

    stops: StructuredArray
    firsts: Integers


def new_mirror(data: Indexed) -> Mirror:
    """A problem in reversed time."""
    own = {machine.downtime for machine in data.problem.machines}
    mirrored = {downtime: mirrored_spans(downtime) for downtime in own}
    firsts = np.zeros(len(data.setups), np.int64)
    return Mirror(stop_table([mirrored[machine.downtime] for machine in data.problem.machines], firsts), firsts)


def mirrored_spans(spans: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    """Some sorted spans as they lie in mirrored time, again sorted."""
    return tuple((MIRROR - end, MIRROR - begin) for begin, end in spans[::-1])


def mirrored_changes(changes: dict[int, int]) -> dict[int, int]:
    """A capacity from each of some rising times on, in mirrored time. Before time 0 it stays as it began."""
    ends = [MIRROR - time for time in changes][:0:-1]
    return dict(zip([0, *ends], reversed(changes.values()), strict=True))
