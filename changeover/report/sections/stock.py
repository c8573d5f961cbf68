"""Each material's stock over time, which lot or delivery feeds which order, and what there is to buy."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

from changeover.core.problems.parts.materials import Material
from changeover.core.problems.parts.progress import FINISHED, STARTED
from changeover.core.problems.validation.supplies import Begun, handles_materials, left_by, reported
from changeover.core.schedules.schedule import DONE
from changeover.report.columns import Figure, Table
from changeover.report.sections.lists import When
from changeover.report.view import Step, View

STOCK, DELIVERY, MISSING = "stock on hand", "delivery", "missing"
WIDTH, HEIGHT = 240, 36
"""The size of the small chart of a stock."""


class Move(NamedTuple):
    """An amount comes, or goes if it is negative. Without a `step` it comes from outside."""

    time: int
    amount: int
    source: str
    step: Step | None = None


@dataclass(frozen=True)
class Account:
    """A material's `moves` by their times. What comes stands before what goes."""

    material: Material
    moves: list[Move]

    @cached_property
    def levels(self) -> list[int]:
        """The stock after each move."""
        return list(accumulate(move.amount for move in self.moves))

    @cached_property
    def feeds(self) -> list[tuple[Move | None, Move, int]]:
        """What gives, what takes, and how much, matched first in, first out. The giver of a missing amount is None."""
        feeds, there = list[tuple[Move | None, Move, int]](), deque[tuple[Move, int]]()
        for move in self.moves:
            there += [(move, move.amount)] * (move.amount > 0)
            needed = -move.amount
            while needed > 0:
                giver, left = there.popleft() if there else (None, needed)
                feeds.append((giver, move, min(left, needed)))
                there.extendleft([(giver, left - needed)] if giver and left > needed else [])
                needed -= left
        return feeds

    def number(self, amount: int) -> int | float:
        """An amount in the material's unit."""
        return self.material.value(amount)

    def outline(self, end: int) -> tuple[str, float]:
        """The points of its chart up to a time, and the height of a stock of 0."""
        low, high = min([0, *self.levels]), max([1, *self.levels])
        heights = [round(HEIGHT * (high - level) / (high - low), 1) for level in (0, *self.levels)]
        places = [0, *(round(WIDTH * min(1, max(0, move.time) / end), 1) for move in self.moves), WIDTH]
        corners = [f"{x},{y} {following},{y}" for x, following, y in zip(places, places[1:], heights, strict=False)]
        return f"{' '.join(corners)} {WIDTH},{heights[0]}", heights[0]


def accounts(view: View) -> list[Account]:
    """The accounts of the materials that the work still to do takes or gives, from the present on."""
    begun, now, moves = list[Begun](), view.now or 0, defaultdict[str, list[Move]](list)
    for operation in filter(handles_materials, view.problem.operations if view.problem.materials else ()):
        step = view.step_of.get(operation.name)
        work = operation.in_mode(step and step.entry.mode)
        if step and step.entry.past:
            is_done = step.entry.past == DONE
            begun.append(Begun(work, step.entry.start, step.entry.end if is_done else None, is_done))
        else:
            is_done = operation.state == FINISHED
            if operation.state in (STARTED, FINISHED):
                begun.append(reported(operation, is_done))
            elif step:
                for name, amount in work.takes.items():
                    moves[name].append(Move(step.entry.start, -amount, operation.name, step))
        if step and not is_done:
            for name, amount in work.gives.items():
                moves[name].append(Move(step.entry.end, amount, operation.name, step))
    found = []
    for material in (own for own in left_by(view.problem.materials, begun, now) if moves.get(own.name)):
        outside = [Move(now, material.stock, STOCK)] if material.stock else []
        outside += [Move(max(now, time), amount, DELIVERY) for time, amount in material.deliveries]
        found.append(Account(material, sorted([*outside, *moves[material.name]], key=lambda m: (m.time, m.amount < 0))))
    return found


def _orders(move: Move | None) -> str | None:
    return ", ".join(move.step.jobs) if move and move.step else None


def overview(found: list[Account], when: When) -> Table:
    """The table with a row for each material."""
    rows = []
    for own in found:
        sums = [
            sum(move.amount for move in own.moves if move.source == kind and not move.step)
            for kind in (STOCK, DELIVERY)
        ]
        sums += [sum(max(0, sign * move.amount) for move in own.moves if move.step) for sign in (1, -1)]
        figures = (Figure(own.material.text(amount)) for amount in (*sums, own.levels[-1]))
        empty = next((move.time for move, level in zip(own.moves, own.levels, strict=True) if level <= 0), None)
        rows.append((own.material.name, *figures, None if empty is None else when(empty)))
    return ("material", "on hand", "delivered", "made", "taken", "left", "first empty"), rows


def over_time(found: list[Account], when: When) -> Table:
    """A row for each move."""
    rows = [
        (own.material.name, when(move.time), own.number(move.amount), own.number(level), own.material.unit, move.source)
        for own in found
        for move, level in zip(own.moves, own.levels, strict=True)
    ]
    return ("material", "moved at", "in or out", "stock then", "unit", "by"), rows


def feeding(found: list[Account], when: When) -> Table:
    """The table of where each step gets what it takes, unless that is bought as needed."""
    rows = [
        (
            *(own.material.name, own.number(amount), own.material.unit),
            *(_orders(giver) or (giver.source if giver else MISSING), giver and when(giver.time)),
            *(_orders(taker), taker.source, when(taker.time)),
        )
        for own in found
        for giver, taker, amount in (() if own.material.unlimited else own.feeds)
    ]
    return ("material", "amount", "unit", "comes from", "there at", "feeds", "taken by", "needed at"), rows


def to_buy(found: list[Account], when: When) -> Table:
    """What no stated supply covers, by the time at which it is needed."""

    def rows(own: Account) -> Iterator[tuple[object, ...]]:
        missing, total = (feed for feed in own.feeds if feed[0] is None), 0
        for time, feeds in groupby(missing, lambda feed: feed[1].time):
            _, takers, amounts = zip(*feeds, strict=True)
            total, orders = total + sum(amounts), ", ".join(dict.fromkeys(filter(None, map(_orders, takers))))
            yield own.material.name, when(time), own.number(sum(amounts)), own.number(total), own.material.unit, orders

    header = "material", "needed at", "amount", "in all by then", "unit", "for"
    return header, [row for own in found if own.material.unlimited for row in rows(own)]


def last_supplies(found: list[Account]) -> dict[str, tuple[str, Move]]:
    """By operation, the material that came last of all that it takes, and how that came."""
    last: dict[str, tuple[str, Move]] = {}
    for own in (own for own in found if not own.material.unlimited):
        for giver, taker, _ in own.feeds:
            if giver and (taker.source not in last or giver.time > last[taker.source][1].time):
                last[taker.source] = own.material.name, giver
    return last
