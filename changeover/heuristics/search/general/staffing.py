"""Choosing who does each operation of a list, by beam search.

Timing takes whoever is free first, and so often takes the only one who could have done the next operation. The beam
follows many choices at once, and keeps those under which the operations end soonest. It knows the machines, the
precedence and the people, and other rules only roughly. Its choices are a proposal, which is then timed under all.
"""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.items import NEXT_START
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, ActivityList, leader_of
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.engine.rules import Rules, search_hooks
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.references import by_reference
from changeover.kernels.sorting import RADIX, sort_by_keys
from changeover.kernels.timing import finish_work, next_stop

DEPTH = 32
"""The number of positions after which a choice is settled, as the best branch has it."""
MAX_TRIED = 16
"""The most people who are tried from one list."""
FIRST_WIDTH, MAX_WIDTH = 16, 2000
"""The branches of the first beam for the best list, and of the last."""
PER_ITERATION = 4
"""The extensions of a branch by one operation that count as one iteration."""
SIZE = 1 << 12
"""The size of the table by which equal branches are found."""


class Beam(NamedTuple):
    """A branch is a row: the last DEPTH ends, each with its pick as a low digit, and when each person falls free."""

    lists: Integers
    """By operation: the people that it tries, and then NOBODY."""
    links: StructuredArray
    """By operation: its `floor`, the last before it that had its `tool`, and the successor that has `emptied` its
    machine by `ahead` before its own end."""
    ends: Integers
    """By position, once it is settled."""
    rows: Integers
    """Two generations of branches."""
    branches: StructuredArray
    """By row: its `score`, and the `key` of its people's times."""
    offers: StructuredArray
    """What the next branches could be: a `row` and a `person`, with the `end` and pick, and the `key`."""
    scores: Integers
    order: Integers
    scratch: Integers
    seen: Integers
    """The keys that were last met."""
    factors: Integers
    """By person: a random one, for the keys."""
    cursors: Integers
    """By machine: among its stops, as far as it is settled."""


class Staffing:
    """Chooses people for the operations whose only choice is one of a list of single people."""

    def __init__(self, evaluator: Evaluator) -> None:
        data, self._evaluator = evaluator.data, evaluator
        single = {own.name: r for r, own in enumerate(data.resources) if own.peak == 1}
        self._lists = np.full((evaluator.size, MAX_TRIED), NOBODY)
        for o, own in enumerate(data.problem.operations):
            if len(own.one_of) == 1 and not own.modes and single.keys() >= set(names := own.one_of[0][:MAX_TRIED]):
                self._lists[o, : len(names)] = [single[name] for name in names]
        self._tools, self._emptied = np.full((2, len(evaluator.activities.nodes)), NOBODY)
        self._at_start = np.zeros(len(evaluator.activities.nodes), bool)
        for o, own in enumerate(data.problem.operations):
            self._tools[o] = next((single[name] for name in own.uses if name in single), NOBODY)
        for o, successor in data.held_arcs:
            self._emptied[o], self._at_start[o] = successor, data.problem.operations[o].held_until == NEXT_START
        self._longest = int((self._lists != NOBODY).sum(axis=1).max())
        self.share = float(np.mean(self._lists[:, 0] != NOBODY))
        """The share of the operations whose people are chosen here."""

    def _links(self) -> StructuredArray:
        """What each operation waits for in materials, tools and held machines, in the list last evaluated."""
        activities, links = (
            self._evaluator.activities,
            records(len(self._tools), floor="i8", tool="i8", emptied="i8", ahead="i8"),
        )
        links["floor"] = (
            activities.details["blocked"]
            * (activities.details["blocker"] == NOBODY)
            * (self._evaluator.data.materials != [])
        )
        links["emptied"], links["ahead"] = self._emptied, activities.nodes["duration"][self._emptied] * self._at_start
        order = activities.order[np.argsort(self._tools[activities.order], kind="stable")]
        links["tool"], shares = (
            NOBODY,
            (self._tools[order[1:]] == self._tools[order[:-1]]) & (self._tools[order[1:]] >= 0),
        )
        links["tool"][order[1:][shares]] = order[:-1][shares]
        return links

    def staffed(self, entries: StructuredArray, width: int) -> StructuredArray:
        """The list that was last evaluated, which insists on the choices of a beam of this width."""
        people, size, rng = len(self._evaluator.data.resources), width * max(1, self._longest), np.random.default_rng(0)
        scores, order = np.zeros((2, size), np.int64)
        beam = Beam(
            lists=self._lists,
            links=self._links(),
            ends=np.zeros(len(entries), np.int64),
            rows=np.zeros((2 * width, DEPTH + people), np.int64),
            branches=records(2 * width, score="i8", key="i8"),
            offers=records(size, row="i8", person="i8", end="i8", key="i8"),
            scores=scores,
            order=order,
            scratch=np.zeros(size + RADIX, np.int64),
            seen=np.zeros(SIZE, np.int64),
            factors=rng.integers(1 << 62, size=people),
            cursors=self._evaluator.plant.machines["stops"].astype(np.int64),
        )
        plant, _, activities, rules, *_ = self._evaluator.references
        _search(plant, activities, rules, by_reference(beam))
        staffed = entries.copy()
        chooses = self._lists[staffed["operation"], 0] != NOBODY
        picks = beam.ends[self._evaluator.nodes["position"][staffed["operation"]]] % MAX_TRIED
        staffed["way"][chooses], staffed["insists"][chooses] = 1 + picks[chooses], True
        return staffed


def improve(searcher: Searcher) -> None:
    """One thread's part: ever wider beams on the best list, while the next is likely to end in time."""
    staffing, worker, width = Staffing(searcher.evaluator), searcher.worker, FIRST_WIDTH + searcher.worker.number
    entries = worker.team.best.copy()
    while width <= MAX_WIDTH and worker.progress() < 1 / 2 and not worker.over():
        searcher.evaluate(entries)
        searcher.evaluate(staffing.staffed(entries, width), mends=True)
        worker.spend(width * searcher.size // PER_ITERATION)
        width *= 2


@inline
def _end_of(activities: ActivityList, beam: Beam, row: int, node: int, position: int) -> int:
    """The end that a branch gives to a node, which stands before `position` in the list."""
    own = wide(activities.nodes[node].position)
    if own < 0 or activities.nodes[node].out:
        return activities.nodes[node].end
    return (beam.ends[own] if own < position - DEPTH else beam.rows[row, own % DEPTH]) // MAX_TRIED


@routine
def _offer(
    plant: Plant, activities: ActivityList, rules: Rules, beam: Beam, row: int, position: int, count: int
) -> int:
    """Add a branch's ways to go on to the `count` offers so far, and return the new number of offers."""
    operation = activities.order[position]
    node, arcs, branch = activities.nodes[operation], plant.operations[operation], beam.branches[row]
    free, ready = _end_of(activities, beam, row, wide(node.before), position), node.release
    for arc in range(arcs.first_arc, arcs.middle_arc):
        ahead = search_hooks.head_start(rules.overlaps, arc, activities.nodes[plant.arcs[arc]].duration, node.duration)
        ready = max(ready, _end_of(activities, beam, row, plant.arcs[arc], position) + plant.lags[arc] - int(ahead))
    link, holder = beam.links[operation], beam.links[node.before]
    ready = max(
        ready,
        link.floor if link.tool == NOBODY else max(link.floor, _end_of(activities, beam, row, link.tool, position)),
    )
    if holder.emptied != NOBODY and activities.nodes[holder.emptied].position < position:
        free = max(free, _end_of(activities, beam, row, holder.emptied, position) - holder.ahead)
    works = not node.out and leader_of(activities, operation) == operation
    for pick in range(MAX_TRIED):
        person, stop = beam.lists[operation, pick] if works else NOBODY, beam.cursors[node.machine]
        if pick and person == NOBODY:
            break
        since, end = 0 if person == NOBODY else beam.rows[row, DEPTH + person], max(0, free)
        if works:
            end, stop = finish_work(
                plant.stops, stop, free, node.setup, max(ready, since), node.duration, node.pausable
            )
        pause, offer = plant.stops[stop], beam.offers[count]
        offer.row, offer.person, offer.end = row, person, end * MAX_TRIED + pick
        offer.key = branch.key + (0 if person == NOBODY else (end - since) * beam.factors[person])
        beam.scores[count] = branch.score + (pause.worked + min(0, end - pause.begin)) * works
        count += 1
    return count


@routine
def _select(beam: Beam, position: int, count: int) -> int:
    """Make the best different offers the next generation, and return how many that has.

    The best one settles an old choice, and those that have chosen otherwise end here.
    """
    width, kept, worst, oldest = len(beam.rows) // 2, 0, 0, position % DEPTH
    for index in range(len(beam.order)):
        worst = max(worst, beam.scores[index]) if index < count else worst
        beam.order[index], beam.scores[index] = index, beam.scores[index] if index < count else worst
    sort_by_keys(beam.order, beam.scores, beam.scratch)
    settled, least = beam.rows[beam.offers[beam.order[0]].row, oldest], beam.scores[beam.order[0]]
    beam.ends[max(0, position - DEPTH)] = settled
    for index in range(count):
        offer, row = beam.offers[beam.order[index]], (1 - position % 2) * width + kept
        key = offer.key + position + 1
        if kept < width and beam.rows[offer.row, oldest] == settled and not (kept and beam.seen[key % SIZE] == key):
            source, target = beam.rows[offer.row], beam.rows[row]
            for column in range(len(source)):
                target[column] = source[column]
            target[oldest], beam.seen[key % SIZE], kept = offer.end, key, kept + 1
            if offer.person != NOBODY:
                target[DEPTH + offer.person] = offer.end // MAX_TRIED
            beam.branches[row].score, beam.branches[row].key = beam.scores[beam.order[index]] - least, offer.key
    return kept


@kernel
def _search(plant: Plant, activities: ActivityList, rules: Rules, beam: Beam) -> None:
    size, width, branches = len(activities.order), len(beam.rows) // 2, 1
    for position in range(size):
        count = 0
        for row in range(position % 2 * width, position % 2 * width + branches):
            count = _offer(plant, activities, rules, beam, row, position, count)
        branches = _select(beam, position, count)
        node = activities.nodes[activities.order[max(0, position - DEPTH)]]
        if position >= DEPTH and not (node.apart or node.out):
            end = beam.ends[position - DEPTH] // MAX_TRIED
            beam.cursors[node.machine] = next_stop(plant.stops, beam.cursors[node.machine], end - 1)
    for position in range(max(0, size - DEPTH), size):
        beam.ends[position] = beam.rows[size % 2 * width, position % DEPTH]
