"""The work that is left of a problem whose operations report progress."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Lag, Operation
from changeover.core.problems.parts.progress import FINISHED, NOT_BEGUN, STARTED, Progress
from changeover.core.problems.problem import Problem, has_begun
from changeover.core.problems.validation.supplies import having_taken, left_by, reported


def in_state(problem: Problem, state: str) -> list[Operation]:
    """The operations whose progress amounts to this status."""
    return [operation for operation in problem.operations if operation.progress and operation.state == state]


def without_progress(problem: Problem) -> Problem:
    """The problem in which all work is still to be done, and in full."""
    if not has_begun(problem):
        return problem
    return replace(problem, operations=tuple(replace(operation, progress=None) for operation in problem.operations))


def remaining(problem: Problem, keeping: Collection[str] = ()) -> Problem | None:
    """The problem without its finished work, in which started work takes its time left. None if nothing is left.

    What followed a finished step follows the open steps before it, and is released once its least wait is over. The
    finished steps named in `keeping` stay as they are, with their lags.
    """
    if not has_begun(problem):
        return problem
    left = _without(problem, {own.name: own for own in in_state(problem, FINISHED) if own.name not in keeping})
    return left and _resumed(left, in_state(left, STARTED), None)


def _without(problem: Problem, gone: Mapping[str, Operation]) -> Problem | None:
    if len(gone) == len(problem.operations):
        return None
    bridges: dict[str, tuple[str, ...]] = {}
    for name in TopologicalSorter({name: own.after for name, own in gone.items()}).static_order():
        if name in gone:
            bridges[name] = _bridged(gone[name].after, bridges)
    operations = tuple(_relinked(own, gone, bridges) for own in problem.operations if own.name not in gone)
    served = {job for operation in operations for job in operation.jobs}
    jobs, materials = (job for job in problem.jobs if job.name in served), problem.materials
    materials = left_by(materials, (reported(own, True) for own in gone.values()))
    return replace(problem, jobs=tuple(jobs), operations=operations, materials=materials)


def _bridged(after: tuple[str, ...], bridges: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(own for name in after for own in bridges.get(name, (name,))))


def _resumed(problem: Problem, started: Collection[Operation], progress: Progress | None) -> Problem:
    """Started work as open work that takes its time left, has its materials, and reports this progress."""
    resumed = {
        own.name: replace(having_taken(own).scaled(own.progress.time_left), progress=progress)
        for own in started
        if own.progress
    }
    return replace(
        problem,
        operations=tuple(resumed.get(own.name, own) for own in problem.operations),
        materials=left_by(problem.materials, (reported(own, False) for own in started)),
    )


def _relinked(operation: Operation, gone: Mapping[str, Operation], bridges: Mapping[str, tuple[str, ...]]) -> Operation:
    finished = [gone[name] for name in operation.after if name in gone]
    if not finished and operation.same_machine_as not in gone:
        return operation
    return replace(
        operation.linked(lambda name: None if name in gone else name),
        release=max([operation.release, *(_end(before) + _wait(before, operation).min for before in finished)]),
        after=_bridged(operation.after, bridges),
    )


def _end(finished: Operation) -> int:
    """Work that reports no time has ended by time 0."""
    return (finished.progress and finished.progress.finished) or 0


def _wait(finished: Operation, successor: Operation) -> Lag:
    """A successor that has started has done its waiting."""
    return Lag() if successor.state == STARTED else successor.lags.get(finished.name, Lag())


def binding_steps(problem: Problem) -> dict[str, int]:
    """The ends of the finished steps that bind open work in a way that no release can state.

    A longest wait does so. So does any wait where setups wait too, since a release would hold up the setup.
    """
    finished = {operation.name: operation for operation in in_state(problem, FINISHED)}
    setups_wait, ends = bool(problem.setups) and problem.setup_rule != "anticipatory", {}
    for operation in (own for own in problem.operations if finished and own.name not in finished):
        for before in (finished[name] for name in operation.after if name in finished):
            wait = _wait(before, operation)
            if wait.max is not None or (setups_wait and _end(before) + wait.min > 0):
                ends[before.name] = _end(before)
    return ends


def to_plan(problem: Problem, binding: Mapping[str, int]) -> Problem | None:
    """What `remaining` gives, but an optional job for which work has begun can no longer be rejected.

    The `binding` steps stay as instants at their ends, so that they say nothing of what a machine is set up for.
    """
    left = remaining(problem, binding)
    if left is None or left is problem:
        return left
    return _committed(left, [*in_state(problem, STARTED), *in_state(problem, FINISHED)], binding)


def open_work(problem: Problem) -> Problem:
    """The work that is left, for a model or an evaluator, which has no past and is of no use without work."""
    if (left := to_plan(problem, {})) is None:
        raise InputError("all work is finished, so there is nothing to model; give a problem with open work")
    return left


def to_replan(problem: Problem, planned: Collection[str], waiting: Collection[str]) -> Problem | None:
    """The problem without the finished work that is not `planned`, as `to_plan` leaves it out. None if that is all.

    Started work that is `waiting` is open work that takes its time left. All other work keeps its duration and its
    progress, from which a replan makes the past.
    """
    absent = {own.name: own for own in in_state(problem, FINISHED) if own.name not in planned}
    if not absent and not waiting:
        return problem
    binding = {name: end for name, end in binding_steps(problem).items() if name in absent}
    left = _without(problem, {name: own for name, own in absent.items() if name not in binding})
    if left is None:
        return None
    resumed = [own for own in left.operations if own.name in waiting]
    return _committed(_resumed(left, resumed, Progress(NOT_BEGUN)), [*absent.values(), *resumed], binding)


def _committed(left: Problem, begun: Iterable[Operation], binding: Mapping[str, int]) -> Problem:
    """A job that has `begun` work of its own is not optional, and the `binding` steps are instants at their ends."""
    promised = {own.jobs[0] for own in begun if len(own.jobs) == 1}
    instants = {name: Progress(started=end, finished=end) for name, end in binding.items()}
    return replace(
        left,
        jobs=tuple(replace(job, rejection_cost=None) if job.name in promised else job for job in left.jobs),
        operations=tuple(replace(o, progress=instants[o.name]) if o.name in instants else o for o in left.operations),
    )
