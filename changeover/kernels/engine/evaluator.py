"""The engine as Python calls it: from decisions to lists and back, and times for decisions that have none."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from changeover.core.memory import without_collection
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.validation.successions import stages_of
from changeover.core.schedules.measures import UNWORKABLE
from changeover.core.schedules.timing import Batches, TimedBatches, rejected_by, timed, ways_of
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import kernel
from changeover.kernels.engine.activity_list import ENTRY, NOBODY, ActivityList, new_activity_list
from changeover.kernels.engine.costs import BEST, LAST, Costs, appraise, new_costs
from changeover.kernels.engine.packing import Packing, new_packing, pack
from changeover.kernels.engine.postponing import postpone, waiting_pays
from changeover.kernels.engine.rules import Rules, changeovers, declining, materials, modes_and_people, new_rules, ties
from changeover.kernels.engine.rules.waits import PUSHES
from changeover.kernels.engine.timing import load, time_mending
from changeover.kernels.network import Network, new_network
from changeover.kernels.places import arrange, batches_of
from changeover.kernels.plant import NEVER, Plant, StructuredArray, build
from changeover.kernels.references import by_reference

Value = tuple[int, ...]
"""What is broken, as time past deadlines, and then the levels."""
EFFORT = 5_000_000
"""How many operations one timing may look at in moving blocks: some hundredths of a second. Beyond, it is not exact."""
MAX_EXACT_WAITING = 200
"""The most operations for which every list and move is judged with its waiting. Beyond, only a list that could be the
best is."""
_PREPARED = WeakKeyDictionary[Indexed, tuple[Plant, Network]]()


def prepared(data: Indexed) -> tuple[Plant, Network]:
    """A problem as the engine reads it. That is made once, and shared by all parts of a run."""
    if data not in _PREPARED:
        _PREPARED[data] = build(ties.narrowed(data), general=True), new_network(data)
    return _PREPARED[data]


class Evaluator:
    """One thread's arrays. `best` is the best list of those that it has evaluated, with its times."""

    @without_collection()
    def __init__(self, data: Indexed, searches: bool = False, given: tuple[Plant, Network] | None = None) -> None:
        """One that `searches` is quicker, but may not repeat the times of a schedule from elsewhere.

        What is `given` takes the place of the `prepared` problem, and may have other durations or setups.
        """
        self.data, self.size, (self.plant, self.network) = data, len(data.release), given or prepared(data)
        longest = max((len(data.operations_of[j]) for j in data.optional), default=0)
        self.activities = new_activity_list(self.plant, data.unlimited, 2 * longest)
        self.rules = new_rules(data, self.plant, self.network, self.activities, searches)
        self.costs = new_costs(data, self.network)
        self.references = (
            by_reference(self.plant),
            by_reference(self.network),
            by_reference(self.activities),
            by_reference(self.rules),
            by_reference(self.costs),
        )
        """Pointers to the arrays above, which is how kernels take them."""
        self.best, self.nodes = self.costs.best, self.activities.nodes[: self.size]
        self.groups = self.rules.waits.groups
        """By operation: the group of those that can all hold each other up."""
        self.effort = EFFORT
        """For work that waits for its due date. Below 0, nothing does."""

    @cached_property
    def packing(self) -> Packing:
        """The arrays for packing lists."""
        return new_packing(self.plant, self.data.unlimited)

    @property
    def value(self) -> Value:
        """The value of the best list."""
        return tuple(self.costs.values[BEST].tolist())

    def forget(self) -> None:
        """Let the next list be the best."""
        self.costs.values[BEST] = 4 * NEVER

    def evaluate(self, entries: StructuredArray, at_times: bool = False, mends: bool = True) -> Value:
        """Time a list: as early as it can be, or no sooner than its own times. If it `mends`, work is held back."""
        _evaluate(*self.references, entries, at_times, PUSHES * mends, self.effort)
        return tuple(self.costs.values[LAST].tolist())

    def take_up(self, batches: Batches, holds_order: bool = True) -> None:
        """Evaluate decisions as early as their order allows, and at their own times.

        Unless it `holds_order`, they may also change that to keep the longest waits and the pins.
        """
        entries = self.entries_of(batches)
        self.evaluate(entries)
        if isinstance(batches, TimedBatches):
            if self.rules.resources.setup_uses:
                self.evaluate(self._held_as_needed(self._by_setups(entries)))
            self.evaluate(self._held_as_needed(entries))
            self.evaluate(entries, at_times=True)
        if self.rules.choices.exist:
            entries["insists"] = False
            self.evaluate(entries)
        if not holds_order:
            self.rearrange(entries)

    def rearrange(self, entries: StructuredArray) -> None:
        """If the best list cannot be worked, try this one packed by its starts, with each group's steps together."""
        for reassign in (False, True):
            if self.value[0] >= UNWORKABLE:
                self.evaluate(self.packed(entries, reassign))
            if self.value[0] >= UNWORKABLE and self.rules.changeovers.forbids:
                self.evaluate(self.packed(self._by_stages(entries), reassign))

    def _by_stages(self, entries: StructuredArray) -> StructuredArray:
        """The list with other starts, in which no family comes before one that cannot follow it by any way."""
        stages, staged = np.zeros(len(entries), np.int64), entries.copy()
        for k, entry in enumerate(self.data.changeovers):
            if entry.forbidden is not None and (own := entries["machine"] == k).any():
                stages[own] = stages_of(entry.forbidden)[self.data.family[entries["operation"][own]]]
        staged["start"][np.lexsort((entries["start"], stages))] = range(len(entries))
        return staged

    def packed(self, entries: StructuredArray, reassign: bool) -> StructuredArray:
        """A list packed by its own starts, with each group's steps together."""
        self.packing.settings[0], (plant, network, _, rules, costs) = (0, NEVER - 1, reassign), self.references
        pack(plant, network, rules, costs, by_reference(self.packing), entries)
        return self.packing.trial

    def _by_setups(self, entries: StructuredArray) -> StructuredArray:
        """The list in the order in which setups got their crews, as far as the precedence allows."""
        keys = dict[int, int]()
        for o, setup_start, start in entries[["operation", "setup_start", "start"]].tolist():
            keys[o] = max([setup_start or start, *(keys.get(before, 0) for before in self.data.predecessors[o])])
        return entries[np.argsort(list(keys.values()), kind="stable")]

    def _held_as_needed(self, entries: StructuredArray) -> StructuredArray:
        """The list in which no job is earlier than at its own times, and no longest wait begins sooner."""
        waits, network, held = self.rules.waits.waits, self.network, entries.copy()
        wanted = network.jobs["earliness_weight"].repeat(network.jobs["last_final"] - network.jobs["first_final"])
        needed = np.r_[waits["before"], network.finals[(wanted > 0) & (len(self.rules.earliness.nodes) > 0)]]
        held["hold"] = entries["start"] * np.isin(entries["operation"], needed)
        return held

    def best_from(self, choices: Sequence[TimedBatches], order: TimedBatches, pins: Mapping[int, int]) -> TimedBatches:
        """One set of batches, timed from each choice of times: the first that misses fewest pins and is best.

        The times of `order` decide who gets a resource or a material first.
        """
        entries, found = self.entries_of(order), []
        for choice in choices:
            entries["setup_start"] = np.array(choice.setup_starts)[entries["operation"]]
            entries["start"] = np.array(choice.starts)[entries["operation"]]
            self.forget()
            value = self.evaluate(entries, at_times=True)
            missed = int((self.nodes["start"][list(pins)] != list(pins.values())).sum())
            found.append(((missed, value), self.best.copy()))
        decisions = self.decisions(min(found, key=lambda pair: pair[0])[1])
        assert isinstance(decisions, TimedBatches)
        return decisions

    @without_collection()
    def entries_of(self, batches: Batches) -> StructuredArray:
        """A list in the order of the starts. What is left out stands behind its predecessors, and at its release."""
        data, given = self.data, timed(self.data, batches, {}, self.data.pins)
        starts = {o: entry.start for o, entry in given.items()}
        machines = [data.machine_number[entry.machine] for entry in given.values()]
        for o in (o for o in data.topological if o not in given) if rejected_by(batches) else ():
            starts[o] = max([int(data.release[o]), *(starts[before] for before in data.predecessors[o])])
            machines.append(int(data.duration[o].argmax()))
        entries = np.zeros(len(starts), ENTRY)
        entries["operation"], entries["machine"], entries["start"] = list(starts), machines, list(starts.values())
        entries["opens"] = np.isin(list(starts), [batch[0] for line in batches for batch in line])
        if isinstance(batches, TimedBatches):
            entries["setup_start"] = np.array(batches.setup_starts)[entries["operation"]]
        if self.rules.choices.exist:
            ways, pairs = ways_of(batches), zip(starts, machines, strict=True)
            numbers = [modes_and_people.as_numbers(data, o, k, ways[o]) if o in ways else (0, 0) for o, k in pairs]
            (entries["way"], entries["setup_way"]), entries["insists"] = np.transpose(numbers), True
        self.decline(entries, rejected_by(batches))
        return entries[np.argsort(entries["start"], kind="stable")]

    def by_start(self, entries: StructuredArray) -> StructuredArray:
        """The list that was last evaluated, in the order of its starts; unless that would take crews from setups."""
        if self.rules.resources.setup_uses:
            return entries.copy()
        nodes, entries = self.nodes[entries["operation"]], entries.copy()
        is_shared = nodes["ruled"] & self.rules.ovens.is_oven[nodes["machine"]]
        entries["opens"][is_shared] = (self.activities.details["leader"][entries["operation"]] == entries["operation"])[
            is_shared
        ]
        return entries[np.argsort(nodes["start"], kind="stable")]

    def decline(self, entries: StructuredArray, jobs: Collection[int]) -> None:
        """Let a list decline these jobs, and no others."""
        declining.mark(self.rules.declining, entries, jobs)

    def declined(self, entries: StructuredArray) -> list[int]:
        """The jobs that a list declines."""
        return declining.marked(self.rules.declining, entries)

    def kept_waiting(self) -> float:
        """The share of the operations that wait for a pool or a crew, in the list that was last evaluated."""
        details = self.activities.details[: self.size]
        is_pool = np.append(self.rules.resources.loads.pools["peak"] > 1, False)  # The last stands for no blocker.
        chooses = (self.activities.ways["way"] > 0) & (details["blocker"] != NOBODY)
        waits = (is_pool[details["blocker"]] | chooses) & (details["blocked"] >= self.nodes["start"])
        return float(np.mean(self.nodes["ruled"] & (waits | (details["setup_blocker"] != NOBODY))))

    def failing(self) -> list[int]:
        """The optional jobs that break a rule in the list last evaluated, in the order of their completions."""
        declining, nodes, waits = self.rules.declining, self.nodes, self.rules.waits.waits
        if not len(declining.optional):
            return []
        broken = (self.activities.details["broken"][: len(nodes)] > 0) & nodes["ruled"]
        broken[materials.rivals(self.data, broken)] = True
        is_long = nodes["start"][waits["after"]] - nodes["end"][waits["before"]] > waits["longest"]
        is_long &= ~nodes["out"][waits["after"]] & ~nodes["out"][waits["before"]]
        broken[waits["after"][is_long]] = broken[waits["before"][is_long]] = True
        broken[changeovers.barred(self.plant, self.activities, self.rules.changeovers)] = True
        broken[ties.parted(self.activities, self.rules.ties)] = True
        jobs = declining.jobs[declining.optional]
        ends, broken = (
            np.maximum.reduceat(own[declining.members], jobs["first_member"]) for own in (nodes["end"], broken)
        )
        fails = (broken | (ends > self.network.jobs["deadline"][declining.optional])) & ~jobs["declined"]
        return list(declining.optional[fails][np.argsort(ends[fails], kind="stable")].tolist())

    @without_collection()
    def decisions(self, entries: StructuredArray) -> Batches:
        """The decisions of a list that has its times. Any thread may ask."""
        position: Integers = np.argsort(entries["operation"])
        own, rejected = entries[position], self.declined(entries)
        left_out = self.data.left_out(set(rejected))
        batches = batches_of(self.data, arrange(own["machine"].astype(np.int64), position, own["opens"]), left_out)
        if not self.data.decides_times:
            return batches
        own["start"][list(left_out)] = 0
        rows = own[["operation", "machine", "way", "setup_way"]].tolist() if self.rules.choices.exist else ()
        ways = {row[0]: modes_and_people.as_way(self.data, *row) for row in rows if row[0] not in left_out}
        return TimedBatches(batches, own["setup_start"].tolist(), own["start"].tolist(), rejected, ways)


@kernel
def _evaluate(
    plant: Plant,
    network: Network,
    activities: ActivityList,
    rules: Rules,
    costs: Costs,
    entries: StructuredArray,
    at_times: bool,
    patience: int,
    effort: int,
) -> None:
    load(plant, activities, rules, bare(entries), at_times, 0, len(entries))
    time_mending(plant, activities, rules, 0, len(entries), patience)
    appraise(plant, network, activities, rules, costs)
    if waiting_pays(rules) and effort >= 0:
        postpone(
            plant, network, activities, rules, costs, effort, effort == EFFORT or len(entries) <= MAX_EXACT_WAITING
        )
