"""The arithmetic of working time: where work fits between stops, and when work that pauses over them ends."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from changeover.core.problems.parts.items import united

_BEGIN, _END = itemgetter(0), itemgetter(1)


class Calendar:
    """The working time of one machine, given its sorted and disjoint stops."""

    def __init__(self, stops: Sequence[tuple[int, int]]) -> None:
        self._stops = stops

    def with_stops(self, others: Iterable[tuple[int, int]]) -> "Calendar":
        """This calendar with further stops, which may come in any order."""
        return Calendar(united([*self._stops, *others]))

    def fit(self, ready: int, length: int) -> int:
        """The first start from `ready` of work that cannot pause."""
        stops, ahead = self._stops, bisect_right(self._stops, ready, key=_END)
        while ahead < len(stops) and ready + length > stops[ahead][0]:
            ready, ahead = stops[ahead][1], ahead + 1
        return ready

    def working(self, start: int, end: int) -> int:
        """The time from `start` to `end` that is no downtime."""
        stops, ahead, total = self._stops, bisect_right(self._stops, start, key=_END), end - start
        while ahead < len(stops) and stops[ahead][0] < end:
            total -= min(end, stops[ahead][1]) - max(start, stops[ahead][0])
            ahead += 1
        return total

    def spans(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The stretches from `start` to `end` that are no downtime."""
        stops, ahead = self._stops, bisect_right(self._stops, start, key=_END)
        while start < end:
            begin, resume = stops[ahead] if ahead < len(stops) else (end, end)
            if start < begin:
                yield start, min(begin, end)
            start, ahead = resume, ahead + 1

    def pause(self, ready: int, length: int) -> tuple[int, int]:
        """The first start from `ready`, and the end, of work that pauses over stops."""
        if length == 0 or not self._stops:
            return ready, ready + length
        stops, ahead = self._stops, bisect_right(self._stops, ready, key=_END)
        while ahead < len(stops) and ready >= stops[ahead][0]:
            ready, ahead = stops[ahead][1], ahead + 1
        finish = ready + length
        while ahead < len(stops) and finish > stops[ahead][0]:
            finish, ahead = finish + stops[ahead][1] - stops[ahead][0], ahead + 1
        return ready, finish

    def start_to_end_from(self, end: int, length: int, pausable: bool) -> int:
        """The first time from which work is ready, if it is not to end before a time."""
        if not (pausable and length):
            return end - length
        start, stops = end - length, self._stops
        for begin, until in reversed(stops[: bisect_right(stops, end - 2, key=_BEGIN)]):
            if until < start:
                break
            start -= min(until, end - 1) - begin
        return start

    def place(self, ready: int, length: int, pausable: bool) -> tuple[int, int]:
        """The first start from `ready` of an operation, and its end."""
        if not self._stops:
            return ready, ready + length
        if pausable and length:
            return self.pause(ready, length)
        start = self.fit(ready, length)
        return start, start + length

    def latest(self, end: int, length: int, pausable: bool) -> int:
        """The last start of work that is to be over by a time."""
        stops = self._stops
        for number in range(bisect_left(stops, end, key=_BEGIN) - 1, -1, -1):
            begin, until = stops[number]
            if until <= end - length:
                break
            length, end = length - max(0, end - until) * pausable, begin
        return end - length

    def open_since(self, time: int) -> int:
        """The end of the last stop that is over at a time; 0 if there is none."""
        over = bisect_right(self._stops, time, key=_END)
        return self._stops[over - 1][1] if over else 0
