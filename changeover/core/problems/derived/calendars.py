"""A problem with its shifts written out further, or with a finer clock."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from changeover.core.problems.parts.clock import PLAIN, SECONDS, Clock
from changeover.core.problems.parts.items import Lag
from changeover.core.problems.parts.resources import capped
from changeover.core.problems.parts.shifts import WEEK, closed_times, thin_times, without
from changeover.core.problems.problem import Problem, amended, has_money, last_delivery, worth_waiting_until


def covering(problem: Problem, time: int, work: int = 0) -> Problem:
    """The problem with its shifts in the downtime up to a time, and for further `work` on any machine."""
    shifts, clock = problem.shifts, problem.clock
    if shifts is None or clock is None:
        return problem
    if work:
        last = max((stop[1] for m in problem.machines for stop in m.downtime[-1:] if stop[1] > shifts.until), default=0)
        least = min((sum(end - start for start, end in week) for week in shifts.weeks.values()), default=WEEK)
        time = max(time, last * (time > shifts.until)) + work * WEEK // least + week_length(problem)
    if time <= shifts.until:
        return problem
    breaks = {week: tuple(closed_times(clock, week, shifts.since, time)) for week in set(shifts.weeks.values())}
    machines = tuple(
        replace(m, downtime=m.downtime + breaks[shifts.weeks[m.name]]) if m.name in shifts.weeks else m
        for m in problem.machines
    )
    resources = tuple(
        capped(r, thin_times(clock, shifts.resources[r.name], shifts.since, time)) if r.name in shifts.resources else r
        for r in problem.resources
    )
    return amended(problem, machines=machines, resources=resources, shifts=replace(shifts, until=time))


def covering_work(problem: Problem, now: int | None = None, ends: Iterable[int] = ()) -> Problem:
    """The problem with its shifts written out as far as its work is likely to reach from `now` on, and at least to
    these ends.
    """
    return covering(problem, max([likely_end(problem) + (now or 0), *ends])) if problem.shifts else problem


def without_shifts(problem: Problem) -> Problem:
    """The problem with no more breaks than its downtime holds: a relaxation, and exact up to `shifts.until`."""
    return problem if problem.shifts is None else amended(problem, shifts=None)


def planned_stops(problem: Problem, from_the_start: bool = False) -> dict[str, list[tuple[int, int]]]:
    """By machine, its downtime apart from the breaks between its shifts.

    Before the weeks repeat, a workbook needs all closed times. A reader would know the usual breaks `from_the_start`.
    """
    shifts, clock = problem.shifts, problem.clock or PLAIN
    weeks = shifts.weeks if shifts else {}
    since = 0 if from_the_start or not shifts else shifts.since
    breaks = {week: list(closed_times(clock, week, since, shifts.until)) for week in set(weeks.values()) if shifts}
    return {m.name: without(m.downtime, breaks[weeks[m.name]] if m.name in weeks else ()) for m in problem.machines}


def week_length(problem: Problem) -> int:
    """The length of a week, in ticks."""
    clock = problem.clock or PLAIN
    return WEEK * clock.ticks // SECONDS[clock.unit or ""]


def likely_end(problem: Problem) -> int:
    """A generous guess at when the work is done, in whole weeks after all that it may wait for."""
    assert problem.shifts is not None
    week, spans = week_length(problem), problem.shifts.weeks
    stretch = {m.name: WEEK / sum(b - a for a, b in spans.get(m.name, ((0, WEEK),))) for m in problem.machines}
    setup = max((int(np.mean(table)) for entry in problem.setups for table in entry.tables().values()), default=0)
    pooled, loads, jobs = 0.0, dict.fromkeys(stretch, 0.0), dict[str, float]()
    slowest = max(stretch.values())
    crews = {name: WEEK / sum((b - a) * size for a, b, size in own) for name, own in problem.shifts.resources.items()}
    crewed = max((crews.get(name, 0.0) for entry in problem.setups for name in entry.may_hold()), default=0.0)
    manned = 0.0
    for operation in problem.operations:
        if isinstance(operation.duration, int):
            longest = operation.longest() + setup
            pooled += longest
        else:
            longest = operation.longest() + setup
            for machine, duration in operation.duration.items():
                loads[machine] += (duration + setup) * stretch[machine] / len(operation.duration)
        jobs[operation.jobs[0]] = jobs.get(operation.jobs[0], 0) + longest * slowest
        if operation.lags or crews:
            jobs[operation.jobs[0]] += max((lag.min for lag in operation.lags.values()), default=0)
            needs = operation.works[0]
            shares = [crews.get(name, 0.0) for name in needs.uses]
            shares += [max(crews.get(name, 0.0) for name in names) / len(names) for names in needs.one_of]
            manned += setup * crewed + longest * max(shares, default=0.0)
    work = max(loads.values()) + pooled / sum(1 / factor for factor in stretch.values()) + max(jobs.values())
    work = max(work, manned)
    ready = max(max(o.release for o in problem.operations), max(m.available_from for m in problem.machines))
    ready = max(ready, last_delivery(problem))
    return max(ready, problem.shifts.since, worth_waiting_until(problem)) + week * (2 + int(2 * work / week))


def refined(problem: Problem, factor: int) -> Problem:
    """The same problem with each tick cut into `factor`. Costs grow alike, so that sums keep their proportions."""
    if factor == 1:
        return problem

    def finer(time: Any) -> Any:
        return None if time is None else (time.astype(np.int64) if isinstance(time, np.ndarray) else time) * factor

    clock, shifts = problem.clock or PLAIN, problem.shifts
    return replace(
        problem,
        objective=tuple(map(Clock(ticks=factor, cost_scale=factor).in_ticks, problem.objective)),
        machines=tuple(
            replace(
                m,
                time_between_failures=finer(m.time_between_failures),
                time_to_repair=finer(m.time_to_repair),
                available_from=finer(m.available_from),
                downtime=tuple((finer(a), finer(b)) for a, b in m.downtime),
            )
            for m in problem.machines
        ),
        jobs=tuple(
            replace(job, due=finer(job.due), deadline=finer(job.deadline), rejection_cost=finer(job.rejection_cost))
            for job in problem.jobs
        ),
        operations=tuple(
            replace(
                o.scaled(finer, finer),
                release=finer(o.release),
                progress=o.progress and o.progress.retimed(finer, finer),
                lags={before: Lag(finer(lag.min), finer(lag.max), lag.transfer) for before, lag in o.lags.items()},
            )
            for o in problem.operations
        ),
        resources=tuple(
            replace(r, calendar=tuple((finer(a), finer(b), capacity) for a, b, capacity in r.calendar))
            for r in problem.resources
        ),
        materials=tuple(
            replace(m, deliveries=tuple((finer(time), n) for time, n in m.deliveries), counted=finer(m.counted))
            for m in problem.materials
        ),
        idle_families=tuple(
            {family: np.where(times < 0, times, finer(times)) for family, times in rows.items()}
            for rows in problem.idle_families
        ),
        setups=tuple(
            replace(s, cost=finer(s.cost), **{key: finer(table) for key, table in s.tables().items()})
            for s in problem.setups
        ),
        just_in_time=finer(problem.just_in_time),
        clock=replace(
            clock, ticks=clock.ticks * factor, cost_scale=clock.cost_scale * (factor if has_money(problem) else 1)
        ),
        shifts=shifts and replace(shifts, since=finer(shifts.since), until=finer(shifts.until)),
    )
