"""Calls of every kernel on a toy. `kernels.ahead` runs them, and compiles what they lack.

Each imports what it calls, since most runs need few of them.
"""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from changeover.core.problems.building.model import Model
from changeover.core.problems.building.shops import shop
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.run import Budget, Run, Start
from changeover.methods import METHODS

if TYPE_CHECKING:
    from changeover.heuristics.search.general.searcher import Searcher
    from changeover.kernels.plant import StructuredArray

_OBJECTIVES = {"ig": "total_completion", "tabu": "makespan", "shop": "makespan"}
_ALONE = [[[0]]]


def _one_step() -> Indexed:
    return Indexed(shop("toy", 1, [[{0: 1}]]))


def _run(iterations: int | None = None) -> Run:
    run = Run(Budget(None, iterations, 0, 1), 1)
    run.threaded = False
    return run


def _searcher() -> tuple["Searcher", "StructuredArray"]:
    from changeover.heuristics.search.general import styles
    from changeover.heuristics.search.general.searcher import Searcher
    from changeover.kernels.team import Team, Worker

    searcher = Searcher(_one_step(), Worker(Team(_run(), "toy"), 0))
    searcher.adopt(styles.PLANT)
    return searcher, searcher.evaluator.entries_of(_ALONE)


def annealing() -> None:
    """Call the annealing, which is the engine's largest kernel."""
    searcher, entries = _searcher()
    searcher.anneal(entries, range(1), 0.0, 0)


def justification() -> None:
    """Call the engine's packing, back and forth."""
    searcher, entries = _searcher()
    searcher.repack(entries, searcher.times(), 0, False)


def recombination() -> None:
    """A toy is solved long before its pool is full."""
    from changeover.heuristics.search.general import evolution, styles

    searcher, entries = _searcher()
    evolution.Pool(2, 1).cross(searcher, styles.DESCENT, entries)


def budgets() -> None:
    """The choice of modes that share a material."""
    from changeover.kernels.engine.budgets import Budgets

    searcher, entries = _searcher()
    Budgets(searcher.data, searcher.rules).reconsider(entries, searcher.rng, searcher.controls.random, False)


def blocking() -> None:
    """Call the search that makes the start for shops without buffers."""
    from changeover.heuristics.search.general.blocking.method import iterate, new_shop

    searcher, _ = _searcher()
    iterate(searcher.plant, new_shop(searcher), 0.0, 1, searcher.controls.random)


def staffing() -> None:
    """Call the beam search that chooses people."""
    from changeover.heuristics.search.general.staffing import Staffing

    searcher, entries = _searcher()
    searcher.evaluate(entries)
    Staffing(searcher.evaluator).staffed(entries, 1)


def timing(packs: bool) -> None:
    """What any method needs where times are decisions."""
    from changeover.kernels.engine.evaluator import Evaluator

    entries = (evaluator := Evaluator(_one_step())).entries_of(_ALONE)
    evaluator.packed(entries, False) if packs else evaluator.evaluate(entries)


def flow_beam() -> None:
    """A toy is solved long before a beam's turn comes."""
    from changeover.heuristics.search.general.flow_beam import beam

    beam(np.ones((2, 2), np.int64), 1, 10, lambda: False)


def job_lists() -> None:
    """Laying out the jobs in one order."""
    from changeover.kernels.engine.evaluator import Evaluator
    from changeover.kernels.engine.job_lists import JobLists

    JobLists(Evaluator(_one_step())).first()


def merging() -> None:
    """Call the kernel that merges a user's machine orders into one list."""
    from changeover.kernels.engine.evaluator import Evaluator
    from changeover.kernels.engine.merging import merge, new_merging
    from changeover.kernels.references import by_reference

    evaluator, room = Evaluator(data := _one_step()), new_merging(data)
    merge(evaluator.references[0], by_reference(room), 0)


def common_date() -> None:
    """The search over the set of early jobs."""
    from changeover.heuristics.search import common_date

    for jobs in (2, common_date.MAX_ENUMERATED + 1):
        toy = Model(objective={"total_tardiness": 1, "total_earliness": 1})
        toy.add_machine("M")
        for job in range(jobs):
            toy.add_job(f"J{job}", duration=1 + job, due=2 * jobs)
        common_date.run(Indexed(toy.build()), _run(50), None)


def timetable() -> None:
    """Call the timing of the matheuristics."""
    from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule

    WorkingSchedule(_one_step(), _ALONE).downstream([], 0)


def routes() -> None:
    """The bound by each job's cheapest route."""
    from changeover.models.preprocessing.relaxed import Relaxed
    from changeover.models.relaxation_bounds.routes import cheapest, grid

    cheapest.route(grid.build(Relaxed(Indexed(shop("toy", 2, [[{0: 1}, {1: 1}]]))), "total_completion", 1)[0])


def sequences() -> None:
    """The proofs and covers by machines' sequences."""
    from changeover.models.preprocessing.relaxed import Relaxed
    from changeover.models.sequences.columns import Prices, joined
    from changeover.models.sequences.cover import Cover
    from changeover.models.sequences.groups import Limits, groups_of
    from changeover.models.sequences.master import Question, dual_of
    from changeover.models.sequences.paths import Paths, Workspace

    (group,), limits = groups_of(Relaxed(_one_step()), False), Limits(1, 0)
    paths = Paths(0, group, limits, Workspace([group], 1, _run()))
    question = Question(limits, False, np.ones(1, np.int64), np.ones(1, bool))
    prices = Prices(np.zeros(2, np.int64), np.zeros(1, np.int64), 0)
    Cover(question, paths.above(prices, -1) or joined([]), dual_of(question, prices, prices.load)).go_on(0)


TIMING = (partial(timing, False), partial(timing, True))


@dataclass(frozen=True)
class Toy:
    """A short run of a method, on a toy that `search` would take the same `way` as the problem."""

    method: str
    way: str
    general: bool
    """Whether it needs general timing."""
    chained: bool
    """Whether it has precedence."""

    def __call__(self) -> None:
        """Run the method on the toy.

        Under precedence it gets more iterations, so that every part of the search has some.
        """
        toy, method, run = Indexed(self.problem()), METHODS[self.method], _run(200 if self.chained else 50)
        if self.way == "repair":
            from changeover.heuristics.search.general import repair

            repair.run(toy, run, Start([[[0], [1], [2]], []]))
        else:
            method.load().run(toy, method.parameters(), run, None)

    def problem(self) -> Problem:
        """The small problem on which the method is rehearsed."""
        if self.way in ("line", "flow"):
            last = {1: 3, 2: 3} if self.way == "line" else {1: 3}
            return shop("toy", 3, [[{0: 1 + job}, last] for job in range(3)])
        plain = self.way in ("ils", "ig", "tabu")
        toy = Model(objective=_OBJECTIVES.get(self.way, "total_tardiness"))
        toy.add_machine("M1", downtime=[(8, 9)] if self.general and not plain else [])
        toy.add_machine("M2", available_from=int(not plain))
        for job in range(3):
            toy.add_job(f"J{job}", duration=2 + job, due=1 + job * (self.way == "general"))
        if self.way == "ig" or self.chained:
            toy.add_operation("shared", jobs=["J0", "J1"], duration=1, after=["J0"] * self.chained)
        return toy.build()
