"""Putting a new order's steps into a list, each as early as the other orders' limits allow.

The engine times every place that is tried. Latest starts only spare it the places that cannot do.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Integers
from changeover.core.schedules.working_time import Calendar
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.plant import NEVER, StructuredArray
from changeover.replanning.outset import completions, timed

MOST_TRIES = 25
"""How many of the soonest places are timed for one step. As many places in idle time are timed too, and each machine's
last place."""
ROUGH_STEPS = 3
"""How many of the harmless places are compared, since their ends were only estimated."""


class Place(NamedTuple):
    """A place for an operation on machine `k`, between two others or at an end. It ends at `end` or later."""

    end: int
    k: int
    before: int | None
    behind: int | None
    is_idle: bool
    """Whether the work behind it could keep its planned start."""


def is_harmless(evaluator: Evaluator, entries: StructuredArray, broken: int) -> bool:
    """Time a list. Whether it keeps all the limits, and breaks no more than is `broken` already."""
    value, ends = timed(evaluator, entries), completions(evaluator)
    return value[0] <= broken and bool((ends <= evaluator.network.jobs["deadline"][: len(ends)]).all())


class Inserter:
    """The evaluator's deadlines are the limits. `waiting` operations stand at the list's end, and bind nothing."""

    def __init__(self, evaluator: Evaluator, entries: StructuredArray, waiting: set[int], planned: Integers) -> None:
        """`planned` has each operation's start in the plan, before which its machine may be idle."""
        self._planned = planned
        self._evaluator, self._data, self.entries, self._waiting = evaluator, evaluator.data, entries, set(waiting)
        self._calendars = [Calendar(machine.downtime) for machine in self._data.problem.machines]
        timed(evaluator, entries, mends=False)
        self._latest = self._latest_starts()

    def insert(self, steps: Sequence[int]) -> None:
        """Waiting operations, each behind its predecessors. Those that hold each other up go in together."""
        for _, tied in groupby(steps, self._evaluator.groups.item):
            self._insert_together(list(tied))

    def _insert_together(self, steps: list[int]) -> None:
        evaluator, found = self._evaluator, list[tuple[int, StructuredArray]]()
        broken = timed(evaluator, self.entries, mends=False)[0]
        self._starts, self._ends = evaluator.nodes["start"].copy(), evaluator.nodes["end"].copy()
        lines = self._lines()
        places = list(self._places(steps[0], lines, self._ends))
        idle = [own for own in places[MOST_TRIES:] if own.is_idle and own.behind is not None]
        spread = idle[: MOST_TRIES // 2] + idle[MOST_TRIES // 2 :: 1 + len(idle) // MOST_TRIES]
        later = spread + [own for own in places[MOST_TRIES:] if own.behind is None]
        for place in places[:MOST_TRIES] + sorted(later, key=lambda own: own.end):
            if found and (len(found) >= ROUGH_STEPS or place.end >= min(end for end, _ in found)):
                break
            for is_idle in (False, True) if steps[1:] and place.is_idle else (False,):
                trial = self._with_all(steps, place, lines, is_idle)
                if trial is not None and is_harmless(evaluator, trial, broken):
                    found.append((int(evaluator.nodes["end"][steps].max()), trial))
                    break
        last = self._before_the_waiting(self.entries, steps)
        self.entries = min(found, key=lambda own: own[0])[1] if found else last
        self._waiting -= set(steps)

    def _lines(self) -> list[list[int]]:
        lines: list[list[int]] = [[] for _ in self._calendars]
        are_out = self._evaluator.nodes["out"].tolist()
        for o, k in self.entries[["operation", "machine"]].tolist():
            lines[k] += [o] * (not are_out[o] and o not in self._waiting)
        return lines

    def _latest_starts(self) -> list[int]:
        """The latest start of each operation that its machine's order, its successors and the limits allow.

        Crews are not considered.
        """
        data, nodes, jobs = self._data, self._evaluator.nodes, self._evaluator.network.jobs
        limits, latest, nexts = jobs["deadline"].tolist(), [NEVER] * len(nodes), dict[int, int]()
        setups, durations, are_out = (nodes[name].tolist() for name in ("setup", "duration", "out"))
        for o, k in self.entries[["operation", "machine"]][::-1].tolist():
            if o in self._waiting or are_out[o]:
                continue
            ends = [limits[j] for j in data.jobs_of[o]]
            ends += [latest[s] - data.least_lag(o, s) for s in data.successors[o] if (o, s) not in data.transfers]
            if k in nexts and not data.shares_time[k]:
                ends.append(self._calendars[k].latest(latest[nexts[k]], setups[nexts[k]], True))
            pausable, nexts[k] = data.problem.operations[o].pausable, o
            latest[o] = self._calendars[k].latest(min(ends), durations[o], pausable)
        return latest

    def _places(self, o: int, lines: list[list[int]], ends: Integers) -> Iterator[Place]:
        """The places that could take an operation, the soonest first."""
        data, places = self._data, list[Place]()
        whole = (p for p in data.predecessors[o] if (p, o) not in data.transfers)
        ready = max([int(data.release[o]), *(int(ends[p]) + data.least_lag(p, o) for p in whole)])
        ready = max([ready, *(int(self._starts[p]) for p in data.predecessors[o] if p not in self._waiting)])
        for k in np.flatnonzero(data.duration[o] != INELIGIBLE).tolist():
            calendar, machine, length = self._calendars[k], data.problem.machines[k], int(data.duration[o, k])
            line: list[int | None] = [None, *lines[k], None]
            for before, behind in pairwise(line):
                if behind is not None and max(self._latest[behind], self._starts[behind]) < ready:
                    continue
                is_shared = data.shares_time[k] and before is not None
                free = (
                    machine.available_from
                    if before is None
                    else int((self._starts if is_shared else self._ends)[before])
                )
                prepared = calendar.pause(free, 0 if is_shared else data.setup(k, before, o, False))[1]
                end = calendar.place(max(ready, prepared), length, data.problem.operations[o].pausable)[1]
                fits = is_idle = True
                if behind is not None and not data.shares_time[k]:
                    over = calendar.pause(end, data.setup(k, o, behind, False))[1]
                    fits, is_idle = over <= self._latest[behind], over <= int(self._planned[behind])
                if fits and self._may_stand(k, before, o, behind):
                    places.append(Place(end, k, before, behind, is_idle))
        places.reverse()  # Of places that end alike, the one that holds up least comes first.
        return iter(sorted(places, key=lambda place: place.end))

    def _may_stand(self, k: int, before: int | None, o: int, behind: int | None) -> bool:
        forbidden, family = self._data.changeovers[k].forbidden, self._data.family
        pairs = (pair for pair in ((before, o), (o, behind)) if None not in pair)
        return forbidden is None or not any(forbidden[family[first], family[second]] for first, second in pairs)

    def _with_all(
        self, steps: list[int], first: Place, lines: list[list[int]], is_idle: bool
    ) -> StructuredArray | None:
        """The list with the first step at a place, and each other one at the soonest that could do or `is_idle`."""
        entries, ends = self.entries, self._ends.copy()
        for o in steps:
            places = [first] if o == steps[0] else self._places(o, lines, ends)
            place = next((own for own in places if own.is_idle or not is_idle), None)
            if place is None or (entries := self._with(entries, o, place)) is None:
                return None
            ends[o] = place.end
        return entries

    def _with(self, entries: StructuredArray, o: int, place: Place) -> StructuredArray | None:
        """The list with operation `o` moved to the place, or None if it has to wait for the work behind that place."""
        order = entries["operation"]
        own, others = entries[order == o], entries[order != o]
        own[["opens", "insists", "way", "setup_way", "hold", "setup_start"]], own["machine"] = 0, place.k
        position = np.empty(len(order), np.int64)
        position[others["operation"]] = range(len(others))
        low = 1 + max((position[p] for p in (*self._data.predecessors[o], place.before) if p is not None), default=-1)
        high = len(others) - len(self._waiting) + 1 if place.behind is None else position[place.behind]
        if low <= high:
            # Resources go by the list, so the operation stands among those that start when it does.
            start = place.end - self._data.duration[o, place.k]
            later = np.flatnonzero(self._starts[others["operation"][low:high]] >= start)
            at = low + later[0] if len(later) else high
            return np.concatenate([others[:at], own, others[at:]])
        held, machines = set[int](), {place.k}
        for other, k in others[["operation", "machine"]][high:low].tolist():
            if k in machines or not held.isdisjoint(self._data.predecessors[other]):
                held.add(other)
                machines.add(k)
        if not held.isdisjoint(self._data.predecessors[o]):
            return None
        is_held = np.isin(others["operation"][high:low], list(held))
        return np.concatenate([others[:high], others[high:low][~is_held], own, others[high:low][is_held], others[low:]])

    def _before_the_waiting(self, entries: StructuredArray, steps: list[int]) -> StructuredArray:
        """The list with some steps behind all other work, but before the rest of the waiting ones."""
        rank = np.where(np.isin(entries["operation"], list(self._waiting - set(steps))), 1, 0)
        return entries[np.argsort(rank, kind="stable")]
