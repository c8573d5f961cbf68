"""From decisions to lists and back, and times for decisions that have none or could start sooner."""

from functools import cache, cached_property

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.shops import shop
from changeover.core.schedules.measures import UNWORKABLE
from changeover.core.schedules.timing import Batches, TimedBatches, timed
from changeover.kernels.compiling import announcing, kernel
from changeover.kernels.network import Network, new_network
from changeover.kernels.plant import NEVER, Plant, Records, build
from changeover.kernels.serial.appraisal import evaluate, new_appraisal
from changeover.kernels.serial.state import ANY_MACHINE, TURN, new_given, new_serial

Value = tuple[int, ...]
"""What is broken, as time past deadlines, and then the levels."""


class Lister:
    """One thread's arrays. `best` is the best of what it has evaluated."""

    def __init__(self, data: Indexed, plant: Plant | None = None, network: Network | None = None) -> None:
        self.data, self.plant, self.network = data, plant or build(data, general=True), network or new_network(data)
        self.serial = new_serial(data, self.plant, new_given(data, self.plant))
        self.appraisal = new_appraisal(data)
        self.best, self.size = self.appraisal.best, len(data.release)
        self.slots, self.rows = self.serial.slots[: self.size], self.serial.given.rows[: self.size]

    @property
    def value(self) -> Value:
        """That of the best."""
        return tuple(self.appraisal.values[1].tolist())

    def forget(self) -> None:
        """Let the next list be the best."""
        self.appraisal.values[1] = 4 * NEVER

    def evaluate(self, turns: Records) -> Value:
        """Place a list."""
        evaluate(self.plant, self.network, self.serial, self.appraisal, turns)
        return tuple(self.appraisal.values[0].tolist())

    def take_up(self, batches: Batches, holds_order: bool = True) -> None:
        """Evaluate decisions at their own times, and as early as their order allows.

        Unless it `holds_order`, they may also change that to keep the longest waits.
        """
        turns = turns_of(self.data, batches)
        self.evaluate(turns)
        if isinstance(batches, TimedBatches):
            self.rows["setup_from"], self.rows["start_from"] = batches.setup_starts, batches.starts
            self.evaluate(turns)
            self.rows["setup_from"] = self.rows["start_from"] = 0
        if not holds_order and self.value[0] >= UNWORKABLE:
            for reassign in (False, True):
                self.evaluate(self.by_groups(turns, reassign))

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

    def decisions(self, placed: Records) -> TimedBatches:
        """Those of a placed list."""
        turns, batches = placed["turn"], [list[list[int]]() for _ in self.data.setups]
        order = np.argsort(placed["start"], kind="stable")
        for o, k, leads in zip(
            *(own[order].tolist() for own in (turns["operation"], placed["machine"], placed["leads"])), strict=True
        ):
            batches[k] += [[]] * leads
            batches[k][-1].append(o)
        by_operation = placed[np.argsort(turns["operation"])]
        crewed = np.array([bool(self.data.needs(k, None)) for k in range(len(batches))])
        setup_starts = by_operation["setup_start"] * crewed[by_operation["machine"]]
        return TimedBatches(batches, setup_starts.tolist(), by_operation["start"].tolist())


def turns_of(data: Indexed, batches: Batches) -> Records:
    """A list in the order of the starts, in which an oven's batch stands together."""
    entries = timed(data, batches, {}, data.pins)
    turns = np.zeros(len(entries), TURN)
    turns["operation"] = order = list(entries)
    turns["machine"] = [data.machine_number[entry.machine] for entry in entries.values()]
    turns["opens"] = np.isin(order, [batch[0] for line in batches for batch in line])
    return turns[np.argsort([entry.start for entry in entries.values()], kind="stable")]


@kernel
def _raise_keys(plant: Plant, order: Integers, groups: Integers, keys: Integers) -> None:
    """Raise each group's key to those of its predecessors' groups."""
    for operation in order:
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            keys[groups[operation]] = max(keys[groups[operation]], keys[groups[plant.arcs[arc]]])


@cache
def warm_up() -> None:
    """Compile these kernels, or load them."""
    with announcing():
        lister = Lister(Indexed(shop("toy", 1, [[{0: 1}]])))
        lister.evaluate(lister.by_groups(turns_of(lister.data, [[[0]]]), reassign=False))
