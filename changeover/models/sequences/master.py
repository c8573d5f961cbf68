"""The LP of the cover, by column generation.

Each operation is in exactly one sequence, and a group has no more sequences than machines. Their loads fit into the
makespan, and their costs add up to the cost. One of those two is minimised, and the other held within its limit.

Nothing rests on the LP's own value. Its duals are rounded to whole numbers, and the Lagrangian function at those is
computed exactly. That is a bound at any prices, so neither a solver's tolerances nor stopping early can make it wrong.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.runs.run import Run
from changeover.models.sequences.columns import NO_OPERATION, Columns, Prices, joined
from changeover.models.sequences.groups import Limits
from changeover.models.sequences.pricing import Offer, Source
from changeover.models.solving.lps import PRIMAL_SIMPLEX, Floats, accepted, empty_lp

BOX, WIDENING = 0.1, 3.0
"""Prices stay within the share `BOX` of a typical price around the best prices so far. Where that box binds, it grows
by the factor `WIDENING`."""
MAX_BOX = 1e4
INHERITED = 6
"""The columns for each operation that the next LP starts with. More save rounds, and make each round slower."""
NEAR = 0.03
"""The LP counts as solved once it could close no more than this share of what is left between bound and limit."""


class Question(NamedTuple):
    """Is there a schedule within the limits? The LP minimises the cost if `by_cost`, and else the makespan."""

    limits: Limits
    by_cost: bool
    counts: Integers
    """By group: its machines."""
    is_needed: NDArray[np.bool_]
    """By operation. The others are on machines that are not counted."""

    @property
    def operations(self) -> int:
        """How many there are, needed or not."""
        return len(self.is_needed)

    @property
    def limit(self) -> int:
        """The limit on what is minimised."""
        return self.limits[self.by_cost]


class Dual(NamedTuple):
    """Prices, and what they prove."""

    prices: Prices
    ceilings: Integers
    """By group, at least what any sequence earns."""
    slack: int
    """The most that the machines can earn below their ceilings within the limits. If negative, no schedule fits."""
    bound: int
    """On what is minimised, in schedules that keep the other limit."""

    def floors(self) -> Integers:
        """For each group, a profit that every sequence of a schedule within the limits must exceed."""
        return np.array(np.maximum(self.ceilings - min(self.slack, 2**61) - 1, -(2**61)))


def dual_of(question: Question, prices: Prices, ceilings: Integers) -> Dual:
    """The slack and the bound that these prices give, in Python's integers, which do not overflow."""
    counts, limits = question.counts.tolist(), question.limits
    time_price = sum(count * price for count, price in zip(counts, prices.load.tolist(), strict=True))
    earned = sum(count * ceiling for count, ceiling in zip(counts, ceilings.tolist(), strict=True))
    slack = earned + time_price * limits.makespan + prices.cost * limits.cost - sum(prices.operations.tolist())
    price = prices.cost if question.by_cost else time_price
    bound = question.limit + 1 if slack < 0 else question.limit - slack // price if price else 0
    return Dual(prices, ceilings, slack, bound)


class _Round(NamedTuple):
    """What pricing has found. Slacks are shares of the limit."""

    columns: Columns
    dual: Dual | None
    slack: float
    guess: float
    """The slack if no sequence earns more than those found."""
    is_solved: bool


class Master:
    """Rows: the operations, each group's count and load, and the cost. Loads and costs are shares of their limits."""

    def __init__(self, question: Question, centre: Floats, run: Run) -> None:
        """`centre` guesses the operations' prices, as shares of the limit."""
        self.question, self.centre, self._run = question, centre, run
        self.columns, self.rounds = joined([]), 0
        self.slack = np.inf
        """The slack of what `solve` has proven, as a share of the limit."""
        self._known: set[tuple[int, ...]] = set()
        count, groups = question.operations, len(question.counts)
        self._loads, self._scales = count + groups + np.arange(groups), np.maximum(1, question.limits)
        lower = np.concatenate([question.is_needed, np.full(2 * groups + 1, -np.inf)])
        upper = np.concatenate([question.is_needed, question.counts, np.zeros(groups + 1)])
        self._lp, each = empty_lp(lower, upper, PRIMAL_SIMPLEX), np.arange(2 * count, dtype=np.int32)
        zeros, signs = np.zeros(2 * count), np.repeat([1.0, -1.0], count)
        accepted(self._lp.addCols(2 * count, zeros, zeros, zeros + np.inf, 2 * count, each, each % count, signs))
        totals = ((self._loads, -1.0 * question.counts), (self._loads[-1:] + 1, -np.ones(1)))
        for is_cost, (rows, values) in enumerate(totals):
            is_goal = is_cost == question.by_cost
            accepted(
                self._lp.addCol(
                    float(is_goal), 0.0, np.inf if is_goal else 1.0, len(rows), rows.astype(np.int32), values
                )
            )
        self._box = BOX / question.is_needed.sum()
        self._move_box()

    def _move_box(self) -> None:
        """A price beyond the box would pay for covering its operation by nothing, or twice."""
        costs = np.concatenate([self.centre + self._box, self._box - self.centre])
        accepted(self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs))

    def add(self, columns: Columns) -> int:
        """Add those that are new, and count them."""
        is_new = np.zeros(len(columns), bool)
        for k, (group, sequence) in enumerate(zip(columns.group.tolist(), columns.sequences(), strict=True)):
            is_new[k] = (group, *sequence) not in self._known
            self._known.add((group, *sequence))
        new, count = columns[is_new], self.question.operations
        rows = np.c_[new.operations, count + new.group, self._loads[new.group], np.full(len(new), self._loads[-1] + 1)]
        values = np.c_[new.operations != NO_OPERATION, np.ones(len(new)), np.c_[new.load, new.cost] / self._scales]
        used, zeros = values > 1e-9, np.zeros(len(new))
        starts = (used.sum(axis=1).cumsum() - used.sum(axis=1)).astype(np.int32)
        index = rows[used].astype(np.int32)
        accepted(self._lp.addCols(len(new), zeros, zeros, zeros + np.inf, len(index), starts, index, values[used]))
        self.columns = joined([self.columns, new])
        return len(new)

    def weights(self) -> Floats:
        """The weights of the columns in the last solution."""
        weights = np.array(self._solution.col_value)[2 * self.question.operations + 2 :]
        return np.append(weights, np.zeros(len(self.columns) - len(weights)))

    def best_columns(self, dual: Dual) -> Columns:
        """The columns that the LP of a part of the problem starts with."""
        reduced = dual.ceilings[self.columns.group] - self.columns.profits(dual.prices)
        return self.columns[np.argsort(reduced, kind="stable")[: INHERITED * self.question.is_needed.sum()]]

    def _prices(self, duals: Floats) -> tuple[Prices, float]:
        """The duals as whole numbers that no path's sum overflows, and how many of those the whole limit is worth."""
        count = self.question.operations
        rates = np.maximum(0, -duals[self._loads[0] :])
        scale = 2.0**54 / (count + 2) / max(1.0, np.abs(duals[:count]).max(), rates.max())
        operations = np.append(np.rint(scale * duals[:count] * self.question.is_needed), 0).astype(np.int64)
        load = (scale * rates[:-1] / self._scales[0]).astype(np.int64)
        return Prices(operations, load, int(scale * rates[-1] / self._scales[1])), scale

    def solve(self, source: Source) -> Dual | None:
        """Generate columns until the LP is as good as solved, the limits are refuted, or the run is over.

        Returns the best that exact pricing has proven, if anything.
        """
        count, proven = self.question.operations, None
        best_guess = np.inf
        while not self._run.over():
            accepted(self._lp.setOptionValue("time_limit", self._lp.getRunTime() + self._run.remaining()))
            self._lp.run()
            self._solution, self.rounds = self._lp.getSolution(), self.rounds + 1
            if not self._solution.dual_valid:
                break
            duals, is_boxed = np.array(self._solution.row_dual), max(self._solution.col_value[: 2 * count]) > 1e-7
            found = self._price(source, duals, is_boxed)
            if found.dual and found.dual.slack < 0:
                return found.dual
            if found.dual and found.slack < self.slack:
                proven, self.slack = found.dual, found.slack
            is_settled = not self.add(found.columns) or found.is_solved
            self._box *= WIDENING if is_settled else 1
            if is_settled and (not is_boxed or self._box > MAX_BOX):
                break
            if is_settled or found.guess < best_guess:
                best_guess, self.centre = found.guess, duals[:count]
                self._move_box()
        return proven

    def _price(self, source: Source, duals: Floats, is_boxed: bool) -> _Round:
        """Quickly, and then exactly if that seems to refute the limits or to solve the LP."""
        question, (prices, scale) = self.question, self._prices(duals)
        lp_slack, floors = 1 - self._lp.getObjectiveValue(), self.columns.best_profits(prices)

        def is_near(slack: float) -> bool:
            return slack - lp_slack <= NEAR * slack + 1e-7

        offer = source.offer(prices, floors, None)
        guess = dual_of(question, prices, np.maximum(floors, offer.columns.best_profits(prices))).slack / scale
        if offer.ceilings is None and (guess < 0 or (not is_boxed and (is_near(guess) or not len(offer.columns)))):
            share = NEAR * guess if guess > 0 else -guess / 2
            floors = np.maximum(floors, offer.columns.best_profits(prices))
            exact = source.offer(prices, floors, int(min(share, 1.0) * scale / question.counts.sum()))
            offer = Offer(joined([offer.columns, exact.columns]), exact.ceilings)
            guess = dual_of(question, prices, np.maximum(floors, exact.columns.best_profits(prices))).slack / scale
        if offer.ceilings is None:
            return _Round(offer.columns, None, np.inf, guess, is_boxed and is_near(guess))
        dual = dual_of(question, prices, offer.ceilings)
        slack = dual.slack / scale
        return _Round(offer.columns, dual, slack, guess, is_near(guess if is_boxed else (1 - 2 * NEAR) * slack))
