"""The best sequences of one group at given prices, and all that come near them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.runs.run import Run
from changeover.kernels.plant import StructuredArray, records
from changeover.models.sequences import labels
from changeover.models.sequences.columns import NO_OPERATION, Columns, Prices, joined, timed
from changeover.models.sequences.groups import Graph, Group, Limits, mirrored
from changeover.models.sequences.labels import COMPLETE, CUT_SHORT, ENDLESS, NO_PROFIT, UNFINISHED, Market

BUCKETS = 128
"""The most buckets that time is cut into. More prune better, and take longer to fill."""
NEW_COLUMNS = 5
"""The most that a group adds in a round. More save rounds, and make each LP slower."""
PRICING_LABELS, ENUMERATION_LABELS = 300_000, 500_000
"""A pass that needs more gives up. Each takes 56 bytes."""
SLICE = 20_000_000
"""The steps of work in one call of a kernel, which hears no stop."""
MEMORY_BITS = 63
TOLLS_FROM, TOLL_STEPS = 6, 25
"""The labels for each node and bucket from which tolls pay, and the number of steps that find the tolls."""
SUCCESSORS, LAG = 16, 0.1
"""The arcs that a quick pass tries from a node, and the share of a machine's earnings by which a path may lag before it
is dropped."""


class Workspace:
    """What one thread's pricing keeps from call to call."""

    def __init__(self, groups: list[Group], operations: int, run: Run) -> None:
        self.run, self._nodes = run, max(len(group.operations) for group in groups)
        self.pricing = labels.new_labels(PRICING_LABELS, self._nodes * BUCKETS + 1, self._nodes, BUCKETS)
        self.memories = records((len(groups), operations), bit="i8", keeps="i8")
        """They grow wherever the best path has a cycle."""
        self.tolls = np.zeros((len(groups), operations))
        """The last ones, as shares of the highest price."""
        self.needs_tolls = np.zeros(len(groups), bool)
        self.keys = np.random.default_rng(0).integers(2**62, size=self._nodes)

    @cached_property
    def enumeration(self) -> labels.Labels:
        """The room for enumerating paths. Its table has a power of two of slots."""
        return labels.new_labels(ENUMERATION_LABELS, 1 << (ENUMERATION_LABELS // 2).bit_length(), self._nodes, BUCKETS)


class Paths:
    """The paths of a group within limits."""

    def __init__(self, number: int, group: Group, limits: Limits, space: Workspace) -> None:
        self._number, self._group, self._limits, self._space = number, group, limits, space
        self._own, self._unit = (number, group.operations), limits.makespan // BUCKETS + 1
        self._order = _by_step(group.graph)

    @cached_property
    def _back(self) -> tuple[Graph, NDArray[np.int32]]:
        graph = mirrored(self._group.graph, self._limits.makespan)
        return graph, _by_step(graph)

    def _market(self, graph: Graph, order: NDArray[np.int32], prices: Prices, floor: int) -> Market:
        """The gains of the arcs at these prices, without tolls.

        What lies ahead of a path is bounded by a knapsack of the nodes, each with its best gain and shortest step.
        """
        makespan = self._limits.makespan
        gain = -prices.load[self._number] * np.minimum(graph.step, makespan + 1) - prices.cost * graph.charge
        gain[:, :-1] += prices.operations[self._group.operations]
        inner = np.where(graph.step[:-1, :-1] <= makespan, gain[:-1, :-1], 0)
        best = np.zeros(makespan // self._unit + 1, np.int64)
        sizes = graph.step[:-1, :-1].min(axis=0, initial=makespan + self._unit) // self._unit
        labels.knapsack(sizes, inner.max(axis=0, initial=0), best)
        ahead = np.tile(best + gain[:-1, -1].max(initial=NO_PROFIT), (len(inner), 1))
        return Market(gain, prices.cost, makespan, self._unit, order, len(sizes), 0 * sizes, 0, ahead, floor)

    def _narrowed(self, market: Market, prices: Prices) -> Market:
        """The market for a quick pass.

        It has only the best arcs, and only paths that keep pace with one that earns the floor.
        """
        graph, rate = self._group.graph, market.floor / max(1, market.makespan)
        if len(graph.due) <= 2 * SUCCESSORS:
            return market
        loss = rate * graph.step[:, :-1] - market.gain[:, :-1]
        chosen = np.argpartition(loss, SUCCESSORS, axis=1)[:, :SUCCESSORS]
        order = np.take_along_axis(chosen, np.take_along_axis(graph.step, chosen, 1).argsort(axis=1), 1)
        lag = LAG * (market.floor + int(prices.load[self._number]) * market.makespan)
        pace = (rate * self._unit * np.arange(1, market.ahead.shape[1] + 1) + lag).astype(np.int64)
        return market._replace(order=order.astype(np.int32), width=SUCCESSORS, ahead=np.minimum(market.ahead, pace))

    def _pass_back(self, prices: Prices, floor: int, tolls: Integers, memory: StructuredArray) -> int:
        """A pass from the machine's end, by net profits."""
        net = prices.operations.copy()
        net[self._group.operations] -= tolls
        market = self._market(*self._back, prices._replace(operations=net), floor - int(tolls.sum()))
        return labels.price(self._back[0], market, self._space.pricing, memory, True, SLICE)

    def _find_tolls(self, prices: Prices, floor: int) -> Integers:
        """Subgradient steps on the bound that all tolls and the best net profit give, where paths remember nothing."""
        room, count = self._space.pricing, len(self._group.operations)
        highest = max(1, int(prices.operations.max()))
        tolls, forgetful = self._space.tolls[self._own] * highest, np.zeros(count, self._space.memories.dtype)
        best, least, direction, damping = tolls, np.inf, np.zeros(count), 1.0
        for _ in range(TOLL_STEPS):
            if self._space.run.over():
                break
            status, ends = self._pass_back(prices, floor, tolls.astype(np.int64), forgetful), room.nodes[:count]
            last = ends["profit"].argmax()
            excess = tolls.sum() + ends["profit"][last] - floor
            if status == ENDLESS:
                path, excess = _traced(room, room.counts[:1] - 1)[0], min(least, count * highest)
            elif status == CUT_SHORT or excess <= 0:
                best = tolls if status == COMPLETE else best
                break
            else:
                path = _traced(room, ends["best"][[last]])[0]
                best, least, damping = (tolls, excess, damping) if excess < least else (best, least, 0.9 * damping)
            direction = 0.5 * direction + np.bincount(path, minlength=count) - 1
            direction[(tolls == 0) & (direction < 0)] = 0
            tolls = np.clip(tolls + damping * excess * direction / max(1.0, direction @ direction), 0, highest)
        self._space.tolls[self._own] = best / highest
        return np.array(best, np.int64)

    def _informed(self, market: Market, prices: Prices, memory: StructuredArray) -> Market:
        """The market with tolls, and with what a pass from the machine's end shows to lie ahead."""
        room, tolls = self._space.pricing, market.tolls
        if self._space.needs_tolls[self._number]:
            tolls = self._find_tolls(prices, market.floor)
        if self._pass_back(prices, market.floor, tolls, memory) != COMPLETE:
            return market
        done, ahead = room.all[1 : room.counts[0]], np.full(market.ahead.shape, NO_PROFIT)
        behind = done["profit"] - (prices.operations[self._group.operations] - tolls)[done["node"]]
        np.maximum.at(ahead, (done["node"], done["time"] // self._unit), behind + tolls.sum())
        return market._replace(tolls=tolls, all_tolls=int(tolls.sum()), ahead=np.maximum.accumulate(ahead, axis=1))

    def best(self, prices: Prices, floor: int, is_exact: bool) -> tuple[Columns, int | None]:
        """Sequences that earn more than the floor, and if `is_exact`, at least what any earns."""
        if not len(self._group.operations):
            return joined([]), floor if is_exact else None
        market = self._market(self._group.graph, self._order, prices, floor)
        if is_exact:
            paths, ceiling = self._exactly(market, prices)
        else:
            paths, ceiling = self._quickly(self._narrowed(market, prices)), None
        return timed(self._number, self._group, paths) if len(paths) else joined([]), ceiling

    def _quickly(self, market: Market) -> NDArray[np.int32]:
        room, memory = self._space.pricing, self._space.memories[self._own]
        labels.price(self._group.graph, market, room, memory, False, SLICE)
        return _best_paths(room, len(memory), market.floor)

    def _exactly(self, market: Market, prices: Prices) -> tuple[NDArray[np.int32], int | None]:
        """Passes remember more and more, until the best path is a sequence. Each complete one gives a ceiling."""
        space, room, floor = self._space, self._space.pricing, market.floor
        profits, found = room.nodes["profit"][: len(self._group.operations)], np.zeros((0, 1), np.int32)
        ceiling, is_informed, has_forgotten = None, False, False
        while not space.run.over():
            memory = space.memories[self._own]
            if space.needs_tolls[self._number] and not is_informed:
                market, is_informed = self._informed(market, prices, np.zeros_like(memory)), True
                # With tolls, the pass from the end is a fair ceiling, and a quick pass finds most of what it missed.
                most = int(profits.max()) + market.all_tolls
                if market.all_tolls and len(paths := self._quickly(market)):
                    return paths, max(floor, most)
            status = labels.price(self._group.graph, market, room, memory, True, SLICE)
            paths = _best_paths(room, len(memory), floor)
            is_sequence = np.array([not _cycles(path) for path in paths.tolist()], bool)
            found = paths[is_sequence] if is_sequence.any() else found
            if status == COMPLETE:
                ceiling = int(profits.max(initial=floor))
                if is_sequence[:1].all() or (is_informed and is_sequence.any()):
                    break
            space.needs_tolls[self._number] |= status == CUT_SHORT or room.counts[0] > TOLLS_FROM * market.ahead.size
            if status != CUT_SHORT:
                if not self._remember(
                    paths[~is_sequence] if status == COMPLETE else _traced(room, room.counts[:1] - 1)
                ):
                    break
            elif is_informed:  # What earlier prices have put into the memory may be what takes so many labels.
                space.memories[self._number] = 0
                if ceiling is not None or has_forgotten:
                    break
                has_forgotten = True
        return found, ceiling

    def _remember(self, paths: NDArray[np.int32]) -> bool:
        """Forbid the first cycle of each path, and all of the best one. False if there is no room for any."""
        memory, grown = self._space.memories[self._number], False
        best, *others = map(_cycles, paths.tolist())
        for nodes in best + [cycles[0] for cycles in others]:
            cycle, used = self._group.operations[nodes], np.count_nonzero(memory["bit"])
            if not memory["bit"][cycle[0]] and used < MEMORY_BITS:
                memory["bit"][cycle[0]] = 1 << used
            memory["keeps"][cycle] |= memory["bit"][cycle[0]]
            grown |= bool(memory["bit"][cycle[0]])
        return grown

    def above(self, prices: Prices, floor: int) -> Columns | None:
        """The best sequence of each set that earns more than the floor; None if that takes too many labels."""
        graph, space, room = self._group.graph, self._space, self._space.enumeration
        if not len(graph.due):
            return joined([])
        memory = space.memories[self._own]
        market = self._informed(self._market(graph, self._order, prices, floor), prices, memory)
        room.counts[:], status = 0, UNFINISHED
        while status == UNFINISHED and not space.run.over():
            status = labels.enumerate_paths(graph, market, room, space.keys, self._limits.cost, SLICE // 4)
        if status != COMPLETE:
            return None
        found = room.all[1 : room.counts[0]]
        columns = timed(self._number, self._group, _traced(room, found["parent"][found["node"] == len(memory)]))
        return columns[columns.profits(prices) > floor]


def _by_step(graph: Graph) -> NDArray[np.int32]:
    return np.argsort(graph.step[:, :-1], axis=1, kind="stable").astype(np.int32)


def _best_paths(room: labels.Labels, nodes: int, floor: int) -> NDArray[np.int32]:
    """The paths of the last pass of pricing: the best first, and no two with one last node."""
    ends = room.nodes[:nodes]
    best = np.argsort(-ends["profit"], kind="stable")[:NEW_COLUMNS]
    return _traced(room, ends["best"][best[ends["profit"][best] > floor]])


def _traced(room: labels.Labels, numbers: NDArray[np.integer]) -> NDArray[np.int32]:
    """The nodes of these labels' paths."""
    depths, rows = room.all["depth"][numbers], np.arange(len(numbers))
    paths = np.full((len(numbers), depths.max(initial=1)), NO_OPERATION, np.int32)
    while len(numbers):
        reached = room.all[numbers]
        paths[rows, reached["depth"] - 1] = reached["node"]
        going = reached["depth"] > 1
        rows, numbers = rows[going], reached["parent"][going]
    return paths


def _cycles(path: list[int]) -> list[list[int]]:
    """For each node that comes again, the nodes from it up to its first return."""
    places: dict[int, int] = {}
    cycles: dict[int, list[int]] = {}
    for place, node in enumerate(path):
        if node != NO_OPERATION and places.setdefault(node, place) < place:
            cycles.setdefault(node, path[places[node] : place])
    return list(cycles.values())
