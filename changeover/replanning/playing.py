"""Playing a list many times with durations that are drawn at random. The engine times each run."""

import copy
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.errors import InputError
from changeover.core.limits import MAX_TIME
from changeover.core.problems.derived.calendars import refined
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.items import united
from changeover.core.problems.problem import Problem
from changeover.core.schedules.drafts import on_clock_of
from changeover.core.schedules.schedule import Schedule
from changeover.kernels.engine.evaluator import Evaluator
from changeover.kernels.plant import StructuredArray
from changeover.replanning.outset import completions, timed

CHUNK = 50
"""The runs that are drawn together, from a seed of their own. The number of threads then changes nothing."""
Floats = NDArray[np.float64]
SHARES = np.linspace(0, 1, 21) ** 2
LEAST_TICKS, FINE_TICKS = 30, 300
"""Where the usual duration has fewer ticks than the first, rounding would blur the draws, so it gets the second."""


def finer(problem: Problem, plan: Schedule, now: int | None) -> tuple[Problem, Schedule, int | None]:
    """The problem, the plan and the present on a clock fine enough to draw durations on, if the limits allow one."""
    usual = median([time for own in problem.operations if (time := own.duration_for(None))] or [LEAST_TICKS])
    if usual < LEAST_TICKS:
        with suppress(InputError):
            factor = int(FINE_TICKS // usual)
            return *on_clock_of(refined(problem, factor), plan, problem.clock), now and now * factor
    return problem, plan, now


def states_variation(problem: Problem) -> bool:
    """Whether any step or machine has a variation of its own."""
    return any(own.variation is not None for items in (problem.operations, problem.machines) for own in items)


class Played(NamedTuple):
    """Each has a row for each run."""

    values: Integers
    """By level."""
    completions: Integers
    """By job."""
    too_long: NDArray[np.bool_]
    """By longest wait, in the order of the problem's `lags`."""


class Player:
    """An operation varies by its own `variation`, or else by its machine's, or else by the `usual` one."""

    def __init__(self, data: Indexed, usual: float, workers: int) -> None:
        self.data, machines = data, data.problem.machines
        self.own = np.array([np.nan if own.variation is None else own.variation for own in data.problem.operations])
        self.of_machines = np.array([usual if own.variation is None else own.variation for own in machines])
        self.between = np.array([own.time_between_failures or np.inf for own in machines])
        self.repairs = np.array([own.time_to_repair or 0 for own in machines], float)
        # Each has arrays of its own, since a run writes its durations into them.
        self.evaluators = [Evaluator(copy.copy(data)) for _ in range(workers)]
        self.modes = self.evaluators[0].rules.choices.times["duration"].copy()
        self._stretches: dict[tuple[int, tuple[tuple[str, int], ...]], int] = {}
        for evaluator in self.evaluators:
            evaluator.effort = -1

    def play(self, entries: StructuredArray, runs: int, seed: int) -> Played:
        """Play a list `runs` times. With one seed, an operation gets the same luck in every list."""
        chunks = [(seed, number, min(CHUNK, runs - first)) for number, first in enumerate(range(0, runs, CHUNK))]
        cast, count = _Cast(self, entries), len(self.evaluators)

        def share(n: int) -> list[Played]:
            return [cast.runs(self.evaluators[n], cast.drawn(*chunk)) for chunk in chunks[n::count]]

        with ThreadPoolExecutor(count) as pool:
            shares = list(pool.map(share, range(count)))
        parts = [shares[number % count][number // count] for number in range(len(chunks))]
        return Played(*map(np.concatenate, zip(*parts, strict=True)))

    def stretch(self, entries: StructuredArray, played: Played) -> float:
        """The share by which all durations must grow for a list's jobs to end as late as they did on average."""
        cast = _Cast(self, entries)
        ends = cast.runs(self.evaluators[0], cast.stretched(SHARES)).completions
        own, wanted = (np.maximum(0, each).sum(axis=1, dtype=float) for each in (ends, played.completions))
        return float(np.interp(wanted.mean(), np.maximum.accumulate(own), SHARES))

    def longest_run(self, o: int, k: int) -> int:
        """The most that an operation can work at once, where stops recur as far as the calendar is written."""
        data, machine = self.data, self.data.problem.machines[k]
        needs = tuple(data.problem.operations[o].works[0].held_on(machine.name).items())
        if (k, needs) not in self._stretches:
            rows = (
                (row, amount)
                for name, amount in needs
                for own in data.resources
                if own.name == name
                for row in own.calendar
            )
            stops = united([*machine.downtime, *((a, b) for (a, b, capacity), amount in rows if capacity < amount)])
            gaps = [later[0] - sooner[1] for sooner, later in pairwise(stops)]
            self._stretches[k, needs] = max(gaps) if len(gaps) > 2 else MAX_TIME
        return self._stretches[k, needs]


class _Cast:
    """A list, with how each of its operations varies on its machine."""

    def __init__(self, player: Player, entries: StructuredArray) -> None:
        data, evaluator = player.data, player.evaluators[0]
        self._entries, self._operations = entries, np.arange(len(entries))
        self._machines = machines = entries["machine"][np.argsort(entries["operation"])].astype(np.int64)
        rows = evaluator.rules.choices.rows[: len(entries)]
        owners = np.repeat(self._operations, rows["last_mode"] - rows["first_mode"])
        numbers = [n for first, last in rows[["first_mode", "last_mode"]].tolist() for n in range(first, last)]
        times = evaluator.rules.choices.modes["times"][np.array(numbers, np.int64)]
        self._owners, self._times = owners[times >= 0], times[times >= 0]
        """Each mode's operation, and its row among the engine's times."""
        self._is_usable = (of_modes := player.modes[self._times, machines[self._owners]]) >= 0
        self._write(evaluator, data.duration[self._operations, machines], of_modes)
        timed(evaluator, entries, mends=False)
        self._planned = np.where(evaluator.nodes["out"], 0, evaluator.nodes["duration"])
        is_ruled = evaluator.nodes["ruled"] & ~evaluator.nodes["out"]
        self._leaders = np.where(is_ruled, evaluator.activities.details["leader"][: len(entries)], self._operations)
        variation = np.where(np.isnan(player.own), player.of_machines[machines], player.own)
        self._sigma = np.sqrt(np.log1p(variation**2))[self._leaders]
        self._between, self._repairs = player.between[machines], player.repairs[machines]
        pairs = enumerate(zip(data.problem.operations, machines.tolist(), strict=True))
        most = [MAX_TIME if own.pausable else player.longest_run(o, k) for o, (own, k) in pairs]
        self._most = np.maximum(most, self._planned)

    def _write(self, evaluator: Evaluator, durations: Integers, of_modes: Integers) -> None:
        evaluator.plant.duration[self._operations, self._machines] = durations
        evaluator.rules.choices.times["duration"][self._times, self._machines[self._owners]] = of_modes

    def drawn(self, seed: int, chunk: int, runs: int) -> Integers:
        """Lognormal about the planned times, with the repairs of failures meanwhile. An oven's batch has one luck."""
        rng, shape = np.random.default_rng([seed, chunk]), (CHUNK, len(self._planned))
        normal = rng.standard_normal(shape, np.float32)[:, self._leaders]
        work: Floats = self._planned * np.exp(self._sigma * normal - self._sigma**2 / 2)
        if self._repairs.any():
            work += (rng.gamma(rng.poisson(work / self._between)) * self._repairs)[:, self._leaders]
        return self._rounded(work[:runs])

    def stretched(self, shares: Floats) -> Integers:
        """The planned times, all longer by each of some shares."""
        return self._rounded(np.outer(1 + shares, self._planned))

    def _rounded(self, work: Floats) -> Integers:
        return np.clip(np.rint(work), self._planned > 0, self._most).astype(np.int64)

    def runs(self, evaluator: Evaluator, drawn: Integers) -> Played:
        """Nothing is held back for a wait that only hindsight shows to be too long."""
        waits, nodes, rows = evaluator.rules.waits.waits, evaluator.nodes, []
        for durations in drawn:
            self._write(evaluator, durations, np.where(self._is_usable, durations[self._owners], -1))
            value = timed(evaluator, self._entries, mends=False)
            is_planned = ~nodes["out"][waits["before"]] & ~nodes["out"][waits["after"]]
            too_long = nodes["start"][waits["after"]] - nodes["end"][waits["before"]] > waits["longest"]
            rows.append((value[1:], completions(evaluator), too_long & is_planned))
        return Played(*map(np.array, zip(*rows, strict=True)))
