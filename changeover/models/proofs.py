"""Proofs for independent jobs on unrelated machines, level by level: by sequences, or by arcs."""

from functools import partial

from changeover.core.limits import MAX_OBJECTIVE
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Outcome, Run
from changeover.core.schedules.timing import batch_freely
from changeover.models.arcs import tree as arc_tree
from changeover.models.arcs.relaxation import Relaxation
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.sequences.columns import Columns
from changeover.models.sequences.groups import Limits, groups_of
from changeover.models.sequences.questions import Questions
from changeover.models.solving import gaps
from changeover.models.solving.gaps import Closer, Patience
from changeover.models.solving.windows import horizons

MAX_TREE_ARCS = 30_000
"""With more, one LP of the tree over arcs takes too long to stop in time."""


class Level:
    """The gap of a level that is a multiple of one measure, in that measure."""

    def __init__(self, data: Indexed, run: Run, number: int, source: str) -> None:
        ((self.measure, self._factor),) = data.problem.objective[number].items()
        self._run, self._number, self._source = run, number, source

    @property
    def lower(self) -> int:
        """The lower bound that is proven on the level's measure."""
        return -(-(self._run.bound[self._number] or 0) // self._factor)

    @property
    def upper(self) -> int:
        """The value. The levels before it are proven, so it only falls."""
        assert self._run.objective is not None
        return self._run.objective[self._number] // self._factor

    def prove(self, bound: int) -> None:
        """Raise the level's lower bound."""
        bounds: list[int | None] = [None] * len(self._run.bound)
        bounds[self._number] = max(bound, self.lower) * self._factor
        self._run.prove(bounds, self._source)


class BySequences:
    """The questions of a problem whose levels are the makespan and the tardiness."""

    def __init__(self, data: Indexed, run: Run, incumbent: Incumbent, source: str) -> None:
        self._data, self._incumbent, self._source = data, incumbent, source
        relaxed, by_tardiness = Relaxed(data), any("total_tardiness" in level for level in data.problem.objective)
        self.groups = groups_of(relaxed, by_tardiness)
        self.questions = Questions(self.groups, len(data.release), run, self._offer)
        finals = max(int(group.graph.step[:-1, -1].max()) for group in self.groups)
        self.limits = Limits(int(horizons(relaxed).max()) + finals, MAX_OBJECTIVE * by_tardiness)
        """What some best schedule keeps."""

    def _offer(self, columns: Columns) -> None:
        sequences: list[list[int]] = [[] for _ in self._data.problem.machines]
        free = [iter(group.machines) for group in self.groups]
        for number, sequence in zip(columns.group.tolist(), columns.sequences(), strict=True):
            sequences[next(free[number])] = sequence
        self._incumbent.offer(batch_freely(self._data, sequences), self._source)

    def ask(self, measure: str, limit: int) -> gaps.Tree:
        """Whether there is a schedule whose measure is within a limit."""
        return self.questions.ask(self._with(measure, limit), measure != "makespan")

    def dive(self, measure: str, limit: int, among: Columns, is_brief: bool = False) -> gaps.Tree:
        """Look among some sequences for a schedule within the limit."""
        return self.questions.dive(self._with(measure, limit), measure != "makespan", among, is_brief)

    def hold(self, measure: str, value: int) -> None:
        """Keep a level in all later questions."""
        self.limits = self._with(measure, value)

    def _with(self, measure: str, limit: int) -> Limits:
        return self.limits._replace(makespan=limit) if measure == "makespan" else self.limits._replace(cost=limit)


def by_sequences(data: Indexed, run: Run, incumbent: Incumbent, patience: Patience) -> Outcome:
    """Prove the levels in turn. A level that stays open ends it."""
    prover, closer = BySequences(data, run, incumbent, "sequences"), Closer(run, patience)
    if run.objective is None:
        tree = prover.ask("makespan", prover.limits.makespan)
        closer.follow(tree, lambda: run.objective is None)
        if tree.bound > prover.limits.makespan:
            return Outcome(incumbent.batches, closer.effort, infeasible=True)
    for number in range(len(data.problem.objective) if run.objective else 0):
        level = Level(data, run, number, "sequences")
        if not closer.close(level, partial(prover.ask, level.measure)):
            break
        prover.hold(level.measure, level.upper)
    return Outcome(incumbent.batches, closer.effort)


def by_arcs(data: Indexed, run: Run, incumbent: Incumbent, patience: Patience) -> Outcome:
    """Prove the makespan."""
    relaxation = Relaxation(Relaxed(data), run)
    levels = [Level(data, run, number, "arcs") for number in range(len(data.problem.objective))]
    for bound in relaxation.bounds():
        levels[0].prove(bound)

    def offer(sequences: list[list[int]]) -> int:
        incumbent.offer(batch_freely(data, sequences), "arcs")
        return levels[0].upper

    def ask(limit: int) -> gaps.Tree | None:
        arcs = relaxation.arcs_within(limit)
        fits = arcs is not None and len(arcs.time) <= MAX_TREE_ARCS
        return arc_tree.Tree(arcs, data.duration.shape, limit, offer, run) if arcs and fits else None

    closer = Closer(run, patience)
    closer.close(levels[0], ask)
    for level in levels[1:]:
        level.prove(levels[0].lower)
    return Outcome(incumbent.batches, closer.effort)
