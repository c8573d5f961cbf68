"""A timed schedule that a matheuristic changes a few stretches at a time."""

import copy
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import LATEST, evaluate
from changeover.core.schedules.measures import job_table
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.timing import Batches, final_setup, joined
from changeover.hybrid.matheuristics.downstream import Downstream, Stakes, look_downstream
from changeover.hybrid.matheuristics.timetable import NOBODY, Timetable, new_frame, retime
from changeover.kernels.plant import records

Stretches = Mapping[int, tuple[range, list[list[int]]]]
"""By machine: some positions, and the batches that take their place."""


class WorkingSchedule:
    """Arrays are by operation, unless they say otherwise. Once built, a schedule does not change."""

    def __init__(self, data: Indexed, batches: Batches) -> None:
        self.data = data
        self.chained = any(data.predecessors) or data.decides_times
        self._jobs = job_table(data.problem)
        self.weight, self.due, self.deadline = self._jobs
        self._members = np.array([o for own in data.operations_of for o in own])
        self._firsts = np.cumsum([0, *map(len, data.operations_of)])[:-1]
        self._frame, self.sequences = new_frame(data), [list[int]() for _ in batches]
        self.unmoved = [list[int]() for _ in batches]
        """By machine, under commitments."""
        self._hold(np.zeros((len(Timetable._fields), len(data.release)), np.int64))
        for k, own in enumerate(batches):
            self._splice(k, range(0), own)
        is_acyclic = self._time()
        assert is_acyclic, "the machines' orders contradict the precedence"

    @cached_property
    def batches(self) -> Batches:
        """The schedule as decisions."""
        return [self.batched(sequence) for sequence in self.sequences]

    def batched(self, line: list[int]) -> list[list[int]]:
        """A run of one machine's operations, broken where its batches break."""
        cuts = [0, *(np.flatnonzero(self.opens[line[1:]]) + 1).tolist(), len(line)] if line else []
        return [line[first:stop] for first, stop in pairwise(cuts)]

    def whole_loads(self, k: int, span: range) -> range:
        """Some positions of a machine, and if it is an oven the rest of their batches."""
        sequence, first, stop = self.sequences[k], span.start, span.stop
        while self.data.parallel[k] and first < len(sequence) and not self.opens[sequence[first]]:
            first -= 1
        while self.data.parallel[k] and stop < len(sequence) and not self.opens[sequence[stop]]:
            stop += 1
        return range(first, stop)

    def changed(self, stretches: Stretches, times: Mapping[int, Entry]) -> "WorkingSchedule | None":
        """A copy with other batches; None if they contradict the precedence. Here their `times` follow from them."""
        schedule = self._spliced(stretches)
        return schedule if schedule._time() else None

    def _spliced(self, stretches: Stretches) -> "WorkingSchedule":
        schedule = copy.copy(self)
        for cached in ("batches", "order"):
            vars(schedule).pop(cached, None)
        schedule.sequences, schedule.unmoved = list(self.sequences), list(self.unmoved)
        schedule._hold(self._rows.copy())
        for k, (span, batches) in stretches.items():
            # The batches on either side may be cut, or joined with the new ones.
            sequence, first, stop = (
                self.sequences[k],
                max(0, span.start - 1),
                min(len(self.sequences[k]), span.stop + 1),
            )
            while first and not self.opens[sequence[first]]:
                first -= 1
            while stop < len(sequence) and not self.opens[sequence[stop]]:
                stop += 1
            front = joined(self.data, k, self.batched(sequence[first : span.start]), batches)
            schedule._splice(
                k, range(first, stop), joined(self.data, k, front, self.batched(sequence[span.stop : stop]))
            )
        return schedule

    def _hold(self, rows: Integers) -> None:
        table = self._table = Timetable(*rows)
        self._rows, self.machine, self.position, self.opens = rows, table.machine, table.position, table.opens
        self.start, self.end = table.start, table.end

    def _splice(self, k: int, span: range, batches: list[list[int]]) -> None:
        """Put batches in the place of whole ones."""
        old, table, line = self.sequences[k], self._table, [o for batch in batches for o in batch]
        sequence = self.sequences[k] = old[: span.start] + line + old[span.stop :]
        if self.data.places:
            self.unmoved[k] = self.data.unmoved(k, sequence)
        table.machine[line], table.duration[line] = k, self.data.duration[line, k]
        table.opens[line] = [o == batch[0] for batch in batches for o in batch]
        for position in range(max(0, span.start - 1), min(len(sequence), span.start + len(line) + 1)):
            o, before = sequence[position], sequence[position - 1] if position else None
            table.follower[o] = sequence[position + 1] if position + 1 < len(sequence) else NOBODY
            table.setup[o] = self.data.setup(k, before, o, bool(table.opens[o]))

    def _retime(self) -> bool:
        return retime(self._frame, self._table, records(len(self.sequences), end="i8", stop="i8", count="i8"))

    def _money(self) -> dict[str, int]:
        """The measures of money. There are none here, since only problems in which times are decisions have them."""
        return {}

    def _time(self) -> bool:
        data = self.data
        if not self._retime():
            return False
        self.span, self.final = np.zeros((2, len(self.sequences)), np.int64)
        """By machine."""
        for k, sequence in enumerate(self.sequences):
            if sequence:
                last = max(sequence, key=self.end.item) if data.unlimited[k] else sequence[-1]
                self.final[k], self.span[k] = final_setup(data, k, last, int(self.end[last]))
        self.completion: Integers = np.maximum.reduceat(self.end[self._members], self._firsts)
        """By job."""
        self.late: Integers = self.completion - self.due
        """By job."""
        setups = int(self._table.setup.sum() + self.final.sum())
        self.measures = self._jobs.measures(self.completion, int(self.span.max()), setups) | self._money()
        self.overdue = self._jobs.overdue(self.completion)
        self.overdue += int((self.start[list(data.pins)] != list(data.pins.values())).sum()) if data.pins else 0
        moved = len(data.places) - sum(map(len, self.unmoved))
        self.objective = data.commitments.priced(evaluate(data.problem.objective, self.measures), moved)
        return True

    @cached_property
    def order(self) -> Integers:
        """All operations by their starts, each behind all that it waits for."""
        return self._table.order[np.argsort(self.start[self._table.order], kind="stable")]

    def downstream(self, free: list[int], level: int) -> NDArray[np.float64]:
        """A row of `Downstream` for each operation behind the free ones, and for what each of those leads to."""
        objective, inside = self.data.problem.objective, np.zeros(len(self.end), np.bool_)
        earlier, measures = {measure for terms in objective[:level] for measure in terms}, objective[level].keys()
        latest, lateness = self.deadline, {"total_tardiness", "tardy_jobs"}
        for measure in earlier & LATEST:
            latest = np.minimum(latest, self.due + self.measures[measure])
        if "total_completion" in earlier:
            latest = np.minimum(latest, self.completion)
        stakes = Stakes(
            due=self.due,
            completion=self.completion,
            on_time=np.minimum(latest, self.due) if lateness & (earlier | measures) else latest,
            late=np.minimum(latest, self.completion) if "total_tardiness" in earlier else latest,
            weight=self.weight * (("total_completion" in measures) | ((self.late > 0) & bool(lateness & measures))),
        )
        inside[free], rows = True, np.zeros((len(inside), len(Downstream._fields)))
        look_downstream(self._frame, self._table, self.final, stakes, inside, rows)
        return rows
