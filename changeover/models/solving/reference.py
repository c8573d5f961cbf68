"""A timed schedule by operation number, from which a model takes a start value for every variable."""

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.checker import check
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.timing import Batches, earliest, final_setup, rejected_by

NOWHERE = -1


class Reference:
    """Lists are by operation, unless they say otherwise. One that is left out is on machine NOWHERE, at time 0."""

    def __init__(self, data: Indexed, batches: Batches) -> None:
        schedule = earliest(data, batches)
        named, absent = {entry.operation: entry for entry in schedule}, Entry("left out", "none", 0, 0, 0, 0)
        entries = [named.get(name, absent) for name in data.operation_number]
        self.rejected = rejected_by(batches)
        self._data, self.batches, self.schedule = data, batches, schedule
        self.verdict = verdict = check(data.problem, schedule)
        self.measures, self.is_valid = verdict.measures, verdict.ok
        self.machine = [NOWHERE if entry is absent else data.machine_number[entry.machine] for entry in entries]
        self.setup_start = [entry.setup_start for entry in entries]
        self.start = [entry.start for entry in entries]
        self.end = [entry.end for entry in entries]
        self.ways = [entry.way for entry in entries]
        self.sequences = [[o for batch in machine for o in batch] for machine in batches]
        """By machine."""
        self.spans = [self._span(data, k) for k in range(len(batches))]
        """By machine."""
        self.batch = {o: [o] for o in data.left_out(self.rejected)}
        self.batch |= {o: batch for machine in batches for batch in machine for o in batch}
        self.chained = list(self.sequences)
        """By machine: the same, but with each batch of an oven longest first, as its circuit has it."""
        for k in (k for k, parallel in enumerate(data.parallel) if parallel):
            times = data.duration[:, k].tolist()
            self.batch |= {o: own for batch in batches[k] for own in [_longest_first(batch, times)] for o in own}
            self.chained[k] = [o for batch in batches[k] for o in self.batch[batch[0]]]
        self.previous: dict[int, int | None] = {}
        for sequence in self.chained:
            self.previous.update(zip(sequence, [None, *sequence], strict=False))

    def setup_before(self, o: int) -> int:
        """The length of an operation's setup."""
        k = self.machine[o]
        return 0 if k == NOWHERE else self._data.setup(k, self.previous[o], o, self.batch[o][0] == o)

    def _span(self, data: Indexed, k: int) -> int:
        if not self.sequences[k]:
            return 0
        last = max(reversed(self.sequences[k]), key=self.end.__getitem__)
        return final_setup(data, k, last, self.end[last])[1]


def _longest_first(batch: list[int], durations: list[int]) -> list[int]:
    return sorted(batch, key=lambda o: (-durations[o], o if durations[o] else 0))
