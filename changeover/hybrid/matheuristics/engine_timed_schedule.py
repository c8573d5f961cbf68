"""A matheuristic's schedule where times are decisions, and what a part of it has to know about the rest."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import accumulate

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.materials import Material, shared
from changeover.core.problems.parts.resources import Resource
from changeover.core.schedules.loads import Hold, holds, left_over
from changeover.core.schedules.measures import money_measures
from changeover.core.schedules.schedule import Entry
from changeover.core.schedules.timing import Batches, TimedBatches, earliest, ways_of
from changeover.hybrid.matheuristics.working_schedule import Stretches, WorkingSchedule
from changeover.kernels.engine.evaluator import Evaluator


class EngineTimedSchedule(WorkingSchedule):
    """A working schedule that the engine times, so that its decisions keep every rule but deadlines.

    Copies share an `Evaluator`, so only one thread may change them.
    """

    def __init__(self, data: Indexed, batches: Batches, evaluator: Evaluator | None = None) -> None:
        self._entries, self._evaluator = earliest(data, batches), evaluator or Evaluator(data)
        self._numbers = [data.operation_number[entry.operation] for entry in self._entries]
        super().__init__(data, batches)
        self.setup_start = 0 * self.start
        self.setup_start[self._numbers] = [entry.setup_start for entry in self._entries]
        self.batches, self.ways = batches, ways_of(batches)

    def _retime(self) -> bool:
        is_acyclic = super()._retime()
        self.start[self._numbers] = [entry.start for entry in self._entries]
        self.end[self._numbers] = [entry.end for entry in self._entries]
        return is_acyclic

    def _money(self) -> dict[str, int]:
        return money_measures(self.data, self.completion, self._entries)

    def changed(self, stretches: Stretches, times: Mapping[int, Entry]) -> "EngineTimedSchedule | None":
        """The list is placed again, at these times and as early as it can be. None if both break a rule."""
        setup_starts, starts = self.setup_start.tolist(), self.start.tolist()
        for o, entry in times.items():
            setup_starts[o], starts[o] = entry.setup_start, entry.start
        ways = {**self.ways, **{o: entry.way for o, entry in times.items()}}
        batches, evaluator = self._spliced(stretches).batches, self._evaluator
        evaluator.forget()
        try:
            evaluator.take_up(TimedBatches(batches, setup_starts, starts, (), ways))
        except InputError:
            return None
        return (
            None
            if evaluator.value[0]
            else EngineTimedSchedule(self.data, evaluator.decisions(evaluator.best), evaluator)
        )

    @cached_property
    def _holds(self) -> list[Hold]:
        return holds(self.data, self._entries)

    def left_for(self, free: Collection[int], behind: Collection[int], since: int, until: int) -> tuple[Resource, ...]:
        """The resources beside what others hold in a span. The setups just `behind` the free ones are free too."""
        numbers = self.data.operation_number
        others = (
            hold
            for hold in self._holds
            if since < hold.end and hold.start < until
            if (o := numbers[hold.operation]) not in free and not (hold.is_setup and o in behind)
        )
        return left_over(self.data.resources, others)

    @cached_property
    def _events(self) -> dict[str, list[tuple[int, int, int]]]:
        """By material: a time, an amount that comes or goes, and the operation."""
        events = defaultdict(list)
        for o, entry in zip(self._numbers, self._entries, strict=True):
            work = self.data.ways.work(o, entry.way)
            for amounts, time, sign in ((work.takes, entry.start, -1), (work.gives, entry.end, 1)):
                for name, amount in amounts.items():
                    events[name].append((time, sign * amount, o))
        return events

    def supply_for(self, free: Collection[int], name: str, since: int, until: int) -> Material:
        """A material beside what others take and give. After `until`, only what they leave for good counts."""
        if name not in self.data.material_number:
            return Material(name, unlimited=True)
        material, changes = self.data.materials[self.data.material_number[name]], Counter[int]()
        others = ((time, amount) for time, amount, o in self._events[name] if o not in free)
        for time, amount in ((0, material.stock or 0), *material.arrivals(), *others):
            changes[time * (time >= since)] += amount
        later = accumulate((changes[time] for time in sorted(changes) if time > until), initial=0)
        return shared(name, [*(event for event in changes.items() if event[0] <= until), (until + 1, min(later))])


def working_schedule_of(data: Indexed, batches: Batches) -> WorkingSchedule:
    """The kind of schedule that a problem needs."""
    return (EngineTimedSchedule if data.decides_times else WorkingSchedule)(data, batches)
