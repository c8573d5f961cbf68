"""Downtime in the CP-SAT model: work that pauses is a plain length on a clock that stands still during stops."""

from bisect import bisect_right
from itertools import accumulate

from changeover.models.cp.variables import Expression, Variables


class Clock:
    """One machine's working time."""

    def __init__(self, variables: Variables, k: int) -> None:
        self._variables = variables
        self.stops = variables.data.problem.machines[k].downtime
        self._ends = [end for _, end in self.stops]
        self._lost = [0, *accumulate(end - begin for begin, end in self.stops)]

    def constant(self, time: int) -> int:
        """The working time up to a known time."""
        passed = bisect_right(self._ends, time)
        return min([time, *(begin for begin, _ in self.stops[passed : passed + 1])]) - self._lost[passed]

    def outside_stops(self, time: int) -> int:
        """A known time, or the end of the stop that it lies strictly inside."""
        passed = bisect_right(self._ends, time)
        return next((end for begin, end in self.stops[passed : passed + 1] if begin < time), time)

    def read(self, time: Expression, low: int, high: int, value: int, present: Expression) -> Expression:
        """The working time up to `time`, which lies in `low` to `high` and is `value` in the reference.

        If `present`, the time is kept out of the inside of every stop, which loses no best schedule.
        """
        variables, first = self._variables, bisect_right(self._ends, low)
        passed, lengths = [], []
        for begin, end in self.stops[first : bisect_right(self.stops, high - 1, key=lambda stop: stop[0])]:
            literal = variables.boolean(value >= end)
            variables.model.add(time >= end).only_enforce_if(literal, present)
            variables.model.add(time <= begin).only_enforce_if(~literal, present)
            passed.append(literal)
            lengths.append(end - begin)
        if not passed:
            return time - self._lost[first]
        lost = self._lost[first] + sum(end - begin for begin, end in self.stops[first:][: len(passed)] if value >= end)
        reading = variables.integer(low - self._lost[first + len(passed)], max(low, high), value - lost)
        variables.model.add(reading == time - self._lost[first] - variables.total(passed, lengths))
        return reading
