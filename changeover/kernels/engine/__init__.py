"""The engine: a schedule as one list of operations, timed and priced under every rule.

From the bottom: `activities` holds the list, `rules` say when an operation may start, `reordering` and `timing`
pass over the list, `costs` and `packing` build on that, and `evaluator` is the way in from Python.
"""

from collections.abc import Mapping

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.timing import Batches, TimedBatches


def with_times(data: Indexed, batches: Batches, holds_order: bool) -> Batches:
    """Decisions with the best times that their order gives, where times are decisions. Only then is numba loaded."""
    if not data.decides_times:
        return batches
    from changeover.kernels.engine.evaluator import Evaluator

    evaluator = Evaluator(data)
    evaluator.take_up(batches, holds_order)
    return evaluator.decisions(evaluator.best)


def held_back(data: Indexed, batches: Batches, holds: Mapping[int, int]) -> TimedBatches:
    """Decisions that are as early as their order allows, but in which some operations start no sooner than a time."""
    starts = [holds.get(o, 0) for o in range(len(data.release))]
    if not data.decides_times:
        return TimedBatches(batches, [0] * len(starts), starts)
    from changeover.kernels.engine.evaluator import Evaluator

    entries = (evaluator := Evaluator(data)).entries_of(batches)
    entries["hold"] = [starts[o] for o in entries["operation"]]
    evaluator.evaluate(entries)
    decisions = evaluator.decisions(evaluator.best)
    assert isinstance(decisions, TimedBatches)
    return decisions
