"""Clocks that stand still while no machine of a set can work."""

from collections.abc import Iterable

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.items import Machine, merged


class WorkingTime:
    """A machine cannot work during its stops, nor before it is available."""

    def __init__(self, machines: Iterable[Machine]) -> None:
        calendars = {(machine.available_from, machine.downtime) for machine in machines}
        spans = [merged([(0, first)] * (first > 0) + list(stops), "downtime") for first, stops in calendars]
        begins, ends = np.sort(np.array([span for own in spans for span in own], np.int64).reshape(-1, 2), axis=0).T
        # All machines are down once as many stops are under way as there are calendars.
        begins, ends = begins[len(spans) - 1 :], ends[: max(0, len(ends) - len(spans) + 1)]
        self._begins, self._ends = np.append(begins[begins < ends], np.iinfo(np.int64).max), ends[begins < ends]
        self._lost = np.append(0, (self._ends - self._begins[:-1]).cumsum())
        self.stops = len(self._ends)

    def before(self, times: Integers) -> Integers:
        """The working time up to each time."""
        passed = np.searchsorted(self._ends, times, side="right")
        return np.array(np.minimum(times, self._begins[passed]) - self._lost[passed])

    def reached(self, work: Integers) -> Integers:
        """The first time with the given working time before it."""
        return np.array(work + self._lost[np.searchsorted(self._begins[:-1] - self._lost[:-1], work)])
