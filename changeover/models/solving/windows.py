"""Time windows: how late each operation need ever end. Variables' domains and big-M values come from them."""

from collections.abc import Sequence

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.core.problems.parts.objective import LATEST, evaluate
from changeover.core.problems.problem import last_delivery, worth_waiting_until
from changeover.core.schedules.timing import pinned_end
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.quick_bounds.measures import measure_bounds


def horizons(relaxed: Relaxed) -> Integers:
    """For each machine, a time by which its operations have ended if none waits for more than a due date."""
    data, machines = relaxed.data, relaxed.data.problem.machines
    work = np.where(relaxed.eligible, data.duration, 0)
    for o in (o for o, operation in enumerate(data.problem.operations) if operation.modes):
        work[o] = data.problem.operations[o].longest() * relaxed.eligible[o]
    for k, times in enumerate(data.setups):
        if times is not None:
            longest = np.maximum.reduce([times.matrix.max(axis=0), times.restart, data.first_setups(k)])
            work[:, k] += longest[data.family] * relaxed.eligible[:, k]
    ready = np.maximum(relaxed.available, [machine.downtime[-1][1] if machine.downtime else 0 for machine in machines])
    ready = np.maximum(ready, max([data.release.max(), worth_waiting_until(data.problem), *data.pins.values()]))
    if any(data.predecessors) or data.decides_times:
        # Once nothing changes any more, a time in which no work is done and no lag runs can be cut out.
        calm = max([ready.max(), *(resource.calendar[-1][1] for resource in data.resources if resource.calendar)])
        calm = max(calm, last_delivery(data.problem))
        return np.full(len(machines), calm + work.max(axis=1).sum() + sum(lag.min for lag in data.lags.values()))
    return np.array(ready + work.sum(axis=0))


def latest_ends(relaxed: Relaxed, caps: Sequence[int], until: Integers | None = None) -> Integers:
    """Each operation's latest end, in early schedules that meet the deadlines and cost at most `caps`, by level.

    That of an operation which may be left out holds if it is not. `until` takes the place of the `horizons`.
    """
    data, jobs = relaxed.data, relaxed.data.problem.jobs
    latest = np.where(relaxed.eligible, horizons(relaxed) if until is None else until, 0).max(axis=1).tolist()
    floors = measure_bounds(relaxed) if caps else {}
    limits = [[] if job.deadline is None else [job.deadline] for job in jobs]
    for level, cap in zip(data.problem.objective, caps, strict=False):
        for measure, factor in level.items():
            most = floors[measure] + (cap - evaluate([level], floors)[0]) // factor
            for limit, completion in zip(limits, _completions_within(relaxed, measure, most), strict=True):
                limit += [] if completion is None else [completion]
    is_rigid = not data.ways.breaks and "modes" not in data.features
    for o in (o for o in data.pins if is_rigid and not data.parallel[data.duration[o].argmax()]):
        latest[o] = min(latest[o], pinned_end(data, o))
    for o in reversed(data.topological):
        if o in data.dispensable:
            latest[o] = max(min([latest[o], *limits[j]]) for j in data.jobs_of[o])
        else:
            latest[o] = min(
                [latest[o]] + [limit for j in data.jobs_of[o] if j not in data.optional for limit in limits[j]]
            )
        for predecessor in (before for before in data.predecessors[o] if data.implies(before, o)):
            latest[predecessor] = min(latest[predecessor], latest[o] - relaxed.distance(predecessor, o))
    return np.array(latest, np.int64)


def _completions_within(relaxed: Relaxed, measure: str, most: int) -> list[int | None]:
    """Each job's latest completion if a measure is at most `most`; None where that sets no limit."""
    jobs, alone = relaxed.data.problem.jobs, relaxed.completions.tolist()
    if measure == "makespan":
        return [most] * len(jobs)
    if measure == "total_completion":
        alone = [0 if job.is_optional else end for job, end in zip(jobs, alone, strict=True)]
        spare = most - sum(job.weight * end for job, end in zip(jobs, alone, strict=True))
        return [end + spare // job.weight if job.weight else None for job, end in zip(jobs, alone, strict=True)]
    if measure == "total_tardiness":
        return [job.due + most // job.weight if job.weight and job.due is not None else None for job in jobs]
    if measure in LATEST:
        return [None if job.due is None else job.due + most for job in jobs]
    return [job.due if measure == "tardy_jobs" and job.weight > most else None for job in jobs]
