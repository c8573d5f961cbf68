"""From decisions to lists and back, and times for decisions that have none or could start sooner."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.objective import EARLINESS, MEASURES
from changeover.core.problems.problem import counts_earliness
from changeover.core.problems.shops import shop
from changeover.core.schedules.measures import UNWORKABLE
from changeover.core.schedules.timing import Batches, TimedBatches, rejected_by, timed
from changeover.kernels.bare import bare
from changeover.kernels.compiling import announcing, kernel, wide
from changeover.kernels.network import Network, new_network
from changeover.kernels.plant import NEVER, Plant, Records, build
from changeover.kernels.serial.appraisal import Appraisal, Placed, appraise, new_appraisal
from changeover.kernels.serial.placing import place_list
from changeover.kernels.serial.selection import select
from changeover.kernels.serial.state import ANY_MACHINE, NOBODY, TURN, Serial, new_given, new_serial
from changeover.kernels.waiting.timing import Waiting, new_waiting, place_waiting, postpone

Value = tuple[int, ...]
"""What is broken, as time past deadlines, and then the levels."""
EFFORT = 5_000_000
"""How many operations one timing may look at in moving blocks: some hundredths of a second. Beyond, it is not exact."""


class Lister:
    """One thread's arrays. `best` is the best of what it has evaluated."""

    def __init__(
        self, data: Indexed, plant: Plant | None = None, network: Network | None = None, waits: bool = True
    ) -> None:
        """Unless it `waits`, it puts off no work for the sake of earliness."""
        self.data, self.plant, self.network = data, plant or build(data, general=True), network or new_network(data)
        self.serial = new_serial(data, self.plant, new_given(data, self.plant))
        self.appraisal = new_appraisal(data)
        self.waiting = (
            new_waiting(data, self.plant, self.network, self.serial)
            if waits and counts_earliness(data.problem)
            else None
        )
        self.best, self.size = self.appraisal.best, len(data.release)
        self.slots, self.rows = self.serial.slots[: self.size], self.serial.given.rows[: self.size]

    @property
    def value(self) -> Value:
        """That of the best."""
        return tuple(self.appraisal.values[1].tolist())

    def forget(self) -> None:
        """Let the next list be the best."""
        self.appraisal.values[1] = 4 * NEVER

    def select(self, rejected: Collection[int]) -> None:
        """From now on, lists leave out these jobs."""
        select(self.appraisal.selection, self.serial, rejected)

    def resume(self, placed: Placed) -> Records:
        """Select the jobs of a placed list, and return a copy of the list."""
        self.select(rejected_of(placed))
        return placed.entries["turn"].copy()

    def evaluate(self, turns: Records) -> Value:
        """Place a list. Where waiting pays, that is tried too."""
        _evaluate(self.plant, self.network, self.serial, self.appraisal, self.waiting, turns)
        return tuple(self.appraisal.values[0].tolist())

    def measures(self, placed: Placed) -> dict[str, int]:
        """Those of a placed list, with its waiting."""
        self.evaluate(self.resume(placed))
        return {measure: int(self.appraisal.totals[measure][0]) for measure in MEASURES}

    def take_up(self, batches: Batches, holds_order: bool = True) -> None:
        """Evaluate decisions at their own times, and as early as their order allows.

        Unless it `holds_order`, they may also change that to keep the longest waits.
        """
        turns = turns_of(self.data, batches)
        self.select(rejected_by(batches))
        self.evaluate(turns)
        if isinstance(batches, TimedBatches) and self.waiting:
            self.evaluate(self._as_punctual(turns, batches))
        if isinstance(batches, TimedBatches):
            self._evaluate_from(turns, batches)
        if not holds_order and self.value[0] >= UNWORKABLE:
            for reassign in (False, True):
                self.evaluate(self.by_groups(turns, reassign))

    def best_from(self, choices: Sequence[TimedBatches], pins: Mapping[int, int]) -> TimedBatches:
        """One set of batches, placed from each choice of times: the first that misses fewest pins and is best.

        The last choice decides who gets a resource first.
        """
        turns, placed = turns_of(self.data, choices[-1]), []
        self.select(rejected_by(choices[-1]))
        for choice in choices:
            self.forget()
            value = self._evaluate_from(turns, choice)
            missed = int((self.slots["start"][list(pins)] != list(pins.values())).sum())
            placed.append(((missed, value), self.best.copy()))
        return self.decisions(min(placed, key=lambda pair: pair[0])[1])

    def _evaluate_from(self, turns: Records, batches: TimedBatches) -> Value:
        self.rows["setup_from"], self.rows["start_from"] = batches.setup_starts, batches.starts
        value = self.evaluate(turns)
        self.rows["setup_from"] = self.rows["start_from"] = 0
        return value

    @cached_property
    def dues(self) -> Integers:
        """By operation: the last due date of the jobs that it completes, or 0."""
        jobs, dues = self.network.jobs, np.zeros(self.size, np.int64)
        own = np.where(jobs["due"] < NEVER, jobs["due"], 0)
        np.maximum.at(dues, self.network.finals, own.repeat(jobs["last_final"] - jobs["first_final"]))
        return dues

    def _as_punctual(self, turns: Records, batches: TimedBatches) -> Records:
        """The list in which no job is earlier than it is in these decisions."""
        entries, wanted = timed(self.data, batches, {}, self.data.pins), self.dues.tolist()
        turns = turns.copy()
        turns["end_from"] = [min(wanted[o], entries[o].end) if o in entries else 0 for o in turns["operation"].tolist()]
        return turns

    def by_keys(self, turns: Records, keys: Integers) -> Records:
        """A list in the order of these keys by operation, as far as the precedence allows."""
        return turns[np.argsort(self.raised(turns, keys)[turns["operation"]], kind="stable")]

    def raised(self, turns: Records, keys: Integers) -> Integers:
        """Keys by operation, none of which is below a predecessor's."""
        keys = keys.copy()
        _raise_keys(self.plant, turns["operation"].astype(np.int64), np.arange(self.size), keys)
        return keys

    def by_groups(self, turns: Records, reassign: bool) -> Records:
        """A list in which each group stands together, and fills idle times. That is how longest waits are kept."""
        groups, order = self.rows["group"].copy(), self._group_order
        keys, rank = np.full(self.size, NEVER), np.argsort(order)
        np.minimum.at(keys, groups[turns["operation"]], np.arange(self.size))
        _raise_keys(self.plant, order, groups, keys)
        turns = turns[np.lexsort((rank[turns["operation"]], keys[groups[turns["operation"]]]))]
        turns["fills"] = True
        if reassign:
            turns["machine"][self.rows["group_size"][turns["operation"]] > 1] = ANY_MACHINE
        return turns

    @cached_property
    def _group_order(self) -> Integers:
        """All operations, each behind its predecessors and beside the rest of its group."""
        data, groups = self.data, self.rows["group"].tolist()
        members: dict[int, list[int]] = {}
        waiting = dict.fromkeys(groups, 0)
        for o in data.topological:
            members.setdefault(groups[o], []).append(o)
            waiting[groups[o]] += sum(groups[before] != groups[o] for before in data.predecessors[o])
        order = [o for group, own in members.items() if not waiting[group] for o in own]
        for o in order:
            for group in (groups[after] for after in data.successors[o] if groups[after] != groups[o]):
                waiting[group] -= 1
                order += () if waiting[group] else members[group]
        return np.array(order, np.int64)

    def decisions(self, best: Placed) -> TimedBatches:
        """Those of a placed list."""
        placed, batches = best.entries, [list[list[int]]() for _ in self.data.setups]
        turns, order = placed["turn"], np.lexsort((placed["rank"], placed["start"]))
        order = order[placed["machine"][order] != NOBODY]
        for o, k, leads in zip(
            *(own[order].tolist() for own in (turns["operation"], placed["machine"], placed["leads"])), strict=True
        ):
            batches[k] += [[]] * leads
            batches[k][-1].append(o)
        by_operation = placed[np.argsort(turns["operation"])]
        crewed = np.array([bool(self.data.needs(k, None)) for k in range(len(batches))])
        setup_starts = by_operation["setup_start"] * crewed[by_operation["machine"]]
        starts = by_operation["start"] * (by_operation["machine"] != NOBODY)
        return TimedBatches(batches, (setup_starts * (starts > 0)).tolist(), starts.tolist(), rejected_of(best))


def rejected_of(placed: Placed) -> list[int]:
    """The jobs that a list leaves out."""
    return list(np.flatnonzero(placed.rejected).tolist())


def turns_of(data: Indexed, batches: Batches) -> Records:
    """A list in the order of the starts, in which an oven's batch stands together.

    What is left out stands behind its predecessors, and at its release.
    """
    entries = timed(data, batches, {}, data.pins)
    starts = {o: entry.start for o, entry in entries.items()}
    machines = [data.machine_number[entry.machine] for entry in entries.values()]
    for o in (o for o in data.topological if o not in entries) if rejected_by(batches) else ():
        starts[o] = max([int(data.release[o]), *(starts[before] for before in data.predecessors[o])])
        machines.append(int(data.duration[o].argmax()))
    turns = np.zeros(len(starts), TURN)
    turns["operation"], turns["machine"] = list(starts), machines
    turns["opens"] = np.isin(list(starts), [batch[0] for line in batches for batch in line])
    return turns[np.argsort(list(starts.values()), kind="stable")]


@kernel
def _evaluate(
    plant: Plant, network: Network, serial: Serial, appraisal: Appraisal, waiting: Waiting | None, turns: Records
) -> None:
    plant, network, serial, appraisal = bare(plant), bare(network), bare(serial), bare(appraisal)
    place_list(plant, serial, turns, wide(0), len(turns), wide(0) > 0)  # Literals would compile it once more.
    appraise(plant, network, serial, appraisal, turns)
    if waiting is not None:
        postpone(plant, network, serial, appraisal, bare(waiting), wide(EFFORT))
        place_waiting(plant, network, serial, appraisal, bare(waiting), turns)


@kernel
def _raise_keys(plant: Plant, order: Integers, groups: Integers, keys: Integers) -> None:
    """Raise each group's key to those of its predecessors' groups."""
    for operation in order:
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            keys[groups[operation]] = max(keys[groups[operation]], keys[groups[plant.arcs[arc]]])


@cache
def warm_up(with_earliness: bool) -> None:
    """Compile these kernels, or load them. Problems that are cut from one with earliness may have none."""
    with announcing():
        for objective in ("makespan", EARLINESS)[: 1 + with_earliness]:
            lister = Lister(Indexed(shop("toy", 1, [[{0: 1}]]).with_objective(objective)))
            lister.evaluate(lister.by_groups(turns_of(lister.data, [[[0]]]), reassign=False))
