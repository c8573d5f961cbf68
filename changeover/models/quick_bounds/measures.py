"""Lower bounds that cost next to nothing, for every measure on every problem.

Each is the better of two relaxations: every job has the plant to itself, or all machines are pooled into one that is
that many times as fast. For the makespan and the lateness, each machine also works off what only it can do. The
makespan also waits for the work of each resource. Optional jobs count only for their cost.

Waiting lowers no regular measure, so those bounds hold where it pays. That on earliness knows only deadlines.
"""

import heapq
from collections.abc import Callable

import numpy as np

from changeover.core.memory import without_collection
from changeover.core.problems.derived.relaxations import mandatory
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import COST, EARLINESS, REGULAR, evaluate
from changeover.models.preprocessing.assignments import FAR, Assignments
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds import energy, stages
from changeover.models.quick_bounds.stages import after_heads, least_sum


@without_collection()
def fast_bound(data: Indexed) -> tuple[int, ...]:
    """A lower bound on each level of the objective."""
    return evaluate(data.problem.objective, measure_bounds(Relaxed(data)))


def measure_bounds(relaxed: Relaxed) -> dict[str, int]:
    """A lower bound on each measure that the objective uses."""
    used = {measure for level in relaxed.data.problem.objective for measure in level}
    regular = [measure for measure in used if measure in REGULAR]
    bounds = _of_mandatory(relaxed, regular) if relaxed.data.optional and regular else {}
    return {measure: int(_BOUNDS[measure](relaxed)) for measure in used - bounds.keys()} | bounds


def _of_mandatory(relaxed: Relaxed, measures: list[str]) -> dict[str, int]:
    data, bounds = relaxed.data, dict.fromkeys(measures, 0)
    if len(data.optional) < len(data.problem.jobs):
        # An optional job between two others delays the second by its work too, but that work is no setup.
        counts_work = {measure: measure != "total_setup" for measure in measures}
        parts = {counts: Relaxed(Indexed(mandatory(data, counts))) for counts in set(counts_work.values())}
        bounds = {measure: int(_BOUNDS[measure](parts[counts_work[measure]])) for measure in measures}
    dues = {j: job.due for j, job in enumerate(data.problem.jobs) if job.due is not None}
    if "max_lateness" in bounds and dues.keys() <= data.optional:
        bounds["max_lateness"] = min([0, *(int(relaxed.completions[j]) - due for j, due in dues.items())])
    return bounds


def _up(total: Integers, parts: int) -> Integers:
    return -(-total // parts)


def _total_setup(relaxed: Relaxed) -> int:
    assignments = relaxed.assignments
    if not relaxed.data.problem.setups:
        return 0
    least = sum(stages.least_setups(assignments, stage) for stage in stages.separate_stages(assignments))
    return least + int(assignments.final[assignments.usable].min())


def _makespan(relaxed: Relaxed) -> int:
    machines, assignments = len(relaxed.available), relaxed.assignments
    least, loads, ends = assignments.least, assignments.load, assignments.ends
    alone = np.maximum(least(ends + assignments.final[assignments.machine]), least(ends) + relaxed.tails).max()
    work = least_sum(least(loads + assignments.inner), least(loads + assignments.first), machines)
    # If the best j machines are used, each from its own start, they end level at best.
    overheads = np.sort((relaxed.available + assignments.final)[assignments.usable])
    pooled = (-(-(work + overheads.cumsum()) // np.arange(1, len(overheads) + 1))).min()
    bound = max(alone, pooled, after_heads(least(ends - assignments.duration), least(loads), relaxed.tails, machines))
    for k, own in assignments.by_machine(forced=True):
        load = least_sum(assignments.inner[own], assignments.first[own], 1) + loads[own].sum()
        bound = max(bound, relaxed.available[k] + load + assignments.final[k])
    bound = max(bound, _by_stages(relaxed))
    return int(max(bound, _by_single_machines(assignments, relaxed.tails), energy.makespan_bound(relaxed)))


def _by_single_machines(assignments: Assignments, tails: Integers) -> int:
    """The last end plus tail, if each machine only had to work off what no other can do."""
    heads, durations = assignments.ends - assignments.duration, assignments.load
    forced = (own for _, own in assignments.by_machine(forced=True))
    return max(
        (_preemptive(heads[own], durations[own], tails[assignments.operation[own]]) for own in forced), default=-FAR
    )


def _by_stages(relaxed: Relaxed) -> int:
    """A machine alone that never stops and has no setups adds nothing to `_by_single_machines`."""
    assignments, problem = relaxed.assignments, relaxed.data.problem
    if not any(relaxed.data.predecessors) and not any(machine.downtime for machine in problem.machines):
        return 0
    separate = stages.separate_stages(assignments)
    every = separate + [inner for stage in separate for inner in stages.inner_stages(assignments, stage)]
    telling = (s for s in every if len(s.machines) > 1 or problem.setups or problem.machines[s.machines[0]].downtime)
    return max((stage.makespan(relaxed.tails) for stage in telling), default=0)


def _preemptive(heads: Integers, durations: Integers, tails: Integers) -> int:
    """The last end plus tail on one machine that may interrupt its work: always run the longest tail (Jackson)."""
    arrivals = sorted(zip(heads.tolist(), tails.tolist(), durations.tolist(), strict=True), reverse=True)
    ready: list[list[int]] = []
    time, bound = 0, -FAR
    while arrivals or ready:
        time = time if ready else max(time, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= time:
            _, tail, duration = arrivals.pop()
            heapq.heappush(ready, [-tail, duration])
        worked = min(ready[0][1], arrivals[-1][0] - time if arrivals else FAR)
        time, ready[0][1] = time + worked, ready[0][1] - worked
        if ready[0][1] == 0:
            bound = max(bound, time - heapq.heappop(ready)[0])
    return bound


class _Jobs:
    """The jobs, or those with a due date, on the pooled machine. A job's work leaves out operations that it shares."""

    def __init__(self, relaxed: Relaxed, dated: bool) -> None:
        data = relaxed.data
        least = relaxed.assignments.least(relaxed.assignments.load + relaxed.assignments.setup).tolist()
        chosen = [j for j, job in enumerate(data.problem.jobs) if not dated or job.due is not None]
        own = [[o for o in data.operations_of[j] if len(data.jobs_of[o]) == 1] for j in chosen]
        self.single = all(len(operations) <= 1 for operations in own)
        self.work: Integers = np.array([sum(least[o] for o in operations) for operations in own], np.int64)
        self.weight: Integers = np.array([data.problem.jobs[j].weight for j in chosen], np.int64)
        self.due: Integers = np.array([data.problem.jobs[j].due or 0 for j in chosen], np.int64)
        self.alone: Integers = relaxed.completions[chosen]
        self.machines, self.start = len(relaxed.available), int(relaxed.available.min())

    def pooled_ends(self, order: Integers) -> Integers:
        """The least time by which each head of this order can be complete."""
        return self.start + _up(self.work[order].cumsum(), self.machines)


def _total_completion(relaxed: Relaxed) -> int:
    """Smith's rule on the pooled machine, with the correction of Eastman, Even and Isaacs (1964)."""
    jobs = _Jobs(relaxed, dated=False)
    order = np.argsort(-jobs.weight.astype(np.longdouble) / np.maximum(jobs.work, 1e-30))
    doubled = 2 * int(jobs.weight[order] @ jobs.work[order].cumsum())
    doubled += (jobs.machines - 1) * int(jobs.weight @ jobs.work) * jobs.single
    return max(int(jobs.weight @ jobs.alone), jobs.start * int(jobs.weight.sum()) - (-doubled // (2 * jobs.machines)))


def _total_tardiness(relaxed: Relaxed) -> int:
    """A bound that is summed over layers of weight.

    Within a layer, the k-th completion is best matched with the k-th due date.
    """
    jobs = _Jobs(relaxed, dated=True)
    late = np.maximum(0, jobs.alone - jobs.due)
    weights = np.unique(jobs.weight)
    total = floor = 0
    for weight in weights[:: 1 + len(weights) // 16].tolist():
        layer = np.flatnonzero(jobs.weight >= weight)
        ends = np.maximum(np.sort(jobs.alone[layer]), jobs.pooled_ends(layer[np.argsort(jobs.work[layer])]))
        matched = np.maximum(0, ends - np.sort(jobs.due[layer])).sum()
        by_due = layer[np.argsort(jobs.due[layer])]
        latest = (jobs.pooled_ends(by_due) - jobs.due[by_due]).max()
        total += (weight - floor) * int(max(matched, latest, late[layer].sum()) - late[layer].sum())
        floor = weight
    return total + int(jobs.weight @ late)


def _max_lateness(relaxed: Relaxed) -> int:
    jobs = _Jobs(relaxed, dated=True)
    if not len(jobs.due):
        return 0
    order = np.argsort(jobs.due)
    bound = max((jobs.alone - jobs.due).max(), (jobs.pooled_ends(order) - jobs.due[order]).max())
    # An operation's tail is here the most that some job's lateness exceeds its end by.
    data = relaxed.data
    tails = [max(-FAR if (due := data.problem.jobs[j].due) is None else -due for j in own) for own in data.jobs_of]
    return int(max(bound, _by_single_machines(relaxed.assignments, relaxed.tails_from(tails))))


def _tardy_jobs(relaxed: Relaxed) -> int:
    """The weight of the jobs that are late alone, and of the lightest of as many others as Moore's rule drops."""
    jobs = _Jobs(relaxed, dated=True)
    hopeless = jobs.alone > jobs.due
    others = np.flatnonzero(~hopeless)
    kept: list[int] = []
    load = 0
    for due, work in sorted(zip(jobs.due[others].tolist(), jobs.work[others].tolist(), strict=True)):
        heapq.heappush(kept, -work)
        load += work
        if load > (due - jobs.start) * jobs.machines:
            load += heapq.heappop(kept)
    return int(jobs.weight[hopeless].sum() + np.sort(jobs.weight[others])[: len(others) - len(kept)].sum())


def _total_earliness(relaxed: Relaxed) -> int:
    jobs = (job for job in relaxed.data.problem.jobs if not job.is_optional)
    dates = ((job.earliness_weight, job.due, job.deadline) for job in jobs)
    return sum(weight * max(0, due - last) for weight, due, last in dates if due is not None and last is not None)


def _total_cost(relaxed: Relaxed) -> int:
    """An optional job costs its own work, or its rejection; that for sure if it cannot meet its deadline."""
    data, least = relaxed.data, relaxed.data.least_cost.tolist()
    total = sum(cost for o, cost in enumerate(least) if o not in data.dispensable)
    for j in data.optional:
        job, work = data.problem.jobs[j], sum(least[o] for o in data.operations_of[j] if len(data.jobs_of[o]) == 1)
        is_hopeless = job.deadline is not None and relaxed.completions[j] > job.deadline
        total += (job.rejection_cost or 0) if is_hopeless else min(work, job.rejection_cost or 0)
    return int(total)


_BOUNDS: dict[str, Callable[[Relaxed], int]] = {
    "makespan": _makespan,
    "total_tardiness": _total_tardiness,
    "total_completion": _total_completion,
    "max_lateness": _max_lateness,
    "max_tardiness": lambda relaxed: max(0, _max_lateness(relaxed)),
    "tardy_jobs": _tardy_jobs,
    "total_setup": _total_setup,
    EARLINESS: _total_earliness,
    COST: _total_cost,
}
