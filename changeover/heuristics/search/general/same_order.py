"""The search under `same_order`: annealing on the one order of the jobs, with each list timed by the engine."""

import math
from functools import partial

import numpy as np

from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.job_order import job_order
from changeover.core.schedules.measures import UNWORKABLE
from changeover.heuristics.search.general import permutations
from changeover.heuristics.search.general.parts import Parts
from changeover.heuristics.search.general.searcher import Searcher
from changeover.heuristics.search.general.shapes import flow_stages
from changeover.kernels.engine.activity_list import NOBODY
from changeover.kernels.engine.evaluator import Evaluator, Value
from changeover.kernels.engine.job_lists import JobLists, WayChoices
from changeover.kernels.plant import StructuredArray

PLAIN_FLOW = frozenset(
    {"same_order", "eligibility", "precedence", "multi_operation_jobs", "setups", "weights", "makespan"}
)
"""With nothing but these, the search of flow shops sees the whole problem, and gets the whole budget."""
FLOW = 0.3
"""The share of the search of flow shops where it only gives the start."""
HOT, COLD = 0.15, 0.002
"""The first and the last temperature, as shares of what a worse move costs on average."""
MEMORY = 0.99
"""What is left of that average after each such move."""
NEAR, SWAP = 0.5, 0.3
"""The share of the moves of a job that go only a few places, and of those that exchange two jobs."""
COOLING = 400
"""The moves that one cooling takes, over the square of the number of operations. A budget that buys more is spent on
several coolings."""


def run(data: Indexed, run: Run, start: Start | None) -> Outcome:
    """Search a problem with `same_order`."""
    parts, lists = Parts(data, run), JobLists(Evaluator(data))
    parts.team.offer(lists.first()[1], lists.evaluator.best)
    if start:
        _take_up(parts, lists, start)
    stages = flow_stages(data, parts.plant)
    if stages is not None and _are_jobs(data, stages) and not data.features & {"materials", "pins", "move_cost"}:
        parts.part(1.0 if data.features <= PLAIN_FLOW else FLOW, partial(permutations.search, stages))
    parts.part(1.0, partial(_anneal, parts.best))
    return Outcome(parts.team.outcome().batches, parts.iterations)


def _are_jobs(data: Indexed, stages: Integers) -> bool:
    """Whether each chain of operations is one job."""
    return len(stages[0]) == len(data.problem.jobs) and all(
        len({data.jobs_of[o][0] for o in own}) == 1 for own in stages.T
    )


def _take_up(parts: Parts, lists: JobLists, start: Start) -> None:
    """A start counts as it is if it keeps the order, and in any case with its jobs laid out one after another."""
    data, evaluator = parts.data, lists.evaluator
    evaluator.forget()
    evaluator.take_up(start.batches)
    if job_order(data, _sequences(evaluator, evaluator.best), [0] * len(data.problem.jobs)) is not None:
        parts.team.offer(evaluator.value, evaluator.best)
    parts.team.offer(lists.evaluate(_choices_of(evaluator, evaluator.best)), evaluator.best)


def _sequences(evaluator: Evaluator, entries: StructuredArray) -> list[list[int]]:
    return [[o for batch in line for o in batch] for line in evaluator.decisions(entries)]


def _choices_of(evaluator: Evaluator, entries: StructuredArray) -> WayChoices:
    """The choices that come nearest to a list. Work of no length, such as a replan's stand-ins, implies no order."""
    data, by_operation = evaluator.data, entries[np.argsort(entries["operation"])]
    position = np.argsort(entries["operation"])
    turns = [float(position[own].max()) for own in data.operations_of]
    lasting = [[o for o in line if data.duration[o, k]] for k, line in enumerate(_sequences(evaluator, entries))]
    order = np.array(job_order(data, lasting, turns) or np.argsort(turns), np.int64)
    declined = np.isin(range(len(order)), evaluator.declined(entries))
    return WayChoices(order, by_operation["machine"].astype(np.int64), by_operation["opens"].copy(), declined)


class _Moves:
    """Random changes to choices, as far as the problem leaves any."""

    def __init__(self, data: Indexed, rng: np.random.Generator) -> None:
        self._data, self._rng, self._optional = data, rng, sorted(data.optional)
        self._flexible = np.flatnonzero((data.duration != INELIGIBLE).sum(axis=1) > 1).tolist()
        self._kinds = [self._shift] * 6 + [self._reassign] * 3 * bool(self._flexible)
        self._kinds += [self._decline] * bool(self._optional) + [self._rebatch] * bool(
            data.features & {"capacities", "non_anticipatory"}
        )

    def changed(self, choices: WayChoices) -> WayChoices:
        """A copy with one change."""
        self._kinds[self._below(len(self._kinds))](other := choices.copy())
        return other

    def _below(self, count: int) -> int:
        return int(self._rng.random() * count)

    def _shift(self, choices: WayChoices) -> None:
        """A moved job's operations choose their machines anew."""
        order, rng = choices.order, self._rng
        source = self._below(len(order))
        target = (
            source + int(rng.choice((-1, 1)) * rng.geometric(0.3)) if rng.random() < NEAR else self._below(len(order))
        )
        target = max(0, min(target, len(order) - 1))
        job = order[source]
        if rng.random() < SWAP:
            order[source] = order[target]
        elif source < target:
            order[source:target] = order[source + 1 : target + 1]
        else:
            order[target + 1 : source + 1] = order[target:source]
        order[target] = job
        if self._flexible and rng.random() < 0.5:
            choices.machines[self._data.operations_of[job]] = NOBODY

    def _reassign(self, choices: WayChoices) -> None:
        o = self._flexible[self._below(len(self._flexible))]
        machines = [NOBODY, *np.flatnonzero(self._data.duration[o] != INELIGIBLE).tolist()]
        choices.machines[o] = machines[self._below(len(machines))]

    def _decline(self, choices: WayChoices) -> None:
        choices.declined[self._optional[self._below(len(self._optional))]] ^= True

    def _rebatch(self, choices: WayChoices) -> None:
        choices.opens[self._below(len(choices.opens))] ^= True


def _anneal(entries: StructuredArray, searcher: Searcher) -> None:
    """Run one thread's annealing, starting from a list."""
    worker, rng, lists = searcher.worker, searcher.rng, JobLists(searcher.evaluator)
    moves, choices = _Moves(searcher.data, rng), _choices_of(searcher.evaluator, entries)
    free = choices._replace(machines=np.full(searcher.size, NOBODY))
    choices = choices if searcher.data.places else min(free, choices, key=lists.evaluate)
    value, cooling = lists.evaluate(choices), COOLING * searcher.size**2
    usual = [0.0] * len(value)
    while not worker.over():
        trial = moves.changed(choices)
        found = lists.evaluate(trial)
        worker.spend(1)
        if found < worker.team.value:
            worker.offer(found, searcher.evaluator.best)
        progress = max(worker.progress() * (worker.iterations < cooling), worker.iterations % cooling / cooling)
        if found <= value or _accepts(found, value, usual, HOT * (COLD / HOT) ** progress, rng):
            choices, value = trial, found


def _accepts(found: Value, value: Value, usual: list[float], temperature: float, rng: np.random.Generator) -> bool:
    """A worse value is judged on the first level that differs, against what worse moves usually cost there."""
    level = next(k for k, (new, old) in enumerate(zip(found, value, strict=True)) if new != old)
    loss = found[level] - value[level]
    if level == 0 and loss >= UNWORKABLE // 2:
        return rng.random() < temperature
    usual[level] = MEMORY * (usual[level] or loss) + (1 - MEMORY) * loss
    return rng.random() < math.exp(-loss / (temperature * usual[level]))
